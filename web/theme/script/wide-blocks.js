// What scrolls sideways must be within reach of the keyboard.

import { findAll } from "./dom.js";
import { article } from "./frame.js";

const MAY_SCROLL = 'pre, .drawing, .table, table, math[display="block"]';

export function makeWideBlocksFocusable() {
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      if (target.scrollWidth > target.clientWidth) target.setAttribute("tabindex", "0");
      else target.removeAttribute("tabindex");
    }
  });
  for (const block of findAll(MAY_SCROLL, article)) {
    observer.observe(block);
  }
}
