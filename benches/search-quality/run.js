// How often the right page is among the first three hits, for Branchline and for Pagefind:
//
//   node benches/search-quality/run.js DOCSET [QUERIES.json]
//
// Both search the pages that Branchline builds from the docset. It exits with 1 if Pagefind is the
// better. docs/search.md has the method and the figures.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import * as pagefind from "pagefind";
import { BINARY, Server } from "../../web/tests/fixture/server.js";

const GOOD_RANK = 3;
const HITS_READ = 20;

/** @typedef {{kind: string, words: string, pages: string[]}} Query */
/** @typedef {{search: (words: string) => Promise<string[]>, stop: () => unknown}} Engine */

/**
 * The form in which labels and hits are compared.
 * @param {string} path
 */
function pageName(path) {
  return path.replace(/^\/|\.html$/g, "").toLowerCase();
}

/**
 * It serves the built pages. Serving the docset itself would fetch its dependencies.
 * @param {string} home has the built pages in `out`
 * @returns {Promise<Engine>}
 */
async function startBranchline(home) {
  const server = await Server.start(["out", "--data", "data"], { cwd: home });
  async function search(words) {
    const params = new URLSearchParams({ s: words, limit: HITS_READ });
    const response = await fetch(`${server.url}search.api?${params}`);
    if (response.status === 503) {
      await setTimeout(1000);
      return search(words);
    }
    if (!response.ok) throw new Error(`${words}: ${await response.text()}\n${server.log}`);
    return (await response.json()).map((hit) => pageName(hit.path));
  }
  return { search, stop: () => server.stop() };
}

/**
 * Pagefind has its default settings, and is told where a page's own content is.
 * @param {string} home has the built pages in `out`
 * @returns {Promise<Engine>}
 */
async function startPagefind(home) {
  const bundle = join(home, "pagefind");
  const { index } = await pagefind.createIndex({ rootSelector: "article", keepIndexUrl: true });
  const errors = [];
  for (const sourcePath of readdirSync(join(home, "out"), { recursive: true })) {
    // Branchline does not search the page that lists all titles, so it must not mislead Pagefind.
    if (!sourcePath.endsWith(".html") || sourcePath.endsWith(".contents.html")) continue;
    const content = readFileSync(join(home, "out", sourcePath), "utf8");
    // A redirection has no article.
    if (!content.includes("<article")) continue;
    errors.push(...(await index.addHTMLFile({ sourcePath, content })).errors);
  }
  errors.push(...(await index.writeFiles({ outputPath: bundle })).errors);
  await pagefind.close();
  if (errors.length > 0) throw new Error(errors.join("\n"));

  // Its script fetches the index, and Node does not fetch files.
  const files = createServer(({ url }, response) => {
    response.end(readFileSync(join(bundle, new URL(url, "http://localhost").pathname)));
  });
  await once(files.listen(0, "127.0.0.1"), "listening");
  cpSync(join(bundle, "pagefind.js"), join(bundle, "pagefind.mjs"));
  const client = await import(pathToFileURL(join(bundle, "pagefind.mjs")));
  await client.options({ basePath: `http://127.0.0.1:${files.address().port}/`, baseUrl: "/" });
  async function search(words) {
    const { results } = await client.search(words);
    const pages = await Promise.all(results.slice(0, HITS_READ).map((result) => result.data()));
    return pages.map((page) => pageName(page.url));
  }
  return { search, stop: () => files.close().closeAllConnections() };
}

/**
 * For each query, the position of the first right page from 1, or `Infinity`.
 * @param {Engine} engine
 * @param {Query[]} queries
 */
async function ranksOf(engine, queries) {
  const ranks = [];
  try {
    for (const { words, pages } of queries) {
      const hits = await engine.search(words);
      const index = hits.findIndex((hit) => pages.map(pageName).includes(hit));
      ranks.push(index === -1 ? Infinity : index + 1);
    }
  } finally {
    await engine.stop();
  }
  return ranks;
}

/**
 * A label that names no page would pass for a miss of both engines.
 * @param {Query[]} queries
 * @param {string} folder
 */
function checkLabels(queries, folder) {
  const built = readdirSync(folder, { recursive: true }).map(pageName);
  const labels = queries.flatMap((query) => query.pages);
  const unknown = labels.filter((page) => !built.includes(pageName(page)));
  if (unknown.length > 0) throw new Error(`the docset has no page ${unknown.join(", ")}`);
}

/**
 * @param {number[]} ranks
 * @param {number} worst
 */
function countWithin(ranks, worst) {
  return ranks.filter((rank) => rank <= worst).length;
}

/**
 * @param {Query[]} queries
 * @param {number[]} ours
 * @param {number[]} theirs
 */
function printTable(queries, ours, theirs) {
  const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);
  const show = (rank) => (rank === Infinity ? `over ${HITS_READ}` : rank);
  printRow("query", "kind", "Branchline", "Pagefind");
  printRow("---", "---", "---", "---");
  for (const [index, { words, kind }] of queries.entries()) {
    printRow(words, kind, show(ours[index]), show(theirs[index]));
  }
  for (const worst of [1, GOOD_RANK]) {
    const label = `In the first ${worst}`;
    printRow(label, `of ${queries.length}`, countWithin(ours, worst), countWithin(theirs, worst));
  }
}

const [docset, queriesFile = new URL("nuget.json", import.meta.url)] = process.argv.slice(2);
if (!docset) {
  console.error("usage: node benches/search-quality/run.js DOCSET [QUERIES.json]");
  process.exit(2);
}
const { folder = "", queries } = JSON.parse(readFileSync(queriesFile, "utf8"));
for (const query of queries) query.pages = query.pages.map((page) => folder + page);
const home = mkdtempSync(join(tmpdir(), "branchline-search-"));
try {
  const build = ["build", resolve(docset), "--out", "out", "--data", "data"];
  execFileSync(BINARY, build, { cwd: home, stdio: "pipe" });
  checkLabels(queries, join(home, "out"));

  const ours = await ranksOf(await startBranchline(home), queries);
  const theirs = await ranksOf(await startPagefind(home), queries);
  printTable(queries, ours, theirs);
  if (countWithin(ours, GOOD_RANK) < countWithin(theirs, GOOD_RANK)) process.exitCode = 1;
} finally {
  rmSync(home, { recursive: true, force: true });
}
