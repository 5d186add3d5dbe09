// Links to the page's own headings: beside each, and in the outline, which marks the one being read.

import { targetOf } from "./address.js";
import { CHOICE_SHOWN } from "./choices.js";
import { findAll, keepInSight, make } from "./dom.js";
import { article, pageHeading, root } from "./frame.js";

/** A section is the one being read once its heading is this near the window's top, in pixels. */
const READING_LINE = 130;

/** Scroll positions are fractions, so the end of a page is reached only to within a pixel or two. */
const SCROLL_TOLERANCE = 2;

const MIN_LINKS_FOR_FOLDED_OUTLINE = 3;

export function addHeadingLinks() {
  for (const heading of findAll(":is(h2, h3, h4)[id]:not(.card *)", article)) {
    const href = `#${encodeURIComponent(heading.id)}`;
    // Otherwise the link's label would be read out as part of the heading.
    heading.setAttribute("aria-label", heading.textContent ?? "");
    heading.append(make("a", { class: "anchor", href, "aria-label": "Link to this section" }));
  }
}

/** @param {HTMLElement} column */
export function startOutline(column) {
  const links = findAll("a", column);
  const currentTitle = make("span");
  if (links.length >= MIN_LINKS_FOR_FOLDED_OUTLINE) addFoldedOutline(column, currentTitle);
  const headings = links.map(headingOf);

  function markCurrent() {
    const current = links[indexBeingRead(headings)];
    for (const link of links) {
      link.ariaCurrent = link === current ? "location" : null;
    }
    keepInSight(column, current);
    currentTitle.textContent = current?.textContent ?? "";
  }

  function update() {
    hideLinksToHiddenHeadings();
    markCurrent();
  }

  update();
  addEventListener(CHOICE_SHOWN, update);
  addEventListener("scroll", markCurrent, { passive: true });
  addEventListener("hashchange", markCurrent);
}

/**
 * A copy under the title, for screens that have no room for the column.
 * @param {HTMLElement} column
 * @param {HTMLElement} currentTitle names the section that is being read
 */
function addFoldedOutline(column, currentTitle) {
  const items = findAll("li", column).map((item) => item.cloneNode(true));
  const label = "On this page";
  const summary = make("summary", {}, `${label} `, currentTitle);
  const folded = make("details", {}, summary, make("ul", {}, ...items));
  // The open list covers the text.
  addEventListener("click", (event) => {
    if (!event.composedPath().includes(summary)) folded.open = false;
  });
  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !folded.open) return;
    folded.open = false;
    summary.focus();
  });
  pageHeading?.after(make("nav", { class: "outline-inline", "aria-label": label }, folded));
}

/** @param {HTMLElement} link */
function headingOf(link) {
  return targetOf(link.getAttribute("href") ?? "");
}

function hideLinksToHiddenHeadings() {
  for (const link of findAll(".outline a, .outline-inline a")) {
    const isHidden = Boolean(headingOf(link)?.closest("[hidden]"));
    link.parentElement?.toggleAttribute("hidden", isHidden);
  }
}

/**
 * @param {(HTMLElement | null)[]} headings
 * @returns {number} -1 above the first heading
 */
function indexBeingRead(headings) {
  const tops = headings.map((heading) =>
    heading?.offsetParent ? heading.getBoundingClientRect().top : Infinity,
  );
  const isAtEnd = scrollY > 0 && scrollY + innerHeight >= root.scrollHeight - SCROLL_TOLERANCE;
  if (!isAtEnd) return tops.findLastIndex((top) => top < READING_LINE);

  // The last sections may be too short ever to reach the top.
  const linkedTo = headings.indexOf(targetOf(location.hash));
  return tops[linkedTo] > 0 ? linkedTo : tops.findLastIndex((top) => top < innerHeight);
}
