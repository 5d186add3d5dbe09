// Built docs, by the server's rules in docs/versions.md: from an address and a `view` to a page, and that page's text.

/**
 * For the records as they are now; each change to them drops it.
 * @type {Promise<Routes> | undefined}
 */
let routes;

/** @returns {Promise<Routes>} */
async function readRoutes() {
  const [records, held] = await Promise.all([readAllRecords(), readView()]);
  const [byAddress, byPath] = [new Map(), new Map()];
  for (const file of filesOf(records).reverse()) {
    const key = file.page?.address?.toLowerCase();
    if (key) byAddress.set(key, [file, ...(byAddress.get(key) ?? [])]);
    byPath.set(file.path.toLowerCase(), file);
  }
  return { byAddress, byPath, held, isBehind: !records.has(ACM_FINGERPRINT) };
}

/**
 * The file that has the version asked for; else the one without versions; else that of the nearest earlier version
 * of the product, the nearest later, or the latest.
 * @param {DbRecord[]} candidates
 * @param {Moniker[]} monikers
 * @param {string} asked
 */
function choosePage(candidates, monikers, asked) {
  const at = monikers.findIndex(({ moniker }) => moniker === asked);
  const byDistance = [...monikers.slice(0, at + 1).reverse(), ...monikers.slice(at)];
  const near = at < 0 ? [] : byDistance.filter(({ product }) => product === monikers[at].product);
  const view = [...near, ...[...monikers].reverse()]
    .map(({ moniker }) => moniker)
    .find((name) => candidates.some((file) => isIn(file, name)));
  const common = candidates.find((file) => !file.page?.versions);
  if (!view || (common && asked && view !== asked)) return { file: common, view: at < 0 ? "" : asked };
  const from = asked && view !== asked && (at < 0 ? "unknown" : asked);
  return { file: candidates.find((file) => isIn(file, view)), view, from };
}

/**
 * A query's parameters as they were written, less those with these names.
 * @param {URL} url
 * @param {string[]} names
 */
function paramsBut(url, ...names) {
  return url.search.slice(1).split("&").filter((pair) => pair && !names.includes(pair.split("=")[0]));
}

/**
 * @param {URL} url
 * @param {string} address
 * @param {Moniker[]} monikers
 * @param {Found} plain what the address names on any other origin
 * @returns {Promise<Found>}
 */
async function findPage(url, address, monikers, plain) {
  const { byAddress, byPath, held, isBehind } = await (routes ??= readRoutes()).catch((error) => {
    routes = undefined;
    throw error;
  });
  const key = `/${address}`.toLowerCase().replace(/\.html$/, "").replace(/\/index$/, "/");
  const candidates = byAddress.get(key);
  // A file db that holds one version cannot tell which pages the others have.
  const isGuess = Boolean(isBehind || held);
  if (!candidates) {
    if (byAddress.has(`${key}/`)) return { redirect: addSlash(url, address), isGuess };
    if (plain.file && !plain.file.page) return plain;
    return { ...(plain.file || plain.redirect ? plain : { file: byPath.get(address.toLowerCase()) }), isGuess };
  }

  const asked = versionName(url.searchParams.getAll("view").find(Boolean));
  const { file, view, from } = choosePage(candidates, monikers, asked || held);
  const moved = file?.page?.redirect;
  const target = new URL(moved?.replace(/^\//, ORIGIN) ?? url);
  target.search = (moved
    ? [...paramsBut(target), ...paramsBut(url, ...target.searchParams.keys())]
    : [`view=${view}&viewFallbackFrom=${from}`, ...paramsBut(url, "view", "viewFallbackFrom")]
  ).join("&");
  return {
    file,
    view: monikers.length > 0 ? view : undefined,
    redirect: moved || from ? Response.redirect(target, moved ? 301 : 302) : undefined,
    isGuess: isBehind || (isGuess && asked !== held && !(file && isIn(file, asked))),
  };
}

/**
 * The page with that version's zones alone, and with links that keep the version.
 * @param {Blob} page
 * @param {string} view empty for no version
 */
async function inVersion(page, view) {
  const text = (await page.text())
    .replace(/<!--zone (.*?)-->([^]*?)<!--\/zone-->/g, (_, names, zone) => {
      return names.split(",").includes(view) ? zone : "";
    })
    .replace(/( href="[^"#]*)([^"]*") data-view>/g, (_, link, rest) => {
      return `${link}${view && `${link.includes("?") ? "&amp;" : "?"}view=${view}`}${rest}>`;
    });
  return new Blob([text]);
}
