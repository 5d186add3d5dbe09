// The script of the docs theme. A site may replace any template, so no part counts on an element
// being there.

import { startAccount } from "./account.js";
import { originUrl, tocUrl } from "./address.js";
import { addBackToTop } from "./back-to-top.js";
import { startChoices } from "./choices.js";
import { addCopyButtons } from "./code.js";
import { loadContents } from "./contents.js";
import { find } from "./dom.js";
import { startDrawer } from "./drawer.js";
import { addFrame } from "./frame.js";
import { addHiddenLineButtons, followMovedSection } from "./mdbook.js";
import { startOffline } from "./offline.js";
import { addHeadingLinks, startOutline } from "./outline.js";
import { startPicker, tellOfFallback } from "./picker.js";
import { openFoldsForPrint } from "./print.js";
import { followChanges } from "./reload.js";
import { addSchemeButton } from "./scheme.js";
import { startSearch } from "./search-dialog.js";
import { startSidebar } from "./sidebar.js";
import { showTrail } from "./trail.js";
import { makeWideBlocksFocusable } from "./wide-blocks.js";

/** The article as it was served, before any part adds to it. */
const servedMarkup = find("article")?.innerHTML;

/** Null if the page has no table of contents, or it cannot be had. */
const loadingContents = tocUrl ? loadContents(tocUrl).catch(() => null) : Promise.resolve(null);

addFrame();
addSchemeButton();

const picker = find(".picker");
if (picker instanceof HTMLDetailsElement) startPicker(picker);
tellOfFallback();

const sidebar = find("#toc");
if (sidebar) {
  loadingContents.then((contents) => startSidebar(sidebar, contents));
  startDrawer(sidebar);
}
loadingContents.then(showTrail);

addCopyButtons();
addHiddenLineButtons();
followMovedSection();
makeWideBlocksFocusable();
startChoices();
addHeadingLinks();
openFoldsForPrint();
addBackToTop();

const outline = find(".outline");
if (outline) startOutline(outline);

if (originUrl || tocUrl) startSearch(loadingContents);
if (originUrl && window.locomote) startAccount(originUrl, window.locomote);
if (window.locomote) startOffline(window.locomote);
followChanges({ servedMarkup, loadingContents });
