use super::pages::{articles, assert_pages, assert_warnings, in_each_version, project_of};
use crate::fixture::*;

#[test]
fn shortcodes_become_emoji_in_prose_only() {
    assert_pages(&[
        (":heavy_check_mark: (:x:) :+1::tada:", "<p>✔️ (❌) 👍🎉</p>"),
        ("<div>:x:</div>", "<div>❌</div>"),
        (
            "`:x:` <code>:x:</code>",
            "<p><code>:x:</code> <code>:x:</code></p>",
        ),
        (
            "10:100:20 a:b:c :no_such_name: \\:x:",
            "<p>10:100:20 a:b:c :no_such_name: :x:</p>",
        ),
    ]);
}

#[test]
fn an_unclosed_fence_gains_no_line() {
    let code = "<pre><code>a\n</code></pre>";
    assert_pages(&[("```\na\n", code), ("```\na", code), ("```\r\na\r\n", code)]);
}

#[test]
fn a_complex_image_is_shown_without_its_closing_colons() {
    let start = ":::image type=\"complex\" source=\"m/a.png\" alt-text=\"A\"";
    let closed = format!("{start}:::\nAt length.\n:::image-end:::");
    let unclosed = format!("{start}\nAt length.\n:::image-end:::");
    let html = articles(&[&closed, &unclosed]);
    assert_says(&html[0], &["src=\"m/a.png\"", "At length."]);
    assert_eq!(html[0], html[1]);
}

#[test]
fn syntax_that_is_not_read_stays_on_the_page_with_a_warning() {
    let project = assert_warnings(
        "unknown-syntax",
        &[
            ("a\n\nimport Tabs from '@theme/Tabs';", 3),
            ("import { A } from \"./a\"", 1),
            ("export const a = 1", 1),
            ("a\n:::tip\nb\n:::", 2),
            ("> [!DANGER]\n> a", 1),
            ("a [!INCLUDE includes/name.md]", 1),
            (":: moniker range=\"v1\"", 1),
            ("!!! note\n    a", 1),
            ("{{#include a.rs}}", 1),
            ("{{< figure >}}", 1),
        ],
    );
    assert_says(&project.article("p0.html"), &["import Tabs from"]);
    assert_says(&project.article("p4.html"), &["[!DANGER]"]);
}

#[test]
fn prose_that_only_resembles_a_directive_is_no_warning() {
    let html = articles(&[
        "You can\nimport data from a file.",
        "Match [!a-z] in std:::vector on :::80.",
        "`:::tip` and \\[!DANGER]",
        "```js\nimport a from 'a';\n```",
    ]);
    assert_eq!(html[2], "<p><code>:::tip</code> and [!DANGER]</p>");
}

#[test]
fn an_alert_is_only_in_the_versions_of_its_text() {
    for alert in [
        "::: moniker range=\"v2\"\n> [!NOTE]\n> Mind.\n::: moniker-end",
        "> [!NOTE]\n> ::: moniker range=\"v2\"\n> Mind.\n> ::: moniker-end",
        "> ::: moniker range=\"v2\"\n> [!NOTE]\n> Mind.\n> ::: moniker-end",
    ] {
        let [v1, v2, _] = in_each_version(&format!("All.\n\n{alert}"));
        assert_eq!(v1, "<p>All.</p>", "{alert}");
        let expected = "<p>All.</p><div class=\"alert note\" role=\"note\">\
                        <p class=\"alert-title\">Note</p><p>Mind.</p></div>";
        assert_eq!(v2, expected, "{alert}");
    }
}

#[test]
fn a_dependent_tab_names_its_condition() {
    let html = articles(&["# [Linux](#tab/linux/cli)\n1\n# [Linux](#tab/linux/portal)\n2"]);
    assert_says(
        &html[0],
        &[
            "data-tab=\"linux\" data-condition=\"cli\"",
            "data-tab=\"linux\" data-condition=\"portal\"",
        ],
    );
}

#[test]
fn a_pivot_has_its_title_and_follows_a_change_of_it() {
    let page = "---\nzone_pivot_groups: os\n---\n::: zone pivot=\"mac, other\"\na\n::: zone-end";
    let groups = "### YamlMime:ZonePivotGroups
groups:
- id: os
  pivots:
  - {id: mac, title: macOS}
- id: fruit
  pivots:
  - {id: mac, title: McIntosh}";
    let project = project_of([]);
    project.write("deep/a.md", page);
    let project = project.built();
    assert!(!project.article("deep/a.html").contains("data-titles"));

    project.write("zone-pivot-groups.yml", groups);
    let html = project.built().article("deep/a.html");
    assert_says(&html, &["data-titles=\"macOS\n\" data-group=\"os\""]);
}

#[test]
fn text_between_two_rules_at_the_top_is_no_front_matter() {
    assert_pages(&[
        ("---\n\n# Rain\n\n---", "<hr><h1 id=\"rain\">Rain</h1><hr>"),
        ("---\r\n\r\nRain\r\n\r\n---", "<hr><p>Rain</p><hr>"),
        ("---\n\nauthor: kim\n---\nRain", "<p>Rain</p>"),
        ("---\n# A comment\n---\nRain", "<p>Rain</p>"),
    ]);
}

#[test]
fn a_template_tag_within_a_line_is_a_warning() {
    let cases = [
        ("a\nSee {% include \"a\" %}.", 2),
        ("- See {{< ref \"a\" >}}", 1),
        ("|a|\n|-|\n|b {{% note %}}|", 3),
    ];
    assert_warnings("unknown-syntax", &cases);
    for html in articles(&["See `{% a %}`.", "See \\{% a %}."]) {
        assert_says(&html, &["{% a %}"]);
    }
}

#[test]
fn a_link_to_a_folder_without_a_page_says_so() {
    let project = assert_warnings("broken-link", &[("[a](m)", 1), ("[a](m/)", 1)]);
    let report = project.output(".report.json");
    assert_eq!(report.matches("is a folder without").count(), 2, "{report}");
}
