//! The Markdown of MkDocs with Material.

use super::{faults, serve};
use crate::fixture::*;
use std::time::{Duration, Instant};

const CONFIG: &str = "\
site_name: Pumps
use_directory_urls: false
markdown_extensions:
  - attr_list
  - def_list
  - pymdownx.arithmatex
  - pymdownx.caret
  - pymdownx.critic
  - pymdownx.inlinehilite
  - pymdownx.keys
  - pymdownx.mark
  - pymdownx.smartsymbols
  - pymdownx.snippets
  - pymdownx.tilde
";

fn project(config: &str, page: &str) -> Project {
    Project::with(&[("mkdocs.yml", config), ("docs/index.md", page)])
}

/// Builds each source as a page, with nothing to report. Its HTML must hold the text beside it.
#[track_caller]
fn assert_pages_under(config: &str, cases: &[(&str, &str)]) {
    let project = project(config, "# Home");
    for (number, (source, _)) in cases.iter().enumerate() {
        project.write(&format!("docs/p{number}.md"), source);
    }
    assert_eq!(faults(&project), [""; 0]);
    let mut misses = Vec::new();
    for (number, (source, wanted)) in cases.iter().enumerate() {
        let html = project.article(&format!("p{number}.html"));
        let html = html.replace('"', "'");
        if !html.contains(wanted) {
            misses.push(format!("{source:?}\n  wanted {wanted}\n  got    {html}"));
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[track_caller]
fn assert_pages(cases: &[(&str, &str)]) {
    assert_pages_under(CONFIG, cases);
}

#[test]
fn admonitions_have_titles_and_may_fold() {
    assert_pages(&[
        (
            "!!! danger\n    Hot.\n\nCold.",
            "<div role='note' class='alert admonition danger'>\
             <p class='alert-title'><span>Danger</span></p><p>Hot.</p></div><p>Cold.</p>",
        ),
        (
            "!!! tip \"Use `ls`\"\n\tA",
            "Use <code>ls</code></span></p><p>A</p></div>",
        ),
        (
            "!!! NOTE \"\"\r\n\r\n    A\r\n",
            "admonition note'><p>A</p></div>",
        ),
        (
            "!!! info inline end \"T\"\n    A",
            "admonition info inline end'",
        ),
        ("!!! note Mind the gap\n    A", "<span>Mind the gap</span>"),
        (
            "??? faq \"Why\"\n    A",
            "<details class='alert admonition faq'><summary",
        ),
        ("???+ faq\n    A", "<details open=''"),
        (
            "!!! a\n    !!! b\n        In\n    Out",
            "<p>In</p></div><p>Out</p></div>",
        ),
        (
            "/// warning | Hot\nA\n///",
            "<span>Hot</span></p><p>A</p></div>",
        ),
        ("> [!TIP]\n> A", "<span>Tip</span></p><p>A</p></div>"),
        ("```\n!!! note\n```", "<code>!!! note\n</code>"),
    ]);
}

#[test]
fn tabs_form_groups_and_have_the_ids_of_mkdocs() {
    assert_pages(&[
        (
            "=== \"C\"\n    One\n\n=== \"Go\"\n    Two",
            "<p>One</p></section><section data-tab='go' class='tab' id='__tabbed_1_2'>\
             <p class='tab-title'>Go</p><p>Two</p></section></div>",
        ),
        ("=== \"A\"\n    a\n===! \"B\"\n    b", "id='__tabbed_2_1'"),
        (
            "=== \"A\"\n    a\n===+ \"B\"\n    b",
            "data-default='' data-tab='b'",
        ),
        (
            "/// tab | A\na\n///\n/// tab | B\nb\n///",
            "id='__tabbed_1_2'",
        ),
    ]);
    let slugs = "  - pymdownx.tabbed:
      combine_header_slug: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}\n";
    let case = ("## Set up\n=== \"On Linux\"\n    a", "id='set-up-on-linux'");
    assert_pages_under(&format!("{CONFIG}{slugs}"), &[case]);
}

#[test]
fn lists_nest_by_four_spaces() {
    assert_pages(&[
        (
            "- a\n    - b\n- c",
            "<ul><li>a<ul><li>b</li></ul></li><li>c</li></ul>",
        ),
        ("- a\n  - b", "<li>a<ul><li>b</li></ul></li>"),
        (
            "1. a\n\n    b\n\n        c\n\n2. d",
            "<p>b</p><pre><code>c\n</code></pre></li><li><p>d",
        ),
        (
            "3.  a\n\n    !!! note\n        b",
            "<ol start='3'><li><p>a</p><div role='note'",
        ),
        (
            "- [x] a\n- [ ] b",
            "checked> a</li><li><input type='checkbox' aria-label='Done' disabled> b",
        ),
        ("It costs\n- 5 degrees", "<p>It costs\n- 5 degrees</p>"),
        (
            "Pump\n:   Moves water.\n\nTap\n:   Stops it.",
            "</dd><dt>Tap</dt><dd>Stops it.</dd></dl>",
        ),
        (
            "<!-- a -->\n\n:   b\n\n    c",
            "<dl><dt></dt><dd><p>b</p><p>c</p></dd></dl>",
        ),
        (
            "A[^n]\n\n[^n]:\n    One\n\n    Two\n\nB",
            "<p>B</p><span id='fn:n'></span>",
        ),
    ]);
}

#[test]
fn the_marker_for_the_place_of_footnotes_is_not_shown() {
    assert_pages(&[
        (
            "A[^n]\n\nB\n///Footnotes Go Here///\n\nC\n\n[^n]: One",
            "<p>B</p><p>C</p><span id='fn:n'></span>",
        ),
        (
            "    ///Footnotes Go Here///",
            "<code>///Footnotes Go Here///",
        ),
    ]);
}

#[test]
fn headings_have_the_ids_of_python_markdown() {
    assert_pages(&[
        ("## Café & `bar` -- baz", "id='cafe-bar-baz'"),
        ("## A\n## A\n## A", "id='a_2'"),
        ("## 日本語", "id='_1'"),
        ("##Tight##", "id='tight'>Tight"),
        ("## Go :material-check: <small>now</small>", "id='go-now'"),
        ("## The $n$ ways", "id='the-n-ways'"),
        ("## A\n## B { #a .wide }", "<h2 id='a' class='wide'>B"),
        ("## F ## {#g}", "<h2 id='g'>F</h2>"),
        ("## F \\# {#g}", "<h2 id='g'>F #</h2>"),
        ("## C# {#g}", "<h2 id='g'>C#</h2>"),
        ("## GET /users/{id}", ">GET /users/{id}"),
        (
            "[TOC]\n\n## A b",
            "<li class='level-2'><a href='#a-b'>A b</a>",
        ),
    ]);
    let unicode =
        "  - toc:\n      slugify: !!python/name:markdown.extensions.toc.slugify_unicode\n";
    assert_pages_under(&format!("{CONFIG}{unicode}"), &[("## Café", "id='café'")]);
}

#[test]
fn inline_syntax_becomes_elements() {
    assert_pages(&[
        (
            "==a **b**== ^^c^^ ~~d~~",
            "<mark>a <strong>b</strong></mark> <ins>c</ins> <del>d</del>",
        ),
        ("H~2~O and x^2^", "H<sub>2</sub>O and x<sup>2</sup>"),
        ("x==1 or y==2, ~/a or ~/b", "x==1 or y==2, ~/a or ~/b"),
        ("\\==a== `==b==`", "==a== <code>==b==</code>"),
        (
            "{~~a~>b~~}",
            "<del class='critic'>a</del><ins class='critic'>b</ins>",
        ),
        (
            "++ctrl+page-up++",
            "<span class='keys'><kbd>Ctrl</kbd>+<kbd>Page Up</kbd></span>",
        ),
        ("C++ and C++", "C++ and C++"),
        ("(c) a --> b 1/2/2030", "© a → b 1/2/2030"),
        (
            "`#!python f()` `#!/bin/sh -e`",
            "<code>f()</code> <code>#!/bin/sh -e</code>",
        ),
        (":tada: 10:100:20", "🎉 10:100:20"),
        (
            ":material-check:{ .lg }",
            "<span class='twemoji lg'><svg role='img' aria-label='check'",
        ),
        (
            ":octicons-arrow-right-24:",
            "aria-label='arrow right' viewBox='0 0 24 24'><path",
        ),
        (":fontawesome-brands-github:", "aria-label='github'"),
        ("Let \\(a_1\\) be", "Let <math"),
        (
            "PSI, PSIG, `PSI`\n\n*[PSI]: Pounds <b>",
            "<abbr title='Pounds &lt;b&gt;'>PSI</abbr>, PSIG, <code>PSI</code></p>",
        ),
        (
            "```yaml\na: 1 # (1)!\n```\n\n1. Why",
            "<span class='annotation'>(1)</span>",
        ),
        ("```\nf # (1)!\n```", "f # (1)!"),
    ]);
}

#[test]
fn links_may_be_written_as_python_markdown_allows() {
    let defined = |text| format!("{text}\n\n  [b]: https://b.example/\n  [c]: https://c.example/");
    let b = "<a href='https://b.example/'>";
    assert_pages(&[
        (
            &defined("[`a`]\n[b]."),
            &format!("<p>{b}<code>a</code></a>.</p>"),
        ),
        (&defined("[a] [B]"), &format!("<p>{b}a</a></p>")),
        (&defined("[c] [b]"), &format!("c</a> {b}b</a>")),
        (&defined("- [x] [b]"), &format!("checked> {b}b</a>")),
        (&defined("`[a] [b]`"), "<code>[a] [b]</code>"),
    ]);
    let forge = "  - pymdownx.magiclink: {repo_url_shorthand: true, user: u, repo: r}\n";
    let cases = [
        (
            "See #12.",
            "<a href='https://github.com/u/r/issues/12'>#12</a>.",
        ),
        ("See !3", "u/r/pull/3'>!3"),
        (
            "By @ann, a@b, \\#1",
            "<a href='https://github.com/ann'>@ann</a>, a@b, #1",
        ),
    ];
    assert_pages_under(&format!("{CONFIG}{forge}"), &cases);
}

#[test]
fn syntax_that_looks_like_prose_needs_its_extension() {
    let text = "==a== ^b^ ++c++ (c) *d*{ .e }";
    let shown = "==a== ^b^ ++c++ (c) <em>d</em>{ .e }";
    let config = "site_name: A\nuse_directory_urls: false\n";
    assert_pages_under(config, &[(text, shown)]);

    let project = project(config, text);
    faults(&project);
    project.write(
        "mkdocs.yml",
        format!("{config}markdown_extensions:\n- pymdownx.mark\n- wiki\n"),
    );
    assert_eq!(faults(&project), ["mkdocs.yml:5 unsupported-feature"]);
    assert_says(&project.article("index.html"), &["<mark>a</mark>"]);
}

#[test]
fn attribute_lists_reach_their_elements() {
    assert_pages(&[
        (
            "[Go](https://a.example/){ .md-button }",
            "href='https://a.example/' class='md-button'>",
        ),
        (
            "![A](https://a.example/a.png){ width=\"30\" align=left }",
            "align='left' width='30'",
        ),
        ("Text\n{: #t .card }", "<p class='card' id='t'>Text</p>"),
        (
            "`a`{ .b title='c d' }",
            "<code class='b' title='c d'>a</code>",
        ),
        (
            "| a |\n|---|\n| b { colspan=2 } |",
            "<td colspan='2'>b</td>",
        ),
        ("Use {name} and *a*{...}", "Use {name} and <em>a</em>{...}"),
    ]);
}

#[test]
fn unsafe_attributes_are_left_out_and_reported() {
    let page = "\
[a](index.md){ onclick=\"evil()\" }

![b](https://a.example/b.png){ ONERROR=evil() }

*c*{ style=\"evil\" aria-x\"onfocus=evil }

[d](index.md){ href=\"javascript:evil()\" }

:material-check:{ onload=evil .\"&gt;&lt;script&gt; }
";
    let project = project(CONFIG, page);
    let lines = [1, 3, 5, 5, 7, 9];
    let expected = lines.map(|line| format!("docs/index.md:{line} removed-attribute"));
    assert_eq!(faults(&project), expected);
    let html = project.article("index.html");
    assert!(
        !html.contains("evil") && !html.contains("<script"),
        "{html}"
    );
}

#[test]
fn html_with_the_markdown_attribute_holds_markdown() {
    assert_pages(&[
        (
            "<div class=\"grid cards\" markdown>\n- **a**\n</div>\n*b*",
            "<div class='grid cards'><ul><li><strong>a</strong></li></ul></div><p><em>b</em></p>",
        ),
        ("<p markdown=\"1\">*a*</p>", "<p><em>a</em></p>"),
        ("<div>\n*a*\n</div>", "<div>*a*\n</div>"),
        ("<!-- note --> *a*", "<p><em>a</em></p>"),
        (
            "a\n/// caption\nb\n///",
            "<figure><p>a</p><figcaption>b</figcaption></figure>",
        ),
    ]);
}

#[test]
fn warnings_keep_the_line_of_the_source() {
    let page = "\
---
title: A
---
!!! note
    === \"Tab\"
        - [a](gone.md)

            :material-no-such-icon:
--8<-- \"part.md\"
--8<-- \"gone.md\"

{% include 'a' %}

[b](gone.md) <script>hidden</script>
";
    let project = project(CONFIG, page);
    project.write("part.md", "One\n\n[c](gone.md)\n\n*d*{ style=a }\n");
    let expected = [
        "docs/index.md:6 broken-link",
        "docs/index.md:8 unsupported-feature",
        "docs/index.md:10 broken-include",
        "docs/index.md:12 unknown-syntax",
        "docs/index.md:14 broken-link",
        "docs/index.md:14 removed-html",
        "part.md:3 broken-link",
        "part.md:5 removed-attribute",
    ];
    assert_eq!(faults(&project), expected);
    assert!(!project.article("index.html").contains("hidden"));
}

#[test]
fn snippets_give_files_lines_and_sections_and_follow_their_changes() {
    let config = "\
site_name: A
markdown_extensions:
  - pymdownx.snippets: {base_path: [parts], auto_append: [words.md]}
";
    let page = "\
!!! note
    --8<-- \"a.md\"

```
--8<-- \"b.txt:2:2\"
--8<-- \"b.txt:end\"
;--8<-- \"b.txt\"
```
";
    let project = project(config, page);
    project.write("parts/a.md", "\u{feff}In PSI.\r\n\r\nMore.\r\n");
    project.write(
        "parts/b.txt",
        "one\ntwo\n# --8<-- [start:end]\nlast\n# --8<-- [end:end]\n",
    );
    project.write("parts/words.md", "*[PSI]: Pressure\n");
    assert_eq!(faults(&project), [""; 0]);
    let parts = [
        "In <abbr title=\"Pressure\">PSI</abbr>.</p><p>More.</p></div>",
        "<code>two\nlast\n--8&lt;-- &quot;b.txt&quot;\n</code>",
    ];
    assert_says(&project.article("index.html"), &parts);

    project.write("parts/words.md", "*[PSI]: Force\n");
    assert_eq!(faults(&project), [""; 0]);
    assert_says(&project.article("index.html"), &["title=\"Force\""]);
}

#[test]
fn snippets_stay_inside_the_repository_and_out_of_restricted_files() {
    let project = project(CONFIG, "");
    let outside = project.home().join("outside.md");
    std::fs::write(&outside, "classified").unwrap();
    let targets = [
        "../outside.md",
        outside.to_str().unwrap(),
        "staff/a.md",
        ".env",
    ];
    let lines = targets.map(|target| format!("--8<-- \"{target}\"\n"));
    project.write("docs/index.md", lines.concat());
    project.write("staff/a.md", "classified");
    project.write(".env", "classified");
    project.write("locomote.json", staff_rules(&["staff"]));

    let faults = faults(&project);
    let expected = [
        "docs/index.md:1 broken-include",
        "docs/index.md:2 broken-include",
        "docs/index.md:3 restricted-file",
        "docs/index.md:4 restricted-file",
    ];
    assert_says(&faults.join("\n"), &expected);
    assert_eq!(project.outputs_holding("classified"), [""; 0]);
}

#[test]
fn an_escaped_snippet_line_is_text_without_a_warning() {
    let config = "site_name: A\nmarkdown_extensions: [pymdownx.snippets]";
    let page = ";--8<-- \"x\"\n\n--8<-- \"part.md\"\n\n--8<-- unquoted.md";
    let project = project(config, page);
    project.write("part.md", ";--8<-- \"y\"");
    assert_eq!(faults(&project), ["docs/index.md:5 unknown-syntax"]);
    let shown = ["<p>--8&lt;-- &quot;x&quot;</p><p>--8&lt;-- &quot;y&quot;</p>"];
    assert_says(&project.article("index.html"), &shown);
}

#[test]
fn a_draft_is_no_snippet() {
    let project = project(CONFIG, "# A\n\n--8<-- \"docs/next.md\"");
    project.write("docs/next.md", "---\ndraft: true\n---\nunannounced");
    assert_says(
        &faults(&project).join("\n"),
        &["docs/index.md:3 draft-link"],
    );
    assert_eq!(project.outputs_holding("unannounced"), [""; 0]);
}

#[test]
fn version_zones_work_inside_blocks() {
    let versions = "extra:\n  branchline: {monikerDefinition: m.json, monikerRange: \">= v1\"}\n";
    let page =
        "!!! note\n    Both.\n\n    ::: moniker range=\"v1\"\n    Old.\n    ::: moniker-end\n";
    let project = project(&format!("{CONFIG}{versions}"), page);
    let moniker =
        |name, order| serde_json::json!({"moniker": name, "product": "p", "order": order});
    let monikers = serde_json::json!({"monikers": [moniker("v1", 1), moniker("v2", 2)]});
    project.write("m.json", monikers.to_string());
    assert_eq!(faults(&project), [""; 0]);
    let server = serve(&project);
    let old = article(&server.get("/?view=v1").text());
    assert!(old.ends_with("<p>Both.</p><p>Old.</p></div>"), "{old}");
    let new = article(&server.get("/?view=v2").text());
    assert!(new.ends_with("<p>Both.</p></div>"), "{new}");
}

#[test]
fn a_cycle_of_snippets_is_an_error() {
    let project = project(CONFIG, "--8<-- \"a.md\"");
    project.write("a.md", "A\n--8<-- \"a.md\"");
    assert_eq!(faults(&project), ["!a.md:2 include-cycle"]);
}

/// Generous, since tests are unoptimised and share the machine. Quadratic work takes far longer.
const QUICK: Duration = Duration::from_secs(30);

#[test]
fn deep_nesting_and_snippets_that_multiply_are_refused_quickly() {
    let boxes = (0..200).map(|depth| format!("{}!!! note\n", "    ".repeat(depth)));
    let pages = [
        boxes.collect(),
        ">".repeat(100_000),
        "- ".repeat(50_000) + "a",
        "<div markdown>\n".repeat(5000),
        "/// note\n".repeat(5000),
        "--8<-- \"s0.md\"".into(),
        format!("{}\n\n*[A]: {}", "A ".repeat(50_000), "b".repeat(50_000)),
    ];
    for page in pages {
        let project = project(CONFIG, &page);
        for level in 0..20 {
            let line = format!("--8<-- \"s{}.md\"\n", level + 1);
            project.write(&format!("s{level}.md"), line.repeat(10));
        }
        project.write("s20.md", "a");
        let start = Instant::now();
        let faults = faults(&project);
        let refusals = faults.iter().filter(|fault| fault.ends_with("past-limit"));
        assert_eq!(refusals.count(), 1, "{:?}: {faults:?}", &page[..12]);
        assert!(start.elapsed() < QUICK, "{:?}", &page[..12]);
    }
}

#[test]
fn long_rows_of_one_syntax_build_quickly() {
    let units = [
        "==a ",
        "++a+",
        "*a*{",
        ":a",
        "{++",
        "## A\n",
        "=== \"A\"\n",
        "a\n: b\n\n",
        "[TOC]\n\n",
        "/// caption\n///\n",
        "- a\n",
        "<p></p>",
    ];
    for unit in units {
        let project = project(CONFIG, &unit.repeat(20_000));
        let start = Instant::now();
        assert_eq!(faults(&project), [""; 0], "{unit:?}");
        assert!(start.elapsed() < QUICK, "{unit:?}");
    }
}

#[test]
fn no_part_of_a_drawing_turns_up_as_text() {
    let page = "<svg>\n  <g>\n\n    <text>secret</text>\n  </g>\n</svg>\n\n\
        !!! note\n    <div><svg>\n\n    secret\n    </svg></div>\n\nafter";
    let project = project(CONFIG, page);
    let warnings = [
        "docs/index.md:1 removed-html",
        "docs/index.md:9 removed-html",
    ];
    assert_eq!(faults(&project), warnings);
    let html = project.article("index.html");
    assert!(html.contains("after") && !html.contains("secret"), "{html}");
}

#[test]
fn keys_at_the_very_top_are_metadata() {
    assert_pages(&[
        (
            "Title: Pumps: a\r\n    guide\r\nDate: May\r\n\r\nText",
            "Pumps: a guide</h1><p>Text</p>",
        ),
        ("Note: kept\n\nText", "<p>Note: kept</p>"),
    ]);
    let project = project(
        CONFIG,
        "Authors: Kim\n\n[a](gone.md)\n\n--8<-- \"docs/a.md\"",
    );
    project.write("docs/a.md", "Title: A\nDraft: true\n\nzeppelin");
    let warnings = ["docs/index.md:3 broken-link", "docs/index.md:5 draft-link"];
    assert_eq!(faults(&project), warnings);
    assert_eq!(project.outputs_holding("zeppelin"), [""; 0]);
}
