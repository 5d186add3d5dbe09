//! The report of a docs build: what it sums up, and what a config can mute or make an error.

use crate::fixture::*;

#[test]
fn many_warnings_of_one_kind_are_summed_up_and_all_stay_in_the_file() {
    let many: String = (0..30).map(|n| format!("[a](gone{n}.md)\n")).collect();
    let files = [
        ("docfx.yml", ""),
        ("a.md", &many),
        ("b.md", &many),
        ("z.md", "![a](gone.png)"),
    ];
    let total = "and 55 more [broken-link] in 2 files, most in \"b.md\" (30)";
    let project = Project::with(&files);
    let printed = project.build(&[]).stderr;
    assert_says(&printed, &["a.md:5: ", "z.md:1: ", total, ".report.json"]);
    assert_eq!(printed.lines().count(), 8, "{printed}");
    assert_eq!(project.faults().len(), 61);

    let server = Server::start(&Repo::with(&files));
    server.await_log(total);
    assert_says(&server.log(), &["z.md:1: "]);
    assert_eq!(server.log().matches("[broken-link]").count(), 6);
}

#[test]
fn rules_mute_a_code_or_make_it_an_error() {
    let page = "[a](gone.md)\n[b](#gone)";
    let project = Project::with(&[("a.md", page), ("Old/b.md", page)]);
    for (rules, expected) in [
        ("{broken-link: off, InvalidBookmark: info}", &[][..]),
        (
            "{Broken_Link: {'**': error, old/**: off}, broken-bookmark: false}",
            &["!a.md:1 broken-link"],
        ),
        (
            "{broken-link: off, bookmark-not-found: {severity: error, exclude: [old/**]}}",
            &["!a.md:2 broken-bookmark"],
        ),
        (
            "{file-not-found: {exclude: a.md}, bookmark-not-found: {disabled: true}}",
            &["Old/b.md:1 broken-link"],
        ),
        ("{broken-link: loud}", &["!docfx.yml:1 invalid-config"]),
    ] {
        project.write("docfx.yml", format!("rules: {rules}"));
        assert_eq!(project.faults(), expected, "{rules}");
    }
    project.write("docfx.yml", "rules: {broken-link: off}");
    let run = project.run(&["build", "--out", "../out"]);
    assert_says(&run.stdout, &["2 warnings (2 muted)"]);
}

#[test]
fn rules_hold_in_the_configs_of_other_tools() {
    let mkdocs = "site_name: A\nextra:\n  branchline:\n    rules: {broken-link: {docs/a.md: off}}";
    let mdbook = "[book]\nsrc = 'docs'\n[preprocessor.branchline.rules]\nbroken-link = 'off'";
    for config in [("mkdocs.yml", mkdocs), ("book.toml", mdbook)] {
        let pages = [
            ("docs/a.md", "[a](gone.md)"),
            ("docs/SUMMARY.md", "- [A](a.md)"),
        ];
        let project = Project::with(&[config, pages[0], pages[1]]);
        project.build(&["--docs", "--strict"]).ok();
    }
}

#[test]
fn errors_and_what_guards_access_cannot_be_muted_and_a_typo_gets_a_hint() {
    let config = "rules:\n  brokn-link: off\n  include-cycle: warning\n  restricted-file: off";
    let project = Project::with(&[
        ("docfx.yml", config),
        ("a.md", "[!INCLUDE [](a.md)]\n\n[!code[](docfx.yml)]"),
    ]);
    let expected = [
        "!a.md:1 include-cycle",
        "a.md:3 restricted-file",
        "docfx.yml:2 ignored-rule",
        "docfx.yml:3 ignored-rule",
        "docfx.yml:4 ignored-rule",
    ];
    assert_eq!(project.faults(), expected);
    assert_says(
        &project.build(&[]).stderr,
        &["did you mean \"broken-link\"?"],
    );
}

#[test]
fn markdown_that_makes_no_page_is_a_warning() {
    let project = Project::with(&[
        ("docfx.yml", "files: docs/**/*.md\nexclude: '**/skip.mdx'"),
        ("docs/a.md", "[!INCLUDE [](part.markdown)]"),
        ("docs/part.markdown", "Included"),
        ("docs/b.MDX", "# B"),
        ("docs/c.markdown", "# C"),
        ("docs/skip.mdx", "# Excluded"),
        ("web/outside.mdx", "# Outside"),
    ]);
    let expected = [
        "docs/b.MDX:1 unbuilt-page",
        "docs/c.markdown:1 unbuilt-page",
    ];
    assert_eq!(project.faults(), expected);
}
