// The released binary beside today's: each one's clients against the other's server, on the same
// stored data. `.ci/against-released` builds both and runs this.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { browserTest, visit } from "../fixture/reader.js";
import { BINARY as TODAY } from "../fixture/server.js";
import { html, jwt, Site } from "../fixture/site.js";

const RELEASED = process.env.BRANCHLINE_RELEASED_BIN;
assert.ok(RELEASED, "set BRANCHLINE_RELEASED_BIN, or run .ci/against-released");

/** The server and the client, in turn: an upgrade of one and then the other, and the way back. */
const PAIRS = [
  [RELEASED, RELEASED],
  [TODAY, RELEASED],
  [TODAY, TODAY],
  [RELEASED, TODAY],
  [RELEASED, RELEASED],
];

const FILES = {
  "locomote.json": { filesets: [{ category: "staff", include: "staff/**", restricted: true }] },
  "index.html": html("Home"),
  "staff/pay.txt": "payroll",
};

async function restart(site, binary) {
  await site.stop();
  site.binary = binary;
  await site.resume();
}

/** Each turn adds a file, and deletes that of the turn before. */
function changesOf(turn) {
  return { [`turn-${turn}.txt`]: `turn ${turn}`, [`turn-${turn - 1}.txt`]: null };
}

test("a synced folder stays exact, and needs only what is new", async (t) => {
  const site = await Site.start(t, FILES, { binary: RELEASED });
  const folder = mkdtempSync(join(tmpdir(), "branchline-copy-"));
  t.after(() => rmSync(folder, { recursive: true }));
  // The relay would need this thread. As a proxy, the server keeps one URL through its restarts.
  const run = (binary, ...args) => {
    const env = { HTTP_PROXY: site.relay.target, BRANCHLINE_TOKEN: jwt("editor", ["staff"]) };
    return execFileSync(binary, args, { env, encoding: "utf8" });
  };
  run(RELEASED, "sync", site.url, folder);

  for (const [turn, [server, client]] of PAIRS.entries()) {
    await restart(site, server);
    await site.push(changesOf(turn));
    const { full, downloaded } = JSON.parse(run(client, "sync", folder, "--json"));
    assert.deepEqual({ turn, full, downloaded }, { turn, full: false, downloaded: 1 });
    assert.equal(readFileSync(join(folder, `turn-${turn}.txt`), "utf8"), `turn ${turn}`);
    assert.ok(!existsSync(join(folder, `turn-${turn - 1}.txt`)));
    assert.equal(readFileSync(join(folder, "staff/pay.txt"), "utf8"), "payroll");
    run(client, "verify", folder);
  }
});

/** The page script and the worker of a binary, by name. */
async function scriptsOf(site, binary) {
  await restart(site, binary);
  const scripts = new Map();
  for (const name of ["locomote.js", "locomote-sw.js"]) {
    scripts.set(name, await (await site.fetch(name)).text());
  }
  return scripts;
}

/** Runs in the page. */
async function replaceWorker() {
  const changed = new Promise((resolve) => {
    navigator.serviceWorker.oncontrollerchange = resolve;
  });
  await (await navigator.serviceWorker.getRegistration()).update();
  await changed;
}

browserTest("a browser's files and sign-in stay, and are served offline", async (t) => {
  const site = await Site.start(t, FILES, { binary: RELEASED });
  const scripts = { [TODAY]: await scriptsOf(site, TODAY) };
  scripts[RELEASED] = await scriptsOf(site, RELEASED);
  assert.notDeepEqual(scripts[TODAY], scripts[RELEASED]);
  let inBrowser = RELEASED;
  site.relay.intercept(/^\/locomote(-sw)?\.js$/, (request, response) => {
    const script = scripts[inBrowser].get(request.url.slice(1));
    response.writeHead(200, { "Content-Type": "text/javascript" }).end(script);
  });
  const reader = await visit(t, site);
  await reader.call("signIn", { token: jwt("editor", ["staff"]) });

  for (const [turn, [server, client]] of PAIRS.entries()) {
    await restart(site, server);
    site.relay.takeDownloads();
    if (client !== inBrowser) {
      inBrowser = client;
      await reader.page.evaluate(replaceWorker);
      await reader.go("");
    }
    await site.push(changesOf(turn));
    await reader.call("refresh");
    assert.deepEqual(site.relay.takeDownloads(), [`turn-${turn}.txt`]);
    await site.stop();
    assert.equal(await reader.open(""), "Home");
    const paths = [`turn-${turn}.txt`, `turn-${turn - 1}.txt`, "staff/pay.txt"];
    const texts = await Promise.all(paths.map((path) => reader.read(path)));
    assert.deepEqual(texts, [`turn ${turn}`, null, "payroll"]);
  }
  await reader.call("signOut");
  assert.doesNotMatch(await reader.storage(), /payroll/);
});
