// axe on every view of the docs theme, in both colour schemes, at desk and at phone width.

import assert from "node:assert/strict";
import { join } from "node:path";
import axe from "axe-core";
import { browserTest, visit } from "./fixture/reader.js";
import { ROOT } from "./fixture/server.js";
import { passwordHash, Site } from "./fixture/site.js";

const SOURCES = join(ROOT, "web/tests/fixture/every-construct");
const VIEWPORTS = { desk: { width: 1280, height: 800 }, phone: { width: 360, height: 700 } };
const PASSWORD = "low water at noon";
const RULES = {
  filesets: [{ category: "staff", include: "staff/**", restricted: true }],
  auth: { users: { keeper: { password: passwordHash(PASSWORD), groups: ["staff"] } } },
};

/** Runs in the page. To axe's default rules, which include its best practices, it adds WCAG 2.2. */
async function findFaults() {
  const options = { rules: { "target-size": { enabled: true } }, resultTypes: ["violations"] };
  const { violations } = await window.axe.run(options);
  const faults = violations.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id} at ${node.target}: ${node.failureSummary}`),
  );
  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) faults.push("the page is wider than the screen");
  return faults;
}

/** Collects the faults of many views, so that one run names them all. */
class Audit {
  faults = [];

  constructor(page) {
    this.page = page;
  }

  /** Checks the page as it is now. */
  async check(view) {
    await this.page.evaluate(axe.source);
    for (const colorScheme of ["light", "dark"]) {
      await this.page.emulateMedia({ colorScheme });
      const faults = await this.page.evaluate(findFaults);
      this.faults.push(...faults.map((fault) => `${view}, ${colorScheme}: ${fault}`));
    }
  }

  /** Checks a page once its sidebar is there, and with its folds open, since axe skips those. */
  async checkArticle(view) {
    await this.page.locator("#toc a").first().waitFor({ state: "attached" });
    await this.page.locator("article details:not(nav *)").evaluateAll((folds) => {
      for (const fold of folds) fold.open = true;
    });
    await this.check(view);
  }
}

async function start(t, site, viewport) {
  // Without motion, axe cannot meet a colour that is halfway to another.
  const reader = await visit(t, site, "", { viewport, reducedMotion: "reduce" });
  return { reader, page: reader.page, audit: new Audit(reader.page) };
}

function startDocs(t) {
  return Site.start(t, { "locomote.json": RULES }, { copy: join(SOURCES, "docfx") });
}

/** A construct that the build no longer knew would be plain text, in which axe finds nothing. */
async function assertHas(page, selectors) {
  for (const selector of selectors) {
    assert.notEqual(await page.locator(`article ${selector}`).count(), 0, selector);
  }
}

for (const [width, viewport] of Object.entries(VIEWPORTS)) {
  browserTest(`axe finds nothing on any kind of page, at ${width} width`, async (t) => {
    const { reader, page, audit } = await start(t, await startDocs(t), viewport);
    await reader.go("constructs");
    await assertHas(page, [".alert", "[role=tab]", ".pivots", ".footnote", "[type=checkbox]"]);
    await assertHas(page, [".titled-code", "mark.line", ".diagram svg", "math"]);
    await audit.checkArticle("every construct");

    await reader.go("constructs?view=v1");
    await page.locator(".outdated").waitFor();
    await audit.check("an old version");

    for (const path of ["", "landing", "faq"]) {
      await reader.go(path);
      await audit.checkArticle(`/${path}`);
    }
    for (const [path, name] of [
      ["toc.contents", "Contents"],
      ["no/such/page", "Page not found"],
    ]) {
      await reader.go(path);
      await page.getByRole("heading", { name }).waitFor();
      await audit.check(name);
    }
    assert.deepEqual(audit.faults, []);
  });

  browserTest(`axe finds nothing in any menu or dialog, at ${width} width`, async (t) => {
    const { reader, page, audit } = await start(t, await startDocs(t), viewport);
    const button = (name) => page.getByRole("button", { name, exact: true });
    async function checkAndClose(view, selector) {
      await page.locator(selector).first().waitFor();
      await audit.check(view);
      await page.keyboard.press("Escape");
    }

    if (width === "phone") {
      await reader.go("constructs");
      await page.locator(".outline-inline summary").click();
      await checkAndClose("the outline", ".outline-inline a");
    }
    await reader.go("faq?view=v2");
    await button("Search").click();
    await page.keyboard.insertText("gauge");
    await checkAndClose("search", ".search li mark");
    await page.locator(".picker summary").click();
    await checkAndClose("the version picker", ".picker a");
    await button("Offline").click();
    await checkAndClose("the offline dialog", ".keep label");
    if (width === "phone") await button("Contents").click();
    await checkAndClose("the menu", "#toc [aria-current]");

    await reader.go("staff/rota");
    await audit.check("the sign-in page");
    await page.getByLabel("User name").fill("keeper");
    await page.getByLabel("Password").fill("wrong");
    await button("Sign in").click();
    await page.getByRole("alert").waitFor();
    await audit.check("a failed sign-in");
    await page.getByLabel("Password").fill(PASSWORD);
    await button("Sign in").click();
    await button("Signed in as keeper").click();
    await checkAndClose("the account dialog", ".sign-out");
    assert.deepEqual(audit.faults, []);
  });

  browserTest(`axe finds nothing in Material's constructs, at ${width} width`, async (t) => {
    const site = await Site.start(t, {}, { copy: join(SOURCES, "mkdocs"), flags: ["--docs"] });
    const { page, audit } = await start(t, site, viewport);
    await assertHas(page, [".alert", "[role=tab]", "details", "abbr", "kbd", "dl", ".annotation"]);
    await audit.checkArticle("Material's constructs");
    assert.deepEqual(audit.faults, []);
  });
}
