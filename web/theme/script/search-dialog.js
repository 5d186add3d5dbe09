// The search dialog, with its button and its keyboard shortcuts.

import { addDialog, find, findAll, make, makeIconButton, moveFocus } from "./dom.js";
import { toolbar } from "./frame.js";
import { search } from "./search.js";

const HINT = "Type to search. The arrow keys move through the results.";

/** A search begins once the reader has not typed for so many milliseconds. */
const TYPING_PAUSE = 120;

/** In these scripts, a letter beside a match makes it part of another word. */
const SPACED_LETTER = "[\\p{sc=Latin}\\p{sc=Cyrillic}\\p{sc=Greek}\\p{N}]";
const STARTS_WITH_LETTER = new RegExp(`^${SPACED_LETTER}`, "u");
const SHORT_WORD = new RegExp(`^${SPACED_LETTER}{1,3}$`, "u");

/** @param {Promise<Contents | null>} loadingContents */
export function startSearch(loadingContents) {
  const dialog = addDialog("search", "Search");
  const placeholder = "Search the documentation";
  const input = make("input", { type: "search", placeholder, "aria-label": "Search" });
  const closeButton = makeIconButton("close", "Close", () => dialog.close());
  const form = make("form", { role: "search" }, input, closeButton);
  const status = make("p", { role: "status" }, HINT);
  const list = make("ul", { "aria-label": "Results" });
  dialog.append(form, status, list);

  let timer = 0;

  /** Returns false if the reader has typed on, since answers can arrive out of order. */
  async function showHits() {
    clearTimeout(timer);
    const text = input.value.trim();
    if (text && !list.hasChildNodes()) status.textContent = "Searching…";
    const result = text ? await search(text, loadingContents) : { hits: [], summary: HINT };
    if (text !== input.value.trim()) return false;
    status.textContent = result.summary;
    list.replaceChildren(...result.hits.map(makeHit));
    list.scrollTop = 0;
    return true;
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(showHits, TYPING_PAUSE);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await showHits()) find("a", list)?.click();
  });
  list.addEventListener("click", () => dialog.close());
  dialog.addEventListener("keydown", (event) => {
    // A search field would spend the first Escape on emptying itself.
    if (event.key === "Escape" && !event.isComposing) dialog.close();
    moveFocus(event, [input, ...findAll("a", list)], "column");
  });

  addOpeners(() => {
    if (!dialog.open) dialog.showModal();
    input.select();
  });
}

/** @param {() => void} openDialog */
function addOpeners(openDialog) {
  const attributes = {
    type: "button",
    class: "search-button",
    "aria-label": "Search",
    "aria-keyshortcuts": "/",
  };
  const button = make("button", attributes, make("span", {}, "Search"), make("kbd", {}, "/"));
  button.addEventListener("click", openDialog);
  toolbar.prepend(button);

  addEventListener("keydown", (event) => {
    if (!isShortcut(event)) return;
    event.preventDefault();
    openDialog();
  });
}

/** @param {KeyboardEvent} event */
function isShortcut({ key, ctrlKey, metaKey, target }) {
  if (ctrlKey || metaKey) return key === "k";
  return key === "/" && !isTypingIn(target);
}

/** @param {EventTarget | null} target */
function isTypingIn(target) {
  if (!(target instanceof Element)) return false;
  // A dialog that has just closed keeps the focus for a moment.
  return target.matches(":read-write, select") && !target.closest("dialog:not([open])");
}

/**
 * @param {Hit} hit
 */
function makeHit({ title, section, excerpt, words, url }) {
  const link = make("a", { href: url.href });
  link.append(make("strong", {}, ...markWords(title, words)));
  if (section) link.append(make("b", {}, ...markWords(section, words)));
  link.append(make("span", {}, ...markWords(excerpt, words)));
  return make("li", {}, link);
}

/**
 * @param {string} text
 * @param {string[]} words
 */
function markWords(text, words) {
  if (words.length === 0) return [text];
  const longestFirst = [...words].sort((a, b) => b.length - a.length);
  const sources = longestFirst.map((word) => {
    const source = word.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&");
    const start = STARTS_WITH_LETTER.test(word) ? `(?<!${SPACED_LETTER})` : "";
    // A longer word may be unfinished, but "a" is not meant to mark the start of "and".
    const end = SHORT_WORD.test(word) ? `(?!${SPACED_LETTER})` : "";
    return start + source + end;
  });
  // Splitting by a pattern with a group puts each match at an odd index.
  const parts = text.split(new RegExp(`(${sources.join("|")})`, "iu"));
  return parts.map((part, index) => (index % 2 === 1 ? make("mark", {}, part) : part));
}
