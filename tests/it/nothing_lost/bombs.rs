//! Small sources that ask for very much work.

use super::pages::{articles, project_of};
use crate::fixture::*;
use std::time::{Duration, Instant};

/// The time allowed is generous, since tests are unoptimised. Quadratic work takes far longer.
#[track_caller]
fn assert_builds_quickly(page: &str) {
    let start = Instant::now();
    project_of([page]).built();
    assert!(start.elapsed() < Duration::from_secs(60));
}

/// The build must fail with one error, which says `limit`.
#[track_caller]
fn assert_refused(project: &Project, limit: &str) {
    let faults = project.faults();
    assert_eq!(faults.len(), 1, "{faults:?}");
    assert!(faults[0].starts_with('!') && faults[0].ends_with("past-limit"));
    assert_says(&project.output(".report.json"), &[limit]);
}

#[test]
fn deep_nesting_is_refused() {
    for page in [
        ">".repeat(100_000),
        "> ".repeat(300) + "a",
        "- ".repeat(50_000) + "a",
        "<div>".repeat(50_000),
        ":::row:::\n".repeat(5000),
        "*a ".repeat(5000) + &"b* ".repeat(5000),
    ] {
        assert_refused(&project_of([&*page]), "more than 256 deep");
    }
    let deep_enough = "> ".repeat(100) + "a";
    assert_says(&articles(&[&deep_enough])[0], &["<p>a</p>"]);
}

#[test]
fn includes_that_multiply_are_refused() {
    for start in ["", "# "] {
        let project = project_of([&*format!("{start}[!INCLUDE [](includes/0.md)]")]);
        for level in 0..20 {
            let include = format!("[!INCLUDE []({}.md)] ", level + 1);
            project.write(&format!("includes/{level}.md"), include.repeat(10));
        }
        project.write("includes/20.md", "");
        assert_refused(&project, "more than 10000 includes");
    }
}

#[test]
fn cells_and_footnotes_that_multiply_are_refused() {
    let head = "|a".repeat(1000) + "\n" + &"|-".repeat(1000) + "\n";
    let table = head + &"|a\n".repeat(1000);
    assert_refused(&project_of([&*table]), "lack more than 250000 cells");

    let notes = "[^a] ".repeat(100) + "\n\n" + &"[^a]: b\n".repeat(5000);
    assert_refused(&project_of([&*notes]), "more than 64 times its source");
}

#[test]
fn formulas_that_nest_or_multiply_are_refused() {
    let nested = format!("$${}x{}$$", "{".repeat(1000), "}".repeat(1000));
    assert_refused(&project_of([&*nested]), "more than 64 deep");
    let endless = "$$\\def\\a{\\a\\a}\\a$$";
    assert_refused(&project_of([endless]), "macros nest");
}

#[test]
fn a_long_word_of_false_starts_of_links_builds_quickly() {
    assert_builds_quickly(&"(@".repeat(200_000));
}

#[test]
fn many_calls_of_a_large_macro_build_quickly() {
    let definition = format!("$\\newcommand\\a[1][{}]{{}}$\n\n", "x".repeat(3_000_000));
    let calls = format!("${}$\n\n", "\\a".repeat(1000));
    assert_builds_quickly(&(definition + &calls.repeat(500)));
}

#[test]
fn an_excerpt_cannot_repeat_a_long_line() {
    let project = project_of(["[!code[](m/a.txt?range=1,1,1)]"]);
    project.write("m/a.txt", "x".repeat(1000) + &"\n".repeat(10));
    assert_eq!(project.faults(), ["p0.md:1 broken-excerpt"]);
}

#[test]
fn the_title_of_a_pivot_is_cut_short() {
    let project = project_of(["::: zone pivot=\"a\"\nText\n::: zone-end"]);
    let groups = format!(
        "groups:\n- id: g\n  pivots:\n  - id: a\n    title: {}",
        "x".repeat(1000)
    );
    project.write("zone-pivot-groups.yml", groups);
    let titles = format!("data-titles=\"{}\"", "x".repeat(500));
    assert_says(&project.built().article("p0.html"), &[&titles]);
}

#[test]
fn a_page_of_nothing_but_markup_is_refused_before_it_is_parsed() {
    let formulas = "$x$ ".repeat(1_100_000);
    assert_refused(&project_of([&*formulas]), "more than 2097152 lines and");

    let project = project_of(["[!INCLUDE [](includes/a.md)]"]);
    project.write("includes/a.md", &formulas);
    assert_refused(&project, "more than 2097152 lines and");
}

#[test]
fn a_page_of_mkdocs_with_too_many_elements_is_refused() {
    let config = "site_name: A\nmarkdown_extensions: [def_list, pymdownx.snippets]";
    let terms = "T\n:   d\n\n".repeat(140_000);
    let abbreviations = format!("*[A]: a\n\n{}", "A ".repeat(530_000));
    let repeats = format!("--8<-- \"blank.txt:{}1:\"", "1:,".repeat(2000));
    for page in [&terms, "--8<-- \"terms.txt\"", &abbreviations, &repeats] {
        let project = Project::with(&[
            ("mkdocs.yml", config),
            ("docs/index.md", page),
            ("terms.txt", &terms),
            ("blank.txt", &"\n".repeat(10_000)),
        ]);
        let build = project.build(&["--docs"]);
        assert_eq!(build.code, Some(1));
        assert_says(&build.stderr, &["more than 524288 lines and", "page-size"]);
    }
}

/// The template engine counts the bytes that it writes among its steps.
#[test]
fn a_large_page_leaves_its_templates_their_steps() {
    let project = Project::with(&[
        ("docfx.yml", "template: look"),
        ("index.md", &"word ".repeat(1_000_000)),
        (
            "look/page.html",
            "{% for a in range(940) %}{{ ' ' * 32000 }}{% endfor %}{{ content }}",
        ),
    ]);
    assert_says(&project.built().output("index.html"), &["word word</p>"]);
}
