// On a narrow screen the sidebar is a drawer.

/** @param {HTMLElement} drawer */
function startDrawer(drawer) {
  const isOpen = () => html.classList.contains("drawer-open");
  const button = tool("menu", "Contents", () => setOpen(!isOpen()));
  button.setAttribute("aria-controls", drawer.id);

  /** @param {boolean} open */
  function setOpen(open) {
    html.classList.toggle("drawer-open", open);
    button.setAttribute("aria-expanded", String(open));
    one("main")?.toggleAttribute("inert", open);
    if (open) (one("[aria-current]", drawer) ?? one("a, button", drawer))?.focus({ preventScroll: true });
  }

  setOpen(false);
  one(".brand")?.before(button);
  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !isOpen()) return;
    setOpen(false);
    button.focus();
  });
  // The shade belongs to the drawer's parent. A link may lead to a section of this page.
  drawer.parentElement?.addEventListener("click", ({ target }) => {
    if (target === drawer.parentElement || target instanceof HTMLAnchorElement) setOpen(false);
  });
  addEventListener("resize", () => button.offsetParent || setOpen(false));
}

if (sidebar) startDrawer(sidebar);
