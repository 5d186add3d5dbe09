// The text of a page, for search, by the rules of src/search/html.rs.

import { tokensOf } from "./tokens.js";

/** @import { Token } from "./tokens.js" */

/** These do not end a word. */
const INLINE_ELEMENT = /^(a|abbr|b|code|em|i|kbd|mark|s|small|span|strong|u|wbr)$/;

/** Navigation repeats on every page, and would make each a hit. An annotation has a formula's source. */
const HIDDEN_ELEMENT = /^(nav|template|annotation|annotation-xml)$/;

const DECORATION_ELEMENT = /^(a|span|div|pre|svg)$/;

/** Line numbers, and the sign that links to a heading. */
const DECORATION_CLASS = /(^|\s)(linenos?|linenodiv|lnt?|headerlink|hash-link|doc-anchor)(\s|$)/;

const HEADING_ELEMENT = /^h[1-6]$/;

const MAX_CODE_POINT = 0x10ffff;

/** The full table is larger than this whole script. A name that is lacking becomes a space. */
const ENTITIES = new Map([
  ["amp", "&"],
  ["lt", "<"],
  ["gt", ">"],
  ["quot", '"'],
  ["apos", "'"],
  ["shy", ""],
  ["szlig", "ß"],
  ["ndash", "–"],
  ["rsquo", "’"],
]);

/** The combining marks of names such as `eacute`, which are a letter and one of these. */
const ACCENTS = new Map([
  ["grave", "\u0300"],
  ["acute", "\u0301"],
  ["circ", "\u0302"],
  ["tilde", "\u0303"],
  ["uml", "\u0308"],
  ["ring", "\u030a"],
  ["cedil", "\u0327"],
]);

/**
 * The first section is what comes before any heading but the page's own.
 * @param {string} html
 * @returns {Section[]}
 */
export function sectionsOfHtml(html) {
  let section = { anchor: "", heading: "", text: "" };
  const sections = [section];
  let isInHeading = false;
  let hasHadHeading = false;
  // For a heading without one of its own: the anchor of the open section element, and the last one
  // if no text has come since.
  let sectionAnchor = "";
  let freshAnchor = "";
  let nearbyAnchor = "";

  for (const token of shownTokens(html)) {
    const { tag, isStartTag } = token;
    const endsWord = tag !== "" && !INLINE_ELEMENT.test(tag);
    const text = decodeEntities(token.text) + (endsWord ? " " : "");
    section.text += text;
    if (isInHeading) section.heading += text;
    if (token.text.trim()) freshAnchor = "";

    const anchor = anchorOf(token);
    if (HEADING_ELEMENT.test(tag) && isStartTag) {
      if (hasHadHeading || tag !== "h1") {
        section = { anchor, heading: "", text: "" };
        sections.push(section);
      }
      nearbyAnchor = sectionAnchor || freshAnchor;
      sectionAnchor = "";
      freshAnchor = "";
      isInHeading = true;
      hasHadHeading = true;
    } else if (HEADING_ELEMENT.test(tag) && isInHeading) {
      section.anchor ||= nearbyAnchor;
      isInHeading = false;
    } else if (isInHeading) {
      section.anchor ||= anchor;
    } else if (tag === "section") {
      sectionAnchor = anchor;
    } else if (anchor) {
      freshAnchor = anchor;
    }
  }
  return sections;
}

/**
 * Leaves out what is inside hidden elements and decoration.
 * @param {string} html
 */
function* shownTokens(html) {
  let hiddenTag = "";
  let hiddenDepth = 0;
  for (const token of tokensOf(html)) {
    if (hiddenDepth === 0) {
      yield token;
      hiddenTag = token.tag;
      if (token.isStartTag && !token.isSelfClosing && isHidden(token)) hiddenDepth = 1;
    } else if (token.tag === hiddenTag && !token.isSelfClosing) {
      hiddenDepth += token.isStartTag ? 1 : -1;
    }
  }
}

/** @param {Token} token */
function isHidden({ tag, attributes }) {
  if (!DECORATION_ELEMENT.test(tag)) return HIDDEN_ELEMENT.test(tag);
  return attributes.some(({ name, value }) => {
    if (name === "class") return DECORATION_CLASS.test(value);
    if (name === "aria-hidden") return value === "true" && tag !== "div";
    return name === "data-nosnippet" && tag === "a";
  });
}

/** @param {Token} token */
function anchorOf({ tag, attributes }) {
  const id = attributes.find(({ name }) => name === "id");
  const linkName = attributes.find(({ name }) => name === "name" && tag === "a");
  return decodeEntities((id ?? linkName)?.value ?? "");
}

/** @param {string} text */
function decodeEntities(text) {
  return text.replace(/&(#?\w+);/g, (_, name) => decodeEntity(name));
}

/** @param {string} name what stands between `&` and `;` */
function decodeEntity(name) {
  if (name.startsWith("#")) {
    // With a zero in front, `x41` reads as hexadecimal and `65` as decimal.
    const codePoint = Number(`0${name.slice(1)}`);
    const isValid = codePoint > 0 && codePoint <= MAX_CODE_POINT;
    return isValid ? String.fromCodePoint(codePoint) : " ";
  }
  const accent = ACCENTS.get(name.slice(1));
  if (accent) return name[0] + accent;
  return ENTITIES.get(name) ?? " ";
}
