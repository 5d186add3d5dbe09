// The text of a held file, and the form in which search compares it.

import { decodeText } from "../charset.js";
import { sectionsOfHtml } from "../html/text.js";
import { pageInVersion } from "../html/zones.js";
import { readFile } from "../storage/cache.js";

/** As on the server, only the start of a very long text is searched. */
const MAX_TEXT_LENGTH = 2 ** 20;

/** The variants of letters that Unicode does not decompose. */
const BASE_LETTERS = new Map([
  ["ø", "o"],
  ["ł", "l"],
  ["đ", "d"],
  ["ı", "i"],
  ["ς", "σ"],
]);

/**
 * Drops case, accents and width. Composed text keeps its length, so an offset in the result is the
 * same place in the source.
 * @param {string} text
 */
export function fold(text) {
  return text.replace(/[A-Z]+|[^ -~]/gu, (letters) => {
    const unaccented = letters.normalize("NFKD").replace(/[\u0300-\u036f]/g, "");
    const folded = unaccented.normalize().toLowerCase();
    return folded.length === letters.length ? (BASE_LETTERS.get(folded) ?? folded) : letters;
  });
}

/**
 * Each section's text is on one line. There are none if the file is not text.
 * @param {Content} content
 * @param {string} [view] the version to read a page as; without one, all versions together
 * @returns {Section[]}
 */
export function sectionsOf({ bytes, headers }, view) {
  const type = headers.get("Content-Type") ?? "";
  if (!/^text\/|json|xml/.test(type)) return [];
  let source = decodeText({ bytes, headers });
  if (view) source = pageInVersion(source, view);
  const isPage = type.includes("html");
  const sections = isPage ? sectionsOfHtml(source) : [{ anchor: "", heading: "", text: source }];

  let room = MAX_TEXT_LENGTH;
  for (const section of sections) {
    section.heading = onOneLine(section.heading).slice(0, room);
    section.text = onOneLine(section.text).slice(0, room);
    room -= section.text.length;
  }
  return sections;
}

/** @param {string} text */
function onOneLine(text) {
  return text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .normalize();
}

/** @param {Section[]} sections */
export function wholeText(sections) {
  const texts = sections.map((section) => section.text);
  return texts.filter(Boolean).join(" ");
}

/**
 * @param {DbRecord} file
 * @param {string} [view]
 * @returns {Promise<Section[] | undefined>} nothing, if the file is not held
 */
export async function readSections(file, view) {
  const content = await readFile(file);
  return content && sectionsOf(content, file.page?.address ? view : undefined);
}
