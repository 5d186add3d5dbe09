// Changing a site. Only the fields that the operator has touched are sent, so its secrets stay.

import { callApi } from "./api.js";
import { byId, dialogById } from "./dom.js";
import { parseField } from "./fields.js";
import { poll } from "./poll.js";
import { show } from "./show.js";
import { toast } from "./toast.js";
import { problemView } from "./views/parts.js";

/** The answer waits for a fetch, which the server gives this long by default. */
const SAVE_TIMEOUT = 15 * 60_000;

/** @param {HTMLButtonElement} button */
export async function openEdit({ value: name }) {
  const { value: settings, problem } = await callApi("GET", `sites/${name}/settings`);
  if (problem) return toast(`Cannot edit ${name}: ${problem.message}.`);

  const form = /** @type {HTMLFormElement} */ (byId("edit-form"));
  for (const input of form.querySelectorAll("input")) fill(input, settings);
  for (const select of form.querySelectorAll("select")) preselect(select, settings);
  form.reset();
  byId("edit-name").textContent = name;
  byId("edit-credentials").hidden = !settings.secrets.includes("source");
  show("edit-problem");
  dialogById("edit-dialog").showModal();
}

/**
 * @param {HTMLInputElement} input
 * @param {Settings} settings
 */
function fill(input, settings) {
  if (input.type === "checkbox") {
    const label = /** @type {HTMLElement} */ (input.parentElement);
    label.hidden = !settings.secrets.includes(input.value);
  } else if (input.name in settings) {
    const value = settings[/** @type {keyof Settings} */ (input.name)];
    input.defaultValue = Array.isArray(value) ? value.join(", ") : String(value ?? "");
  } else {
    input.placeholder = settings.secrets.includes(input.name) ? "Kept unless replaced" : "None";
  }
}

/**
 * @param {HTMLSelectElement} select
 * @param {Settings} settings
 */
function preselect(select, settings) {
  const value = String(settings[/** @type {keyof Settings} */ (select.name)] ?? "");
  for (const option of select.options) option.defaultSelected = option.value === value;
}

/** @param {HTMLFormElement} form */
export async function saveEdit(form) {
  const name = byId("edit-name").textContent;
  show("edit-problem", "Publishing with these settings…");
  const { problem } = await callApi("PATCH", `sites/${name}`, changesIn(form), SAVE_TIMEOUT);
  show("edit-problem", problem && problemView(problem));
  if (problem) return;

  dialogById("edit-dialog").close();
  form.reset();
  toast(`Saved ${name}.`);
  await poll();
}

/** @param {HTMLFormElement} form */
function changesIn(form) {
  /** @type {Record<string, unknown>} */
  const changes = {};
  for (const { type, name, value, defaultValue, checked } of form.querySelectorAll("input")) {
    if (type === "checkbox") {
      // A new value that was typed as well wins.
      if (checked) changes[value] ??= null;
    } else if (value !== defaultValue) {
      changes[name] = value === "" ? null : parseField(name, value);
    }
  }
  for (const { name, value, selectedOptions } of form.querySelectorAll("select")) {
    if (selectedOptions[0]?.defaultSelected) continue;
    changes[name] = value === "" ? null : parseField(name, value);
  }
  return changes;
}
