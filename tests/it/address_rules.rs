//! `_redirects` and `_headers`.

use crate::fixture::*;
use serde::Deserialize;
use serde_json::json;
use std::collections::BTreeMap;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/site-cases.json");

/// The table, which also runs against the service worker and Netlify's engine.
#[derive(Deserialize)]
struct Cases {
    files: Vec<String>,
    sites: Vec<SiteCase>,
}

#[derive(Deserialize)]
struct SiteCase {
    name: String,
    #[serde(default)]
    redirects: Vec<String>,
    #[serde(default)]
    headers: Vec<String>,
    #[serde(default)]
    skipped: Vec<String>,
    requests: Vec<RequestCase>,
}

#[derive(Deserialize)]
struct RequestCase {
    get: String,
    status: u16,
    location: Option<String>,
    file: Option<String>,
    #[serde(default)]
    headers: BTreeMap<String, Option<String>>,
}

/// The site is at `/acme/blog/`, and at the top of `blog.example` if `has_domain`.
fn hosted(repo: &Repo, has_domain: bool) -> Server {
    let mut config = "[[site]]\nname = 'acme/blog'\nsource = 'site.git'\n".to_owned();
    if has_domain {
        config += "domain = ['blog.example', 'www.blog.example']\n";
    }
    let file = repo.home().join("sites.toml");
    std::fs::write(&file, config).unwrap();
    Server::launch(|serve| serve.arg("--config").arg(&file)).unwrap()
}

fn check(server: &Server, host: &str, base: &str, site: &str, case: &RequestCase) {
    let target = format!("{base}{}", case.get);
    let what = format!("{site}: {target}");
    let response = server.send(Request::get(&target).with("host", host));
    assert_eq!(response.status, case.status, "{what}");
    match &case.location {
        Some(path) if path.starts_with('/') => {
            let location = response.location_from(&target);
            assert_eq!(location, format!("{base}{path}"), "{what}");
        }
        Some(url) => assert_eq!(response.header("location"), url, "{what}"),
        None => assert_eq!(Some(response.text()), case.file, "{what}"),
    }
    for (name, value) in &case.headers {
        let expected = value.as_deref().unwrap_or("");
        assert_eq!(response.header(name), expected, "{what}: {name}");
    }
}

/// The places that the warnings in a log name.
fn places_in(log: &str) -> Vec<&str> {
    let lines = log.lines();
    lines
        .filter_map(|line| line.trim().strip_prefix("--> "))
        .collect()
}

#[test]
fn the_table_of_cases_holds_at_the_top_of_a_host_and_under_a_base() {
    let cases: Cases = serde_json::from_slice(&std::fs::read(CASES).unwrap()).unwrap();
    let repo = Repo::new();
    for path in &cases.files {
        repo.write(path, path);
    }
    repo.commit("Files");
    let server = hosted(&repo, true);
    for site in &cases.sites {
        let logged_before = server.log().len();
        repo.write("_redirects", site.redirects.join("\n"));
        repo.write("_headers", site.headers.join("\n"));
        server.await_log(&format!("published commit {}", repo.commit("Rules")));
        assert_eq!(places_in(&server.log()[logged_before..]), site.skipped);
        for request in &site.requests {
            check(&server, "blog.example", "", &site.name, request);
            check(&server, "shared.example", "/acme/blog", &site.name, request);
        }
    }
    assert!(!server.log().contains("user:secret"));
}

#[test]
fn both_files_stay_published_and_no_rule_takes_what_clients_need() {
    let redirects = "/* /index.html 200!";
    let headers = "/*\n  Content-Security-Policy: default-src 'self'\n  Content-Type: text/x-odd\n  Cache-Control: no-store";
    let repo = Repo::with(&[
        ("index.html", "app"),
        ("a.txt", "text"),
        ("_redirects", redirects),
        ("_headers", headers),
    ]);
    let server = Server::start(&repo);
    assert_eq!(server.get("/a.txt").text(), "app");
    let folder = Folder::of(server.url());
    folder.sync(&[]).ok();
    assert_eq!(folder.read("_redirects"), redirects);
    assert_eq!(folder.read("_headers"), headers);
    assert_eq!(server.get("/a.txt?format=record").json()["path"], "a.txt");
    assert_eq!(server.get("/unknown.api").status, 404);
    for own in ["/locomote-sw.js", "/updates.api"] {
        let response = server.get(own);
        assert_ne!(response.text(), "app");
        assert_eq!(response.header("content-security-policy"), "");
    }

    let exact = server.get(&format!("/a.txt?v={}", blob_id("text")));
    assert_eq!(exact.text(), "text");
    assert_says(exact.header("cache-control"), &["immutable"]);
    assert_says(exact.header("content-type"), &["text/plain"]);
    assert_eq!(
        exact.header("content-security-policy"),
        "default-src 'self'"
    );
    let added = exact.header("branchline-site-headers");
    assert_eq!(added, "content-security-policy");
}

#[test]
fn access_is_checked_on_the_address_and_on_the_target() {
    let redirects = "/staff/old /named-in-a-rule\n/staff/* /index.html 200!\n\
                     /pay /staff/pay.html 200\n/gone /staff/pay.html 410\n\
                     /any/* /:splat 200\n/query path=:path /:path 200\n/rules /locomote.json 200";
    let repo = Repo::with(&[
        ("locomote.json", &staff_rules(&["staff"])),
        ("index.html", "public"),
        ("staff/pay.html", "secret"),
        ("staff/404.html", "secret"),
        ("_redirects", redirects),
    ]);
    let server = Server::start(&repo);
    let refusal = server.get("/staff/absent");
    assert_eq!(refusal.status, 401);
    let rewritten = [
        "/pay",
        "/gone",
        "/any/staff/pay",
        "/query?path=staff/pay.html",
    ];
    for target in rewritten {
        let insider = server.get_as(&basic("editor", "secret"), target);
        assert_eq!(insider.text(), "secret", "{target}");
        assert_says(insider.header("cache-control"), &["private"]);
    }
    for target in rewritten
        .into_iter()
        .chain(["/staff/old", "/any/staff/absent"])
    {
        let outsider = server.get(target);
        assert_eq!(outsider.comparable(), refusal.comparable(), "{target}");
    }
    assert_eq!(server.get("/rules").status, 404);
}

#[test]
fn restricted_rules_hold_only_for_those_who_may_read_them() {
    let rules = json!({"filesets": [{"category": "staff", "include": "_*", "restricted": true}]});
    let repo = Repo::with(&[
        ("locomote.json", &rules.to_string()),
        ("_redirects", "/a /secret-name"),
        ("_headers", "/*\n  X-Secret: 1"),
    ]);
    let server = Server::start(&repo);
    let outsider = server.get("/a");
    assert_eq!((outsider.status, outsider.header("x-secret")), (404, ""));
    let insider = server.get_as(&format!("Bearer {}", token(&["staff"])), "/a");
    assert_eq!((insider.status, insider.header("x-secret")), (301, "1"));
    server.await_log("_redirects is restricted");
    server.await_log("_headers is restricted");
}

#[test]
fn headers_cannot_loosen_an_answer_to_credentials() {
    let headers = "/*\n  Cache-Control: public, s-maxage=9, max-age=9\n  Vary: Accept\n\
                   CDN-Cache-Control: max-age=9\n  Access-Control-Allow-Origin: https://a.example\n\
                   Access-Control-Allow-Credentials: true\n/staff/b\n  ! Cache-Control\n  ! Vary";
    let repo = Repo::with(&[
        ("locomote.json", &staff_rules(&["staff"])),
        ("open", ""),
        ("staff/a", ""),
        ("staff/b", ""),
        ("_headers", headers),
    ]);
    let server = Server::start(&repo);
    let open = server.get("/open");
    assert_eq!(open.header("cdn-cache-control"), "max-age=9");
    let allowed = open.header("access-control-allow-origin");
    assert_eq!(allowed, "https://a.example");
    assert_says(open.header("vary"), &["Authorization", ", Accept"]);

    for (target, policy) in [("/staff/a", "max-age=9"), ("/staff/b", "no-cache")] {
        let request = Request::get(target)
            .with("authorization", &basic("editor", "secret"))
            .with("origin", "https://a.example");
        let closed = server.send(request);
        assert_eq!(closed.header("cache-control"), format!("private, {policy}"));
        assert_says(closed.header("vary"), &["Authorization"]);
        assert_eq!(closed.header("cdn-cache-control"), "");
        assert_eq!(closed.header("access-control-allow-origin"), "");
        assert_eq!(closed.header("access-control-allow-credentials"), "");
    }
}

#[test]
fn what_outlasts_a_path_is_sent_only_on_a_host_of_the_sites_own() {
    let names = [
        "set-cookie",
        "service-worker-allowed",
        "strict-transport-security",
        "clear-site-data",
        "alt-svc",
    ];
    let lines = names.map(|name| format!("  {name}: a\n")).concat();
    let headers = format!("/*\n{lines}  Set-Cookie: b");
    let repo = Repo::with(&[("a", ""), ("_headers", &headers)]);
    let server = hosted(&repo, true);
    let own = server.send(Request::get("/a").with("host", "blog.example"));
    let shared = server.get("/acme/blog/a");
    for name in names {
        assert_ne!(own.header(name), "", "{name}");
        assert_eq!(shared.header(name), "", "{name}");
    }
    let cookies = own.headers.iter().filter(|(name, _)| name == "set-cookie");
    assert_eq!(cookies.count(), 2);
    hosted(&repo, false).await_log("\"set-cookie\" is not sent on a host that sites share");
}

#[test]
fn a_preview_has_its_own_rules_and_stays_unlisted() {
    let repo = Repo::with(&[("locomote.json", r#"{"preview": "draft"}"#), ("a", "")]);
    let live = repo.head();
    repo.on("draft").write("_redirects", "/old /a");
    repo.write(
        "_headers",
        "/*\n  X-Robots-Tag: all\n  Set-Cookie: a=1\n  X-Draft: 1",
    );
    repo.commit_onto(&[&live], "Draft");
    let server = Server::start(&repo);
    server.await_log("of branch draft");
    let insider = format!("Bearer {}", token(&["preview"]));
    let moved = server.get_as(&insider, "/@draft/old");
    assert_eq!(moved.location_from("/@draft/old"), "/@draft/a");
    let sent = ["x-robots-tag", "set-cookie", "x-draft"].map(|name| moved.header(name));
    assert_eq!(sent, ["noindex", "", "1"]);
    assert_eq!(server.get("/@draft/old").status, 401);
    assert_eq!(server.get("/old").status, 404);
}

#[test]
fn a_rule_can_be_for_an_ipv6_address() {
    let repo = Repo::with(&[("_redirects", "http://[::1]/old /new 302")]);
    let server = Server::start(&repo);
    for (host, status) in [("[::1]", 302), ("[::1]:8014", 302), ("[::2]", 404)] {
        let response = server.send(Request::get("/old").with("host", host));
        assert_eq!(response.status, status, "{host}");
    }
}

#[test]
fn a_rule_can_be_for_one_host_and_none_loops_between_schemes() {
    let redirects = "http://blog.example/* https://blog.example/:splat 301!\n\
                     https://www.blog.example/* https://blog.example/:splat 301!\n\
                     /built /acme/blog/a";
    let repo = Repo::with(&[("a", "file"), ("_redirects", redirects)]);
    let server = hosted(&repo, true);
    let get = |host, target| server.send(Request::get(target).with("host", host));
    let moved = get("WWW.blog.example:443", "/a?b");
    assert_eq!(moved.header("location"), "https://blog.example/a?b");
    assert_eq!(get("blog.example", "/a").text(), "file");
    assert_eq!(get("blog.example", "/built").status, 301);
    let built = server.get("/acme/blog/built");
    assert_eq!(built.location_from("/acme/blog/built"), "/acme/blog/a");
}

#[test]
fn the_files_may_be_saved_as_windows_saves_them() {
    let utf16 =
        |text: &str| -> Vec<u8> { text.encode_utf16().flat_map(u16::to_le_bytes).collect() };
    let repo = Repo::new();
    repo.write("_redirects", utf16("\u{feff}/é\u{a0}/b 302\r\nbad\r\n"));
    repo.write("_headers", "\u{feff}/*\r\n\tX-A: 1\r\n");
    repo.commit("Rules");
    let server = Server::start(&repo);
    let response = server.get("/%C3%A9");
    assert_eq!((response.status, response.header("x-a")), (302, "1"));
    server.await_log("published commit");
    assert_eq!(places_in(&server.log()), ["_redirects:2"]);

    // A standing warning does not come again with the next push.
    let next = repo.write("a", "").commit("More");
    server.await_log(&format!("published commit {next}"));
    assert_eq!(places_in(&server.log()).len(), 1);
}

#[test]
fn rules_past_a_limit_are_skipped_with_a_warning() {
    let rule = |number| format!("/old/{number} /new/{number}\n");
    let redirects: String = (1..=10_001).map(rule).collect();
    let repo = Repo::with(&[("_redirects", &redirects)]);
    repo.write("_headers", " ".repeat((4 << 20) + 1));
    repo.commit("Large");
    let server = Server::start(&repo);
    let last = server.get("/old/10000");
    assert_eq!(last.location_from("/old/10000"), "/new/10000");
    assert_eq!(server.get("/old/10001").status, 404);
    server.await_log("line 10001 of _redirects is skipped");
    server.await_log("_headers is past the limit");
}
