//! What a writer should hear about a commit that was published. Only what is new with that commit
//! is said, so that a standing warning does not come with every push.

use crate::config::{OTHER_TOOLS_CONFIGS, SITE_CATALOG, is_nested_docs_config};
use crate::docs::{Level, Report, Summary};
use crate::git::Branches;
use crate::index::Snapshot;
use crate::protocol::{MONIKERS_FILE, RepoPath};
use std::collections::HashSet;
use std::sync::Arc;

/// Where generators leave a site, the likeliest first.
const OUTPUT_FOLDERS: [&str; 7] = ["dist", "_site", "site", "build", "out", "public", "docs"];
const PAGES_BRANCH: &str = "gh-pages";
const MAX_OMISSIONS: usize = 50;
const MAX_DIAGNOSTICS: usize = 100;
const WHERE_ALL_ARE: &str = "`branchline build` writes all to .report.json";

/// Lines from the report of a docs build.
#[derive(Default)]
pub(super) struct BuildMessages {
    /// All but the first, which is reported as the problem itself.
    pub further_errors: Vec<String>,
    pub new_warnings: Vec<String>,
}

impl BuildMessages {
    /// A warning that `previous` had too, if only on another line, is not new.
    pub fn of(report: &Report, previous: Option<&Report>) -> Self {
        let mut known = HashSet::new();
        for old in previous.iter().flat_map(|report| &report.diagnostics) {
            known.insert((&old.file, &old.message));
        }
        let mut new = Vec::new();
        for diagnostic in &report.diagnostics {
            let is_known = known.contains(&(&diagnostic.file, &diagnostic.message));
            if diagnostic.level == Level::Error || !is_known {
                new.push(diagnostic);
            }
        }
        let Summary {
            listed: new,
            totals,
        } = Summary::of(new.into_iter());
        let mut messages = Self::default();
        for (position, diagnostic) in new.iter().take(MAX_DIAGNOSTICS).enumerate() {
            if diagnostic.level != Level::Error {
                messages.new_warnings.push(diagnostic.without_level());
            } else if position > 0 {
                messages.further_errors.push(diagnostic.without_level());
            }
        }
        if new.len() > MAX_DIAGNOSTICS {
            let more = new.len() - MAX_DIAGNOSTICS;
            let summary = format!("and {more} more; {WHERE_ALL_ARE}");
            messages.new_warnings.push(summary);
        }
        for total in totals {
            messages
                .new_warnings
                .push(format!("{total}; {WHERE_ALL_ARE}"));
        }
        messages
    }
}

/// About rules that have just changed.
pub(super) fn about_rules(previous: Option<&Snapshot>, next: &Snapshot) -> Vec<String> {
    let mut warnings = Vec::new();
    if previous.is_some_and(|previous| Arc::ptr_eq(&previous.rules, &next.rules)) {
        return warnings;
    }
    for warning in &next.rules.warnings {
        warnings.push(format!("{warning:#}"));
    }
    warnings
}

/// About a commit that was published as it is, though docs may have been meant.
pub(super) fn about_unbuilt_docs(
    previous: Option<&Snapshot>,
    previous_report: Option<&Report>,
    next: &Snapshot,
) -> Vec<String> {
    let holds_built_docs = |snapshot: &Snapshot| snapshot.file(MONIKERS_FILE).is_some();
    let mut warnings = Vec::new();
    if holds_built_docs(next) {
        return warnings;
    }
    if previous_report.is_some() && previous.is_some_and(holds_built_docs) {
        let warning = "the docs' config is gone, so all files are now published as they are; \
                       bring it back, unless that is meant";
        warnings.push(warning.into());
    }
    if let Some(path) = new_nested_docs_config(previous, next) {
        let catalog = serde_json::json!({"centers": [path.folder()]});
        warnings.push(format!(
            "{path:?} is not at the top, so no docs are built; to build them, put {catalog} in \
             {SITE_CATALOG}"
        ));
    }
    warnings
}

/// About a source that is published as it is, and that `--docs` would build.
pub(super) fn about_docs_flag(previous: Option<&Snapshot>, next: &Snapshot) -> Option<String> {
    let sign = sign_of_docs(next)?;
    if previous.and_then(sign_of_docs).is_some() {
        return None;
    }
    Some(format!(
        "{sign:?} is served as it is; to build docs from this source, pass --docs, or set the \
         site's \"docs\""
    ))
}

/// A config of MkDocs or mdBook, or else a front page in Markdown where there is none in HTML.
fn sign_of_docs(snapshot: &Snapshot) -> Option<String> {
    let has = |path: &str| snapshot.file(path).is_some();
    let in_usual_folders = |name: &&str| {
        let paths = ["", "docs/", "doc/", "book/", "guide/"].map(|folder| [folder, name].concat());
        paths.into_iter().find(|path| has(path))
    };
    if has(MONIKERS_FILE) {
        return None;
    }
    let config = OTHER_TOOLS_CONFIGS.iter().find_map(in_usual_folders);
    if config.is_some() || has("index.html") || has("index.htm") {
        return config;
    }
    ["index.md", "README.md", "readme.md"]
        .iter()
        .find_map(in_usual_folders)
}

fn new_nested_docs_config(previous: Option<&Snapshot>, next: &Snapshot) -> Option<RepoPath> {
    let is_in = |snapshot: &Snapshot, path: &RepoPath| snapshot.file(path.as_str()).is_some();
    let is_new_config = |path: &&RepoPath| {
        is_nested_docs_config(path)
            && is_in(next, path)
            && !previous.is_some_and(|previous| is_in(previous, path))
    };
    // Under the same rules, only the paths that changed need a look.
    if let Some(previous) = previous
        && previous.rules.digest == next.rules.digest
        && let Some(delta) = next.delta(previous.head().id, true)
    {
        return delta.paths.keys().find(is_new_config).cloned();
    }
    let mut paths = next.files().map(|(path, _)| path);
    paths.find(is_new_config).cloned()
}

/// About a site without a home page, whose pages seem to be in a folder or on another branch.
pub(super) fn about_missing_root(previous: Option<&Snapshot>, next: &Snapshot) -> Option<String> {
    let has_home_page = |snapshot: &Snapshot| {
        let names = ["index.html", "index.htm", MONIKERS_FILE];
        names.iter().any(|name| snapshot.file(name).is_some())
    };
    if next.rules.root().is_some() || has_home_page(next) {
        return None;
    }
    if let Some(folder) = likely_root(next) {
        if previous.is_some_and(|previous| {
            !has_home_page(previous) && likely_root(previous).as_ref() == Some(&folder)
        }) {
            return None;
        }
        return Some(format!(
            "there is no index.html at the top, and one in {folder:?}; to serve that folder alone, \
             set \"root\" to {folder:?} in locomote.json, or pass --root"
        ));
    }
    // This is only advice. Branches that cannot be read are reported by the next fetch.
    let has_pages_branch = |branches: Branches| branches.tips.contains_key(PAGES_BRANCH);
    let is_news = previous.is_none() && next.branch != PAGES_BRANCH;
    if is_news && next.repository.branches().is_ok_and(has_pages_branch) {
        return Some(format!(
            "there is no index.html at the top; if the site is on the branch {PAGES_BRANCH}, pass \
             --ref {PAGES_BRANCH}, or set the site's \"ref\""
        ));
    }
    None
}

/// An output folder with a home page: at the top, or in a folder that a web project often has.
fn likely_root(snapshot: &Snapshot) -> Option<String> {
    for parent in ["", "web/", "website/", "frontend/", "docs/"] {
        for name in OUTPUT_FOLDERS {
            let folder = format!("{parent}{name}");
            if snapshot.file(&format!("{folder}/index.html")).is_some() {
                return Some(folder);
            }
        }
    }
    None
}

/// About files that are not served, though the rules would publish them.
pub(super) fn about_omissions(previous: Option<&Snapshot>, next: &Snapshot) -> Vec<String> {
    let known: HashSet<_> = previous.into_iter().flat_map(Snapshot::omissions).collect();
    let mut new = next
        .omissions()
        .filter(|omission| !known.contains(omission));
    let mut warnings = Vec::new();
    for omission in new.by_ref().take(MAX_OMISSIONS) {
        warnings.push(format!("left out: {omission}"));
    }
    let more = new.count();
    if more > 0 {
        warnings.push(format!("left out: {more} more"));
    }
    warnings
}
