//! Drafts are for previews and for `serve FOLDER`. Nothing of one reaches a live site.

use crate::fixture::*;
use crate::tocs::outline;
use std::path::Path;

/// It is in the name, the title and the text of all that belongs to a draft.
const MARK: &str = "zeppelin";
const DRAFT: &str = "---\ndraft: true\nuid: zeppelin\n---\n# A zeppelin\n\
    ![a](zeppelin.4f9a1c2b.png) ![b](shared.png) [c](zeppelin.zip) [d](gone.md)";
const TOC: &str = "- href: index.md
- {name: By zeppelin, href: zeppelin.md, items: [{href: child.md}]}
- {name: All zeppelins, items: [{uid: zeppelin}, {name: A zeppelin, href: /zeppelin}]}";
const FILES: [(&str, &str); 8] = [
    ("docfx.yml", "files: ['**/*.md', '**/*.png', toc.yml]"),
    ("toc.yml", TOC),
    ("index.md", "# Home\n![b](shared.png)"),
    ("child.md", "# Child"),
    ("zeppelin.md", DRAFT),
    ("zeppelin.4f9a1c2b.png", MARK),
    ("zeppelin.zip", MARK),
    ("shared.png", "shared"),
];

#[test]
fn a_build_has_nothing_of_a_draft_and_serving_the_folder_shows_it() {
    let project = Project::with(&FILES);
    for flags in [&["--strict", "--static"][..], &["--strict"]] {
        project.build(flags).ok();
        assert_eq!(project.outputs_holding(MARK), [""; 0]);
    }
    assert_eq!(project.output("shared.png"), "shared");
    let toc = project.json("toc.json");
    assert_eq!(outline(&toc["items"]), "Home>./ Child>child");
    let run = project.run(&["build", "--out", "../out"]);
    assert_says(&run.stdout, &["1 draft left out"]);

    let server = project.serve();
    for target in ["/zeppelin", "/zeppelin.zip", "/toc.json"] {
        assert_says(&server.get(target).text(), &[MARK]);
    }
}

#[test]
fn every_way_to_mark_a_draft_holds() {
    let config = "fileMetadata: {draft: {'wip/**': true}}";
    let project = Project::with(&[
        ("docfx.yml", config),
        ("a.md", "---\r\nDraft: 'Yes'\r\n---\r\nzeppelin"),
        ("b.md", "---\ndraft: true # soon\ntitle: [\n---\nzeppelin"),
        ("c.md", "+++\ndraft = true\n+++\nzeppelin"),
        (
            "d.yml",
            "### YamlMime:Hub\ntitle: zeppelin\nmetadata: {draft: true}",
        ),
        ("wip/e.md", MARK),
        ("wip/done.md", "---\ndraft: false\n---\nDone"),
    ])
    .built();
    assert_eq!(project.addresses(), ["/wip/done"]);
}

#[test]
fn what_leads_to_a_draft_is_a_warning_and_shows_none_of_it() {
    let page = "[a](d.md)\n\n[a](/d)\n\n<xref:d>\n\n[a](hub.yml)\n\n[!INCLUDE [](d.md)]\n\n\
        [!code[](d.md)]\n\n[!INCLUDE [](includes/part.md)]";
    let draft = "---\ndraft: true\nuid: d\n---\n# zeppelin";
    let project = Project::with(&[
        ("docfx.yml", "redirections: {old.md: /d}"),
        ("a.md", page),
        ("d.md", draft),
        ("includes/part.md", draft),
        (
            "hub.yml",
            "### YamlMime:Hub\ntitle: zeppelin\nmetadata: {draft: true}",
        ),
    ]);
    let mut expected = Vec::from([1, 3, 5, 7, 9, 11, 13].map(|n| format!("a.md:{n} draft-link")));
    expected.push("docfx.yml:1 draft-link".into());
    // The second build takes its pages from the cache.
    for _ in 0..2 {
        assert_eq!(project.faults(), expected);
        assert_eq!(project.outputs_holding(MARK), [""; 0]);
    }
    project.write("d.md", draft.replace("true", "false"));
    project.build(&[]).ok();
    assert_says(&project.article("a.html"), &[MARK]);
}

/// A site whose branch `next` is a preview, with a draft.
fn site_with_preview() -> Repo {
    let rules = r#"{"preview": "next"}"#;
    let repo = Repo::with(&[
        ("locomote.json", rules),
        ("docfx.yml", ""),
        ("index.md", "# Old"),
    ]);
    let first = repo.head();
    repo.on("next").write("locomote.json", rules);
    for (path, text) in FILES {
        repo.write(path, text);
    }
    repo.commit_onto(&[&first], "Next");
    repo.on("main");
    repo
}

fn await_preview(server: &Server) {
    let reviewer = format!("Bearer {}", token(&["preview"]));
    eventually("the preview shows the draft", || {
        server
            .get_as(&reviewer, "/@next/zeppelin")
            .text()
            .contains(MARK)
    });
}

#[track_caller]
fn assert_shows_no_draft(server: &Server) {
    for target in ["/zeppelin", "/zeppelin.4f9a1c2b.png", "/zeppelin.zip"] {
        assert_eq!(server.get(target).status, 404, "{target}");
    }
    for target in [
        "/updates.api",
        "/toc.json",
        "/xrefmap.json",
        "/search.api?s=zeppelin",
    ] {
        let answer = server.get(target);
        assert_eq!(answer.status, 200, "{target}");
        assert!(!answer.text().contains(MARK), "{target}");
    }
}

#[test]
fn a_preview_that_becomes_live_loses_its_drafts_and_their_history() {
    let repo = site_with_preview();
    let relay = Repo::new();
    let builder = Server::with(&repo.path, &["--push", relay.path.to_str().unwrap()]);
    await_preview(&builder);
    let remote = Remote::of(&relay);
    eventually("the preview is relayed", || {
        relay.git(&["branch"]).contains("next")
    });
    let replica = Server::with(Path::new(&remote.url), &["--poll-interval", "0.1"]);
    await_preview(&replica);

    repo.write("locomote.json", r#"{"public": ["next"]}"#)
        .commit("Release");
    for server in [&builder, &replica] {
        eventually("the branch is live", || server.get("/child").status == 200);
        assert_shows_no_draft(server);
    }
    let history = relay.git(&["log", "--name-only", "next"]);
    assert!(!history.contains(MARK), "{history}");
}

#[test]
fn a_replica_serves_a_commit_with_drafts_only_as_a_preview() {
    let repo = site_with_preview();
    let relay = Repo::new();
    let _builder = Server::with(&repo.path, &["--push", relay.path.to_str().unwrap()]);
    eventually("the preview is relayed", || {
        relay.git(&["branch"]).contains("next")
    });
    let refusal = Server::refuses(&relay.path, &["--ref", "next"]);
    refusal.fails(&["built as a preview, with drafts"]);
}

#[test]
fn a_preview_that_cannot_be_built_without_its_drafts_does_not_become_live() {
    let repo = site_with_preview();
    let server = Server::start(&repo);
    await_preview(&server);
    repo.on("next")
        .write("docfx.yml", "rules: {draft-link: error}")
        .write("index.md", "[soon](zeppelin.md)")
        .commit("Link to the draft");
    let reviewer = format!("Bearer {}", token(&["preview"]));
    eventually("the preview has the link", || {
        server.get_as(&reviewer, "/@next/").text().contains("soon")
    });

    repo.on("main")
        .write("locomote.json", r#"{"public": ["next"]}"#)
        .commit("Release");
    server.await_log("\"zeppelin.md\" is a draft");
    assert_says(&server.get("/").text(), &["Old"]);
    assert_shows_no_draft(&server);
}

#[test]
fn no_contents_or_list_for_crawlers_names_a_draft_in_any_dialect() {
    let mkdocs = "site_name: A\nsite_url: https://a.example/\n\
        nav: [index.md, {All zeppelins: [{By zeppelin: zeppelin.md}]}, last.md]";
    let summary = "[Home](index.md)\n\n# All zeppelins\n\n- [By zeppelin](zeppelin.md)\n\n\
        # Rest\n\n- [Last](last.md)";
    for configs in [
        &[("docfx.yml", "baseUrl: https://a.example/")][..],
        &[("mkdocs.yml", mkdocs)],
        &[
            ("book.toml", "[book]\nsrc = 'docs'"),
            ("docs/SUMMARY.md", summary),
        ],
        &[],
    ] {
        let project = Project::with(configs);
        project
            .write("docs/index.md", "# Home")
            .write("docs/last.md", "# Last")
            .write("docs/zeppelin.md", "---\ndraft: true\n---\n# A zeppelin");
        for flags in [&["--docs", "--static"][..], &["--docs"]] {
            project.build(flags).ok();
            assert_eq!(project.outputs_holding(MARK), [""; 0], "{configs:?}");
            assert!(!project.outputs_holding("Last").is_empty());
        }
    }
}
