//! Docs on a server: addresses, previews, failed builds and access.

use crate::fixture::*;
use serde_json::json;

const FILES: [(&str, &str); 4] = [
    ("docfx.yml", "redirections:\n  old.md: /Guide/Start?a=1#top"),
    ("index.md", "# Home"),
    ("Guide/Start.md", "# Start\n![](Pic.png)"),
    ("Guide/Pic.png", "png"),
];

#[test]
fn addresses_ignore_case_and_redirections_keep_the_query_under_any_base() {
    let repo = Repo::with(&FILES);
    repo.write("sub/index.md", "# Sub").commit("Add");
    assert_routes_docs(&Server::start(&repo), "");

    let home = tempfile::tempdir().unwrap();
    let config_file = home.path().join("sites.toml");
    let config = format!("[[site]]\nname = 'x/y'\nsource = {:?}", repo.path);
    std::fs::write(&config_file, config).unwrap();
    let hosted = Server::launch(|serve| serve.arg("--config").arg(&config_file)).unwrap();
    assert_routes_docs(&hosted, "/x/y");
}

/// `base` is the path of the site on the server.
fn assert_routes_docs(server: &Server, base: &str) {
    let get = |target: &str| server.get(&format!("{base}{target}"));
    for target in ["/Guide/Start", "/guide/START.html"] {
        assert_says(&get(target).text(), &["<h1 id=\"start\">"]);
    }
    assert_eq!(get("/guide/pic.PNG").text(), "png");
    assert_eq!(get("/SUB").header("location"), "SUB/");

    let moved = get("/old?a=2&b=%3C");
    assert_eq!(moved.status, 301);
    assert_eq!(moved.header("location"), "Guide/Start?a=1&b=%3C#top");

    // This is written from the page. The source is not published.
    assert_eq!(get("/Guide/Start.md").text(), "# Start\n\n![](Pic.png)\n");
    for hidden in [
        "/absent",
        "/absent.md",
        "/docfx.yml",
        "/.manifest.json",
        "/.report.json",
        "/locomote.json",
    ] {
        let answer = get(hidden);
        assert_eq!(answer.status, 404, "{hidden}");
        assert_says(&answer.text(), &["Page not found"]);
    }

    let record = get("/guide/start?format=record").json();
    assert_eq!(record["page"]["title"], "Start");
    let hits = get("/search.api?s=start").json();
    assert_eq!(hits[0]["path"], "Guide/Start.html");
}

#[test]
fn a_failed_build_leaves_the_last_good_one_live_and_is_reported() {
    let repo = Repo::with(&FILES);
    let receiver = Mock::new(|_| Reply::Whole(Response::new(204, "")));
    let mut server = Server::launch(|serve| {
        serve
            .arg(&repo.path)
            .args(["--admin-listen", "127.0.0.1:0"])
            .env("BRANCHLINE_NOTIFY_URL", receiver.url())
    })
    .unwrap();
    let feed = server.feed("");
    for branch in ["draft", "main"] {
        let parent = repo.git(&["rev-parse", "main"]);
        repo.on(branch)
            .write("toc.md", "text")
            .write("index.md", "[a](no.md)")
            .commit_onto(&[&parent], "Break");
        let is_told = |request: &Request| {
            let body = String::from_utf8_lossy(&request.body);
            let parts = [branch, "toc.md:1", "index.md:1: there is no file"];
            parts.iter().all(|part| body.contains(part))
        };
        eventually("the writer is told", || {
            receiver.requests().iter().any(is_told)
        });
    }
    let status = || server.admin(Request::get("/api/sites/local/site")).json();
    eventually("the portal shows it", || status()["state"] == "stale");
    assert_eq!(
        status()["branches"][0]["build"]["report"][0]["code"],
        "invalid-toc"
    );
    assert_eq!(server.feed(""), feed);
    server.restart();
    assert_eq!(server.feed(""), feed);
}

#[test]
fn a_preview_is_built_for_its_group_alone() {
    let repo = Repo::with(&FILES);
    let main = repo
        .write("locomote.json", json!({"preview": ["draft"]}).to_string())
        .commit("Preview");
    repo.on("draft")
        .write("index.md", "# Drafted")
        .commit_onto(&[&main], "Draft");
    let server = Server::start(&repo);
    let editor = format!("Bearer {}", token(&["preview"]));
    assert_says(&server.get_as(&editor, "/@draft/").text(), &["Drafted"]);
    assert_eq!(
        server.get_as(&editor, "/@draft/old").header("location"),
        "Guide/Start?a=1#top"
    );
    assert_eq!(server.get("/@draft/").status, 401);
    assert!(!server.get("/").text().contains("Drafted"));
}

#[test]
fn a_folder_is_built_on_each_save_and_its_own_output_is_not_published() {
    let project = Project::with(&FILES);
    project
        .write("docfx.yml", "files: '**'")
        .write("locomote.json", staff_rules(&[]))
        .write("staff/a.md", "a");
    project.run(&["build", "--out", "_site"]).ok();
    let server = project.serve();
    project.write("index.md", "# Saved");
    server.await_text("/", "Saved");
    for path in server.feed("").paths() {
        assert!(!path.contains("_site"), "{path}");
    }
}

#[test]
fn a_config_that_vanishes_does_not_publish_the_sources_of_restricted_pages() {
    let repo = Repo::with(&[
        ("docfx.yml", "routes: {internal: staff}"),
        ("internal/a.md", "a"),
        ("locomote.json", &staff_rules(&[])),
    ]);
    let server = Server::start(&repo);
    repo.remove("docfx.yml").commit("Tidy");
    server.await_log("the docs' config is gone");
    assert_eq!(server.get("/internal/a.md").status, 404);
    assert_eq!(server.get("/staff/a").status, 401);
}

#[test]
fn docs_whose_rules_vanish_stay_closed() {
    let repo = Repo::with(&[
        ("docfx.yml", ""),
        ("staff/a.md", "a"),
        ("locomote.json", &staff_rules(&[])),
    ]);
    let server = Server::start(&repo);
    repo.write("docfx.yml", "")
        .write("staff/a.md", "a")
        .commit_onto(&[], "Start afresh");
    server.await_log("held access rules, and is gone");
    assert_eq!(server.get("/staff/a").status, 401);
}

#[test]
fn a_writers_preview_starts_on_a_broken_build_and_waits_for_the_next_save() {
    let project = Project::with(&FILES);
    project.write("toc.md", "text");
    let server = project.serve();
    assert_says(
        &server.log(),
        &["error: the docs cannot be built", "--> toc.md:1\n"],
    );
    assert_eq!(server.get("/").status, 503);
    project.remove("toc.md");
    server.await_text("/", "Home");
}

#[test]
fn a_vanished_config_is_noticed_on_a_new_branch_and_with_no_stored_state() {
    let repo = Repo::with(&[
        ("docfx.yml", "routes: {internal: staff}"),
        ("internal/a.md", "a"),
        ("locomote.json", &staff_rules(&[])),
    ]);
    repo.remove("docfx.yml").commit("Tidy");
    Server::refuses(&repo.path, &[]).fails(&["the docs' config is gone"]);
    let rules = staff_rules(&[]).replace("staff/**", "internal/**");
    repo.write("locomote.json", rules);
    repo.commit("Restrict the sources");
    assert_eq!(Server::start(&repo).get("/internal/a.md").status, 401);
}

#[test]
fn a_preview_shows_nothing_that_the_live_branch_restricts_more() {
    let rules = staff_rules(&[]).replacen('{', "{\"preview\": \"*\",", 1);
    let repo = Repo::with(&[
        ("docfx.yml", "routes: {internal: staff}"),
        (
            "toc.md",
            "# [Home](index.md)\n# About hush\n## [hush](staff/a.md)\n# [hush](internal/b.md)",
        ),
        ("index.md", "# Home"),
        ("staff/a.md", "---\nuid: a\n---\n# hush"),
        ("internal/b.md", "# hush"),
        ("locomote.json", &rules),
    ]);
    let main = repo.head();
    repo.on("same").commit_onto(&[&main], "Nothing");
    repo.on("unrouted")
        .write("docfx.yml", "")
        .commit_onto(&[&main], "Route otherwise");
    repo.on("open")
        .write("locomote.json", "{}")
        .write("docfx.yml", "baseUrl: d")
        .write("index.md", "[!INCLUDE [](staff/a.md)]");
    repo.commit_onto(&[&main], "Open");
    let server = Server::start(&repo);
    let reads_secret = |branch: &str, groups: &[&str]| {
        let url = format!("{}@{branch}/", server.url());
        let folder = Folder::of(url).with("BRANCHLINE_TOKEN", &token(groups));
        folder.sync(&["--all"]).ok();
        folder.holds_trace_of("hush")
    };
    for branch in ["same", "unrouted", "open"] {
        assert!(!reads_secret(branch, &["preview"]), "{branch}");
    }
    assert!(reads_secret("same", &["preview", "staff"]));
    assert_says(&server.log(), &["the live branch restricts them more"]);
}

#[test]
fn docs_follow_the_rules_that_they_inherit_and_staff_can_search_theirs() {
    let repo = Repo::with(&[("locomote.json", &staff_rules(&["staff"]))]);
    repo.on("live")
        .write("docfx.yml", "")
        .write("staff/a.md", "# Pay\nzebra")
        .commit("Docs");
    let server = Server::start(&repo);
    assert_eq!(server.get("/staff/a").status, 401);
    let editor = basic("editor", "secret");
    let hits = server.get_as(&editor, "/search.api?s=zebra").json();
    assert_eq!(hits.as_array().unwrap().len(), 1, "{hits}");
    assert_eq!(hits[0]["path"], "staff/a.html");
    repo.on("main").write("locomote.json", "{}").commit("Open");
    server.await_text("/staff/a", "zebra");
}

#[test]
fn replicas_restrict_what_the_builder_does_and_keep_branches_that_break() {
    let rules_closing = |glob: &str| {
        let fileset = json!({"category": "s", "include": glob, "restricted": true});
        json!({"public": ["live", "staging"], "filesets": [fileset]}).to_string()
    };
    let repo = Repo::with(&[("docfx.yml", ""), ("locomote.json", &rules_closing("none"))]);
    let relay = Repo::new();
    repo.on("live").write("hr/pay.txt", "pay").commit("Plain");
    repo.on("staging")
        .write("docfx.yml", "")
        .write("index.md", "# Staged")
        .commit("Docs");
    let mut builder = Server::with(&repo.path, &["--push", relay.path.to_str().unwrap()]);
    let remote = Remote::of(&relay);
    let replica = Server::with(remote.url.as_ref(), &["--poll-interval", "0.1"]);
    assert_eq!(replica.get("/hr/pay.txt").status, 200);
    repo.on("main")
        .write("locomote.json", rules_closing("hr"))
        .write("toc.md", "broken")
        .commit("Restrict");
    eventually("the replica has closed it", || {
        replica.get("/hr/pay.txt").status == 401
    });

    builder.kill();
    repo.on("staging").write("toc.md", "broken").commit("Break");
    builder.restart();
    assert_says(&builder.get("/staging/").text(), &["Staged"]);
    assert_eq!(
        relay.git(&["branch", "--format=%(refname:short)"]),
        "live\nmain\nstaging"
    );
    assert!(relay.tree("refs/branchline/derived").is_empty());
}
