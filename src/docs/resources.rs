//! The files that are published as they are: those that globs list, and those that are linked.

use super::left_out::Absence;
use super::links::{LinkContext, Resolver};
use super::output::{Output, Outputs};
use super::page::Page;
use super::paths::FileKind;
use super::site_model::SiteModel;
use super::target::Target;
use crate::error::Result;
use crate::protocol::RepoPath;
use std::collections::HashSet;

pub(super) fn add<'a>(site: &'a SiteModel<'a>, outputs: &mut Outputs<'a>) -> Result<()> {
    let mut linked_by_drafts = HashSet::new();
    for pages in &site.left_out {
        if pages.reason == Absence::Draft {
            for draft in &pages.catalog.pages {
                linked_by_drafts.extend(files_linked_by(site, draft));
            }
        }
    }
    for file in site.plan.files_of_kind(FileKind::Resource) {
        // What a draft links to is published only if something else links to it too.
        if linked_by_drafts.contains(file.path) || site.plan.is_closed_draft(file.path.as_str()) {
            continue;
        }
        if let Some(content) = file.content {
            let path = site.path_beside_pages(file.whole_path());
            let output = Output::new(path, content.clone());
            outputs.add(output.with_source(Some(file.path), file.audience))?;
        }
    }
    outputs.add_linked_files()
}

fn files_linked_by<'a>(site: &'a SiteModel<'a>, draft: &'a Page<'a>) -> Vec<&'a RepoPath> {
    let mut files = Vec::new();
    let Some(parsed) = draft.parsed() else {
        return files;
    };
    for link in &parsed.links {
        let from = LinkContext {
            docset: draft.file.docset,
            file: parsed.file_at(link.position),
            line: link.position.line,
            audience: draft.file.audience,
            versions: None,
            page: None,
        };
        // A draft's faults are reported by the builds that show it.
        let mut resolver = Resolver {
            site,
            from,
            diagnostics: &mut Vec::new(),
        };
        if let Target::File { file, .. } = resolver.resolve(&link.target, link.kind) {
            files.push(file.source);
        }
    }
    files
}
