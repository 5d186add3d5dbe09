use super::pages::{articles, in_each_version};
use crate::fixture::*;

#[test]
fn footnotes_are_numbered_by_use_and_link_back() {
    let page = "[^early]: Second.\n\na[^Late] b[^early] c[^late]\n\n[^late]: First.\n\nEnd.";
    let html = &articles(&[page])[0];
    let (text, notes) = html.split_once("<p>End.</p>").unwrap();
    assert_says(
        text,
        &[
            "id=\"fnref-1\"><a href=\"#fn-late\">1</a>",
            "id=\"fnref-2\"><a href=\"#fn-early\">2</a>",
            "id=\"fnref-1-2\"><a href=\"#fn-late\">1</a>",
        ],
    );
    let first = between(notes, "id=\"fn-late\"><sup>1</sup>", "id=\"fn-early\"");
    assert_says(first, &["First.", "\"#fnref-1\"", "\"#fnref-1-2\""]);
}

#[test]
fn a_footnote_without_a_reference_is_still_shown() {
    assert_says(&articles(&["a\n\n[^x]: Alone."])[0], &["Alone."]);
}

fn zone(range: &str, text: &str) -> String {
    format!("::: moniker range=\"{range}\"\n{text}\n::: moniker-end\n\n")
}

#[test]
fn a_footnote_is_only_in_the_versions_that_refer_to_it() {
    let zones = zone("v1", "a[^x]") + &zone("v3", "b[^x]");
    let [v1, v2, v3] = in_each_version(&format!("All.\n\n{zones}[^x]: Note."));
    assert_eq!(v2, "<p>All.</p>");
    for html in [v1, v3] {
        assert_says(&html, &["Note."]);
        let back = between(&html, "class=\"footnote-back\" href=\"#", "\"");
        assert_says(&html, &[&format!("id=\"{back}\"")]);
        assert_eq!(html.matches("footnote-back").count(), 1);
    }
}

#[test]
fn each_zone_may_define_a_label_in_its_own_way() {
    let zones = zone("v1", "a[^x]\n\n[^x]: Old.") + &zone("v2", "b[^x]\n\n[^x]: New.");
    let [v1, v2, v3] = in_each_version(&format!("All.\n\n{zones}"));
    assert!(v1.contains("Old.") && !v1.contains("New."), "{v1}");
    assert!(v2.contains("New.") && !v2.contains("Old."), "{v2}");
    assert_eq!(v3, "<p>All.</p>");
}
