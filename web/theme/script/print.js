// Paper has no folds. Styles can open one only in the newest browsers.

import { findAll } from "./dom.js";
import { article } from "./frame.js";

export function openFoldsForPrint() {
  addEventListener("beforeprint", () => {
    const closed = findAll("details:not([open])", article);
    setOpen(closed, true);
    addEventListener("afterprint", () => setOpen(closed, false), { once: true });
  });
}

/**
 * @param {HTMLElement[]} folds
 * @param {boolean} open
 */
function setOpen(folds, open) {
  for (const fold of folds) {
    fold.toggleAttribute("open", open);
  }
}
