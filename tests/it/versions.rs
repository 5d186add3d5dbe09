//! Versioned docs. Most cases are the examples of DocFX's versioning design, with the results that
//! it states.

use crate::fixture::*;
use crate::tocs::outline;
use serde_json::{Value, json};
use std::collections::HashSet;

/// The folder for pages of the versions 1.0 and 1.1.
const GROUP_1X: &str = "17b9fe681514513cbf7d5c90e32f107a";
/// The folder for pages of the version 2.0.
const GROUP_2X: &str = "ecc061f43156f37be077db42abf8301a";

/// Three folders, each of one version, at one address.
const THREE_FOLDERS: &str = "
files: 'articles/**/*.md'
monikerRange:
  'articles/folder1/**/*.md': netcore-1.0
  'articles/folder2/**/*.md': netcore-1.0
  'articles/folder3/**/*.md': netcore-2.0
routing:
  articles/folder1/: articles/
  articles/folder2/: articles/
  articles/folder3/: articles/";
/// A folder for 1.x and one for 2.0, at one address.
const TWO_FOLDERS: &str = "
monikerRange:
  'articles/v1.0/**/*.md': netcore-1.0 || netcore-1.1
  'articles/v2.0/**/*.md': netcore-2.0
routing: {articles/v1.0/: articles/, articles/v2.0/: articles/}";
const ALL_VERSIONS: &str = "monikerRange: {'**': '>= netcore-1.0'}";
/// It is out of order, and has the spellings that real definitions have.
const DEFINITION: &str = r#"{"monikers": [
    {"moniker": "netcore-3.0", "product": ".NET Core", "order": "10"},
    {"moniker": "netcore-1.0", "product": ".NET Core", "order": 1},
    {"moniker": "netcore-1.1", "product": ".NET Core", "order": 2},
    {"moniker": "netcore-2.0", "product": ".NET Core", "order": "3"},
    {"moniker_name": "netfx-4", "product_name": "Framework"}
]}"#;

fn project(config: &str, files: &[(&str, &str)]) -> Project {
    let project = Project::with(files);
    project.write("docfx.yml", format!("monikerDefinition: m.json\n{config}"));
    project.write("m.json", DEFINITION);
    project
}

fn zone(range: &str, text: &str) -> String {
    format!("::: moniker range=\"{range}\"\n{text}\n::: moniker-end\n")
}

/// A list of versions as `1.0,2.0`, or `null`.
fn short(names: &Value) -> String {
    let Some(names) = names.as_array() else {
        return "null".into();
    };
    let names: Vec<_> = names.iter().map(|name| name.as_str().unwrap()).collect();
    names.join(",").replace("netcore-", "")
}

/// The `monikers` of each item in a list, in the form of [`short`].
fn versions_of_each(items: &Value) -> Vec<String> {
    let items = items.as_array().unwrap();
    items.iter().map(|item| short(&item["monikers"])).collect()
}

fn manifest_entry(project: &Project, source: &str) -> Value {
    let manifest = project.json(".manifest.json");
    let files = manifest["files"].as_array().unwrap();
    let entry = files.iter().find(|file| file["sourcePath"] == source);
    entry.unwrap().clone()
}

fn output_path(project: &Project, source: &str) -> String {
    let entry = manifest_entry(project, source);
    entry["outputPath"].as_str().unwrap().into()
}

fn raw_page(project: &Project, source: &str) -> Value {
    project.json(&output_path(project, source).replace(".html", ".raw.page.json"))
}

fn versions_of(project: &Project, source: &str) -> String {
    let entry = manifest_entry(project, source);
    let group = entry["group"].as_str().unwrap_or_default();
    short(&project.json(".manifest.json")["groups"][group]["monikers"])
}

fn read(server: &Server, target: &str) -> String {
    article(&server.get(target).text())
}

#[test]
fn a_link_keeps_the_readers_version_unless_it_names_one() {
    let a = "[B](../folder3/b.md)\n[B](../folder2/b.md?view=netcore-2.0)";
    let project = project(
        THREE_FOLDERS,
        &[
            ("articles/folder1/a.md", a),
            ("articles/folder2/b.md", "two"),
            ("articles/folder3/b.md", "three"),
        ],
    );
    // The second link names a version that its file does not have.
    assert_eq!(
        project.faults(),
        ["articles/folder1/a.md:2 missing-version"]
    );
    let server = project.serve();
    assert_eq!(
        read(&server, "/articles/a?view=netcore-1.0"),
        r#"<p><a href="b?view=netcore-1.0">B</a><a href="b?view=netcore-2.0">B</a></p>"#
    );
    assert_eq!(read(&server, "/articles/b?view=netcore-1.0"), "<p>two</p>");
    assert_eq!(
        read(&server, "/articles/b?view=NetCore-2.0"),
        "<p>three</p>"
    );
    assert_eq!(read(&server, "/articles/b"), "<p>three</p>");
}

#[test]
fn a_bookmark_is_checked_in_each_version() {
    let a = format!(
        "---\nmonikerRange: netcore-1.0 || netcore-2.0\n---\n{}{}",
        zone("netcore-1.0", "## heading1"),
        zone("netcore-2.0", "## heading2")
    );
    let b = "---\nmonikerRange: netcore-1.0\n---\n\
             [1](a#heading1)\n[2](a#heading2)\n[3](a.md?view=netcore-2.0#heading2)";
    assert_eq!(
        project(ALL_VERSIONS, &[("a.md", &a), ("b.md", b)]).faults(),
        ["b.md:5 broken-bookmark"]
    );
}

#[test]
fn the_last_glob_that_matches_gives_the_range() {
    let config = "monikerRange:
    'articles/v1.0/**/*.md': netcore-1.0
    'articles/v1.0/**/*.md': netcore-1.1
    'articles/v2.0/**/*.md': '>= netcore-1.0'
    'articles/v2.0/sub/**/*.md': '>= netcore-1.0 < netcore-3.0'
routing: {articles/v1.0/: articles/, articles/v2.0/: articles/}";
    let sources = [
        "articles/v1.0/a.md",
        "articles/v2.0/sub/b.md",
        "articles/v2.0/c.md",
        "articles/d.md",
    ];
    let project = project(config, &sources.map(|path| (path, "text"))).built();
    assert_eq!(
        sources.map(|source| versions_of(&project, source)),
        ["1.1", "1.0,1.1,2.0", "1.0,1.1,2.0,3.0", "null"]
    );
    project.write("articles/v2.0/a.md", "text");
    assert_eq!(project.faults(), ["!articles/v2.0/a.md:1 address-conflict"]);
    assert_says(
        &project.output(".report.json"),
        &["articles/v1.0/a.md", "netcore-1.1"],
    );
}

#[test]
fn ranges_come_from_groups_and_all_metadata_and_are_intersected() {
    let config = "build:
  groups: {g: {moniker_range: '<=netcore-2.0'}}
  content: [{files: '*.md', group: g}]
  globalMetadata: {monikerRange: '>netcore-1.0'}
  fileMetadata: {monikerRange: {b.md: '=NETCORE-1.0||netfx-4'}}";
    let project = project(
        config,
        &[
            ("a.md", "a"),
            ("b.md", "b"),
            ("c.md", "---\nmonikerRange: >=netcore-2.0\n---\nc"),
        ],
    )
    .built();
    assert_eq!(
        ["a.md", "b.md", "c.md"].map(|source| versions_of(&project, source)),
        ["1.1,2.0", "1.0", "2.0"]
    );
}

#[test]
fn a_reader_gets_only_their_zones_outline_and_toc() {
    let page = format!(
        "---\nmonikerRange: >=netcore-1.0\n---\nall\n{}{}\n\
         - item\n\n  {}\n[!INCLUDE [](includes/i.md)]",
        zone("netcore-1.0", "## Old"),
        zone(">netcore-1.0", "## New"),
        zone("netcore-3.0", "listed").replace('\n', "\n  "),
    );
    let files = [
        ("a.md", &*page),
        ("includes/i.md", &zone("netcore-3.0", "included")),
        ("b.md", "---\nmonikerRange: netcore-3.0\n---\nb"),
        ("toc.md", "# [A](a.md)\n# [B](b.md)"),
    ];
    let project = project(ALL_VERSIONS, &files).built();
    let folder = Folder::of(String::new());
    let origin = project.serve();
    folder.run(&["sync", &origin.url(), "copy"]).ok();
    for server in [
        origin,
        Server::with(&project.out(), &[]),
        Server::with(&folder.path, &[]),
    ] {
        let old = server.get("/a?view=netcore-1.0");
        assert_eq!(
            article(&old.text()),
            r#"<p>all</p><h2 id="old">Old</h2><ul><li><p>item</p></li></ul>"#
        );
        assert_eq!(
            between(&old.text(), "On this page\">", "</nav>"),
            r##"<ul><li class="level-2"><a href="#old">Old</a></li></ul>"##
        );
        let latest = concat!(
            r#"<p>all</p><h2 id="new">New</h2>"#,
            "<ul><li><p>item</p><p>listed</p></li></ul><p>included</p>"
        );
        assert_eq!(read(&server, "/a"), latest);
        let toc = server.get("/toc.json?view=netcore-1.0").json();
        assert_eq!(outline(&toc["items"]), "A>a?view=netcore-1.0");

        // Each version of a page has an ETag of its own.
        for (target, status) in [("/a?view=netcore-1.0", 304), ("/a?view=netcore-1.1", 200)] {
            let request = Request::get(target).with("if-none-match", old.header("etag"));
            assert_eq!(server.send(request).status, status, "{target}");
        }
    }
}

#[test]
fn each_form_of_reference_resolves_as_stated() {
    let a = "[B](b.md) [B](b.md?view=netcore-1.0) [B](/c.md) [B](/c.md?view=netcore-1.0) \
             <xref: b> <xref: b?view=netcore-1.0> <xref:far?view=x1>";
    let map =
        r#"{"references": [{"uid": "far", "href": "https://far.example/", "monikers": ["x1"]}]}"#;
    let project = project(
        &format!("{ALL_VERSIONS}\nxref: map.json"),
        &[
            ("a.md", a),
            ("b.md", "---\nuid: b\n---\nb"),
            ("map.json", map),
        ],
    )
    .built();
    let raw = raw_page(&project, "a.md");
    let links = raw["content"].as_str().unwrap().split("href=\"").skip(1);
    let hrefs: Vec<_> = links.map(|rest| between(rest, "", "\"")).collect();
    assert_eq!(
        hrefs,
        [
            "b",
            "b?view=netcore-1.0",
            "/c",
            "/c?view=netcore-1.0",
            "b",
            "b?view=netcore-1.0",
            "https://far.example/?view=x1"
        ]
    );

    project
        .write(
            "a.md",
            "<xref:b?view=netfx-4>\n<xref:far?view=x2>\n[B](b.md?view=netfx-4)\n[C](c.md)",
        )
        .write("c.md", "---\nmonikerRange: netcore-3.0\n---\nc");
    assert_eq!(
        project.faults(),
        [1, 2, 3, 4].map(|line| format!("a.md:{line} missing-version"))
    );
}

#[test]
fn outputs_and_redirections_go_into_group_folders() {
    let config = format!(
        "baseUrl: dotnet{TWO_FOLDERS}\n\
         redirections: {{articles/v1.0/old/a: /articles/a}}\n\
         redirectionsWithoutId: {{articles/v2.0/old/a: /articles/a}}"
    );
    let project = project(
        &config,
        &[("articles/v1.0/a.md", "one"), ("articles/v2.0/a.md", "two")],
    )
    .built();
    let folder = format!("dotnet/{GROUP_2X}/articles");
    let expected = json!({
        "siteUrl": "/dotnet/articles/a",
        "outputPath": format!("{folder}/a.html"),
        "sourcePath": "articles/v2.0/a.md",
        "group": GROUP_2X,
    });
    assert_eq!(manifest_entry(&project, "articles/v2.0/a.md"), expected);
    assert_eq!(
        project.json(".manifest.json")["groups"][GROUP_1X],
        json!({"monikers": ["netcore-1.0", "netcore-1.1"]})
    );
    let page = project.json(&format!("{folder}/a.raw.page.json"));
    assert_eq!(page["monikers"], json!(["netcore-2.0"]));

    let redirection = project.json(&format!("{folder}/old/a.raw.page.json"));
    let metadata = json!({
        "locale": "en-us",
        "redirect_url": "/dotnet/articles/a",
        "monikers": ["netcore-2.0"],
    });
    assert_eq!(redirection["rawMetadata"], metadata);
    assert_eq!(redirection["outputRootRelativePath"], "../../");
    assert_eq!(redirection["themesRelativePathToOutputRoot"], "_themes/");
    let target = "/dotnet/articles/old/a?view=netcore-1.1";
    let moved = project.serve().get(target);
    assert_eq!(moved.header("location"), "../a?view=netcore-1.1");

    // In each version, only one redirection can hand its id on to a page.
    let config = project.read("docfx.yml");
    let both_with_id = config.replace("}\nredirectionsWithoutId: {", ", ");
    project.write("docfx.yml", &both_with_id);
    project.build(&["--strict"]).ok();
    let in_one_version = both_with_id.replace("v2.0/old/a", "v1.0/old/b");
    project.write("docfx.yml", in_one_version);
    assert_eq!(project.faults(), ["docfx.yml:7 broken-redirection"]);
}

#[test]
fn a_blank_page_loses_the_version_and_its_readers_fall_back() {
    let a = format!(
        "---\nmonikerRange: netcore-1.0 || netcore-2.0\n---\n# Title\n{}",
        zone("netcore-1.0", "content")
    );
    let files = [
        ("a.md", &*a),
        (
            "b.md",
            "---\nmonikerRange: netcore-1.1 || netcore-2.0\n---\nb",
        ),
        ("toc.md", "# [A](a.md)"),
    ];
    let project = project(ALL_VERSIONS, &files).built();
    let raw = raw_page(&project, "a.md");
    for listed in [raw, project.json("toc.json")["items"][0].clone()] {
        assert_eq!(short(&listed["monikers"]), "1.0");
        assert_eq!(short(&listed["blank_page_monikers"]), "2.0");
    }
    let server = project.serve();
    assert_eq!(
        server.get("/toc.json?view=netcore-2.0").json()["items"],
        json!([])
    );
    for (target, location) in [
        (
            "/a?view=netcore-2.0&x=1",
            "/a?view=netcore-1.0&viewFallbackFrom=netcore-2.0&x=1",
        ),
        (
            "/b?view=netcore-3.0",
            "/b?view=netcore-2.0&viewFallbackFrom=netcore-3.0",
        ),
        (
            "/b?view=netcore-1.0&viewFallbackFrom=x",
            "/b?view=netcore-1.1&viewFallbackFrom=netcore-1.0",
        ),
        (
            "/b?view=%3Cscript%3E%0D%0A",
            "/b?view=netcore-2.0&viewFallbackFrom=unknown",
        ),
    ] {
        let answer = server.get(target);
        assert_eq!(answer.status, 302, "{target}");
        assert_eq!(answer.location_from(target), location);
        assert_eq!(answer.text(), "");
    }
}

#[test]
fn only_versions_of_one_address_may_share_a_uid() {
    let page = |title: &str| format!("---\nuid: u\n---\n# {title}\ntext");
    let project = project(
        TWO_FOLDERS,
        &[
            ("b.md", &page("B")),
            ("a.md", &page("A")),
            ("link.md", "@u"),
        ],
    );
    assert_eq!(project.faults(), ["b.md:2 duplicate-uid"]);
    assert_eq!(project.article("link.html"), r#"<p><a href="a">A</a></p>"#);

    project.remove("a.md").remove("b.md");
    project.write("articles/v1.0/a.md", page("Old"));
    project.write("articles/v2.0/a.md", page("New"));
    assert_eq!(project.faults(), Vec::<String>::new());
    assert_eq!(
        project.article("link.html"),
        r#"<p><a href="articles/a" data-view>New</a></p>"#
    );
    let map = project.json("xrefmap.json");
    assert_eq!(versions_of_each(&map["references"]), ["2.0", "1.0,1.1"]);

    project.remove("articles/v2.0/a.md");
    project.write("articles/v2.0/b.md", page("New"));
    assert_eq!(project.faults(), ["!articles/v2.0/b.md:2 uid-conflict"]);
}

#[test]
fn a_toc_entry_has_the_versions_of_its_page_and_its_children() {
    let toc = "metadata: {monikerRange: '<netcore-3.0'}
items:
- name: empty text
- {name: text, items: [{href: v1/a.md}, {href: v2/a.md}]}
- {name: page, href: v1/a.md}
- {name: unversioned page, href: plain.md}
- {name: absolute, href: /v1/a}
- {name: external, href: 'http://test'}
- {name: folder, href: v2/}
- {name: folder with topic, href: v2/, topicHref: v1/a.md}
- {name: toc, href: v2/toc.yml, topicHref: v1/a.md}
- {name: null child, href: v1/a.md, items: [{href: plain.md}]}";
    let config =
        "monikerRange: {'v1/**': netcore-1.0, 'v2/**': netcore-2.0, toc.yml: '>netcore-1.0'}";
    let project = project(
        config,
        &[
            ("toc.yml", toc),
            ("v1/a.md", "a"),
            ("v2/a.md", "a"),
            ("v2/toc.yml", "- href: a.md"),
            ("plain.md", "p"),
        ],
    )
    .built();
    let toc = project.json(&output_path(&project, "toc.yml"));
    let expected = [
        "", "1.0,2.0", "1.0", "null", "null", "null", "2.0", "1.0", "1.0,2.0", "null",
    ];
    assert_eq!(versions_of_each(&toc["items"]), expected);
    assert_eq!(short(&toc["metadata"]["monikers"]), "1.1,2.0");

    let outside_its_range = "metadata: {monikerRange: netcore-1.0}\nitems: []";
    project.write("toc.yml", outside_its_range);
    assert_eq!(project.faults(), ["toc.yml:1 empty-range"]);
}

#[test]
fn each_mistake_is_reported_at_its_line() {
    let front = |range: &str| format!("---\ntitle: T\nmonikerRange: {range}\n---\ntext\n");
    let config = "monikerRange: {'*.md': '>=netcore-2.0'}";
    for (path, text, fault, message) in [
        (
            "a.md",
            front("netcor-2.0"),
            "!a.md:3 invalid-range",
            "did you mean \\\"netcore-2.0\\\"?",
        ),
        (
            "a.md",
            front("netcore-2.0 ||"),
            "!a.md:3 invalid-range",
            "netcore-2.0 ||",
        ),
        (
            "a.md",
            front("netcore-1.0"),
            "a.md:3 empty-range",
            ">=netcore-2.0",
        ),
        (
            "a.md",
            format!("a\n\n{}", zone(">> netcore-2.0", "b")),
            "!a.md:3 invalid-range",
            ">> netcore-2.0",
        ),
        (
            "a.md",
            format!("a\n\n{}", zone("netcore-1.0", "b")),
            "a.md:3 empty-range",
            "never shown",
        ),
        (
            "a.md",
            "a\n\n::: moniker range=\"netcore-2.0\"\nb".into(),
            "a.md:3 invalid-zone",
            "never closed",
        ),
        (
            "a.md",
            format!(
                "a\n::: moniker range=\"netcore-2.0\"\n{}",
                zone("netcore-3.0", "b")
            ),
            "a.md:3 invalid-zone",
            "cannot nest",
        ),
        (
            "sub/a.md",
            front("netcore-2.0"),
            "sub/a.md:3 unversioned-page",
            "no effect",
        ),
        (
            "sub/a.md",
            zone("netcore-2.0", "b"),
            "sub/a.md:1 unversioned-page",
            "no versions",
        ),
        (
            "m.json",
            "{\"monikers\": [{\"moniker\": \"a\"},\n{\"name\": \"A\"}]}".into(),
            "!m.json:2 invalid-config",
            "twice",
        ),
    ] {
        let project = project(config, &[]);
        project.write(path, text);
        assert_eq!(project.faults(), [fault]);
        assert_says(&project.output(".report.json"), &[message]);
    }
}

#[test]
fn a_definition_is_a_file_a_url_a_flag_or_the_order_first_met() {
    let definition = r#"{"monikers": [{"moniker": "b"}, {"moniker": "a"}]}"#;
    let web = Mock::new(move |_| Reply::Whole(Response::new(200, definition)));
    let project = Project::with(&[
        ("docfx.yml", "monikerRange: a || b"),
        ("a.md", "a"),
        ("../flag.json", definition),
    ])
    .built();
    let order = || {
        let list = project.json("monikers.json");
        [0, 1].map(|index| list["monikers"][index]["moniker"].clone())
    };
    assert_eq!(order(), ["a", "b"]);

    // A name that only a zone has does not become a version.
    project.write("a.md", format!("a\n{}", zone("typo", "b")));
    assert_eq!(project.faults(), ["a.md:2 empty-range"]);
    assert!(!project.output("monikers.json").contains("typo"));
    project.write("a.md", "a");

    project.write("docfx.yml", "monikerRange: '>=b'");
    assert_eq!(project.faults(), ["!docfx.yml:1 invalid-range"]);
    assert_says(&project.output(".report.json"), &["--monikers"]);
    project.build(&["--monikers", "../flag.json"]).ok();
    assert_eq!(order(), ["b", "a"]);
    let file = project.home().join("flag.json");
    let server = Server::with(&project.source(), &["--monikers", file.to_str().unwrap()]);
    assert_eq!(server.get("/a?view=b").status, 200);

    let url = web.url();
    let config = format!("monikerRange: '>b'\nmonikerDefinition: {url}monikers/");
    project.write("docfx.yml", config);
    project.run(&["restore"]).ok();
    assert_eq!(versions_of(&project.built(), "a.md"), "a");
}

#[test]
fn a_view_narrows_the_feed_query_search_and_a_synced_folder() {
    let project = project(
        TWO_FOLDERS,
        &[
            ("articles/v1.0/a.md", "word one"),
            ("articles/v2.0/a.md", "word two"),
            ("index.md", "word"),
        ],
    );
    let server = project.serve();
    let folder = Folder::of(server.url());
    let old_page = format!("{GROUP_1X}/articles/a.html");
    let new_page = format!("{GROUP_2X}/articles/a.html");
    let synced_pages = || {
        let mut paths = folder.paths();
        paths.retain(|path| path.contains("articles"));
        paths
    };
    folder.sync(&["--view", "netcore-1.1"]).ok();
    assert_eq!(synced_pages(), [old_page.as_str()]);
    assert_eq!(folder.sync(&["--view", "netcore-1.0"]).counts(), [0; 4]);
    assert_eq!(
        folder.sync(&["--view", "NetCore-2.0"]).counts(),
        [1, 0, 1, 1]
    );
    let misspelled = folder.sync(&["--view", "netcore-2"]);
    assert_says(&misspelled.stderr, &["did you mean \"netcore-2.0\"?"]);

    project.write("articles/v1.0/a.md", "word edited");
    project.write("articles/v2.0/a.md", "word edited");
    server.await_text("/articles/a?view=netcore-1.0", "word edited");
    server.await_text("/articles/a?view=netcore-2.0", "word edited");
    assert_eq!(folder.sync(&[]).counts(), [0, 1, 0, 1]);
    assert_eq!(synced_pages(), [new_page.as_str()]);

    let queries = ["", "view=netcore-1.0", "view=netcore-1.1"];
    let fingerprints = queries.map(|query| server.feed(query).fingerprint());
    assert_eq!(HashSet::from(fingerprints).len(), 3);
    let keys = server.get("/query.api?page.address=/articles/a&$format=keys&view=netcore-2.0");
    assert_eq!(keys.json(), json!([new_page]));
    let hits = server.get("/search.api?s=word&view=netcore-1.0").text();
    assert_says(&hits, &[&old_page, "index.html"]);
    assert!(!hits.contains(&new_page), "{hits}");
}

#[test]
fn a_search_in_one_version_neither_finds_nor_shows_the_zones_of_others() {
    let page = format!(
        "# Start\nPump on.\n\n{}{}",
        zone("netcore-1.0", "Pull cord."),
        zone("netcore-2.0", "Press button.")
    );
    let project = project(
        ALL_VERSIONS,
        &[
            ("a.md", &page),
            ("b.md", "# Parts\nA spare for the pump is a long cord."),
        ],
    );
    let server = project.serve();
    let found = |query: &str| {
        let hits = server.get(&format!("/search.api?{query}")).json();
        let mut excerpts = Vec::new();
        for hit in hits.as_array().unwrap() {
            excerpts.push(hit["excerpt"].as_str().unwrap().to_owned());
        }
        excerpts
    };
    let parts = "Parts A spare for the pump is a long cord.";
    assert_eq!(
        found("s=pump+cord&view=netcore-1.0"),
        ["Start Pump on. Pull cord.", parts]
    );
    assert_eq!(found("s=pump+cord&view=netcore-1.0&offset=1"), [parts]);
    assert_eq!(found("s=pump+cord&view=netcore-2.0&limit=1"), [parts]);
    assert_eq!(
        found("s=pull+butt&m=any&view=netcore-2.0"),
        ["Start Pump on. Press button."]
    );
    assert_eq!(
        found("s=pull+button"),
        ["Start Pump on. Pull cord. Press button."]
    );
    for query in [
        "s=pull+button&view=netcore-2.0",
        "s=pump+cord&view=netcore-2.0&offset=1",
        "s=netcore+pump+pull+1",
    ] {
        assert_eq!(found(query), Vec::<String>::new(), "{query}");
    }
}

#[test]
fn a_title_that_only_some_versions_have_as_their_heading_is_a_warning() {
    let pair = |old: &str, new: &str| {
        zone("netcore-1.0", &format!("# {old}\nOld."))
            + &zone("netcore-2.0", &format!("# {new}\nNew."))
    };
    let project = project(
        ALL_VERSIONS,
        &[
            ("differs.md", &format!("\n{}", pair("Pull", "Press"))),
            ("same.md", &pair("Start", "Start")),
            (
                "titled.md",
                &format!("---\ntitle: Start\n---\n{}", pair("Pull", "Press")),
            ),
            ("only.md", &zone("netcore-1.0", "# Pull\nOld.")),
        ],
    );
    assert_eq!(project.faults(), ["differs.md:2 invalid-zone"]);
}

#[test]
fn a_zone_may_hold_words_of_a_list_item_or_rows_of_a_table() {
    let list = format!(
        "- Press\n  {}now.\n- b",
        zone("netcore-1.0", "the cord").replace('\n', "\n  ")
    );
    let table = format!(
        "|a|b|\n|-|-|\n|x|\n{}|z|\n{}{}",
        zone("netcore-1.0", "|y|"),
        zone("netcore-3.0", "|last|"),
        zone("netcore-3.0", "|new|\n|-|")
    );
    let project = project(ALL_VERSIONS, &[("list.md", &list), ("table.md", &table)]).built();
    let server = project.serve();
    let words = |target| words_of(&server.get(target).text());
    assert_eq!(words("/list?view=netcore-1.0"), "Press the cord now. b");
    assert_eq!(words("/list"), "Press now. b");
    assert_eq!(words("/table?view=netcore-1.0"), "TABLE ab x y z");
    assert_eq!(words("/table"), "TABLE ab x z last TABLE new");
}

/// A page's content without its tags. Each table begins with `TABLE`, and each row with a space.
fn words_of(page: &str) -> String {
    let html = between(page, "<article>", "</article>");
    let html = html.replace("<table>", "TABLE").replace("<tr>", " ");
    let mut text = String::new();
    for part in html.split('<') {
        if let Some((_, after_tag)) = part.split_once('>') {
            text.push_str(after_tag);
        }
    }
    let words: Vec<_> = text.split_whitespace().collect();
    words.join(" ")
}

#[test]
fn lists_of_monikers_in_front_matter_choose_the_versions() {
    let text = format!("# A\nText\n\n{}", zone("netcore-2.0", "Two"));
    let project = project("monikerRange: {'**': '>= netcore-1.1'}", &[]);
    for (keys, expected) in [
        ("monikers: [netcore-1.0, NetCore-2.0]", "netcore-2.0"),
        (
            "monikers: netcore-2.0, netcore-3.0",
            "netcore-2.0 netcore-3.0",
        ),
        ("exclude_monikers: netcore-2.0", "netcore-1.1 netcore-3.0"),
        (
            "moniker_range: '> netcore-1.1'\nexcludeMonikers: [netcore-3.0]",
            "netcore-2.0",
        ),
        (
            "monikerRange: netcore-3.0\nreplace_monikers:\n- netcore-2.0",
            "netcore-2.0",
        ),
    ] {
        project.write("a.md", format!("---\n{keys}\n---\n{text}"));
        project.build(&["--strict"]).ok();
        let manifest = project.json(".manifest.json");
        let groups = manifest["groups"].as_object().unwrap();
        let expected: Vec<_> = expected.split(' ').collect();
        assert_eq!(
            groups.values().next().unwrap()["monikers"],
            json!(expected),
            "{keys}"
        );
    }
    for (keys, fault) in [
        ("monikers: [netcore-9]", "!a.md:3 invalid-range"),
        (
            "monikers: [netcore-9, netcore-2.0]",
            "a.md:3 invalid-front-matter",
        ),
        ("exclude_monikers: netcore-9", "a.md:3 invalid-front-matter"),
        ("monikers: [netcore-1.0]", "a.md:3 empty-range"),
        (
            "monikerRange: netcore-2.0\nmonikers: netcore-3.0",
            "a.md:3 invalid-front-matter",
        ),
    ] {
        project.write("a.md", format!("---\ntitle: A\n{keys}\n---\n{text}"));
        assert_eq!(project.faults(), [fault], "{keys}");
    }
}

#[test]
fn a_range_without_a_definition_is_one_error_that_brings_no_false_warnings() {
    let zoned = format!("# C\n{}", zone("> v1", "## Late"));
    let project = Project::with(&[
        (
            "docfx.yml",
            "monikerRange: {'a/**': '>= v1', 'b/**': '< v2', c.md: v1}",
        ),
        ("toc.md", "# [A](a/)\n# [B](b/b.md)"),
        (
            "index.md",
            "[a](a/index.md#x) <xref:b> [c](c.md#late)\n[gone](gone.md)",
        ),
        ("a/index.md", "# A"),
        ("b/b.md", "---\nuid: b\n---\n# B"),
        ("c.md", &zoned),
    ]);
    assert_eq!(
        project.faults(),
        ["!docfx.yml:1 invalid-range", "index.md:2 broken-link"]
    );
}

#[test]
fn a_content_entry_may_give_its_range_as_version_and_its_toc_follows() {
    let config = json!({"build": {"monikerDefinition": "m.json", "content": [
        {"files": "**/*.md", "src": "old", "version": "< netcore-2.0"},
        {"files": "**/*.md", "src": "new", "version": "netcore-2.0"},
    ]}});
    let project = Project::with(&[
        ("docfx.json", &config.to_string()),
        ("m.json", DEFINITION),
        ("old/a.md", "Old"),
        ("old/toc.yml", "- {name: Then, href: a.md}"),
        ("new/a.md", "New"),
        ("new/toc.yml", "- {name: Now, href: a.md}"),
    ])
    .built();
    assert_says(&project.article(&format!("{GROUP_1X}/a.html")), &["Old"]);
    assert_says(&project.article(&format!("{GROUP_2X}/a.html")), &["New"]);
    let toc = project.json(&format!("{GROUP_2X}/toc.json"));
    assert_eq!(outline(&toc["items"]), "Now>a");
}

#[test]
fn a_redirection_may_name_its_versions() {
    let list = json!({"redirections": [
        {"source_path": "a.md", "redirect_url": "/b", "monikers": ["netcore-3.0"]},
    ]});
    let project = project(
        ALL_VERSIONS,
        &[
            (".openpublishing.redirection.json", &list.to_string()),
            ("a.md", "---\nexclude_monikers: netcore-3.0\n---\nA"),
            ("b.md", "B"),
        ],
    )
    .built();
    let server = project.serve();
    assert_eq!(server.get("/a?view=netcore-2.0").status, 200);
    assert_eq!(server.get("/a?view=netcore-3.0").status, 301);
}
