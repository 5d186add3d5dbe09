// Tabs and zone pivots. A choice holds for every group that offers it, on this page and later ones.

import { targetOf } from "./address.js";
import { find, findAll, make, moveFocus } from "./dom.js";
import { article, pageHeading } from "./frame.js";
import { preferences } from "./preferences.js";

/** Sent on `window` when a choice has shown or hidden parts of the article. */
export const CHOICE_SHOWN = "docs:shown";

const MAX_REMEMBERED_CHOICES = 40;

/**
 * A row of buttons, and the parts of the article that they choose between.
 * @typedef {object} Chooser
 * @property {string[]} ids
 * @property {HTMLElement[]} buttons one for each id
 * @property {"aria-selected" | "aria-checked"} stateAttribute
 * @property {Part[]} parts
 * @property {string} [chosen] one of the ids
 */

/**
 * A tab's panel, or a zone.
 * @typedef {object} Part
 * @property {HTMLElement} element
 * @property {string[]} ids the choices that show it
 * @property {string} [condition] what must be chosen in another group too
 */

/** @type {Chooser[]} */
const choosers = [];

/** The reader's choices, the latest first. */
let preferredIds = preferences.get("choices").split("\n");

export function startChoices() {
  for (const [number, group] of findAll(".tabs", article).entries()) {
    addTabs(group, number);
  }
  addPivots();
  showChosenParts();

  // Links in docsets that were written for other hosts name their choice like this.
  const params = new URLSearchParams(location.search);
  for (const name of ["tabs", "pivots"]) {
    for (const id of params.get(name)?.split(",") ?? []) {
      showEverywhere(id);
    }
  }

  reveal(location.hash);
  addEventListener("hashchange", () => reveal(location.hash));
  // A link to the fragment that the address has already changes no hash.
  addEventListener("click", ({ target }) => {
    const link = target instanceof Element && target.closest("a");
    if (link && link.href === location.href) reveal(link.hash);
  });
}

/**
 * @param {HTMLElement} group
 * @param {number} groupNumber
 */
function addTabs(group, groupNumber) {
  /** @type {Chooser} */
  const chooser = { ids: [], buttons: [], stateAttribute: "aria-selected", parts: [] };
  for (const [index, panel] of findAll(":scope > .tab", group).entries()) {
    const id = panel.dataset.tab || `${groupNumber}-${index}`;
    // Panels that differ only in their condition share one button.
    const isNew = !chooser.ids.includes(id);
    if (isNew) chooser.ids.push(id);
    const buttonId = `tab:${groupNumber}:${chooser.ids.indexOf(id)}`;
    panel.id ||= `tab:${groupNumber}:${index}:panel`;
    panel.tabIndex = 0;
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", buttonId);
    chooser.parts.push({ element: panel, ids: [id], condition: panel.dataset.condition });
    if (panel.hasAttribute("data-default")) chooser.chosen = id;
    if (!isNew) continue;

    // A title may have icons.
    const title = find(".tab-title", panel)?.cloneNode(true);
    const label = title ? [...title.childNodes] : [id];
    const attributes = { type: "button", role: "tab", id: buttonId, "aria-controls": panel.id };
    chooser.buttons.push(make("button", attributes, ...label));
  }
  group.prepend(make("div", { role: "tablist" }, ...chooser.buttons));
  addChooser(chooser);
}

function addPivots() {
  /** @type {Map<string, Part[]>} */
  const groups = new Map();
  /** @type {Map<string, string>} */
  const labels = new Map();
  for (const element of findAll(".zone[data-pivot]", article)) {
    const ids = element.dataset.pivot?.match(/[^,\s]+/g);
    if (!ids) continue;
    const titles = element.dataset.titles?.split("\n") ?? [];
    for (const [index, id] of ids.entries()) {
      labels.set(id, titles[index] || labelOf(id));
    }
    const group = element.dataset.group ?? "";
    groups.set(group, [...(groups.get(group) ?? []), { element, ids }]);
  }
  const rows = [...groups.values()].flatMap((parts) => pivotRow(parts, labels) ?? []);
  if (pageHeading) pageHeading.after(...rows);
  else article.prepend(...rows);
}

/**
 * The buttons for one group of pivots, unless there is nothing to choose.
 * @param {Part[]} parts
 * @param {Map<string, string>} labels by id
 */
function pivotRow(parts, labels) {
  const ids = [...new Set(parts.flatMap((part) => part.ids))];
  if (ids.length < 2) return null;

  const buttons = ids.map((id) =>
    make("button", { type: "button", role: "radio" }, labels.get(id) ?? id),
  );
  addChooser({ ids, buttons, stateAttribute: "aria-checked", parts });
  const attributes = { class: "pivots", role: "radiogroup", "aria-label": "Show this page for" };
  return make("div", attributes, ...buttons);
}

/** @param {string} id as in `visual-studio` */
function labelOf(id) {
  const words = id.replace(/[-_]+/g, " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** @param {Chooser} chooser */
function addChooser(chooser) {
  const { ids, buttons } = chooser;
  for (const [index, button] of buttons.entries()) {
    button.addEventListener("click", () => choose(ids[index], button));
    button.addEventListener("keydown", (event) => moveFocus(event, buttons, "row")?.click());
  }
  choosers.push(chooser);
  select(chooser, preferredIds.find((id) => ids.includes(id)) ?? chooser.chosen ?? ids[0]);
}

/**
 * @param {Chooser} chooser
 * @param {string} id
 */
function select(chooser, id) {
  const { ids, buttons, stateAttribute } = chooser;
  chooser.chosen = id;
  for (const [index, button] of buttons.entries()) {
    const isChosen = ids[index] === id;
    button.setAttribute(stateAttribute, String(isChosen));
    // The row is a single stop for the Tab key.
    button.tabIndex = isChosen ? 0 : -1;
  }
}

function showChosenParts() {
  const chosenIds = new Set(choosers.map((chooser) => chooser.chosen));
  for (const { parts, chosen = "" } of choosers) {
    const offered = parts.filter((part) => part.ids.includes(chosen));
    const fitting = offered.filter(({ condition }) => !condition || chosenIds.has(condition));
    // If no condition is met, a tab shows all its panels, each under its title.
    const isUndecided = fitting.length === 0;
    const shown = isUndecided ? offered : fitting;
    for (const part of parts) {
      part.element.hidden = !shown.includes(part);
      part.element.classList.toggle("undecided", isUndecided);
    }
  }
  dispatchEvent(new Event(CHOICE_SHOWN));
}

/** @param {string} id */
function showEverywhere(id) {
  for (const chooser of choosers) {
    if (chooser.ids.includes(id)) select(chooser, id);
  }
  showChosenParts();
}

/**
 * @param {string} id
 * @param {HTMLElement} button
 */
function choose(id, button) {
  const others = preferredIds.filter((other) => other !== id);
  preferredIds = [id, ...others].slice(0, MAX_REMEMBERED_CHOICES);
  preferences.set("choices", preferredIds.join("\n"));

  // Groups further up change their height too, which would move the button from under the pointer.
  const topBefore = button.getBoundingClientRect().top;
  showEverywhere(id);
  scrollBy(0, button.getBoundingClientRect().top - topBefore);
}

/**
 * Shows the tabs and zones that hide what a fragment names.
 * @param {string} hash
 */
function reveal(hash) {
  const target = targetOf(hash);
  if (!target?.closest("[hidden]")) return;
  for (const chooser of choosers) {
    for (const { element, ids, condition } of chooser.parts) {
      if (!element.hidden || !element.contains(target)) continue;
      select(chooser, ids[0]);
      if (condition) showEverywhere(condition);
    }
  }
  showChosenParts();
  target.scrollIntoView();
}
