// What a reader searches for, and where it stands in folded text. The rules are those of
// src/search/query.rs, names.rs and matcher.rs.

import { sharedStart, stem } from "./stem.js";
import { fold } from "./text.js";

const MAX_TERMS = 16;

/** How much punctuation is looked at on either side of a name's words. */
const MAX_NAME_MARGIN = 4;

// Chinese, Japanese and Korean do not put spaces between all words, so each character counts as one.
const UNSPACED = "[\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Hangul}ー]";
export const LETTER = `(?:(?!${UNSPACED})[\\p{L}\\p{N}\\p{M}])`;
const WORD = new RegExp(`${UNSPACED}|${LETTER}+`, "gu");
const UNSPACED_WORD = new RegExp(UNSPACED, "u");
const BETWEEN_WORDS = "[^\\p{L}\\p{N}]*";

const NAME_PUNCTUATION = /[-_.+#$@]/;
const NAME_RUN = new RegExp(`(?:${LETTER}|${NAME_PUNCTUATION.source})+`, "gu");

/** How well a place matches a term. A partial fit is a longer word, or a name's words alone. */
export const Fit = { NONE: 0, CORRECTED: 1, PARTIAL: 2, WHOLE: 3 };

/**
 * What was typed between two spaces.
 * @typedef {object} Term
 * @property {string[]} words folded; they must stand next to each other
 * @property {boolean} endsInPrefix its last word also matches longer ones
 * @property {boolean} hasForms it is one plain word, whose other forms match too
 * @property {string} [name] what it spells if its punctuation matters, as in `--force`
 * @property {string[]} corrections what the reader may have meant
 */

/** @typedef {{start: number, end: number, fit: number}} Found */

/** @typedef {(folded: string) => Generator<Found>} Finder */

/**
 * Words hold only letters and digits, so nothing that was typed can act as syntax.
 * @param {string} typed
 * @param {string} mode
 */
export function parseTerms(typed, mode) {
  const parts = mode === "exact" ? [typed] : typed.split(/\s+/);
  const all = parts.map(exactTerm).filter((term) => term.words.length > 0);
  const terms = all.slice(0, MAX_TERMS);
  for (const term of terms) {
    term.hasForms = mode !== "exact" && term.words.length === 1 && !term.name;
  }
  const last = terms.at(-1);
  if (last) last.endsInPrefix = !/^[ -~]$/.test(last.words.at(-1) ?? "");
  return terms;
}

/**
 * The term that matches these very words, in a row.
 * @param {string} typed
 * @returns {Term}
 */
export function exactTerm(typed) {
  const folded = fold(typed.normalize());
  const words = wordsOf(folded);
  const name = namesIn(folded).find((candidate) => wordsOf(candidate).join() === words.join());
  return { words, endsInPrefix: false, hasForms: false, name, corrections: [] };
}

/**
 * Folding keeps a text's length, so it has left each `ß` as it was.
 * @param {string} folded
 */
export function wordsOf(folded) {
  return [...(folded.replaceAll("ß", "ss").match(WORD) ?? [])];
}

/**
 * One with dots is followed by the names between its dots.
 * @param {string} folded
 */
function namesIn(folded) {
  // A full stop or a dash after a word belongs to the sentence.
  const runs = Array.from(folded.matchAll(NAME_RUN), ([run]) => run.replace(/(?<![.-])[.-]+$/, ""));
  const candidates = runs.flatMap((run) => [run, ...run.split(".")]);
  return candidates.filter((name) => NAME_PUNCTUATION.test(name) && wordsOf(name).length > 0);
}

/**
 * @param {Term} term
 * @returns {Finder}
 */
export function finderOf(term) {
  const pattern = new RegExp(term.hasForms ? formsSource(term) : phraseSource(term), "gu");
  /** @type {Map<string, number>} */
  const knownFits = new Map();
  return function* (folded) {
    for (const { 0: matched, index: start } of folded.matchAll(pattern)) {
      const fit = knownFits.get(matched) ?? fitOf(term, matched);
      knownFits.set(matched, fit);
      if (fit === Fit.NONE) continue;
      const found = { start, end: start + matched.length, fit };
      yield term.name ? asName(folded, found, term.name) : found;
    }
  };
}

/**
 * The pattern for a word's start. With the letters ahead of the look-behind, the engine can skip
 * straight to them.
 * @param {string} letters
 */
function startSource(letters) {
  const source = letters.replaceAll("ss", "(?:ss|ß)");
  return UNSPACED_WORD.test(letters) ? source : `${source}(?<!${LETTER}${source})`;
}

/**
 * It also matches other words that begin alike.
 * @param {Term} term
 */
function formsSource({ words, corrections }) {
  if (UNSPACED_WORD.test(words[0])) return words[0];
  const starts = [...words, ...corrections].map((word) => startSource(sharedStart(stem(word))));
  return `(?:${starts.join("|")})${LETTER}*`;
}

/** @param {Term} term */
function phraseSource({ words, endsInPrefix }) {
  const sources = words.map((word, index) => {
    if (UNSPACED_WORD.test(word)) return word;
    const isPrefix = endsInPrefix && index === words.length - 1;
    return startSource(word) + (isPrefix ? `${LETTER}*` : `(?!${LETTER})`);
  });
  return sources.join(BETWEEN_WORDS);
}

/**
 * @param {Term} term
 * @param {string} matched
 */
function fitOf({ words, endsInPrefix, hasForms, corrections }, matched) {
  const typed = words[words.length - 1];
  const word = wordsOf(matched).at(-1) ?? "";
  if (word === typed || (hasForms && stem(word) === stem(typed))) return Fit.WHOLE;
  if (endsInPrefix && word.startsWith(typed)) return Fit.PARTIAL;
  return corrections.map(stem).includes(stem(word)) ? Fit.CORRECTED : Fit.NONE;
}

/**
 * Widens the place of a name's words to its punctuation, if the text spells the name there.
 * @param {string} folded
 * @param {Found} found
 * @param {string} name
 * @returns {Found}
 */
function asName(folded, found, name) {
  const around = folded.slice(
    Math.max(0, found.start - MAX_NAME_MARGIN),
    found.end + MAX_NAME_MARGIN,
  );
  const start = found.start - name.search(WORD);
  const isSpelled = folded.startsWith(name, start) && namesIn(around).includes(name);
  if (!isSpelled) return { ...found, fit: Fit.PARTIAL };
  return { start, end: start + name.length, fit: Fit.WHOLE };
}

/**
 * @param {Finder} finder
 * @param {string} folded
 */
export function bestFit(finder, folded) {
  let best = Fit.NONE;
  for (const { fit } of finder(folded)) {
    best = Math.max(best, fit);
    if (best === Fit.WHOLE) break;
  }
  return best;
}
