//! Markdown without a config.

use super::{arrival, built, serve, toc};
use crate::fixture::*;

#[test]
fn readmes_are_their_folders_pages_and_the_order_is_natural() {
    let project = built(&[
        (
            "README.md",
            "# Pumps\n[a](steps/) [b](steps/README.md) [c](/steps/step-2.md) ![d](d.png)",
        ),
        ("d.png", "linked"),
        ("main.rs", "zeppelin"),
        ("node_modules/x/README.md", "zeppelin"),
        ("steps/readme.md", "# Steps"),
        ("steps/Step-10.md", "# Ten"),
        ("steps/step-2.md", "# Two"),
        ("about_us.md", "No heading"),
        ("toc.md", "# Contents"),
    ]);
    assert_eq!(
        toc(&project),
        "Pumps>./ About us>about_us Steps>steps/[Two>steps/step-2 Ten>steps/Step-10] Contents>toc"
    );
    let front = project.article("index.html");
    assert_eq!(front.matches("href=\"steps/\"").count(), 2, "{front}");
    assert_says(&front, &["href=\"steps/step-2\""]);
    assert_eq!(project.output("d.png"), "linked");
    assert_eq!(project.outputs_holding("zeppelin"), [""; 0]);
    assert_eq!(arrival(&serve(&project), "/steps"), "/steps/");
}

#[test]
fn a_readme_beside_an_index_page_is_a_page_of_its_own() {
    let project = built(&[("index.md", "# Home"), ("README.md", "# Read me")]);
    assert_eq!(toc(&project), "Home>./ Read me>README");
}
