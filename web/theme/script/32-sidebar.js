// The table of contents as a tree, with its filter.

/**
 * A branch is made when it is first opened, since a large TOC has thousands of entries.
 * @param {Entry[]} entries
 * @param {{current?: Entry, shows: (entry: Entry) => boolean, opens: (entry: Entry) => boolean}} tree
 * @returns {HTMLElement}
 */
function treeOf(entries, tree) {
  const items = entries.filter(tree.shows).map((entry) => {
    const label = linkTo(entry);
    if (entry === tree.current) label.setAttribute("aria-current", "page");
    const row = make("div", { class: "entry" }, label);
    const item = make("li", {}, row);
    if (!entry.children.length) return item;

    const fold = make("button", { type: "button", class: "fold" });
    if (entry.url) fold.setAttribute("aria-label", `Pages in ${entry.title}`);
    else fold.append(label);
    row.append(fold);
    /** @type {HTMLElement | undefined} */
    let branch;
    /** @param {boolean} isOpen */
    const setOpen = (isOpen) => {
      fold.setAttribute("aria-expanded", String(isOpen));
      if (isOpen) branch ??= item.appendChild(treeOf(entry.children, tree));
      if (branch) branch.hidden = !isOpen;
    };
    setOpen(tree.opens(entry));
    fold.addEventListener("click", () => setOpen(branch?.hidden !== false));
    return item;
  });
  return make("ul", {}, ...items);
}

/** @param {string} text */
const wordsOf = (text) => text.toLowerCase().split(/\s+/).filter(Boolean);

/**
 * @param {Entry[]} entries
 * @param {string[]} words
 */
const titledWith = (entries, words) =>
  entries.filter((entry) => words.every((word) => entry.title.toLowerCase().includes(word)));

/**
 * Scrolls the column alone; `scrollIntoView` would move the page too.
 * @param {HTMLElement} column
 * @param {HTMLElement | null | undefined} item
 */
function keepInSight(column, item) {
  if (!item) return;
  const [outer, inner] = [column.getBoundingClientRect(), item.getBoundingClientRect()];
  if (inner.top >= outer.top && inner.bottom <= outer.bottom) return;
  column.scrollTop += inner.top - outer.top - outer.height / 3;
}

/** @param {HTMLElement} column */
async function startSidebar(column) {
  const loaded = await contents;
  if (!loaded) return column.append(make("p", {}, "The contents could not be loaded."));
  const { top, entries, current } = loaded;

  // A short TOC is easier to take in whole.
  const open = new Set(entries.length <= 20 ? entries : current && [...current.parents, current]);
  if (top.length === 1) open.add(top[0]);
  const whole = treeOf(top, { current, shows: () => true, opens: (entry) => open.has(entry) });

  /** @param {string[]} words */
  function filtered(words) {
    const found = new Set(titledWith(entries, words));
    if (!found.size) return make("p", { role: "status" }, "No title matches.");
    const above = new Set([...found].flatMap((entry) => entry.parents));
    /** @param {Entry} entry */
    const shows = (entry) => above.has(entry) || [entry, ...entry.parents].some((each) => found.has(each));
    return treeOf(top, { current, shows, opens: (entry) => above.has(entry) });
  }

  const filter = make("input", { type: "search", placeholder: "Filter by title", "aria-label": "Filter by title" });
  filter.addEventListener("input", () => {
    const words = wordsOf(filter.value);
    column.lastElementChild?.replaceWith(words.length ? filtered(words) : whole);
  });
  column.append(make("div", { class: "filter" }, filter), whole);
  keepInSight(column, one("[aria-current]", column));
}

const sidebar = one("#toc");
if (sidebar) startSidebar(sidebar);
