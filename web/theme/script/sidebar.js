// The table of contents as a tree, with its filter.

import { entriesTitled, makeLabel } from "./contents.js";
import { find, keepInSight, make } from "./dom.js";
import { tabState } from "./preferences.js";

/** The name under which one page tells the next where the clicked link was on the screen. */
const CLICKED_LINK_TOP = "clicked-link-top";

/** A table of contents this short is easier to take in with every branch open. */
const MAX_ENTRIES_SHOWN_WHOLE = 20;

/**
 * @typedef {object} TreeOptions
 * @property {Entry} [current]
 * @property {(entry: Entry) => boolean} isShown
 * @property {(entry: Entry) => boolean} startsOpen
 */

/**
 * @param {HTMLElement} column
 * @param {Contents | null} contents
 */
export function startSidebar(column, contents) {
  if (!contents) {
    column.append(make("p", {}, "The contents could not be loaded."));
    return;
  }
  const wholeTree = makeWholeTree(contents);
  const label = "Filter by title";
  const filter = make("input", { type: "search", placeholder: label, "aria-label": label });
  filter.addEventListener("input", () => {
    const text = filter.value.trim();
    column.lastElementChild?.replaceWith(text ? makeFilteredTree(contents, text) : wholeTree);
  });
  column.append(make("div", { class: "filter" }, filter), wholeTree);
  const currentLink = find("[aria-current]", column);
  if (currentLink) keepPlaceOfClickedLink(column, currentLink);
  keepInSight(column, currentLink);
  column.addEventListener("click", ({ target }) => {
    if (!(target instanceof HTMLAnchorElement)) return;
    tabState.set(CLICKED_LINK_TOP, String(target.getBoundingClientRect().top));
  });
}

/**
 * Puts the link that led here back under the pointer, so that the column does not seem to jump.
 * @param {HTMLElement} column
 * @param {HTMLElement} currentLink
 */
function keepPlaceOfClickedLink(column, currentLink) {
  const formerTop = tabState.get(CLICKED_LINK_TOP);
  if (!formerTop) return;
  tabState.set(CLICKED_LINK_TOP, "");
  column.scrollTop += currentLink.getBoundingClientRect().top - Number(formerTop);
}

/** @param {Contents} contents */
function makeWholeTree({ top, entries, current }) {
  const wayToCurrent = current ? [...current.parents, current] : [];
  const open = new Set(entries.length <= MAX_ENTRIES_SHOWN_WHOLE ? entries : wayToCurrent);
  if (top.length === 1) open.add(top[0]);
  return makeTree(top, { current, isShown: () => true, startsOpen: (entry) => open.has(entry) });
}

/**
 * The entries that match, with those above and below them.
 * @param {Contents} contents
 * @param {string} text
 */
function makeFilteredTree({ top, entries, current }, text) {
  const matches = new Set(entriesTitled(entries, text));
  if (matches.size === 0) return make("p", { role: "status" }, "No title matches.");
  const above = new Set([...matches].flatMap((entry) => entry.parents));
  /** @param {Entry} entry */
  const isBelowMatch = (entry) => entry.parents.some((parent) => matches.has(parent));
  return makeTree(top, {
    current,
    isShown: (entry) => matches.has(entry) || above.has(entry) || isBelowMatch(entry),
    startsOpen: (entry) => above.has(entry),
  });
}

/**
 * @param {Entry[]} entries
 * @param {TreeOptions} options
 * @returns {HTMLElement}
 */
function makeTree(entries, options) {
  const items = entries.filter(options.isShown).map((entry) => makeItem(entry, options));
  return make("ul", {}, ...items);
}

/**
 * A branch is made when it is first opened, since a large table has thousands of entries.
 * @param {Entry} entry
 * @param {TreeOptions} options
 */
function makeItem(entry, options) {
  const label = makeLabel(entry);
  if (entry === options.current) label.setAttribute("aria-current", "page");
  const row = make("div", { class: "entry" }, label);
  const item = make("li", {}, row);
  if (entry.children.length === 0) return item;

  const foldButton = make("button", { type: "button", class: "fold" });
  if (entry.url) foldButton.setAttribute("aria-label", `Pages in ${entry.title}`);
  else foldButton.append(label);
  row.append(foldButton);

  /** @type {HTMLElement | undefined} */
  let branch;
  let isOpen = options.startsOpen(entry);
  function showState() {
    foldButton.setAttribute("aria-expanded", String(isOpen));
    if (isOpen && !branch) {
      branch = makeTree(entry.children, options);
      item.append(branch);
    }
    if (branch) branch.hidden = !isOpen;
  }
  showState();
  foldButton.addEventListener("click", () => {
    isOpen = !isOpen;
    showState();
  });
  return item;
}
