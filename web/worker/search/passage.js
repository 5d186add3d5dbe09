// The part of a file that a hit shows, by the rules of src/search/passage.rs.

import { bestFit, Fit } from "./terms.js";
import { fold, wholeText } from "./text.js";

/** @import { Finder } from "./terms.js" */

const EXCERPT_LENGTH = 220;
const EXCERPT_LEAD = 60;

/** The best place for an excerpt is looked for among so many. */
const MAX_PLACES = 200;

const HEADING_FACTOR = 3;

/**
 * The fields of a hit that say where the words are.
 * @param {Finder[]} finders one for each term
 * @param {string} title
 * @param {Section[]} sections
 */
export function choosePassage(finders, title, sections) {
  const inTitle = finders.map((finder) => bestFit(finder, fold(title)));
  const section = inTitle.includes(Fit.NONE) ? bestSection(finders, sections, inTitle) : undefined;
  const excerpt = excerptOf(finders, section?.text ?? wholeText(sections));
  const heading = section?.heading.slice(0, EXCERPT_LENGTH) ?? "";
  const words = [title, heading, excerpt].flatMap((shown) =>
    placesIn(finders, shown).map(({ start, end }) => shown.slice(start, end)),
  );
  return {
    excerpt,
    section: heading || undefined,
    anchor: section?.anchor || undefined,
    words: [...new Set(words)],
  };
}

/** @param {number} fit */
function points(fit) {
  if (fit === Fit.NONE) return 0;
  return fit === Fit.WHOLE ? 4 : 1;
}

/**
 * The first of the sections that have the most of the terms; nothing for the top of the page.
 * @param {Finder[]} finders
 * @param {Section[]} sections
 * @param {number[]} inTitle each term's fit there
 */
function bestSection(finders, sections, inTitle) {
  let best = sections[0];
  let bestScore = 0;
  for (const section of sections) {
    const heading = fold(section.heading);
    const text = fold(section.text);
    let score = 0;
    for (const [term, finder] of finders.entries()) {
      const inHeading = points(bestFit(finder, heading)) * HEADING_FACTOR;
      // What the title says holds for every section, so the other terms decide.
      const factor = inTitle[term] === Fit.NONE ? 4 : 1;
      score += Math.max(inHeading, points(bestFit(finder, text))) * factor;
    }
    if (score > bestScore) {
      best = section;
      bestScore = score;
    }
  }
  return best === sections[0] ? undefined : best;
}

/**
 * The first places of all terms, in order.
 * @param {Finder[]} finders
 * @param {string} text
 */
function placesIn(finders, text) {
  const folded = fold(text);
  const places = finders.flatMap((finder, term) =>
    Array.from(finder(folded), (found) => ({ ...found, term })),
  );
  return places.sort((a, b) => a.start - b.start).slice(0, MAX_PLACES);
}

/**
 * The offset from which most terms stand together, or else the start.
 * @param {Finder[]} finders
 * @param {string} text
 */
function densestPlace(finders, text) {
  const places = placesIn(finders, text);
  let best = 0;
  let bestScore = 0;
  for (const [index, { start }] of places.entries()) {
    const termPoints = finders.map(() => 0);
    for (const { end, term, fit } of places.slice(index)) {
      if (end > start + EXCERPT_LENGTH - EXCERPT_LEAD) break;
      termPoints[term] = Math.max(termPoints[term], points(fit));
    }
    const score = termPoints.reduce((sum, more) => sum + more);
    if (score > bestScore) {
      best = start;
      bestScore = score;
    }
  }
  return best;
}

/**
 * @param {Finder[]} finders
 * @param {string} text
 */
function excerptOf(finders, text) {
  const start = Math.max(0, densestPlace(finders, text) - EXCERPT_LEAD);
  const end = start + EXCERPT_LENGTH;
  let excerpt = text.slice(start, end);
  if (start > 0) excerpt = `…${excerpt.replace(/^\S{0,20} /, "")}`;
  if (end < text.length) excerpt = `${excerpt.replace(/ \S{0,20}$/, "")}…`;
  // A cut may have left half of a surrogate pair.
  return excerpt.replace(/\p{Cs}/gu, "");
}
