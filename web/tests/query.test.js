import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { browserTest, visit } from "./fixture/reader.js";
import { ROOT } from "./fixture/server.js";
import { html, numberedFiles, Site } from "./fixture/site.js";
import { until } from "./fixture/wait.js";

const table = JSON.parse(readFileSync(join(ROOT, "tests/query-cases.json"), "utf8"));

function pathsOf(answer) {
  return Array.isArray(answer) ? answer.map((entry) => entry.path ?? entry) : Object.keys(answer);
}

/** The table's files and no others, so the tag is added to an open page. */
async function readerOfTable(t) {
  const site = await Site.start(t, table.files);
  const reader = await visit(t, site, "about.html", { settle: false });
  await reader.page.addScriptTag({ url: "locomote.js" });
  await reader.settle();
  return { site, reader };
}

browserTest("the table of query cases holds offline", async (t) => {
  const { site, reader } = await readerOfTable(t);
  await site.stop();
  for (const { name, query, expect } of table.cases) {
    const { status, text } = await reader.fetch(`query.api?${query}`);
    assert.deepEqual(status === 400 ? "error" : pathsOf(JSON.parse(text)), expect, name);
  }
  const posted = await reader.fetch("query.api?$format=keys", {
    method: "POST",
    body: "page.kind=note",
  });
  assert.deepEqual(JSON.parse(posted.text), ["about.html"]);
  const params = {
    "data.tags": ["green", "sweet"],
    $limit: 5,
    $orderBy: undefined,
    $format: "keys",
  };
  assert.deepEqual(await reader.call("query", params), ["data/a.json", "data/b.json"]);
  await assert.rejects(reader.call("query", "$join=xor"), { code: "bad_request" });
});

browserTest("offline answers to the table equal the server's in every field", async (t) => {
  const { site, reader } = await readerOfTable(t);
  const cases = table.cases.filter(({ expect }) => expect !== "error");
  const online = await Promise.all(
    cases.map(async ({ query }) => (await site.fetch(`query.api?${query}`)).json()),
  );
  await site.stop();
  for (const [index, { name, query }] of cases.entries()) {
    assert.deepEqual(await reader.call("query", query), online[index], name);
  }
});

const PAGES = {
  "locomote.json": {
    filesets: [{ category: "later", include: "later/**", cache: "lazy", searchable: true }],
  },
  "index.html": html(
    "Home",
    "<p>The tide table is by the door. Tide and tide again.</p><script>'hidden'</script>",
  ),
  "tides.html": html(
    "Tide",
    "<p>High water</p><p>comes twice a day, un<b>less</b> 1 &lt; 2 &amp; <!-- hidden --> not.",
  ),
  "guide/cafe.html": html(
    "Caf&eacute;",
    "<p>Cr&egrave;me bru\u0302le\u0301e on the table, Z&#252;rich style. Лодка.",
  ),
  "guide/east.html": html(
    "East",
    "<nav><a>hidden</a></nav><p>今日は東京の天気が良い。我们喜欢离线阅读。</p>",
  ),
  "long.html": html("Long", `<p>${"before ".repeat(100)}needle ${"after ".repeat(100)}</p>`),
  "later/anchor.html": html("Anchor", "<p>chain</p>"),
  "notes.txt": "tide",
};
const SEARCHES = [
  ["tide", {}, ["tides.html", "index.html"]],
  ["TID", {}, ["tides.html", "index.html"]],
  ["ide", {}, []],
  ["tid table", {}, []],
  ["table tide", {}, ["index.html"]],
  ["needle water", { m: "any", p: "t" }, ["tides.html"]],
  ["tide tab", { m: "exact" }, ["index.html"]],
  ["table tide", { m: "exact" }, []],
  ["table", { p: "guide/" }, ["guide/cafe.html"]],
  ["tide", { limit: 1 }, ["tides.html"]],
  ["tide", { offset: 1 }, ["index.html"]],
  ["cafe creme brûlée zurich лодка", {}, ["guide/cafe.html"]],
  ["東京", {}, ["guide/east.html"]],
  ["离线", {}, ["guide/east.html"]],
  ["water comes unless", {}, ["tides.html"]],
  ["hidden", {}, []],
  ['"needle*( [', {}, ["long.html"]],
  ["needle OR tide", {}, []],
  [".*", {}, []],
  ["anchor", {}, ["later/anchor.html"]],
];

browserTest("offline search finds words in the titles and the text that are held", async (t) => {
  const site = await Site.start(t, PAGES);
  const reader = await visit(t, site);
  await site.stop();
  for (const [words, options, expected] of [...SEARCHES, ["chain", {}, []]]) {
    assert.deepEqual(pathsOf(await reader.call("search", words, options)), expected, words);
  }
  const [hit] = await reader.call("search", "twice");
  const excerpt = "Tide High water comes twice a day, unless 1 < 2 & not.";
  assert.deepEqual(hit, { path: "tides.html", title: "Tide", excerpt, words: ["twice"] });
  assert.match(
    (await reader.call("search", "needle"))[0].excerpt,
    /^…(before ){2,9}needle( after){2,30}…$/,
  );
  await assert.rejects(reader.call("search", "tide", { m: "some" }), { code: "bad_request" });
});

browserTest(
  "the server finds the same and more, and a gateway error falls back to the worker",
  async (t) => {
    const site = await Site.start(t, PAGES);
    const reader = await visit(t, site);
    await until(
      "a page that is not held is found",
      async () => (await reader.call("search", "chain")).length > 0,
    );
    for (const [words, options, expected] of SEARCHES) {
      assert.deepEqual(pathsOf(await reader.call("search", words, options)), expected, words);
    }
    site.relay.reply(/search\.api/, { status: 502 });
    assert.deepEqual(pathsOf(await reader.call("search", "needle")), ["long.html"]);
  },
);

browserTest(
  "a first offline search reads the index and its hits, and not every page",
  async (t) => {
    const pages = numberedFiles(200, (number) => [
      `${number}.html`,
      html("Page", `word${number}x`),
    ]);
    const site = await Site.start(t, { "index.html": html("Home"), ...pages });
    const reader = await visit(t, site);
    await site.stop();
    await reader.worker.evaluate(() => {
      const match = caches.match.bind(caches);
      self.pagesRead = 0;
      caches.match = (key, options) => {
        if (key.endsWith(".html")) self.pagesRead++;
        return match(key, options);
      };
    });
    assert.deepEqual(pathsOf(await reader.call("search", "word137x")), ["137.html"]);
    assert.equal(await reader.worker.evaluate(() => self.pagesRead), 1);
  },
);

browserTest("without service workers, query and search still ask the server", async (t) => {
  const site = await Site.start(t, PAGES);
  site.relay.reply(/locomote-sw\.js/, { status: 404 });
  const reader = await visit(t, site, "", { settle: false });
  assert.equal(await reader.page.evaluate(() => locomote.ready), false);
  await assert.rejects(reader.call("refresh"), { code: "unsupported" });
  assert.deepEqual(pathsOf(await reader.call("query", { "page.title": "East" })), [
    "guide/east.html",
  ]);
  await until("a page is found", async () => (await reader.call("search", "needle")).length > 0);
});
