// Answers to the pages' requests. Held files come from the cache; what the file db does not know is the network's.

const API = /^(updates|filesets|commits|authenticate|query|search)\.api(\/|$)/;

// How long a reader waits for the network when the worker has an answer of its own.
const PATIENCE = 4000;

/**
 * @param {FetchEvent} event
 * @param {URL} url
 * @param {string} address
 * @returns {Promise<Response>}
 */
async function serve(event, url, address) {
  const { request } = event;
  const version = url.searchParams.getAll("v").find(isHash)?.toLowerCase();
  if (API.test(address) && (!version || request.method === "POST")) return serveApi(request, url, address);
  const wantsRecord = url.searchParams.get("format") === "record";
  if (address === "locomote.js" && !wantsRecord && !version) {
    const script = await readCached(PAGE_SCRIPT);
    event.waitUntil(keepPageScript().catch(ignore));
    if (script) return script;
  }

  // A site must not go down with the browser's storage.
  const isExact = Boolean(version);
  const { file, view, redirect, isGuess } = (await findFile(url, address, isExact).catch(ignore)) ?? {};
  if (redirect && !isGuess) return redirect;
  if (!file && !isGuess) return fetch(request).catch(() => notFound(request));
  const [session, confirmed, fileset] = await readRecords(SESSION, ACM_FINGERPRINT, CATEGORY + file?.category);
  const fromNetwork = () => forward(request, url, session);
  if (!file || redirect) return networkFirst(fromNetwork(), async () => redirect).catch(() => notFound(request));
  if (version && version !== file.hash) return fromNetwork();
  if (wantsRecord) return networkFirst(fromNetwork(), async () => Response.json(file));

  const held = await readCached(keyOf(file));
  if (held) {
    const fromCache = () => present(request, file, held, isExact, view);
    // Without a fingerprint the records are known to be behind, and are only better than nothing.
    return confirmed && !isGuess ? fromCache() : networkFirst(fromNetwork(), fromCache);
  }
  const fetched = !isGuess && mayKeep(file, fileset) && (await fetchOnUse(event, file, session).catch(ignore));
  return fetched ? present(request, file, fetched, isExact, view) : fromNetwork().catch(() => notHeld(request));
}

/**
 * The request as it is, but with the reader's token.
 * @param {Request} request
 * @param {URL} url
 * @param {Session | undefined} session
 */
async function forward(request, url, session) {
  if (!session?.token) return fetch(request.clone());
  const { method, headers, redirect } = request;
  const body = method === "POST" ? await request.clone().blob() : undefined;
  const response = await fetchAs(url, session, { method, headers, redirect, body });
  if (response.status === 401 || response.status === 403) refresh().catch(ignore);
  return response;
}

/**
 * @param {Promise<Response>} asked
 * @param {() => Promise<Response | undefined>} own
 */
async function networkFirst(asked, own) {
  /** @type {Promise<undefined>} */
  const impatience = new Promise((resolve) => setTimeout(resolve, PATIENCE));
  const response = await Promise.race([asked.catch(ignore), impatience]);
  // A proxy's 502 means the same to the reader as no network.
  return response && response.status < 500 ? response : ((await own()) ?? asked);
}

/**
 * Keys of the files that are being kept on first use. A player asks for many ranges of one file.
 * @type {Set<string>}
 */
const arriving = new Set();

/**
 * Fetches a file that is not held, and keeps it. The reader gets it as it arrives.
 * @param {FetchEvent} event
 * @param {DbRecord} file
 * @param {Session | undefined} session
 * @returns {Promise<Response | undefined>} nothing, if the network should answer the request itself
 */
async function fetchOnUse(event, file, session) {
  const [key, isPart] = [keyOf(file), event.request.headers.has("Range")];
  if (event.request.method === "HEAD" || arriving.has(key) || (isPart && navigator.connection?.saveData)) return;
  arriving.add(key);
  const asked = fetchVersion(file, session, sameReader.signal);
  const store = async () => {
    const response = await asked;
    await keep(file, isPart ? response : response.clone());
    // The file may have been revoked, and the cache swept, while it was on its way.
    const [now] = await readRecords(file.path);
    if (now?.hash !== file.hash) await writeCached(key);
  };
  /** @param {unknown} error */
  const mend = (error) => ([MOVED_ON, "expired", "denied"].includes(asFailure(error).code) ? refresh() : undefined);
  event.waitUntil(store().finally(() => arriving.delete(key)).catch(mend).catch(ignore));
  if (isPart) return undefined;
  const response = await asked;
  return new Response(response.body, { headers: plainHeaders(response, file.size) });
}

/**
 * Always a new response: one that remembered its `?v=` address would become the base of the file's relative URLs.
 * @param {Request} request
 * @param {DbRecord} file
 * @param {Response} source
 * @param {boolean} isExact
 * @param {string} [view] for a page of docs that have versions
 */
async function present(request, file, source, isExact, view, status = 200) {
  const headers = new Headers(source.headers);
  const moves = BASE !== "/" && !isExact && /^text\/html/.test(headers.get("Content-Type") ?? "");
  const isAsStored = !moves && view === undefined;
  if (isAsStored) headers.set("ETag", `"${file.hash}"`);
  const condition = request.headers.get("If-Range");
  const isCurrent = !condition || condition === headers.get("ETag") || condition === headers.get("Last-Modified");
  const asked = status === 200 && isCurrent && request.headers.get("Range");
  const hasBody = request.method !== "HEAD";
  if (isAsStored && !asked) return new Response(hasBody ? source.body : null, { status, headers });

  let body = await source.blob();
  if (view !== undefined) body = await inVersion(body, view);
  if (moves) body = await rebase(body);
  const range = asked && parseRange(asked, body.size);
  if (range) {
    const [start, end] = range;
    if (start >= end) return new Response(null, { status: 416, headers: { "Content-Range": `bytes */${body.size}` } });
    headers.set("Content-Range", `bytes ${start}-${end - 1}/${body.size}`);
    body = body.slice(start, end);
  }
  headers.set("Content-Length", String(body.size));
  return new Response(hasBody ? body : null, { status: range ? 206 : status, headers });
}

/**
 * The site's not-found page, for a reader who is offline.
 * @param {Request} request
 */
async function notFound(request) {
  if (request.mode !== "navigate") return Response.error();
  const page = (await readRecords("errors/404.html", "404.html")).find(Boolean);
  const held = page && (await readCached(keyOf(page)));
  return held ? present(request, page, held, false, undefined, 404) : Response.error();
}

/** @param {Request} request */
function notHeld(request) {
  if (request.mode !== "navigate") return Response.error();
  const page = `<!doctype html><meta name="viewport" content="width=device-width"><title>Offline</title>
    <h1>Offline</h1><p>This page is not on this device. <a href="${BASE}">Home</a>`;
  return new Response(page, { status: 503, headers: { "Content-Type": "text/html" } });
}

/**
 * @param {Request} request
 * @param {URL} url
 * @param {string} address
 */
async function serveApi(request, url, address) {
  const session = await readSession();
  // An anonymous answer would pass for the reader's own.
  if (session?.expired) return refusal(signInExpired(), 401);
  if (session) url.searchParams.append("secure", "true");
  const asked = forward(request, url, session).then((response) =>
    session && response.status === 401 ? refusal(signInExpired(), 401) : response,
  );
  const route = /^(query|search)\.api\/?$/.exec(address)?.[1];
  if (!route) return asked;
  return networkFirst(asked, async () => {
    const records = await readAllRecords();
    if (records.size === 0) return undefined;
    const params = withValues([...url.searchParams, ...new URLSearchParams(await request.text())]);
    try {
      const visible = narrowed(records, versionName(params.get("view")));
      return Response.json(await (route === "query" ? queryOffline : searchOffline)(params, visible));
    } catch (error) {
      const failure = asFailure(error);
      return refusal(failure, failure.code === "bad_request" ? 400 : 500);
    }
  });
}

/**
 * @param {Failure} failure
 * @param {number} status
 */
function refusal({ code, message }, status) {
  return Response.json({ error: code, message }, { status });
}
