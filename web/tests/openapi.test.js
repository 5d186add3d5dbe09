// docs/openapi.json against the answers of a real server.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BROKEN, DOCS, Host, PAGE, TOKEN } from "./fixture/host.js";
import { isWorkingTree } from "./fixture/scripts.js";
import { ROOT } from "./fixture/server.js";
import { until } from "./fixture/wait.js";

const OPENAPI = JSON.parse(readFileSync(join(ROOT, "docs/openapi.json"), "utf8"));

const SITES = "/api/sites";
const SITE = "/api/sites/{account}/{repo}";
const SOURCES = "/api/sources";
const SOURCE = "/api/sources/{name}";

/** What a `$ref` points to, or else the node itself. */
function follow(node) {
  if (!node.$ref) return node;
  const keys = node.$ref.split("/").slice(1);
  return keys.reduce((parent, key) => parent[key], OPENAPI);
}

function typeOf(value) {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}

/** Checks the parts of JSON Schema that the file uses, and adds each property it sees to `met`. */
function assertFits(value, reference, place, met) {
  const schema = follow(reference);
  if (schema.oneOf) return assertFits(value, schema.oneOf[value === null ? 1 : 0], place, met);
  const type = typeOf(value);
  const fits = (allowed) => allowed === type || (allowed === "integer" && Number.isInteger(value));
  assert.ok([schema.type].flat().some(fits), `${place} is ${type}`);
  assert.ok(schema.enum?.includes(value) ?? true, `${place} is ${value}`);
  if (schema.format === "date-time") {
    assert.match(value, /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/, place);
  }
  if (type === "array") for (const one of value) assertFits(one, schema.items, `${place}[]`, met);
  if (!schema.properties) return;
  for (const key of schema.required ?? []) assert.ok(key in value, `${place} lacks ${key}`);
  for (const [key, inner] of Object.entries(value)) {
    assert.ok(schema.properties[key], `${place}.${key} is not described`);
    met.add(schema.properties[key]);
    assertFits(inner, schema.properties[key], `${place}.${key}`, met);
  }
}

/** Calls a host's routes, and notes which operations and properties it has met. */
class Checker {
  met = new Set();

  constructor(host) {
    this.host = host;
  }

  async check(method, path, status, { name, body, token } = {}) {
    const operation = OPENAPI.paths[path][method.toLowerCase()];
    const place = `${method} ${path} ${status}`;
    const address = path.replace(/{account}\/{repo}|{name}/, name);
    const response = await this.host.call(method, address, body, token);
    const text = await response.text();
    assert.equal(response.status, status, `${place}: ${text}`);
    this.met.add(operation);

    const { content, headers = {} } = follow(operation.responses[status]);
    for (const field of Object.keys(headers)) {
      assert.ok(response.headers.has(field), `${place} lacks ${field}`);
    }
    if (!content) {
      assert.equal(text, "", place);
      return;
    }
    const [media] = response.headers.get("Content-Type").split(";");
    const value = media === "application/json" ? JSON.parse(text) : text;
    assertFits(value, content[media].schema, place, this.met);
  }
}

async function checkEditing(checker, added) {
  const { name } = added;
  const body = { ...added, domain: null, domains: ["paper.localhost"], preview_domain: null };
  assertFits(body, OPENAPI.components.schemas.SiteChanges, "the changes", checker.met);
  await checker.check("PATCH", SITE, 200, { name, body });
  await checker.check("PATCH", SITE, 400, { name, body: { poll_interval: 0 } });
  await checker.check("PATCH", SITE, 404, { name: "acme/absent", body: {} });
  await checker.check("PATCH", SITE, 409, { name: "acme/handbook", body: {} });
  await checker.check("GET", `${SITE}/settings`, 200, { name });
  await checker.check("GET", `${SITE}/settings`, 404, { name: "acme/absent" });
  await checker.check("GET", `${SITE}/settings`, 409, { name: "acme/handbook" });
}

async function checkSiteRoutes(checker) {
  const { host, met } = checker;
  const options = {
    branch: "main",
    ref: null,
    root: null,
    domain: "news.localhost",
    poll_interval: 60,
    webhook_secret: "s",
    notify_url: null,
    centers: [],
    docs: false,
    push: null,
    oidc_issuer: "https://127.0.0.1:1/realms/acme",
    oidc_client_id: "news",
    oidc_client_secret: "hush",
    oidc_scopes: "openid email",
    groups_claim: "realm_access.roles",
    email_groups: ["acme.example=staff"],
  };
  const body = { name: "acme/news", source: join(host.folder, "remote.git"), ...options };
  assertFits(body, OPENAPI.components.schemas.NewSite, "the new site", met);
  await checker.check("POST", SITES, 201, { body });
  await checker.check("POST", SITES, 409, { body });
  await checker.check("POST", SITES, 400, { body: { ...body, colour: "green" } });
  const changes = { ...body, ref: null, root: null, domains: [], preview_domain: null };
  assertFits(changes, OPENAPI.components.schemas.SiteChanges, "the changes", met);
  assertFits(changes, OPENAPI.components.schemas.NewSite, "the changed site", met);
  await host.reaches("acme/news", "live");
  await checker.check("PATCH", SITE, 200, { name: "acme/news", body: changes });
  await checker.check("GET", `${SITE}/settings`, 200, { name: "acme/news" });
  const withDomains = {
    name: "acme/events",
    source: body.source,
    domains: ["events.localhost", "diary.localhost"],
    preview_domain: "previews.localhost",
  };
  assertFits(withDomains, OPENAPI.components.schemas.NewSite, "the site with domains", met);
  await checker.check("POST", SITES, 201, { body: withDomains });
  await checkEditing(checker, body);
  await host.reaches("acme/handbook", "live");
  const history = async () => (await host.call("GET", "api/sites/acme/handbook/history")).json();
  await until("both branches are in the history", async () => (await history()).length === 2);
  await checker.check("GET", SITES, 200);
  for (const [method, path, status] of [
    ["GET", SITE, 200],
    ["GET", `${SITE}/history`, 200],
    ["POST", `${SITE}/refresh`, 202],
  ]) {
    await checker.check(method, path, status, { name: "acme/handbook" });
    await checker.check(method, path, 404, { name: "acme/absent" });
  }
  await checker.check("DELETE", SITE, 409, { name: "acme/handbook" });
  await checker.check("DELETE", SITE, 204, { name: "acme/news" });
  await checker.check("DELETE", SITE, 404, { name: "acme/news" });
}

async function checkSourceRoutes(checker) {
  const { host, met } = checker;
  const job = { name: "ci/maps", sites: ["acme/handbook"] };
  assertFits(job, OPENAPI.components.schemas.NewSource, "the new source", met);
  await checker.check("POST", SOURCES, 201, { body: job });
  await checker.check("POST", SOURCES, 409, { body: job });
  await checker.check("POST", SOURCES, 400, { body: { name: "" } });
  await checker.check("POST", SOURCES, 404, { body: { name: "ci/other", sites: ["acme/absent"] } });
  await host.hold("acme/handbook", "ci/prices");
  await checker.check("GET", SOURCES, 200);
  await checker.check("GET", SITES, 200);
  for (const step of ["pending", "cancel", "fail", "nominate"]) {
    await checker.check("POST", `${SOURCE}/${step}`, 202, { name: "ci/prices" });
    await checker.check("POST", `${SOURCE}/${step}`, 404, { name: "ci/absent" });
  }
  await until("the wait ends", async () => (await host.status("acme/handbook")).last_wait);
  await checker.check("GET", SITES, 200);
  await checker.check("DELETE", SOURCE, 409, { name: "acme/handbook" });
  await checker.check("DELETE", SOURCE, 204, { name: "ci/maps" });
  await checker.check("DELETE", SOURCE, 404, { name: "ci/maps" });
}

async function checkWithoutToken(checker) {
  for (const [path, methods] of Object.entries(OPENAPI.paths)) {
    // The binary may then embed some other state of this file.
    if (isWorkingTree && path === "/api/openapi.json") continue;
    for (const [method, operation] of Object.entries(methods)) {
      if (method === "parameters") continue;
      const isOpen = operation.security?.length === 0;
      assert.ok(isOpen || checker.met.has(operation), `${method} ${path} was not tried`);
      const request = { name: "acme/handbook", token: "" };
      await checker.check(method.toUpperCase(), path, isOpen ? 200 : 401, request);
    }
  }
}

test("every route answers with exactly the properties that openapi.json gives it", async (t) => {
  const host = new Host(t);
  host.push("home/acme/handbook", DOCS);
  host.push("home/acme/handbook", BROKEN, "Break it", "draft");
  host.push("remote", PAGE);
  await host.start({ token: TOKEN });

  const checker = new Checker(host);
  await checkSiteRoutes(checker);
  await checkSourceRoutes(checker);
  await checker.check("GET", "/metrics", 200);
  await checkWithoutToken(checker);
  for (const [name, { properties = {} }] of Object.entries(OPENAPI.components.schemas)) {
    for (const [key, property] of Object.entries(properties)) {
      assert.ok(checker.met.has(property), `no answer had ${name}.${key}`);
    }
  }
});
