//! What another tool's project says about its table of contents.

use super::ignore_patterns::IgnorePatterns;
use crate::protocol::{RepoPath, fold_case};
use std::collections::HashMap;

/// How the TOC of an MkDocs, mdBook or plain docset is made.
#[derive(Default)]
pub(crate) struct NavSettings {
    /// Without it, the folders make the TOC.
    pub written: Option<WrittenNav>,
    /// The pages that a TOC of the folders leaves out.
    pub unlisted: IgnorePatterns,
    /// A section links to its index page, which then has no entry of its own.
    pub has_section_pages: bool,
}

/// MkDocs' `nav`, or mdBook's `SUMMARY.md`.
#[derive(Default)]
pub(crate) struct WrittenNav {
    /// The file that it is written in.
    pub file: String,
    /// A path in the folder from which its links start.
    pub links_from: String,
    pub entries: Vec<NavEntry>,
    /// The page that stands in for an index page.
    pub first_page: Option<RepoPath>,
    /// By the folded path of a page's source.
    titles: HashMap<String, String>,
}

/// One entry with those below it.
#[derive(Default)]
pub(crate) struct NavEntry {
    /// Empty if it takes its page's title.
    pub title: String,
    /// Empty for a section, or a chapter that is not written yet.
    pub href: String,
    pub line: u32,
    pub children: Vec<NavEntry>,
}

impl WrittenNav {
    pub(super) fn new(file: &str, links_from: String) -> Self {
        Self {
            file: file.into(),
            links_from,
            ..Self::default()
        }
    }

    /// Of several titles for a page, the first counts.
    pub(super) fn note_title(&mut self, page: &RepoPath, title: &str) {
        let folded = fold_case(page.as_str()).into_owned();
        self.titles.entry(folded).or_insert_with(|| title.into());
    }

    /// From now on, no page takes its title from here.
    pub fn forget_titles(&mut self) {
        self.titles.clear();
    }

    /// What the entry for a page calls it, without a chapter's number.
    pub fn title_of(&self, page: &RepoPath) -> Option<&str> {
        let title = self.titles.get(&*fold_case(page.as_str()))?;
        Some(title)
    }
}
