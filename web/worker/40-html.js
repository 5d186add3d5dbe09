// As much of HTML as it takes to move links and to find text. A worker has no DOMParser.

const LINK_ATTRIBUTE = /^(href|src|action|formaction|poster|data|cite)$/;
const RAW_TEXT_ELEMENT = /^(script|style|textarea|title|iframe|noscript)$/;
const INLINE_ELEMENT = /^(a|abbr|b|code|em|i|kbd|mark|s|small|span|strong|u|wbr)$/;

/**
 * @typedef {object} Piece some text, and the tag or comment that follows it
 * @property {string} text
 * @property {string} tag
 * @property {boolean} [isStart]
 * @property {{name: string, value: string, at: number}[]} attributes
 */

/**
 * The content of scripts and the like is skipped.
 * @param {string} html
 * @returns {Generator<Piece>}
 */
function* piecesOf(html) {
  const markup = /<!--(?:-?>|[^]*?(?:--!?>|$))|<[!?][^>]*>?|<(\/?)([a-z][^\t\n\f\r />]*)/gi;
  const attribute =
    /[\t\n\f\r /]*([^\t\n\f\r />][^\t\n\f\r />=]*)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)"|'([^']*)'|([^\t\n\f\r >]*)))?/y;
  let at = 0;
  for (let found; (found = markup.exec(html)); markup.lastIndex = at) {
    const [text, tag, isStart] = [html.slice(at, found.index), found[2]?.toLowerCase() ?? "", found[1] === ""];
    const attributes = [];
    at = attribute.lastIndex = markup.lastIndex;
    if (tag) {
      for (let pair; (pair = attribute.exec(html)); ) {
        at = attribute.lastIndex;
        const quoted = pair[2] ?? pair[3];
        const value = quoted ?? pair[4] ?? "";
        const start = at - value.length - (quoted === undefined ? 0 : 1);
        if (isStart) attributes.push({ name: pair[1].toLowerCase(), value, at: start });
      }
      at = html.indexOf(">", at) + 1 || html.length;
    }
    if (isStart && RAW_TEXT_ELEMENT.test(tag)) {
      const end = new RegExp(`</${tag}[\\t\\n\\f\\r />]`, "gi");
      end.lastIndex = at;
      at = end.exec(html)?.index ?? html.length;
    }
    yield { text, tag, isStart, attributes };
  }
  yield { text: html.slice(at), tag: "", attributes: [] };
}

/**
 * Where the URLs in an attribute's value begin.
 * @param {string} name
 * @param {string} value
 */
function linkStarts(name, value) {
  if (name !== "srcset" && name !== "imagesrcset") return LINK_ATTRIBUTE.test(name) ? [value.search(/\S/)] : [];
  // A candidate's URL may hold commas, but does not end in one.
  const candidates = value.matchAll(/[^\t\n\f\r ,][^\t\n\f\r ]*(?:(?<=,)|[^,]*)/g);
  return Array.from(candidates, (candidate) => candidate.index);
}

/**
 * Moves root-relative links under the base path, as the server does. Every other byte stays, whatever the encoding.
 * @param {Blob} page
 */
async function rebase(page) {
  const bytes = new Uint8Array(await page.arrayBuffer());
  const parts = [];
  let copied = 0;
  // This decoding gives one character for each byte.
  for (const { attributes } of piecesOf(new TextDecoder("latin1").decode(bytes))) {
    for (const { name, value, at } of attributes) {
      for (const start of linkStarts(name, value)) {
        // To a browser, /\ begins another host's address just as // does.
        if (!/^\/(?![/\\])/.test(value.slice(start))) continue;
        parts.push(bytes.subarray(copied, at + start), BASE);
        copied = at + start + 1;
      }
    }
  }
  return new Blob([...parts, bytes.subarray(copied)]);
}

const ENTITIES = new Map(
  Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", shy: "", szlig: "ß", ndash: "–", rsquo: "’" }),
);
const ACCENTS = new Map(
  Object.entries({ grave: 0x300, acute: 0x301, circ: 0x302, tilde: 0x303, uml: 0x308, ring: 0x30a, cedil: 0x327 }),
);

/**
 * The full table of names would be larger than this script. One that we lack becomes a space.
 * @param {string} name
 */
function entity(name) {
  if (name.startsWith("#")) {
    const point = Number(`0${name.slice(1)}`);
    return point > 0 && point <= 0x10ffff ? String.fromCodePoint(point) : " ";
  }
  const accent = ACCENTS.get(name.slice(1));
  return ENTITIES.get(name) ?? (accent ? name[0] + String.fromCharCode(accent) : " ");
}

/**
 * Without `nav`, which repeats on every page and would make each of them a hit.
 * @param {string} html
 */
function textOfHtml(html) {
  let all = "";
  let hidden = 0;
  for (const { text, tag, isStart } of piecesOf(html)) {
    if (hidden <= 0) all += !tag || INLINE_ELEMENT.test(tag) ? text : `${text} `;
    if (tag === "nav" || tag === "template") hidden += isStart ? 1 : -1;
  }
  return all.replace(/&(#?\w+);/g, (_, name) => entity(name));
}
