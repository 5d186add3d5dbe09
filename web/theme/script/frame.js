// The elements that several parts of the theme add to.

import { find, make } from "./dom.js";

export const root = document.documentElement;
export const article = find("article") ?? document.body;
export const pageHeading = find("h1", article);

/** The buttons at the end of the top bar. */
export const toolbar = make("div", { class: "tools" });

const liveRegion = make("div", { class: "spoken", "aria-live": "polite" });

export function addFrame() {
  const repository = find(".bar > .repository");
  if (repository) repository.before(toolbar);
  else find(".bar")?.append(toolbar);
  document.body.append(liveRegion);
}

/**
 * Tells a screen reader.
 * @param {string} text
 */
export function announce(text) {
  liveRegion.replaceChildren(text);
}
