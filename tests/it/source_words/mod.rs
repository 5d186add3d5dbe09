//! On real docsets, the words of each source turn up on its page and no directive stays raw, unless
//! the report names the line.
//!
//! This runs on the samples, and on the Markdown that comes with our dependencies. To run it on more
//! docsets, put them in one folder and name that in `BRANCHLINE_DOCSETS`. The versions of a docset
//! `NAME` may be defined in `NAME-monikers.json` beside it.

mod text;

use crate::fixture::*;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use text::{prose_of_html, text_of_html, words_of_markdown};

/// What each dialect's directives begin with, as text in HTML.
const DIRECTIVES: [&str; 16] = [
    ":::",
    "[!NOTE",
    "[!TIP",
    "[!WARNING",
    "[!IMPORTANT",
    "[!INCLUDE",
    "[!code",
    "[!div",
    "&lt;xref:",
    "!!! ",
    "??? ",
    "=== &quot;",
    "--8&lt;--",
    ":material-",
    "{ .md-button",
    "{{#",
];

/// One source file, its page, and the lines that the report has for it.
struct Page<'a> {
    path: &'a str,
    markdown: String,
    article: String,
    reported_lines: BTreeSet<usize>,
}

impl Page<'_> {
    /// Whether the report names a line of the paragraph or the block that `line` is in.
    fn is_reported(&self, line: usize) -> bool {
        let lines: Vec<&str> = self.markdown.lines().collect();
        let is_in_same_block = |&reported: &usize| {
            let between = line.min(reported) - 1..line.max(reported).min(lines.len());
            lines[between].iter().all(|line| !line.trim().is_empty())
        };
        self.reported_lines.iter().any(is_in_same_block)
    }

    /// The words that the page has less often than its source does.
    fn lost_words(&self) -> Vec<String> {
        let mut lines_of: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for (word, line) in words_of_markdown(&self.markdown) {
            lines_of.entry(word).or_default().push(line);
        }
        let shown = text_of_html(&self.article).to_lowercase();
        let mut lost = Vec::new();
        for (word, mut lines) in lines_of {
            let times_shown = shown.matches(&word).take(lines.len()).count();
            if times_shown < lines.len() {
                lines.retain(|&line| !self.is_reported(line));
            }
            if times_shown < lines.len() {
                lost.push(format!("{}: lost {word:?} of lines {lines:?}", self.path));
            }
        }
        lost
    }

    fn raw_directives(&self) -> Vec<String> {
        let prose = prose_of_html(&self.article);
        let mut raw = Vec::new();
        for directive in DIRECTIVES {
            let written = directive.replace("&lt;", "<").replace("&quot;", "\"");
            let mut lines = self.markdown.lines().zip(1..);
            let is_reported =
                lines.any(|(text, line)| text.contains(&written) && self.is_reported(line));
            if prose.contains(directive) && !is_reported {
                raw.push(format!("{}: raw {written:?}", self.path));
            }
        }
        raw
    }
}

/// Builds a docset, and returns how many pages it has checked.
fn assert_nothing_is_lost(source: &Path) -> usize {
    let project = Project::with(&[]);
    let mut build = project.command(&["build", "--docs", "--out"]);
    build.arg(project.out()).arg(source);
    let monikers = PathBuf::from(format!("{}-monikers.json", source.display()));
    if monikers.exists() {
        build.arg("--monikers").arg(monikers);
    }
    Run::of(&mut build).ok();

    let report = project.json(".report.json");
    let manifest = project.json(".manifest.json");
    let mut faults = Vec::new();
    let mut pages = 0;
    for file in manifest["files"].as_array().unwrap() {
        let path = file["sourcePath"].as_str().unwrap_or("");
        let output = file["outputPath"].as_str().unwrap();
        if !path.ends_with(".md") || !output.ends_with(".html") {
            continue;
        }
        let html = project.output(output);
        let is_redirection = html.contains("http-equiv=\"refresh\"") && !html.contains("<main");
        if is_redirection {
            continue;
        }
        let bytes = fs::read(source.join(path)).unwrap();
        let page = Page {
            path,
            markdown: String::from_utf8_lossy(&bytes).into_owned(),
            article: between(&html, "<main", "</main>").to_owned(),
            reported_lines: lines_reported_for(&report, path),
        };
        faults.extend(page.lost_words());
        faults.extend(page.raw_directives());
        pages += 1;
    }
    assert!(faults.is_empty(), "in {source:?}:\n{}", faults.join("\n"));
    pages
}

fn lines_reported_for(report: &Value, path: &str) -> BTreeSet<usize> {
    let mut lines = BTreeSet::new();
    for diagnostic in report.as_array().unwrap() {
        if diagnostic["file"] == path {
            lines.insert(diagnostic["line"].as_u64().unwrap() as usize);
        }
    }
    lines
}

#[test]
fn in_the_samples_and_in_any_docsets_that_are_named() {
    let mut docsets = vec![sample("docs-portal"), sample("versioned-docs")];
    if let Some(folder) = std::env::var_os("BRANCHLINE_DOCSETS") {
        let entries = fs::read_dir(folder).unwrap();
        docsets.extend(entries.map(|entry| entry.unwrap().path()));
        docsets.retain(|path| path.is_dir());
    }
    for docset in docsets {
        let pages = assert_nothing_is_lost(&docset);
        println!("{docset:?}: {pages} pages");
        assert!(pages > 0);
    }
}

/// They are hundreds of pages by as many writers, and the lock file fixes their text.
#[test]
fn in_the_readmes_of_our_dependencies() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--locked", "--offline", "--format-version=1"]);
    cargo.args(["--filter-platform", "host-tuple"]);
    let listing = Run::of(cargo.current_dir(env!("CARGO_MANIFEST_DIR"))).ok();
    let listing: Value = serde_json::from_str(&listing.stdout).unwrap();

    let project = Project::with(&[]);
    for package in listing["packages"].as_array().unwrap() {
        let manifest = Path::new(package["manifest_path"].as_str().unwrap());
        if let Ok(readme) = fs::read(manifest.with_file_name("README.md")) {
            let name = package["name"].as_str().unwrap();
            project.write(&format!("{name}/README.md"), readme);
        }
    }
    assert!(assert_nothing_is_lost(&project.source()) > 200);
}

#[test]
fn the_check_notices_a_lost_word_and_a_raw_directive_unless_they_are_reported() {
    let mut page = Page {
        path: "a.md",
        markdown: "Pump and pump.\n\n::: odd\nA [link](elsewhere.md) `:::`".into(),
        article: "<p>Pump and</p><p>::: odd A <a href=\"x\">link</a></p>".into(),
        reported_lines: BTreeSet::new(),
    };
    assert_eq!(page.lost_words(), ["a.md: lost \"pump\" of lines [1, 1]"]);
    assert_eq!(page.raw_directives(), ["a.md: raw \":::\""]);
    page.reported_lines.insert(4);
    assert_eq!(page.lost_words().len(), 1);
    assert!(page.raw_directives().is_empty());
}
