// Forgives one typo in a word, by the rules of src/search/typos.rs.

import { exactTerm, finderOf, LETTER } from "./terms.js";
import { fold, readSections, wholeText } from "./text.js";

/** @import { Searched } from "./corpus.js" */
/** @import { Term } from "./terms.js" */

/** So many words of one search are checked for typos. */
const MAX_CORRECTED_TERMS = 3;
const CORRECTABLE_WORD = /^\P{N}{4,32}$/u;

/** A word of this length is corrected even if a few pages have it, since writers make typos too. */
const MIN_LETTERS_IF_FOUND = 7;

/** A word that so many files have is spelled right. */
const COMMON_FILE_COUNT = 3;

/**
 * Gives corrections to the terms that need them.
 * @param {Term[]} terms
 * @param {Searched[]} corpus
 * @param {string} view
 */
export async function addCorrections(terms, corpus, view) {
  let correctedTerms = 0;
  for (const term of terms) {
    const [word] = term.words;
    if (correctedTerms === MAX_CORRECTED_TERMS) return;
    if (!term.hasForms || !CORRECTABLE_WORD.test(word)) continue;
    const count = await countFiles(term, corpus, view);
    if (count === COMMON_FILE_COUNT || (count > 0 && word.length < MIN_LETTERS_IF_FOUND)) continue;

    correctedTerms++;
    const filesNeeded = count === 0 ? 1 : COMMON_FILE_COUNT;
    for (const suggestion of nearWords(word, corpus)) {
      const files = await countFiles(exactTerm(suggestion), corpus, view);
      if (files >= filesNeeded) term.corrections.push(suggestion);
    }
  }
}

/**
 * How many files have the term in this version, up to `COMMON_FILE_COUNT`.
 * @param {Term} term
 * @param {Searched[]} corpus
 * @param {string} view
 */
async function countFiles(term, corpus, view) {
  const finder = finderOf(term);
  const isIn = (/** @type {string} */ folded) => !finder(folded).next().done;
  let count = 0;
  for (const { file, title, text } of corpus) {
    if (isIn(title)) {
      count++;
    } else if (isIn(text)) {
      const sections = view ? await readSections(file, view) : undefined;
      if (!sections || isIn(fold(wholeText(sections)))) count++;
    }
    if (count === COMMON_FILE_COUNT) break;
  }
  return count;
}

/**
 * The words of the corpus that are one typo away.
 * @param {string} word
 * @param {Searched[]} corpus
 */
function nearWords(word, corpus) {
  const letters = [...word];
  const guesses = [`${word}\\p{L}`];
  for (const [position, letter] of letters.entries()) {
    const head = letters.slice(0, position).join("");
    const [next = "", ...rest] = letters.slice(position + 1);
    const tail = rest.join("");
    guesses.push(`${head}\\p{L}?${next}${tail}`);
    guesses.push(`${head}\\p{L}${letter}${next}${tail}`);
    guesses.push(`${head}${next}${letter}${tail}`);
  }
  const pattern = new RegExp(`(?<!${LETTER})(?:${guesses.join("|")})(?!${LETTER})`, "gu");

  /** @type {Set<string>} */
  const words = new Set();
  for (const { title, text } of corpus) {
    for (const [near] of [...title.matchAll(pattern), ...text.matchAll(pattern)]) words.add(near);
  }
  words.delete(word);
  return words;
}
