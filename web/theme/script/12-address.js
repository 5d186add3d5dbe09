// Where the reader is: the origin, the page and the version.

/** @param {string} text */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * Null for anything but a web or mail address, so that no link runs a script.
 * @param {string | null | undefined} href
 * @param {string | URL} [base]
 */
function safeUrl(href, base = location.href) {
  if (!href || !URL.canParse(href, base)) return null;
  const url = new URL(href, base);
  return ["http:", "https:", "mailto:"].includes(url.protocol) ? url : null;
}

/**
 * The same for every spelling of a page's address.
 * @param {URL | Location} url
 */
const pageKey = (url) => url.origin + decoded(url.pathname).toLowerCase().replace(/(\/index)?(\.html)?\/?$/, "");

const thisPage = pageKey(location);

const pageScript = safeUrl(one('script[src$="locomote.js"]')?.getAttribute("src"));
/** Null in static output, which has no API and whose links are final. */
const originUrl = pageScript && new URL(".", pageScript);
const { locomote } = window;

const tocUrl = safeUrl(one('link[rel="contents"]')?.getAttribute("href"));
const version = one(".picker [data-current]")?.dataset.current ?? tocUrl?.searchParams.get("view") ?? null;

/** @param {URL} url */
function inVersion(url) {
  if (version && originUrl && url.href.startsWith(originUrl.href) && !url.searchParams.has("view")) {
    url.searchParams.set("view", version);
  }
  return url;
}

/**
 * The address of a published file: its path without the folder of its versions, and without `.html`.
 * @param {string} path
 */
function addressOf(path) {
  const address = path.replace(/(^|\/)[\da-f]{32}\//, "$1").replace(/(^|\/)index\.html$|\.html$/, "$1");
  return new URL(`./${address.split("/").map(encodeURIComponent).join("/")}`, originUrl ?? location.href);
}
