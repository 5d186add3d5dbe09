// Loads the table of contents. It is not in the page, so that an edit to it rewrites few pages.

import { fetchJson, pageKey, safeUrl, thisPage, version, withVersion } from "./address.js";
import { make } from "./dom.js";

/**
 * @param {URL} url
 * @returns {Promise<Contents>}
 */
export async function loadContents(url) {
  const { items } = await fetchJson(url);
  const top = entriesOf(items, [], url);
  const entries = inReadingOrder(top);
  return { top, entries, current: currentEntry(entries) };
}

/**
 * The server may have narrowed the items to the version already. The worker has not.
 * @param {TocItem[]} items
 * @param {Entry[]} parents
 * @param {URL} base
 * @returns {Entry[]}
 */
function entriesOf(items, parents, base) {
  const shown = items.filter((item) => includesVersion(item.monikers));
  return shown.map((item) => {
    const url = includesVersion(item.page_monikers) ? safeUrl(item.href, base) : null;
    const title = item.toc_title ?? "";
    /** @type {Entry} */
    const entry = { title, url: url && withVersion(url), parents, children: [] };
    entry.children = entriesOf(item.children ?? [], [...parents, entry], base);
    return entry;
  });
}

/** @param {string[] | null} [versions] none stands for all */
function includesVersion(versions) {
  return !version || !versions || versions.includes(version);
}

/**
 * @param {Entry[]} entries
 * @returns {Entry[]}
 */
function inReadingOrder(entries) {
  return entries.flatMap((entry) => [entry, ...inReadingOrder(entry.children)]);
}

/**
 * A page may be listed several times: whole or by section, and both as a branch and as that
 * branch's first leaf.
 * @param {Entry[]} entries
 */
function currentEntry(entries) {
  const ofThisPage = entries.filter((entry) => entry.url && pageKey(entry.url) === thisPage);
  const section = ofThisPage.find((entry) => location.hash && entry.url?.hash === location.hash);
  const whole = ofThisPage.filter((entry) => !entry.url?.hash);
  const innermost = whole.find((entry) => !entry.children.some((child) => whole.includes(child)));
  return section ?? innermost ?? ofThisPage.at(0);
}

/**
 * The entries whose titles hold every word of `text`.
 * @param {Entry[]} entries
 * @param {string} text
 */
export function entriesTitled(entries, text) {
  const words = text.toLowerCase().split(/\s+/);
  return entries.filter((entry) => {
    const title = entry.title.toLowerCase();
    return words.every((word) => title.includes(word));
  });
}

/**
 * A link, or plain text for an entry that has no page.
 * @param {Entry} entry
 */
export function makeLabel({ url, title }) {
  return url ? make("a", { href: url.href }, title) : make("span", {}, title);
}
