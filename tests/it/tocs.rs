//! Each form of TOC, with its `toc.json`.

use crate::fixture::*;
use serde_json::Value;

/// The items of a `toc.json` on one line, each as `Title>href[children]`.
pub fn outline(items: &Value) -> String {
    let mut entries = Vec::new();
    for item in items.as_array().unwrap() {
        let mut entry = item["toc_title"].as_str().unwrap().to_owned();
        if let Some(href) = item["href"].as_str() {
            entry += &format!(">{href}");
        }
        if let Some(children) = item.get("children") {
            entry += &format!("[{}]", outline(children));
        }
        entries.push(entry);
    }
    entries.join(" ")
}

fn outline_in(project: &Project, path: &str) -> String {
    outline(&project.json(path)["items"])
}

/// A few pages, with `toc` at the top under the file name `name`.
fn project(name: &str, toc: &str) -> Project {
    Project::with(&[
        (name, toc),
        ("a.md", "---\ntoc_title: Short\nuid: a\n---\n# Long"),
        ("sub/b.md", "# Bee"),
        ("sub/deep/c.md", "# Sea"),
        ("sub/TOC.yml", "- name: B\n  href: b.md\n- href: deep/c.md"),
    ])
}

#[test]
fn markdown_and_yaml_tocs_nest_and_refer_to_others() {
    for (name, toc, expected) in [
        (
            "toc.md",
            "---\na: 1\n---\n<!-- note -->\n\
             # Text\n## [A](a.md#long)\n#### [Far](https://a.example)\n# [](a.md)",
            "Text[A>a#long[Far>https://a.example]] Short>a",
        ),
        (
            "Toc.MD",
            "# [Folder](sub/)\n# [Inside](sub/toc.yml)\n# @a",
            "Folder>sub/b Inside[B>sub/b Sea>sub/deep/c] Short>a",
        ),
        (
            "toc.yml",
            "- name: Text\n  items:\n  - href: A.md\n  - name: U\n    uid: a",
            "Text[Short>a U>a]",
        ),
        (
            "toc.yml",
            "items:\n- name: F\n  href: sub/\n  topicHref: a.md\n\
             - name: T\n  href: sub/toc.yml\n  topicHref: a.md",
            "F>a T>a[B>sub/b Sea>sub/deep/c]",
        ),
    ] {
        let project = project(name, toc).built();
        assert_eq!(outline_in(&project, "toc.json"), expected);
    }
}

#[test]
fn an_entrys_own_keys_outrank_those_that_it_merges() {
    let toc = "- &first {name: A, href: a.md}\n\
               - {<<: *first, name: After}\n\
               - {name: Before, <<: *first}\n\
               - {<<: {name: Earlier}, <<: *first}\n\
               - {<<: [{name: Listed}, *first]}";
    let project = project("toc.yml", toc).built();
    assert_eq!(
        outline_in(&project, "toc.json"),
        "A>a After>a Before>a Earlier>a Listed>a"
    );
}

#[test]
fn many_merge_keys_do_not_take_quadratic_time() {
    let mut toc = String::from("- name: A\n  href: a.md\n");
    for number in 0..60_000 {
        toc += &format!("  <<: {{k{number}: 1}}\n");
    }
    let project = project("toc.yml", &toc).built();
    assert_eq!(outline_in(&project, "toc.json"), "A>a");
}

#[test]
fn a_page_uses_the_nearest_toc() {
    let project = project("toc.md", "# [A](a.md)").built();
    for (page, toc) in [
        ("a.html", "toc.json"),
        ("sub/b.html", "toc.json"),
        ("sub/deep/c.html", "../toc.json"),
    ] {
        let html = project.output(page);
        assert_eq!(between(&html, "<link rel=\"contents\" href=\"", "\""), toc);
    }
    assert_eq!(outline_in(&project, "sub/toc.json"), "B>b Sea>deep/c");
}

#[test]
fn without_a_toc_the_folders_make_one() {
    let project =
        Project::with(&[("b.md", "# B"), ("README.md", "# Home"), ("x/a.md", "# A")]).built();
    assert_eq!(outline_in(&project, "toc.json"), "Home>README B>b x[A>x/a]");
}

#[test]
fn a_toc_that_cannot_be_read_is_an_error_at_its_line() {
    assert_eq!(
        project("toc.md", "# [A](a.md)\n\n- [B](sub/b.md)\n# [C](no.md)").faults(),
        ["!toc.md:3 invalid-toc", "toc.md:4 broken-link"]
    );
    assert_eq!(
        project("toc.yml", "- name: A\n  href: a.md\n href: b").faults(),
        ["!toc.yml:3 invalid-toc"]
    );
    assert_eq!(
        project("toc.yml", "- name: Again\n  href: toc.yml").faults(),
        ["!toc.yml:2 invalid-toc"]
    );
}

#[test]
fn a_no_break_space_is_a_space_in_the_syntax_and_stays_in_a_title() {
    let toc = "~#~[Ten~km](a.md~\"Tip\")~\n~\n##~~Text~#\n###~@a~\n#~[B](sub/b.md~)";
    for space in ["\u{a0}", "\u{202f}", "\u{3000}"] {
        let project = project("toc.md", &toc.replace('~', space)).built();
        let outline = outline_in(&project, "toc.json").replace(space, "~");
        assert_eq!(outline, "Ten~km>a[Text[Short>a]] B>sub/b");
    }
}

#[test]
fn many_no_break_spaces_do_not_take_quadratic_time() {
    let comment = format!("<!-- {} -->", "\u{a0}\"".repeat(100_000));
    let toc = format!("# [A](a.md)\n{comment}{}\n", " ".repeat(300_000));
    let project = project("toc.md", &toc).built();
    assert_eq!(outline_in(&project, "toc.json"), "A>a");
}

#[test]
fn an_invisible_character_that_spoils_a_heading_is_named() {
    let project = project("toc.md", "# [A](a.md)\n\u{200b}# [B](sub/b.md)");
    assert_eq!(project.faults(), ["!toc.md:2 invalid-toc"]);
    assert_says(&project.output(".report.json"), &["U+200B"]);
}

/// TOCs in the folders `t00`, `t01` and so on. Each but the last refers twice to the next, by its
/// folder followed by `file_name`.
fn doubling_tocs(count: usize, file_name: &str) -> Project {
    let project = Project::with(&[("a.md", "# A")]);
    for number in 1..count {
        let entry = format!("# [Next](../t{number:02}/{file_name})\n");
        project.write(&format!("t{:02}/toc.md", number - 1), entry.repeat(2));
    }
    // Its broken link is reported only if a tree is built.
    project.write(&format!("t{:02}/toc.md", count - 1), "# [Gone](gone.md)");
    project
}

#[test]
fn tocs_that_multiply_each_other_are_refused_before_any_is_expanded() {
    for file_name in ["toc.md", ""] {
        let project = doubling_tocs(28, file_name);
        assert_eq!(project.faults(), ["!t00/toc.md:1 invalid-toc"]);
        assert_says(
            &project.output(".report.json"),
            &["limit of 200000 entries"],
        );
    }
    let within_limit = doubling_tocs(4, "toc.md");
    assert_eq!(within_limit.faults(), ["t03/toc.md:1 broken-link"]);
}

#[test]
fn tocs_that_all_refer_to_each_other_are_refused() {
    let mut toc = String::new();
    for number in 10..30 {
        toc += &format!("# [Other](../t{number}/)\n");
    }
    let project = Project::with(&[("a.md", "# A")]);
    for number in 10..30 {
        project.write(&format!("t{number}/toc.md"), &toc);
    }
    assert_eq!(project.faults(), ["!t10/toc.md:1 invalid-toc"]);
}

#[test]
fn many_tocs_that_each_nest_a_large_one_are_refused() {
    // The first of these has 98,302 entries, and all sixteen have 196,573.
    let project = doubling_tocs(16, "toc.md");
    for number in 10..40 {
        project.write(&format!("u{number}/toc.md"), "# [All](../t00/toc.md)");
    }
    assert_eq!(project.faults(), ["!u28/toc.md:1 invalid-toc"]);
    assert_says(
        &project.output(".report.json"),
        &["limit of 2000000 entries in all"],
    );
}

#[test]
fn a_toc_with_too_many_levels_is_refused() {
    let project = Project::with(&[("a.md", "# A")]);
    for number in 10..20 {
        let next = number + 1;
        let toc = format!("# 1\n## 2\n### 3\n#### 4\n##### 5\n###### [6](../t{next}/toc.md)");
        project.write(&format!("t{number}/toc.md"), toc);
    }
    project.write("t20/toc.md", "");
    assert_eq!(
        project.faults(),
        ["!t10/toc.md:1 invalid-toc", "!t11/toc.md:1 invalid-toc"]
    );
    assert_says(&project.output(".report.json"), &["limit of 48 levels"]);
}

#[test]
fn a_toc_is_used_although_the_globs_name_only_markdown() {
    let project = Project::with(&[
        ("docfx.yml", "files: '**/*.md'"),
        ("TOC.yml", "- {name: Written, href: a.md}"),
        ("a.md", "# A"),
        ("sub/toc.yml", "- {name: Inner, href: deep/b.md}"),
        ("sub/deep/b.md", "# B"),
    ])
    .built();
    assert_eq!(outline_in(&project, "toc.json"), "Written>a");
    assert_eq!(outline_in(&project, "sub/toc.json"), "Inner>deep/b");

    project.write("docfx.yml", "files: '**/*.md'\nexclude: '**/toc.yml'");
    project.build(&["--strict"]).ok();
    assert_eq!(
        outline_in(&project, "toc.json"),
        "A>a sub[deep[B>sub/deep/b]]"
    );
}

#[test]
fn an_href_outranks_a_uid_unless_it_names_a_toc() {
    let project = Project::with(&[
        (
            "toc.yml",
            "- {href: b.md, uid: a}\n- {href: b.md, uid: gone}\n- {href: x/toc.md, uid: a}",
        ),
        ("a.md", "---\nuid: a\n---\n# A"),
        ("b.md", "# B"),
        ("x/toc.md", "# [](../b.md)"),
    ])
    .built();
    assert_eq!(outline_in(&project, "toc.json"), "B>b B>b A>a[B>b]");
}
