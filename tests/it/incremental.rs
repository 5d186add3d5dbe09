//! A build does only the work that a change calls for, and gives the bytes of a clean one.

use crate::fixture::*;
use fastrand::Rng;

const FILES: [(&str, &str); 6] = [
    ("docfx.yml", ""),
    ("toc.md", "# [A](a.md)\n# [B](b.md)"),
    ("a.md", "# A\n[!INCLUDE [](includes/i.md)]"),
    ("b.md", "# B\n[!INCLUDE [](includes/i.md)]\n\n[c](c.md)"),
    ("c.md", "# C\ntext"),
    ("includes/i.md", "shared"),
];

#[test]
fn an_edit_builds_only_the_pages_that_it_changes() {
    let project = Project::with(&FILES);
    let pages_built = || project.build(&[]).summary()["built"].as_u64().unwrap();
    assert_eq!(pages_built(), 3);
    assert_eq!(pages_built(), 0);

    project.write("c.md", "# C\nedited");
    assert_eq!(pages_built(), 1);
    project.write("includes/i.md", "edited");
    assert_eq!(pages_built(), 2);
    project.write(
        "toc.md",
        "# [A](a.md)\n# [B](b.md)\n# More\n## [Elsewhere](https://example.com)",
    );
    assert_eq!(pages_built(), 0);
    // These two lose their links to each other.
    project.write("toc.md", "# [C](c.md)");
    assert_eq!(pages_built(), 2);
    project.remove("c.md");
    assert_eq!(pages_built(), 1);

    // A damaged cache is started afresh.
    std::fs::write(project.data().join("builds/cache.sqlite"), noise(1, 50_000)).unwrap();
    assert_eq!(pages_built(), 2);
}

/// Waits until the server has built the tip of a branch, and returns how many pages that took.
fn pages_built_for(server: &Server, repo: &Repo, branch: &str) -> u64 {
    let tip = repo.git(&["rev-parse", "--short=12", branch]);
    let mut pages = None;
    eventually("the branch is built", || {
        let status = server.admin(Request::get("/api/sites/local/site")).json();
        for listed in status["branches"].as_array().unwrap() {
            if listed["name"] == branch && listed["tip"] == tip {
                pages = listed["build"]["built"].as_u64();
            }
        }
        pages.is_some()
    });
    pages.unwrap()
}

#[test]
fn on_a_server_a_new_branch_a_merge_and_a_restart_build_nothing() {
    let repo = Repo::with(&FILES);
    let mut server = Server::with(&repo.path, &["--admin-listen", "127.0.0.1:0"]);
    assert_eq!(pages_built_for(&server, &repo, "main"), 3);
    repo.git(&["branch", "topic", "main"]);
    assert_eq!(pages_built_for(&server, &repo, "topic"), 0);

    let since = server.feed("").latest();
    let edit = repo.on("topic").write("c.md", "# C\nedited").commit("Edit");
    assert_eq!(pages_built_for(&server, &repo, "topic"), 1);
    repo.on("main").reset(&edit);
    assert_eq!(pages_built_for(&server, &repo, "main"), 0);
    let changes = server.feed(&format!("since={since}"));
    assert_eq!(changes.paths(), ["c.html", "c.raw.page.json"]);

    let since = server.feed("").latest();
    repo.write("toc.md", "# [C](c.md)").commit("Reorder");
    // Those that had each other as neighbours.
    assert_eq!(pages_built_for(&server, &repo, "main"), 2);
    let changes = server.feed(&format!("since={since}"));
    assert_eq!(
        changes.paths(),
        [
            "a.html",
            "b.html",
            "index.html",
            "toc.contents.html",
            "toc.json"
        ]
    );

    server.restart();
    assert_eq!(pages_built_for(&server, &repo, "main"), 0);
}

/// They are few, so that they come and go under the links, includes and uids of others.
const PAGES: [&str; 5] = ["a.md", "b.md", "sub/index.md", "staff/s.md", "v1/c.md"];
const SETTINGS: [&str; 6] = [
    "name: N",
    "baseUrl: d",
    "template: look",
    "globalMetadata: {description: D}",
    "redirections: {old.md: /a}",
    "monikerRange: {'**': '>=v1', 'v1/**': v1}",
];

/// Makes random edits to a docset.
struct Editor(Rng);

impl Editor {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        self.0.choice(choices).unwrap()
    }

    fn one_in(&mut self, times: u8) -> bool {
        self.0.u8(..times) == 0
    }

    fn word(&mut self) -> String {
        format!("word{}", self.0.u8(..3))
    }

    fn paragraph(&mut self) -> String {
        match self.0.u8(..9) {
            0 => {
                let page = self.pick(&PAGES);
                let suffix = self.pick(&["", "#h1", "?view=v1"]);
                format!("[l](~/{page}{suffix})")
            }
            1 => format!("## H{}", self.0.u8(..3)),
            2 => format!("<xref:u{}>", self.0.u8(..3)),
            3 => "![i](~/i.png)".into(),
            4 => format!("[!code[](~/{})]", self.pick(&["x.c", "staff/s.md"])),
            5 => {
                let range = self.pick(&["v1", ">v1", "v3"]);
                format!("::: moniker range=\"{range}\"\n## H1\n::: moniker-end")
            }
            _ => self.word(),
        }
    }

    fn body(&mut self) -> String {
        (0..4).map(|_| self.paragraph() + "\n\n").collect()
    }

    fn config(&mut self) -> String {
        let mut lines = vec!["monikerDefinition: m.json"];
        for setting in SETTINGS {
            if !self.one_in(3) {
                lines.push(setting);
            }
        }
        lines.join("\n")
    }

    fn toc(&mut self) -> String {
        format!(
            "# [](~/{})\n## [](~/{})",
            self.pick(&PAGES),
            self.pick(&PAGES)
        )
    }

    /// A page's path, and a text for it.
    fn page(&mut self) -> (&'static str, String) {
        let include = self.pick(&["", "[!INCLUDE [](~/includes/i.md)]"]);
        let number = self.0.usize(..PAGES.len());
        let title = self.0.u8(..3);
        let body = self.body();
        let text = format!("---\nuid: u{number}\n---\n# T{title}\n{body}{include}");
        (PAGES[number], text)
    }

    /// Writes or removes one file. The config is never removed.
    fn edit(&mut self, project: &Project) {
        let (path, text) = match self.0.u8(..12) {
            0 => ("includes/i.md", self.body()),
            1 => (
                self.pick(&["i.png", "x.c", "look/footer.html"]),
                self.word(),
            ),
            2 => (self.pick(&["toc.md", "sub/toc.md"]), self.toc()),
            3 => ("locomote.json", staff_rules(&[])),
            4 => ("docfx.yml", self.config()),
            _ => self.page(),
        };
        if path != "docfx.yml" && self.one_in(5) {
            project.remove(path);
        } else {
            project.write(path, text);
        }
    }
}

#[test]
fn after_random_edits_an_incremental_build_equals_a_clean_one() {
    let definition = r#"{"monikers": [{"moniker": "v1"}, {"moniker": "v2"}, {"moniker": "v3"}]}"#;
    let mut reused = 0;
    let mut succeeded = 0;
    for seed in 0..4 {
        let project = Project::with(&[("m.json", definition), ("look/head.html", "")]);
        let source = project.source();
        let mut editor = Editor(Rng::with_seed(seed));
        for step in 0..30 {
            for _ in 0..editor.0.u8(1..4) {
                editor.edit(&project);
            }
            let mut flags = Vec::new();
            if editor.one_in(5) {
                flags.push("--static");
            }
            let incremental = project.build(&flags);

            // Another project has an empty cache, and an empty output folder.
            let clean_project = Project::with(&[]);
            flags.push(source.to_str().unwrap());
            let clean = clean_project.build(&flags);

            let when = format!("seed {seed}, step {step}");
            assert_eq!(incremental.code, clean.code, "{when}");
            assert_eq!(incremental.stderr, clean.stderr, "{when}");
            if incremental.code == Some(0) {
                assert!(project.outputs() == clean_project.outputs(), "{when}");
                reused += incremental.summary()["reused"].as_u64().unwrap();
                succeeded += 1;
            }
        }
    }
    assert!(succeeded > 96, "only {succeeded} builds succeeded");
    assert!(reused > 100, "only {reused} pages were reused");
}
