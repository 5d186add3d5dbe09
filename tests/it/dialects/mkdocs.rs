//! What `mkdocs.yml` says, and where MkDocs puts pages.

use super::{arrival, assert_refused, built, faults, serve, toc};
use crate::fixture::*;

fn files(config: &str) -> [(&str, &str); 7] {
    [
        ("mkdocs.yml", config),
        ("README.md", "# Not among the docs"),
        (
            "docs/index.md",
            "# Start\n[a](guide/first-steps.md#go) [b](guide/) [c](data.yml)",
        ),
        ("docs/data.yml", "a: 1"),
        ("docs/guide/README.md", "# Guide"),
        (
            "docs/guide/first-steps.md",
            "## Go\n![p](pump.png) [z](../index.md)",
        ),
        ("docs/guide/pump.png", "png"),
    ]
}

#[test]
fn pages_are_folders_as_in_mkdocs() {
    let project = built(&files("site_name: Pumps"));
    assert_eq!(
        toc(&project),
        "Start>./ Guide[Guide>guide/ First steps>guide/first-steps/]"
    );
    assert_says(
        &project.output("index.html"),
        &[
            "Pumps",
            "href=\"guide/first-steps/#go\"",
            "href=\"guide/\"",
            "href=\"data.yml\"",
        ],
    );
    assert_eq!(project.outputs_holding("Not among"), [""; 0]);

    let server = serve(&project);
    for address in ["/", "/guide/", "/guide/first-steps/", "/guide/pump.png"] {
        assert_eq!(arrival(&server, address), address);
    }
    for address in ["/guide/first-steps", "/guide/first-steps/index.html"] {
        let page = server.get(&arrival(&server, address)).text();
        assert_says(&page, &["src=\"../pump.png\"", "href=\"../../\""]);
    }
    assert_eq!(
        arrival(&server, "/guide/first-steps"),
        "/guide/first-steps/"
    );
}

#[test]
fn links_in_raw_html_start_from_the_pages_address() {
    let project = Project::with(&files("site_name: Pumps"));
    let page = "## Go\n\n<img src=\"../pump.png\" alt=\"a\">\n\n![b](../pump.png)";
    project
        .write("docs/guide/first-steps.md", page)
        .write("docs/pump.png", "another");
    assert_eq!(faults(&project), [""; 0]);
    let html = project.article("guide/first-steps/index.html");
    assert_says(between(&html, "alt=\"a\"", ">"), &["src=\"../pump.png\""]);
    assert_says(
        between(&html, "alt=\"b\"", ">"),
        &["src=\"../../pump.png\""],
    );
}

#[test]
fn without_directory_urls_pages_are_html_files() {
    for word in ["false", "No"] {
        let project = built(&files(&format!(
            "site_name: Pumps\nuse_directory_urls: {word}"
        )));
        assert_says(
            &project.article("index.html"),
            &["href=\"guide/first-steps.html#go\""],
        );
        let page = serve(&project).get("/guide/first-steps.html");
        assert_says(&page.text(), &["src=\"pump.png\""]);
    }
}

#[test]
fn nav_gives_the_order_the_titles_and_the_sections() {
    let nav = "nav:\n- Using:\n  - guide/README.md\n  - Steps: guide/first-steps.md\n\
        - index.md\n- Shop: https://shop.example/";
    let project = built(&files(&format!("site_name: P\n{nav}")));
    assert_eq!(
        toc(&project),
        "Using[Guide>guide/ Steps>guide/first-steps/] Start>./ Shop>https://shop.example/"
    );
    assert_says(
        &project.output("guide/first-steps/index.html"),
        &["<title>Steps"],
    );

    let theme = "theme: {features: [navigation.indexes]}";
    let project = built(&files(&format!("site_name: P\n{theme}\n{nav}")));
    assert_says(&toc(&project), &["Using>guide/[Steps>guide/first-steps/]"]);

    project.write(
        "mkdocs.yml",
        "site_name: P\nnav:\n- index.md\n- Gone: gone.md",
    );
    assert_eq!(faults(&project), ["mkdocs.yml:4 broken-link"]);
}

#[test]
fn docs_dir_exclusions_and_drafts_choose_the_files() {
    let config = "site_name: P\ndocs_dir: ../pages\nexclude_docs: |\n  *.txt\n  !keep.txt\n\
        draft_docs: wip/\nnot_in_nav: /aside.md";
    let project = built(&[
        ("site/mkdocs.yml", config),
        ("pages/index.md", "# Start"),
        ("pages/aside.md", "# Aside"),
        ("pages/keep.txt", "kept"),
        ("pages/sub/notes.txt", "zeppelin"),
        ("pages/wip/next.md", "# zeppelin"),
        ("pages/wip/plan.png", "zeppelin"),
    ]);
    assert_eq!(toc(&project), "Start>./");
    assert_eq!(project.output("keep.txt"), "kept");
    assert_says(&project.article("aside/index.html"), &["Aside"]);
    assert_eq!(project.outputs_holding("zeppelin"), [""; 0]);
    assert_eq!(serve(&project).get("/wip/next/").status, 200);

    project.write(
        "pages/index.md",
        "[a](wip/next.md)\n\n[b](wip/plan.png)\n\n[c](sub/notes.txt)",
    );
    let expected = [
        "pages/index.md:1 draft-link",
        "pages/index.md:3 draft-link",
        "pages/index.md:5 broken-link",
    ];
    assert_eq!(faults(&project), expected);
}

#[test]
fn a_config_inherits_and_its_faults_name_the_right_file() {
    let project = Project::with(&files("INHERIT: base/shared.yml\nsite_name: Own"));
    let shared = "site_name: Base\nuse_directory_urls: false\nplugins: [search, macros]";
    project.write("base/shared.yml", shared);
    assert_eq!(faults(&project), ["base/shared.yml:3 unsupported-feature"]);
    assert_says(&project.output("guide/first-steps.html"), &["Own"]);

    project.write("base/shared.yml", "INHERIT: ../mkdocs.yml");
    assert_refused(&project, &["inherits from itself", "base/shared.yml:1"]);
    project.write("base/shared.yml", "INHERIT: ../../outside.yml");
    project.write("../outside.yml", "site_name: Outside");
    assert_refused(&project, &["no file \"../../outside.yml\""]);
}

#[test]
fn the_redirects_plugin_is_followed() {
    let config = "site_name: P\nplugins:\n- redirects:\n    redirect_maps:\n      \
        old/steps.md: guide/first-steps.md#go\n      old/README.md: index.md\n      \
        shop.md: https://shop.example/";
    let server = serve(&built(&files(config)));
    let location = |target| server.get(target).location_from(target);
    assert_says(&location("/old/steps/"), &["/guide/first-steps/"]);
    assert_eq!(arrival(&server, "/old/"), "/");
    assert_eq!(
        server.get("/shop/").header("location"),
        "https://shop.example/"
    );
}

#[test]
fn tags_run_nothing_and_read_no_variable() {
    let config = "site_name: !ENV [PUMP_NAME, Fallback]\nsite_description: !ENV PUMP_NAME\n\
        extra:\n  a: !!python/object/apply:os.system [touch ran]\n  b: !!python/name:os.getcwd";
    let project = Project::with(&files(config));
    let mut build = project.command(&["build", "--docs", "--strict", "--out", "../out"]);
    Run::of(build.env("PUMP_NAME", "zeppelin")).ok();
    assert_says(&project.output("index.html"), &["Fallback"]);
    assert_eq!(project.outputs_holding("zeppelin"), [""; 0]);
    assert!(!project.source().join("ran").exists());
}

#[test]
fn each_plugin_that_we_lack_is_one_warning() {
    let config = "site_name: P\nplugins:\n- search\n- blog\n- minify: {minify_html: true}\n\
        - social: {enabled: !ENV [CI, false]}\nhooks: [a.py]\nextra_css: [a.css]\nsite_nmae: x";
    let project = Project::with(&files(config));
    let expected = [
        "mkdocs.yml:4 unsupported-feature",
        "mkdocs.yml:5 unsupported-feature",
        "mkdocs.yml:7 unsupported-feature",
        "mkdocs.yml:8 unsupported-feature",
        "mkdocs.yml:9 unknown-key",
    ];
    assert_eq!(faults(&project), expected);
}

#[test]
fn the_themes_settings_and_the_sites_url_are_taken_over() {
    let config = "site_name: P\nsite_url: https://pumps.example/docs/\n\
        repo_url: https://git.example/acme/pumps\nedit_uri: edit/main/docs/\n\
        theme: {logo: guide/pump.png, language: de}";
    let project = Project::with(&files(config));
    project.write(
        "docs/index.md",
        "---\nuid: start\n---\n[a](/docs/guide/) [b](/guide/README.md)",
    );
    assert_eq!(faults(&project), [""; 0]);
    let edit_url = "https://git.example/acme/pumps/edit/main/docs/index.md";
    assert_says(
        &project.output("index.html"),
        &[edit_url, "lang=\"de\"", ".png"],
    );
    assert_eq!(
        project
            .article("index.html")
            .matches("href=\"guide/\"")
            .count(),
        2
    );
    assert_says(
        &project.output("xrefmap.json"),
        &["https://pumps.example/docs/"],
    );
}

#[test]
fn a_page_without_a_heading_gets_its_name_in_the_nav_or_that_of_its_file() {
    let project = built(&files("site_name: Pumps"));
    let page = || project.output("guide/first-steps/index.html");
    assert_says(&page(), &[">First steps</h1>"]);
    project.write(
        "mkdocs.yml",
        "site_name: Pumps\nnav: [Setting out: guide/first-steps.md]",
    );
    project.build(&["--docs"]).ok();
    assert_says(&page(), &[">Setting out</h1>"]);
}
