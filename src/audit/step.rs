//! The change from one tree to the next, and what it does to a file's audience.

use super::coverage::Coverage;
use super::files::Changes;
use super::likeness::File;
use super::request::Request;
use super::survey::Survey;
use super::tree::{Audiences, Tree};
use crate::config::Fileset;
use crate::error::Result;
use crate::index::Withheld;
use crate::protocol::{BlobId, RepoPath};
use std::collections::HashSet;

/// The step from an earlier tree to the one that is checked. `emptied_globs.rs` finds in it what
/// must be refused, and `openings.rs` what to warn of.
pub(super) struct Step<'a> {
    pub earlier: &'a Survey,
    pub changes: &'a Changes,
    pub tree: &'a Tree<'a>,
    pub audiences: &'a Audiences<'a>,
    pub coverage: &'a Coverage,
    pub withheld: &'a Withheld,
    pub request: &'a Request<'a>,
}

impl Step<'_> {
    /// Whether a file that was restricted is still at its path.
    pub fn has_stayed(&self, path: &RepoPath) -> bool {
        !self.is_deleted(path) && self.earlier.coverage.restricted.contains_key(path)
    }

    pub fn is_deleted(&self, path: &RepoPath) -> bool {
        let change = self.changes.get(path);
        change.is_some_and(|change| change.new.is_none())
    }

    /// The files at paths that the earlier tree did not have.
    pub fn new_files(&self) -> Vec<File<'_>> {
        let mut files = Vec::new();
        for (path, change) in self.changes {
            if change.old.is_none()
                && let Some(content) = &change.new
            {
                files.push(File { path, content });
            }
        }
        files
    }

    /// Whether the file at `path` will be shown to somebody whom `fileset` keeps out.
    pub fn opens(&self, path: &RepoPath, fileset: &Fileset) -> bool {
        let is_closed_by_live = self.request.preview_of.is_some_and(|live| {
            let restriction = live.filesets.restriction(path.as_str());
            restriction.is_some_and(|id| live.filesets[id].is_no_wider_than(fileset))
        });
        !is_closed_by_live
            && !self.withheld.covers(path)
            && self.audiences.is_wider_than(path, fileset)
    }

    /// The bytes that open files had in the earlier tree. A logo that both parts of a site had all
    /// along is no secret. This visits every file, so it is asked only when something is found.
    pub fn blobs_open_before(&self) -> Result<HashSet<BlobId>> {
        let listing = self.tree.listing()?.iter();
        let unchanged = listing.filter(|(path, _)| !self.changes.contains_key(*path));
        let changes = self.changes.iter();
        let replaced = changes.filter_map(|(path, change)| Some((path, change.old.as_ref()?)));
        let earlier = self.earlier;
        let mut blobs = HashSet::new();
        for (path, content) in unchanged.chain(replaced) {
            let was_open = earlier.rules.filesets.classify(path).is_some()
                && !earlier.coverage.restricted.contains_key(path)
                && !earlier.withheld.covers(path);
            if was_open {
                blobs.insert(content.id()?);
            }
        }
        Ok(blobs)
    }
}
