use super::pages::{assert_pages, project_of};
use crate::fixture::*;

#[test]
fn ids_are_githubs_and_those_of_the_first_release_still_lead_to_the_heading() {
    assert_pages(&[
        (
            "## पम्प\n[a](#पम्प)",
            "<span id=\"पमप\"></span><h2 id=\"पम्प\">पम्प</h2>\
             <p><a href=\"#पम्प\">a</a></p>",
        ),
        ("## m²", "<span id=\"m²\"></span><h2 id=\"m\">m²</h2>"),
        (
            "## A ![b](m/a.png)",
            "<span id=\"a-b\"></span>\
             <h2 id=\"a-\">A <img alt=\"b\" loading=\"lazy\" src=\"m/a.png\"></h2>",
        ),
        ("## :tada: New", "<h2 id=\"tada-new\">🎉 New</h2>"),
        (
            "## Été, `a_b`",
            "<h2 id=\"été-a_b\">Été, <code>a_b</code></h2>",
        ),
    ]);
}

#[test]
fn a_warning_prints_combining_marks_as_they_are() {
    let run = project_of(["[a](#पम्प)"]).build(&[]);
    assert_says(&run.stderr, &["पम्प"]);
}

#[test]
fn a_writer_can_choose_an_id() {
    assert_pages(&[
        (
            "## Set *up* {#go}\n[a](#go)",
            "<span id=\"set-up-go\"></span><h2 id=\"go\">Set <em>up</em></h2>\
             <p><a href=\"#go\">a</a></p>",
        ),
        (
            "A { #x .wide title=\"b c\" }\n---",
            "<span id=\"a--x-wide-titleb-c-\"></span>\
             <h2 id=\"x\" class=\"wide\" title=\"b c\">A</h2>",
        ),
        (
            "## A\n## B {#a}",
            "<h2 id=\"a-1\">A</h2><span id=\"b-a\"></span><h2 id=\"a\">B</h2>",
        ),
        ("## GET /a/{id}", "<h2 id=\"get-aid\">GET /a/{id}</h2>"),
        ("## A \\{#b}", "<h2 id=\"a-b\">A {#b}</h2>"),
        ("## `{#b}`", "<h2 id=\"b\"><code>{#b}</code></h2>"),
    ]);
}

#[test]
fn an_include_in_a_heading_is_in_the_title_the_outline_and_the_id() {
    let include = "[!INCLUDE [n](includes/name.md)]";
    let page = format!("# {include} overview\n## Mount the {include}\n## Next");
    let page = project_of([&*page]).built().output("p0.html");
    assert_says(
        &page,
        &[
            "<title>Rain gauge overview",
            "<span id=\"overview\"></span><h1 id=\"rain-gauge-overview\">Rain <em>gauge</em> overview",
            "<a href=\"#mount-the-rain-gauge\">Mount the Rain gauge</a>",
        ],
    );
}

#[test]
fn a_title_is_the_heading_of_a_page_that_has_none() {
    assert_pages(&[
        (
            "---\ntitle: A & B\n---\nText",
            "<h1 id=\"a--b\">A &amp; B</h1><p>Text</p>",
        ),
        (
            "---\nTitle: A\n---\n## A",
            "<h1 id=\"a-1\">A</h1><h2 id=\"a\">A</h2>",
        ),
        ("---\ntitle: A\n---\n# B", "<h1 id=\"b\">B</h1>"),
        ("---\ntitle: A\n---\n<h1>B</h1>", "<h1>B</h1>"),
    ]);
}

#[test]
fn a_title_keeps_what_only_looks_like_a_tag() {
    let project = Project::with(&[("a.md", "# <b>A</b> Vec<T><!-- note -->")]).built();
    let page = project.output("a.html");
    assert_says(&page, &["<title>A Vec&lt;T&gt;", "id=\"a-vec\""]);
}
