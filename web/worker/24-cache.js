// The file cache. Bytes are kept under their hash, so new ones can be put beside the old until the records change,
// a renamed file is already there, and whatever no record names can be swept without a journal.

const BLOBS = `${ORIGIN}${CONTROL}blob/`;
const SETTLED = `${ORIGIN}${CONTROL}settled`;
const PAGE_SCRIPT = `${ORIGIN}locomote.js`;

// The browser can only hash what is in memory as a whole.
const LARGEST_FILE = 256 * 2 ** 20;

/**
 * Chromium cannot list a cache of much over 10,000 entries, so bytes are spread over 16, by their hash.
 * @param {string} key
 */
function cacheNameOf(key) {
  return key.startsWith(BLOBS) ? `${NAME} ${key[BLOBS.length]}` : NAME;
}

/**
 * The cache is opened for each use: a handle would go on writing to one that has been deleted.
 * @param {string} key
 * @param {Response} [response] none, to delete the entry
 */
async function writeCached(key, response) {
  const cache = await caches.open(cacheNameOf(key));
  await (response ? cache.put(key, response) : cache.delete(key));
}

/**
 * The extension is part of the key because it decides the media type.
 * @param {DbRecord} file
 */
function keyOf(file) {
  return BLOBS + file.hash + encodeURIComponent(/\.[^./]*$/.exec(file.path)?.[0].toLowerCase() ?? "");
}

/**
 * @param {DbRecord} file
 * @param {DbRecord | undefined} fileset
 */
function mayKeep(file, fileset) {
  return fileset !== undefined && fileset.cache !== "none" && file.size <= LARGEST_FILE;
}

/** @param {string} key */
function readCached(key) {
  return caches.match(key, { cacheName: cacheNameOf(key) }).catch(ignore);
}

async function heldKeys() {
  const names = (await caches.keys()).filter((name) => name.startsWith(`${NAME} `));
  const requests = await Promise.all(names.map(async (name) => (await caches.open(name)).keys()));
  return new Set(requests.flat().map((request) => request.url));
}

/**
 * The headers of a `?v=` answer, made fit for the file's plain address. A proxy's own, such as a CSP, stay.
 * @param {Response} response
 * @param {number} size
 */
function plainHeaders(response, size) {
  const headers = new Headers(response.headers);
  for (const name of ["Content-Encoding", "ETag", "Vary"]) headers.delete(name);
  headers.set("Content-Length", String(size));
  headers.set("Cache-Control", "no-cache");
  return headers;
}

/**
 * Mend 4: nothing is kept under a hash that it does not have.
 * @param {DbRecord} file
 * @param {Response} response
 */
async function keep(file, response) {
  const bytes = await response.arrayBuffer().catch(unreachable);
  const object = await new Blob([`blob ${bytes.byteLength}\0`, bytes]).arrayBuffer();
  const digest = await crypto.subtle.digest(file.hash.length === 40 ? "SHA-1" : "SHA-256", object);
  const hash = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
  if (hash !== file.hash) throw new Failure(MOVED_ON, `${file.path} has another hash`);
  await writeCached(keyOf(file), new Response(bytes, { headers: plainHeaders(response, file.size) }));
}

/**
 * Deletes the bytes that none of these sets of records has a use for.
 * @param {Records[]} users
 */
async function sweep(...users) {
  const unused = await heldKeys();
  for (const records of users) {
    for (const file of filesOf(records)) if (mayKeep(file, filesetOf(file, records))) unused.delete(keyOf(file));
  }
  await Promise.all([...unused].map((key) => writeCached(key)));
  texts.clear();
}

/**
 * Whether all that is to be fetched ahead of time for this position is there. The note lies in Cache Storage, so
 * that it is evicted with what it speaks of.
 * @param {Position} position
 */
async function isSettled(position) {
  return (await (await readCached(SETTLED))?.text()) === settledNote(position, await readAllowance());
}

/**
 * @param {Position} position
 * @param {Allowance} allowance
 */
function settledNote({ commit, fingerprint }, { budget, everything }) {
  return [commit, fingerprint, budget, everything].join();
}

/** Pages need their script offline, and the server's own copy is in no feed. */
async function keepPageScript() {
  const response = await fetch(PAGE_SCRIPT, { cache: "no-cache", signal: AbortSignal.timeout(ANSWER_TIMEOUT) });
  if (response.ok && /javascript/.test(response.headers.get("Content-Type") ?? "")) {
    await writeCached(PAGE_SCRIPT, response);
  }
}
