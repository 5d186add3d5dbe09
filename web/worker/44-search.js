// search.api, over the titles in the file db and the text in the cache. There is no index to store or to revoke.

const TITLE_WEIGHT = 10;
const MOST_WORDS = 32;
const EXCERPT_BEFORE = 40;
const EXCERPT_LENGTH = 160;

// Chinese and Japanese have no spaces, so their words may begin and end anywhere.
const UNSPACED = "[\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}ー]";
const LETTER = `(?:(?!${UNSPACED})[\\p{L}\\p{N}\\p{M}])`;

/**
 * Text by version and cache key, so that only the first keystroke of a search reads the cache.
 * @type {Map<string, {text: string, folded: string}>}
 */
const texts = new Map();

/**
 * Drops case and accents, and keeps the length of composed text: a place in the result is that place in the source.
 * @param {string} text
 */
function fold(text) {
  return text.replace(/[A-Z]+|[^ -~]/gu, (letters) => {
    const plain = letters.normalize("NFD").replace(/[\u0300-\u036f]/g, "").normalize().toLowerCase();
    return plain.length === letters.length ? plain : letters;
  });
}

/**
 * @param {DbRecord} file
 * @param {string} view empty for all versions together
 */
async function textOfFile(file, view) {
  const key = `${view} ${keyOf(file)}`;
  const known = texts.get(key);
  if (known) return known;
  const response = await readCached(keyOf(file));
  const type = response?.headers.get("Content-Type") ?? "";
  if (!response || !/^text\/|json|xml/.test(type)) return undefined;
  const body = view && file.page?.address ? await inVersion(await response.blob(), view) : response;
  const source = new TextDecoder(/charset=([\w-]+)/.exec(type)?.[1]).decode(await body.arrayBuffer());
  const text = (/html/.test(type) ? textOfHtml(source) : source).replace(/\s+/g, " ").trim().normalize();
  const found = { text, folded: fold(text) };
  texts.set(key, found);
  return found;
}

/**
 * Words hold only letters and digits, so nothing that was typed can act as syntax.
 * @param {string} typed
 * @param {boolean} isPhrase
 */
function patternsFor(typed, isPhrase) {
  const words = fold(typed.normalize()).match(new RegExp(`${UNSPACED}+|${LETTER}+`, "gu")) ?? [];
  const sources = words.slice(0, MOST_WORDS).map((word, index, all) => {
    if (new RegExp(UNSPACED, "u").test(word)) return word;
    // With the word before the look-behind, the engine can skip ahead to it.
    return `${word}(?<!${LETTER}${word})${index === all.length - 1 ? "" : `(?!${LETTER})`}`;
  });
  const joined = isPhrase && sources.length > 0 ? [sources.join("[^\\p{L}\\p{N}]*")] : sources;
  return joined.map((source) => new RegExp(source, "gu"));
}

/**
 * @param {string} text
 * @param {number} at
 */
function excerptOf(text, at) {
  const start = Math.max(0, at - EXCERPT_BEFORE);
  const end = start + EXCERPT_LENGTH;
  let excerpt = text.slice(start, end);
  if (start > 0) excerpt = `…${excerpt.replace(/^\S{0,20} /, "")}`;
  if (end < text.length) excerpt = `${excerpt.replace(/ \S{0,20}$/, "")}…`;
  // A cut may have left half of a surrogate pair.
  return excerpt.replace(/\p{Cs}/gu, "");
}

/**
 * @param {URLSearchParams} params without empty values
 * @param {Records} records
 */
async function searchOffline(params, records) {
  const mode = choiceParam(params, "m", ["all", "any", "exact"]);
  const [offset, limit] = [numberParam(params, "offset", 0), Math.min(numberParam(params, "limit", 20), 100)];
  const patterns = patternsFor(params.get("s") ?? "", mode === "exact");
  if (patterns.length === 0) return [];
  const [prefix, view] = [params.get("p") ?? "", versionName(params.get("view"))];
  const files = filesOf(records)
    .filter((file) => filesetOf(file, records)?.searchable ?? file.category === "pages")
    .filter((file) => file.path.startsWith(prefix) && !file.page?.redirect)
    .filter((file) => !(monikersOf(records.get(MONIKERS)) && file.path.endsWith(".json")));

  const held = await heldKeys();
  const hits = [];
  for (const file of files) {
    const title = typeof file.page?.title === "string" ? file.page.title : "";
    const { text = "", folded = "" } = (held.has(keyOf(file)) && (await textOfFile(file, view))) || {};
    const foldedTitle = fold(title.normalize());
    const scores = patterns.map(
      (pattern) => (foldedTitle.match(pattern) ? TITLE_WEIGHT : 0) + Math.log1p(folded.match(pattern)?.length ?? 0),
    );
    if (!scores[mode === "any" ? "some" : "every"]((score) => score > 0)) continue;
    hits.push({ path: file.path, title, text, folded, score: scores.reduce((sum, score) => sum + score) });
  }
  hits.sort((a, b) => b.score - a.score || compareText(a.path, b.path));
  return hits.slice(offset, offset + limit).map(({ path, title, text, folded }) => {
    const at = patterns.map((pattern) => folded.search(pattern)).find((index) => index >= 0);
    return { path, title, excerpt: excerptOf(text, at ?? 0) };
  });
}
