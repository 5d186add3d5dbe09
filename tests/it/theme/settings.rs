//! The logo, the icon, the colour and the links to the sources.

use crate::fixture::*;

const PAGE: (&str, &str) = ("docs/sub/a b.md", "# A");

fn edit_url(page: &str) -> &str {
    between(page, "<a class=\"edit\" href=\"", "\"")
}

fn page_built_with(config: &str) -> String {
    let project = Project::with(&[("docfx.yml", config), PAGE]).built();
    project.output("docs/sub/a b.html")
}

#[test]
fn the_edit_link_has_the_path_of_the_source() {
    let contribute =
        |repo| format!("globalMetadata: {{_gitContribute: {{repo: '{repo}', branch: dev}}}}");
    for (config, expected) in [
        (
            "editUrl: https://git.example/edit/main/{path}?a&b".into(),
            "https://git.example/edit/main/docs/sub/a%20b.md?a&amp;b",
        ),
        (
            "EDITURL: https://git.example/edit/main/".into(),
            "https://git.example/edit/main/docs/sub/a%20b.md",
        ),
        (
            contribute("git@github.com:team/docs.git"),
            "https://github.com/team/docs/edit/dev/docs/sub/a%20b.md",
        ),
        (
            contribute("https://dev.azure.com/o/p/_git/docs"),
            "https://dev.azure.com/o/p/_git/docs?path=/docs/sub/a%20b.md&amp;version=GBdev",
        ),
    ] {
        assert_eq!(edit_url(&page_built_with(&config)), expected);
    }
    let turned_off = "editUrl: https://git.example\nglobalMetadata: {_disableContribution: true}";
    for config in ["", turned_off] {
        assert!(!page_built_with(config).contains("Edit this page"));
    }
}

#[test]
fn a_catalog_gives_its_repository_to_each_docset() {
    let catalog = r#"{"docsets_to_publish": [{"build_source_folder": "docs"}],
        "git_repository_url_open_to_public_contributors": "https://github.com/team/docs",
        "git_repository_branch_open_to_public_contributors": "live"}"#;
    let project = Project::with(&[
        (".openpublishing.publish.config.json", catalog),
        ("docs/docfx.json", "{}"),
        PAGE,
    ])
    .built();
    assert_eq!(
        edit_url(&project.output("sub/a b.html")),
        "https://github.com/team/docs/edit/live/docs/sub/a%20b.md"
    );
}

/// The one page of a project that is written for another tool.
fn page_of_other_tool(files: &[(&str, &str)]) -> String {
    let project = Project::with(files);
    project.build(&["--docs", "--strict"]).ok();
    let pages = project.outputs_holding("<h1 id=\"a\"");
    project.output(&pages[0])
}

#[test]
fn mkdocs_settings_give_the_links_that_mkdocs_gives() {
    let repo = "repo_url: https://github.com/team/docs";
    let page_with = |settings| {
        let config = format!("site_name: N\n{repo}\n{settings}");
        page_of_other_tool(&[("mkdocs.yml", &config), PAGE, ("docs/logo.svg", "")])
    };
    for (settings, expected) in [
        ("", "/edit/master/docs/sub/a%20b.md"),
        ("edit_uri: blob/main/docs", "/blob/main/docs/sub/a%20b.md"),
        ("edit_uri: '?file=docs/'", "?file=docs/sub/a%20b.md"),
        (
            "edit_uri_template: 'wiki/{path_noext}/edit'",
            "/wiki/sub/a%20b/edit",
        ),
        ("edit_uri_template: '#{path!q}'", "#sub%2Fa%20b.md"),
    ] {
        let expected = format!("https://github.com/team/docs{expected}");
        assert_eq!(edit_url(&page_with(settings)), expected);
    }
    assert!(!page_with("edit_uri: ''").contains("Edit this page"));

    let theme = "theme: {logo: logo.svg, palette: [{primary: black}, {primary: indigo}]}";
    assert_says(&page_with(theme), &["_theme/logo-", "light-dark(#3f51b5, "]);
}

#[test]
fn a_logo_for_material_stays_on_the_colour_that_it_was_drawn_for() {
    let logo_with = |settings| {
        let config = format!("site_name: N\ntheme: {{logo: logo.svg, {settings}}}");
        let page = page_of_other_tool(&[("mkdocs.yml", &config), PAGE, ("docs/logo.svg", "")]);
        between(&page, "<img ", ">").to_owned()
    };
    for (settings, color) in [
        ("name: material", "#3f51b5"),
        ("name: material, palette: {primary: custom}", "#3f51b5"),
        ("name: material, palette: {primary: red}", "#f44336"),
        ("name: material, palette: [{}, {primary: black}]", "#000000"),
    ] {
        assert_says(&logo_with(settings), &[&format!("background:{color}")]);
    }
    for settings in ["name: material, palette: {primary: white}", "name: mkdocs"] {
        assert!(!logo_with(settings).contains("background"), "{settings}");
    }
}

#[test]
fn a_page_runs_in_the_direction_of_its_language() {
    for (lang, attributes) in [
        ("he", r#"lang="he" dir="rtl""#),
        ("AR-eg", r#"lang="AR-eg" dir="rtl""#),
        ("arn", r#"lang="arn""#),
    ] {
        let page = page_built_with(&format!("globalMetadata: {{lang: {lang}}}"));
        assert_eq!(between(&page, "<html ", ">"), attributes);
    }
}

#[test]
fn mdbook_settings_give_the_links_that_mdbook_gives() {
    let config = "[output.html]\ngit-repository-url = 'https://git.example/book'\n\
        edit-url-template = 'https://git.example/book/edit/main/{path}'";
    let page = page_of_other_tool(&[
        ("book.toml", config),
        ("src/SUMMARY.md", "- [A](a.md)"),
        ("src/a.md", "# A"),
    ]);
    assert_eq!(
        edit_url(&page),
        "https://git.example/book/edit/main/src/a.md"
    );
    assert_says(&page, &["href=\"https://git.example/book\""]);
}

#[test]
fn credentials_in_a_url_reach_neither_page_nor_report() {
    let config = "editUrl: https://bot:hunter2@git.example/{path}\n\
        repoUrl: https://hunter2@git.example/docs.git\n\
        logo: https://bot:hunter2@cdn.example/logo.png";
    let project = Project::with(&[("docfx.yml", config), ("a.md", "# A")]);
    let warnings = [1, 2, 3].map(|line| format!("docfx.yml:{line} invalid-theme-setting"));
    assert_eq!(project.faults(), warnings);
    assert_eq!(project.outputs_holding("hunter2"), [""; 0]);
    let page = project.output("a.html");
    assert_eq!(edit_url(&page), "https://git.example/a.md");
    assert_says(&page, &["href=\"https://git.example/docs\""]);
}

#[test]
fn a_value_that_cannot_be_used_is_a_warning_and_stays_out_of_pages() {
    let rules = r#"{"filesets": [{"category": "s", "include": "staff/**", "restricted": true}]}"#;
    let project = Project::with(&[
        ("locomote.json", rules),
        ("a.md", "# A"),
        ("staff/logo.svg", "MARKER"),
        (".hidden/logo.svg", "MARKER"),
        ("notes.txt", "MARKER"),
    ]);
    for (config, code) in [
        ("logo: staff/logo.svg", "restricted-file"),
        ("icon: STAFF\\Logo.svg", "restricted-file"),
        ("icon: .hidden/logo.svg", "restricted-file"),
        ("logo: notes.txt", "broken-image"),
        ("logo: gone.png", "broken-image"),
        ("logo: ../outside.png", "broken-image"),
        ("logo: [MARKER]", "invalid-theme-setting"),
        ("logo: javascript:MARKER", "invalid-theme-setting"),
        ("editUrl: javascript:MARKER", "invalid-theme-setting"),
        (
            "editUrl: https://a.example/{MARKER}",
            "invalid-theme-setting",
        ),
        ("repoUrl: data:text/html,MARKER", "invalid-theme-setting"),
        ("color: red}</style>MARKER", "invalid-theme-setting"),
        ("color: #3366cc", "invalid-theme-setting"),
    ] {
        project.write("docfx.yml", config);
        assert_eq!(
            project.faults(),
            [format!("docfx.yml:1 {code}")],
            "{config}"
        );
        assert_eq!(project.outputs_holding("MARKER"), [""; 0], "{config}");
        assert!(!project.output("a.html").contains("<img"), "{config}");
    }
}

#[test]
fn the_logo_and_the_icon_are_published_and_follow_their_files() {
    for config in [
        "logo: art/logo.svg\nicon: /art/tab.png",
        "globalMetadata: {_appLogoPath: art/logo.svg, _appFaviconPath: art/tab.png}",
    ] {
        let project = Project::with(&[("docfx.yml", config), PAGE, ("art/tab.png", "icon")]);
        for logo in ["first", "second"] {
            project
                .write("art/logo.svg", logo)
                .build(&["--strict"])
                .ok();
            let page = project.output("docs/sub/a b.html");
            let file_at = |start| project.output(between(&page, start, "\""));
            assert_eq!(file_at("<img src=\"../../"), logo);
            assert_eq!(file_at("<link rel=\"icon\" href=\"../../"), "icon");
        }
    }
}

#[test]
fn the_copyright_is_text() {
    let page = page_built_with("copyright: <b>Us</b> & co");
    assert_says(&page, &["&lt;b&gt;Us&lt;", "&gt; &amp; co"]);
    let page = page_built_with("globalMetadata: {_appFooter: '&copy; <b>Us</b>'}");
    assert_says(&page, &["<span>© Us</span>"]);
}

/// WCAG's contrast ratio of two colours like `#3366cc`.
fn contrast(first: &str, second: &str) -> f64 {
    let luminance = |color: &str| {
        let mut sum = 0.05;
        for (start, weight) in [(1, 0.2126), (3, 0.7152), (5, 0.0722)] {
            let channel = u8::from_str_radix(&color[start..start + 2], 16).unwrap();
            let share = f64::from(channel) / 255.0;
            let curved = ((share + 0.055) / 1.055).powf(2.4);
            sum += weight
                * if share <= 0.04045 {
                    share / 12.92
                } else {
                    curved
                };
        }
        sum
    };
    let ratio = luminance(first) / luminance(second);
    ratio.max(1.0 / ratio)
}

#[test]
fn any_colour_is_readable_in_both_schemes() {
    let shades = |color: &str| {
        let page = page_built_with(&format!("color: '{color}'"));
        let pair = between(&page, "--accent:light-dark(", ")");
        let (light, dark) = pair.split_once(", ").unwrap();
        (light.to_owned(), dark.to_owned())
    };
    for color in [
        "yellow",
        "#FFF",
        "black",
        "00f",
        "rgb(128, 128, 128)",
        "Deep Orange",
    ] {
        let (light, dark) = shades(color);
        assert!(contrast(&light, "#e0e0e0") >= 4.5, "{color} as {light}");
        assert!(contrast(&dark, "#383838") >= 4.5, "{color} as {dark}");
    }
    // A colour is changed only for the scheme in which it is hard to read.
    assert_eq!(shades("navy").0, "#000080");
    assert_eq!(shades("yellow").1, "#ffff00");
}
