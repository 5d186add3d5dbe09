//! Each form of config, and what a build writes.

use crate::fixture::*;
use serde_json::{Value, json};

fn metadata(project: &Project, page: &str) -> Value {
    project.json(&format!("{page}.raw.page.json"))["rawMetadata"].clone()
}

#[test]
fn a_catalog_builds_its_listed_centers() {
    let project = Project::with(&[
        (
            "siteCatalog.json",
            r#"{"centers": ["one", "two",], /* shared */ "metadata": {"brand": "Acme"}}"#,
        ),
        ("one/center.json", "{}"),
        ("one/index.md", "[two](../two/a.md)"),
        (
            "two/center.json",
            r#"{"name": "Second", "baseUrl": "https://a.example/v/2"}"#,
        ),
        ("two/a.md", "a"),
        ("unlisted/center.json", "{}"),
        ("unlisted/a.md", "a"),
    ])
    .built();
    assert_eq!(project.addresses(), ["/one/", "/v/2/a"]);
    assert_eq!(
        project.article("one/index.html"),
        r#"<p><a href="../v/2/a">two</a></p>"#
    );
    assert_eq!(metadata(&project, "v/2/a")["brand"], "Acme");

    let flags = ["--center", "second", "--base-url", "Second=/moved"];
    project.build(&flags).ok();
    assert_eq!(project.addresses(), ["/moved/a"]);
    let misspelled = project.build(&["--center", "onr"]);
    misspelled.fails(&["did you mean \"one\"?"]);
}

#[test]
fn an_open_publishing_repository_builds_each_docset() {
    let samples = Repo::with(&[("a.cs", "sample")]);
    let publish = json!({
        "docsets_to_publish": [{
            "docset_name": "Guide",
            "build_source_folder": "docs",
            "build_output_subfolder": "guide",
        }],
        "dependent_repositories": [
            {"path_to_root": "_themes", "url": "https://themes.invalid/t"},
            {"path_to_root": "samples", "url": samples.path, "branch": "main"},
        ],
    });
    let docfx = json!({"build": {
        "content": [{"files": ["**/*.md"], "exclude": ["skip.md"], "src": "text", "dest": "read"}],
        "resource": [{"files": "**.png"}],
        "globalMetadata": {"a": "global", "b": "global", "c": "global"},
        "fileMetadata": {"b": {"text/*.md": "glob"}, "c": {"text/*.md": "glob"}},
        "template": ["default"],
    }});
    let moves = json!({"redirections": [
        {"source_path": "docs/text/old.md", "redirect_url": "/guide/read/a"},
    ]});
    let project = Project::with(&[
        (".openpublishing.publish.config.json", &publish.to_string()),
        (".openpublishing.redirection.json", &moves.to_string()),
        ("docs/docfx.json", &docfx.to_string()),
        (
            "docs/text/a.md",
            "---\nc: own\n---\n[!code[](~/../samples/a.cs)]",
        ),
        ("docs/text/skip.md", ""),
        ("docs/media/a.png", ""),
    ]);
    assert_eq!(
        project.faults(),
        [
            ".openpublishing.publish.config.json:1 unrestored-dependency",
            "docs/text/a.md:4 unrestored-dependency"
        ]
    );
    project.run(&["restore"]).ok();
    let project = project.built();
    assert_eq!(
        project.addresses(),
        ["/guide/media/a.png", "/guide/read/a", "/guide/read/old"]
    );
    assert_says(&project.article("guide/read/a.html"), &["sample"]);
    let metadata = metadata(&project, "guide/read/a");
    assert_eq!(metadata["a"], "global");
    assert_eq!(metadata["b"], "glob");
    assert_eq!(metadata["c"], "own");
    let moved = project.serve().get("/guide/read/old?x=1");
    assert_eq!(moved.header("location"), "a?x=1");
}

#[test]
fn one_docset_has_any_of_three_configs_or_none() {
    let json = r#"{
        "baseUrl": "/docs",
        "files": "Pages/**",
        "exclude": ["**/draft*"],
        "routes": {"pages/": ""}
    }"#;
    let yaml = "baseUrl: /docs\nfiles: Pages/**\nexclude: '**/draft*'\nrouting:\n  pages/: .";
    let pages = [
        ("pages/a.md", "a"),
        ("pages/draft.md", "d"),
        ("other.md", "o"),
    ];
    for (name, config, flags) in [
        ("docfx.yml", yaml, &[][..]),
        ("docfx.json", json, &[]),
        ("center.json", json, &[]),
        ("my.yml", yaml, &["--config", "my.yml"]),
    ] {
        let project = Project::with(&pages);
        project.write(name, config).build(flags).ok();
        assert_eq!(project.addresses(), ["/docs/a"], "{name}");
    }
    let project = Project::with(&pages).built();
    assert_eq!(project.addresses(), ["/other", "/pages/a", "/pages/draft"]);
    assert_eq!(project.serve().get("/other.md").text(), "o");
}

#[test]
fn a_config_below_the_top_is_pointed_out_with_a_remedy_that_works() {
    let project = Project::with(&[
        ("src/docs/a.md", "a"),
        ("src/docs/docfx.yml", "name: Down"),
        ("README.md", "r"),
    ]);
    assert_eq!(project.faults(), ["src/docs/docfx.yml:1 unread-config"]);
    let counts = project.build(&["--config", "src/docs/docfx.yml"]).summary();
    assert_eq!(counts["pages"], 1);
    assert_eq!(counts["warnings"], 0);

    let server = project.serve();
    let catalog = r#"{"centers":["src/docs"]}"#;
    server.await_log(&format!(
        "no docs are built; to build them, put {catalog} in siteCatalog.json"
    ));
    project.write("siteCatalog.json", catalog);
    server.await_log("pages: 1");
    assert_says(&server.get("/src/docs/a").text(), &["Down"]);
}

#[test]
fn a_config_that_leaves_the_top_or_arrives_below_it_is_pointed_out_once() {
    let repo = Repo::with(&[("docfx.yml", "name: A"), ("docs/index.md", "a")]);
    let server = Server::start(&repo);
    repo.write("docs/docfx.yml", "name: A").remove("docfx.yml");
    server.await_commit(&repo.commit("Move"));
    repo.write("docs/docfx.yml", "name: B");
    server.await_commit(&repo.commit("Edit"));
    repo.write("more/docfx.json", "{}").commit("Add");
    server.await_log("\"more/docfx.json\" is not at the top");

    let log = server.log();
    for warning in [
        "the docs' config is gone",
        "\"docs/docfx.yml\" is not at the top",
    ] {
        assert_eq!(log.matches(warning).count(), 1, "{log}");
    }
}

#[test]
fn only_a_glob_that_names_includes_publishes_them() {
    let project = Project::with(&[
        (
            "locomote.json",
            r#"{"filesets": [{"category": "staff", "include": "staff/**", "restricted": true}]}"#,
        ),
        ("docs/index.md", "# Home\n[kit](includes/kit.zip)"),
        (
            "docs/staff/gate.md",
            "[!INCLUDE [](../Includes/code.md)]\n\n[!code[](../includes/key.py)]",
        ),
        ("docs/Includes/code.md", "4711"),
        ("docs/includes/key.py", "4711"),
        ("docs/includes/kit.zip", "PK"),
    ]);
    project.write("docfx.yml", "files: docs/**\nrouting: {docs: ''}");
    project.build(&["--strict"]).ok();
    for path in project.outputs_holding("4711") {
        assert!(path.starts_with("staff/"), "{path}");
    }
    assert_eq!(project.output("docs/includes/kit.zip"), "PK");

    let config = "files: [docs/**, docs/includes/*]\nrouting: {docs: ''}";
    project.write("docfx.yml", config);
    project.build(&["--strict"]).ok();
    assert_says(&project.output("Includes/code.html"), &["4711"]);
}

#[test]
fn a_page_gives_way_to_a_route_and_says_when_it_hides_a_file() {
    let links = "[](query.api.md) [](search.api/index.md) [](locomote.js.md) [file](package.json)";
    let project = Project::with(&[
        ("docfx.yml", "name: A"),
        ("index.md", links),
        ("query.api.md", "# Asking"),
        ("search.api/index.md", "# Finding"),
        ("locomote.js.md", "# Calling"),
        ("package.json", "{}"),
        ("package.json.md", "# About it"),
    ]);
    project.write("toc.json.md", "# About the TOC");
    assert_eq!(project.faults(), ["toc.json.md:1 hidden-file"]);
    let server = project.serve();
    let index = article(&server.get("/").text());
    for (address, title) in [
        ("query.api.html", "Asking"),
        ("search.api/index.html", "Finding"),
        ("locomote.js.html", "Calling"),
    ] {
        assert_says(&index, &[&format!("href=\"{address}\"")]);
        let page = server.get(&format!("/{address}")).text();
        assert_says(&article(&page), &[title]);
    }
    assert!(server.get("/query.api").json().is_array());
    project
        .write("index.md", "[](locomote.json.md)")
        .write("locomote.json.md", "# Rules");
    let run = project.build(&[]);
    assert_says(&run.stderr, &["that name is one of a config"]);
}

#[test]
fn a_config_that_cannot_be_read_is_an_error_and_an_unknown_key_a_warning() {
    let project = Project::with(&[("a.md", "a"), ("docfx.yml", "name: A\nfils: a.md")]);
    assert_eq!(project.faults(), ["docfx.yml:2 unknown-key"]);
    project.write("docfx.yml", "name: A\nroutes: {a: ../..}");
    assert_eq!(project.faults(), ["!docfx.yml:2 invalid-config"]);
    project.write("siteCatalog.json", "{\"centers\":\n[\"no\"]}");
    assert_eq!(project.faults(), ["!siteCatalog.json:2 invalid-config"]);
}

#[test]
fn a_redirection_hands_on_the_document_id_unless_told_not_to() {
    let project = Project::with(&[("docfx.yml", ""), ("old.md", "a"), ("gone.md", "b")]).built();
    let id = |page| metadata(&project, page)["document_id"].clone();
    let id_of_old = id("old");
    let id_of_gone = id("gone");
    project
        .remove("old.md")
        .remove("gone.md")
        .write("new.md", "edited [x](/elsewhere)")
        .write("other.md", "b");
    project.write(
        "docfx.yml",
        "redirections:\n  old.md: /new\n\
         redirectionsWithoutId:\n  gone.md: /other\n  away: /elsewhere",
    );
    project
        .build(&["--strict", "--external-site", "https://www.example.com/"])
        .ok();
    assert_eq!(id("new"), id_of_old);
    assert_ne!(id("other"), id_of_gone);
    assert_eq!(
        metadata(&project, "away")["redirect_url"],
        "https://www.example.com/elsewhere"
    );
    assert_says(
        &project.article("new.html"),
        &["href=\"https://www.example.com/elsewhere\""],
    );
}

#[test]
fn uids_come_from_pages_and_from_external_maps() {
    let map = "### YamlMime:XRefMap\nreferences:\n- uid: Far\n  name: Far away\n  href: api/far";
    let web = Mock::new(move |_| Reply::Whole(Response::new(200, map)));
    let url = web.url();
    let config = format!("baseUrl: https://docs.example/d\nxref:\n- near.json\n- {url}xrefmap.yml");
    let project = Project::with(&[
        ("docfx.yml", &config),
        (
            "near.json",
            r#"{"references": [{"uid": "Near", "href": "https://near.example/"}]}"#,
        ),
        ("a.md", "---\nuid: own\n---\n# A\n<xref:Far#x> @Near"),
    ]);
    project.run(&["restore"]).ok();
    let project = project.built();
    let far = format!(r#"<a href="{url}api/far#x">Far away</a>"#);
    let near = r#"<a href="https://near.example/">Near</a>"#;
    assert_says(&project.article("d/a.html"), &[&format!("{far} {near}")]);
    let own = json!({"uid": "own", "name": "A", "href": "https://docs.example/d/a"});
    assert_eq!(project.json("d/xrefmap.json"), json!({"references": [own]}));
}

#[test]
fn templates_override_the_theme_and_read_nothing_else() {
    let project = Project::with(&[
        (
            "docfx.yml",
            "template: look\nglobalMetadata: {owner: <Acme>}",
        ),
        (
            "look/footer.html",
            "<footer>{{ metadata.owner }}: {{ title }}</footer>",
        ),
        ("look/extra.css", "a {}"),
        ("a.md", "# A"),
    ])
    .built();
    assert_says(
        &project.output("a.html"),
        &["<footer>&lt;Acme&gt;: A</footer>", "theme.js"],
    );
    assert_eq!(project.output("_theme/extra.css"), "a {}");

    let page = "{% extends 'builtin/page.html' %}\
                {% block content %}<hr>{{ content }}{% endblock %}";
    project.write("look/page.html", page);
    project.build(&[]).ok();
    assert_eq!(project.article("a.html"), "<hr><h1 id=\"a\">A</h1>");
    for template in [
        "\n{% include '../docfx.yml' %}",
        "\n{% if %}",
        "\n{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}",
    ] {
        project.write("look/footer.html", template);
        assert_eq!(project.faults(), ["!look/footer.html:2 invalid-template"]);
    }
    assert_says(&project.build(&[]).stderr, &["more than 1000000 steps"]);
    project.write("look/footer.html", "\n{{ metadata.owner.name }}");
    let lacking = project.build(&[]);
    assert_says(
        &lacking.stderr,
        &[
            "look/footer.html:2: error: the template reads from a value that a page lacks",
            "owner.name",
        ],
    );
}

#[test]
fn nothing_closed_or_outside_gets_into_a_public_page() {
    let paths = [
        "staff/a.md",
        "locomote.json",
        "docfx.yml",
        ".env",
        "link.md",
        "../secret.md",
        "out.md",
        "/etc/passwd",
    ];
    let page: String = paths
        .iter()
        .map(|path| format!("[!INCLUDE []({path})]\n\n[!code[]({path})]\n\n"))
        .collect();
    let project = Project::with(&[
        ("locomote.json", &staff_rules(&[]).replace("editor", "hush")),
        ("docfx.yml", "files: a.md # hush\ntemplate: staff"),
        (".env", "hush"),
        ("staff/a.md", "hush"),
        ("staff/footer.html", "hush"),
        ("../secret.md", "hush"),
        ("a.md", &page),
    ]);
    for (link, target) in [("link.md", "staff/a.md"), ("out.md", "../secret.md")] {
        std::os::unix::fs::symlink(target, project.source().join(link)).unwrap();
    }
    let mut faults = project.faults();
    faults.retain(|fault| fault.starts_with("a.md"));
    assert_eq!(faults.len(), 2 * paths.len());
    assert_eq!(project.outputs_holding("hush"), ["locomote.json"]);
}

#[test]
fn the_samples_build_with_nothing_to_report() {
    for name in ["docs-portal", "versioned-docs"] {
        let source = sample(name);
        let run = Project::with(&[]).build(&[source.to_str().unwrap(), "--strict"]);
        let pages = run.summary()["pages"].as_u64().unwrap();
        assert!(pages > 5, "{name} has {pages} pages");
    }
}

#[test]
fn what_belongs_to_restricted_pages_stays_out_of_static_files() {
    let config = json!({
        "redirections": {"old.md": "/staff/plan", "older.md": "/old"},
        "build": {
            "content": [{"files": "*.md", "src": "internal", "dest": "staff"}, {"files": "*.md"}],
            "resource": [{"files": "**/*.png"}],
        },
    });
    let project = Project::with(&[
        ("locomote.json", &staff_rules(&[])),
        ("docfx.json", &config.to_string()),
        (
            "toc.md",
            "# [Home](index.md)\n# [hush](old.md)\n# [hush](older.md)",
        ),
        (
            "index.md",
            "![](/media/shared.png)\n\n[!INCLUDE [](internal/includes/a.md)]",
        ),
        (
            "internal/plan.md",
            "![](../media/pay.png) ![](../media/shared.png) [hush](hush.md)",
        ),
        ("internal/includes/a.md", "hush"),
        ("internal/unused.png", "hush"),
        ("media/pay.png", "hush"),
        ("media/shared.png", "open"),
    ]);
    assert_eq!(
        project.faults(),
        [
            "index.md:3 restricted-file",
            "internal/plan.md:1 broken-link"
        ]
    );
    project.build(&["--static"]).ok();
    assert_eq!(project.outputs_holding("hush"), Vec::<String>::new());
    assert_eq!(project.output("media/shared.png"), "open");
}

#[test]
fn links_from_the_root_and_to_folders_find_their_targets() {
    let page = "[f](a/) [f](/d/a/) [p](a) ![](/d/unlisted.png)\n[b](/d/a#no)";
    let config = "baseUrl: d\nredirections:\n  gone.md: /d/nope\n  away.md: /other/site";
    let project = Project::with(&[
        ("docfx.yml", config),
        ("a.md", "a"),
        ("a/index.md", "a"),
        ("unlisted.png", "png"),
        ("on-locomote.json.md", page),
    ]);
    assert_eq!(
        project.faults(),
        [
            "docfx.yml:3 broken-redirection",
            "on-locomote.json.md:2 broken-bookmark"
        ]
    );
    assert_says(
        &project.article("d/on-locomote.json.html"),
        &[
            r#"<a href="a/">f</a> <a href="/d/a/">f</a> <a href="a">p</a>"#,
            r#"src="unlisted.png""#,
        ],
    );
    assert_eq!(project.output("d/unlisted.png"), "png");
}
