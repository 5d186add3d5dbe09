//! Takes the drafts out of a build that must not show them. No later stage sees one among the
//! pages, or can open its file.

use super::cache::Cache;
use super::draft_marks::is_draft_by_metadata;
use super::parse::{self, ParsedFile};
use super::paths::FileKind;
use super::plan::{Plan, PlannedFile};
use crate::error::Result;
use crate::protocol::{RepoPath, fold_case};
use std::collections::HashSet;
use std::sync::Arc;

/// The parsed files of a build, with those that it leaves out set apart.
pub(super) struct Separated<'a> {
    pub shown: Vec<ParsedFile<'a>>,
    pub hidden_drafts: Vec<ParsedFile<'a>>,
    /// Some draft is among the shown pages, or in one of them.
    pub shows_a_draft: bool,
}

pub(super) fn separate<'a>(
    plan: &'a Plan<'a>,
    parsed: Vec<ParsedFile<'a>>,
    cache: &Arc<Cache>,
) -> Result<Separated<'a>> {
    let paths = paths_of_drafts(plan, &parsed);
    if plan.build.shows_drafts || paths.is_empty() {
        return Ok(Separated {
            shown: parsed,
            hidden_drafts: Vec::new(),
            shows_a_draft: !paths.is_empty(),
        });
    }
    let is_hidden = |source: &ParsedFile| paths.contains(source.file.path);
    let (hidden_drafts, mut shown): (Vec<_>, Vec<_>) = parsed.into_iter().partition(is_hidden);

    // Only parsing tells what is a draft, so a page may have included one meanwhile.
    plan.close_drafts(paths);
    for source in &mut shown {
        if source
            .page
            .reads
            .iter()
            .any(|read| plan.is_closed_draft(&read.path))
        {
            parse::parse_again(plan, source, cache)?;
        }
    }
    Ok(Separated {
        shown,
        hidden_drafts,
        shows_a_draft: false,
    })
}

/// The pages that are drafts, the included files that say so of themselves, and other files that
/// the config calls drafts.
fn paths_of_drafts(plan: &Plan, parsed: &[ParsedFile]) -> HashSet<RepoPath> {
    let mut paths = HashSet::new();
    for source in parsed {
        if is_draft(source) {
            paths.insert(source.file.path.clone());
        }
        for included in &source.page.included_drafts {
            paths.extend(plan.build.sources.find(included).cloned());
        }
    }
    for file in plan.files_of_kind(FileKind::Resource) {
        if is_in_draft_docs(file) {
            paths.insert(file.path.clone());
        }
    }
    paths
}

/// Whether MkDocs' `draft_docs` names the file.
fn is_in_draft_docs(file: &PlannedFile) -> bool {
    let inner = file.path.inside(&file.docset.pages_folder);
    inner.is_some_and(|inner| file.docset.drafts.matches(&fold_case(inner)))
}

/// Front matter outranks the config.
fn is_draft(source: &ParsedFile) -> bool {
    if let Some(is_draft) = is_draft_by_metadata(&source.page.metadata) {
        return is_draft;
    }
    if is_in_draft_docs(source.file) {
        return true;
    }
    // Few docsets have the key, and working out a file's metadata takes time.
    let docset = source.file.docset;
    let by_glob = docset.file_metadata.iter().map(|(_, metadata)| metadata);
    let mut configured = by_glob.chain([&docset.metadata]);
    configured.any(|metadata| is_draft_by_metadata(metadata).is_some())
        && is_draft_by_metadata(&source.file.configured_metadata()) == Some(true)
}
