//! Turning `--docs` on or off opens no file that was restricted.

use super::assert_refused;
use super::serving::KINDS;
use crate::fixture::*;
use serde_json::json;

/// It is in the name, the title and the text of all that is restricted.
const MARK: &str = "zeppelin";

fn rules(glob: &str) -> String {
    let staff = json!({"category": "staff", "include": glob, "restricted": true});
    let editor = json!({"password": cheap_hash("secret"), "groups": ["staff"]});
    json!({"filesets": [staff], "auth": {"users": {"editor": editor}}}).to_string()
}

#[track_caller]
fn assert_outsiders_see_no_mark(server: &Server) {
    let copy = Folder::of(server.url());
    copy.sync(&[]).ok();
    assert!(!copy.holds_trace_of(MARK), "{:?}", copy.paths());
    for path in server.feed("").paths() {
        assert!(
            !server.get(&format!("/{path}")).text().contains(MARK),
            "{path}"
        );
    }
    assert!(!server.get("/search.api?s=zeppelin").text().contains(MARK));
}

#[test]
fn a_glob_for_the_sources_or_for_the_addresses_restricts_the_pages() {
    for kind in KINDS {
        let globs = [
            kind.path("staff/**"),
            "staff/**".into(),
            "**/zeppelin.*".into(),
        ];
        for glob in globs {
            let repo = kind.repo();
            repo.write(kind.path("staff/zeppelin.png"), MARK);
            repo.write("locomote.json", rules(&glob)).commit("Start");
            let server = Server::with(&repo.path, &["--docs"]);
            assert_eq!(server.get(kind.address).status, 200, "{glob}");
            assert_outsiders_see_no_mark(&server);

            let address = kind.address.replace("/a", "/staff/zeppelin");
            assert_eq!(server.get(&address).status, 401, "{glob}");
            let page = server.get_as(&basic("editor", "secret"), &address);
            assert_says(&page.text(), &["The zeppelin"]);
        }
    }
}

#[test]
fn a_restricted_readme_or_summary_stays_closed() {
    let readme = Repo::with(&[
        ("locomote.json", &rules("sub/README.md")),
        ("README.md", "# Open"),
        ("sub/README.md", "# The zeppelin"),
        ("sub/b.md", "# B"),
    ]);
    let summary = Repo::with(&[
        ("locomote.json", &rules("src/SUMMARY.md")),
        ("book.toml", ""),
        (
            "src/SUMMARY.md",
            "- [A zeppelin](a.md)\n- [B zeppelin](b.md)\n- [C zeppelin]()",
        ),
        ("src/a.md", "# A"),
        ("src/b.md", "No heading"),
    ]);
    for repo in [readme, summary] {
        assert_outsiders_see_no_mark(&Server::with(&repo.path, &["--docs"]));
    }
}

#[test]
fn what_lies_outside_the_root_stays_unpublished() {
    let page = "# A\n![a](../plan.png)\n\n[!INCLUDE [](../notes.md)]";
    let repo = Repo::with(&[
        ("public/a.md", page),
        ("plan.png", MARK),
        ("notes.md", MARK),
    ]);
    let server = Server::with(&repo.path, &["--docs", "--root", "public"]);
    assert_says(&server.get("/a").text(), &["A</h1>"]);
    assert_outsiders_see_no_mark(&server);
}

#[test]
fn a_rule_in_the_tools_config_is_refused() {
    let config = "site_name: P\nextra:\n  branchline:\n    restricted: true";
    let project = Project::with(&[("mkdocs.yml", config), ("docs/a.md", "# A")]);
    assert_refused(&project, &["mkdocs.yml:4", "locomote.json"]);
}

#[test]
fn leaving_the_flag_off_does_not_publish_the_sources_of_restricted_pages() {
    let [mkdocs, ..] = KINDS;
    let repo = mkdocs.repo();
    repo.write("locomote.json", rules("staff/**"))
        .commit("Start");
    let data = repo.home().join("data");
    let launch = |flags: &[&str]| {
        Server::launch(|serve| {
            serve
                .arg(&repo.path)
                .args(flags)
                .env("BRANCHLINE_HOME", &data)
        })
    };
    drop(launch(&["--docs"]).unwrap());
    match launch(&[]) {
        Ok(server) => {
            server.await_log("no longer built");
            assert!(
                !server
                    .get("/docs/staff/zeppelin.md")
                    .text()
                    .contains("The zeppelin")
            );
        }
        Err(refusal) => drop(refusal.fails(&["no longer built"])),
    }
}
