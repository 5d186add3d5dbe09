// The portal, against a real server of many sites.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BROKEN, DOCS, Host, PAGE, TOKEN } from "./fixture/host.js";
import { browserTest, visit } from "./fixture/reader.js";
import { isWorkingTree, workingCopyOf } from "./fixture/scripts.js";
import { ROOT } from "./fixture/server.js";

/** The portal's files come from the working tree, with the server's own headers. */
function useWorkingCopies(page, host) {
  const isFile = ({ pathname }) => /^\/(portal\.(js|css)|logo\.svg)?$/.test(pathname);
  return page.route(isFile, async (route) => {
    const name = new URL(route.request().url()).pathname.slice(1);
    const { headers } = await host.call("GET", name);
    const kept = ["content-type", "content-security-policy"].map((key) => [key, headers.get(key)]);
    const path = join(ROOT, "web/portal", name || "index.html");
    const body = name === "portal.js" ? await workingCopyOf(name) : readFileSync(path);
    await route.fulfill({ headers: Object.fromEntries(kept), body });
  });
}

/** `faults` gathers script errors, console messages (CSP's too) and requests to anywhere else. */
async function openPortal(t, host, address = "", options = {}) {
  const { page } = await visit(t, { url: "about:blank" }, "", { settle: false, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => {
    if (!request.url().startsWith(host.url)) faults.push(request.url());
  });
  if (isWorkingTree) await useWorkingCopies(page, host);
  await page.goto(host.url + address);
  return { page, faults };
}

const region = (page, name) => page.getByRole("region", { name, exact: true });
const rows = (page) => page.getByRole("navigation").getByRole("link");
const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
const appears = (within, text) => within.getByText(text).first().waitFor();
/** Chromium logs each refused request, whatever the page makes of it. */
const besidesRefusals = (faults) =>
  faults.filter((fault) => !/^Failed to load resource: .* status of 4\d\d/.test(fault));

browserTest(
  "sites are listed and filtered, and each shows its branches, history, filesets and webhook",
  async (t) => {
    const host = new Host(t);
    const rules = {
      preview: ["draft/*"],
      filesets: [{ category: "maps", include: "*.svg", cache: "lazy" }],
    };
    const files = { ...PAGE, "a.svg": "x".repeat(2048), "locomote.json": JSON.stringify(rules) };
    const commit = host.push("home/acme/handbook", files, "Add the map");
    host.push("home/acme/handbook", {}, "Try a cover", "draft/cover");
    host.push("home/parks/guide", BROKEN);
    await host.start();
    await Promise.all([
      host.reaches("acme/handbook", "live"),
      host.reaches("parks/guide", "failed"),
    ]);
    const { page, faults } = await openPortal(t, host);
    await appears(region(page, "Needs attention"), "parks/guide");
    assert.deepEqual(await rows(page).allTextContents(), [
      "acme/handbook live",
      "parks/guide failed",
    ]);

    await page.keyboard.type("/hand");
    assert.deepEqual(await rows(page).allTextContents(), ["acme/handbook live"]);
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await appears(region(page, "Publish history"), "Add the map");
    const site = `${host.publicUrl}acme/handbook/`;
    const branches = region(page, "Branches");
    const [live, preview] = await branches.getByRole("listitem").allInnerTexts();
    assert.match(live, new RegExp(`^main\\s+live.*Add the map\\s+${commit}`, "s"));
    assert.match(preview, /^draft\/cover\s+preview.*Try a cover/s);
    const links = await branches
      .getByRole("link")
      .evaluateAll((all) => all.map(({ href }) => href));
    assert.deepEqual(links, [site, `${site}@draft~cover/`]);
    assert.match(
      await region(page, "Publish history").innerText(),
      /published\s+Add the map\s+[\d.]+ m?s/,
    );
    assert.match(
      await region(page, "Filesets").innerText(),
      /maps\s+2\.0 KiB\s+1 file · kept offline once used/,
    );
    assert.ok((await region(page, "Source").innerText()).includes(`${site}webhook.api`));
    assert.equal(
      await page.getByRole("button", { name: "Remove" }).count(),
      0,
      "only the API's own sites can be removed",
    );
    assert.deepEqual(faults, []);
  },
);

browserTest("markup in a branch name or a commit subject shows as text", async (t) => {
  const host = new Host(t);
  const subject = '<img src="x" onerror="alert(1)"> &amp; <i>more</i>';
  const branch = "<i>slanted</i>";
  host.push("home/acme/handbook", PAGE, subject);
  host.push("home/acme/handbook", BROKEN, subject, branch);
  await host.start();
  const { page, faults } = await openPortal(t, host, "#/acme/handbook");
  for (const name of ["Branches", "Publish history"]) {
    for (const text of [subject, branch]) {
      await region(page, name).getByText(text, { exact: true }).first().waitFor();
    }
  }
  assert.equal(await page.locator("main img, main i").count(), 0);
  await page.getByRole("link", { name: "Branchline" }).click();
  await appears(region(page, "Newest live commits"), subject);
  assert.equal(await page.locator("main img, main i").count(), 0);
  assert.deepEqual(faults, []);
});

browserTest(
  "a broken locomote.json is explained once and unasked, and typing is not disturbed",
  async (t) => {
    const host = new Host(t);
    const good = host.push("home/acme/handbook", PAGE);
    await host.start();
    const { page, faults } = await openPortal(t, host, "#/acme/handbook");
    await appears(region(page, "Branches"), good);
    await page.keyboard.type("/acme");
    const broken = host.push("home/acme/handbook", BROKEN);
    await appears(page, "readers may lack something");
    await appears(region(page, "Publish history"), broken);
    const problem = await page.locator("main .problem").textContent();
    assert.match(problem, /locomote\.json:2:\d+.*Hint: did you mean "restricted"\?/);
    assert.ok(problem.includes(`Commit ${good} stays live`));
    await appears(
      region(page, "Branches"),
      `The newest commit, ${broken}, could not be published.`,
    );
    await page.keyboard.type(" stale");
    assert.equal(await page.getByLabel("Filter sites").inputValue(), "acme stale");
    await appears(rows(page), "stale");

    await page.getByLabel("Filter sites").clear();
    await rows(page).focus();
    host.push("home/aaa/first", PAGE);
    await appears(rows(page), "aaa/first");
    assert.equal(await page.locator(":focus").textContent(), "acme/handbook stale");
    assert.deepEqual(faults, []);
  },
);

browserTest(
  "a branch shows its build's counts and report, which stays open and is only text",
  async (t) => {
    const host = new Host(t);
    const links = Array.from({ length: 230 }, (_, number) => `[Gone](gone-${number}.md)`).join(
      "\n\n",
    );
    host.push("home/acme/handbook", {
      ...DOCS,
      "index.md": "# Home\n",
      "<i>a.md": `# A\n\n${links}\n`,
    });
    host.push("home/acme/handbook", { "toc.md": "Not a heading\n" }, "Break the TOC", "draft");
    await host.start();
    const { page, faults } = await openPortal(t, host, "#/acme/handbook", {
      viewport: { width: 320, height: 640 },
    });
    const [live, draft] = [0, 1].map((index) =>
      region(page, "Branches").getByRole("listitem").nth(index),
    );
    await appears(live, /^2 pages: \d built, \d reused$/);
    await live.getByText("Report: 0 errors, 230 warnings (the first 200)").click();
    await draft.getByText(/^Report: 1 error, /).click();
    assert.match(await draft.locator(".finding").first().innerText(), /^error\s+toc\.md:1\s/);
    const findings = await live.locator(".finding").allInnerTexts();
    assert.equal(findings.length, 200);
    assert.match(findings[0], /^warning\s+<i>a\.md:3\s.*gone-0\.md/s);
    assert.equal(await page.locator("main i").count(), 0);
    assert.ok((await live.boundingBox()).height < 640);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);

    await live
      .getByRole("group", { name: "Report" })
      .last()
      .evaluate((scroller) => scroller.scrollTo(0, 900));
    host.push("home/aaa/first", PAGE);
    await press(page, "Refresh");
    await page.getByText("2 sites").waitFor({ state: "attached" });
    assert.equal(
      await live.locator("details[open] .scroller").evaluate((scroller) => scroller.scrollTop),
      900,
    );
    assert.deepEqual(faults, []);
  },
);

browserTest(
  "healthy docs show the writer's commit, and nothing that looks like trouble",
  async (t) => {
    const host = new Host(t);
    const commit = host.push("home/acme/handbook", { ...DOCS, "index.md": "# Home\n" }, "Write it");
    await host.start();
    await host.reaches("acme/handbook", "live");
    const derived = (await host.status("acme/handbook")).branches[0].published.commit;
    assert.notEqual(derived, commit);
    const { page, faults } = await openPortal(t, host, "#/acme/handbook");
    await appears(region(page, "Publish history"), "Write it");
    assert.match(await region(page, "Branches").innerText(), new RegExp(`Write it\\s+${commit}`));
    const text = await page.locator("main").innerText();
    assert.match(text, new RegExp(`Live commit\\s+${commit.slice(0, 8)}`));
    assert.ok(!text.includes(derived.slice(0, 8)));
    assert.doesNotMatch(text, /not served|could not|pending|wait/);
    assert.deepEqual(faults, []);
  },
);

browserTest("a problem that has been mended can still be read in the history", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", { ...PAGE, ...BROKEN });
  await host.start();
  await host.reaches("acme/handbook", "failed");
  host.push("home/acme/handbook", { "locomote.json": "{}" });
  await host.reaches("acme/handbook", "live");
  const { page } = await openPortal(t, host, "#/acme/handbook");
  await region(page, "Publish history").getByText("What was wrong").click();
  assert.match(await page.locator("main .problem").innerText(), /did you mean "restricted"/);
});

browserTest("a site shows for whom it waits, and afterwards how long it waited", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", PAGE);
  host.push("home/parks/guide", PAGE);
  await host.start();
  await Promise.all([host.reaches("acme/handbook", "live"), host.reaches("parks/guide", "live")]);
  await host.call("POST", "api/sources", { name: "ci/maps", sites: ["parks/guide"] });
  await host.hold("acme/handbook", "ci/prices");
  const { page, faults } = await openPortal(t, host);
  const sources = () => region(page, "Jobs and dependencies").locator(".row").allTextContents();
  await appears(page, "ci/maps");
  assert.deepEqual(await sources(), ["ci/pricesjobpending", "ci/mapsjob"]);
  await rows(page).first().click();
  await appears(page, /^Publishing has waited [\d.]+ m?s for ci\/prices\.$/);
  assert.deepEqual(await sources(), ["ci/pricesjobpending"]);
  assert.equal(await rows(page).first().textContent(), "acme/handbook waiting");
  assert.doesNotMatch(await page.locator("main").innerText(), /The newest commit is live/);

  await host.call("POST", "api/sources/ci/prices/nominate");
  await appears(
    region(page, "Jobs and dependencies"),
    /^The last wait was [\d.]+ m?s for ci\/prices\. It ended when nothing was pending\.$/,
  );
  await appears(region(page, "Jobs and dependencies"), /^1 wait since/);
  assert.doesNotMatch(await page.locator("main").innerText(), /has waited|pending$/m);
  assert.deepEqual(faults, []);
});

browserTest("a wait that a new restriction ends says so", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", { ...PAGE, "rota.txt": "Mondays" });
  await host.start();
  await host.reaches("acme/handbook", "live");
  await host.hold("acme/handbook", "ci/prices");
  const rules = { filesets: [{ category: "staff", include: "rota.txt", restricted: true }] };
  host.push("home/acme/handbook", { "locomote.json": JSON.stringify(rules) });
  const { page } = await openPortal(t, host, "#/acme/handbook");
  await appears(region(page, "Jobs and dependencies"), "because a push narrowed access");
});

browserTest(
  "a site is added, refreshed and removed through the page, and a refusal is explained",
  async (t) => {
    const host = new Host(t);
    host.push("remote", PAGE, "First edition");
    await host.start();
    const { page, faults } = await openPortal(t, host);
    const form = page.getByRole("dialog");
    await press(page, "Add your first site");
    await form.getByLabel("Name").fill("no-account");
    await form.getByLabel("Source").fill(`file://${host.folder}/remote.git`);
    await form.getByText("More options").click();
    await form.getByLabel("Poll interval").fill("80000");
    await form.getByLabel("Webhook secret").fill("a secret");
    await press(form, "Add site");
    await appears(form, '"no-account" cannot be the name of a site');
    assert.match(await form.getByRole("alert").innerText(), /Hint: write account\/repo/);

    await form.getByLabel("Name").fill("acme/news");
    await page.keyboard.press("Enter");
    await appears(region(page, "Branches"), "First edition");
    assert.equal(
      (await (await host.call("GET", "api/sites/acme/news")).json()).takes_webhooks,
      true,
    );
    host.push("remote", { "index.html": "second" }, "Second edition");
    await press(page, "Refresh");
    await appears(region(page, "Branches"), "Second edition");
    assert.equal(await (await fetch(`${host.publicUrl}acme/news/`)).text(), "second");

    await press(page, "Remove");
    await press(form, "Cancel");
    assert.equal((await host.call("GET", "api/sites/acme/news")).status, 200);
    await press(page, "Remove");
    await press(form, "Remove site");
    await appears(page, "No sites yet");
    assert.equal((await fetch(`${host.publicUrl}acme/news/`)).status, 404);
    assert.deepEqual(besidesRefusals(faults), []);
  },
);

browserTest("a site is edited through the page, which keeps its secrets unseen", async (t) => {
  const host = new Host(t);
  host.push("remote", { ...PAGE, "dist/index.html": "built" });
  await host.start();
  await host.call("POST", "api/sites", {
    name: "acme/news",
    source: `file://${host.folder}/remote.git`,
    poll_interval: 80000,
    webhook_secret: "hunter2",
    notify_url: "http://127.0.0.1:1/hunter2",
  });
  await host.reaches("acme/news", "live");
  const settings = async () => (await host.call("GET", "api/sites/acme/news/settings")).json();
  const before = await settings();
  const { page, faults } = await openPortal(t, host, "#/acme/news");
  const form = page.getByRole("dialog");
  await press(page, "Edit");
  assert.equal(await form.getByLabel("Poll interval").inputValue(), "80000");
  assert.equal(await form.getByLabel("Stop pushing").isVisible(), false);
  assert.ok(!(await page.content()).includes("hunter2"));

  await form.getByLabel("Root folder").fill("missing");
  await press(form, "Save");
  await appears(form, "is no folder of this commit");
  assert.deepEqual(await settings(), before);

  await form.getByLabel("Root folder").fill("dist");
  await form.getByLabel("Poll interval").fill("");
  await form.getByLabel("Domains, with commas").fill("a.example, b.example");
  await form.getByLabel("Stop notifying").check();
  await form.getByLabel("MkDocs, mdBook").selectOption("Build as docs");
  await press(form, "Save");
  await appears(page, "Saved acme/news.");
  assert.deepEqual(await settings(), {
    ...before,
    root: "dist",
    docs: true,
    poll_interval: null,
    domains: ["a.example", "b.example"],
    secrets: ["webhook_secret"],
  });
  assert.equal(await (await fetch(`${host.publicUrl}acme/news/`)).text(), "built");
  assert.deepEqual(besidesRefusals(faults), []);
});

browserTest(
  "the token is asked for, kept for the tab alone, and forgotten on signing out",
  async (t) => {
    const host = new Host(t);
    host.push("home/acme/handbook", PAGE);
    await host.start({ token: TOKEN });
    const { page, faults } = await openPortal(t, host);
    const stored = () =>
      page.evaluate(() => [Object.values(sessionStorage), localStorage.length, document.cookie]);
    await page.getByLabel("Admin token").fill("wrong");
    await press(page, "Sign in");
    await appears(page, "That token was not accepted");
    assert.deepEqual(await stored(), [[], 0, ""]);
    await page.getByLabel("Admin token").fill(TOKEN);
    await press(page, "Sign in");
    await appears(rows(page), "acme/handbook");
    await page.reload();
    await appears(rows(page), "acme/handbook");
    assert.deepEqual(await stored(), [[TOKEN], 0, ""]);
    await press(page, "Sign out");
    await page.getByLabel("Admin token").waitFor();
    assert.deepEqual(await stored(), [[], 0, ""]);
    assert.doesNotMatch(await page.content(), /handbook/);
    assert.deepEqual(besidesRefusals(faults), []);
  },
);

browserTest(
  "while the server is away the page says so and keeps what it had, and then it recovers",
  async (t) => {
    const host = new Host(t);
    host.push("home/acme/handbook", PAGE);
    await host.start();
    const { page } = await openPortal(t, host);
    await appears(rows(page), "acme/handbook");
    await host.stop();
    await appears(page, "the server cannot be reached");
    assert.equal(await rows(page).count(), 1);
    await host.start({ address: new URL(host.url).host });
    await page.getByText("the server cannot be reached").waitFor({ state: "hidden" });
  },
);

browserTest("of a thousand sites a hundred are drawn, and the filter reaches all", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", PAGE);
  await host.start();
  await host.reaches("acme/handbook", "live");
  const site = await (await host.call("GET", "api/sites/acme/handbook")).json();
  const { page } = await openPortal(t, host);
  // Copies of a real answer: it is the page that is tested here.
  const json = Array.from({ length: 1000 }, (_, number) => ({
    ...site,
    name: `acme/site-${number}`,
  }));
  await page.route("**/api/sites", (route) => route.fulfill({ json }));
  await page.reload();
  await appears(page, "1,000 sites");
  assert.equal(await rows(page).count(), 100);
  await press(page, "Show more (900 left)");
  assert.equal(await rows(page).count(), 600);
  await page.getByLabel("Filter sites").fill("site-999");
  assert.deepEqual(await rows(page).allTextContents(), ["acme/site-999 live"]);
});

browserTest("nothing overflows at phone width, however long the names are", async (t) => {
  const host = new Host(t);
  const long = "w".repeat(90);
  host.push(`home/acme/${long}`, PAGE, long);
  host.push(`home/acme/${long}`, BROKEN, long, long);
  await host.start();
  const { page, faults } = await openPortal(t, host, "", { viewport: { width: 320, height: 640 } });
  const overflowing = () =>
    page
      .locator("html, #sites, .card, dialog")
      .evaluateAll((all) =>
        all
          .filter((box) => box.scrollWidth > box.clientWidth)
          .map((box) => box.cloneNode().outerHTML),
      );
  await appears(rows(page), "live");
  assert.deepEqual(await overflowing(), []);
  await rows(page).click();
  await appears(region(page, "Branches"), "did you mean");
  await appears(region(page, "Publish history"), "failed");
  assert.deepEqual(await overflowing(), []);
  await page.getByRole("link", { name: "All sites" }).click();
  await rows(page).waitFor();
  await press(page, "Add site");
  await page.getByText("More options").click();
  assert.deepEqual(await overflowing(), []);
  assert.deepEqual(faults, []);
});
