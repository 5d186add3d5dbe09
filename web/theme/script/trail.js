// The breadcrumb, and the links to the previous and the next page.

import { pageKey, safeUrl, thisPage } from "./address.js";
import { makeLabel } from "./contents.js";
import { find, make } from "./dom.js";

/** @param {Contents | null} contents */
export function showTrail(contents) {
  showBreadcrumb(contents?.current?.parents ?? []);
  // Our page has these links from the build. A site's own `page.html` may lack them.
  const isOurPage = find(".pager, .page-links") !== null;
  if (contents?.current && !isOurPage) showPager(contents.entries, contents.current);
}

/** @param {Entry[]} parents */
function showBreadcrumb(parents) {
  const brand = find("a.brand");
  const home = safeUrl(brand?.getAttribute("href"));
  if (home && pageKey(home) === thisPage) return;
  const steps = parents.map(makeLabel);
  if (home) steps.unshift(make("a", { href: home.href }, brand?.textContent || "Home"));
  const items = steps.map((step) => make("li", {}, step));
  find(".breadcrumb")?.append(make("ol", {}, ...items));
}

/**
 * @param {Entry[]} entries
 * @param {Entry} current
 */
function showPager(entries, current) {
  const index = entries.indexOf(current);
  const pager = make("nav", { class: "pager", "aria-label": "Previous and next" });
  addPagerLink(pager, "prev", entries.slice(0, index).findLast(isAnotherPage));
  addPagerLink(pager, "next", entries.slice(index).find(isAnotherPage));
  if (pager.hasChildNodes()) find("article")?.after(pager);
}

/** @param {Entry} entry */
function isAnotherPage({ url }) {
  return url?.origin === location.origin && pageKey(url) !== thisPage;
}

/**
 * @param {HTMLElement} pager
 * @param {"prev" | "next"} rel
 * @param {Entry | undefined} entry
 */
function addPagerLink(pager, rel, entry) {
  if (!entry?.url) return;
  const label = make("small", {}, rel === "prev" ? "Previous" : "Next");
  pager.append(make("a", { rel, href: entry.url.href }, label, entry.title));
}
