// What the theme does for an mdBook.

import assert from "node:assert/strict";
import { Preview } from "./fixture/preview.js";
import { browserTest, visit } from "./fixture/reader.js";

browserTest("an old fragment leads to its section, whose hidden lines can be shown", async (t) => {
  const site = await Preview.start(t, "book", ["--docs"]);
  const { page } = await visit(t, site, "start.html#totals", { settle: false });
  await page.waitForURL("**/tally.html#adding-up");

  const code = page.locator("article pre");
  const button = page.getByRole("button", { name: "Show hidden lines" });
  assert.match(await code.innerText(), /^ +let flocks.*\n.*sum\(\);\s*$/);
  await button.click();
  assert.match(await code.innerText(), /^fn main/);
  await button.click();
  assert.doesNotMatch(await code.innerText(), /fn main/);
});
