// The scripts as build.rs shrinks them. These are always the binary's own.

import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { Linter } from "eslint";
import { isWorkingTree, joined, scripts } from "./fixture/scripts.js";
import { Site } from "./fixture/site.js";

const NO_SCRIPTS = Object.fromEntries(Object.keys(scripts).map((name) => [name, null]));

async function served(site, name) {
  const response = await site.fetch(name);
  assert.equal(response.status, 200, name);
  return response.text();
}

test("the two scripts, as served, are under 15 KB gzipped together", async (t) => {
  const site = await Site.start(t, { "index.html": "", ...NO_SCRIPTS });
  let size = 0;
  for (const name of Object.keys(scripts)) size += gzipSync(await served(site, name), { level: 9 }).length;
  t.diagnostic(`${size} bytes`);
  assert.ok(size < 15_000, `${size} bytes`);
});

/** The syntax tree of each statement, without places, and with a number for each variable that the script declares. */
function meaningOf(script) {
  const linter = new Linter();
  assert.deepEqual(linter.verify(script, { languageOptions: { sourceType: "script" } }), []);
  const { ast, scopeManager } = linter.getSourceCode();
  const variables = scopeManager.scopes.flatMap((scope) => scope.variables).filter(({ defs }) => defs.length > 0);
  for (const [number, { identifiers, references }] of variables.entries()) {
    for (const node of [...identifiers, ...references.map(({ identifier }) => identifier)]) node.name = number;
  }
  const withoutPlaces = (key, value) => (/^(parent|range|loc|start|end)$/.test(key) ? undefined : value);
  return ast.body.map((statement) => JSON.parse(JSON.stringify(statement, withoutPlaces)));
}

const skip = isWorkingTree && "the binary may be older than the sources";

test("shrinking changes nothing in a script but its layout and the names of its variables", { skip }, async (t) => {
  const site = await Site.start(t, { "docfx.yml": "name: Docs\n", "index.md": "# Home\n" });
  const sources = { ...scripts, "_theme/theme.js": `(() => {"use strict";\n${joined("theme/script")}\n})();` };
  for (const [name, source] of Object.entries(sources)) {
    const [shrunk, written] = [await served(site, name), source].map(meaningOf);
    assert.equal(shrunk.length, written.length, name);
    for (const [index, statement] of written.entries()) assert.deepEqual(shrunk[index], statement);
  }
});
