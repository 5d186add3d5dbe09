// As much of an HTML tokenizer as it takes to move links and find text. Workers have no DOMParser.

const RAW_TEXT_ELEMENTS = new Set(["script", "style", "textarea", "title", "iframe", "noscript"]);

/** HTML's white space, for use inside a character class. */
const SPACE = "\\t\\n\\f\\r ";

const COMMENT = "<!--(?:-?>|[^]*?(?:--!?>|$))";
const DECLARATION = "<[!?][^>]*>?";
const TAG_OPENING = `<(/?)([a-z][^${SPACE}/>]*)`;
const MARKUP = new RegExp(`${COMMENT}|${DECLARATION}|${TAG_OPENING}`, "gi");

const ATTRIBUTE_NAME = `[${SPACE}/]*([^${SPACE}/>][^${SPACE}/>=]*)`;
const ATTRIBUTE_VALUE = `[${SPACE}]*=[${SPACE}]*(?:"([^"]*)"|'([^']*)'|([^${SPACE}>]*))`;
const ATTRIBUTE = new RegExp(`${ATTRIBUTE_NAME}(?:${ATTRIBUTE_VALUE})?`, "y");

/**
 * @typedef {object} Attribute
 * @property {string} name in lower case
 * @property {string} value as it was written
 * @property {number} offset where the value begins in the page
 */

/**
 * @typedef {object} Token some text, and the tag or comment that follows it
 * @property {string} text
 * @property {string} tag in lower case; empty for a comment, and at the end of the page
 * @property {boolean} isStartTag
 * @property {boolean} [isSelfClosing]
 * @property {Attribute[]} attributes
 */

/**
 * The content of scripts, styles and the like is skipped.
 * @param {string} html
 * @returns {Generator<Token>}
 */
export function* tokensOf(html) {
  let offset = 0;
  for (;;) {
    const markup = matchFrom(MARKUP, html, offset);
    if (!markup) break;
    const text = html.slice(offset, markup.index);
    const [opening, slash, name] = markup;
    offset = markup.index + opening.length;
    if (!name) {
      yield { text, tag: "", isStartTag: false, attributes: [] };
      continue;
    }

    const tag = name.toLowerCase();
    const isStartTag = slash === "";
    const { attributes, end } = readRestOfTag(html, offset);
    offset = end;
    const isSelfClosing = html[end - 2] === "/";
    if (isStartTag && RAW_TEXT_ELEMENTS.has(tag)) {
      const endTag = new RegExp(`</${tag}[${SPACE}/>]`, "gi");
      offset = matchFrom(endTag, html, offset)?.index ?? html.length;
    }
    yield { text, tag, isStartTag, isSelfClosing, attributes: isStartTag ? attributes : [] };
  }
  yield { text: html.slice(offset), tag: "", isStartTag: false, attributes: [] };
}

/**
 * @param {string} html
 * @param {number} offset just past the tag's name
 */
function readRestOfTag(html, offset) {
  /** @type {Attribute[]} */
  const attributes = [];
  for (;;) {
    const match = matchFrom(ATTRIBUTE, html, offset);
    if (!match) break;
    const [written, name, doubleQuoted, singleQuoted, unquoted] = match;
    offset += written.length;
    const quoted = doubleQuoted ?? singleQuoted;
    const value = quoted ?? unquoted ?? "";
    const valueEnd = quoted === undefined ? offset : offset - 1;
    attributes.push({ name: name.toLowerCase(), value, offset: valueEnd - value.length });
  }
  const bracket = html.indexOf(">", offset);
  return { attributes, end: bracket < 0 ? html.length : bracket + 1 };
}

/**
 * @param {RegExp} pattern
 * @param {string} text
 * @param {number} offset
 */
function matchFrom(pattern, text, offset) {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}
