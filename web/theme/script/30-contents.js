// Loads the table of contents. It is not in the page, so that an edit to it rewrites no page.

/**
 * The server may have narrowed the items to the version already; the worker has not.
 * @param {TocItem[]} items
 * @param {Entry[]} parents
 * @param {URL} base
 * @returns {Entry[]}
 */
function entriesOf(items, parents, base) {
  /** @param {string[] | null} [names] */
  const applies = (names) => !version || !names || names.includes(version);
  return items.filter((item) => applies(item.monikers)).map((item) => {
    const url = applies(item.page_monikers) ? safeUrl(item.href, base) : null;
    /** @type {Entry} */
    const entry = { title: item.toc_title ?? "", url: url && inVersion(url), parents, children: [] };
    entry.children = entriesOf(item.children ?? [], [...parents, entry], base);
    return entry;
  });
}

/**
 * In reading order.
 * @param {Entry[]} entries
 * @returns {Entry[]}
 */
const flattened = (entries) => entries.flatMap((entry) => [entry, ...flattened(entry.children)]);

/** @param {URL} url */
async function fetchJson(url) {
  const response = await fetch(url, { cache: "no-cache" });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response.json();
}

/** @param {URL} url */
async function loadContents(url) {
  const top = entriesOf((await fetchJson(url)).items, [], url);
  const entries = flattened(top);
  const here = entries.filter((entry) => entry.url && pageKey(entry.url) === thisPage);
  // A page may be listed several times: whole or by section, and both as a branch and as its first leaf.
  const whole = here.filter((entry) => !entry.url?.hash);
  const current =
    here.find((entry) => location.hash && entry.url?.hash === location.hash) ??
    whole.find((entry) => !entry.children.some((child) => whole.includes(child))) ??
    here.at(0);
  return { top, entries, current };
}

/** Null if the page has none, or it cannot be had. */
const contents = tocUrl ? loadContents(tocUrl).catch(() => null) : Promise.resolve(null);

/** @param {Entry} entry */
const linkTo = (entry) => make(entry.url ? "a" : "span", entry.url ? { href: entry.url.href } : {}, entry.title);
