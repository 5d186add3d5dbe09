//! Small sources that ask for very much work.

use super::pages::{articles, project_of};
use crate::fixture::*;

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
