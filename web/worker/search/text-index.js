// The search index: the folded text of each held, searchable file. Reading a cache entry costs far
// more than scanning its text, so the texts are stored together in a few gzipped shards.
//
// A shard has one line for each file: its cache key, a space, and its entry. That is its headings,
// `HEADINGS_END`, and its text. Earlier workers wrote the text alone. Each reads the other's
// entries, and so also removes them when their files go.

import { hasCode, ignore } from "../failure.js";
import { digest } from "../hash.js";
import { NAME } from "../scope.js";
import { BLOBS, deleteCached, keyOf, readCached, writeCached } from "../storage/cache.js";
import { writeSetting } from "../storage/filedb.js";
import { fold, readSections, sectionsOf, wholeText } from "./text.js";

/** The number of the format is part of the keys, so a later format can lie beside this one. */
const SHARDS = `${BLOBS}text/1/`;
const SHARD_COUNT = 32;
const SHARD_NUMBERS = Array.from({ length: SHARD_COUNT }, (_, number) => number);

/** A digest of a shard's cache keys. It tells whether the shard is current without unpacking it. */
const KEYS_HEADER = "Branchline-Keys";

const HEADINGS_END = "\u0001";

/** @typedef {Map<string, string>} Texts entries by cache key */

/**
 * The texts of files that were just downloaded, which saves reading them back.
 * @type {Texts}
 */
const downloadedTexts = new Map();

/**
 * The shards that searches have read, by number, so that only the first keystroke waits for them.
 * @type {Map<number, Texts>}
 */
const loadedShards = new Map();

/** @param {Section[]} sections */
export function entryOf(sections) {
  const headings = sections.map((section) => section.heading);
  return fold(headings.join(" ") + HEADINGS_END + wholeText(sections));
}

/** @param {string} entry */
export function partsOfEntry(entry) {
  const end = entry.indexOf(HEADINGS_END);
  return { headings: entry.slice(0, Math.max(end, 0)), text: entry.slice(end + 1) };
}

/**
 * @param {DbRecord} file
 * @param {Content} content
 */
export function noteDownloadedText(file, content) {
  downloadedTexts.set(keyOf(file), entryOf(sectionsOf(content)));
}

/** @returns {Promise<Texts>} */
export function readIndex() {
  return withIndexLock(async () => {
    const shards = await Promise.all(
      SHARD_NUMBERS.map(async (number) => {
        const texts = loadedShards.get(number) ?? (await readShard(number));
        loadedShards.set(number, texts);
        return [...texts];
      }),
    );
    return new Map(shards.flat());
  });
}

/**
 * Removes the text of all other files.
 * @param {DbRecord[]} files
 */
export function keepOnlyInIndex(files) {
  const keys = new Set(files.map(keyOf));
  deleteOthers(downloadedTexts, keys);
  return forEachOutdatedShard(files, async (number) => {
    const texts = await readShard(number);
    const sizeBefore = texts.size;
    deleteOthers(texts, keys);
    if (texts.size < sizeBefore) await writeShard(number, texts);
  });
}

/**
 * Makes the index that of exactly these held files.
 * @param {DbRecord[]} files
 */
export async function updateIndex(files) {
  const keys = new Set(files.map(keyOf));
  await forEachOutdatedShard(files, async (number, shardFiles) => {
    const texts = await readShard(number);
    deleteOthers(texts, keys);
    await Promise.all(shardFiles.map((file) => addText(texts, file)));
    await writeShard(number, texts);
  });
  downloadedTexts.clear();
}

/** @param {DbRecord} file */
export function addToIndex(file) {
  return withIndexLock(async () => {
    const number = shardOf(file);
    const texts = await readShard(number);
    await addText(texts, file);
    await writeShard(number, texts);
  });
}

/**
 * @template T
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
async function withIndexLock(work) {
  return navigator.locks.request(`${NAME} index`, work);
}

/** @param {DbRecord} file */
function shardOf(file) {
  return parseInt(file.hash.slice(0, 2), 16) % SHARD_COUNT;
}

/**
 * Visits each shard that does not hold exactly its share of `files`.
 * @param {DbRecord[]} files
 * @param {(number: number, shardFiles: DbRecord[]) => Promise<void>} visit
 */
function forEachOutdatedShard(files, visit) {
  return withIndexLock(async () => {
    const shards = await Promise.all(SHARD_NUMBERS.map((number) => readCached(SHARDS + number)));
    for (const [number, shard] of shards.entries()) {
      const shardFiles = files.filter((file) => shardOf(file) === number);
      if (!shard) loadedShards.delete(number);
      if (!shard && shardFiles.length === 0) continue;
      const wanted = await digestOfKeys(shardFiles.map((file) => keyOf(file) + HEADINGS_END));
      if (shard?.headers.get(KEYS_HEADER) !== wanted) await visit(number, shardFiles);
    }
  });
}

/** @param {Iterable<string>} keys */
function digestOfKeys(keys) {
  const sorted = [...new Set(keys)].sort();
  return digest("SHA-256", new TextEncoder().encode(sorted.join(" ")));
}

/**
 * @param {Texts} texts
 * @param {Set<string>} keys
 */
function deleteOthers(texts, keys) {
  for (const key of texts.keys()) {
    if (!keys.has(key)) texts.delete(key);
  }
}

/**
 * @param {Texts} texts
 * @param {DbRecord} file
 */
async function addText(texts, file) {
  const key = keyOf(file);
  if (texts.get(key)?.includes(HEADINGS_END)) return;
  const downloaded = downloadedTexts.get(key);
  if (downloaded !== undefined) {
    texts.set(key, downloaded);
    return;
  }
  const sections = await readSections(file);
  if (sections) texts.set(key, entryOf(sections));
}

/**
 * @param {number} number
 * @returns {Promise<Texts>}
 */
async function readShard(number) {
  const texts = new Map();
  const shard = await readCached(SHARDS + number);
  if (!shard?.body) return texts;
  const unpacked = new Response(shard.body.pipeThrough(new DecompressionStream("gzip")));
  for (const line of (await unpacked.text()).split("\n")) {
    const space = line.indexOf(" ");
    texts.set(line.slice(0, space), line.slice(space + 1));
  }
  return texts;
}

/**
 * @param {number} number
 * @param {Texts} texts
 */
async function writeShard(number, texts) {
  // The old shard goes first: it may hold revoked text, and the new one may not fit.
  loadedShards.delete(number);
  await deleteCached(SHARDS + number);
  if (texts.size === 0) return;

  const lines = Array.from(texts, ([key, text]) => `${key} ${text}`);
  const packed = new Blob([lines.join("\n")]).stream().pipeThrough(new CompressionStream("gzip"));
  const body = await new Response(packed).arrayBuffer();
  // A shard with an entry of the earlier kind must count as outdated.
  const keys = Array.from(texts, ([key, entry]) =>
    entry.includes(HEADINGS_END) ? key + HEADINGS_END : key,
  );
  const headers = { [KEYS_HEADER]: await digestOfKeys(keys) };
  try {
    await writeCached(SHARDS + number, new Response(body, { headers }));
  } catch (error) {
    // Where storage is full, search reads the files that the index lacks.
    if (!hasCode(error, "quota")) throw error;
    await writeSetting("storageIsFull", true).catch(ignore);
  }
}
