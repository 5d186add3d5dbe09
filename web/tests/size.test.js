import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { scripts } from "./fixture/scripts.js";
import { Site } from "./fixture/site.js";

test("the two scripts, as served, are under 15 KB gzipped together", async (t) => {
  const site = await Site.start(t, { "index.html": "" });
  let size = 0;
  for (const name of Object.keys(scripts)) {
    const response = await site.fetch(name);
    assert.equal(response.status, 200, name);
    size += gzipSync(await response.text(), { level: 9 }).length;
  }
  t.diagnostic(`${size} bytes`);
  assert.ok(size < 15_000, `${size} bytes`);
});
