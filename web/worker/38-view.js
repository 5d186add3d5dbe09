// The reader's choice of one version of the docs, to which the feed is then narrowed.

const MONIKERS = "monikers.json";

/** @param {string | null} [name] */
function versionName(name) {
  return String(name ?? "").trim().toLowerCase();
}

/**
 * @param {DbRecord | undefined} definition the record of monikers.json
 * @returns {Moniker[] | undefined} oldest first; nothing, if the origin is not built docs
 */
function monikersOf(definition) {
  const monikers = definition?.data?.monikers;
  return Array.isArray(monikers) ? monikers : undefined;
}

/**
 * @param {DbRecord | undefined} definition
 * @param {string} view
 */
function defines(definition, view) {
  return monikersOf(definition)?.some(({ moniker }) => moniker === view);
}

/**
 * @param {DbRecord} file
 * @param {string} view
 */
function isIn(file, view) {
  return file.page?.versions?.split(",").includes(view);
}

/** @returns {Promise<string>} empty for all versions */
async function readView() {
  return (await readRecords(VIEW))[0]?.value ?? "";
}

/**
 * The fingerprint goes in the same transaction, so while there is one, the records are those of this view.
 * @param {string} value
 */
function saveView(value) {
  return writeRecords([{ path: VIEW, value }], [ACM_FINGERPRINT]);
}

/**
 * The origin judges the name, since the file db may be behind, or still empty.
 * @param {string | null} name
 */
function chooseView(name) {
  return inTurn(async () => {
    const view = versionName(name);
    if (view === (await readView())) return;
    if (view) {
      const answer = await askOrigin(`${ORIGIN}query.api?path=${MONIKERS}`, await readSession(), {});
      if (!defines((await answer.json())[0], view)) badRequest("there is no such version");
    }
    await interrupt(() => saveView(view));
  });
}

/**
 * The origin no longer has the version: the refresh starts over, with all versions.
 * @returns {Promise<never>}
 */
async function forgetView() {
  await saveView("");
  throw new Failure(MOVED_ON, "there is no such version");
}

/**
 * What `view=` leaves of the records. A group folder has the versions of the pages in it.
 * @param {Records} records
 * @param {string} view
 * @returns {Records}
 */
function narrowed(records, view) {
  if (!view || !monikersOf(records.get(MONIKERS))?.length) return records;
  if (!defines(records.get(MONIKERS), view)) badRequest("there is no such version");
  /** @param {string} path */
  const groupOf = (path) => /(^|\/)[\da-f]{32}\//.exec(path)?.[0].slice(-33);
  const others = filesOf(records).filter((file) => isIn(file, view) === false);
  const hidden = new Set(others.map((file) => groupOf(file.path)));
  hidden.delete(undefined);
  return new Map([...records].filter(([path]) => !hidden.has(groupOf(path))));
}
