// Shows what the browser holds for offline reading, and lets the reader keep one version or all.

import { version } from "./address.js";
import { addDialog, find, make, makeIconButton } from "./dom.js";
import { versionTitle } from "./picker.js";

const TITLE = "Offline reading";

/** @param {Locomote} api */
export async function startOffline(api) {
  const isFirstVisit = !navigator.serviceWorker?.controller;
  if (!(await api.ready)) return;
  // The worker keeps nothing on use until its first refresh has ended, and no event tells of that.
  if (isFirstVisit) api.refresh().then(holdContentsPage, () => {});
  else holdContentsPage();
  api.addEventListener("update", holdContentsPage);

  const dialog = addDialog("keep", TITLE);
  const closeButton = makeIconButton("close", "Close", () => dialog.close());
  const header = make("header", {}, make("h2", {}, TITLE), closeButton);
  const status = make("p", { role: "status" });
  const choices = make("fieldset");
  dialog.append(make("div", {}, header, status, choices));

  async function showState() {
    const held = await api.status();
    status.textContent = describeHeld(held);
    const heldView = held.view ?? null;
    const views = [...new Set([null, version, heldView])];
    const labels = views.map((view) => makeChoice(view, heldView, keep));
    choices.replaceChildren(make("legend", {}, "Keep"), ...labels);
    choices.hidden = views.length < 2;
  }

  /** @param {string | null} view */
  async function keep(view) {
    status.textContent = "Saving…";
    try {
      await api.setView(view);
      status.textContent = describeHeld(await api.status());
    } catch (error) {
      const { code, message } = /** @type {Problem} */ (error);
      await showState();
      status.textContent =
        code === "offline" ? "That needs a connection." : `That failed: ${message}`;
    }
  }

  api.addEventListener("progress", (event) => {
    const { detail } = /** @type {CustomEvent<Progress>} */ (event);
    status.textContent = describeHeld(detail);
  });

  const attributes = { type: "button", class: "offline", "aria-haspopup": "dialog" };
  const button = make("button", attributes, "Offline");
  button.addEventListener("click", async () => {
    await showState();
    dialog.showModal();
  });
  find(".footer")?.append(button);
}

/** The contents page is lazy, so the worker holds it only once it has been asked for. */
function holdContentsPage() {
  const link = find("a.all-pages");
  if (!(link instanceof HTMLAnchorElement)) return;
  // If this fails, the next page asks again.
  fetch(link.href, { priority: "low" })
    .then((response) => response.blob())
    .catch(() => {});
}

/** @param {Progress} held */
function describeHeld({ files, bytes }) {
  const count = files === 1 ? "1 file" : `${files} files`;
  const size = bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
  return `${count} (${size}) can be read without a connection.`;
}

/**
 * @param {string | null} view none for all versions
 * @param {string | null} heldView
 * @param {(view: string | null) => void} onChoice
 */
function makeChoice(view, heldView, onChoice) {
  const radio = make("input", { type: "radio", name: "keep" });
  radio.checked = view === heldView;
  radio.addEventListener("change", () => onChoice(view));
  const text = view ? `Only ${versionTitle(view) ?? view}` : "All versions";
  return make("label", {}, radio, text);
}
