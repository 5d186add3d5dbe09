// On a narrow screen the sidebar is a drawer.

import { find, makeIconButton } from "./dom.js";
import { root } from "./frame.js";

/** @param {HTMLElement} drawer */
export function startDrawer(drawer) {
  const button = makeIconButton("menu", "Contents", () => setOpen(!isOpen()));
  button.setAttribute("aria-controls", drawer.id);

  /** @param {boolean} open */
  function setOpen(open) {
    root.classList.toggle("drawer-open", open);
    button.setAttribute("aria-expanded", String(open));
    if (open) {
      const first = find("[aria-current]", drawer) ?? find("a, button", drawer);
      first?.focus({ preventScroll: true });
    }
  }

  setOpen(false);
  find(".brand")?.before(button);

  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !isOpen()) return;
    setOpen(false);
    button.focus();
  });
  // The shade beside the drawer is drawn by its parent. A link may lead to a section of this page.
  const shade = drawer.parentElement;
  shade?.addEventListener("click", ({ target }) => {
    if (target === shade || target instanceof HTMLAnchorElement) setOpen(false);
  });
  // The focus must never be on something that the drawer covers.
  find("main")?.addEventListener("focusin", () => setOpen(false));
  addEventListener("resize", () => {
    const isButtonShown = button.offsetParent !== null;
    if (!isButtonShown) setOpen(false);
  });
}

function isOpen() {
  return root.classList.contains("drawer-open");
}
