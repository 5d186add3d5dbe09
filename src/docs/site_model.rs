//! What is known of the whole site once every page is parsed.

use super::catalog::{Catalog, versions_of};
use super::drafts::Separated;
use super::left_out::{Absence, LeftOut};
use super::page::{Page, PageContent};
use super::paths::{FileKind, join};
use super::plan::{OTHER_FILES, Plan, PlannedRedirection};
use super::report::Diagnostic;
use super::versioning::RangeEvaluator;
use super::xref::Uids;
use crate::protocol::{RepoPath, Versions, address_key, fold_case};
use std::collections::HashMap;

/// All that links can lead to: pages, uids and resources. It does not change once it is made, so
/// pages can be finished in parallel.
pub(super) struct SiteModel<'a> {
    pub plan: &'a Plan<'a>,
    pub catalog: Catalog<'a>,
    pub left_out: [LeftOut<'a>; 2],
    pub uids: Uids,
    /// The versions that any page has.
    pub versions: Versions,
    /// The versions that readers may ask for. With a definition, all of the same products.
    pub known_versions: Versions,
    /// The sources of the files that are published as they are, by their folded address.
    resources: HashMap<String, &'a RepoPath>,
}

impl<'a> SiteModel<'a> {
    pub fn new(
        plan: &'a Plan<'a>,
        parsed: &'a Separated<'a>,
        redirections: &'a [PlannedRedirection<'a>],
        ranges: &mut RangeEvaluator,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut pages = Vec::with_capacity(parsed.shown.len() + redirections.len());
        for source in &parsed.shown {
            if source.page.layout.is_some() {
                pages.push(Page::new(source.file, PageContent::Article(source), ranges));
            }
        }
        for planned in redirections {
            let content = PageContent::Redirection(planned.redirection);
            pages.push(Page::new(&planned.file, content, ranges));
        }
        // Without a definition, ranges define the versions, and a TOC's may name one more.
        for toc in plan.files_of_kind(FileKind::Toc) {
            if let Some(range) = toc.range {
                ranges.evaluate_configured(range);
            }
        }
        let is_unreadable = |page: &mut Page| page.versioning.is_unreadable;
        let unreadable = pages.extract_if(.., is_unreadable).collect();
        let left_out = [
            LeftOut::drafts(&parsed.hidden_drafts),
            LeftOut::new(Absence::UnreadableRange, unreadable),
        ];
        let catalog = Catalog::new(pages, ranges.monikers().clone(), diagnostics);

        let versions = versions_of(catalog.pages.iter());
        let known_versions = if ranges.has_definition() {
            versions
                .iter()
                .flat_map(|version| catalog.monikers.of_product(version))
                .collect()
        } else {
            versions.clone()
        };
        let mut resources = HashMap::new();
        for file in plan.files_of_kind(FileKind::Resource) {
            resources.insert(fold_case(&file.whole_path()).into(), file.path);
        }
        Self {
            plan,
            uids: Uids::new(plan.build, &catalog, diagnostics),
            versions,
            known_versions,
            catalog,
            left_out,
            resources,
        }
    }

    pub fn has_versions(&self) -> bool {
        !self.versions.is_empty()
    }

    /// Where a file goes that belongs at `path`. Our server answers `package.json` with the page
    /// from `package.json.md`, so the file of that name moves to `_files/package.json` beside it.
    pub fn path_beside_pages(&self, path: String) -> String {
        let is_hidden = !self.plan.build.is_static
            && address_key(&path) == fold_case(&path)
            && self.catalog.at(&path).next().is_some();
        if !is_hidden {
            return path;
        }
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
        join(folder, &join(OTHER_FILES, name))
    }

    /// The source of the resource that a glob publishes at `address`.
    pub fn resource_at(&self, address: &str) -> Option<&'a RepoPath> {
        self.resources.get(&*fold_case(address)).copied()
    }
}
