// The version picker, and the notice that the reader got another version than they asked for.

const versionLinks = all(".picker a[data-version]");

/**
 * Only what the picker lists, so that nothing from the address bar is shown.
 * @param {string | null | undefined} name
 */
const versionTitle = (name) => versionLinks.find((link) => link.dataset.version === name)?.textContent;

/** @param {HTMLDetailsElement} picker */
function startPicker(picker) {
  const summary = one("summary", picker) ?? picker;
  for (const link of versionLinks) if (link.dataset.version === version) link.setAttribute("aria-current", "true");

  const keepFragment = () => {
    for (const link of versionLinks) if (link instanceof HTMLAnchorElement) link.hash = location.hash;
  };
  keepFragment();
  addEventListener("hashchange", keepFragment);

  picker.addEventListener("keydown", (event) => {
    if (event.key === "ArrowDown") picker.open = true;
    if (picker.open) moveFocus(event, [summary, ...versionLinks], "column");
  });
  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !picker.open) return;
    picker.open = false;
    summary.focus();
  });
  for (const type of ["click", "focusin"]) {
    addEventListener(type, (event) => (picker.open &&= event.composedPath().includes(picker)));
  }
}

function tellOfFallback() {
  const asked = new URLSearchParams(location.search).get("viewFallbackFrom")?.toLowerCase();
  const shown = versionTitle(version);
  if (!asked || !shown || asked === version) return;
  const wanted = versionTitle(asked) ?? "the version you asked for";
  const text = [`This page is not available for ${wanted}. You are reading `, make("strong", {}, shown), "."];
  article.before(make("div", { class: "notice", role: "status" }, ...text));
}

const pickerElement = one(".picker");
if (pickerElement instanceof HTMLDetailsElement) startPicker(pickerElement);
tellOfFallback();
