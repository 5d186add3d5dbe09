// The parts of a page that need a browser: dependent tabs, pivots, players, frames and formulas.

import assert from "node:assert/strict";
import { browserTest, visit } from "./fixture/reader.js";
import { Site } from "./fixture/site.js";

const CONFIG = { "docfx.yml": "frameHosts: player.test" };

/** Opens a page with this Markdown, once the worker controls it. */
async function open(t, markdown, files = {}) {
  const site = await Site.start(t, { ...CONFIG, "index.md": "# Home", "a.md": markdown, ...files });
  const reader = await visit(t, site);
  await reader.page
    .context()
    .route("https://player.test/**", (route) =>
      route.fulfill({ contentType: "text/html", body: "<p>Playing</p>" }),
    );
  await reader.go("a");
  return reader;
}

const shown = (page, selector) => page.locator(`${selector}:visible`).allTextContents();

const TABS = `# Tabs
# [CLI](#tab/cli)
# [Portal](#tab/portal)
# [API](#tab/api)
---
# [Linux](#tab/linux/cli)
*Type*
# [Linux](#tab/linux/portal)
## Deep
*Click*
# [Windows](#tab/windows)
*Wait*
`;

browserTest("a dependent tab is one tab, which follows the other choice", async (t) => {
  const reader = await open(t, TABS);
  const { page } = reader;
  assert.deepEqual(await shown(page, "[role=tab]"), ["CLI", "Portal", "API", "Linux", "Windows"]);
  assert.deepEqual(await shown(page, ".tab em"), ["Type"]);
  await page.getByRole("tab", { name: "Portal" }).click();
  assert.deepEqual(await shown(page, ".tab em"), ["Click"]);
  await page.getByRole("tab", { name: "API" }).click();
  assert.deepEqual(await shown(page, ".tab em"), ["Type", "Click"]);

  await reader.go("a?tabs=cli,windows#deep");
  assert.deepEqual(await shown(page, "[aria-selected=true]"), ["Portal", "Linux"]);
});

browserTest("each group of pivots has its own buttons, with their titles", async (t) => {
  const groups = `groups:
- {id: os, pivots: [{id: mac, title: macOS}, {id: bsd, title: FreeBSD}]}
- {id: code, pivots: [{id: cs, title: "C#"}, {id: fs, title: "F#"}]}`;
  const zones = ["mac", "bsd", "cs", "fs"].map((id) => `:::zone pivot="${id}"\n${id}\n:::zone-end`);
  const markdown = `---\nzone_pivot_groups: os, code\n---\n# Pivots\n${zones.join("\n")}`;
  const { page } = await open(t, markdown, { "zone-pivot-groups.yml": groups });
  assert.deepEqual(await shown(page, ".pivots"), ["macOSFreeBSD", "C#F#"]);
  await page.getByRole("radio", { name: "F#" }).click();
  assert.deepEqual(await shown(page, ".zone p"), ["mac", "fs"]);
});

/** One second of silence, as a WAV file of 8,000 one-byte samples. */
function silence() {
  const header = "52494646 641f0000 57415645 666d7420 10000000 01000100 401f0000 401f0000 01000800";
  const hex = `${header} 64617461 401f0000`.replaceAll(" ", "");
  return Buffer.concat([Buffer.from(hex, "hex"), Buffer.alloc(8000, 128)]);
}

browserTest("a local sound and an allowed frame load, and a formula is laid out", async (t) => {
  const markdown = "![Calm](calm.wav)\n\n> [!VIDEO https://player.test/1]\n\n$$\\frac{a}{b}$$";
  const { page } = await open(t, markdown, { "calm.wav": silence() });
  await page.waitForFunction(() => document.querySelector("audio").duration === 1);
  await page.frameLocator("article iframe").getByText("Playing").waitFor();
  const above = await page.locator("mi", { hasText: "a" }).boundingBox();
  const below = await page.locator("mi", { hasText: "b" }).boundingBox();
  assert.ok(above.y + above.height <= below.y);
});
