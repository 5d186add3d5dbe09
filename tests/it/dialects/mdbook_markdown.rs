//! What mdBook adds to Markdown.

use super::{assert_refused, faults};
use crate::fixture::*;

const SAMPLE: &str = "one\n// ANCHOR: outer\nthree\n  /* ANCHOR: inner */\n  five\n\
    \x20 /* ANCHOR_END: inner */\n// ANCHOR_END: outer\neight\n";

fn book(config: &str, chapter: &str) -> Project {
    Project::with(&[
        ("book.toml", config),
        ("src/SUMMARY.md", "- [A](a.md)\n- [B](b.md)"),
        ("src/a.md", chapter),
        ("src/b.md", "## Moved"),
        ("listings/sample.txt", SAMPLE),
    ])
}

#[track_caller]
fn html_of(config: &str, chapter: &str) -> String {
    let project = book(config, chapter);
    assert_eq!(faults(&project), [""; 0]);
    between(&project.output("a.html"), "<article>", "</article>").into()
}

/// The text of the first block of code, with its hidden lines in brackets.
#[track_caller]
fn code_of(config: &str, chapter: &str) -> String {
    let html = html_of(config, chapter);
    let mut code = String::new();
    let mut closers = Vec::new();
    for piece in between(&html, "<pre", "</code>").split('<').skip(1) {
        let (tag, text) = piece.split_once('>').unwrap();
        if tag.starts_with('/') {
            code += closers.pop().unwrap();
        } else if tag.contains(" hidden") {
            code += "[";
            closers.push("]");
        } else {
            closers.push("");
        }
        code += text;
    }
    code
}

#[test]
fn an_include_takes_a_file_a_range_or_an_anchor() {
    for (part, expected) in [
        ("", SAMPLE),
        (":", SAMPLE),
        (":3", "three\n"),
        ("::1", "one\n"),
        (":8:", "eight\n"),
        (":1:3", "one\n// ANCHOR: outer\nthree\n"),
        (":8:99", "eight\n"),
        (":outer", "three\n  five\n"),
        (":inner", "  five\n"),
    ] {
        let chapter = format!("```\n{{{{ #include ../listings/sample.txt{part} }}}}\n```");
        assert_eq!(code_of("", &chapter), expected, "{part}");
    }
}

#[test]
fn rustdoc_include_hides_the_rest_and_a_playground_is_a_block() {
    let chapter = "```rust\n{{#rustdoc_include ../listings/sample.txt:inner}}\n```";
    assert_eq!(code_of("", chapter), "[one\n][three\n]  five\n[eight\n]");

    let chapter = "{{#playground ../listings/sample.txt editable no_run}}";
    assert_eq!(code_of("", chapter), SAMPLE);
    assert_says(&html_of("", chapter), &["language-rust"]);
}

#[test]
fn lines_are_hidden_by_rusts_rule_or_by_a_prefix() {
    let rust = "```rust,ignore\n# use a;\n  # b();\n#\n#[test]\n## c\n```";
    assert_eq!(code_of("", rust), "[use a;\n][  b();\n][\n]#[test]\n# c\n");
    assert_eq!(code_of("", "```sh\n# a\n```"), "# a\n");
    assert_eq!(code_of("", "```js,hidelines=!!\n!!a\nb\n```"), "[a\n]b\n");
    let config = "[output.html.code.hidelines]\npython = \"~\"";
    assert_eq!(code_of(config, "```python\n~a\n# b\n```"), "[a\n]# b\n");
}

#[test]
fn includes_nest_and_faults_keep_their_own_file_and_line() {
    let chapter = "{{#include parts/one.md}}\n\n[a](gone.md) {{#include gone.rs}}\n\n\
        {{#include ../listings/sample.txt:gone}}\n{{#include ../listings/sample.txt:50}}\n\n\
        {{#inclde b.md}} `{{#each items}}`\n\n<script></script>";
    let project = book("", chapter);
    project.write("src/parts/one.md", "One\n\n{{#include two.md:3:}}\n");
    project.write("src/parts/two.md", "Skipped\n\n[b](b.md)\n\n[c](gone.md)");
    let expected = [
        "src/a.md:3 broken-link",
        "src/a.md:3 broken-include",
        "src/a.md:5 broken-include",
        "src/a.md:6 broken-include",
        "src/a.md:8 unknown-syntax",
        "src/a.md:10 removed-html",
        "src/parts/two.md:5 broken-link",
    ];
    assert_eq!(faults(&project), expected);
    assert_says(
        &project.article("a.html"),
        &["<p>One</p>", "href=\"b.html\""],
    );

    project.write("src/parts/one.md", "Edited");
    assert_eq!(project.build(&["--docs"]).summary()["built"], 1);
    assert_says(&project.article("a.html"), &["Edited"]);
}

#[test]
fn helpers_can_be_escaped_or_switched_off_and_can_set_the_title() {
    assert_says(
        &html_of("", "\\{{#include b.md}}"),
        &["<p>{{#include b.md}}</p>"],
    );
    let project = book("", "{{#title Pumps at sea}}\n# A\n{{#include b.md}}");
    assert_eq!(faults(&project), [""; 0]);
    assert_says(
        &project.output("a.html"),
        &["<title>Pumps at sea", "A</h1>", "Moved"],
    );

    project.write("book.toml", "[build]\nuse-default-preprocessors = false");
    assert_eq!(faults(&project), [""; 0]);
    assert_says(&project.article("a.html"), &["{{#include b.md}}"]);
}

#[test]
fn includes_stay_in_the_repository_and_out_of_closed_files() {
    let chapter = "{{#include ../../outside.txt}}\n{{#playground ../staff/a.rs}}\n\
        {{#rustdoc_include ../locomote.json:1}}\n{{#include ../.env}}\n{{#include draft.md}}";
    let project = book("", chapter);
    for path in ["../outside.txt", "staff/a.rs", ".env"] {
        project.write(path, "zeppelin");
    }
    project.write("src/draft.md", "---\ndraft: true\n---\nzeppelin");
    project.write("locomote.json", staff_rules(&["staff"]));
    let expected = [
        "src/a.md:1 broken-include",
        "src/a.md:2 restricted-file",
        "src/a.md:3 restricted-file",
        "src/a.md:4 restricted-file",
        "src/a.md:5 draft-link",
    ];
    assert_eq!(faults(&project), expected);
    assert_eq!(project.outputs_holding("zeppelin"), [""; 0]);
}

#[test]
fn includes_that_loop_or_multiply_are_refused() {
    let project = book("", "Own\n\n{{#include a.md:1}}");
    assert_eq!(faults(&project), [""; 0]);
    project.write("src/a.md", "{{#include a.md}}");
    assert_eq!(faults(&project), ["!src/a.md:1 include-cycle"]);

    project.write("src/a.md", "{{#include 0.md}}");
    for level in 0..7 {
        let include = format!("{{{{#include {}.md}}}}\n", level + 1);
        project.write(&format!("src/{level}.md"), include.repeat(30));
    }
    project.write("src/7.md", "");
    assert_refused(&project, &["[past-limit]", "1 error"]);

    for unclosed in ["{{#include a ", "\\{{#a ", "{{ "] {
        project.write("src/a.md", unclosed.repeat(50_000));
        assert_eq!(faults(&project), [""; 0]);
    }
}

#[test]
fn headings_terms_and_punctuation_are_as_in_mdbook() {
    let chapter = "# `Vec<T>` -- it's \"safe\"\n## पम्प ½\n## A\n## A\n## B {#own .wide}\n\n\
        Flow rate\n: Litres a minute";
    let ids = ["vect--its-safe", "पमप-½", "a", "a-1", "own", "flow-rate"];
    let html = html_of("", chapter);
    for id in ids {
        assert_says(&html, &[&format!(" id=\"{id}\"")]);
    }
    assert_says(&html, &["– it’s “safe”", "<dd>Litres a minute</dd>"]);

    let config = "[output.html]\nsmart-punctuation = false\ndefinition-lists = false";
    assert_says(&html_of(config, chapter), &["-- it's", ": Litres"]);
}

#[test]
fn a_heading_with_an_id_loses_its_closing_hashes() {
    let html = html_of("", "## F ## {#a}\n## F \\# {#b}\n## C# {#c}");
    assert_says(&html, &["\"a\">F</h2>", "\"b\">F #</h2>", "\"c\">C#</h2>"]);
}

#[test]
fn a_chapter_carries_the_redirections_of_its_fragments() {
    let config = "[output.html.redirect]\n\"/a.html#old\" = \"b.html#moved\"";
    let link = "data-moved=\"old\" id=\"old\" href=\"b.html#moved\"";
    assert_says(&html_of(config, "# A"), &[link]);
    let project = book(&config.replace("#moved", "#gone"), "# A");
    assert_eq!(faults(&project), ["book.toml:2 broken-bookmark"]);
}

#[test]
fn mathjax_support_reads_formulas_in_escaped_brackets() {
    let config = "[output.html]\nmathjax-support = true";
    for (chapter, mode) in [
        (r"So \\( x\_1 \\), for $5.", "inline"),
        (r"- \\(x_1\\) and $y$", "inline"),
        (r"\\[ x_1 \\]", "block"),
        ("> \\\\[\n> x_1 \\\\\\\\\n> - 1\n> \\\\]", "block"),
    ] {
        let html = html_of(config, chapter);
        let start = format!("<math display=\"{mode}\"");
        assert_says(&html, &[&start, "<msub><mi>x</mi><mn>1</mn></msub>"]);
    }
    assert_says(&html_of(config, r"`\\(x\\)`"), &[r"\\(x\\)"]);
    assert_says(&html_of("", r"\\(x\\)"), &[r"\(x\)"]);
}

#[test]
fn font_awesome_classes_give_the_icon_or_a_warning() {
    for classes in ["fa fa-eye", "fa-solid fa-lg fa-eye"] {
        let html = html_of("", &format!("Press <i class=\"{classes}\"></i>."));
        assert_says(&html, &["<svg role=\"img\" aria-label=\"eye\""]);
    }
    let project = book("", "A\n\n<i class=\"fa fa-nosuch\"></i>");
    assert_eq!(faults(&project), ["src/a.md:3 unsupported-feature"]);
}
