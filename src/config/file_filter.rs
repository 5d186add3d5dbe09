//! The ways in which other tools choose the files to publish, which globs cannot express.

use super::ignore_patterns::IgnorePatterns;
use std::collections::HashSet;

/// Narrows what the globs of a selection take. All paths are folded, and start from its folder.
#[derive(Clone, Default)]
pub(crate) struct FileFilter {
    pub(super) excluded: IgnorePatterns,
    /// Pages whose address another page or a redirection has.
    pub(super) replaced: HashSet<String>,
    /// If there is such a list, no other Markdown file is published.
    pub(super) chapters: Option<HashSet<String>>,
}

impl FileFilter {
    pub(super) fn takes(&self, folded: &str) -> bool {
        let is_markdown = folded.ends_with(".md") || folded.ends_with(".markdown");
        if is_markdown && let Some(chapters) = &self.chapters {
            return chapters.contains(folded);
        }
        !self.excluded.matches(folded) && !self.replaced.contains(folded)
    }
}
