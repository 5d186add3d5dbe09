// Search: of the text through the page API, which also answers offline; and of the titles in the
// table of contents where there is no API.

import { fetchJson, originUrl, urlOfFile, version, withVersion } from "./address.js";
import { entriesTitled } from "./contents.js";
import { versionTitle } from "./picker.js";

const MAX_HITS = 20;

/**
 * The hits, one for each address, and the line that sums them up.
 * @param {string} text
 * @param {Promise<Contents | null>} loadingContents
 */
export async function search(text, loadingContents) {
  const inText = originUrl && (await searchText(text, originUrl).catch(() => null));
  const found = inText ?? searchTitles(text, await loadingContents);
  const byAddress = new Map(found.map((hit) => [hit.url.href, hit]));
  const hits = [...byAddress.values()].slice(0, MAX_HITS);

  const count = found.length < MAX_HITS ? countOf(hits) : "The best results";
  const title = versionTitle(version);
  const scope = title ? ` in ${title}` : "";
  const caveat = inText ? "" : " Only titles were searched.";
  const words = hits[0]?.corrected ? `words like “${text}”` : `“${text}”`;
  return { hits, summary: `${count} for ${words}${scope}.${caveat}` };
}

/** @param {Hit[]} hits */
function countOf({ length }) {
  if (length === 0) return "No results";
  return length === 1 ? "1 result" : `${length} results`;
}

/**
 * @param {string} text
 * @param {URL} origin
 * @returns {Promise<Hit[]>}
 */
async function searchText(text, origin) {
  /** @type {Record<string, string>} */
  const options = { limit: String(MAX_HITS) };
  if (version) options.view = version;
  const url = new URL(`search.api?${new URLSearchParams({ s: text, ...options })}`, origin);
  /** @type {ApiHit[]} */
  const found = await (window.locomote?.search(text, options) ?? fetchJson(url));
  return found.filter(({ path }) => path !== "404.html").map(toHit);
}

/**
 * @param {ApiHit} found
 * @returns {Hit}
 */
function toHit(found) {
  const { path, section = "", excerpt = "", words = [], corrected = false } = found;
  const title = found.title || path;
  const url = withVersion(urlOfFile(path));
  if (found.anchor) url.hash = encodeURIComponent(found.anchor);
  // The text of a page or a section begins with its heading.
  const heading = section || title;
  const repeatsHeading = `${excerpt} `.startsWith(`${heading} `);
  const rest = repeatsHeading ? excerpt.slice(heading.length + 1) : excerpt;
  return { title, section, excerpt: rest, words, corrected, url };
}

/**
 * @param {string} text
 * @param {Contents | null} contents
 * @returns {Hit[]}
 */
function searchTitles(text, contents) {
  const words = [...(text.match(/[\p{L}\p{N}]+/gu) ?? [])];
  const hits = [];
  for (const { title, parents, url } of entriesTitled(contents?.entries ?? [], text)) {
    const excerpt = parents.map((parent) => parent.title).join(" › ");
    if (url) hits.push({ title, section: "", excerpt, words, corrected: false, url });
  }
  return hits;
}
