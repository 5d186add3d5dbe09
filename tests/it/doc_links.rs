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

#[test]
fn a_cross_reference_chooses_its_text() {
    let map = "references:\n- {uid: Pump.Start*, href: 'https://a.example/p?x=1#s', name: Start, \
        nameWithType: Pump.Start, fullName: Acme.Pump.Start<T>}";
    let project = Project::with(&[
        ("docfx.yml", "xref: map.yml"),
        ("map.yml", map),
        ("own.md", "---\nuid: own\nshort: Brief\n---\n# Long"),
    ]);
    let url = "https://a.example/p?x=1#s";
    for (written, href, text) in [
        (
            "<xref:Pump.Start*?displayProperty=nameWithType>",
            url,
            "Pump.Start",
        ),
        (
            "[](xref:Pump.Start%2A?displayproperty=fullname)",
            url,
            "Acme.Pump.Start&lt;T&gt;",
        ),
        ("<xref:Pump.Start*?displayProperty=none>", url, "Start"),
        (
            "<xref:Pump.Start*?text=Go+on&tabs=c#t>",
            "https://a.example/p?x=1&amp;tabs=c#t",
            "Go on",
        ),
        ("<xref:own?displayProperty=short>", "own", "Brief"),
    ] {
        project.write("a.md", written).build(&["--strict"]).ok();
        let expected = format!("<p><a href=\"{href}\">{text}</a></p>");
        assert_eq!(project.article("a.html"), expected);
    }
}

#[test]
fn a_file_and_the_page_of_the_same_name_can_both_be_reached() {
    let project = Project::with(&[
        ("a.md", "[file](x/package.json) [page](x/package.json.md)"),
        ("x/package.json", "{}"),
        ("x/package.json.md", "# About it"),
    ]);
    for config in ["", "files: '**'"] {
        project.write("docfx.yml", config).build(&["--strict"]).ok();
        let expected = ["x/_files/package.json", "x/package.json"];
        assert_eq!(hrefs(&project, "a.html"), expected);
        let server = project.serve();
        assert_eq!(server.get("/x/_files/package.json").text(), "{}");
        assert_says(&server.get("/x/package.json").text(), &["About it"]);
    }
    project.build(&["--strict", "--static"]).ok();
    let expected = ["x/package.json", "x/package.json.html"];
    assert_eq!(hrefs(&project, "a.html"), expected);
}
