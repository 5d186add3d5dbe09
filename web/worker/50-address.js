// From a request to a file and a part of it, by the server's rules (src/http/target.rs, src/origin/address.rs and
// src/http/range.rs).

/**
 * @param {URL} url
 * @returns {string | undefined} nothing, if it is not this origin's or the server would refuse it
 */
function addressOf(url) {
  if (!url.href.startsWith(ORIGIN)) return undefined;
  let names;
  try {
    names = decodeURIComponent(url.pathname.slice(BASE.length).replace(/%(?![\da-f]{2})/gi, "%25")).split("/");
  } catch {
    return undefined;
  }
  const parts = [];
  for (const name of names) {
    if (name === "..") {
      if (parts.pop() === undefined) return undefined;
    } else if (name !== "" && name !== ".") parts.push(name);
  }
  if (/^\.{0,2}$/.test(names[names.length - 1])) parts.push("");
  return parts.join("/");
}

/**
 * @param {URL} url
 * @param {string} address
 */
function addSlash(url, address) {
  return Response.redirect(`${urlOf(address)}/${url.search}`, 301);
}

/**
 * @param {URL} url
 * @param {string} address
 * @param {boolean} isExact the request names a hash, and so a file
 * @returns {Promise<Found>}
 */
async function findFile(url, address, isExact) {
  if (address.startsWith(CONTROL)) return {};
  const hasSlash = address === "" || address.endsWith("/");
  const paths = hasSlash ? [`${address}index.html`] : [address, `${address}.html`, `${address}/index.html`];
  const [definition, exact, page, index] = await readRecords(MONIKERS, ...paths);
  const [file, monikers] = [exact ?? page, monikersOf(definition)];
  if (isExact) return { file };
  const found = { file, redirect: index && !file ? addSlash(url, address) : undefined };
  return monikers ? findPage(url, address, monikers, found) : found;
}

/**
 * Several ranges at once get the whole file, as RFC 9110 allows.
 * @param {string} header
 * @param {number} size
 * @returns {[number, number] | undefined} start and end, which may hold nothing; none, if the header is to be ignored
 */
function parseRange(header, size) {
  const [, first, last] = /^bytes\s*=\s*(\d*)-(\d*)$/i.exec(header) ?? [];
  if (!first) return last && size > 0 ? [Math.max(0, size - Number(last)), size] : undefined;
  if (!last) return [Number(first), size];
  return Number(first) <= Number(last) ? [Number(first), Math.min(Number(last) + 1, size)] : undefined;
}
