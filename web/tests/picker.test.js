// The theme's version picker, on the sample with three versions.

import assert from "node:assert/strict";
import { Preview, staticSite } from "./fixture/preview.js";
import { browserTest, visit } from "./fixture/reader.js";
import { until } from "./fixture/wait.js";

async function pick(page, name) {
  await page.locator(".picker summary").click();
  await page.locator(".picker").getByRole("link", { name }).click();
  await page.locator(".picker [aria-current]", { hasText: name }).waitFor({ state: "attached" });
}

async function toc(page) {
  await page.locator("#toc [aria-current]").waitFor();
  return page.locator("#toc a").allTextContents();
}

const text = (page) => page.locator("article").textContent();
const follow = (page, name) => page.locator("#toc").getByRole("link", { name }).click();
const SHARED = ["What is Millrace?", "Configure a queue", "Retry failed jobs"];

/** From the newest version of the page about retries. */
async function switchVersions(page) {
  assert.match(await text(page), /doubles each time/);
  assert.deepEqual(await toc(page), [...SHARED, "Schedule jobs"]);

  await page.locator(".outline").getByText("Retry by hand").click();
  await pick(page, "Millrace 1.0");
  assert.equal(new URL(page.url()).hash, "#retry-by-hand");
  assert.match(await text(page), /always 30 seconds/);
  assert.doesNotMatch(await text(page), /doubles each time/);
  assert.deepEqual(await toc(page), [...SHARED, "Sweep finished jobs"]);

  await follow(page, "Configure a queue");
  await page.getByText("millrace.ini").waitFor();
  await pick(page, "Millrace 3.0");
  assert.match(await text(page), /millrace\.yml/);
  assert.equal(await page.locator(".notice").count(), 0);

  await follow(page, "Schedule jobs");
  await page.getByRole("heading", { name: "Schedule jobs" }).waitFor();
  await page.locator(".picker summary").click();
  await page.getByRole("link", { name: "Millrace 2.0" }).click();
  await page
    .getByText("This page is not available for Millrace 2.0. You are reading Millrace 3.0.")
    .waitFor();
}

browserTest("the picker switches versions and tells of a fallback, from the server", async (t) => {
  const site = await Preview.start(t, "versioned-docs");
  const reader = await visit(t, site, "retries", { settle: false, serviceWorkers: "block" });
  const { page } = reader;
  await switchVersions(page);

  await reader.go("retries?view=millrace-2.0&viewFallbackFrom=call+this+number");
  assert.match(
    await page.locator(".notice").textContent(),
    /not available for the version you asked for\./,
  );

  for (const leave of [() => page.keyboard.press("Escape"), () => page.mouse.click(5, 600)]) {
    await page.locator(".picker summary").click();
    await page.locator(".picker ul").waitFor();
    await leave();
    await page.locator(".picker ul").waitFor({ state: "hidden" });
  }
});

browserTest("the picker works offline, and search keeps the reader's version", async (t) => {
  const site = await Preview.start(t, "versioned-docs");
  const reader = await visit(t, site);
  const { page } = reader;
  await site.stop();
  await reader.go("retries");
  await switchVersions(page);

  await reader.go("?view=millrace-1.0");
  await page.getByRole("button", { name: "Search" }).click();
  await page.keyboard.insertText("workers");
  await page.getByText("1 result for “workers” in Millrace 1.0.").waitFor();
  await page.keyboard.press("Enter");
  await page.getByText("millrace.ini").waitFor();
});

browserTest("a reader can keep just their version, or all again", async (t) => {
  const site = await Preview.start(t, "versioned-docs");
  const reader = await visit(t, site, "configure?view=millrace-1.0");
  const { page } = reader;
  await until("the contents page is held", async () =>
    (await reader.storage()).includes("layout-contents"),
  );
  const all = await reader.call("status");
  await page.getByRole("button", { name: "Offline" }).click();

  async function keep(label) {
    await page.getByLabel(label).check();
    await reader.call("refresh");
    await page.getByText("can be read without a connection").waitFor();
    return reader.call("status");
  }
  const narrowed = await keep("Only Millrace 1.0");
  assert.equal(narrowed.view, "millrace-1.0");
  assert.ok(narrowed.files < all.files);
  assert.equal((await keep("All versions")).files, all.files);
});

browserTest("static output has the picker too, and searches titles", async (t) => {
  const site = await staticSite(t, "versioned-docs");
  const { page } = await visit(t, site, "millrace-3.0/retries.html", { settle: false });
  await switchVersions(page);

  await page.getByRole("button", { name: "Search" }).click();
  await page.keyboard.insertText("retry");
  await page.keyboard.press("Enter");
  await page.waitForURL(`${site.url}millrace-3.0/retries.html`);
});
