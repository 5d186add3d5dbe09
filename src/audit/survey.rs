//! All that a check has learned of one tree.

use super::comparison::Comparisons;
use super::coverage::Coverage;
use super::files::{Files, Revision};
use super::suspects::Suspects;
use super::tree::Tree;
use crate::config::Rules;
use crate::error::{Error, Result};
use crate::index::Withheld;
use crate::limits::Limits;
use crate::protocol::{BlobId, RepoPath};
use crate::sources::{Content, Overrides};
use std::collections::HashMap;
use std::sync::Arc;

/// A restricted file that was deleted, after which a glob matched nothing. It is remembered for as
/// long as that glob stays idle, since a move often reaches the server as two commits.
#[derive(Clone)]
pub(super) struct Departed {
    pub path: RepoPath,
    pub content: Content,
    /// The key of that glob.
    pub glob: String,
}

/// By the key of an idle glob, the glob that may have been meant, if one was found.
pub(super) type NearMisses = HashMap<String, Option<String>>;

/// A tree under its rules. The next check of the branch starts from it, and compares with it.
pub(crate) struct Survey {
    /// As their writer gave them.
    pub rules: Arc<Rules>,
    pub(super) rules_blob: Option<BlobId>,
    pub(super) files: Files,
    pub(super) is_docs: bool,
    /// `None` if the files were not read.
    pub(super) suspects: Option<Suspects>,
    pub(super) coverage: Coverage,
    pub(super) comparisons: Comparisons,
    pub(super) departed: Vec<Departed>,
    pub(super) near_misses: NearMisses,
    /// The warnings about what this tree opened.
    pub(super) openings: Vec<Error>,
    pub(super) withheld: Withheld,
}

impl Survey {
    /// What an earlier commit restricted. This reads no file but the configs of docs.
    pub(super) fn of_commit(
        revision: Revision,
        rules: Arc<Rules>,
        overrides: &Overrides,
        limits: &Limits,
    ) -> Result<Self> {
        Tree::visit_commit(revision, &rules, overrides, limits, |tree| {
            Ok(Self {
                rules: rules.clone(),
                rules_blob: None,
                files: tree.files.clone(),
                is_docs: tree.is_docs(),
                suspects: None,
                coverage: Coverage::of(tree, &tree.audiences(&rules))?,
                comparisons: Comparisons::new(),
                departed: Vec::new(),
                near_misses: NearMisses::new(),
                openings: Vec::new(),
                withheld: Withheld::default(),
            })
        })
    }

    /// The paths that it says anything about, other than those of the restricted files.
    pub(super) fn noted_paths(&self) -> Vec<&RepoPath> {
        let mut paths = Vec::from_iter(self.coverage.nearly_matched.keys());
        if let Some(suspects) = &self.suspects {
            paths.extend(suspects.by_path.keys());
        }
        for comparison in self.comparisons.values() {
            paths.extend(&comparison.covered);
            paths.extend(&comparison.exposed);
        }
        paths
    }
}
