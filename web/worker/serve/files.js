// Answers to requests for files. Held files come from the cache. What the file db does not know is
// left to the network.

import { ignore } from "../failure.js";
import { withAddedHeaders } from "../headers.js";
import { keepPageScript, PAGE_SCRIPT, readPageScript } from "../page-script.js";
import { notePageServed } from "../pages.js";
import { ACM_FINGERPRINT, CATEGORY, mayKeep } from "../records.js";
import { isCatchingUp } from "../refresh/catch-up.js";
import { isFeedMissing, isRemoved } from "../refresh/departure.js";
import { BASE } from "../scope.js";
import { keyOf, readCached } from "../storage/cache.js";
import { readRecords, readSession } from "../storage/filedb.js";
import { findKeptAsset } from "../storage/kept-assets.js";
import { findFile, findNotFoundPage } from "./find.js";
import { forward, networkFirst } from "./forward.js";
import { withSiteHeaders } from "./header-rules.js";
import { prepareNavigation } from "./navigation.js";
import { fetchOnUse } from "./on-use.js";
import { present } from "./present.js";
import { applyRedirectRules } from "./redirect-rules.js";
import { readSiteRules } from "./site-rules.js";
import { withoutCacheBuster } from "./target.js";

/** @import { Presentation } from "./present.js" */
/** @import { SiteRules } from "./site-rules.js" */
/** @import { Target } from "./target.js" */

/** A preview lies under such an address, and so does a folder of the site such as `@acme/`. */
const MAY_BE_A_PREVIEW = /^@[^/]*\//;

/** The server makes these for each caller's groups, so they have no records. */
const MADE_ON_REQUEST = /\.md$|(^|\/)llms(\.txt|-full\.txt|\.zip)$/i;

const NOT_HELD_PAGE = `<!doctype html>
<meta name="viewport" content="width=device-width">
<title>Offline</title>
<h1>Offline</h1>
<p>This page is not on this device. <a href="${BASE}">Home</a>`;

/**
 * A request, with all that shapes the worker's own answer to it.
 * @typedef {{target: Target, rules: SiteRules, session: Session | undefined}} Asked
 */

/**
 * @param {FetchEvent} event
 * @param {Target} original
 * @returns {Promise<Response>}
 */
export async function serveFile(event, original) {
  const { request, address } = original;
  if (address === PAGE_SCRIPT && !original.wantsRecord && !original.version) {
    const script = await readPageScript();
    event.waitUntil(keepPageScript().catch(ignore));
    if (script) return script;
  }

  // A site must not go down with the browser's storage.
  let before = await findFile(original).catch(ignore);
  const target = withoutCacheBuster(original, before?.file);
  if (before && target.hasOtherHash) before = await findFile(target);
  if (!before) return forward(target);
  const isKnown = before.file || before.redirect;
  // A preview is an origin of its own, to which the reader's token does not belong.
  if (!isKnown && MAY_BE_A_PREVIEW.test(address)) return forward(target);
  if (request.mode !== "navigate") return serveAddress(event, target, before);

  const headers = await prepareNavigation(event, before.file);
  if (isRemoved()) return forward(target);
  const found = await findFile(target);
  notePageServed(event.resultingClientId);
  const isSameFile = found.file?.path === before.file?.path;
  return serveAddress(event, target, found, isSameFile ? headers : undefined);
}

/**
 * Answers with the file at an address, a replaced asset, or what `_redirects` says.
 * @param {FetchEvent} event
 * @param {Target} target
 * @param {Found} found
 * @param {Headers} [currentHeaders] those with which the address is served now
 */
async function serveAddress(event, target, found, currentHeaders) {
  const [rules, session] = await Promise.all([readSiteRules(), readSession()]);
  const asked = { target, rules, session };
  const isKnown = Boolean(found.file || found.redirect);
  const mayBeKept = !isKnown && !target.version && !target.wantsRecord;
  const keptAsset = mayBeKept ? await findKeptAsset(target.address) : undefined;
  const ruling = await applyRedirectRules(rules, target, isKnown || Boolean(keptAsset));

  if (isKnown) return serveFound(event, asked, ruling ?? found, currentHeaders);
  if (ruling) return serveByRule(asked, ruling);
  if (keptAsset) {
    // Only the origin can tell whether it has been restricted since the last refresh.
    const fromCache = () => ownAnswer(asked, { file: keptAsset });
    return networkFirst(forward(target, session), fromCache).catch(() => notFound(asked));
  }
  if (found.isGuess) return serveFound(event, asked, found);
  const answering = MADE_ON_REQUEST.test(target.address) ? forwardAsReader(asked) : forward(target);
  return answering.catch(() => notFound(asked));
}

/**
 * Asks the network, with the reader's token, for an address that the records lack.
 * @param {Asked} asked
 */
async function forwardAsReader({ target, session }) {
  const isSignedIn = session?.token && !(await isFeedMissing());
  const response = await forward(target, isSignedIn ? session : undefined);
  // A branch has users of its own, and may refuse the token.
  return isSignedIn && response.status === 401 ? forward(target) : response;
}

/**
 * The network comes first, since the server may have something else at an address that the records
 * lack: a restricted file, a newer one, or a branch.
 * @param {Asked} asked
 * @param {Found} ruling
 */
async function serveByRule(asked, ruling) {
  const { target } = asked;
  // An app's page is of no use in place of a script that is merely slow.
  const isPatient = target.request.mode !== "navigate";
  const fromNetwork = forwardAsReader(asked);
  const answering = networkFirst(fromNetwork, () => ownAnswer(asked, ruling), { isPatient });
  return answering.catch(() => notHeld(target.request));
}

/**
 * @param {FetchEvent} event
 * @param {Asked} asked
 * @param {Found} found
 * @param {Headers} [currentHeaders]
 */
async function serveFound(event, asked, found, currentHeaders) {
  const { target, rules, session } = asked;
  const { request, version, wantsRecord } = target;
  const { file, redirect } = found;
  const [[fingerprint, fileset], isOriginMissing] = await Promise.all([
    readRecords(ACM_FINGERPRINT, CATEGORY + file?.category),
    isFeedMissing(),
  ]);
  // Records that are known to be behind are only better than nothing.
  const isGuess = found.isGuess || !rules.areComplete || target.hasOtherHash;
  const isTrusted = fingerprint && !isGuess && !isOriginMissing && !isCatchingUp();
  // Whatever has taken the origin's place is not given the reader's token.
  const fromNetwork = () => forward(target, isOriginMissing ? undefined : session);

  if (redirect && isTrusted) return withSiteHeaders(redirect, asked);
  if (redirect || !file) {
    return networkFirst(fromNetwork(), () => ownAnswer(asked, found)).catch(() => notFound(asked));
  }
  if (version && version !== file.hash) return fromNetwork();
  if (wantsRecord) return networkFirst(fromNetwork(), async () => Response.json(file));

  /** @param {Response} source */
  const answerFrom = (source) => presentFile(asked, source, { ...found, file });
  const held = await readCached(keyOf(file));
  if (held) {
    const source = currentHeaders ? withAddedHeaders(held, currentHeaders) : held;
    return isTrusted ? answerFrom(source) : networkFirst(fromNetwork(), () => answerFrom(source));
  }

  if (!isGuess && !isOriginMissing && mayKeep(file, fileset)) {
    const fetched = await fetchOnUse(event, file, session).catch(ignore);
    if (fetched) return answerFrom(fetched);
  }
  return fromNetwork().catch(() => notHeld(request));
}

/**
 * @param {Asked} asked
 * @param {Found} found
 * @returns {Promise<Response | undefined>} nothing, if it takes a file that is not held
 */
async function ownAnswer(asked, { redirect, file, view, status }) {
  if (redirect) return withSiteHeaders(redirect, asked);
  const held = file && (await readCached(keyOf(file)));
  return held && presentFile(asked, held, { file, view, status });
}

/**
 * @param {Asked} asked
 * @param {Response} source
 * @param {Presentation} presentation
 */
async function presentFile(asked, source, presentation) {
  return withSiteHeaders(await present(asked.target, source, presentation), asked);
}

/**
 * The site's not-found page, for a reader who is offline.
 * @param {Asked} asked
 */
async function notFound(asked) {
  const { request, address } = asked.target;
  if (request.mode !== "navigate") return Response.error();
  const file = await findNotFoundPage(address);
  return (await ownAnswer(asked, { file, status: 404 })) ?? Response.error();
}

/** @param {Request} request */
function notHeld(request) {
  if (request.mode !== "navigate") return Response.error();
  return new Response(NOT_HELD_PAGE, { status: 503, headers: { "Content-Type": "text/html" } });
}
