//! What `book.toml` and `SUMMARY.md` say, and where mdBook puts chapters.

use super::{arrival, assert_refused, built, faults, serve, toc};
use crate::fixture::*;

const SUMMARY: &str = "# Summary\n\n[Preface](preface.md)\n\n# Basics\n\n\
    - [The `pump`](pump/README.md)\n  - [Its parts](pump/its%20parts.md)\n- [Unwritten]()\n\n\
    <!-- - [Hidden](notes.md) -->\n\n# More\n\n- [Care](care.md)\n\n---\n\n[Thanks](thanks.md)\n";

fn files(config: &str) -> [(&str, &str); 9] {
    [
        ("book.toml", config),
        ("src/SUMMARY.md", SUMMARY),
        (
            "src/preface.md",
            "# Preface\n[a](care.md) [b](pump/index.html) [c](../std/vec.html)",
        ),
        ("src/pump/README.md", "# Pump\n[a](its%20parts.html#seal)"),
        ("src/pump/its parts.md", "## Seal"),
        ("src/care.md", "# Care"),
        ("src/thanks.md", "# Thanks"),
        ("src/notes.md", "zeppelin"),
        ("src/pump/plan.pdf", "pdf"),
    ]
}

#[test]
fn the_summary_has_parts_and_numbers() {
    let project = built(&files("[book]\ntitle = \"Pumps\""));
    assert_eq!(
        toc(&project),
        "Preface>preface.html Basics[1. The pump>pump/[1.1. Its parts>pump/its%20parts.html] \
         2. Unwritten] More[3. Care>care.html] Thanks>thanks.html"
    );
    assert_eq!(project.outputs_holding("zeppelin"), [""; 0]);
    assert_says(
        &project.output("preface.html"),
        &[
            "Pumps",
            "href=\"care.html\"",
            "href=\"pump/\"",
            "href=\"../std/vec.html\"",
        ],
    );

    let project = built(&files("[output.html]\nno-section-label = true"));
    assert_says(&toc(&project), &["More[Care>care.html]"]);
}

#[test]
fn every_address_of_mdbook_answers() {
    let config = "[output.html.redirect]\n\"/old/care.html\" = \"../care.html\"\n\
        \"./pump.html\" = \"./pump/index.html\"\n\"/shop/\" = \"https://shop.example/\"";
    let server = serve(&built(&files(config)));
    for address in [
        "/care.html",
        "/pump/its%20parts.html",
        "/pump/plan.pdf",
        "/pump/",
    ] {
        assert_eq!(arrival(&server, address), address);
    }
    for address in ["/", "/index.html", "/print.html", "/toc.html"] {
        assert_eq!(arrival(&server, address), "/preface.html");
    }
    assert_eq!(arrival(&server, "/old/care.html"), "/care.html");
    for address in ["/pump.html", "/pump/index.html"] {
        assert_says(
            &server.get(&arrival(&server, address)).text(),
            &["Pump</h1>"],
        );
    }
    assert_eq!(
        server.get("/shop/").header("location"),
        "https://shop.example/"
    );
    assert_eq!(server.get("/toc.json").status, 200);
}

#[test]
fn a_book_may_lie_in_a_folder_and_be_saved_on_windows() {
    let project = Project::with(&[("guide/text/a.md", "# A")]);
    project.write("guide/book.toml", "\u{feff}[book]\r\nsrc = \"text\"\r\n");
    let summary = "\u{feff}# Summary\r\n\r\n* [Für](a.md)\r\n".encode_utf16();
    project.write(
        "guide/text/SUMMARY.md",
        Vec::from_iter(summary.flat_map(u16::to_le_bytes)),
    );
    assert_eq!(faults(&project), [""; 0]);
    assert_eq!(toc(&project), "1. Für>a.html");
}

#[test]
fn tables_that_are_written_in_turns_do_not_take_quadratic_time() {
    let mut config = String::from("[preprocessor.links]\n");
    for key in ["a", "b"] {
        for number in 0..40_000 {
            config += &format!("t{number}.{key} = 'é'\n");
        }
    }
    config += "[book]\nsrc = \"../..\"";
    let project = Project::with(&files(&config));
    assert_refused(&project, &["book.toml:80003", "outside the source"]);
}

#[test]
fn faults_of_the_summary_and_what_we_lack_are_named() {
    let config = "[preprocessor.links]\n[preprocessor.quiz]\n[output.epub]";
    let project = Project::with(&files(config));
    project.remove("src/thanks.md");
    project.write("src/care.md", "# Care\n[a](notes.md)");
    let expected = [
        "book.toml:2 unsupported-feature",
        "book.toml:3 unsupported-feature",
        "src/SUMMARY.md:19 broken-link",
        "src/care.md:2 broken-link",
    ];
    assert_eq!(faults(&project), expected);

    project.write(
        "src/SUMMARY.md",
        "- [A](pump/its%20parts.md)\n\n#\u{a0}Part *two*",
    );
    assert_eq!(
        faults(&project)[2..],
        ["src/SUMMARY.md:3 unsupported-feature"]
    );

    project.write("src/SUMMARY.md", "- [A](care.md)\n- [B](two words.md)");
    assert_refused(&project, &["src/SUMMARY.md:2", "%20"]);
    project.write("src/SUMMARY.md", "- ".repeat(10_000) + "[A](care.md)");
    assert_refused(&project, &["limit of 47 levels"]);
    project.remove("src/SUMMARY.md");
    assert_refused(&project, &["has no SUMMARY.md"]);
    project.write("book.toml", "[book]\nsrc = \"../..\"");
    assert_refused(&project, &["book.toml:2", "outside the source"]);
}
