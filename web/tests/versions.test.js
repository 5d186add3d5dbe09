// Built docs with versions: the worker must pick pages and zones as the server does.

import assert from "node:assert/strict";
import { browserTest, visit } from "./fixture/reader.js";
import { html, jwt, Site } from "./fixture/site.js";
import { until } from "./fixture/wait.js";

const zone = (range, text) => `::: moniker range="${range}"\n${text}\n::: moniker-end\n`;
const page = (range, text) => `---\nmonikerRange: "${range}"\n---\n${text}\n`;

/** The theme's script would watch for news and fetch by itself. With this template, only the test asks. */
const TEMPLATE = html("{{ title }}", "{{ picker }}{{ content }}<a{{ home }}>Home</a>").replace(
  "<h1>",
  "</head><h1>",
);

function definition(...names) {
  return {
    monikers: names.map((moniker, order) => ({ moniker, product: moniker.split("-")[0], order })),
  };
}

const DOCS = {
  "docfx.yml": `name: Tides
baseUrl: /docs
files: "**/*.{md,yml}"
template: template
monikerDefinition: versions.json
monikerRange:
  "versioned/**": ">= app-1 || kit-1"
  "old/**": "app-1"
  "new/**": ">= app-3"
routing:
  "versioned/": ""
  "old/": ""
  "new/": ""
redirections:
  moved.md: /docs/zones?tab=own#part
  away.md: https://elsewhere.invalid/there
  old/renamed.md: /docs/twice
`,
  "versions.json": definition("app-1", "app-2", "app-3", "app-4", "kit-1"),
  "template/page.html": TEMPLATE,
  "toc.md": "# [Home](index.md)\n# [Zones](versioned/zones.md)\n# [Early](old/early.md)\n",
  "index.md": "# Home\n\n[Zones](versioned/zones.md#zones) and ![a buoy](Buoy.svg)\n",
  "Buoy.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
  "versioned/zones.md": `# Zones\n\nFor all: [home](../index.md?x=1#home), [twice](../old/twice.md), $& and é.\n
${zone("app-1", "## Ebb\nAt first.")}\n${zone(">= app-2", "## Flood\nLater, [home](../index.md).")}`,
  "versioned/Über uns/index.md": page("app-2 || app-3", "# Folder"),
  "versioned/gap.md": page("app-1 || app-4", "# Gap"),
  "versioned/kit.md": page("kit-1", "# Kit"),
  "old/early.md": "# Early\n\nA sextant.\n",
  "old/twice.md": "# Twice, old\n\nA sextant.\n",
  "new/twice.md": "# Twice, new\n\nA sextant.\n",
  "new/renamed.md": "# Renamed\n",
  "new/mixed.md": "# Mixed, with versions\n",
  "mixed.md": "# Mixed, without\n",
};

const PAGES = [
  "",
  "zones",
  "twice",
  "gap",
  "kit",
  "early",
  "mixed",
  "renamed",
  "moved",
  "%C3%9Cber%20uns/",
];
const VIEWS = [
  "",
  "?view=app-1",
  "?view=app-2",
  "?view=app-3",
  "?view=app-4",
  "?view=kit-1",
  "?view=%3Cb%3E",
];
const ADDRESSES = [
  ...PAGES.flatMap((address) => VIEWS.map((view) => `docs/${address}${view}`)),
  ...[
    "docs",
    "DOCS?view=app-1",
    "docs/index",
    "docs/Index.HTML",
    "DOCS/Zones.html?view=+APP-1",
    "docs/zones?view=",
  ],
  ...["docs/%C3%BCBER%20uns?view=app-1&x=1", "docs/%C3%BCber%20uns/index.html?view=app-4"],
  ...["docs/zones?view=&view=app-1", "docs/zones?view=app-1&view=app-2"],
  ...[
    "docs/early?a=%20+b&view=app-3&viewFallbackFrom=app-4&c",
    "docs/moved?tab=mine&x=%2F+y",
    "docs/away?x=1",
  ],
  ...[
    "docs/Buoy.svg",
    "docs/bUOY.svg",
    "docs/Buoy.svg?view=app-1",
    "docs/toc.json",
    "monikers.json",
    "404.html",
  ],
  ...[
    "docs/zones?format=record&view=app-1",
    "docs/twice?format=record",
    "docs/early?format=record&view=app-2",
  ],
];

async function readerOfDocs(t, files = {}, options = {}) {
  const site = await Site.start(t, { ...DOCS, ...files }, options);
  return { site, reader: await visit(t, site, "docs/") };
}

/** The two tags in which a server repeats the request's URL for crawlers, which have no worker. */
const withoutOwnUrl = (text) =>
  text.replace(/<link rel="canonical" href="(.*)">\n<meta property="og:url" content="\1">\n/, "");

/** What the server answers, in the shape of `reader.askWorker`. */
async function served(site, path) {
  const response = await site.fetch(path, { redirect: "manual" });
  const location = response.headers.get("Location");
  const text = withoutOwnUrl(await response.text());
  // The server ends its JSON with a line end.
  const body = /\.api\b|format=record/.test(path) ? text.trimEnd() : text;
  return {
    status: response.status,
    location: location && new URL(location, site.url + path).href,
    text: body,
  };
}

async function assertSameOffline(site, reader, paths) {
  const expected = await Promise.all(paths.map((path) => served(site, path)));
  await site.stop();
  for (const [index, path] of paths.entries()) {
    assert.deepEqual({ path, ...(await reader.askWorker(path)) }, { path, ...expected[index] });
  }
  return expected;
}

/** The paths of the server's files in that view. */
async function pathsIn(site, view, query = "") {
  return (await site.fetch(`query.api?$format=keys&view=${view}&${query}`)).json();
}

for (const base of ["", "acme/tides/"]) {
  browserTest(
    `at /${base}, each address and view gives offline what the server gives`,
    async (t) => {
      const { site, reader } = await readerOfDocs(t, {}, { base });
      const [{ path, hash }] = await (await site.fetch("query.api?page.title=Zones")).json();
      const answers = await assertSameOffline(site, reader, [
        ...ADDRESSES,
        path,
        `${path}?v=${hash}`,
      ]);
      assert.deepEqual([...new Set(answers.map(({ status }) => status))].sort(), [200, 301, 302]);

      assert.equal(await reader.open("docs/twice?view=app-2"), "Twice, old");
      assert.equal(reader.page.url(), `${site.url}docs/twice?view=app-1&viewFallbackFrom=app-2`);
      await reader.go("docs/?view=app-1");
      await reader.page.getByRole("link", { name: "Zones" }).click();
      await reader.page.waitForURL(`${site.url}docs/zones?view=app-1#zones`);
      assert.deepEqual(await reader.page.locator("h2").allTextContents(), ["Ebb"]);
      assert.equal((await reader.go("docs/absent")).status(), 404);
    },
  );
}

browserTest("docs without versions are routed by address too, and follow a push", async (t) => {
  const rules = "name: Tides\nbaseUrl: /docs\ntemplate: template\n";
  const pages = { "index.md": "# Home\n\n[A](A.md)", "A.md": "# A" };
  const site = await Site.start(t, {
    "docfx.yml": rules,
    "template/page.html": TEMPLATE,
    ...pages,
  });
  const reader = await visit(t, site, "docs/");
  assert.equal(await reader.open("docs/a"), "A");
  await site.push({
    "A.md": null,
    "b.md": "# B",
    "docfx.yml": `${rules}redirections:\n  A.md: /docs/b\n`,
  });
  await reader.call("refresh");
  await assert.rejects(reader.call("setView", "app-1"), { code: "bad_request" });
  await assertSameOffline(site, reader, [
    "docs/?view=app-1",
    "docs/a?x=1",
    "docs/B",
    "query.api?view=x&$format=keys",
  ]);
});

browserTest("offline query and search narrow to a view as the server does", async (t) => {
  const { site, reader } = await readerOfDocs(t);
  const search = async (words, view) =>
    (await reader.call("search", words, { view })).map(({ title }) => title).sort();
  const assertSearches = async () => {
    assert.deepEqual(await search("sextant"), ["Early", "Twice, new", "Twice, old"]);
    assert.deepEqual(await search("sextant", " App-3"), ["Twice, new"]);
    assert.deepEqual(await search("elsewhere"), []);
    const ebb = [await search("ebb"), await search("ebb", "app-1"), await search("ebb", "app-2")];
    assert.deepEqual(ebb, [["Zones"], ["Zones"], []]);
    await assert.rejects(search("sextant", "app-9"), { code: "bad_request" });
  };
  await until("the pages are indexed", async () => (await search("sextant")).length === 3);
  await assertSearches();
  await assertSameOffline(
    site,
    reader,
    VIEWS.slice(0, -1).map((view) => `query.api${view || "?"}&$format=keys`),
  );
  await assertSearches();
});

browserTest(
  "setView holds one version, fetches only what is new, and leaves the others to the server",
  async (t) => {
    const { site, reader } = await readerOfDocs(t);
    const [first, third] = await Promise.all(
      ["app-1", "app-3"].map((view) => pathsIn(site, view, "category=pages")),
    );
    site.relay.takeDownloads();
    await reader.call("setView", "App-1");
    assert.deepEqual(site.relay.takeDownloads(), []);
    assert.match(await reader.storage(), /Twice, old/);
    assert.doesNotMatch(await reader.storage(), /Twice, new/);
    for (const path of ADDRESSES.filter((address) => !address.includes("away"))) {
      const [own, servers] = await Promise.all([reader.fetch(path), site.fetch(path)]);
      assert.deepEqual(
        [path, own.status, withoutOwnUrl(own.text)],
        [path, servers.status, withoutOwnUrl(await servers.text())],
      );
    }

    await assert.rejects(reader.call("setView", "app-9"), { code: "bad_request" });
    await reader.stopWorker();
    assert.equal((await reader.call("status")).view, "app-1");
    site.relay.takeDownloads();
    await reader.call("setView", "app-3");
    assert.deepEqual(
      site.relay.takeDownloads(),
      third.filter((path) => !first.includes(path)).sort(),
    );
    assert.doesNotMatch(await reader.storage(), /Twice, old/);

    const all = await pathsIn(site, "app-3");
    await site.stop();
    assert.deepEqual(await reader.call("query", "$format=keys"), all);
    for (const view of ["", "?view=app-1"]) {
      assert.equal(await reader.open(`docs/twice${view}`), "Twice, new");
    }
    await reader.go("docs/zones");
    assert.match(
      await reader.page.getByRole("link", { name: "twice" }).getAttribute("href"),
      /\?view=app-3$/,
    );
    await assert.rejects(reader.call("setView", "app-1"), { code: "offline" });
    await site.resume();
    await reader.call("setView", null);
    assert.equal((await reader.call("status")).view, null);
    await site.stop();
    assert.equal(await reader.open("docs/twice?view=app-1"), "Twice, old");
  },
);

browserTest(
  "data-view narrows the first visit, and a version that goes leaves the reader with all",
  async (t) => {
    const template = TEMPLATE.replace("data-watch", 'data-view="kit-1" data-watch');
    const { site, reader } = await readerOfDocs(t, { "template/page.html": template });
    const pages = site.relay.takeDownloads().filter((path) => path.endsWith(".html"));
    assert.deepEqual(pages, (await pathsIn(site, "kit-1", "category=pages")).sort());
    site.relay.log.length = 0;
    assert.match(await reader.read("docs/kit?view=kit-1"), /<title>Kit/);
    assert.deepEqual(site.relay.log, [], "a page of the held version needs no network");

    const rules = DOCS["docfx.yml"].replace(" || kit-1", "");
    const versions = definition("app-1", "app-2", "app-3", "app-4");
    await site.push({ "docfx.yml": rules, "versions.json": versions, "versioned/kit.md": null });
    await reader.call("refresh");
    assert.equal((await reader.call("status")).view, null);
    await reader.go("docs/");
    await reader.hears("error", ({ code }) => code === "bad_request");
    await site.stop();
    assert.equal(await reader.open("docs/twice?view=app-1"), "Twice, old");
  },
);

browserTest(
  "a restricted page of a version that is not held is asked for with the sign-in",
  async (t) => {
    const rules = { filesets: [{ category: "staff", include: "old/early.md", restricted: true }] };
    const { reader } = await readerOfDocs(t, { "locomote.json": rules });
    await reader.call("signIn", { token: jwt("warden", ["staff"]) });
    await reader.call("setView", "app-3");
    assert.doesNotMatch(await reader.storage(), /<h1>Early/);
    assert.equal(await reader.open("docs/early?view=app-1"), "Early");
  },
);

browserTest("while the file db is behind, the server decides where an address leads", async (t) => {
  const { site, reader } = await readerOfDocs(t);
  const rules = DOCS["docfx.yml"].replace("/docs/zones?", "/docs/gap?");
  await site.push({ "versioned/gap.md": page(">= app-1", "# No gap"), "docfx.yml": rules });
  site.relay.dropPatches();
  site.relay.reply(/\?v=/, { status: 503 });
  await assert.rejects(reader.call("refresh"), { code: "unavailable" });
  assert.equal(await reader.open("docs/moved?view=app-2"), "No gap");
});
