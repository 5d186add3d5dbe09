// Search: of the text through the page API, which also answers offline; of the TOC's titles where there is no API.

const MOST_HITS = 20;

/**
 * @param {string} text
 * @returns {Promise<Hit[]>}
 */
async function searchText(text) {
  const options = { limit: String(MOST_HITS), ...(version && { view: version }) };
  const direct = new URL(`search.api?${new URLSearchParams({ s: text, ...options })}`, originUrl ?? location.href);
  /** @type {Awaited<ReturnType<Locomote["search"]>>} */
  const found = locomote ? await locomote.search(text, options) : await fetchJson(direct);
  return found.filter(({ path }) => path !== "404.html").map(({ path, title: name = path, excerpt = "" }) => ({
    title: name,
    // A page's text begins with its heading.
    excerpt: excerpt.startsWith(`${name} `) ? excerpt.slice(name.length + 1) : excerpt,
    url: inVersion(addressOf(path)),
  }));
}

/**
 * @param {string} text
 * @returns {Promise<Hit[]>}
 */
async function searchTitles(text) {
  return titledWith((await contents)?.entries ?? [], wordsOf(text)).flatMap(({ title: name, parents, url }) =>
    url ? { title: name, excerpt: parents.map((parent) => parent.title).join(" › "), url } : [],
  );
}

/**
 * The hits, one for each address, and the line that sums them up.
 * @param {string} text
 */
async function search(text) {
  const inText = originUrl && (await searchText(text).catch(() => null));
  const found = inText ?? (await searchTitles(text));
  const hits = [...new Map(found.map((hit) => [hit.url.href, hit])).values()].slice(0, MOST_HITS);
  const exactly = hits.length === 1 ? "1 result" : `${hits.length || "No"} results`;
  const count = found.length < MOST_HITS ? exactly : "The best results";
  const scope = versionTitle(version) ? ` in ${versionTitle(version)}` : "";
  return { hits, summary: `${count} for “${text}”${scope}.${inText ? "" : " Only titles were searched."}` };
}

/**
 * @param {string} text
 * @param {string} query
 */
function marked(text, query) {
  const words = query.match(/[\p{L}\p{N}]+/gu);
  if (!words) return [text];
  const parts = text.split(new RegExp(`(?<![\\p{sc=Latin}\\p{N}])(${words.join("|")})`, "iu"));
  return parts.map((part, at) => (at % 2 ? make("mark", {}, part) : part));
}

/**
 * @param {Hit} hit
 * @param {string} query
 */
function itemOf(hit, query) {
  const lines = [make("strong", {}, ...marked(hit.title, query)), make("span", {}, ...marked(hit.excerpt, query))];
  return make("li", {}, make("a", { href: hit.url.href }, ...lines));
}

function startSearch() {
  const HINT = "Type to search. The arrow keys move through the results.";
  const dialog = makeDialog("search", "Search");
  const input = make("input", { type: "search", placeholder: "Search the documentation", "aria-label": "Search" });
  const form = make("form", { role: "search" }, input, tool("close", "Close", () => dialog.close()));
  const status = make("p", { role: "status" }, HINT);
  const list = make("ul");
  dialog.append(form, status, list);

  let timer = 0;
  async function show() {
    clearTimeout(timer);
    const text = input.value.trim();
    if (text && !list.firstChild) status.textContent = "Searching…";
    const { hits, summary } = text ? await search(text) : { hits: [], summary: HINT };
    // Answers can arrive out of order.
    if (text !== input.value.trim()) return false;
    status.textContent = summary;
    list.replaceChildren(...hits.map((hit) => itemOf(hit, text)));
    return true;
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(show, 120);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await show()) one("a", list)?.click();
  });
  list.addEventListener("click", () => dialog.close());
  dialog.addEventListener("keydown", (event) => {
    // A search field would spend the first Escape on emptying itself.
    if (event.key === "Escape" && !event.isComposing) dialog.close();
    moveFocus(event, [input, ...all("a", list)], "column");
  });

  function open() {
    if (!dialog.open) dialog.showModal();
    input.select();
  }
  const attributes = { type: "button", class: "search-button", "aria-label": "Search", "aria-keyshortcuts": "/" };
  const button = make("button", attributes, make("span", {}, "Search"), make("kbd", {}, "/"));
  button.addEventListener("click", open);
  tools.prepend(button);
  addEventListener("keydown", (event) => {
    // A dialog that has just closed keeps the focus for a moment.
    const field = event.target instanceof Element && !event.target.closest("dialog:not([open])") ? event.target : null;
    const isTyping = field?.matches(":read-write, select");
    if (event.ctrlKey || event.metaKey ? event.key !== "k" : event.key !== "/" || isTyping) return;
    event.preventDefault();
    open();
  });
}

if (originUrl || tocUrl) startSearch();
