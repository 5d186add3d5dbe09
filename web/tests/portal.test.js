// The portal and the API's description, against a real server of many sites.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { browserTest, visit } from "./fixture/reader.js";
import { ROOT, until } from "./fixture/site.js";

const BINARY = resolve(process.env.BRANCHLINE_BIN ?? join(ROOT, "target/debug/branchline"));
const OPENAPI = JSON.parse(readFileSync(join(ROOT, "docs/openapi.json"), "utf8"));
const TOKEN = "a-token-that-only-these-tests-use";
const PAGE = { "index.html": "<title>Home</title>" };
const BROKEN = { "locomote.json": '{"filesets": [\n  {"category": "staff", "include": "*", "restriced": true}\n]}' };
const DOCS = { "docfx.yml": "name: Docs\n", "index.md": "# Home\n\n[Gone](gone.md)\n" };

/** A server with a home folder and a management listener. Repositories under `home/` are its sites. */
class Host {
  folder = mkdtempSync(join(tmpdir(), "branchline-portal-"));
  #env = { PATH: process.env.PATH, HOME: this.folder, GIT_CONFIG_NOSYSTEM: "1" };
  #server;

  constructor(t) {
    t.after(async () => {
      await this.stop();
      rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    });
    mkdirSync(join(this.folder, "home"));
    writeFileSync(join(this.folder, ".gitconfig"), "[user]\nname = Test\nemail = test@example.com\n[gc]\nauto = 0\n");
  }

  /** Commits to a branch of the bare repository `{name}.git`, which it makes if need be. Returns the short id. */
  push(name, files, subject = "Change the site", branch = "main") {
    const [work, bare] = [join(this.folder, "work", name), join(this.folder, `${name}.git`)];
    const git = (...args) => execFileSync("git", args, { cwd: work, env: this.#env, encoding: "utf8" }).trim();
    mkdirSync(work, { recursive: true });
    git("-c", "init.defaultBranch=main", "init", "-q");
    git("-c", "init.defaultBranch=main", "init", "-q", "--bare", bare);
    for (const [path, content] of Object.entries(files)) writeFileSync(join(work, path), content);
    git("add", "-A");
    git("commit", "-q", "--allow-empty", "-m", subject);
    git("push", "-q", bare, `HEAD:refs/heads/${branch}`);
    return git("rev-parse", "--short=12", "HEAD");
  }

  async start({ token, address = "127.0.0.1:0" } = {}) {
    const folders = ["--home", join(this.folder, "home"), "--data", join(this.folder, "data")];
    // Within a test, a remote is never polled: only a refresh brings its commits.
    const rest = ["--listen", "127.0.0.1:0", "--admin-listen", address, "--workers", "1", "--poll-interval", "86400"];
    const env = { ...this.#env, BRANCHLINE_ADMIN_TOKEN: token };
    this.token = token;
    this.#server = spawn(BINARY, ["serve", ...folders, ...rest], { env });
    let [said, printed] = ["", ""];
    this.#server.stderr.on("data", (text) => (said += text));
    this.#server.stdout.on("data", (text) => (printed += text));
    await once(this.#server, "spawn");
    this.url = await until("the server starts", () => {
      assert.equal(this.#server.exitCode, null, said);
      return printed.includes("\n") && /the portal is at (http:\S+\/)/.exec(said)?.[1];
    });
    this.publicUrl = printed.trim();
  }

  async stop() {
    if (this.#server?.kill("SIGKILL")) await once(this.#server, "close");
    this.#server = undefined;
  }

  call(method, path, body, token = this.token) {
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    return fetch(new URL(path, this.url), { method, headers, body: JSON.stringify(body) });
  }

  async status(name) {
    return (await this.call("GET", `api/sites/${name}`)).json();
  }

  reaches(name, state) {
    return until(`${name} is ${state}`, async () => (await this.status(name)).state === state);
  }

  /** Has a site wait, with a new commit, for a job that is pending. */
  async hold(name, job) {
    await this.call("POST", "api/sources", { name: job, sites: [name] });
    await this.call("POST", `api/sources/${job}/pending`);
    this.push(`home/${name}`, { "news.txt": job });
    await until(`${name} waits`, async () => (await this.status(name)).waiting);
  }
}

/** Opens the portal. `faults` gathers script errors, console messages (CSP's too) and requests to anywhere else. */
async function openPortal(t, host, address = "", options = {}) {
  const { page } = await visit(t, { url: "about:blank" }, "", { settle: false, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(host.url) || faults.push(request.url()));
  if (process.env.BRANCHLINE_WEB === "working-tree") {
    const isFile = ({ pathname }) => /^\/(portal\.(js|css)|logo\.svg)?$/.test(pathname);
    await page.route(isFile, async (route) => {
      const name = new URL(route.request().url()).pathname.slice(1);
      const { headers } = await host.call("GET", name);
      const kept = ["content-type", "content-security-policy"].map((field) => [field, headers.get(field)]);
      await route.fulfill({
        headers: Object.fromEntries(kept),
        body: readFileSync(join(ROOT, "web/portal", name || "index.html")),
      });
    });
  }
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

browserTest("sites are listed and filtered, and each shows its branches, history, filesets and webhook", async (t) => {
  const host = new Host(t);
  const rules = { preview: ["draft/*"], filesets: [{ category: "maps", include: "*.svg", cache: "lazy" }] };
  const files = { ...PAGE, "a.svg": "x".repeat(2048), "locomote.json": JSON.stringify(rules) };
  const commit = host.push("home/acme/handbook", files, "Add the map");
  host.push("home/acme/handbook", {}, "Try a cover", "draft/cover");
  host.push("home/parks/guide", BROKEN);
  await host.start();
  await Promise.all([host.reaches("acme/handbook", "live"), host.reaches("parks/guide", "failed")]);
  const { page, faults } = await openPortal(t, host);
  await appears(region(page, "Needs attention"), "parks/guide");
  assert.deepEqual(await rows(page).allTextContents(), ["acme/handbook live", "parks/guide failed"]);

  await page.keyboard.type("/hand");
  assert.deepEqual(await rows(page).allTextContents(), ["acme/handbook live"]);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await appears(region(page, "Publish history"), "Add the map");
  const [site, branches] = [`${host.publicUrl}acme/handbook/`, region(page, "Branches")];
  const [live, preview] = await branches.getByRole("listitem").allInnerTexts();
  assert.match(live, new RegExp(`^main\\s+live.*Add the map\\s+${commit}`, "s"));
  assert.match(preview, /^draft\/cover\s+preview.*Try a cover/s);
  const links = await branches.getByRole("link").evaluateAll((all) => all.map(({ href }) => href));
  assert.deepEqual(links, [site, `${site}@draft~cover/`]);
  assert.match(await region(page, "Publish history").innerText(), /published\s+Add the map\s+[\d.]+ m?s/);
  assert.match(await region(page, "Filesets").innerText(), /maps\s+2\.0 KiB\s+1 file · cache: lazy/);
  assert.ok((await region(page, "Source").innerText()).includes(`${site}webhook.api`));
  assert.equal(
    await page.getByRole("button", { name: "Remove" }).count(),
    0,
    "only the API's own sites can be removed",
  );
  assert.deepEqual(faults, []);
});

browserTest("markup in a branch name or a commit subject shows as text", async (t) => {
  const host = new Host(t);
  const [subject, branch] = ['<img src="x" onerror="alert(1)"> &amp; <i>more</i>', "<i>slanted</i>"];
  host.push("home/acme/handbook", PAGE, subject);
  host.push("home/acme/handbook", BROKEN, subject, branch);
  await host.start();
  const { page, faults } = await openPortal(t, host, "#/acme/handbook");
  for (const name of ["Branches", "Publish history"]) {
    for (const text of [subject, branch]) await region(page, name).getByText(text, { exact: true }).first().waitFor();
  }
  assert.equal(await page.locator("main img, main i").count(), 0);
  await page.getByRole("link", { name: "Branchline" }).click();
  await appears(region(page, "Newest live commits"), subject);
  assert.equal(await page.locator("main img, main i").count(), 0);
  assert.deepEqual(faults, []);
});

browserTest("a broken locomote.json shows its place and hint unasked, and typing is not disturbed", async (t) => {
  const host = new Host(t);
  const good = host.push("home/acme/handbook", PAGE);
  await host.start();
  const { page, faults } = await openPortal(t, host, "#/acme/handbook");
  await appears(region(page, "Branches"), good);
  await page.keyboard.type("/acme");
  host.push("home/acme/handbook", BROKEN);
  for (const name of ["Branches", "Publish history"]) {
    await appears(region(page, name), /locomote\.json:2:\d+/);
    assert.match(await region(page, name).innerText(), /Hint: did you mean "restricted"\?/);
  }
  await page.keyboard.type(" stale");
  assert.equal(await page.getByLabel("Filter sites").inputValue(), "acme stale");
  await appears(rows(page), "stale");

  await page.getByLabel("Filter sites").clear();
  await rows(page).focus();
  host.push("home/aaa/first", PAGE);
  await appears(rows(page), "aaa/first");
  assert.equal(await page.locator(":focus").textContent(), "acme/handbook stale");
  assert.deepEqual(faults, []);
});

browserTest("a branch shows its build's counts and report, which stays open and is only text", async (t) => {
  const host = new Host(t);
  const links = Array.from({ length: 230 }, (_, number) => `[Gone](gone-${number}.md)`).join("\n\n");
  host.push("home/acme/handbook", { ...DOCS, "index.md": "# Home\n", "<i>a.md": `# A\n\n${links}\n` });
  host.push("home/acme/handbook", { "toc.md": "Not a heading\n" }, "Break the TOC", "draft");
  await host.start();
  const { page, faults } = await openPortal(t, host, "#/acme/handbook", { viewport: { width: 320, height: 640 } });
  const [live, draft] = [0, 1].map((index) => region(page, "Branches").getByRole("listitem").nth(index));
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

  await live.getByRole("group", { name: "Report" }).last().evaluate((scroller) => scroller.scrollTo(0, 900));
  host.push("home/aaa/first", PAGE);
  await press(page, "Refresh");
  await page.getByText("2 sites").waitFor({ state: "attached" });
  assert.equal(await live.locator("details[open] .scroller").evaluate((scroller) => scroller.scrollTop), 900);
  assert.deepEqual(faults, []);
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
  const sources = () => region(page, "Who can hold publishing").locator(".row").allTextContents();
  await appears(page, "ci/maps");
  assert.deepEqual(await sources(), ["ci/pricesjobpending", "ci/mapsjob"]);
  await rows(page).first().click();
  await appears(page, /^Publishing has waited [\d.]+ m?s for ci\/prices\.$/);
  assert.deepEqual(await sources(), ["ci/pricesjobpending", "acme/handbooksite"]);

  await host.call("POST", "api/sources/ci/prices/nominate");
  await appears(region(page, "Last wait"), /^[\d.]+ m?s for ci\/prices\. It ended when no source was pending\.$/);
  await appears(region(page, "Last wait"), /^1 wait since/);
  assert.doesNotMatch(await page.locator("main").innerText(), /has waited|pending$/m);
  assert.deepEqual(faults, []);
});

browserTest("a site is added, refreshed and removed through the page, and a refusal is explained", async (t) => {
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
  assert.equal((await (await host.call("GET", "api/sites/acme/news")).json()).takes_webhooks, true);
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
});

browserTest("the token is asked for, kept for the tab alone, and forgotten on signing out", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", PAGE);
  await host.start({ token: TOKEN });
  const { page, faults } = await openPortal(t, host);
  const stored = () => page.evaluate(() => [Object.values(sessionStorage), localStorage.length, document.cookie]);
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
});

browserTest("while the server is away the page says so and keeps what it had, and then it recovers", async (t) => {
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
});

browserTest("of a thousand sites a hundred are drawn, and the filter reaches all", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", PAGE);
  await host.start();
  await host.reaches("acme/handbook", "live");
  const site = await (await host.call("GET", "api/sites/acme/handbook")).json();
  const { page } = await openPortal(t, host);
  // Copies of a real answer: it is the page that is tested here.
  const json = Array.from({ length: 1000 }, (_, number) => ({ ...site, name: `acme/site-${number}` }));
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
        all.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.cloneNode().outerHTML),
      );
  await appears(rows(page), "live");
  assert.deepEqual(await overflowing(), []);
  await rows(page).click();
  await appears(region(page, "Publish history"), "did you mean");
  assert.deepEqual(await overflowing(), []);
  await page.getByRole("link", { name: "All sites" }).click();
  await rows(page).waitFor();
  await press(page, "Add site");
  await page.getByText("More options").click();
  assert.deepEqual(await overflowing(), []);
  assert.deepEqual(faults, []);
});

const follow = (node) =>
  node.$ref
    ?.split("/")
    .slice(1)
    .reduce((within, key) => within[key], OPENAPI) ?? node;

/** Checks the parts of JSON Schema that the file uses, and notes in `met` each property that it saw. */
function assertFits(value, reference, place, met) {
  const schema = follow(reference);
  if (schema.oneOf) return assertFits(value, schema.oneOf[value === null ? 1 : 0], place, met);
  const type = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const fits = (allowed) => allowed === type || (allowed === "integer" && Number.isInteger(value));
  assert.ok([schema.type].flat().some(fits), `${place} is ${type}`);
  assert.ok(schema.enum?.includes(value) ?? true, `${place} is ${value}`);
  if (schema.format === "date-time") assert.match(value, /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/, place);
  if (schema.items) for (const one of value) assertFits(one, schema.items, `${place}[]`, met);
  if (!schema.properties) return;
  for (const key of schema.required) assert.ok(key in value, `${place} lacks ${key}`);
  for (const [key, inner] of Object.entries(value)) {
    assert.ok(schema.properties[key], `${place}.${key} is not described`);
    met.add(schema.properties[key]);
    assertFits(inner, schema.properties[key], `${place}.${key}`, met);
  }
}

test("every route answers with exactly the properties that openapi.json gives it", async (t) => {
  const [host, met] = [new Host(t), new Set()];
  host.push("home/acme/handbook", DOCS);
  host.push("home/acme/handbook", BROKEN, "Break it", "draft");
  host.push("remote", PAGE);
  await host.start({ token: TOKEN });
  const check = async (method, path, status, { name, body, token } = {}) => {
    const [operation, place] = [OPENAPI.paths[path][method.toLowerCase()], `${method} ${path} ${status}`];
    const response = await host.call(method, path.replace(/{account}\/{repo}|{name}/, name), body, token);
    const [text, media] = [await response.text(), response.headers.get("Content-Type")?.split(";")[0]];
    assert.equal(response.status, status, `${place}: ${text}`);
    const { content, headers = {} } = follow(operation.responses[status]);
    met.add(operation);
    for (const field of Object.keys(headers)) assert.ok(response.headers.has(field), `${place} lacks ${field}`);
    if (!content) return assert.equal(text, "", place);
    assertFits(media === "application/json" ? JSON.parse(text) : text, content[media].schema, place, met);
  };
  const [SITES, SITE] = ["/api/sites", "/api/sites/{account}/{repo}"];
  const options = {
    branch: "main",
    domain: "news.localhost",
    poll_interval: 60,
    webhook_secret: "s",
    notify_url: null,
    centers: [],
    push: null,
  };
  const body = { name: "acme/news", source: join(host.folder, "remote.git"), ...options };
  assertFits(body, OPENAPI.components.schemas.NewSite, "the new site", met);
  await check("POST", SITES, 201, { body });
  await check("POST", SITES, 409, { body });
  await check("POST", SITES, 400, { body: { ...body, colour: "green" } });
  await host.reaches("acme/handbook", "live");
  const history = async () => (await host.call("GET", "api/sites/acme/handbook/history")).json();
  await until("both branches are in the history", async () => (await history()).length === 2);
  await check("GET", SITES, 200);
  for (const [method, path, status] of [
    ["GET", SITE, 200],
    ["GET", `${SITE}/history`, 200],
    ["POST", `${SITE}/refresh`, 202],
  ]) {
    await check(method, path, status, { name: "acme/handbook" });
    await check(method, path, 404, { name: "acme/absent" });
  }
  for (const [name, status] of [
    ["acme/handbook", 409],
    ["acme/news", 204],
    ["acme/news", 404],
  ]) {
    await check("DELETE", SITE, status, { name });
  }

  const [SOURCES, SOURCE] = ["/api/sources", "/api/sources/{name}"];
  const job = { name: "ci/maps", sites: ["acme/handbook"] };
  assertFits(job, OPENAPI.components.schemas.NewSource, "the new source", met);
  await check("POST", SOURCES, 201, { body: job });
  await check("POST", SOURCES, 409, { body: job });
  await check("POST", SOURCES, 400, { body: { name: "" } });
  await check("POST", SOURCES, 404, { body: { name: "ci/other", sites: ["acme/absent"] } });
  await host.hold("acme/handbook", "ci/prices");
  await check("GET", SOURCES, 200);
  await check("GET", SITES, 200);
  for (const step of ["pending", "cancel", "fail", "nominate"]) {
    await check("POST", `${SOURCE}/${step}`, 202, { name: "ci/prices" });
    await check("POST", `${SOURCE}/${step}`, 404, { name: "ci/absent" });
  }
  await until("the wait ends", async () => (await host.status("acme/handbook")).last_wait);
  await check("GET", SITES, 200);
  for (const [name, status] of [
    ["acme/handbook", 409],
    ["ci/maps", 204],
    ["ci/maps", 404],
  ]) {
    await check("DELETE", SOURCE, status, { name });
  }
  await check("GET", "/metrics", 200);

  for (const [path, methods] of Object.entries(OPENAPI.paths)) {
    for (const [method, operation] of Object.entries(methods).filter(([key]) => key !== "parameters")) {
      if (operation.security?.length === 0) {
        // The binary may then embed some other state of this file.
        const isOlder = path === "/api/openapi.json" && process.env.BRANCHLINE_WEB === "working-tree";
        if (!isOlder) await check("GET", path, 200, { token: "" });
      } else {
        assert.ok(met.has(operation), `${method} ${path} was not tried`);
        await check(method.toUpperCase(), path, 401, { name: "acme/handbook", token: "" });
      }
    }
  }
  for (const [name, { properties = {} }] of Object.entries(OPENAPI.components.schemas)) {
    for (const [key, property] of Object.entries(properties))
      assert.ok(met.has(property), `no answer had ${name}.${key}`);
  }
});
