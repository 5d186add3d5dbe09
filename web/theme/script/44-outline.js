// Links to the page's own headings: beside each, and in the outline, which marks the one being read.

for (const heading of all(":is(h2, h3, h4)[id]:not(.card *)", article)) {
  const link = make("a", { class: "anchor", href: `#${encodeURIComponent(heading.id)}`, "aria-label": "Link to this section" });
  // Or the link's label would be read out as part of the heading.
  heading.setAttribute("aria-label", heading.textContent ?? "");
  heading.append(link);
}

/** @param {HTMLElement} column */
function startOutline(column) {
  const links = all("a", column);
  if (links.length > 2) {
    const list = make("ul", {}, ...all("li", column).map((item) => item.cloneNode(true)));
    const folded = make("details", {}, make("summary", {}, "On this page"), list);
    title?.after(make("nav", { class: "outline-inline", "aria-label": "On this page" }, folded));
  }

  /** @param {HTMLElement} link */
  const headingOf = (link) => targetOf(link.getAttribute("href") ?? "");
  const sections = links.map((link) => ({ link, heading: headingOf(link) }));

  function mark() {
    const tops = sections.map(({ heading }) => (heading?.offsetParent ? heading.getBoundingClientRect().top : Infinity));
    let at = tops.findLastIndex((top) => top < 130);
    // The last sections may be too short ever to reach the top.
    if (scrollY > 0 && scrollY + innerHeight >= html.scrollHeight - 2) {
      const named = sections.findIndex(({ link }) => link.getAttribute("href") === decoded(location.hash));
      at = tops[named] > 0 ? named : tops.findLastIndex((top) => top < innerHeight);
    }
    for (const link of links) link.ariaCurrent = link === links[at] ? "location" : null;
    keepInSight(column, links[at]);
  }

  function listShown() {
    for (const link of all(".outline a, .outline-inline a")) {
      link.parentElement?.toggleAttribute("hidden", Boolean(headingOf(link)?.closest("[hidden]")));
    }
    mark();
  }

  listShown();
  addEventListener("docs:shown", listShown);
  addEventListener("scroll", mark, { passive: true });
  addEventListener("hashchange", mark);
}

const outlineColumn = one(".outline");
if (outlineColumn) startOutline(outlineColumn);
