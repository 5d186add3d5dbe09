//! An outsider calls every route there is, and never finds what was planted in restricted files.

use crate::fixture::*;
use serde_json::{Value, json};
use std::collections::BTreeSet;

const MARKER: &str = "zqmarker";
const DRAFT: &str = "---\ndraft: true\n---\n# Plan MARKER";

/// The server's own list, made from the table that it routes by. So a new route is in it unasked.
fn routes(server: &Server) -> Vec<String> {
    let refusal = server.get("/unknown.api").json();
    let (_, patterns) = refusal["message"]
        .as_str()
        .unwrap()
        .rsplit_once(": ")
        .unwrap();
    let mut routes = Vec::new();
    for pattern in patterns.split(", ") {
        for category in ["pages", "json", "files", "staff", "absent"] {
            routes.push(format!("/{}", pattern.replace("{category}", category)));
        }
    }
    routes.dedup();
    routes
}

/// `staff/` is restricted and searchable, and the user `editor` may see it, but not `guest`.
fn searchable_staff_rules() -> Value {
    let mut rules: Value = serde_json::from_str(&staff_rules(&["staff"])).unwrap();
    rules["filesets"][0]["searchable"] = json!(true);
    rules["auth"]["users"]["guest"] = json!({"password": cheap_hash("secret")});
    rules
}

/// `credentials` is a session cookie, or the value of `Authorization`.
fn signed(request: Request, credentials: Option<&str>) -> Request {
    match credentials {
        Some(cookie) if cookie.starts_with("branchline-session=") => request.with("cookie", cookie),
        Some(value) => request.with("authorization", value),
        None => request,
    }
}

/// Calls each target with each query, by `GET`, by `POST` and as a page, and looks for secrets in
/// the answers.
struct Probe<'a> {
    server: &'a Server,
    targets: Vec<String>,
    queries: Vec<String>,
    secrets: Vec<String>,
}

impl Probe<'_> {
    /// The addresses whose answer holds a secret.
    fn leaks(&self, credentials: Option<&str>) -> Vec<String> {
        let mut leaks = Vec::new();
        for target in &self.targets {
            for query in &self.queries {
                let address = format!("{target}?{query}");
                let get = Request::get(&address);
                let post = Request::post(target, query).with("accept-encoding", "zstd");
                let page = get.clone().navigating();
                for request in [get, post, page] {
                    if self.finds_secret(signed(request, credentials)) {
                        leaks.push(address.clone());
                    }
                }
            }
        }
        leaks
    }

    fn finds_secret(&self, request: Request) -> bool {
        let response = self.server.send(request.clone());
        let seen = without_return_address(&response.comparable());
        assert!(response.status < 500, "{request:?}: {seen}");
        let has_secret = self.secrets.iter().any(|secret| seen.contains(secret));
        let is_private = response.header("cache-control").starts_with("private");
        assert!(is_private || !has_secret, "{request:?}: {seen}");
        has_secret
    }
}

/// The sign-in page repeats the address that the caller asked for. A test below shows that it
/// does no more than that.
fn without_return_address(page: &str) -> String {
    let Some((before, field)) = page.split_once(r#"name="return" value=""#) else {
        return page.into();
    };
    let (_address, after) = field.split_once('"').unwrap();
    format!("{before}{}", without_return_address(after))
}

#[track_caller]
fn assert_found_at(leaks: &[String], target: &str) {
    let is_found = leaks.iter().any(|address| address.starts_with(target));
    assert!(is_found, "no call to {target} would show a leak; add one");
}

fn secret_page(number: u8) -> String {
    format!(
        "<title>Plan {MARKER}</title><meta name=locomote:note content={MARKER}>\
         <p>Plan {number} {MARKER}</p>"
    )
}

fn secret_path(name: &str) -> String {
    format!("staff/{MARKER}-{name}")
}

/// Serves a history in which restricted files are added, linked to, moved, deleted, and taken back
/// by a force push. Returns the server and all commits.
fn serve_eventful_history(repo: &Repo, login: &LoginService) -> (Server, [String; 5]) {
    let mut rules = searchable_staff_rules();
    rules["commitInfo"] = json!(true);
    let start = repo
        .write("locomote.json", rules.to_string())
        .write("index.html", "<title>Plan</title><p>Plan</p>")
        .write("moves.html", "")
        .commit("Start");
    let added = repo
        .write(secret_path("a.html"), secret_page(1))
        .write(secret_path("b.json"), format!("[\"{MARKER}\"]"))
        .write(secret_path("gone.html"), secret_page(2))
        .write("staff/index.html", secret_page(3))
        .write(secret_path("a1B2c3D4.js"), MARKER)
        .write("app-a1B2c3D4.js", "1")
        .commit(&format!("Add {MARKER}"));
    let server = login.serve(&repo.path, &[]);
    let linked = repo
        .link("link.html", &secret_path("a.html"))
        .link("linked", "staff")
        .link("404.html", "staff/index.html")
        .link("errors/401.html", "../staff/index.html")
        .link("errors/403.html", "../staff/index.html")
        .commit("Link");
    let abandoned = repo
        .write(secret_path("abandoned"), MARKER)
        .write("abandoned", "")
        .commit(&format!("Abandon {MARKER}"));
    server.await_commit(&abandoned);
    let mixed = repo
        .remove(&secret_path("gone.html"))
        .rename("moves.html", &secret_path("moved.html"))
        .write("mixed.html", "")
        .rename(&secret_path("a1B2c3D4.js"), &secret_path("e5F6g7H8.js"))
        .rename("app-a1B2c3D4.js", "app-e5F6g7H8.js")
        .commit_onto(&[&linked], &format!("Mix {MARKER}"));
    server.await_commit(&mixed);
    (server, [start, added, linked, abandoned, mixed])
}

#[test]
fn no_route_shows_an_outsider_anything_of_a_restricted_file() {
    let repo = Repo::new();
    let login = LoginService::start();
    let (server, commits) = serve_eventful_history(&repo, &login);
    let queries = [
        "",
        "since=0000000",
        "since=bad",
        "group=x",
        "limit=999",
        "filter=**",
        "format=record",
        "s=plan",
        "s=zqmark",
        "state=x&code=x&return=staff/",
        "page.title$prefix=Plan",
        "$format=keys",
        &format!("v={}", blob_id(secret_page(1))),
        &format!("path={}", secret_path("a.html")),
    ];
    let files = [
        "/",
        "/absent",
        "/staff",
        "/staff/",
        "/link",
        "/linked/",
        "/moves.html",
        &format!("/{}", secret_path("a")),
    ];
    let mut probe = Probe {
        server: &server,
        targets: routes(&server),
        queries: queries.map(String::from).into(),
        secrets: vec![MARKER.into()],
    };
    probe.targets.extend(files.map(String::from));
    for commit in commits {
        probe.queries.push(format!("since={commit}"));
        probe
            .queries
            .push(format!("since={commit}&filter=staff/**"));
    }
    probe
        .secrets
        .extend([1, 2, 3].map(secret_page).map(blob_id));

    // The insider goes first. That fills every cache, and shows that the calls would find a leak.
    let found = probe.leaks(Some(&basic("editor", "secret")));
    let found_by_cookie = probe.leaks(Some(&server.sign_in(EDITORS_FORM)));
    let tell_of_no_file = [
        "/authenticate.api",
        "/sign-in.api",
        "/sign-out.api",
        "/oidc.api",
        "/oidc-callback.api",
    ];
    for route in routes(&server) {
        if route == "/replaced.api" {
            // Not even insiders get a restricted asset there, so the public one shows that it works.
            assert_eq!(server.get(&route).json()[0]["path"], "app-a1B2c3D4.js");
        } else if !route.starts_with("/filesets.api") && !tell_of_no_file.contains(&&*route) {
            assert_found_at(&found, &route);
            assert_found_at(&found_by_cookie, &route);
        }
    }
    assert_found_at(&found, "/filesets.api/staff/contents");

    // Restricted files must not show as a gap in a page of results, or in a count, either.
    let all_hits = server.get("/search.api?s=plan").json();
    assert_eq!(server.get("/search.api?s=plan&limit=1").json(), all_hits);
    let first = "/query.api?page.title$prefix=Plan&$orderBy=-page.title&$limit=1&$format=keys";
    assert_eq!(server.get(first).json(), json!(["index.html"]));
    let filesets = server.get("/filesets.api").json();
    assert_eq!([&filesets[0]["files"], &filesets[1]["files"]], [1, 2]);

    let other_group = format!("Bearer {}", token(&["other"]));
    assert_eq!(probe.leaks(None), [""; 0]);
    assert_eq!(probe.leaks(Some(&other_group)), [""; 0]);
    let guest = server.sign_in("user=guest&password=secret");
    let signed_out = format!("{}; branchline-signed-out=1", server.sign_in(EDITORS_FORM));
    let (namesake, _) = login.sign_in(&server, &json!({"name": "editor", "groups": ["other"]}));
    let namesake = namesake.header();
    assert!(namesake.starts_with("branchline-session="), "{namesake}");
    for cookie in [&guest, &signed_out, &namesake] {
        assert_eq!(probe.leaks(Some(cookie)), [""; 0]);
    }

    for credentials in [None, Some(guest.as_str())] {
        let page_at = |name: &str| {
            let request = Request::get(&format!("/{}", secret_path(name))).navigating();
            server.send(signed(request, credentials)).comparable()
        };
        let absent = page_at("z.html").replace("-z.html", "-a.html");
        assert_eq!(page_at("a.html"), absent);
    }
}

/// A project in whose paths and texts the word `MARKER` stands for the marker.
fn marked_project(templates: &[(&str, &str)]) -> Project {
    let project = Project::with(&[]);
    let mark = |text: &str| text.replace("MARKER", MARKER);
    for (path, text) in templates {
        project.write(&mark(path), mark(text));
    }
    project
}

/// Docs whose restricted pages are reached by TOCs, links, includes, routes and redirections.
fn docs_with_restricted_pages() -> Project {
    let page = |uid: &str| format!("---\nuid: {uid}\n---\n# Plan MARKER\n![](../media/MARKER.png)");
    let config = "baseUrl: docs\n\
                  logo: staff/MARKER.png\n\
                  editUrl: https://a.example/{path}\n\
                  monikerRange: {'**/v*.md': v1 || v2}\n\
                  routes: {staff/moved: open, internal: staff}\n\
                  redirections: {old.md: /docs/staff/MARKER}";
    let toc = "# [Plan](index.md)\n\
               # About MARKER\n\
               ## [MARKER](staff/MARKER.md)\n\
               # [](internal/vMARKER.md)\n\
               # [MARKER](draft.md)\n\
               # [S](staff/toc.md)\n\
               # [Plan](version.md)";
    let index = "# Plan\n<xref:one> @two\n\n[!INCLUDE [](staff/index.md)]";
    let templates = [
        ("locomote.json", &*searchable_staff_rules().to_string()),
        ("docfx.yml", config),
        ("toc.md", toc),
        ("index.md", index),
        ("version.md", "# Plan"),
        ("staff/toc.md", "# [MARKER](../index.md)"),
        ("staff/index.md", &page("one")),
        ("staff/MARKER.md", &page("two")),
        ("staff/moved/MARKER.md", "# MARKER"),
        ("internal/vMARKER.md", &page("three")),
        ("media/MARKER.png", "MARKER"),
        ("staff/MARKER.png", "MARKER"),
        ("draft.md", DRAFT),
    ];
    marked_project(&templates)
}

/// The Markdown of each page at one of `paths`, and the lists in each folder.
fn crawler_files(paths: &[String]) -> BTreeSet<String> {
    let mut targets = BTreeSet::new();
    for path in paths {
        let (folder, name) = path.rsplit_once('/').unwrap();
        for list in [
            "llms.txt",
            "llms-full.txt",
            "llms.zip",
            "sitemap.xml",
            "sitemap-1.xml",
        ] {
            targets.insert(format!("{folder}/{list}"));
        }
        if !name.contains('.') || name.ends_with(".html") {
            targets.insert(format!("{path}.md"));
            targets.insert(format!("{folder}.md"));
        }
    }
    targets.retain(|target| target.starts_with('/'));
    targets
}

/// `telling` are the targets at which an insider must find the marker. `staff` is the address of
/// the restricted folder.
fn check_served_docs(server: &Server, project: &Project, staff: &str, telling: &[&str]) {
    let insider = basic("editor", "secret");
    let mut paths = Vec::new();
    for output in project.outputs().into_keys() {
        paths.push(format!("/{output}"));
    }
    let feed = Feed::of(&server.get_as(&insider, "/updates.api"));
    for record in feed.files().values() {
        if let Some(address) = record["page"]["address"].as_str() {
            paths.push(address.to_owned());
        }
    }
    let mut targets = routes(server);
    targets.extend(crawler_files(&paths));
    for path in paths {
        targets.extend([path.to_uppercase(), path]);
    }
    let queries = [
        "",
        "view=v1",
        "view=v9",
        "format=record",
        "s=plan",
        "s=zqmarkex",
        "page.title$prefix=Plan",
    ];
    let probe = Probe {
        server,
        targets,
        queries: queries.map(String::from).into(),
        secrets: vec![MARKER.into()],
    };

    let found = probe.leaks(Some(&insider));
    let found_by_cookie = probe.leaks(Some(&server.sign_in(EDITORS_FORM)));
    let in_all_docs = [
        "/llms.txt",
        "/llms-full.txt",
        "/llms.zip",
        "/search.api?s=zqmarkex",
        "/updates.api",
    ];
    for target in telling.iter().chain(&in_all_docs) {
        assert_found_at(&found, target);
        assert_found_at(&found_by_cookie, target);
    }
    let is_sitemap = |address: &String| address.contains("sitemap");
    assert!(!found.iter().any(is_sitemap), "not even for an insider");
    assert_eq!(probe.leaks(None), [""; 0]);
    for ending in ["", ".md", "/index.md", "/llms.txt", "/sitemap.xml"] {
        let present = server.get(&format!("{staff}{MARKER}{ending}"));
        let absent = server.get(&format!("{staff}absent{ending}"));
        assert_eq!(absent.status, present.status, "{ending}");
    }
}

/// Checks the server that builds the docs, a replica, a server on the built folder, and a static
/// build.
fn check_docs(project: &Project, flags: &[&str], staff: &str, telling: &[&str]) {
    project.build(flags).ok();
    let repo = Repo::from_folder(&project.source());
    let relay = Repo::new();
    let push = ["--push", relay.path.to_str().unwrap()];
    let builder = Server::with(&repo.path, &[flags, &push].concat());
    check_served_docs(&builder, project, staff, telling);

    let remote = Remote::of(&relay);
    let replica = Server::with(remote.url.as_ref(), &[]);
    check_served_docs(&replica, project, staff, telling);
    check_served_docs(&Server::with(&project.out(), &[]), project, staff, telling);

    project.build(&[flags, &["--static"]].concat()).ok();
    for (path, bytes) in project.outputs() {
        let seen = format!("{path}{}", String::from_utf8_lossy(&bytes));
        assert!(path == ".report.json" || !seen.contains(MARKER), "{path}");
    }
}

#[test]
fn built_docs_show_an_outsider_nothing_of_a_restricted_folder() {
    let telling = [
        "/docs/staff/?",
        "/docs/old?",
        "/docs/open/",
        "/docs/media/",
        "/docs/toc.",
        "/docs/staff.md",
        "/docs/old.md",
        "/docs/llms-full.txt",
    ];
    check_docs(&docs_with_restricted_pages(), &[], "/docs/staff/", &telling);
}

/// The rules that restrict `staff/` inside `folder`.
fn staff_rules_in(folder: &str) -> String {
    let rules = searchable_staff_rules().to_string();
    rules.replace("staff/**", &format!("{folder}/staff/**"))
}

/// Each part that a build makes something of: an anchor, a diagram, a formula, code and a player.
const RICH_PAGE: &str = "# Plan MARKER\n\n## About MARKER\n\n\
                         ```mermaid\ngraph LR\nMARKER --> b\n```\n\n\
                         $\\text{MARKER}$\n\n\
                         ```rust title=\"MARKER\"\nfn MARKER() {}\n```\n\n\
                         ![](../media/MARKER.mp4)";

#[test]
fn a_mkdocs_site_shows_an_outsider_nothing_of_a_restricted_folder() {
    let config = "site_name: Plan\n\
                  site_url: https://a.example/\n\
                  repo_url: https://github.com/example/plan\n\
                  theme: {name: material, logo: staff/MARKER.png}\n\
                  nav: [index.md, {About MARKER: [{MARKER: staff/MARKER.md}]}, draft.md, last.md]\n\
                  plugins: [{redirects: {redirect_maps: {old.md: staff/MARKER.md}}}]\n\
                  markdown_extensions:\n\
                  - pymdownx.snippets: {auto_append: [docs/staff/terms.txt]}";
    let index = "# Plan\n\n--8<-- \"docs/staff/part.txt\"\n\n--8<-- \"docs/draft.md\"";
    let project = marked_project(&[
        ("locomote.json", &staff_rules_in("docs")),
        ("mkdocs.yml", config),
        ("docs/index.md", index),
        ("docs/last.md", "# Plan"),
        ("docs/draft.md", DRAFT),
        ("docs/staff/MARKER.md", RICH_PAGE),
        ("docs/staff/MARKER.png", "MARKER"),
        ("docs/staff/part.txt", "MARKER"),
        ("docs/staff/terms.txt", "*[Plan]: MARKER"),
        ("docs/media/MARKER.mp4", "MARKER"),
    ]);
    let page = format!("/staff/{MARKER}.md");
    let telling = [&page, "/old/", "/old.md", "/toc."];
    check_docs(&project, &["--docs"], "/staff/", &telling);
}

#[test]
fn a_book_shows_an_outsider_nothing_of_a_restricted_folder() {
    let config = "[book]\ntitle = \"Plan\"\n\
                  [output.html.redirect]\n\"/old.html\" = \"staff/MARKER.html\"";
    let summary = "- [MARKER](staff/MARKER.md)\n\
                   - [Plan](plan.md)\n\
                   - [MARKER](draft.md)\n\n\
                   # About MARKER\n\n\
                   - [MARKER](staff/more.md)";
    let plan = "# Plan\n\n{{#include staff/more.md}}\n\n{{#playground staff/main.rs}}\n\n\
                ```rust\n{{#rustdoc_include staff/main.rs:1}}\n```";
    let project = marked_project(&[
        ("locomote.json", &staff_rules_in("src")),
        ("book.toml", config),
        ("src/SUMMARY.md", summary),
        ("src/plan.md", plan),
        ("src/draft.md", DRAFT),
        ("src/staff/MARKER.md", RICH_PAGE),
        ("src/staff/more.md", "# MARKER"),
        ("src/staff/main.rs", "fn MARKER() {}"),
        ("src/media/MARKER.mp4", "MARKER"),
    ]);
    let telling = ["/staff/more.html.md", "/old.html", "/toc."];
    check_docs(&project, &["--docs"], "/staff/", &telling);
}

/// Adds the previews `draft/real`, which is served, and `draft/torn`, whose rules are broken.
fn add_previews(repo: &Repo, parent: &str) {
    repo.on("draft/real").write("index.html", "Drafted");
    repo.commit_onto(&[parent], "Draft");
    repo.on("draft/torn").write("locomote.json", "{");
    repo.commit_onto(&[parent], "Break");
}

fn check_previews_look_absent(server: &Server) {
    let previewer = format!("Bearer {}", token(&["preview"]));
    eventually("both previews are known", || {
        server.get_as(&previewer, "/@draft~real/").status == 200
            && server.get_as(&previewer, "/@draft~torn/").status == 503
    });
    assert_eq!(server.get_as(&previewer, "/@draft~real").status, 301);
    assert_eq!(server.get_as(&previewer, "/@draft~none/").status, 404);

    let mut suffixes = routes(server);
    suffixes.retain(|route| !route.starts_with("/filesets.api/") || route.contains("pages"));
    let pinned = format!("/index.html?v={}", blob_id("Drafted"));
    let one_level_too_deep = "/a".repeat(100);
    let others = [
        "",
        "/",
        "/index.html",
        "/index.md",
        "/llms.txt",
        "/sitemap.xml",
        "/locomote.js",
        "/webhook.api",
        "/unknown.api",
        "/updates.api?since=bad",
        "/updates.api?filter[bad]=x",
        "/updates.api?secure=true",
        &pinned,
        &one_level_too_deep,
    ];
    suffixes.extend(others.map(String::from));

    let staff = format!("Bearer {}", token(&["staff"]));
    for authorization in [None, Some(staff.as_str()), Some("Digest wrong")] {
        for method in ["GET", "HEAD", "POST", "PUT", "OPTIONS"] {
            for suffix in &suffixes {
                let ask = |name: &str| {
                    let request = Request::new(method, &format!("/@draft~{name}{suffix}"));
                    server.send(signed(request, authorization)).comparable()
                };
                let absent = ask("none");
                // The refusal of a long path quotes its start.
                let same_name = |answer: String, name| answer.replace(name, "~none");
                assert_eq!(same_name(ask("real"), "~real"), absent, "{method} {suffix}");
                assert_eq!(same_name(ask("torn"), "~torn"), absent, "{method} {suffix}");
            }
        }
    }
    for suffix in &suffixes {
        let page = |name: &str| {
            let request = Request::get(&format!("/@draft~{name}{suffix}")).navigating();
            server
                .send(request)
                .comparable()
                .replace(&format!("~{name}"), "~none")
        };
        assert_eq!(page("real"), page("none"), "{suffix}");
        assert_eq!(page("torn"), page("none"), "{suffix}");
    }
    assert_eq!(server.get("/@draft~real").status, 401, "a browser asks");
    assert_eq!(server.get("/@scope/package.js").text(), "live");
}

#[test]
fn a_preview_that_exists_looks_to_an_outsider_like_one_that_does_not() {
    let repo = Repo::with(&[
        ("locomote.json", r#"{"preview": ["draft/**"]}"#),
        ("@scope/package.js", "live"),
    ]);
    add_previews(&repo, &repo.head());
    check_previews_look_absent(&Server::start(&repo));
}

#[test]
fn previews_are_hidden_too_where_only_the_default_branch_lists_them() {
    let repo = Repo::with(&[
        ("locomote.json", r#"{"preview": ["draft/**"]}"#),
        ("@scope/package.js", "live"),
    ]);
    let main = repo.head();
    repo.on("live").write("locomote.json", "{}");
    repo.commit_onto(&[&main], "Rules of its own");
    add_previews(&repo, &main);
    check_previews_look_absent(&Server::start(&repo));
}
