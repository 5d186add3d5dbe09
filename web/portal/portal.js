// The portal: it polls the management API, describes the page from the answers, and patches what is shown to match.
// What the server sends becomes text nodes and attribute values, never markup. The types are those of openapi.json.

/**
 * @typedef {{message: string, place?: string | null, hint?: string | null}} Problem
 * @typedef {{category: string, cache: string, restricted: boolean, files: number, bytes: number}} Fileset
 * @typedef {{commit: string, subject: string, committer: string, date: string, filesets: Fileset[]}} Published
 * @typedef {{level: "error" | "warning", code: string, file: string | null, line: number | null,
 *   message: string}} Finding
 * @typedef {{pages: number, built: number, reused: number, warnings: number, errors: number, report: Finding[]}} Build
 * @typedef {{name: string, role: string, url: string | null, tip: string | null, published: Published | null,
 *   problem: Problem | null, build: Build | null}} Branch
 * @typedef {{seconds: number, sources: string[]}} Wait
 * @typedef {{name: string, kind: "site" | "dependency" | "job", sites: string[], pending: boolean}} Source
 * @typedef {{name: string, source: string, managed_by: "command" | "config" | "home" | "api", url: string,
 *   takes_webhooks: boolean, state: "starting" | "empty" | "live" | "stale" | "failed", problem: Problem | null,
 *   branches: Branch[], waiting: Wait | null, last_wait: Wait & {ended: keyof typeof ENDINGS} | null,
 *   counts: {waits: number, waiting_seconds: number}}} Site
 * @typedef {{time: string, branch: string, role: string, commit: string, subject: string, seconds: number,
 *   problem: Problem | null, warnings: string[]}} Entry
 * @typedef {Node | string | false | null | undefined} Child
 */

const TOKEN_KEY = "branchline-admin-token";
/** How many rows a list has at first. "Show more" adds five times as many. */
const ROWS = { sites: 100, attention: 10, recent: 8, branches: 8, history: 6, sources: 8 };
/** More warnings than this are folded away. */
const UNFOLDED_WARNINGS = 3;
const MEANINGS = {
  starting: "Its first run has not ended yet.",
  empty: "It has no commits yet. Push one, and it is published.",
  live: "The newest commit is live.",
  stale: "It is served, but may be behind its source.",
  failed: "Nothing is being served.",
};
const OWNERS = {
  command: "Given on the command line.",
  config: "Listed in the configuration file; remove it there.",
  home: "Found in the home folder; remove it there.",
  api: "Added through the portal or the API.",
};
const ENDINGS = {
  settled: "It ended when no source was pending.",
  window: "It ended when the window passed with no news.",
  cap: "It ended at the cap.",
};

const state = {
  /** @type {Site[] | undefined} */
  sites: undefined,
  /** @type {{name: string, entries: Entry[], problem?: Problem} | undefined} */
  history: undefined,
  /** @type {Source[]} */
  sources: [],
  rows: { ...ROWS },
  needsToken: false,
};

// Elements

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const dialog = (/** @type {string} */ name) => /** @type {HTMLDialogElement} */ (byId(`${name}-dialog`));
const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const tokenField = /** @type {HTMLInputElement} */ (byId("token"));

/**
 * @param {string} name A tag and its classes, as in `p.quiet`.
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 */
function element(name, attributes, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  if (classes.length) made.className = classes.join(" ");
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...present(children));
  return made;
}

/** @type {(name: string, ...children: Child[]) => HTMLElement} */
const box = (name, ...children) => element(name, {}, ...children);
const present = (/** @type {Child[]} */ children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * Makes the children of `parent` like `wanted`. Nodes that stay are neither replaced nor moved, so focus, selection,
 * scrolling and what was unfolded outlive a poll.
 * @param {Element} parent
 * @param {Node[]} wanted
 */
function patch(parent, wanted) {
  const [kept, wantedKeys] = [new Map(keyed([...parent.childNodes])), new Map(keyed(wanted))];
  for (const [key, node] of kept) if (!wantedKeys.has(key)) parent.removeChild(node);
  let next = parent.firstChild;
  for (const [key, model] of wantedKeys) {
    const node = kept.get(key) ?? model;
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (node.isEqualNode(model)) continue;
    if (node instanceof Element && model instanceof Element) {
      const stale = node.getAttributeNames().filter((name) => name !== "open" && !model.hasAttribute(name));
      for (const name of stale) node.removeAttribute(name);
      for (const { name, value } of model.attributes) node.setAttribute(name, value);
      patch(node, [...model.childNodes]);
    } else {
      node.nodeValue = model.nodeValue;
    }
  }
}

/** @type {(nodes: Node[]) => [string, Node][]} */
function keyed(nodes) {
  const seen = new Map();
  return nodes.map((node) => {
    const kind = `${node.nodeName} ${node instanceof HTMLElement ? (node.dataset.key ?? node.className) : ""}`;
    seen.set(kind, (seen.get(kind) ?? 0) + 1);
    return [`${seen.get(kind)} ${kind}`, node];
  });
}

/** @type {(id: string, ...children: (HTMLElement | false | null | undefined)[]) => void} */
const show = (id, ...children) => patch(byId(id), /** @type {Node[]} */ (present(children)));

// Words for figures

const relative = new Intl.RelativeTimeFormat("en");
/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const SPANS = [
  ["year", 31_536_000],
  ["month", 2_592_000],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
];

/** @param {string} time */
function ago(time) {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  const span = SPANS.find(([, length]) => Math.abs(seconds) >= length);
  const words = span ? relative.format(Math.trunc(seconds / span[1]), span[0]) : "just now";
  return element("time", { datetime: time, title: new Date(time).toLocaleString() }, words);
}

/** @param {number} bytes */
function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @param {number} seconds */
function duration(seconds) {
  return seconds < 1 ? `${Math.ceil(seconds * 1000)} ms` : `${seconds.toFixed(1)} s`;
}

/** @type {(number: number, noun: string) => string} */
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
/** @type {(filesets: Fileset[], of: "files" | "bytes") => number} */
const total = (filesets, of) => filesets.reduce((sum, fileset) => sum + fileset[of], 0);

// Parts of views

const badge = (/** @type {string} */ word) => box(`span.badge.${word}`, word);
const commit = (/** @type {string} */ id) => element("code", { title: id }, id.slice(0, 12));
const liveCommit = (/** @type {Site} */ site) => site.branches.find(({ role }) => role === "live")?.published;
const siteLink = (/** @type {Site} */ { name }) => element("a", { href: `#/${name}` }, box("strong", name));
/** @type {(key: string, ...children: Child[]) => HTMLElement} */
const item = (key, ...children) => element("li", { "data-key": key }, ...children);
/** @type {(name: string, label: string, action: string, value?: string) => HTMLElement} */
const button = (name, label, action, value = "") => element(name, { "data-action": action, value }, label);
/** @type {(title: string, ...children: Child[]) => HTMLElement} */
const card = (title, ...children) =>
  element("section.card", { "aria-label": title, "data-key": title }, box("h2", title), ...children);
/** @type {(title: string, words: string, action: HTMLElement) => HTMLElement} */
const blank = (title, words, action) => box("div.blank", box("h1", title), box("p.quiet", words), action);

/** @type {(url: string, label: string) => HTMLElement} */
function outsideLink(url, label) {
  return /^https?:/.test(url)
    ? element("a", { href: url, target: "_blank", rel: "noopener" }, label)
    : box("span", url);
}

/** @param {Problem | null | undefined} problem */
function problemView(problem) {
  if (!problem) return null;
  const { message, place, hint } = problem;
  return box("div.problem", box("strong", message), place && box("code", place), hint && box("span", `Hint: ${hint}`));
}

/**
 * A long list behind a summary. It scrolls by itself, and so takes the keyboard's focus.
 * @param {string} summary
 * @param {HTMLElement[]} rows
 */
function folded(summary, rows) {
  const scroller = element("div.scroller", { role: "group", "aria-label": summary, tabindex: "0" }, ...rows);
  return box("details", box("summary", summary), scroller);
}

/** @param {Record<string, Child>} named */
function figures(named) {
  return box(
    "dl.figures",
    ...Object.entries(named).map(([name, value]) => box("div", box("dt", name), box("dd", value))),
  );
}

/** @type {<T>(name: keyof typeof ROWS, all: T[], view: (one: T) => HTMLElement, none: string) => HTMLElement} */
function list(name, all, view, none) {
  if (!all.length) return box("p.note.quiet", none);
  const left = all.length - state.rows[name];
  const more = left > 0 && item("", button("button.small", `Show more (${left} left)`, "showMore", name));
  return box("ul", ...all.slice(0, state.rows[name]).map(view), more);
}

// Views

/** @param {Site[]} sites */
function showList(sites) {
  const words = filter.value.toLowerCase().split(/\s+/);
  const found = sites.filter((site) =>
    words.every((word) => `${site.name} ${site.state}`.toLowerCase().includes(word)),
  );
  const row = (/** @type {Site} */ site) => {
    const [account, repository] = site.name.split("/");
    const name = box("span", box("span.quiet", `${account}/`), box("strong", repository));
    const link = element("a", { href: `#/${site.name}` }, name, " ", badge(site.state));
    if (site.name === chosenName()) link.setAttribute("aria-current", "page");
    return item(site.name, link);
  };
  const tally = (found.length < sites.length ? `${found.length} of ` : "") + count(sites.length, "site");
  show("sites", box("small", tally), found.length > 0 && list("sites", found, row, ""));
}

/** @param {Site[]} sites */
function overview(sites) {
  const troubled = sites.filter((site) => site.state === "stale" || site.state === "failed");
  const published = sites.flatMap((site) => [liveCommit(site) ?? []].flat().map((live) => ({ site, live })));
  published.sort((a, b) => Date.parse(b.live.date) - Date.parse(a.live.date));
  const trouble = (/** @type {Site} */ site) => {
    const problem = site.problem ?? site.branches.find((branch) => branch.problem)?.problem;
    return item(site.name, box("div.row", siteLink(site), badge(site.state)), problemView(problem));
  };
  const news = (/** @type {{site: Site, live: Published}} */ { site, live }) =>
    item(site.name, box("div.row", siteLink(site), box("small", ago(live.date))), box("bdi", live.subject));
  return [
    box("h1", "Overview"),
    figures({
      Sites: sites.length.toLocaleString("en"),
      "Up to date": sites.filter((site) => site.state === "live").length.toLocaleString("en"),
      "Need attention": troubled.length.toLocaleString("en"),
      "Live content": size(
        total(
          published.flatMap(({ live }) => live.filesets),
          "bytes",
        ),
      ),
    }),
    card("Needs attention", list("attention", troubled, trouble, "No site is stale or has failed.")),
    card("Newest live commits", list("recent", published, news, "Nothing is published yet.")),
    sourcesCard(
      state.sources.filter(({ kind, pending }) => pending || kind !== "site"),
      "No dependency or outside job is registered.",
    ),
  ];
}

/** @param {Site} site */
function siteView(site) {
  const live = liveCommit(site);
  const buttons = box(
    "div.actions",
    button("button", "Refresh", "refresh", site.name),
    site.managed_by === "api" && button("button.danger", "Remove", "openRemove", site.name),
  );
  const address = box("p.address", outsideLink(site.url, site.url), box("span.quiet", MEANINGS[site.state]));
  const branches = card("Branches", list("branches", site.branches, branchView, "No branches have been seen yet."));
  const sources = state.sources.filter(({ sites }) => !sites.length || sites.includes(site.name));
  const aside = [filesetsCard(live), sourceCard(site), waitsCard(site), sourcesCard(sources, "None is registered.")];
  return [
    element("a.back", { href: "#/" }, "‹ All sites"),
    box("header", box("div", box("div.title", box("h1", site.name), badge(site.state)), address), buttons),
    problemView(site.problem),
    site.waiting && box("p.waiting", "Publishing has waited ", ...waitWords(site.waiting)),
    live &&
      figures({
        "Live commit": live.commit.slice(0, 8),
        Committed: ago(live.date),
        Files: total(live.filesets, "files").toLocaleString("en"),
        Size: size(total(live.filesets, "bytes")),
      }),
    box("div.columns", box("div", branches, historyCard(site)), box("div", ...aside)),
  ];
}

/** @param {Branch} branch */
function branchView({ name, role, url, tip, published, problem, build }) {
  return item(
    name,
    box("div.row", box("strong", box("bdi", name)), badge(role), url && published && outsideLink(url, "Open ↗")),
    published && box("bdi", published.subject),
    published &&
      box("small", commit(published.commit), " · ", box("bdi", published.committer), " · ", ago(published.date)),
    tip && tip !== published?.commit && box("small", "Newest commit: ", commit(tip), ", not served"),
    problemView(problem),
    build && buildView(build),
  );
}

/** @param {Build} build */
function buildView({ pages, built, reused, warnings, errors, report }) {
  const [fresh, kept] = [built, reused].map((number) => number.toLocaleString("en"));
  const found = `${count(errors, "error")}, ${count(warnings, "warning")}`;
  const cut = report.length < errors + warnings ? ` (the first ${report.length})` : "";
  return box(
    "div.build",
    box("small", `${count(pages, "page")}: ${fresh} built, ${kept} reused`),
    report.length > 0 && folded(`Report: ${found}${cut}`, report.map(findingView)),
  );
}

/** @param {Finding} finding */
function findingView({ level, code, file, line, message }) {
  const place = file && box("code", box("bdi", file), line ? `:${line}` : null);
  return box("div.finding", box("div.row", badge(level), place, box("small", code)), box("bdi", message));
}

/** @param {Wait} wait */
function waitWords({ seconds, sources }) {
  const names = sources.flatMap((name, index) => [index ? ", " : " for ", box("bdi", name)]);
  return [duration(seconds), ...names, "."];
}

/** @param {Site} site */
function waitsCard({ last_wait: last, counts }) {
  if (!last) return card("Last wait", box("p.note.quiet", "No wait for a source has ended yet."));
  const sum = `${count(counts.waits, "wait")} since the server started, ${duration(counts.waiting_seconds)} in all`;
  return card("Last wait", box("div.note", box("p", ...waitWords(last), ` ${ENDINGS[last.ended]}`), box("small", sum)));
}

/** @type {(sources: Source[], none: string) => HTMLElement} */
function sourcesCard(sources, none) {
  const named = (/** @type {string[]} */ sites) =>
    sites.length > 3 ? count(sites.length, "site") : sites.join(", ") || "all sites";
  const row = (/** @type {Source} */ { name, kind, sites, pending }) =>
    item(
      name,
      box("div.row", box("strong", box("bdi", name)), badge(kind), pending && badge("pending")),
      kind !== "site" && box("small", `For ${named(sites)}`),
    );
  const pendingFirst = [...sources].sort((a, b) => Number(b.pending) - Number(a.pending));
  return card("Who can hold publishing", list("sources", pendingFirst, row, none));
}

/** @param {Site} site */
function historyCard(site) {
  const history = state.history?.name === site.name ? state.history : undefined;
  const none = history ? "Nothing has been published yet." : "Loading…";
  if (history?.problem) return card("Publish history", box("div.note", problemView(history.problem)));
  return card("Publish history", list("history", history?.entries ?? [], entryView, none));
}

/** @param {Entry} entry */
function entryView(entry) {
  const outcome = entry.problem ? "failed" : entry.role === "unpublished" ? "checked" : "published";
  const warnings = entry.warnings.map((warning) => box("p.warning", warning));
  return item(
    `${entry.time} ${entry.branch} ${entry.commit}`,
    box("div.row", badge(outcome), box("bdi", entry.subject), box("small", duration(entry.seconds))),
    box("small", commit(entry.commit), " · ", box("bdi", entry.branch), " · ", ago(entry.time)),
    problemView(entry.problem),
    ...(warnings.length > UNFOLDED_WARNINGS ? [folded(count(warnings.length, "message"), warnings)] : warnings),
  );
}

/** @param {Published | null | undefined} live */
function filesetsCard(live) {
  if (!live?.filesets.length) return card("Filesets", box("p.note.quiet", "No files are live."));
  const max = String(total(live.filesets, "bytes") || 1);
  const row = (/** @type {Fileset} */ { category, cache, restricted, files, bytes }) =>
    item(
      category,
      box("div.row", box("strong", category), restricted && badge("restricted"), box("span", size(bytes))),
      element("progress", { value: String(bytes), max, "aria-hidden": "true" }),
      box("small", `${count(files, "file")} · cache: ${cache}`),
    );
  return card("Filesets", box("ul", ...live.filesets.map(row)));
}

/** @param {Site} site */
function sourceCard(site) {
  const webhook = `${site.url}webhook.api`;
  const advice = site.takes_webhooks
    ? "Give it to your git host with the site's secret, and a push is published at once."
    : "It refuses every call until the site has a webhook secret.";
  const heading = box("div.row", box("strong", "Webhook"), button("button.small", "Copy", "copy", webhook));
  const source = item("source", box("code", site.source), box("small", OWNERS[site.managed_by]));
  return card("Source", box("ul", source, item("webhook", heading, box("code", webhook), box("small", advice))));
}

const chosenName = () => location.hash.replace(/^#\/?/, "");

/** @param {Site[]} sites */
function detail(sites) {
  const site = sites.find(({ name }) => name === chosenName());
  if (site) return siteView(site);
  if (chosenName()) {
    return [
      blank("No such site", `This server has no site ${chosenName()}.`, element("a", { href: "#/" }, "All sites")),
    ];
  }
  if (sites.length) return overview(sites);
  const words = "Register a repository once. From then on, a push is all that publishing takes.";
  return [blank("No sites yet", words, button("button.primary", "Add your first site", "openAdd"))];
}

function render() {
  const { sites, needsToken } = state;
  document.title = chosenName() ? `${chosenName()} · Branchline` : "Branchline";
  byId("sign-in").hidden = !needsToken;
  byId("sign-out").hidden = !sites || !sessionStorage.getItem(TOKEN_KEY);
  byId("workspace").hidden = !sites;
  byId("add").hidden = !sites || sites[0]?.managed_by === "command";
  byId("workspace").classList.toggle("listing", !chosenName() && Boolean(sites?.length));
  showList(sites ?? []);
  show("detail", ...(sites ? detail(sites) : []));
}

let toastTimer = 0;
/** @param {string} words */
function toast(words) {
  byId("toast").textContent = words;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 5000);
}

// The API

/**
 * Never throws: a refusal, and a server that cannot be reached, come back as a problem.
 * @param {string} method
 * @param {string} path Below `api/`.
 * @param {object} [body]
 * @returns {Promise<{value?: any, problem?: Problem}>}
 */
async function call(method, path, body) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = {
    ...(token && { Authorization: `Bearer ${token}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  try {
    const signal = AbortSignal.timeout(20_000);
    const response = await fetch(`api/${path}`, { method, headers, body: JSON.stringify(body), signal });
    if (response.status === 401 && token === sessionStorage.getItem(TOKEN_KEY)) askForToken(Boolean(token));
    // A proxy in between answers in its own way.
    const value = response.headers.get("Content-Type")?.includes("json") ? await response.json() : undefined;
    if (response.ok && (value || method !== "GET")) return { value };
    return {
      problem: value?.message ? value : { message: `the server gave an unexpected answer (${response.status})` },
    };
  } catch {
    return { problem: { message: "the server cannot be reached" } };
  }
}

/** @param {boolean} wasRefused */
function askForToken(wasRefused) {
  sessionStorage.removeItem(TOKEN_KEY);
  Object.assign(state, { needsToken: true, sites: undefined, history: undefined, sources: [] });
  for (const open of document.querySelectorAll("dialog")) open.close();
  show("sign-in-problem", wasRefused && problemView({ message: "That token was not accepted." }));
  render();
  tokenField.focus();
}

let pollTimer = 0;
let polls = 0;

/** @param {number} [pause] Milliseconds until the next poll. By default it grows with the list, as its cost does. */
async function poll(pause) {
  const [number, name] = [++polls, chosenName()];
  clearTimeout(pollTimer);
  const listed = await call("GET", "sites");
  /** @type {Site[] | undefined} */
  const sites = listed.value;
  const history = sites?.some((site) => site.name === name) && (await call("GET", `sites/${name}/history`));
  const sources = sites && (await call("GET", "sources"));
  // An answer from before a change must not undo it, nor one from before signing out show anything.
  if (number !== polls) return;
  if (sites) Object.assign(state, { sites, sources: sources?.value ?? [], needsToken: false });
  if (history) state.history = { name, entries: history.value ?? [], problem: history.problem };
  const outage = listed.problem && !state.needsToken ? `Not up to date: ${listed.problem.message}. Trying again…` : "";
  if (byId("outage").textContent !== outage) byId("outage").textContent = outage;
  byId("outage").hidden = !outage;
  if (listed.problem && state.needsToken && sessionStorage.getItem(TOKEN_KEY)) {
    show("sign-in-problem", problemView(listed.problem));
  }
  render();
  if (state.needsToken || document.hidden) return;
  pollTimer = setTimeout(() => poll(), pause ?? 2000 + 5 * (state.sites?.length ?? 0));
}

// What the operator does

/** @type {Record<string, (value: string, pressed: HTMLElement) => unknown>} */
const actions = {
  openAdd() {
    show("add-problem");
    dialog("add").showModal();
  },
  openRemove(name) {
    byId("remove-name").textContent = name;
    show("remove-problem");
    dialog("remove").showModal();
  },
  cancel: (_, pressed) => pressed.closest("dialog")?.close(),
  async refresh(name) {
    const { problem } = await call("POST", `sites/${name}/refresh`);
    toast(problem ? `Not refreshed: ${problem.message}.` : `Looking for new commits of ${name}.`);
    await poll(500);
  },
  async copy(text, pressed) {
    try {
      await navigator.clipboard.writeText(text);
      toast("Copied.");
    } catch {
      // There is no clipboard over plain HTTP, but for localhost.
      getSelection()?.selectAllChildren(pressed.closest("li")?.querySelector("code") ?? pressed);
      toast("The address is selected; copy it from there.");
    }
  },
  showMore(value, pressed) {
    const [name, rows] = [/** @type {keyof typeof ROWS} */ (value), pressed.closest("ul")];
    const before = state.rows[name];
    state.rows[name] += 5 * ROWS[name];
    render();
    rows?.children[before]?.querySelector("a")?.focus();
  },
  signOut() {
    polls++;
    clearTimeout(pollTimer);
    askForToken(false);
  },
};

/** @type {(id: string, submit: (form: HTMLFormElement) => Promise<void>) => void} */
function onSubmit(id, submit) {
  const form = /** @type {HTMLFormElement} */ (byId(id));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // Disabling the button would drop the focus.
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    await submit(form).finally(() => (form.ariaBusy = null));
  });
}

onSubmit("sign-in", async (form) => {
  sessionStorage.setItem(TOKEN_KEY, tokenField.value.trim());
  form.reset();
  await poll();
  if (!state.needsToken) byId("detail").focus();
});

/** @type {Record<string, ((text: string) => unknown) | undefined>} */
const READ_FIELD = {
  poll_interval: Number,
  centers: (text) => text.split(",").flatMap((center) => center.trim() || []),
};

onSubmit("add-form", async (form) => {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  const entry = Object.fromEntries(filled.map(([key, value]) => [key, READ_FIELD[key]?.(String(value)) ?? value]));
  const { value: site, problem } = await call("POST", "sites", entry);
  show("add-problem", problemView(problem));
  if (problem) return;
  dialog("add").close();
  form.reset();
  filter.value = "";
  state.sites = [...(state.sites ?? []).filter(({ name }) => name !== site.name), site];
  location.hash = `#/${site.name}`;
  toast(`Added ${site.name}.`);
});

onSubmit("remove-form", async () => {
  const name = byId("remove-name").textContent;
  const { problem } = await call("DELETE", `sites/${name}`);
  show("remove-problem", problemView(problem));
  if (problem) return;
  dialog("remove").close();
  state.sites = state.sites?.filter((site) => site.name !== name);
  location.hash = "#/";
  toast(`Removed ${name}.`);
});

document.addEventListener("click", ({ target }) => {
  const pressed = target instanceof Element && target.closest("button");
  if (pressed && pressed.dataset.action) actions[pressed.dataset.action](pressed.value, pressed);
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  filter.focus();
});

filter.parentElement?.addEventListener("keydown", (event) => {
  const stops = [filter, ...byId("sites").querySelectorAll("a")];
  const here = stops.findIndex((stop) => stop === event.target);
  if (event.key === "Enter" && here === 0) stops[1]?.click();
  if (here < 0 || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return;
  event.preventDefault();
  stops[here + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
});

filter.addEventListener("input", () => showList(state.sites ?? []));
document.addEventListener("visibilitychange", () => document.hidden || state.needsToken || poll());
addEventListener("hashchange", () => {
  state.rows = { ...ROWS, sites: state.rows.sites };
  render();
  scrollTo(0, 0);
  if (chosenName()) byId("detail").focus({ preventScroll: true });
  if (!state.needsToken) poll(500);
});
poll();
