//! Whole builds of small docsets. Form feeds cut the input into the docset's files. `data` is a
//! data folder, in which no page is saved.

use super::paths::assert_stays_inside;
use crate::config::{CONFIG_FILE, Rules};
use crate::docs::{self, Build, Built, Cache};
use crate::error::Result;
use crate::limits::Limits;
use crate::protocol::RepoPath;
use crate::sources::{Content, Gaps, Item, Overrides, Setup, Sources};
use std::path::Path;

/// The threads on which other crates highlight and draw. A build outlives their panics.
pub const GUARDED_THREAD: &str = docs::GUARDED_THREAD;

const FILE_SEPARATOR: u8 = 0x0c;
const RULES: &str =
    r#"{"filesets": [{"category": "staff", "include": "**/staff/**", "restricted": true}]}"#;
const SECRET: &str = "xqzsecretzqx";

/// A page, an include, a TOC, a config and the versions.
pub fn docfx(bytes: &[u8], data: &Path) {
    let names = ["a.md", "b.md", "toc.yml", "docfx.yml", "versions.json"];
    check_build(bytes, &names, "staff/pay.md", data);
}

/// A page, a snippet and the config.
pub fn mkdocs(bytes: &[u8], data: &Path) {
    let names = ["docs/a.md", "docs/b.md", "mkdocs.yml"];
    check_build(bytes, &names, "docs/staff/pay.md", data);
}

/// A chapter, a listing, the summary and the config.
pub fn mdbook(bytes: &[u8], data: &Path) {
    let names = ["src/a.md", "src/b.rs", "src/SUMMARY.md", "book.toml"];
    check_build(bytes, &names, "src/staff/pay.md", data);
}

/// Whatever the files say, no public output has the words of the page at `restricted`.
fn check_build(bytes: &[u8], names: &[&str], restricted: &str, data: &Path) {
    let secret_page = format!("# {SECRET}\n\n{SECRET}\n");
    let parts = bytes.split(|&byte| byte == FILE_SEPARATOR);
    let mut files: Vec<(&str, &[u8])> = names.iter().copied().zip(parts).collect();
    files.push((restricted, secret_page.as_bytes()));
    files.push((CONFIG_FILE, RULES.as_bytes()));
    let Ok(built) = build(&files, data) else {
        return;
    };
    for path in built.files.keys() {
        assert_stays_inside(path.as_str());
    }
    if built.report.check("fuzz").is_ok() && !has_secret(bytes) {
        let leaks = public_files_with_secret(&built);
        assert!(leaks.as_ref().is_ok_and(Vec::is_empty), "{leaks:?}");
    }
}

fn build(files: &[(&str, &[u8])], data: &Path) -> Result<Built> {
    let mut items = Vec::new();
    for (path, bytes) in files {
        items.push((RepoPath::new(path)?, Item::File(Content::made(bytes))));
    }
    let sources = Sources::of_items(items);
    let limits = Limits::default();
    let rules = Rules::parse(RULES.as_bytes(), "fuzz", &limits)?;
    let overrides = Overrides {
        all_dialects: true,
        ..Overrides::default()
    };
    let setup = Setup::load(&sources, &rules, &overrides, "fuzz", &limits)?;
    let build = Build {
        sources: &sources,
        setup: &setup,
        rules: &rules,
        written_rules: Some(RULES.as_bytes()),
        gaps: Gaps::default(),
        overrides: &overrides,
        limits: &limits,
        is_static: false,
        shows_drafts: false,
    };
    docs::build(build, &Cache::open(data)?)
}

fn public_files_with_secret(built: &Built) -> Result<Vec<&RepoPath>> {
    let written_rules = built.files[CONFIG_FILE].bytes()?;
    let rules = Rules::parse(&written_rules, "built", &Limits::default())?;
    let mut leaks = Vec::new();
    for (path, content) in &built.files {
        let is_published = rules.filesets.classify(path).is_some();
        let is_restricted = rules.filesets.restriction(path.as_str()).is_some();
        if is_published && !is_restricted && has_secret(&content.bytes()?) {
            leaks.push(path);
        }
    }
    Ok(leaks)
}

fn has_secret(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, SECRET.as_bytes()).is_some()
}
