// English word forms: the Porter2 algorithm, giving the stems that the server's stemmer gives.
// tests/search.test.js compares the two.

const MAX_STEMMED_LENGTH = 64;

/** Words that the rules would get wrong. */
const EXCEPTIONS = new Map([
  ...pairs("skis:ski skies:sky idly:idl gently:gentl ugly:ugli early:earli only:onli singly:singl"),
  ...pairs("sky:sky news:news howe:howe atlas:atlas cosmos:cosmos bias:bias andes:andes"),
]);

/** Endings made of two, and the one that stands for them. */
const DOUBLE_ENDINGS = new Map([
  ...pairs("tional:tion enci:ence anci:ance abli:able entli:ent izer:ize ization:ize ational:ate"),
  ...pairs("ation:ate ator:ate alism:al aliti:al alli:al fulness:ful fulli:ful ousli:ous"),
  ...pairs("ousness:ous iveness:ive iviti:ive biliti:ble bli:ble ogist:og ogi:og lessli:less li:"),
]);

const DERIVED_ENDINGS = new Map(
  pairs("tional:tion ational:ate alize:al icate:ic iciti:ic ical:ic ful: ness: ative:"),
);

const LAST_ENDINGS =
  "al ance ence er ic able ible ant ement ment ent ism ate iti ous ive ize ion".split(" ");

/** A `Y` is a `y` that acts as a consonant. */
const ENDS_IN_SHORT_SYLLABLE = /([^aeiouy][aeiouy][^aeiouywxY]|^[aeiouy][^aeiouy]|past)$/;
const UP_TO_FIRST_REGION =
  /^(arsen|commun|emerg|gener|inter|later|organ|past|univers|.*?[aeiouy][^aeiouy])/;
const UP_TO_NEXT_REGION = /^.*?[aeiouy][^aeiouy]/;

/**
 * The offsets from which endings may be taken off. Most must lie after the first syllable, and
 * some after the second.
 * @typedef {{first: number, second: number}} Regions
 */

/**
 * @param {string} list
 * @returns {[string, string][]}
 */
function pairs(list) {
  return list.split(" ").map((pair) => {
    const [key, value] = pair.split(":");
    return [key, value];
  });
}

/** @param {string} folded one word */
export function stem(folded) {
  const hasNoForms = folded.length < 3 || folded.length > MAX_STEMMED_LENGTH || /\d/.test(folded);
  if (hasNoForms) return folded;
  const exception = EXCEPTIONS.get(folded);
  if (exception) return exception;

  let word = folded.replace(/^y/, "Y").replace(/([aeiouy])y/g, "$1Y");
  const regions = regionsOf(word);
  word = withoutPlural(word);
  word = withoutTense(word, regions);
  word = word.replace(/(?<=.[^aeiouy])[yY]$/, "i");
  word = withSingleEnding(word, regions);
  word = withoutDerivedEnding(word, regions);
  word = withoutLastEnding(word, regions);
  word = withoutSilentLetter(word, regions);
  return word.toLowerCase();
}

/**
 * What all words with this stem begin with. Only a few endings of a stem can be other than the
 * word's own, as in "die" for "dying".
 * @param {string} wordStem
 */
export function sharedStart(wordStem) {
  return wordStem.replace(/(?<=.)(ie|[eily])$/, "");
}

/**
 * @param {string} word
 * @returns {Regions}
 */
function regionsOf(word) {
  const first = UP_TO_FIRST_REGION.exec(word)?.[0].length ?? word.length;
  const rest = word.slice(first);
  return { first, second: first + (UP_TO_NEXT_REGION.exec(rest)?.[0].length ?? rest.length) };
}

/**
 * Splits a word before the longest of these endings. The ending is empty if it has none of them.
 * @param {string} word
 * @param {Iterable<string>} endings
 */
function splitEnding(word, endings) {
  let ending = "";
  for (const candidate of endings) {
    if (candidate.length > ending.length && word.endsWith(candidate)) ending = candidate;
  }
  return { base: word.slice(0, word.length - ending.length), ending };
}

/** @param {string} word */
function withoutPlural(word) {
  const { base, ending } = splitEnding(word, ["sses", "ied", "ies", "ss", "us", "s"]);
  if (ending === "sses") return `${base}ss`;
  if (ending === "ied" || ending === "ies") return base.length > 1 ? `${base}i` : `${base}ie`;
  return ending === "s" && /[aeiouy]./.test(base) ? base : word;
}

/**
 * @param {string} word
 * @param {Regions} regions
 */
function withoutTense(word, { first }) {
  const { base, ending } = splitEnding(word, ["eed", "eedly", "ed", "edly", "ing", "ingly"]);
  if (ending.startsWith("eed")) {
    return base.length >= first && !/^(succ|proc|exc)$/.test(base) ? `${base}ee` : word;
  }
  if (ending === "ing" && /^[^aeiouy]y$/.test(base)) return `${base[0]}ie`;
  if (ending === "ing" && /^(even|cann|inn|earr|herr|out)$/.test(base)) return word;
  if (!ending || !/[aeiouy]/.test(base)) return word;

  if (/(at|bl|iz)$/.test(base)) return `${base}e`;
  if (/([bdfgmnprt])\1$/.test(base)) return /^[aeo]..$/.test(base) ? base : base.slice(0, -1);
  return base.length === first && ENDS_IN_SHORT_SYLLABLE.test(base) ? `${base}e` : base;
}

/**
 * @param {string} word
 * @param {Regions} regions
 */
function withSingleEnding(word, { first }) {
  const { base, ending } = splitEnding(word, DOUBLE_ENDINGS.keys());
  if (!ending || base.length < first) return word;
  if (ending === "ogi" && !base.endsWith("l")) return word;
  if (ending === "li" && !/[cdeghkmnrt]$/.test(base)) return word;
  return base + DOUBLE_ENDINGS.get(ending);
}

/**
 * @param {string} word
 * @param {Regions} regions
 */
function withoutDerivedEnding(word, { first, second }) {
  const { base, ending } = splitEnding(word, DERIVED_ENDINGS.keys());
  const region = ending === "ative" ? second : first;
  return ending && base.length >= region ? base + DERIVED_ENDINGS.get(ending) : word;
}

/**
 * @param {string} word
 * @param {Regions} regions
 */
function withoutLastEnding(word, { second }) {
  const { base, ending } = splitEnding(word, LAST_ENDINGS);
  if (ending === "ion" && !/[st]$/.test(base)) return word;
  return base.length >= second ? base : word;
}

/**
 * @param {string} word
 * @param {Regions} regions
 */
function withoutSilentLetter(word, { first, second }) {
  const base = word.slice(0, -1);
  if (/(e|ll)$/.test(word) && base.length >= second) return base;
  const isSilent = word.endsWith("e") && base.length >= first && !ENDS_IN_SHORT_SYLLABLE.test(base);
  return isSilent ? base : word;
}
