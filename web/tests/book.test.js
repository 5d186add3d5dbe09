// A real site that was not made for us: the copy of the Rust book that comes with the toolchain.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { browserTest, visit } from "./fixture/reader.js";
import { Site } from "./fixture/site.js";

const sysroot = spawnSync("rustc", ["--print", "sysroot"], { encoding: "utf8" }).stdout?.trim() ?? "";
const BOOK = join(sysroot, "share/doc/rust/html/book");
const missing = !existsSync(BOOK) && "the Rust book is not installed: rustup component add rust-docs";

async function readsOffline(t) {
  const paths = readdirSync(BOOK, { recursive: true }).filter((path) => path.endsWith(".html"));
  const tagged = (path) =>
    readFileSync(join(BOOK, path), "utf8").replace("</head>", '<script src="/locomote.js" defer></script></head>');
  const pages = Object.fromEntries(paths.map((path) => [path, tagged(path)]));
  const site = await Site.start(t, pages, { copy: BOOK });
  const reader = await visit(t, site);
  const { files, totalFiles, bytes } = await reader.call("status");
  t.diagnostic(`${files} files, ${bytes} bytes`);
  assert.equal(files, totalFiles);
  await site.stop();

  const failed = [];
  reader.page.on("requestfailed", (request) => {
    // Leaving a page aborts what it was still loading.
    if (request.failure().errorText !== "net::ERR_ABORTED") failed.push(request.url());
  });
  assert.match(await reader.open("ch04-01-what-is-ownership.html"), /What is Ownership/i);
  const widths = await reader.page.$$eval("main img", (images) => images.map((image) => image.naturalWidth));
  assert.ok(widths.length > 0 && widths.every((width) => width > 0), "the figures are there");
  await reader.page.waitForSelector("code.hljs");
  await reader.page.keyboard.press("ArrowRight");
  await reader.page.waitForURL(/ch04-02/);
  assert.deepEqual(failed.filter((url) => url.startsWith(site.url)), []);

  const lengths = await reader.page.evaluate(async (all) => {
    const found = [];
    for (const path of all) found.push((await (await fetch(`/${path}`)).text()).length);
    return found;
  }, paths);
  assert.deepEqual(lengths, Object.values(pages).map((page) => page.length));
  const hits = await reader.call("search", "references and borrowing");
  assert.ok(hits.slice(0, 5).some(({ path }) => path === "ch04-02-references-and-borrowing.html"));
}

browserTest("the Rust book, with only the script tag added, reads offline", readsOffline, missing);
