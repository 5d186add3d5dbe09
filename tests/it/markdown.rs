//! Each form of Markdown, with its output.

use crate::fixture::*;

const CODE: &str = "one\n  // <Main>\n  two\n  // </Main>\n#region Rest\nthree\n#endregion\n";

/// Each source is a page of its own, and must give just that HTML, with nothing to report.
#[track_caller]
fn assert_pages(cases: &[(&str, &str)]) {
    let project = Project::with(&[
        ("docfx.yml", ""),
        (
            "includes/block.md",
            "---\nauthor: kim\n---\nFirst [b](../b.md).\n\nSecond.",
        ),
        ("includes/word.md", "*word*\n"),
        ("code/a.txt", CODE),
        ("media/a b.png", ""),
        ("b.md", "---\nuid: b.uid\n---\n# Bee\n## Part two"),
        ("dir/index.md", "# Dir"),
    ]);
    for (number, (source, _)) in cases.iter().enumerate() {
        project.write(&format!("p{number}.md"), source);
    }
    let project = project.built();
    for (number, (source, html)) in cases.iter().enumerate() {
        let built = project.article(&format!("p{number}.html"));
        assert_eq!(built, *html, "{source}");
    }
}

#[test]
fn githubs_markdown_gives_its_html() {
    assert_pages(&[
        (
            "# A & B\n## Same\n## Same",
            r#"<h1 id="a--b">A &amp; B</h1><h2 id="same">Same</h2><h2 id="same-1">Same</h2>"#,
        ),
        (
            "a|b\n-|-:\n1|2",
            concat!(
                r#"<div class="table"><table><thead><tr><th>a</th><th align="right">b</th>"#,
                r#"</tr></thead><tr><td>1</td><td align="right">2</td></tr></table></div>"#
            ),
        ),
        (
            "- [x] ~~a~~",
            r#"<ul><li><input type="checkbox" aria-label="Done" disabled checked> <del>a</del></li></ul>"#,
        ),
        (
            "See https://a.example/x.",
            r#"<p>See <a href="https://a.example/x">https://a.example/x</a>.</p>"#,
        ),
        (
            "a[^1]\n\n[^1]: b",
            concat!(
                r##"<p>a<sup class="footnote-reference" id="fnref-1"><a href="#fn-1">1</a></sup>"##,
                r##"</p><div class="footnote" id="fn-1"><sup>1</sup><p>b <a class="footnote-back" "##,
                r##"href="#fnref-1" aria-label="Back to reference 1">↩︎</a></p></div>"##
            ),
        ),
        (
            "```rust\nlet a = \"<\"; // b\n```",
            "<pre><code class=\"language-rust\"><span class=\"k\">let</span> a = \
             <span class=\"s\">&quot;&lt;&quot;</span>; <span class=\"c\">// b</span></code></pre>",
        ),
    ]);
}

#[test]
fn includes_and_excerpts_show_other_files() {
    let block = r#"<p>First <a href="b">b</a>.</p><p>Second.</p>"#;
    let code = |text: &str| format!("<pre><code class=\"language-text\">{text}\n</code></pre>");
    assert_pages(&[
        ("[!INCLUDE [t](includes/block.md)]", block),
        ("[!include[](~/Includes/BLOCK.md)]", block),
        (
            "A [! Include [t](includes/word.md) ] here",
            "<p>A <em>word</em> here</p>",
        ),
        ("[!code-text[](code/a.txt#Main)]", &code("two")),
        ("[!Code-TEXT [x](code/a.txt?name=rest)]", &code("three")),
        ("[!code-text[](code/a.txt?range=1,6)]", &code("one\nthree")),
        ("[!code-text[](code/a.txt#L3-L3)]", &code("two")),
        (
            r#":::code language="text" source="code/a.txt" id="Main":::"#,
            &code("two"),
        ),
        (
            r#"::: CODE language="text" source="~/code/a.txt" range="1" :::"#,
            &code("one"),
        ),
    ]);
}

#[test]
fn each_block_directive_gives_its_html() {
    assert_pages(&[
        (
            "> [!note]\n> Mind.",
            concat!(
                r#"<div class="alert note" role="note"><p class="alert-title">Note</p>"#,
                r#"<p>Mind.</p></div>"#
            ),
        ),
        (
            "> [!div class=\"nextstepaction\"]\n> Go",
            r#"<div class="nextstepaction"><p>Go</p></div>"#,
        ),
        (
            "> [!VIDEO https://v.example/1]",
            r#"<p class="video"><a href="https://v.example/1">Watch the video</a></p>"#,
        ),
        (
            r#":::image type="content" source="media/a%20b.png" alt-text="A":::"#,
            r#"<p><img alt="A" loading="lazy" class="bordered" src="media/a%20b.png"></p>"#,
        ),
        (
            ":::row:::\n    :::column span=\"2\":::\n        a\n    :::column-end:::\n\
             :::row-end:::",
            r#"<div class="row"><div class="column" data-span="2"><p>a</p></div></div>"#,
        ),
        (
            "::: zone pivot=\"linux\"\na\n::: zone-end",
            r#"<div class="zone" data-pivot="linux"><p>a</p></div>"#,
        ),
        (
            r#"Use :::no-loc text="Get-Item":::."#,
            r#"<p>Use <span translate="no">Get-Item</span>.</p>"#,
        ),
        (
            "# [One](#tab/a)\n1\n# [Two](#tab/b)\n2\n\n---\nafter",
            concat!(
                r#"<div class="tabs"><section class="tab" data-tab="a">"#,
                r#"<p class="tab-title">One</p><p>1</p></section>"#,
                r#"<section class="tab" data-tab="b"><p class="tab-title">Two</p><p>2</p>"#,
                r#"</section></div><p>after</p>"#
            ),
        ),
    ]);
}

#[test]
fn links_and_xrefs_become_addresses() {
    assert_pages(&[
        (
            "[a](B.MD?x=1#Part-Two) [b](dir/index.md) [c](~/dir/) [d](/b.md)",
            concat!(
                r#"<p>"#,
                r#"<a href="b?x=1#part-two">a</a> <a href="dir/">b</a> <a href="dir/">c</a> <a href="/b">d</a>"#,
                r#"</p>"#
            ),
        ),
        (
            "[a](dir\\index.md) ![](<media\\a b.png>)",
            r#"<p><a href="dir/">a</a> <img alt="" loading="lazy" src="media/a%20b.png"></p>"#,
        ),
        (
            "<xref:b.uid> [t](xref:b.uid#part-two) @b.uid",
            r#"<p><a href="b">Bee</a> <a href="b#part-two">t</a> <a href="b">Bee</a></p>"#,
        ),
        ("@nobody kim@example.com", "<p>@nobody kim@example.com</p>"),
    ]);
}

#[test]
fn in_code_and_comments_directives_are_only_text() {
    assert_pages(&[
        (
            "`[!INCLUDE [t](no.md)]` `<xref:no>`",
            "<p><code>[!INCLUDE [t](no.md)]</code> <code>&lt;xref:no&gt;</code></p>",
        ),
        (
            "```\n::: moniker-end\n> [!NOTE]\n```",
            "<pre><code>::: moniker-end\n&gt; [!NOTE]\n</code></pre>",
        ),
        ("<!--\n[!INCLUDE [t](no.md)]\n-->\na", "<p>a</p>"),
    ]);
}

#[test]
fn raw_html_cannot_run_code_or_forge_a_zone() {
    assert_pages(&[
        (
            "<div><a href='b.md'>open",
            "<div><a href=\"b\">open\n</a></div>",
        ),
        ("<!--zone v1-->a<!--/zone-->", "a"),
    ]);
    let page = "<script>alert(1)</script>\n\n<b onclick=x style=y>a</b><iframe src=x></iframe>";
    let project = Project::with(&[("a.md", page)]);
    assert_eq!(project.faults().len(), 4);
    assert_eq!(project.article("a.html"), "<p><b>a</b></p>");

    let project = Project::with(&[(
        "a.md",
        "---\ntitle: </title><i>\n---\n[a](javascript:x) <a href=' JaVa\tscript:x'>b</a>",
    )]);
    assert_eq!(project.faults(), ["a.md:4 broken-link"; 2]);
    let page = project.output("a.html");
    assert!(!page.contains("script:x"));
    assert!(!page.contains("<i>"));
}

#[test]
fn hubs_landing_pages_and_faqs_are_built_from_yaml() {
    let hub = "### YamlMime:Hub
title: Hub
highlightedContent:
  items:
  - title: Ask
    url: faq.yml#why-so-";
    let landing = "### YamlMime:Landing
title: Start
landingContent:
- title: Card
  linkLists:
  - linkListType: how-to
    links:
    - text: Up
      url: index.yml";
    let faq = "### YamlMime:FAQ
title: FAQ
sections:
- questions:
  - question: Why, so?
    answer: '*Because*'";
    let project = Project::with(&[
        ("index.yml", hub),
        ("start.yml", landing),
        ("faq.yml", faq),
        ("data.yml", "a: 1"),
    ])
    .built();
    assert_says(
        &project.article("index.html"),
        &[r#"<div class="card">"#, r#"<a href="faq#why-so">Ask</a>"#],
    );
    assert_says(
        &project.article("start.html"),
        &["How to", r#"<li><a href="./">Up</a></li>"#],
    );
    assert_says(
        &project.article("faq.html"),
        &[r#"<h2 id="why-so">Why, so?</h2>"#, "<em>Because</em>"],
    );
    assert_eq!(project.addresses(), ["/", "/faq", "/start"]);
}

#[test]
fn every_problem_is_reported_in_one_run_at_its_own_line() {
    let page = "---
title: a: b
---
[a](no.md)
[b](#no)
![c](no.png)
<xref:no>

[!INCLUDE [](no.md)]

[!code[](a.txt#no)]

[!INCLUDE [](includes/i.md)]

[!code[](../../secret)]

still built";
    let project = Project::with(&[
        ("a.md", page),
        ("a.txt", ""),
        ("includes/i.md", "\n\n[x](gone.md)"),
    ]);
    let expected = [
        "a.md:2 invalid-front-matter",
        "a.md:4 broken-link",
        "a.md:5 broken-bookmark",
        "a.md:6 broken-image",
        "a.md:7 broken-xref",
        "a.md:9 broken-include",
        "a.md:11 broken-excerpt",
        "a.md:15 broken-excerpt",
        "includes/i.md:3 broken-link",
    ];
    assert_eq!(project.faults(), expected);
    assert_says(&project.article("a.html"), &["still built"]);

    // Neither of the next two builds succeeds, so the page stays as it is.
    let before = project.output("a.html");
    project.write("a.md", "[a](no.md)");
    assert_eq!(project.build(&["--strict"]).code, Some(1));
    project.write("a.md", "[!INCLUDE [](includes/i.md)]");
    project.write("includes/i.md", "\n[!INCLUDE [](../a.md)]");
    project.write("A.yml", "### YamlMime:FAQ\ntitle: A");
    assert_eq!(
        project.faults(),
        ["!a.md:1 address-conflict", "!includes/i.md:2 include-cycle"]
    );
    assert_eq!(project.output("a.html"), before);
}

#[test]
fn files_as_people_save_them_build_like_clean_ones() {
    let toc = "# [Été](a.md)\n## [B](b.md)\n";
    let files = [
        (
            "docfx.yml",
            "name: Café\nglobalMetadata:\n  description: naïve\n",
        ),
        ("toc.md", toc),
        ("sub/toc.yml", "- name: Été\n  href: ../a.md\n"),
        (
            "a.md",
            "---\ntitle: Crème\n---\n# “Café”\n\n> [!NOTE]\n> é\n\n\
             [!INCLUDE [](includes/i.md)]\n\n[!code-c[](a.c?range=2)]\n",
        ),
        ("includes/i.md", "```\nü\n```\n"),
        ("a.c", "a\nß\n"),
        ("b.md", "b\n"),
    ];
    let clean = Project::with(&files).built().outputs();
    for encoding in [
        "UTF-8 with a BOM",
        "CRLF",
        "UTF-16LE with CRLF",
        "UTF-16BE",
        "Windows-1252",
    ] {
        let project = Project::with(&[]);
        for (path, text) in files {
            project.write(path, saved_as(encoding, text));
        }
        assert!(project.built().outputs() == clean, "{encoding}");
    }

    let project = Project::with(&files);
    project.remove("toc.md").write("TOC.md", toc);
    assert_eq!(project.build(&[]).summary()["warnings"], 0);
    assert_eq!(project.outputs()["toc.json"], clean["toc.json"]);
}

fn saved_as(encoding: &str, text: &str) -> Vec<u8> {
    let with_bom = format!("\u{feff}{text}");
    match encoding {
        "UTF-8 with a BOM" => with_bom.into(),
        "CRLF" => text.replace('\n', "\r\n").into(),
        "UTF-16LE with CRLF" => {
            let with_crlf = with_bom.replace('\n', "\r\n");
            with_crlf
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        }
        "UTF-16BE" => with_bom.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        "Windows-1252" => {
            let (bytes, _, _) = encoding_rs::WINDOWS_1252.encode(text);
            bytes.into()
        }
        other => panic!("{other} is unknown"),
    }
}

#[test]
fn no_mix_of_directives_panics_or_breaks_the_page() {
    let pieces = [
        "\n",
        "\n\n",
        "> ",
        "- ",
        "    ",
        "`",
        "```\n",
        "# ",
        "|a|b|\n|-|-|\n",
        "é",
        "<div>",
        "</div>",
        "<b>",
        "<!--",
        "-->",
        "<script>",
        "[",
        "](",
        ")",
        "[!NOTE]",
        "[!INCLUDE [](includes/i.md)]",
        "[!code[](a.md?range=0-9,-)]",
        ":::row:::",
        ":::column:::",
        ":::row-end:::",
        ":::image ",
        "<xref:",
        "@\"",
        "::: moniker range=\"v1\"",
        "::: moniker-end",
        "[T](#tab/a)",
        "---",
        "&#xfdd0;L9&#xfdd1;",
        "\u{fdd0}",
        "[^1]",
        "\\",
    ];
    let project = Project::with(&[
        ("docfx.yml", "monikerRange: v1 || v2"),
        ("a.md", "a"),
        ("includes/i.md", "- a\n\n::: moniker range=\"v2\"\nb"),
    ]);
    let mut random = fastrand::Rng::with_seed(8);
    for number in 0..400 {
        let text: String = (0..40).map(|_| random.choice(pieces).unwrap()).collect();
        project.write(&format!("p{number}.md"), text);
    }
    project.build(&["--static"]).ok();

    for (path, bytes) in project.outputs() {
        let is_page_of_one_version = path.starts_with('v') && path.ends_with(".html");
        if is_page_of_one_version {
            assert_well_formed(&path, &String::from_utf8_lossy(&bytes));
        }
    }
}

/// Asserts that the page closes what it opens, and holds none of the builder's own marks.
fn assert_well_formed(path: &str, page: &str) {
    let count = |text: String| page.matches(&text).count();
    for tag in ["div", "section", "ul", "li", "blockquote", "pre", "table"] {
        let opened = count(format!("<{tag}>")) + count(format!("<{tag} "));
        let closed = count(format!("</{tag}>"));
        assert_eq!(opened, closed, "{tag} in {path}: {page}");
    }
    assert!(!page.contains(['\u{fdd0}', '\u{fdd1}']), "{path}: {page}");
    assert!(!page.contains("<!--zone"), "{path}: {page}");
}

#[test]
fn what_would_be_lost_or_misread_is_a_warning() {
    let project = Project::with(&[(
        "a.md",
        "a\n\n::: zone pivot=\"a\"\n:::row:::\n:::column:::\nb\n:::row-end:::",
    )]);
    for (path, text) in [
        ("b.md", "a\nПривет"),
        ("toc.md", "# Привет"),
        ("docfx.yml", "name: Привет"),
    ] {
        let (bytes, _, _) = encoding_rs::WINDOWS_1251.encode(text);
        project.write(path, bytes);
    }
    project.write("c.md", ["é\n\né".as_bytes(), b"\xe9"].concat());
    assert_eq!(
        project.faults(),
        [
            "a.md:3 invalid-directive",
            "b.md:2 damaged-text",
            "c.md:3 damaged-text",
            "docfx.yml:1 damaged-text",
            "toc.md:1 damaged-text"
        ]
    );
}

#[test]
fn a_tagged_excerpt_ends_at_its_own_end_tag_whatever_its_name() {
    let code = "// <RegionInfo>\n#region Inner\none\n#endregion\ntwo\n// </RegionInfo>";
    let page = "[!code-text[](a.cs#RegionInfo)]";
    let project = Project::with(&[("a.md", page), ("a.cs", code)]).built();
    assert_says(&project.article("a.html"), &[">one\ntwo\n<"]);
}
