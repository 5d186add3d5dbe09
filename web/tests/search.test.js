import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { sharedStart, stem } from "../worker/search/stem.js";
import { Preview } from "./fixture/preview.js";
import { browserTest, visit } from "./fixture/reader.js";
import { ROOT } from "./fixture/server.js";
import { html, Site } from "./fixture/site.js";

const table = JSON.parse(readFileSync(join(ROOT, "tests/search-cases.json"), "utf8"));

const pathsOf = (hits) => hits.map((hit) => hit.path);

browserTest("the table of search cases holds offline", async (t) => {
  const site = await Site.start(t, table.files);
  const reader = await visit(t, site, "about.html", { settle: false });
  await reader.page.addScriptTag({ url: "locomote.js" });
  await reader.settle();
  await site.stop();
  for (const { name, query, expect, first = {}, anyOrder, serverOnly } of table.cases) {
    if (serverOnly) continue;
    await t.test(name, async () => {
      const hits = JSON.parse((await reader.fetch(`search.api?${query}`)).text);
      const inOrder = (paths) => (anyOrder ? paths.toSorted() : paths);
      assert.deepEqual(inOrder(pathsOf(hits)), inOrder(expect));
      for (const [field, value] of Object.entries(first)) {
        assert.deepEqual(hits[0][field] ?? null, value, field);
      }
    });
  }
});

/** Words that meet each rule of the stemmer, and others that must stay apart from them. */
const WORDS = `class classes tie ties tied tying cry cries cried gas gap gaps bus buses agree agreed
  feed fee proceed proceeding succeed hop hopping hope hoping hoped add added adding err erring
  size sized trouble troubled rate rated even evening out outing inn inning sky skies ski skis new news
  say saying yell yelling play played only on early ear gently gentle condition conditional
  frequent frequently frequency organ organize organization generate generator general generous
  universe university universal paste pasted past possible possibility sense sensitive sensitivity
  geology geologist care careful carefully carelessly normal normalize normally electric electrical
  electricity dark darkness form formative adopt adoption opinion replace replacement depend
  dependent dependence control controlling roll rolled intern internal interval emerge emergency`;

test("the worker's stemmer groups words as the server's does", async (t) => {
  const words = WORDS.split(/\s+/);
  const pages = words.map((word) => [`${word}.html`, `<p>${word} end`]);
  const site = await Site.start(t, Object.fromEntries(pages));
  for (const word of words) {
    // Only the last word of a search also matches longer ones.
    const hits = await (await site.fetch(`search.api?s=${word}+end`)).json();
    const forms = words.filter((other) => stem(other) === stem(word));
    const expected = forms.map((form) => `${form}.html`);
    assert.deepEqual(pathsOf(hits).sort(), expected.sort(), word);
    assert.ok(word.startsWith(sharedStart(stem(word))), word);
  }
});

/** Runs in the page. It makes the index and the note of the last refresh as earlier workers did. */
async function downgradeIndex() {
  for (const name of await caches.keys()) {
    const cache = await caches.open(name);
    for (const request of await cache.keys()) {
      const stored = await cache.match(request);
      if (request.url.endsWith("/settled")) {
        await cache.put(request, new Response((await stored.text()).replace("headings,", "")));
      }
      if (!request.url.includes("/text/1/")) continue;
      const text = await new Response(
        stored.body.pipeThrough(new DecompressionStream("gzip")),
      ).text();
      const lines = text.split("\n").map((line) => line.replace(/ .*\p{Cc}/u, " "));
      const keys = lines.map((line) => line.split(" ")[0]).sort();
      const digest = await crypto.subtle.digest(
        "SHA-256",
        new TextEncoder().encode(keys.join(" ")),
      );
      const hex = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0"));
      const packed = new Blob([lines.join("\n")])
        .stream()
        .pipeThrough(new CompressionStream("gzip"));
      await cache.put(
        request,
        new Response(packed, { headers: { "Branchline-Keys": hex.join("") } }),
      );
    }
  }
}

browserTest("an index without headings is searched, and gains them at a refresh", async (t) => {
  const site = await Site.start(t, {
    "index.html": html("Home", "<p>Anchor, anchor, anchor."),
    "guide.html": html("Guide", "<h2 id=down>Anchors</h2>"),
  });
  const reader = await visit(t, site);
  await site.stop();
  await reader.page.evaluate(downgradeIndex);
  const hits = await reader.call("search", "anchoring");
  assert.deepEqual(pathsOf(hits), ["index.html", "guide.html"]);
  assert.equal(hits[1].anchor, "down");

  await site.resume();
  await reader.call("refresh");
  await site.stop();
  assert.deepEqual(pathsOf(await reader.call("search", "anchoring")), ["guide.html", "index.html"]);
});

browserTest(
  "the dialog names a hit's section, marks its words and leads to its anchor",
  async (t) => {
    const site = await Preview.start(t, "docs-portal");
    const reader = await visit(t, site, "guide/");
    const { page } = reader;

    async function followHit(typed, summary) {
      await reader.go("guide/");
      await page.keyboard.press("/");
      await page.keyboard.insertText(typed);
      await page.getByText(summary).waitFor();
      const hit = page.getByRole("link", { name: /^Install the collector\W+Plan for storage/ });
      assert.deepEqual(await hit.locator("mark").allTextContents(), ["storage"]);
      await hit.click();
      await page.waitForURL(/install#plan-for-storage$/);
    }
    await followHit("storages", "for “storages”.");
    await followHit("stroage", "for words like “stroage”.");
    await site.stop();
    await followHit("stroage", "for words like “stroage”.");
  },
);
