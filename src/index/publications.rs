//! Which commits a branch has published, and under which rules.

use crate::protocol::{BlobId, CommitId, RepoPath};

/// The record that a commit was published.
#[derive(Clone, Copy)]
pub(super) struct Publication {
    /// Of the rules that it was last published under.
    pub rules_digest: [u8; 32],
    /// That happens where the rules are another branch's.
    pub under_other_rules_too: bool,
    /// How many amendments there were when it was first published.
    pub earlier_amendments: u64,
}

/// All that a branch has published. Cheap to clone.
#[derive(Clone, Default)]
pub(super) struct Publications {
    pub by_commit: imbl::OrdMap<CommitId, Publication>,
    /// An amendment is a path whose record changed without a commit, because its LFS object came
    /// or went. Oldest first.
    pub amendments: imbl::Vector<RepoPath>,
}

impl Publications {
    pub fn get(&self, commit: CommitId) -> Option<&Publication> {
        self.by_commit.get(&commit)
    }

    pub fn retain(&mut self, keep: impl Fn(CommitId) -> bool) {
        let all = std::mem::take(&mut self.by_commit).into_iter();
        self.by_commit = all.filter(|(commit, _)| keep(*commit)).collect();
    }

    pub fn amendment_count(&self) -> u64 {
        self.amendments.len() as u64
    }

    /// The paths that a client at `commit` may hold in either state.
    pub fn amended_after(&self, commit: CommitId) -> impl Iterator<Item = &RepoPath> {
        let first = match self.get(commit) {
            Some(published) => published.earlier_amendments as usize,
            None => self.amendments.len(),
        };
        (first..self.amendments.len()).map(|number| &self.amendments[number])
    }

    /// Records that a commit is published, for the first time or again.
    pub fn add(
        &mut self,
        commit: CommitId,
        rules_digest: [u8; 32],
        amended_paths: &[RepoPath],
    ) -> Publication {
        self.amendments.extend(amended_paths.iter().cloned());
        let mut publication = Publication {
            rules_digest,
            under_other_rules_too: false,
            earlier_amendments: self.amendment_count(),
        };
        if let Some(old) = self.get(commit) {
            publication.earlier_amendments = old.earlier_amendments;
            publication.under_other_rules_too =
                old.under_other_rules_too || old.rules_digest != rules_digest;
        }
        self.by_commit.insert(commit, publication);
        publication
    }
}

/// A branch's newest publication: enough to serve it again, and to notice that its rules are gone.
#[derive(Clone, Copy)]
pub(super) struct LastPublished {
    pub commit: CommitId,
    /// The blob of its rules, if it had any.
    pub config: Option<BlobId>,
    /// The commit had no `locomote.json` of its own.
    pub inherited: bool,
    /// A digest of what was closed to whom, if anything was.
    pub restrictions: Option<[u8; 32]>,
}
