// What a feed means for the records and the cache, worked out as data before anything is changed.

const DEFAULT_BUDGET = 50e6;

/** @typedef {{budget: number, everything: boolean}} Allowance */

/** @returns {Promise<Allowance>} */
async function readAllowance() {
  const settings = await readRecords(BUDGET, EVERYTHING);
  const [budget = DEFAULT_BUDGET, everything = false] = settings.map((record) => record?.value);
  return { budget: everything ? Infinity : navigator.connection?.saveData ? 0 : budget, everything };
}

/**
 * The records as they are to be. Mend 2: after a full feed, every file that it does not list is stale.
 * @param {Records} before
 * @param {Feed} feed
 */
function recordsAfter(before, feed) {
  /** @type {Records} */
  const after = new Map(feed.full ? [] : before);
  for (const record of feed.records) {
    if (record.status === "deleted") after.delete(record.path);
    else after.set(record.path, record);
  }
  const named = new Set(filesOf(after).map((file) => `${CONTROL}commit/${file.commit}`));
  for (const { path, category } of after.values()) if (category === "$commit" && !named.has(path)) after.delete(path);
  return after;
}

/**
 * @param {Records} before
 * @param {Records} after
 */
function compareFiles(before, after) {
  const differing = filesOf(after).filter((file) => before.get(file.path)?.hash !== file.hash);
  return {
    added: differing.filter((file) => !before.has(file.path)),
    changed: differing.filter((file) => before.has(file.path)),
    deleted: filesOf(before).filter((file) => !after.has(file.path)),
  };
}

/**
 * The files that can be read offline now, and could not be if the records changed before their new bytes came.
 * @param {Records} before
 * @param {DbRecord[]} files
 * @param {Set<string>} held
 */
function replacements(before, files, held) {
  return files.filter((file) => {
    const old = before.get(file.path);
    return old && held.has(keyOf(old)) && !held.has(keyOf(file));
  });
}

/**
 * Mend 5: what to download follows from hashes alone. Under a budget, what the reader already had comes first, then
 * what every page needs, then pages, then the rest; and small before large.
 * @param {Records} before
 * @param {Records} after
 * @param {Set<string>} held
 * @param {Allowance} allowance
 */
function planDownloads(before, after, held, { budget, everything }) {
  const files = filesOf(after).filter((file) => {
    const fileset = filesetOf(file, after);
    return mayKeep(file, fileset) && (everything || fileset?.cache !== "lazy");
  });
  const replacing = new Set(replacements(before, files, held));
  /** @param {DbRecord} file */
  const rank = (file) => {
    if (held.has(keyOf(file))) return 0;
    if (replacing.has(file)) return 1;
    if (file.category === "app" || /^index\.html$|\.(css|m?js|woff2)$/i.test(file.path)) return 2;
    return /\.html?$/i.test(file.path) ? 3 : 4;
  };
  const ranked = files.map((file) => ({ file, key: keyOf(file), order: rank(file) }));
  ranked.sort((a, b) => a.order - b.order || a.file.size - b.file.size);

  const counted = new Set();
  const downloads = [];
  let room = budget;
  for (const { file, key } of ranked) {
    if (counted.has(key) || (file.size > room && !held.has(key))) continue;
    counted.add(key);
    room -= file.size;
    if (!held.has(key)) downloads.push(file);
  }
  return downloads;
}
