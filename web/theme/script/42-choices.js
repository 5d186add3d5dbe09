// Tabs and zone pivots. A choice holds for every group that offers it, on this page and on later ones.

/** @type {{ids: string[], show: (id: string) => void}[]} */
const choosers = [];
/** The latest first. */
let preferred = lasting.get("choices").split("\n");

/**
 * @param {string} id
 * @param {HTMLElement} button
 */
function choose(id, button) {
  preferred = [id, ...preferred.filter((other) => other !== id)].slice(0, 40);
  lasting.set("choices", preferred.join("\n"));
  // Groups further up change their height too, which would move the button from under the pointer.
  const before = button.getBoundingClientRect().top;
  for (const { ids, show } of choosers) if (ids.includes(id)) show(id);
  scrollBy(0, button.getBoundingClientRect().top - before);
}

/**
 * Makes `buttons`, one for each id, a single stop for the Tab key. Returns the function that shows a choice.
 * @param {string[]} ids
 * @param {HTMLElement[]} buttons
 * @param {"aria-selected" | "aria-checked"} state
 * @param {(id: string) => void} showContent
 */
function addChooser(ids, buttons, state, showContent) {
  /** @param {string} id */
  function show(id) {
    for (const [at, button] of buttons.entries()) {
      button.setAttribute(state, String(ids[at] === id));
      button.tabIndex = ids[at] === id ? 0 : -1;
    }
    showContent(id);
    dispatchEvent(new Event("docs:shown"));
  }
  for (const [at, button] of buttons.entries()) {
    button.addEventListener("click", () => choose(ids[at], button));
    button.addEventListener("keydown", (event) => moveFocus(event, buttons, "row")?.click());
  }
  choosers.push({ ids, show });
  show(preferred.find((id) => ids.includes(id)) ?? ids[0]);
  return show;
}

/** @type {Map<Element, () => void>} How to show each panel and zone. */
const openers = new Map();

for (const [number, group] of all(".tabs", article).entries()) {
  const panels = all(":scope > .tab", group);
  const ids = panels.map((panel, at) => panel.dataset.tab || `${number}-${at}`);
  const buttons = panels.map((panel, at) => {
    const id = `tab:${number}:${at}`;
    panel.id ||= `${id}:panel`;
    panel.tabIndex = 0;
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", id);
    const label = one(".tab-title", panel)?.textContent ?? ids[at];
    return make("button", { type: "button", role: "tab", id, "aria-controls": panel.id }, label);
  });
  group.prepend(make("div", { role: "tablist" }, ...buttons));
  const show = addChooser(ids, buttons, "aria-selected", (id) => {
    for (const [at, panel] of panels.entries()) panel.hidden = ids[at] !== id;
  });
  for (const [at, panel] of panels.entries()) openers.set(panel, () => show(ids[at]));
}

function startPivots() {
  /** @param {HTMLElement} zone */
  const idsOf = (zone) => zone.dataset.pivot?.match(/[^,\s]+/g) ?? [];
  const zones = all(".zone[data-pivot]", article).filter((zone) => idsOf(zone).length);
  const ids = [...new Set(zones.flatMap(idsOf))];
  if (ids.length < 2) return;
  const labels = ids.map((id) => id.replace(/[-_]+/g, " ").replace(/^./, (first) => first.toUpperCase()));
  const buttons = labels.map((label) => make("button", { type: "button", role: "radio" }, label));
  const chooser = make("div", { class: "pivots", role: "radiogroup", "aria-label": "Show this page for" }, ...buttons);
  if (title) title.after(chooser);
  else article.prepend(chooser);
  const show = addChooser(ids, buttons, "aria-checked", (id) => {
    for (const zone of zones) zone.hidden = !idsOf(zone).some((own) => own === id);
  });
  for (const zone of zones) openers.set(zone, () => show(idsOf(zone)[0] ?? ""));
}
startPivots();

// Links in docsets written for other hosts name their choice like this.
for (const name of ["tabs", "pivots"]) {
  for (const id of new URLSearchParams(location.search).get(name)?.split(",") ?? []) {
    for (const { ids, show } of choosers) if (ids.includes(id)) show(id);
  }
}

/** @param {string} hash */
function reveal(hash) {
  const target = targetOf(hash);
  if (!target?.closest("[hidden]")) return;
  for (const [part, open] of openers) if (part.hasAttribute("hidden") && part.contains(target)) open();
  target.scrollIntoView();
}

reveal(location.hash);
addEventListener("hashchange", () => reveal(location.hash));
// A link to the fragment that the address has already changes no hash.
addEventListener("click", ({ target }) => {
  const link = target instanceof Element && target.closest("a");
  if (link && link.href === location.href) reveal(link.hash);
});
