// The worker's entry points: its life cycle, requests, and calls from the page script.

// Pages without the script cannot ask for a refresh, so visits bring one about, this often at most.
const VISIT_REFRESH_INTERVAL = 60_000;
let refreshedOnVisitAt = 0;

self.addEventListener("install", (event) => {
  event.waitUntil(Promise.all([self.skipWaiting(), keepPageScript().catch(ignore)]));
});

self.addEventListener("fetch", (event) => {
  const { method, mode, headers } = event.request;
  const url = new URL(event.request.url);
  const address = addressOf(url);
  // Previews are origins of their own, and a request with its own credentials is for another view than ours.
  if (address === undefined || headers.has("Authorization") || /^@[^/]*\//.test(address)) return;
  if (method !== "GET" && method !== "HEAD" && !(method === "POST" && API.test(address))) return;
  event.respondWith(serve(event, url, address));
  if (mode === "navigate" && Date.now() - refreshedOnVisitAt > VISIT_REFRESH_INTERVAL) {
    refreshedOnVisitAt = Date.now();
    event.waitUntil(refresh().catch(ignore));
  }
});

async function describeHoldings() {
  const [records, held, session] = await Promise.all([readAllRecords(), heldKeys(), readSession()]);
  const files = filesOf(records).filter((file) => mayKeep(file, filesetOf(file, records)));
  const saved = files.filter((file) => held.has(keyOf(file)));
  const [bytes, totalBytes] = [saved, files].map((some) => some.reduce((sum, file) => sum + file.size, 0));
  const commit = records.get(LATEST)?.commit ?? null;
  const counts = { files: saved.length, totalFiles: files.length, bytes, totalBytes };
  return { commit, session: identityOf(session), view: (await readView()) || null, ...counts };
}

/** @type {Record<string, (argument: any) => Promise<unknown>>} */
const methods = {
  /** @param {{budget?: number, view?: string}} page */
  async hello({ budget, view }) {
    // A first visit, and a page after a forced reload, begin without a worker.
    await self.clients.claim().catch(ignore);
    if (budget !== undefined) await writeSetting(BUDGET, budget).catch(ignore);
    // Before the page's first refresh, which would fetch every version.
    if (view !== undefined) await chooseView(view).catch((error) => tell("error", plainError(error)));
    return { session: identityOf(await readSession()), update: lastUpdate };
  },
  /** @param {boolean} everything */
  async downloadAll(everything) {
    await writeSetting(EVERYTHING, everything);
    return refresh(true);
  },
  /** @param {string | null} name */
  async setView(name) {
    await chooseView(name);
    return refresh(true);
  },
  refresh: () => refresh(true),
  status: describeHoldings,
  watch,
  signIn,
  signOut,
};

/**
 * A page repeats a call until it is answered. A worker that knows the id is at work on it; one that does not has
 * been stopped and started since, and so takes it up again.
 * @type {Set<string>}
 */
const calls = new Set();

/**
 * @param {Call} call
 * @returns {Promise<Reply>}
 */
async function perform({ id, method, argument }) {
  try {
    return { value: await methods[method](argument) };
  } catch (error) {
    return { error: plainError(error) };
  } finally {
    // A repeat may already be on its way.
    setTimeout(() => calls.delete(id), 30_000);
  }
}

self.addEventListener("message", (event) => {
  const { data, ports } = event;
  if (!Object.hasOwn(methods, data?.method) || calls.has(data.id)) return;
  calls.add(data.id);
  event.waitUntil(perform(data).then((reply) => ports[0].postMessage(reply)));
});
