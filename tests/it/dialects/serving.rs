//! The flag itself, and what every dialect gets from being a docset.

use super::{arrival, assert_refused, faults};
use crate::fixture::*;
use std::fs;

/// A project of each kind, with the address of its page `a.md`. That is at `PAGES/a.md`.
pub(super) struct Kind {
    pub config: &'static [(&'static str, &'static str)],
    pub pages: &'static str,
    pub address: &'static str,
}

pub(super) const KINDS: [Kind; 3] = [
    Kind {
        config: &[("mkdocs.yml", "site_name: P")],
        pages: "docs/",
        address: "/a/",
    },
    Kind {
        config: &[
            ("book.toml", ""),
            (
                "src/SUMMARY.md",
                "- [A](a.md)\n- [B](b.md)\n- [A zeppelin](staff/zeppelin.md)",
            ),
        ],
        pages: "src/",
        address: "/a.html",
    },
    Kind {
        config: &[],
        pages: "",
        address: "/a",
    },
];

impl Kind {
    pub fn path(&self, page: &str) -> String {
        format!("{}{page}", self.pages)
    }

    pub fn repo(&self) -> Repo {
        let repo = Repo::new();
        for (path, text) in self.config {
            repo.write(path, text);
        }
        repo.write(self.path("a.md"), "# A\nThe impeller turns.");
        repo.write(self.path("b.md"), "# B");
        repo.write(self.path("staff/zeppelin.md"), "# The zeppelin");
        repo
    }
}

#[test]
fn without_the_flag_the_files_are_served_and_the_log_names_it() {
    for kind in KINDS {
        let repo = kind.repo();
        repo.write("README.md", "# Read me").commit("Start");
        let server = Server::start(&repo);
        assert_eq!(server.get(&format!("/{}", kind.path("b.md"))).text(), "# B");
        server.await_log("--docs");
    }
    let project = Project::with(&[("mkdocs.yml", "site_name: P"), ("docs/a.md", "# A")]);
    assert_says(&project.build(&[]).ok().stderr, &["--docs"]);
    assert_eq!(project.addresses(), ["/docs/a"]);
}

#[test]
fn the_flag_leaves_finished_sites_and_docfx_alone() {
    let repo = Repo::with(&[("index.html", "Mine"), ("README.md", "# Read me")]);
    let server = Server::with(&repo.path, &["--docs"]);
    assert_eq!(server.get("/README.md").text(), "# Read me");

    let project = Project::with(&[("docfx.yml", ""), ("mkdocs.yml", ""), ("docs/a.md", "# A")]);
    project.build(&["--docs"]).ok();
    assert_eq!(project.addresses(), ["/docs/a"]);
}

#[test]
fn two_projects_need_a_choice() {
    let project = Project::with(&[
        ("one/mkdocs.yml", "site_name: One"),
        ("one/docs/a.md", "# A"),
        ("two/book.toml", ""),
    ]);
    assert_refused(&project, &["two projects", "--config"]);
    project
        .build(&["--docs", "--config", "one/mkdocs.yml"])
        .ok();
    assert_eq!(project.addresses(), ["/a/"]);
    let server = Server::with(&project.source(), &["--docs", "--root", "one"]);
    assert_says(&server.get("/a/").text(), &["A</h1>"]);
}

#[test]
fn a_site_says_whether_it_is_docs() {
    let repo = Repo::with(&[("README.md", "# Pumps")]);
    let config = repo.home().join("server.toml");
    for (flags, plain, built) in [
        (&[][..], "", "docs = true"),
        (&["--docs"], "docs = false", ""),
    ] {
        let source = &repo.path;
        let text = format!(
            "[[site]]\nname = \"a/plain\"\nsource = {source:?}\n{plain}\n\
             [[site]]\nname = \"a/built\"\nsource = {source:?}\n{built}"
        );
        fs::write(&config, text).unwrap();
        let launched = Server::launch(|serve| serve.arg("--config").arg(&config).args(flags));
        let server = launched.unwrap();
        server.await_text("/a/plain/README.md", "# Pumps");
        eventually("the docs are built", || {
            server.get("/a/built/").text().contains("Pumps</h1>")
        });
    }
}

#[test]
fn each_kind_has_search_an_offline_copy_and_previews() {
    for kind in KINDS {
        let repo = kind.repo();
        let live = repo
            .write("locomote.json", r#"{"preview": "next"}"#)
            .commit("Start");
        repo.on("next").restore(&live);
        repo.write(kind.path("a.md"), "# A\nThe rotor turns.")
            .commit_onto(&[&live], "Next");
        let server = Server::with(&repo.path, &["--docs"]);
        assert_eq!(arrival(&server, "/"), kind.address);

        let hits = server.get("/search.api?s=impeller").json();
        assert_eq!(hits[0]["title"], "A", "{hits}");
        let copy = Folder::of(server.url());
        copy.sync(&[]).ok();
        assert!(copy.holds_trace_of("impeller"));

        let reviewer = format!("Bearer {}", token(&["preview"]));
        let in_preview = format!("/@next{}", kind.address);
        eventually("the preview is built", || {
            server
                .get_as(&reviewer, &in_preview)
                .text()
                .contains("rotor")
        });
        assert_ne!(server.get(&in_preview).status, 200);
    }
}

#[test]
fn each_kind_builds_only_what_changed() {
    for kind in KINDS {
        let project = Project::with(kind.config);
        for page in ["a.md", "b.md", "staff/zeppelin.md"] {
            project.write(&kind.path(page), "# Page");
        }
        let pages_built = || project.build(&["--docs"]).summary()["built"].clone();
        assert_eq!(pages_built(), 3);
        assert_eq!(pages_built(), 0);
        project.write(&kind.path("b.md"), "# Page\nEdited");
        assert_eq!(pages_built(), 1);
    }
}

#[test]
fn each_kind_has_versions() {
    let page = "# A\n\n::: moniker range=\"v1\"\nPull the cord.\n::: moniker-end\n\n\
        ::: moniker range=\"v2\"\nPress the button.\n::: moniker-end\n";
    let own_keys = [
        (
            "mkdocs.yml",
            "site_name: P\nextra:\n  branchline:\n    monikerRange: v1 || v2",
        ),
        (
            "book.toml",
            "[preprocessor.branchline]\nrenderers = []\nmonikerRange = \"v1 || v2\"",
        ),
        ("a.md", &format!("---\nmonikerRange: v1 || v2\n---\n{page}")),
    ];
    let monikers = r#"{"monikers": [{"moniker": "v1", "product": "p", "order": 1},
        {"moniker": "v2", "product": "p", "order": 2}]}"#;
    for (kind, (path, text)) in KINDS.iter().zip(own_keys) {
        let project = Project::with(kind.config);
        for name in ["a.md", "b.md", "staff/zeppelin.md"] {
            project.write(&kind.path(name), if name == "a.md" { page } else { "Text" });
        }
        project.write(path, text).write("monikers.json", monikers);
        let definition = project.source().join("monikers.json");
        let server = Server::with(
            &project.source(),
            &["--docs", "--monikers", definition.to_str().unwrap()],
        );
        let old = server.get(&format!("{}?view=v1", kind.address)).text();
        assert!(old.contains("cord") && !old.contains("button."), "{old}");
        let new = server.get(kind.address).text();
        assert!(new.contains("button.") && !new.contains("cord"), "{new}");
        assert_eq!(faults(&project), [""; 0]);
    }
}
