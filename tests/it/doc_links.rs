//! What links in docs lead to: READMEs, `.html` names, URLs, uids, and files beside pages.

use crate::fixture::*;

/// The addresses that a page's own content links to.
pub fn hrefs(project: &Project, page: &str) -> Vec<String> {
    let article = project.article(page);
    let links = article.split("<a href=\"").skip(1);
    links.map(|link| between(link, "", "\"").into()).collect()
}

#[test]
fn a_readme_is_the_page_of_a_folder_without_an_index_and_keeps_its_address() {
    let links = "[a](pumps/) [a](pumps#oil) [a](/pumps/) [a](pumps/index.html) [a](both/) [a](.)";
    let project = Project::with(&[
        ("docfx.yml", ""),
        ("README.md", links),
        ("a.md", "# First in the TOC"),
        ("toc.md", "# [A](a.md)"),
        ("pumps/ReadMe.md", "# Pumps\n## Oil"),
        ("both/README.md", "# Read me"),
        ("both/index.md", "# Index"),
    ])
    .built();
    let expected = [
        "pumps/ReadMe",
        "pumps/ReadMe#oil",
        "/pumps/ReadMe",
        "pumps/ReadMe",
        "both/",
        "README",
    ];
    assert_eq!(hrefs(&project, "README.html"), expected);

    let server = project.serve();
    assert_says(&server.get("/pumps/README").text(), &["Pumps"]);
    assert_says(&server.get("/both/").text(), &["Index"]);
    for (folder, page) in [("/pumps/", "/pumps/ReadMe"), ("/", "/README")] {
        assert_eq!(server.get(folder).location_from(folder), page);
    }
    project.build(&["--static", "--strict"]).ok();
    assert_says(&project.output("pumps/index.html"), &["ReadMe.html"]);
}

#[test]
fn the_folder_of_a_restricted_readme_is_restricted_but_the_front_page_is_not() {
    let rules =
        r#"{"filesets": [{"category": "s", "include": "**/README.md", "restricted": true}]}"#;
    let project = Project::with(&[
        ("docfx.yml", ""),
        ("locomote.json", rules),
        ("README.md", "# Closed"),
        ("x/README.md", "# Closed"),
        ("x/open.md", "# Open"),
    ]);
    let server = project.serve();
    assert_eq!(server.get("/x/").status, 401);
    assert_eq!(server.get("/").location_from("/"), "/x/open");
}

#[test]
fn a_link_may_name_a_page_by_its_html_file() {
    let project = Project::with(&[
        (
            "a.md",
            "[a](Other.HTML#top) [a](x/index.html) [a](own.html)",
        ),
        ("other.md", "o"),
        ("x/index.md", "x"),
        ("own.html", "<p>A file"),
    ])
    .built();
    assert_eq!(hrefs(&project, "a.html"), ["other#top", "x/", "own.html"]);
    project.write("a.md", "[a](gone.html)\n[a](other.html#gone)");
    assert_eq!(
        project.faults(),
        ["a.md:1 broken-link", "a.md:2 broken-bookmark"]
    );
}

#[test]
fn a_link_keeps_any_scheme_that_runs_no_code() {
    let kept = ["irc://a.example/b", "matrix:r/a:b.example", "My-App://x"];
    let page = kept.map(|url| format!("[a]({url})")).join(" ");
    let project = Project::with(&[("a.md", &page)]).built();
    assert_eq!(hrefs(&project, "a.html"), kept);

    for refused in [
        "[a](VBScript:x)",
        "[a](java&#x73;cript&colon;x)",
        "<a href='&#1;java&Tab;script:x'>a</a>",
        "<data:text/html,x>",
        "[a](data:image/svg+xml,x)",
        "[a](view-source:javascript:x)",
        "[a](C:/notes/a.md)",
    ] {
        project.write("a.md", refused);
        assert_eq!(project.faults(), ["a.md:1 broken-link"], "{refused}");
        assert!(hrefs(&project, "a.html").is_empty(), "{refused}");
    }
}
