import assert from "node:assert/strict";
import { browserTest, visit } from "./fixture/reader.js";
import { html, jwt, passwordHash, Site } from "./fixture/site.js";
import { until } from "./fixture/wait.js";

const EDITOR = { user: "editor", password: "grüne Tür 7" };
const RESTRICTED = /payroll|staff\/|Wages/;
const EDITOR_HASH = passwordHash(EDITOR.password);

function rules(groups = ["staff"], password = EDITOR_HASH) {
  return {
    filesets: [
      { category: "live", include: "staff/live/**", groups: ["staff"], cache: "none" },
      { category: "films", include: "staff/films/**", groups: ["staff"], cache: "lazy" },
      { category: "staff", include: "staff/**", restricted: true, searchable: true },
    ],
    auth: { users: { editor: { password, groups } } },
  };
}

async function anonymous(t, files = {}) {
  const site = await Site.start(t, {
    "locomote.json": rules(),
    "index.html": html("Home"),
    "open.txt": "for all",
    "staff/pay.html": html("Wages", "payroll"),
    "staff/live/now.txt": "payroll now",
    "staff/films/a.txt": "payroll film",
    ...files,
  });
  return { site, reader: await visit(t, site) };
}

async function signedIn(t, credentials = { token: jwt("editor", ["staff"]) }, files = {}) {
  const { site, reader } = await anonymous(t, files);
  await reader.call("signIn", credentials);
  assert.match(await reader.storage(), /payroll/);
  site.relay.takeDownloads();
  return { site, reader };
}

/** Stops the server, and looks for restricted files in every way that the browser has. */
async function assertOnlyOpenFiles({ site, reader }) {
  await site.stop();
  assert.doesNotMatch(await reader.storage(), RESTRICTED);
  assert.equal(await reader.read("staff/pay.html"), null);
  assert.equal((await reader.fetch("staff/live/now.txt", { cache: "force-cache" })).status, 0);
  assert.equal(await reader.read("open.txt"), "for all");
}

browserTest(
  "an anonymous reader gets nothing restricted, and a wrong password changes that not at all",
  async (t) => {
    const { site, reader } = await anonymous(t);
    await assert.rejects(reader.call("signIn", { ...EDITOR, password: "wrong" }), {
      code: "denied",
    });
    assert.equal((await reader.call("status")).session, null);
    await assertOnlyOpenFiles({ site, reader });
  },
);

browserTest("a sign-in outlasts the worker, and the password is not stored", async (t) => {
  const { site, reader } = await anonymous(t);
  site.relay.takeDownloads();
  const { user, groups, expires } = await reader.call("signIn", EDITOR);
  assert.deepEqual([user, groups, expires > Date.now() / 1000], ["editor", ["staff"], true]);
  assert.deepEqual(site.relay.takeDownloads(), ["staff/pay.html"]);
  const basic = Buffer.from(`${EDITOR.user}:${EDITOR.password}`).toString("base64");
  const stored = await reader.storage();
  assert.ok(!stored.includes(EDITOR.password) && !stored.includes(basic));

  await reader.stopWorker();
  await site.push({ "staff/pay.html": html("New wages") });
  await reader.call("refresh");
  const feeds = site.relay.log.filter(({ url }) => url.includes("updates.api"));
  assert.ok(feeds.length > 0);
  for (const { url, headers } of feeds) {
    assert.match(`${url} ${headers.authorization}`, /secure=true Bearer /);
  }
  await site.stop();
  assert.equal(await reader.open("staff/pay"), "New wages");
});

browserTest("lazy files, uncached files and API calls carry the sign-in", async (t) => {
  const { reader } = await signedIn(t);
  assert.equal(await reader.read("staff/films/a.txt"), "payroll film");
  assert.equal(await reader.read("staff/live/now.txt"), "payroll now");
  assert.equal(
    JSON.parse((await reader.fetch("authenticate.api", { method: "POST" })).text).user,
    "editor",
  );
  assert.match(await reader.read("filesets.api"), /"staff"/);
});

browserTest(
  "a group revoked by a commit removes its files from a page that is only open",
  async (t) => {
    const { site, reader } = await signedIn(t, EDITOR, { "index.html": html("Home", "", "") });
    await site.push({ "locomote.json": rules([]) });
    const update = await reader.hears("update", ({ deleted }) =>
      deleted.includes("staff/pay.html"),
    );
    assert.equal(update.viewChanged, true);
    await assertOnlyOpenFiles({ site, reader });
  },
);

browserTest(
  "a group lost with no commit takes its files, and brings them back when regained",
  async (t) => {
    const { site, reader } = await signedIn(t);
    await reader.call("signIn", { token: jwt("editor", []) });
    assert.doesNotMatch(await reader.storage(), RESTRICTED);
    await reader.call("signIn", { token: jwt("editor", ["staff"]) });
    await reader.call("signIn", { token: jwt("editor", ["staff"], 7200) });
    assert.deepEqual(site.relay.takeDownloads(), ["staff/pay.html"]);
  },
);

browserTest("revoked files go while a download hangs", async (t) => {
  const { site, reader } = await signedIn(t);
  await site.push({ "new.txt": "new" });
  const gate = site.relay.hold(/new\.txt/);
  const signingIn = reader.call("signIn", { token: jwt("editor", []) });
  await gate.reached;
  assert.doesNotMatch(await reader.storage(), RESTRICTED);
  gate.release();
  await signingIn;
});

browserTest("a changed view is noticed even where a cache drops the group parameter", async (t) => {
  const { site, reader } = await signedIn(t);
  site.relay.intercept(/group=/, async ({ url, headers: { authorization } }, response) => {
    const answer = await site.fetch(url.slice(1).replace(/&group=\w+/, ""), {
      headers: { authorization },
    });
    response.end(await answer.text());
  });
  await reader.call("signIn", { token: jwt("editor", []) });
  await assertOnlyOpenFiles({ site, reader });
});

browserTest("a file that moves into a restricted fileset leaves an anonymous reader", async (t) => {
  const { site, reader } = await anonymous(t, { "draft.txt": "payroll draft" });
  assert.equal(await reader.read("draft.txt"), "payroll draft");
  await site.push({ "draft.txt": null, "staff/draft.txt": "payroll draft" });
  await reader.call("refresh");
  await assertOnlyOpenFiles({ site, reader });
});

browserTest(
  "signing out offline removes the restricted files and the token, and every tab is told",
  async (t) => {
    const token = jwt("editor", ["staff"]);
    const { site, reader } = await signedIn(t, { token });
    await reader.read("staff/live/now.txt");
    await reader.read("staff/films/a.txt");
    await reader.holds("payroll film");
    const tab = await reader.newTab();
    await site.stop();
    await reader.call("signOut");
    await until("the other tab is told", async () => (await tab.heard("session")).includes(null));
    assert.ok(!(await reader.storage()).includes(token));
    await assertOnlyOpenFiles({ site, reader });
    await site.resume();
    assert.equal((await reader.call("refresh")).downloaded, 0);
  },
);

browserTest("signing out in mid-refresh waits for no download, and keeps none", async (t) => {
  const { site, reader } = await signedIn(t);
  site.relay.dropPatches();
  await site.push({ "staff/a.txt": "payroll staged", "staff/b.txt": "payroll held" });
  site.relay.hold(/staff\/b\.txt/);
  const refreshing = reader.call("refresh");
  await reader.holds("payroll staged");
  await reader.call("signOut");
  await refreshing;
  await assertOnlyOpenFiles({ site, reader });
});

browserTest(
  "a sign-in that expires offline is told to the page, and its files stay readable",
  async (t) => {
    const { site, reader } = await signedIn(t);
    await site.stop();
    await reader.page.clock.install();
    await reader.go("staff/pay.html");
    await reader.call("status");
    assert.deepEqual(await reader.heard("expired"), []);
    await reader.page.clock.fastForward("02:00:00");
    assert.equal((await reader.hears("expired")).user, "editor");
    assert.match(await reader.read("staff/pay.html"), /payroll/);
  },
);

browserTest(
  "a token that the server refuses ends the sign-in aloud, and never turns it anonymous",
  async (t) => {
    const { site, reader } = await signedIn(t, EDITOR);
    await site.push({ "locomote.json": rules(["staff"], passwordHash("another one")) });
    await assert.rejects(reader.call("refresh"), { code: "expired" });
    assert.equal((await reader.hears("expired")).expired, true);
    assert.doesNotMatch(await reader.storage(), RESTRICTED);

    await reader.stopWorker();
    site.relay.log.length = 0;
    await reader.go("");
    await reader.hears("expired");
    for (const method of ["refresh", "query", "search"]) {
      await assert.rejects(reader.call(method), { code: "expired" });
    }
    assert.deepEqual(
      site.relay.log.filter(({ url }) => url.includes(".api")),
      [],
    );

    await reader.call("signIn", { ...EDITOR, password: "another one" });
    assert.match(await reader.storage(), /payroll/);
  },
);

browserTest(
  "a token that runs out under an open page is refused by the server, and the page is told",
  async (t) => {
    const { site, reader } = await signedIn(t, EDITOR, { "index.html": html("Home", "", "") });
    await reader.call("signIn", { ...EDITOR, seconds: 1 });
    await reader.hears("session", ({ expired }) => expired);
    assert.equal((await reader.heard("expired")).length, 1);
    await assertOnlyOpenFiles({ site, reader });
  },
);

browserTest("after a forced reload, the page's requests still carry the sign-in", async (t) => {
  const { reader } = await signedIn(t);
  await Promise.all([
    reader.page.waitForEvent("load"),
    reader.devtools("Page.reload", { ignoreCache: true }),
  ]);
  assert.equal(await reader.page.evaluate(() => locomote.ready), true);
  assert.equal(await reader.read("staff/live/now.txt"), "payroll now");
});

browserTest("a site that turns private takes everything from an anonymous reader", async (t) => {
  const { site, reader } = await anonymous(t);
  await site.push({ "locomote.json": { auth: { required: true } } });
  await assert.rejects(reader.call("refresh"), { code: "denied" });
  assert.doesNotMatch(await reader.storage(), /for all|open\.txt/);
  await reader.call("signIn", { token: jwt("editor", []) });
  assert.match(await reader.storage(), /for all/);
  await reader.call("signOut");
  assert.doesNotMatch(await reader.storage(), /for all|open\.txt/);
});

browserTest(
  "offline query and search cover restricted files only until the reader signs out",
  async (t) => {
    const { site, reader } = await signedIn(t);
    await site.stop();
    const found = async () => [
      await reader.call("query", { category: "staff", $format: "keys" }),
      (await reader.call("search", "payroll")).map(({ path }) => path),
    ];
    assert.deepEqual(await found(), [["staff/pay.html"], ["staff/pay.html"]]);
    await reader.call("signOut");
    assert.deepEqual(await found(), [[], []]);
  },
);

browserTest("Markdown and the lists of pages are those of the reader with a token", async (t) => {
  const site = await Site.start(t, {
    "locomote.json": { filesets: [{ category: "staff", include: "staff/**", restricted: true }] },
    "docfx.yml": "name: Docs\n",
    "index.md": "# Home\n",
    "staff/pay.md": "# Wages\n\npayroll\n",
  });
  const reader = await visit(t, site);
  const paths = ["staff/pay.md", "llms.txt", "llms-full.txt", "staff/llms.txt"];
  await reader.call("signIn", { token: jwt("editor", ["staff"]) });
  for (const path of paths) assert.match((await reader.fetch(path)).text, /Wages/, path);

  await reader.call("signOut");
  for (const path of paths) {
    const { text } = await reader.fetch(path, { cache: "force-cache" });
    assert.doesNotMatch(text, /Wages/, path);
  }
});
