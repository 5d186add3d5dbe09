// Changes to the records, and telling the pages of them. All of it runs under the refresh lock.

/**
 * For a page that was served just before it, and was not yet listening.
 * @type {Update | undefined}
 */
let lastUpdate;

/**
 * @param {Records} before
 * @param {DbRecord[]} changed
 * @param {DbRecord[]} deleted
 * @param {boolean} viewChanged
 */
function announce(before, changed, deleted, viewChanged) {
  // The first refresh brings nothing that is new to the reader.
  if (!before.has(LATEST) || changed.length + deleted.length === 0) return;
  const [changedPaths, deletedPaths] = [changed, deleted].map((files) => files.map((file) => file.path));
  lastUpdate = { changed: changedPaths, deleted: deletedPaths, viewChanged, time: Date.now() };
  tell("update", lastUpdate);
}

/**
 * Moves to the new commit in one transaction, so that a reader has the old site or the new one.
 * @param {Records} after
 * @param {Feed} feed
 * @param {Records} stored
 */
async function advance(after, feed, stored) {
  const fingerprint = { path: ACM_FINGERPRINT, category: "$fingerprint", commit: feed.fingerprint };
  const stale = [...stored.keys()].filter((path) => !after.has(path));
  await writeRecords([...feed.records.filter((record) => after.get(record.path) === record), fingerprint], stale);
}

/**
 * Applies the part of a feed that need not wait for downloads: files go, and new paths become known. Changed files
 * keep their old bytes. With the fingerprint gone, the next refresh is a full one, wherever the origin is by then.
 * @param {Records} before
 * @param {Records} after
 * @param {boolean} viewChanged
 * @returns {Promise<Records>} what is stored now
 */
async function applyWithoutDownloads(before, after, viewChanged) {
  // Where a path has moved to another fileset, the bytes that we hold may not be this reader's to see.
  const gone = filesOf(before).filter((file) => after.get(file.path)?.category !== file.category);
  // Deletions go alone, since a full quota allows only those.
  await writeRecords([], [ACM_FINGERPRINT, ...gone.map((file) => file.path)]);
  await sweep(await readAllRecords(), after);

  const added = filesOf(after).filter((file) => before.get(file.path)?.category !== file.category);
  const filesets = [...after.values()].filter((record) => record.category === "$category");
  await writeRecords([...filesets, ...added]).catch(ignore);
  const deleted = gone.filter((file) => !after.has(file.path));
  announce(before, added, deleted, viewChanged);
  return readAllRecords();
}

/**
 * Leaves only what an anonymous caller may see. It needs no network.
 * @param {string[]} [open] the open filesets, if they are known better than at the last refresh
 */
async function removeRestricted(open) {
  const before = await readAllRecords();
  /** @param {string} name */
  const isOpen = (name) => open?.includes(name) ?? before.get(CATEGORY + name)?.open;
  const gone = [...before.values()].filter((record) => {
    if (isFile(record)) return !isOpen(record.category);
    // A commit's subject may speak of restricted files.
    return record.category === "$category" ? !isOpen(record.name) : record.category === "$commit";
  });
  const left = new Map(before);
  for (const { path } of gone) left.delete(path);
  await writeCached(SETTLED);
  // Once before, so that a worker stopped here leaves no bytes that nothing names; once after, for a late download.
  await sweep(left);
  await writeRecords([], [ACM, ACM_FINGERPRINT, ...gone.map((record) => record.path)]);
  await sweep(left);
  lastUpdate = undefined;
  announce(before, [], gone.filter(isFile), true);
}
