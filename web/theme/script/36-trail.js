// The breadcrumb, and the links to the previous and the next page.

/** @param {Entry | undefined} current */
function showBreadcrumb(current) {
  const brand = one("a.brand");
  const home = safeUrl(brand?.getAttribute("href"));
  if (home && pageKey(home) === thisPage) return;
  const steps = (current?.parents ?? []).map(linkTo);
  if (home) steps.unshift(make("a", { href: home.href }, brand?.textContent || "Home"));
  one(".breadcrumb")?.append(make("ol", {}, ...steps.map((step) => make("li", {}, step))));
}

/**
 * @param {Entry[]} entries
 * @param {Entry} current
 */
function showPager(entries, current) {
  /** @param {Entry} entry */
  const isOtherPage = ({ url }) => url?.origin === location.origin && pageKey(url) !== thisPage;
  const at = entries.indexOf(current);
  /** @type {[string, string, Entry | undefined][]} */
  const neighbours = [
    ["prev", "Previous", entries.slice(0, at).findLast(isOtherPage)],
    ["next", "Next", entries.slice(at).find(isOtherPage)],
  ];
  const links = neighbours.flatMap(([rel, label, entry]) =>
    entry?.url ? make("a", { rel, href: entry.url.href }, make("small", {}, label), entry.title) : [],
  );
  if (links.length) one("article")?.after(make("nav", { class: "pager", "aria-label": "Previous and next" }, ...links));
}

contents.then((loaded) => {
  showBreadcrumb(loaded?.current);
  if (loaded?.current) showPager(loaded.entries, loaded.current);
});
