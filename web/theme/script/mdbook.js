// What the chapters of an mdBook need: hidden lines of code, and sections that have moved.

import { findAll, makeIconButton } from "./dom.js";
import { article } from "./frame.js";

/** Call it after the copy buttons are added, beside which these stand. */
export function addHiddenLineButtons() {
  for (const wrapper of findAll(".code", article)) {
    const lines = findAll("[data-hidden-line]", wrapper);
    if (lines.length === 0) continue;
    const button = makeIconButton("reveal", "Show hidden lines", () => {
      const wasShown = button.getAttribute("aria-pressed") === "true";
      for (const line of lines) line.hidden = wasShown;
      button.setAttribute("aria-pressed", String(!wasShown));
    });
    button.setAttribute("aria-pressed", "false");
    wrapper.lastElementChild?.before(button);
  }
}

/** A server never sees the fragment, so the page itself has to send its reader on. */
export function followMovedSection() {
  for (const link of findAll("a[data-moved][href]", article)) {
    const oldUrl = new URL(`#${link.dataset.moved}`, location.href);
    if (link instanceof HTMLAnchorElement && oldUrl.hash === location.hash) {
      location.replace(link.href);
    }
  }
}
