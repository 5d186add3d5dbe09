use super::pages::{articles, assert_warnings};
use crate::fixture::*;

#[test]
fn each_form_of_formula_becomes_mathml() {
    let inline = [
        "So $x^2$.",
        "So $`x^2`$.",
        "|a|\n|-|\n|$x^2$|",
        "## Of $x^2$",
        "<div>$x^2$</div>",
        "$\\newcommand{\\sq}[1]{#1^2}$ So $\\sq{x}$.",
    ];
    let display = [
        "$$x^2$$",
        "$$\nx^2\n$$",
        "a\r\n$$\r\nx^2\r\n$$\r\nb",
        "> $$\n> x^2\n> $$",
        "- a\n\n  $$\n  x^2\n  - 1\n  $$",
        "```math\nx^2\n```",
    ];
    for (sources, mode) in [(inline, "inline"), (display, "block")] {
        for html in articles(&sources) {
            let start = format!("<math display=\"{mode}\"");
            assert_says(&html, &[&start, "<msup><mi>x</mi><mn>2</mn></msup>"]);
            assert!(!html.contains('$'), "{html}");
        }
    }
}

#[test]
fn short_formulas_and_the_commands_of_other_renderers_are_read() {
    let sources = [
        "$n$th",
        "$xy$",
        "$abc$",
        "$ABCD$",
        "$2xyz$",
        "$10\\%$",
        "$O(n \\log n)$",
        "$\\boxed{\\bm{x} \\in \\R}$",
        "$\\argmax_x \\mathscr{L} \\mod 2 \\mbox{ if } \\tag{1}$",
    ];
    for html in articles(&sources) {
        assert!(html.starts_with("<p><math"), "{html}");
    }
}

#[test]
fn markdown_is_not_read_inside_a_formula() {
    let html = articles(&["$a_1 * b_2 * c < \\{d\\}$"]);
    assert_says(&html[0], &["<msub><mi>b</mi>", "&lt;", ">{</mo>"]);
    assert!(!html[0].contains("<em>"), "{}", html[0]);
}

#[test]
fn prices_and_variables_stay_text() {
    let sources = [
        "It costs $5, or $10 with tax.",
        "From $5-$10, $1,000/$2,000 or US$3 and CA$4.",
        "Between 5$ and 10$, or 5 $ and 10 $.",
        "Pay $20 (was $30) or $.50 and $.75.",
        "Set $HOME/$USER and $PATH:$GOPATH.",
        "Use $(Build.Id)-$(Rev) or ${A}${B} or ${{ a }}${{ b }}.",
        "The tokens $id$ and $version$.",
        "Cheap is $, dear is $$ or $$$.",
    ];
    for (source, html) in sources.iter().zip(articles(&sources)) {
        assert_eq!(html, format!("<p>{source}</p>"));
    }
    for html in articles(&["\\$x^2\\$", "`$x^2$`", "<code>$x^2$</code>", "    $x^2$"]) {
        assert_says(&html, &["$x^2$"]);
    }
}

#[test]
fn a_faulty_formula_shows_its_source_with_a_warning() {
    let cases = [("a\n\n$\\nosuch{<b>}$", 3), ("a\n\n$$\n\\frac{1\n$$", 3)];
    let project = assert_warnings("invalid-math", &cases);
    assert_says(&project.article("p0.html"), &["\\nosuch{&lt;b&gt;}"]);
    assert_says(&project.output(".report.json"), &["nosuch is unknown"]);
}

#[test]
fn text_in_a_formula_is_never_markup() {
    let sources = ["$\\text{<img src=x>}$", "$\\operatorname{<img>}$"];
    for html in articles(&sources) {
        assert_says(&html, &["&lt;img"]);
        assert!(!html.contains("<img"), "{html}");
    }
}

#[test]
fn an_escaped_sign_in_the_text_of_a_formula_has_no_backslash() {
    let html = articles(&["$\\text{a\\_b is \\$5}$"]);
    assert_says(&html[0], &["<mtext>a_b is $5</mtext>"]);
}

#[test]
fn a_formula_carries_its_source() {
    let html = articles(&["$\\alpha < 1$"]);
    let annotation = "<annotation encoding=\"application/x-tex\">\\alpha &lt; 1</annotation>";
    assert_says(&html[0], &["<semantics><mrow><mi>α</mi>", annotation]);
}
