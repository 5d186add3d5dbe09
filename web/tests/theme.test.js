// The docs theme, on the sample with two centers.

import assert from "node:assert/strict";
import { Preview } from "./fixture/preview.js";
import { browserTest, visit } from "./fixture/reader.js";
import { numberedFiles, Site } from "./fixture/site.js";
import { until } from "./fixture/wait.js";

const INSTALL = "guide/start/install";

async function open(t, path, options) {
  const site = await Preview.start(t, "docs-portal");
  const reader = await visit(t, site, path, { settle: false, ...options });
  return { site, reader, page: reader.page };
}

const heading = (page, name) => page.getByRole("heading", { name, level: 1 }).waitFor();
const tocLink = (page, name) => page.locator("#toc").getByRole("link", { name });

browserTest(
  "the TOC marks the page, folds, filters, and gives the breadcrumb and the neighbours",
  async (t) => {
    const { page } = await open(t, "Guide/Start/Install.html");
    assert.equal(await page.locator("#toc [aria-current]").textContent(), "Install the collector");
    assert.deepEqual(await page.locator(".breadcrumb li").allTextContents(), [
      "Dewpoint guide",
      "Get started",
    ]);
    assert.deepEqual(await page.locator(".pager a").allTextContents(), [
      "PreviousOverview",
      "NextTake a first reading",
    ]);
    assert.equal(
      await tocLink(page, "Calibrate a sensor").count(),
      0,
      "a restricted page is not listed",
    );

    await page.getByRole("button", { name: "In the field" }).click();
    await tocLink(page, "Get frost alerts").waitFor({ state: "hidden" });
    await page.getByLabel("Filter by title").fill("FROST get");
    assert.deepEqual(await page.locator("#toc .entry").allTextContents(), [
      "In the field",
      "Get frost alerts",
    ]);
    await tocLink(page, "Get frost alerts").click();
    await heading(page, "Get frost alerts");
  },
);

browserTest("a TOC's titles are only text, and its links run no script", async (t) => {
  const { site, reader, page } = await open(t, "monikers.json", { serviceWorkers: "block" });
  const items = [
    { toc_title: "<b>Bold</b>", href: " JavaScript:alert(1)" },
    { toc_title: "Plain", href: "faq" },
  ];
  site.relay.reply(/toc\.json/, { body: JSON.stringify({ items }) });
  await reader.go(INSTALL);
  await tocLink(page, "Plain").waitFor();
  assert.deepEqual(await page.locator("#toc .entry").allTextContents(), ["<b>Bold</b>", "Plain"]);
  assert.equal(await page.locator("#toc a").count(), 1);
});

browserTest(
  "tabs, copying, the outline and the dark scheme work, and are remembered",
  async (t) => {
    const { reader, page } = await open(t, INSTALL, {
      permissions: ["clipboard-read", "clipboard-write"],
    });
    const selected = () => page.getByRole("tab", { selected: true }).allTextContents();
    const outline = () => page.locator(".outline").getByRole("link").allTextContents();
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.deepEqual(await selected(), ["Linux", "Linux"]);
    assert.deepEqual(await outline(), [
      "Install the program",
      "Check the receiver",
      "Plan for storage",
      "Next step",
    ]);

    await page.getByRole("tab", { name: "Linux" }).first().press("ArrowRight");
    assert.deepEqual(await selected(), ["macOS", "macOS"]);
    await page.getByRole("button", { name: "Copy code" }).click();
    await page.locator(".copy.done").waitFor();
    const copied = await page.evaluate(() => navigator.clipboard.readText());
    assert.equal(copied, "sudo install -m 755 dewpoint /usr/local/bin/");

    await page.locator(".outline").getByText("Plan for storage").click();
    await page.locator(".outline [aria-current]", { hasText: "Plan for storage" }).waitFor();

    const light = await background();
    await page.getByRole("button", { name: "Dark theme" }).click();
    const dark = await background();
    assert.notEqual(dark, light);
    await page.reload();
    assert.equal(await background(), dark);
    assert.deepEqual(await selected(), ["macOS", "macOS"]);

    await reader.go(`${INSTALL}#if-no-port-appears`);
    await page.getByRole("heading", { name: "If no port appears" }).waitFor();
    assert.ok((await outline()).includes("If no port appears"));
  },
);

browserTest("on a phone the TOC is a drawer, and nothing is wider than the screen", async (t) => {
  const { page } = await open(t, INSTALL, { viewport: { width: 360, height: 700 } });
  const menu = page.getByRole("button", { name: "Contents" });
  await page.locator(".pager").waitFor();
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  assert.equal(await page.locator("#toc").isVisible(), false);

  await menu.click();
  assert.equal(await page.locator(":focus").textContent(), "Install the collector");
  await page.keyboard.press("Escape");
  await page.locator("#toc").waitFor({ state: "hidden" });
  assert.equal(await page.locator(":focus").getAttribute("aria-label"), "Contents");

  await menu.click();
  await page.locator("#toc a").last().press("Tab");
  await page.locator("#toc").waitFor({ state: "hidden" });

  await menu.click();
  await tocLink(page, "Common questions").click();
  await heading(page, "Common questions");
});

browserTest("on a phone the outline stays in reach, and names the section", async (t) => {
  const { page } = await open(t, INSTALL, { viewport: { width: 360, height: 500 } });
  const outline = page.locator(".outline-inline");
  await outline.locator("summary").click();
  await outline.getByRole("link", { name: "Check the receiver" }).click();
  await outline.locator("summary", { hasText: "Check the receiver" }).waitFor();
  assert.equal(await outline.getByRole("link").count(), 0);
  const bar = await outline.boundingBox();
  const section = await page.getByRole("heading", { name: "Check the receiver" }).boundingBox();
  assert.ok(bar.y > 0 && bar.y + bar.height <= section.y, "the bar shows, above the heading");
});

browserTest("a link in a long TOC stays under the pointer on the page it leads to", async (t) => {
  const pages = numberedFiles(80, (number) => [`p${number + 10}.md`, `# Page ${number + 10}`]);
  const site = await Site.start(t, { "docfx.yml": "name: Long", ...pages });
  const { page } = await visit(t, site, "p50", { settle: false });
  const link = tocLink(page, "Page 58");
  const before = await link.boundingBox();
  await link.click();
  await heading(page, "Page 58");
  const after = await link.boundingBox();
  assert.ok(Math.abs(after.y - before.y) <= 1, `from ${before.y} to ${after.y}`);
});

browserTest("a reader who scrolls back on a long page is offered its top", async (t) => {
  const files = { "docfx.yml": "name: Long", "index.md": `# Long${"\n\nText.".repeat(200)}` };
  const { page } = await visit(t, await Site.start(t, files), "", { settle: false });
  const button = page.getByRole("button", { name: "Back to top" });
  const scrollPageTo = (top) =>
    new Promise((resolve) => {
      addEventListener("scroll", () => resolve(), { once: true });
      scrollTo(0, top);
    });
  await page.evaluate(scrollPageTo, 5000);
  assert.equal(await button.count(), 0);
  await page.evaluate(scrollPageTo, 4900);
  await button.click();
  await button.waitFor({ state: "hidden" });
  assert.equal(await page.evaluate(() => scrollY), 0);
});

browserTest("the docs ask no other host, and are read and searched offline", async (t) => {
  const { site, reader, page } = await open(t, "monikers.json");
  const hosts = new Set();
  const errors = [];
  page.context().on("request", (request) => hosts.add(new URL(request.url()).host));
  page.on("pageerror", (error) => errors.push(error.message));
  await reader.go("guide/");
  await reader.settle();

  async function find(words, titles) {
    await page.keyboard.press("/");
    await page.keyboard.insertText(words);
    await page.getByText(`for “${words}”.`).waitFor();
    assert.deepEqual(await page.locator(".search li strong").allTextContents(), titles);
  }
  await find("skip to content", []);
  await page.keyboard.press("Escape");
  await find("compost", ["Site a station"]);
  await page.keyboard.press("Enter");
  await heading(page, "Site a station");

  await site.stop();
  await tocLink(page, "Take a first reading").click();
  await page.waitForFunction(() => document.querySelector("article img")?.naturalWidth > 0);
  await page.locator(".pager").waitFor();
  await find("spreadsh", ["Common questions"]);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await heading(page, "Common questions");
  assert.deepEqual([...hosts], [new URL(site.url).host]);
  assert.deepEqual(errors, []);
});

browserTest("without scripts, links lead on and to the contents, even offline", async (t) => {
  const site = await Preview.start(t, "versioned-docs");
  const reader = await visit(t, site, "retries?view=millrace-1.0");
  const { page } = reader;
  await until("the contents page is held", async () =>
    (await reader.storage()).includes("layout-contents"),
  );
  await site.stop();
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Emulation.setScriptExecutionDisabled", { value: true });
  await page.reload();

  await page.getByRole("link", { name: "Next" }).click();
  await heading(page, "Sweep finished jobs");
  await page.locator(".page-links").getByRole("link", { name: "Contents" }).click();
  await heading(page, "Contents");
  assert.deepEqual(await page.locator(".contents a").allTextContents(), [
    "What is Millrace?",
    "Configure a queue",
    "Retry failed jobs",
    "Sweep finished jobs",
  ]);
  await page.getByRole("link", { name: "Retry failed jobs" }).click();
  await page.getByRole("link", { name: "Read it for the latest, Millrace 3.0" }).click();
  await page.getByText("doubles each time").waitFor();
});

browserTest("on paper there is the article alone, with every tab and fold", async (t) => {
  const { site, reader, page } = await open(t, "monikers.json", { serviceWorkers: "block" });
  const fold = "<details><summary>More</summary>Folded text</details>";
  site.edit("guide/start/install.md", "## Next step", `${fold}\n\n## Next step`);
  await site.serves(INSTALL, "Folded text");
  await reader.go(INSTALL);
  await page.getByRole("tab").first().waitFor();
  const shown = (selector) => page.locator(selector).filter({ visible: true }).count();
  const tabs = await page.locator(".tab").count();
  assert.ok((await shown(".tab")) < tabs);

  await page.emulateMedia({ media: "print" });
  await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
  assert.equal(await shown(".tab"), tabs);
  assert.equal(await shown("nav, button"), 0);
  assert.match(await page.locator("article").innerText(), /Folded text/);
  await page.evaluate(() => dispatchEvent(new Event("afterprint")));
  assert.equal(await page.locator("details[open]").count(), 0);
});

browserTest("a save reloads the preview where it was, if it concerns the page", async (t) => {
  const { site, reader, page } = await open(t, INSTALL);
  await reader.settle();
  await page.evaluate(() => scrollTo(0, 300));
  site.edit("guide/start/install.md", "that it found", "that answered");
  await page.getByText("that answered").waitFor();
  await page.locator(".pager").waitFor();
  assert.equal(await page.evaluate(() => scrollY), 300);

  let loads = 0;
  page.on("request", (request) => {
    if (request.isNavigationRequest()) loads++;
  });
  site.edit("guide/field/siting.md", "compost", "manure");
  await reader.hears("update", ({ changed }) => changed.includes("guide/field/siting.html"));
  site.edit("guide/toc.md", "In the field", "Outdoors");
  await page.getByRole("button", { name: "Outdoors" }).waitFor();
  assert.equal(loads, 1);
});

browserTest("a save is not missed before the page has first read the feed", async (t) => {
  const { site, reader, page } = await open(t, "monikers.json");
  const feed = site.relay.hold(/updates\.api/);
  await reader.go(INSTALL);
  site.edit("guide/start/install.md", "that it found", "that answered");
  await site.serves(INSTALL, "that answered");
  feed.release();
  await page.getByText("that answered").waitFor();
});
