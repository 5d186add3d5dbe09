//! Redirections in docs: the files that list them, their targets, and chains of them.

use crate::fixture::*;
use serde_json::json;

fn target_of(project: &Project, page: &str) -> String {
    let raw = project.json(&format!("{page}.raw.page.json"));
    raw["rawMetadata"]["redirect_url"].as_str().unwrap().into()
}

#[test]
fn each_file_of_redirections_is_read_or_reported() {
    let config = r#"{"docsets_to_publish": [{"build_source_folder": "docs"}],
        "redirection_files": [".openpublishing.redirection.json", "Moves\\a.json", "/moves/b.yml",
        "gone.json"]}"#;
    let entries = json!({"redirections": [
        {"source_path": "../docs/one.md", "redirect_url": "/new"},
        {"source_path_from_root": "/docs/two.md", "redirect_url": "/new"},
        {"source_path": "docs/astray.md", "redirect_url": "/new"},
    ]});
    let project = Project::with(&[
        (".openpublishing.publish.config.json", config),
        (
            ".openpublishing.redirection.json",
            r#"{"redirections": {"docs/three.md": "/new"}}"#,
        ),
        ("moves/a.json", &entries.to_string()),
        ("moves/b.yml", "renames: {../docs/four.md: /new}"),
        ("docs/docfx.json", "{}"),
        ("docs/redirections.yml", "redirections: {five.md: /new}"),
        ("docs/redirections.json", "[\"the site's own data\"]"),
        ("docs/new.md", "# New"),
    ]);
    let expected = [
        ".openpublishing.publish.config.json:3 broken-redirection",
        "moves/a.json:1 broken-redirection",
    ];
    assert_eq!(project.faults(), expected);
    for page in ["one", "two", "three", "four", "five"] {
        assert_eq!(target_of(&project, page), "/new");
    }
}

#[test]
fn a_list_that_cannot_be_read_is_a_warning() {
    let project = Project::with(&[
        ("docfx.yml", ""),
        ("redirections.yml", "redirections:\n\told.md: /a"),
        ("a.md", "A"),
    ]);
    assert_eq!(project.faults(), ["redirections.yml:2 broken-redirection"]);
}

#[test]
fn a_page_keeps_its_address_although_a_list_redirects_it() {
    let project = Project::with(&[
        ("docfx.yml", ""),
        ("redirections.yml", "redirections: {a.md: /b}"),
        ("a.md", "Still here"),
        ("b.md", "B"),
    ]);
    assert_eq!(project.faults(), ["redirections.yml:1 broken-redirection"]);
    assert_says(&project.serve().get("/a").text(), &["Still here"]);
}

#[test]
fn a_redirection_is_never_its_own_target() {
    let config = "baseUrl: /old\nredirections: {guide/a.md: /guide/a, b/index.md: /b, \
        c.md: /old/c/, d.md: d, e.md: /f}";
    let project = Project::with(&[
        ("docfx.yml", config),
        ("c/index.md", "c"),
        ("d/README.md", "d"),
        ("f.md", "f"),
    ])
    .built();
    for (page, target) in [
        ("old/guide/a", "/guide/a"),
        ("old/b/index", "/b"),
        ("old/c", "/old/c/"),
        ("old/d", "/old/d/README"),
        ("old/e", "/old/f"),
    ] {
        assert_eq!(target_of(&project, page), target);
    }
}

/// A docset in which `p0` leads to the page `end` through `length` redirections.
fn chain(length: usize) -> Project {
    let mut config = String::from("redirections:\n");
    for number in 1..length {
        config += &format!("  p{}.md: /p{number}\n", number - 1);
    }
    config += &format!("  p{}.md: /end#part\n", length - 1);
    Project::with(&[("docfx.yml", &config), ("end.md", "# Part")])
}

#[test]
fn a_long_chain_takes_readers_few_steps_and_a_longer_one_names_the_limit() {
    let project = chain(100).built();
    assert_eq!(target_of(&project, "p0"), "/p99");
    assert_eq!(target_of(&project, "p97"), "/p98");
    assert_eq!(target_of(&project, "p99"), "/end#part");

    let project = chain(101);
    assert_eq!(project.faults(), ["docfx.yml:2 broken-redirection"]);
    assert_says(&project.output(".report.json"), &["limit of 100"]);
}

#[test]
fn a_long_chain_to_a_restricted_page_is_restricted() {
    let rules = r#"{"filesets": [{"category": "s", "include": "end.md", "restricted": true}]}"#;
    let project = chain(100);
    project.write("locomote.json", rules);
    assert_eq!(project.serve().get("/p0").status, 401);
}
