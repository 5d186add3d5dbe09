// Forgives one typo in a word, by the rules of src/search/typos.rs.

import { sharedStart, stem } from "./stem.js";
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

/** Some guess at a shorter word often has, by chance, the stem of a word that was not meant. */
const WORD_WITH_GUESSED_FORMS = /^[a-z]{7,}$/;

/** Too many words begin with fewer letters to look through them for the forms of a guess. */
const MIN_SHARED_LETTERS = 4;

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
    /** @param {Set<string>} suggestions */
    const addThoseInCorpus = async (suggestions) => {
      for (const suggestion of suggestions) {
        const files = await countFiles(exactTerm(suggestion), corpus, view);
        if (files >= filesNeeded) term.corrections.push(suggestion);
      }
    };
    await addThoseInCorpus(nearWords(word, corpus));
    if (count === 0 && term.corrections.length === 0 && WORD_WITH_GUESSED_FORMS.test(word)) {
      await addThoseInCorpus(formsOfNearWords(word, corpus));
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
  const words = wordsMatching(pattern, corpus);
  words.delete(word);
  return words;
}

/**
 * The words of the corpus that are forms of a word one typo away, as "retry" is for "retreis".
 * @param {string} word
 * @param {Searched[]} corpus
 */
function formsOfNearWords(word, corpus) {
  const guessedStems = allOneTypoAway(word).map((guess) => stem(guess));
  const stems = new Set(
    guessedStems.filter((one) => sharedStart(one).length >= MIN_SHARED_LETTERS),
  );
  const starts = new Set([...stems].map((one) => one.slice(0, MIN_SHARED_LETTERS)));
  const pattern = new RegExp(`(?<!${LETTER})(?:${[...starts].join("|")})${LETTER}*`, "gu");
  const candidates = [...wordsMatching(pattern, corpus)];
  return new Set(candidates.filter((candidate) => stems.has(stem(candidate))));
}

/**
 * Every spelling that is one typo away, whether or not it is a word.
 * @param {string} word
 */
function allOneTypoAway(word) {
  const guesses = [];
  for (let position = 0; position <= word.length; position++) {
    const head = word.slice(0, position);
    const rest = word.slice(position);
    guesses.push(head + rest.slice(1));
    guesses.push(head + rest.charAt(1) + rest.charAt(0) + rest.slice(2));
    for (const letter of "abcdefghijklmnopqrstuvwxyz") {
      guesses.push(head + letter + rest, head + letter + rest.slice(1));
    }
  }
  return guesses;
}

/**
 * @param {RegExp} pattern
 * @param {Searched[]} corpus
 */
function wordsMatching(pattern, corpus) {
  /** @type {Set<string>} */
  const words = new Set();
  for (const { title, text } of corpus) {
    for (const [near] of [...title.matchAll(pattern), ...text.matchAll(pattern)]) words.add(near);
  }
  return words;
}
