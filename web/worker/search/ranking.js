// Which files match a search, and in what order. The figures are those of src/search/weights.rs and
// ranking.rs, which give the reasons.

import { compareText } from "./order.js";
import { bestFit, exactTerm, finderOf, Fit, wordsOf } from "./terms.js";

/** @import { Searched } from "./corpus.js" */
/** @import { Finder, Term } from "./terms.js" */

const MAX_TEXT_WEIGHT = 20;
const HEADING_WEIGHT = 30;
const TITLE_WEIGHT = 60;
const AS_TYPED_WEIGHT = 8;
const USUAL_TEXT_LENGTH = 4000;

/** More mentions than this add next to nothing, and take time to count. */
const MAX_MENTIONS = 100;

/**
 * How well a file matches. The fields after the first are in the order of their importance.
 * @typedef {object} Merit
 * @property {Searched} searched
 * @property {number} spelledRight how many terms it has without a correction
 * @property {number} names two for each name that it has, and one if it has a name that begins so
 * @property {number} score
 */

/**
 * The files that match, the best first.
 * @param {Searched[]} corpus
 * @param {Term[]} terms
 * @param {boolean} needsAll
 */
export function rankFiles(corpus, terms, needsAll) {
  const merits = corpus.map((searched) => ({ searched, spelledRight: 0, names: 0, score: 0 }));
  let hits = merits;
  let totalRarity = 0;
  for (const term of terms) {
    const { matching, rarity } = addTerm(merits, term);
    totalRarity += rarity;
    if (needsAll) hits = hits.filter((merit) => matching.has(merit));
  }
  hits = hits.filter((merit) => merit.score > 0);

  const words = terms.flatMap((term) => term.words);
  const asTyped = finderOf(exactTerm(words.join(" ")));
  for (const hit of hits) {
    const { title, text } = hit.searched;
    if (bestFit(asTyped, title) || bestFit(asTyped, text)) {
      hit.score += AS_TYPED_WEIGHT * totalRarity;
    }
  }
  return hits.sort(bestFirst).map((hit) => hit.searched.file);
}

/**
 * Adds to each file's merit what one term gives it.
 * @param {Merit[]} merits
 * @param {Term} term
 */
function addTerm(merits, term) {
  const finder = finderOf(term);
  /** @type {Map<Merit, number>} */
  const matching = new Map();
  for (const merit of merits) {
    const { title, text } = merit.searched;
    const fit = Math.max(bestFit(finder, title), bestFit(finder, text));
    if (fit === Fit.NONE) continue;
    matching.set(merit, weightOf(finder, merit.searched, fit));
    if (fit !== Fit.CORRECTED) merit.spelledRight++;
    if (!term.name) continue;
    const hasLonger = term.endsInPrefix && `${title} ${text}`.includes(term.name);
    merit.names += fit === Fit.WHOLE ? 2 : Number(hasLonger);
  }

  const rarity = Math.log1p((merits.length - matching.size + 0.5) / (matching.size + 0.5));
  for (const [merit, weight] of matching) merit.score += weight * rarity;
  return { matching, rarity };
}

/**
 * @param {Finder} finder
 * @param {Searched} searched
 * @param {number} fit the best that the file has; only such places count
 */
function weightOf(finder, { title, headings, text }, fit) {
  let place = 0;
  if (bestFit(finder, title) === fit) {
    place = TITLE_WEIGHT + Math.floor(TITLE_WEIGHT / wordsOf(title).length);
  } else if (bestFit(finder, headings) === fit) {
    place = HEADING_WEIGHT;
  }
  if (fit === Fit.PARTIAL) return Math.max(place / 2, 1);

  let count = 0;
  for (const found of finder(text)) {
    if (found.fit === fit) count++;
    if (count === MAX_MENTIONS) break;
  }
  const share = count / (count + 1 + text.length / USUAL_TEXT_LENGTH);
  return place + Math.ceil(share * MAX_TEXT_WEIGHT);
}

/**
 * @param {Merit} a
 * @param {Merit} b
 */
function bestFirst(a, b) {
  const [pathOfA, pathOfB] = [a.searched.file.path, b.searched.file.path];
  const byMerit = b.spelledRight - a.spelledRight || b.names - a.names || b.score - a.score;
  return byMerit || pathOfA.length - pathOfB.length || compareText(pathOfA, pathOfB);
}
