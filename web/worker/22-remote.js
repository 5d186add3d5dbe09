// Requests to the origin. Nothing here reads or writes the browser's storage.

const ANSWER_TIMEOUT = 120_000;
const MOVED_ON = "moved_on";

/** @param {string} path */
function urlOf(path) {
  return ORIGIN + path.split("/").map(encodeURIComponent).join("/");
}

/**
 * Omitted credentials keep the browser's own password dialog away. No answer enters the HTTP cache, from which
 * signing out could not remove it.
 * @param {string | URL} url
 * @param {Session | undefined} session
 * @param {RequestInit} init
 */
function fetchAs(url, session, init) {
  const headers = new Headers(init.headers);
  if (session?.token) headers.set("Authorization", `Bearer ${session.token}`);
  return fetch(url, { ...init, headers, credentials: "omit", cache: "no-store" });
}

/**
 * To the server, an empty parameter is none.
 * @param {(string | undefined)[][]} pairs
 */
function withValues(pairs) {
  return new URLSearchParams(/** @type {string[][]} */ (pairs.filter(([, value]) => value)));
}

/** @returns {never} */
function unreachable() {
  throw new Failure("offline", `${ORIGIN} cannot be reached`);
}

/**
 * Like `fetchAs`, but anything other than success is a Failure. A stalled answer must not hold the refresh lock for
 * ever, so there is a time limit; it allows for 10 bytes a millisecond, which is a poor mobile link.
 * @param {string} url
 * @param {Session | undefined} session
 * @param {RequestInit} init
 */
async function askOrigin(url, session, init, size = 0) {
  const timeout = AbortSignal.timeout(ANSWER_TIMEOUT + size / 10);
  const signal = AbortSignal.any([init.signal ?? timeout, timeout]);
  const response = await fetchAs(url, session, { ...init, signal, redirect: "error" }).catch(unreachable);
  if (response.ok) return response;
  const { status } = response;
  const answer = await response.json().catch(ignore);
  const message = answer?.message ?? `${url} answered ${status}`;
  if (status === 401 && session?.token) throw signInExpired();
  throw new Failure(status === 401 || status === 403 ? "denied" : (answer?.error ?? "unavailable"), message);
}

/**
 * @param {Record<string, string | undefined>} params empty ones are left out
 * @param {Session | undefined} session
 * @param {AbortSignal} signal
 * @returns {Promise<Feed | undefined>} nothing, if `group` is no longer the caller's
 */
async function fetchFeed(params, session, signal) {
  const query = withValues(Object.entries({ ...params, secure: session && "true" }));
  const response = await askOrigin(`${ORIGIN}updates.api?${query}`, session, { signal });
  if (response.status === 205) return undefined;
  const feed = parseFeed(await response.text().catch(unreachable), !params.since);
  return params.group && params.group !== feed.fingerprint ? undefined : feed;
}

/**
 * @param {string} fault
 * @returns {never}
 */
function badFeed(fault) {
  throw new Failure("bad_feed", `the feed ${fault}`);
}

/**
 * @param {string} text
 * @param {boolean} askedInFull
 * @returns {Feed}
 */
function parseFeed(text, askedInFull) {
  const lines = text.split("\n").filter((line) => line.trim());
  const records = lines.map(parseRecord);
  const [latest, acm] = [records.at(-1), records.find((record) => record.path === ACM)];
  if (latest?.path !== LATEST || !acm) badFeed("has no end");
  return {
    commit: latest.commit,
    fingerprint: acm.commit,
    full: askedInFull || records[0].path === `${CONTROL}control/reset`,
    records: records.filter((record) => /^(?:[^$]|\$(?:category|commit|acm|latest)$)/.test(record.category)),
  };
}

/**
 * Mend 6. A record must not name what lies outside the origin, nor replace one of the worker's own.
 * @param {string} line
 * @returns {DbRecord}
 */
function parseRecord(line) {
  let record;
  try {
    record = JSON.parse(line);
  } catch {
    badFeed("is not JSON");
  }
  const { path, category, status, hash, size } = record ?? {};
  const isSound =
    typeof path === "string" &&
    typeof category === "string" &&
    (category.startsWith("$")
      ? /^\.locomote\/(?!local\/|fingerprint\/)/.test(path)
      : !/^\.locomote(\/|$)|(^|\/)(\.{0,2}|\.git)(\/|$)/i.test(path) &&
        (status === "deleted" || (isHash(hash) && size >= 0)));
  if (!isSound) badFeed(`has a bad record: ${path}`);
  return record;
}

/** @param {string} text */
function isHash(text) {
  return /^([\da-f]{40}|[\da-f]{64})$/i.test(text);
}

/**
 * The filesets that an anonymous caller sees. The feed does not say which are restricted, and signing out must be
 * able to remove those without the network.
 * @param {AbortSignal} signal
 * @returns {Promise<string[]>}
 */
async function fetchOpenCategories(signal) {
  try {
    /** @type {{category: string}[]} */
    const filesets = await (await askOrigin(`${ORIGIN}filesets.api`, undefined, { signal })).json();
    return filesets.map((fileset) => fileset.category);
  } catch (error) {
    if (asFailure(error).code === "denied") return [];
    throw error;
  }
}

/**
 * @param {DbRecord} file
 * @param {Session | undefined} session
 * @param {AbortSignal} signal
 */
function fetchVersion(file, session, signal) {
  return askOrigin(`${urlOf(file.path)}?v=${file.hash}`, session, { signal }, file.size);
}
