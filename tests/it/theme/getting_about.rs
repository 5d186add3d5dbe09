//! The links to the neighbours, the contents page, and the notice on an old version.

use crate::fixture::*;

const MONIKERS: &str = r#"{"monikers": [
    {"moniker": "v1", "product": "p", "order": 1, "display_name": "One"},
    {"moniker": "v2", "product": "p", "order": 2, "display_name": "Two <b>"},
    {"moniker": "v3", "product": "p", "order": 3, "display_name": "Three"}
]}"#;
const STAFF_RULES: &str =
    r#"{"filesets": [{"category": "staff", "include": "staff/**", "restricted": true}]}"#;

/// The links in a piece of HTML, each as `TEXT URL`.
fn links_in(html: &str) -> Vec<String> {
    let mut links = Vec::new();
    for link in html.split("<a ").skip(1) {
        let url = between(link, "href=\"", "\"");
        let text = between(link, ">", "</a>");
        let text = text.replace("<small>", "").replace("</small>", ":");
        links.push(format!("{text} {url}"));
    }
    links
}

/// The links of the `nav` that has this class; none if the page has no such element.
fn nav_links(page: &str, class: &str) -> Vec<String> {
    let start = format!("<nav class=\"{class}\"");
    match page.matches(&start).count() {
        0 => Vec::new(),
        1 => links_in(between(page, &start, "</nav>")),
        _ => panic!("more than one {class} in:\n{page}"),
    }
}

fn versioned_project() -> Project {
    let config = "monikerDefinition: m.json\n\
        monikerRange: {a.md: v1 || v2, old.md: v1, new.md: v2, 'staff/**': v2 || v3}";
    let toc = "# [Start](index.md)\n# [Old](old.md)\n## [A](a.md)\n\
        # [Secret](staff/s.md)\n# [New](new.md)";
    Project::with(&[
        ("docfx.yml", config),
        ("m.json", MONIKERS),
        ("locomote.json", STAFF_RULES),
        ("toc.md", toc),
        ("index.md", "# Start"),
        ("old.md", "# Old"),
        ("a.md", "# A"),
        ("new.md", "# New"),
        ("staff/s.md", "# Secret"),
    ])
}

#[test]
fn going_on_and_on_visits_each_page_once() {
    let toc = "# [Group](a.md)\n## [A & co](a.md)\n## [Part of C](sub/c.md#part)\n\
        # Text\n## [Away](https://example.com)\n## [B](b.md)\n## [A again](a.md)\n\
        # [C](sub/c.md)\n# [File](f.txt)";
    let project = Project::with(&[
        ("toc.md", toc),
        ("a.md", "# A"),
        ("b.md", "# B"),
        ("sub/c.md", "# C\n## Part"),
        ("unlisted.md", "# Unlisted"),
        ("f.txt", ""),
    ])
    .built();
    let pager = |path| nav_links(&project.output(path), "pager");
    assert_eq!(pager("a.html"), ["Next:B b"]);
    assert_eq!(pager("b.html"), ["Previous:A &amp; co a", "Next:C sub/c"]);
    assert_eq!(pager("sub/c.html"), ["Previous:B ../b"]);
    assert!(pager("unlisted.html").is_empty());

    let links = nav_links(&project.output("sub/c.html"), "page-links");
    assert_eq!(links, ["Contents ../toc.contents"]);
    let listed = nav_links(&project.output("toc.contents.html"), "contents");
    assert_eq!(listed.len(), 8);
    assert_eq!(listed[2], "Part of C sub/c#part");
}

#[test]
fn a_new_page_changes_only_its_neighbours_and_the_contents() {
    let static_lists = ["llms-full.txt", "llms.txt"];
    for (flags, lists) in [(&[][..], &[][..]), (&["--static"], &static_lists)] {
        let project = Project::with(&[]);
        for number in 10..30 {
            project.write(&format!("p{number}.md"), format!("# Page {number}"));
        }
        let changed_by = |path| {
            project.build(flags).ok();
            let before = project.outputs();
            project.write(path, "# Added").build(flags).ok();
            let after = project.outputs();
            let mut changed: Vec<_> = before.keys().cloned().collect();
            changed.retain(|path| before[path] != after[path] && !path.starts_with('.'));
            changed
        };
        let contents = ["toc.contents.html", "toc.json"];
        let in_the_middle = [lists, &["p20.html", "p21.html"], &contents].concat();
        assert_eq!(changed_by("p20a.md"), in_the_middle, "{flags:?}");
        let at_the_start = [&["index.html"], lists, &["p10.html"], &contents].concat();
        assert_eq!(changed_by("a.md"), at_the_start, "{flags:?}");
    }
}

#[test]
fn neighbours_and_contents_are_those_of_the_readers_version() {
    let project = versioned_project();
    let server = project.serve();
    let links = |address, class| nav_links(&server.get(address).text(), class);
    assert_eq!(links("/a?view=v1", "pager"), ["Previous:Old old?view=v1"]);
    assert_eq!(
        links("/a", "pager"),
        ["Previous:Start ./?view=v2", "Next:New new?view=v2"]
    );
    assert_eq!(links("/?view=v1", "pager"), ["Next:Old old?view=v1"]);
    assert_eq!(links("/?view=v2", "pager"), ["Next:A a?view=v2"]);
    assert_eq!(links("/", "pager"), ["Next:A a"]);

    assert_eq!(
        links("/a?view=v1", "page-links"),
        ["Contents toc.contents?view=v1"]
    );
    assert_eq!(
        links("/toc.contents?view=v1", "contents"),
        ["Start ./?view=v1", "Old old?view=v1", "A a?view=v1"]
    );
    let latest = server.get("/toc.contents").text();
    assert_eq!(
        between(&latest, "aria-label=\"Contents\">", "</nav>").replace('\n', ""),
        "<ul><li><a href=\"./?view=v2\">Start</a></li>\
         <li><span>Old</span><ul><li><a href=\"a?view=v2\">A</a></li></ul></li>\
         <li><a href=\"new?view=v2\">New</a></li></ul>"
    );
}

#[test]
fn static_files_have_the_same_links() {
    let project = versioned_project();
    project.build(&["--static"]).ok();
    let links = |path, class| nav_links(&project.output(path), class);
    assert_eq!(links("v1/a.html", "pager"), ["Previous:Old old.html"]);
    assert_eq!(links("v2/index.html", "pager"), ["Next:A a.html"]);
    assert_eq!(links("index.html", "pager"), ["Next:A v2/a.html"]);
    assert_eq!(
        links("v1/a.html", "page-links"),
        ["Contents toc.contents.html"]
    );
    assert_eq!(
        links("v1/toc.contents.html", "contents"),
        ["Start index.html", "Old old.html", "A a.html"]
    );
    assert_eq!(
        links("v1/a.html", "outdated"),
        ["Read it for the latest, Two &lt;b&gt; ../v2/a.html"]
    );
    for secret in ["Secret", "staff", "<!--zone"] {
        assert_eq!(project.outputs_holding(secret), [""; 0], "{secret}");
    }
}

#[test]
fn an_old_version_says_so_and_leads_to_the_latest_that_its_readers_have() {
    let project = versioned_project();
    let server = project.serve();
    let notice = |address| nav_links(&server.get(address).text(), "outdated");
    assert_eq!(
        notice("/a?view=v1"),
        ["Read it for the latest, Two &lt;b&gt; ?view=v2"]
    );
    assert_eq!(notice("/old"), ["the latest, Two &lt;b&gt; ./?view=v2"]);
    // Only staff have the third version.
    assert!(notice("/a?view=v2").is_empty());
    assert!(notice("/?view=v1").is_empty());
}

#[test]
fn only_restricted_pages_name_restricted_neighbours() {
    let project = Project::with(&[
        ("locomote.json", STAFF_RULES),
        ("toc.md", "# [A](a.md)\n# [Secret](staff/s.md)\n# [B](b.md)"),
        ("a.md", "# A"),
        ("staff/s.md", "# Secret"),
        ("b.md", "# B"),
    ])
    .built();
    assert_eq!(nav_links(&project.output("a.html"), "pager"), ["Next:B b"]);
    let secret = project.output("staff/s.html");
    assert_eq!(
        nav_links(&secret, "pager"),
        ["Previous:A ../a", "Next:B ../b"]
    );

    let own_contents = between(&secret, "class=\"all-pages\" href=\"..", "\"");
    let file = format!("{}.html", &own_contents[1..]);
    assert_says(&project.output(&file), &["Secret"]);
    let server = Server::with(&project.out(), &[]);
    for address in [own_contents, &format!("/{file}")] {
        assert_eq!(server.get(address).status, 401, "{address}");
    }
    assert!(!server.get("/toc.contents").text().contains("Secret"));
}

#[test]
fn the_contents_page_is_neither_mirrored_nor_searched() {
    let project = Project::with(&[("docfx.yml", ""), ("a.md", "# A")]);
    let server = project.serve();
    let mirror = project.home().join("mirror");
    let sync = |flags: &[&str]| {
        let arguments = ["sync", &server.url(), mirror.to_str().unwrap()];
        project.run(&[&arguments, flags].concat()).ok();
        mirror.join("toc.contents.html").exists()
    };
    assert!(!sync(&[]));
    assert!(sync(&["--all"]));
    let search = || server.get("/search.api?s=contents");
    eventually("the text is indexed", || search().status == 200);
    assert_eq!(search().json().as_array().unwrap().len(), 0);
}

#[test]
fn a_template_that_needs_a_pages_metadata_still_builds() {
    let page = "---\nowner: {name: Kim}\n---\n# Page";
    let project = Project::with(&[
        ("docfx.yml", "template: look"),
        ("look/footer.html", "<p>{{ metadata.owner.name }}</p>"),
        ("index.md", page),
        ("404.md", page),
    ])
    .built();
    assert_says(&project.output("index.html"), &["<p>Kim</p>"]);
    let listed = nav_links(&project.output("toc.contents.html"), "contents");
    assert_eq!(listed, ["Page ./", "Page 404"]);
}
