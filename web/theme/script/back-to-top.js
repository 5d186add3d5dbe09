// A way to the top of a long page, for a reader who has begun to scroll back.

import { find, makeIconButton } from "./dom.js";

/** Nearer to the top than so many screens, scrolling is as quick. */
const MIN_SCREENS_DOWN = 2;

export function addBackToTop() {
  const button = makeIconButton("to-top", "Back to top", () => {
    scrollTo(0, 0);
    // The button is about to go, and the Tab key should go on from the top too.
    find("a.brand")?.focus({ preventScroll: true });
  });
  button.hidden = true;
  find("main")?.append(button);

  let formerTop = scrollY;
  function showIfWanted() {
    const isGoingUp = scrollY < formerTop;
    formerTop = scrollY;
    button.hidden = !isGoingUp || scrollY < MIN_SCREENS_DOWN * innerHeight;
  }
  addEventListener("scroll", showIfWanted, { passive: true });
}
