// Follows changes to the open page. A writer's preview reloads itself; a reader elsewhere is only told.

const isLoopback = /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(location.hostname);
const isPrivate = /^(10\.\d+|192\.168|172\.(1[6-9]|2\d|3[01]))\.\d+\.\d+$/.test(location.hostname);

async function reload() {
  // Or the worker would answer with the copy that it holds.
  await locomote?.refresh().catch(() => {});
  passing.set("scroll", `${scrollY} ${location.href}`);
  location.reload();
}

/** The browser's own restoring goes wrong when tabs fold away after it. */
function restoreScroll() {
  const [top, href] = passing.get("scroll").split(" ");
  if (href !== location.href) return;
  passing.set("scroll", "");
  const restore = () => scrollTo(0, Number(top));
  restore();
  addEventListener("load", () => contents.then(restore));
}

let isOutdated = false;

function outdated() {
  if (isOutdated) return;
  isOutdated = true;
  if (isLoopback) return void reload();
  const button = make("button", { type: "button" }, "Reload");
  button.addEventListener("click", reload);
  document.body.append(make("div", { class: "changed" }, "This page has changed. ", button));
  announce("This page has changed.");
}

/** @param {string[]} paths */
function noteChanges(paths) {
  const files = all("link, script, img").map((tag) => safeUrl(tag.getAttribute("src") ?? tag.getAttribute("href")));
  const used = new Set([thisPage, ...files.flatMap((url) => (url ? pageKey(url) : []))]);
  if (paths.some((path) => used.has(pageKey(addressOf(path))))) outdated();
}

/**
 * The same for the server's form of a TOC and the worker's.
 * @param {{entries: Entry[]}} toc
 */
const gistOf = ({ entries }) => entries.map((entry) => [entry.parents.length, entry.title, entry.url?.pathname]).join();

/** For when no list of paths tells whether the page has changed. */
async function compareAfresh() {
  const loaded = await contents;
  if (tocUrl && loaded && gistOf(loaded) !== gistOf(await loadContents(tocUrl))) return outdated();
  const text = await (await fetch(location.href, { cache: "no-cache" })).text();
  const markup = one("article", new DOMParser().parseFromString(text, "text/html"))?.innerHTML;
  // A site's own script may have changed the article first. Then they always differ, and one reload must be the last.
  if (markup === servedMarkup || markup === passing.get("reloaded-for")) return;
  passing.set("reloaded-for", markup ?? "");
  if (passing.get("reloaded-for")) outdated();
}

/**
 * Asks the server itself: the worker has no news during its first download, and plain HTTP has no worker.
 * @param {URL} origin
 */
async function followFeed(origin) {
  let since = "";
  let request = new AbortController();
  // Browsers allow a host six connections, so a hidden tab gives up its own.
  document.addEventListener("visibilitychange", () => request.abort());
  while (!isOutdated) {
    request = new AbortController();
    try {
      if (document.hidden) await new Promise((resolve) => request.signal.addEventListener("abort", resolve));
      const query = since ? `since=${since}&wait=50` : "filter=monikers.json";
      const response = await fetch(`${origin}updates.api?${query}`, { cache: "no-store", signal: request.signal });
      if ([401, 403, 404].includes(response.status)) return;
      /** @type {{path: string, category?: string, commit: string}[]} */
      const records = (await response.text()).trim().split("\n").map((line) => JSON.parse(line));
      const latest = records.at(-1);
      if (latest?.category !== "$latest") throw new Error("the feed was cut short");
      // The first time, a save may have come between the page and this answer.
      if (since) noteChanges(records.map(({ path }) => path));
      else await compareAfresh();
      if (latest.commit === since) await new Promise((resolve) => setTimeout(resolve, 500));
      since = latest.commit;
    } catch {
      if (!request.signal.aborted) await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

restoreScroll();
locomote?.addEventListener("update", (event) => {
  /** @type {Update} */
  const { changed, deleted, viewChanged } = /** @type {CustomEvent} */ (event).detail;
  // Files of other versions come and go with the view, and may have this page's address.
  if (viewChanged) compareAfresh().catch(() => {});
  else noteChanges([...changed, ...deleted]);
});
if (locomote && originUrl && (isLoopback || isPrivate)) followFeed(originUrl);
