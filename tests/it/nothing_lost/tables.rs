use super::pages::{articles, assert_warnings};
use crate::fixture::*;

/// A page's table, with ` ¦ ` between its cells and ` / ` between its rows.
fn cells_of(html: &str) -> String {
    let table = between(html, "<thead><tr><th>", "</td></tr></table>");
    table
        .replace("</th></tr></thead><tr><td>", " / ")
        .replace("</td></tr><tr><td>", " / ")
        .replace("</th><th>", " ¦ ")
        .replace("</td><td>", " ¦ ")
}

#[track_caller]
fn assert_tables(cases: &[(&str, &str)]) {
    let sources: Vec<&str> = cases.iter().map(|(source, _)| *source).collect();
    for ((source, cells), html) in cases.iter().zip(articles(&sources)) {
        assert_eq!(cells_of(&html), *cells, "{source}");
    }
}

#[test]
fn a_pipe_in_code_ends_no_cell() {
    let whole = "a ¦ b / <code>x|y</code> ¦ z";
    assert_tables(&[
        ("|a|b|\n|-|-|\n|`x|y`|z|", whole),
        ("|a|b|\n|-|-|\n|`x\\|y`|z|", whole),
        ("a|b\n-|-\n``x|y``|z", whole),
        ("|a|b|\n|-|-|\n|<code>x|y</code>|z|", whole),
        ("> |a|b|\n> |-|-|\n> |`x|y`|z|", whole),
        ("- |a|b|\n  |-|-|\n  |`x|y`|z|", whole),
        ("|a|b|\r\n|-|-|\r\n|`x|y`|z|\r\n", whole),
        ("|`a||b`|c|\n|-|-|\n|1|2|", "<code>a||b</code> ¦ c / 1 ¦ 2"),
        ("|a|b|c|\n|-|-|-|\n| ` | x | ` |", "a ¦ b ¦ c / ` ¦ x ¦ `"),
    ]);
}

#[test]
fn a_rule_of_another_width_still_makes_a_table() {
    assert_tables(&[
        ("|a|b|c|\n|-|-|\n|1|2|3|", "a ¦ b ¦ c / 1 ¦ 2 ¦ 3"),
        ("|a|b|\n|-|-|-|\n|1|2|", "a ¦ b / 1 ¦ 2"),
        ("|a|b|\n|-|-|-|\n|1|2|3|", "a ¦ b ¦  / 1 ¦ 2 ¦ 3"),
        ("Text\na|b\n-|-\n1|2", "a ¦ b / 1 ¦ 2"),
    ]);
}

#[test]
fn rows_of_dashes_and_tables_in_code_stay_as_they_are() {
    assert_tables(&[("|a|b|\n|-|-|\n|1|2|\n| -- | |", "a ¦ b / 1 ¦ 2 / -- ¦ ")]);
    let table = "|a|b|c|\n|-|-|\n|`x|y`|2|3|4|\n";
    let html = articles(&[&format!("```\n{table}```")]);
    assert_says(&html[0], &[table]);
}

#[test]
fn a_surplus_cell_is_a_warning_unless_it_is_empty() {
    assert_warnings(
        "surplus-cell",
        &[
            ("|a|b|\n|-|-|\n|1|2|\n|1|2|lost|", 4),
            ("---\nauthor: kim\n---\n> a|b\n> -|-\n> `x|y`|2||lost", 6),
            ("|a|b|\n|-|-|\n|1|2|lost|\n|-|-|", 3),
        ],
    );
    assert_tables(&[("|a|b|\n|-|-|\n|1|2| |", "a ¦ b / 1 ¦ 2")]);
}
