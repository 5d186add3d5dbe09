//! The pages that a build knows of and does not publish, so that a link to one is not taken for a
//! mistake in the link.

use super::catalog::Catalog;
use super::page::{Page, PageContent};
use super::parse::ParsedFile;
use super::versioning::RangeEvaluator;
use std::collections::HashSet;

/// Why a page is not published.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Absence {
    Draft,
    /// That is an error of its own.
    UnreadableRange,
}

/// Some pages that are absent for the same reason.
pub(super) struct LeftOut<'a> {
    pub reason: Absence,
    pub catalog: Catalog<'a>,
    uids: HashSet<String>,
}

impl<'a> LeftOut<'a> {
    pub fn new(reason: Absence, pages: Vec<Page<'a>>) -> Self {
        Self {
            reason,
            uids: pages.iter().filter_map(|page| page.text("uid")).collect(),
            catalog: Catalog::unchecked(pages),
        }
    }

    pub fn drafts(sources: &'a [ParsedFile<'a>]) -> Self {
        // A version that only a draft names must not become one of the site's.
        let mut ranges = RangeEvaluator::default();
        let mut pages = Vec::new();
        for source in sources {
            pages.push(Page::new(
                source.file,
                PageContent::Article(source),
                &mut ranges,
            ));
        }
        Self::new(Absence::Draft, pages)
    }

    pub fn has_uid(&self, uid: &str) -> bool {
        self.uids.contains(uid)
    }
}
