// Links to the page's own headings: beside each, and in the outline, which marks the one being read.

/** A section is the one being read once its heading is this near the window's top, in pixels. */
const READING_LINE = 130;

for (const heading of all(":is(h2, h3, h4)[id]:not(.card *)", article)) {
  const href = `#${encodeURIComponent(heading.id)}`;
  // Or the link's label would be read out as part of the heading.
  heading.setAttribute("aria-label", heading.textContent ?? "");
  heading.append(make("a", { class: "anchor", href, "aria-label": "Link to this section" }));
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
  const headings = links.map(headingOf);

  function mark() {
    const tops = headings.map((heading) => (heading?.offsetParent ? heading.getBoundingClientRect().top : Infinity));
    let at = tops.findLastIndex((top) => top < READING_LINE);
    // The last sections may be too short ever to reach the top.
    if (scrollY > 0 && scrollY + innerHeight >= html.scrollHeight - 2) {
      const named = headings.indexOf(targetOf(location.hash));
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
