// The refresh: the eight steps of the Locomote procedure, with the mends that docs/protocol.md lists.

const ATTEMPTS = 5;
// A browser opens six connections to a host. One is for the held poll, and one is left for the reader.
const PARALLEL_DOWNLOADS = 4;
// Under the half minute after which browsers and proxies give up on a silent request.
const WAIT_SECONDS = 25;

/** @type {{thorough: boolean, done: Promise<Summary>} | undefined} */
let queuedRefresh;

/** @type {Promise<void> | undefined} */
let watching;

/**
 * A lock rather than a flag, because an old and a new worker can run side by side.
 * @template T
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
async function exclusively(work) {
  return navigator.locks.request(NAME, work);
}

/**
 * Callers share a refresh that has not begun. One that has begun may have read its feed before they had news.
 * @param {boolean} thorough
 * @returns {Promise<Summary>}
 */
function refresh(thorough = false) {
  queuedRefresh ??= {
    thorough,
    done: exclusively(async () => {
      const run = { thorough: Boolean(queuedRefresh?.thorough), signal: sameReader.signal, downloaded: 0, bytes: 0 };
      queuedRefresh = undefined;
      return attemptRefresh({ ...run, session: await readSession() }).catch((error) => {
        if (!run.signal.aborted) throw error;
      });
    }).then((summary) => summary ?? refresh(true)),
  };
  queuedRefresh.thorough ||= thorough;
  return queuedRefresh.done;
}

/**
 * Mend 4: when the origin has moved on, start over, keeping what was fetched.
 * @param {Run} run
 */
async function attemptRefresh(run) {
  if (run.session?.expired) throw signInExpired();
  for (let attempt = 1; ; attempt++) {
    try {
      return await refreshSteps(run, attempt === ATTEMPTS);
    } catch (error) {
      if (asFailure(error).code !== MOVED_ON || attempt === ATTEMPTS) throw error;
      await new Promise((resolve) => setTimeout(resolve, 20 * 2 ** attempt));
    }
  }
}

/**
 * The steps, by their numbers in the procedure. Step 3 waits for the answer, which may turn out to be a full feed;
 * step 5 waits for the files that the fingerprint stands for.
 * @param {Run} run
 * @param {boolean} isLastAttempt
 * @returns {Promise<Summary>}
 */
async function refreshSteps(run, isLastAttempt) {
  // 1 and 2: read the latest commit, check the ACM fingerprint.
  const { latest, position } = await readPosition();
  // 4: the request.
  const view = await readView();
  const feed = await requestFeed(run, position, latest, view);
  if (!run.thorough && position && !hasNews(feed, position) && (await isSettled(position))) {
    return summarise(run, feed, new Map(), new Map());
  }
  await markOpenFilesets(run, feed);
  await writeCached(SETTLED);

  // 3 and 6: find the stale files. Revoked ones go at once, and a first visit is of use before it is complete.
  const before = await readAllRecords();
  const after = recordsAfter(before, feed);
  if (view && !defines(after.get(MONIKERS), view)) await forgetView();
  const viewChanged = before.get(ACM)?.commit !== feed.fingerprint;
  const stored = viewChanged ? await applyWithoutDownloads(before, after, true) : before;

  // 7: fileset downloads.
  const [held, allowance] = [await heldKeys(), await readAllowance()];
  const downloads = planDownloads(stored, after, held, allowance);
  let failure = await downloadFiles(run, downloads, held);
  if (run.signal.aborted) unreachable();
  if (failure?.code === MOVED_ON && !isLastAttempt) throw failure;

  // 5: the fingerprint. A site larger than the quota still moves on, as long as that costs the reader no file.
  let hasAdvanced = !failure || (failure.code === "quota" && replacements(stored, downloads, held).length === 0);
  if (hasAdvanced) {
    await advance(after, feed, stored).catch((error) => ([failure, hasAdvanced] = [asFailure(error), false]));
  }
  if (!hasAdvanced) {
    if (!position || hasNews(feed, position)) await applyWithoutDownloads(stored, after, viewChanged);
    throw failure;
  }

  // 8: tidy up.
  await sweep(after);
  const { added, changed, deleted } = compareFiles(stored, after);
  announce(stored, [...added, ...changed], deleted, viewChanged);
  if (failure) throw failure;
  if (!(await readCached(PAGE_SCRIPT))) await keepPageScript().catch(ignore);
  await writeCached(SETTLED, new Response(settledNote(feed, allowance)));
  return summarise(run, feed, before, after);
}

/** @returns {Promise<{latest?: string, position?: Position}>} no position, if a full refresh is needed */
async function readPosition() {
  const [latest, acm, confirmed] = (await readRecords(LATEST, ACM, ACM_FINGERPRINT)).map((record) => record?.commit);
  return { latest, position: latest && acm && acm === confirmed ? { commit: latest, fingerprint: acm } : undefined };
}

/**
 * @param {Position} position
 * @param {string} view
 */
function paramsOf(position, view) {
  return { since: position.commit, group: position.fingerprint, view };
}

/**
 * @param {Feed} feed
 * @param {Position} position
 */
function hasNews(feed, position) {
  return feed.full || feed.commit !== position.commit || feed.records.some(isFile);
}

/**
 * Mend 1: when the view is no longer the one that we hold, ask for everything.
 * @param {Run} run
 * @param {Position | undefined} position
 * @param {string | undefined} seen keeps a lagging replica from rolling us back
 * @param {string} view
 */
async function requestFeed({ session, signal }, position, seen, view) {
  try {
    const delta = position && (await fetchFeed(paramsOf(position, view), session, signal));
    return delta ?? (await fetchFeed({ seen, view }, session, signal)) ?? badFeed("has no end");
  } catch (error) {
    const { code } = asFailure(error);
    if (code === "bad_request" && view) await forgetView();
    if (code === "expired" || code === "denied") {
      await removeRestricted(session ? await fetchOpenCategories(signal).catch(ignore) : []);
    }
    if (code === "expired" && session) await saveSession({ ...session, token: "", expired: true });
    throw error;
  }
}

/**
 * @param {Run} run
 * @param {Feed} feed
 */
async function markOpenFilesets({ session, signal }, feed) {
  const filesets = feed.records.filter((record) => record.category === "$category");
  // Without an answer they all count as restricted: failing here would hold up the removal of revoked files.
  const open = session && filesets.length > 0 ? await fetchOpenCategories(signal).catch(ignore) : undefined;
  if (signal.aborted) unreachable();
  for (const fileset of filesets) fileset.open = !session || open?.includes(fileset.name);
}

/**
 * Returns the first failure. Each failure ends one lane: a bad file holds up no other, and a lost network or a full
 * quota ends them all.
 * @param {Run} run
 * @param {DbRecord[]} files
 * @param {Set<string>} held gains what is downloaded
 */
async function downloadFiles(run, files, held) {
  const totalBytes = files.reduce((sum, file) => sum + file.size, 0);
  const progress = { files: 0, totalFiles: files.length, bytes: 0, totalBytes };
  const queue = files.values();
  /** @type {Failure[]} */
  const failures = [];
  let toldAt = 0;
  const lane = async () => {
    for (const file of queue) {
      await keep(file, await fetchVersion(file, run.session, run.signal));
      held.add(keyOf(file));
      run.downloaded++;
      run.bytes += file.size;
      progress.files++;
      progress.bytes += file.size;
      if (progress.files === files.length || Date.now() - toldAt > 100) {
        toldAt = Date.now();
        tell("progress", progress);
      }
    }
  };
  await Promise.all(
    Array.from({ length: PARALLEL_DOWNLOADS }, () => lane().catch((error) => failures.push(asFailure(error)))),
  );
  return failures.at(0);
}

/**
 * @param {Run} run
 * @param {Feed} feed
 * @param {Records} before
 * @param {Records} after
 */
function summarise({ downloaded, bytes }, { commit, full }, before, after) {
  const { added, changed, deleted } = compareFiles(before, after);
  return { commit, full, added: added.length, changed: changed.length, deleted: deleted.length, downloaded, bytes };
}

/** One round of waiting for news, shared by all tabs. The request is held outside the lock. */
function watch() {
  const round = async () => {
    const { signal } = sameReader;
    const [{ position }, session] = [await readPosition(), await readSession()];
    if (position && (await isSettled(position))) {
      const params = { ...paramsOf(position, await readView()), wait: String(WAIT_SECONDS) };
      // Whatever went wrong, the refresh meets it again and deals with it.
      const feed = await fetchFeed(params, session, signal).catch(ignore);
      if (signal.aborted || (feed && !hasNews(feed, position))) return;
    }
    await refresh();
  };
  return (watching ??= round().finally(() => (watching = undefined)));
}
