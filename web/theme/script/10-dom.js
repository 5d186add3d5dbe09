// What the other parts share. They are joined in the order of their names, inside one function. A site may replace
// any template, so no part counts on an element being there.

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {HTMLElement | null}
 */
const one = (selector, within = document) => within.querySelector(selector);

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 */
const all = (selector, within = document) => /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]);

/**
 * Strings become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {(Node | string)[]} children
 */
function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * A button that shows only an icon.
 * @param {string} kind
 * @param {string} label
 * @param {() => void} act
 */
function tool(kind, label, act) {
  const button = make("button", { type: "button", class: `tool ${kind}`, "aria-label": label, title: label });
  button.addEventListener("click", act);
  return button;
}

/**
 * A modal dialog that a click beside it closes.
 * @param {string} kind
 * @param {string} label
 */
function makeDialog(kind, label) {
  const dialog = make("dialog", { class: kind, "aria-label": label });
  dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
  document.body.append(dialog);
  return dialog;
}

/**
 * Moves the focus along `items` by two arrow keys, round the ends. Returns the item that got it.
 * @param {KeyboardEvent} event
 * @param {HTMLElement[]} items
 * @param {"row" | "column"} direction
 */
function moveFocus(event, items, direction) {
  const at = items.findIndex((item) => item === event.target);
  /** @type {Record<string, number | undefined>} */
  const steps =
    direction === "row"
      ? { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }
      : { ArrowUp: at - 1, ArrowDown: at + 1 };
  const to = steps[event.key];
  if (at < 0 || to === undefined || event.altKey || event.ctrlKey || event.metaKey) return undefined;
  event.preventDefault();
  const item = items.at(to % items.length);
  item?.focus();
  return item;
}

/**
 * Storage may be full or forbidden; the reader's choices then last as long as the page.
 * @param {"localStorage" | "sessionStorage"} area
 */
const memory = (area) => ({
  /** @param {string} key */
  get(key) {
    try {
      return window[area].getItem(`docs:${key}`) ?? "";
    } catch {
      return "";
    }
  },
  /**
   * @param {string} key
   * @param {string} value
   */
  set(key, value) {
    try {
      window[area].setItem(`docs:${key}`, value);
    } catch {
      // See above.
    }
  },
});
const lasting = memory("localStorage");
const passing = memory("sessionStorage");

const html = document.documentElement;
const article = one("article") ?? document.body;
const title = one("h1", article);
/** The article as it was served, before any part adds to it. */
const servedMarkup = one("article")?.innerHTML;

const tools = make("div", { class: "tools" });
one(".bar")?.append(tools);

const spoken = make("div", { class: "spoken", "aria-live": "polite" });
document.body.append(spoken);

/**
 * Tells a screen reader.
 * @param {string} text
 */
const announce = (text) => spoken.replaceChildren(text);

/**
 * The element that a fragment names.
 * @param {string} hash
 */
function targetOf(hash) {
  const name = decoded(hash.slice(1));
  return name ? (document.getElementById(name) ?? one(`a[name="${CSS.escape(name)}"]`)) : null;
}
