//! Chooses the commits that the index forgets. A force push, a deleted branch and the end of a
//! derived line all leave commits that are on no branch. The newest of those stay, so that a client
//! which is at one gets a delta. A client at a forgotten one gets the full feed.

use super::log::{Commit, Log};
use crate::git::Node;
use crate::protocol::{BlobId, CommitId};
use std::cmp::Reverse;
use std::collections::HashSet;

/// What to take out of the log and the store.
#[derive(Default)]
pub(super) struct Forgotten {
    pub commits: Vec<CommitId>,
    /// The blobs that only those commits had.
    pub blobs: HashSet<BlobId>,
}

impl Forgotten {
    /// Keeps the lines of `tips`, and then the newest other lines until those have `spare` commits.
    pub fn choose(log: &Log, tips: &[CommitId], spare: usize) -> Self {
        let mut kept = HashSet::new();
        for &tip in tips {
            keep_line(log, tip, &mut kept);
        }
        let enough = kept.len() + spare;
        let is_abandoned = |commit: &&Commit| !kept.contains(&commit.id);
        let all = log.all().map(|commit| &**commit);
        let mut abandoned: Vec<&Commit> = all.filter(is_abandoned).collect();
        abandoned.sort_by_key(|commit| Reverse((commit.time, commit.depth)));

        let mut forgotten = Self::default();
        for commit in abandoned {
            if kept.len() < enough {
                keep_line(log, commit.id, &mut kept);
            } else if !kept.contains(&commit.id) {
                forgotten.commits.push(commit.id);
                forgotten.blobs.extend(new_blobs(commit));
            }
        }
        if !forgotten.blobs.is_empty() {
            let staying = log.all().filter(|commit| kept.contains(&commit.id));
            for blob in staying.flat_map(|commit| new_blobs(commit)) {
                forgotten.blobs.remove(&blob);
            }
        }
        forgotten
    }
}

fn keep_line(log: &Log, tip: CommitId, kept: &mut HashSet<CommitId>) {
    for commit in log.line(tip) {
        if !kept.insert(commit.id) {
            break;
        }
    }
}

fn new_blobs(commit: &Commit) -> impl Iterator<Item = BlobId> {
    let changes = commit.changes.named.iter();
    changes.filter_map(|change| match change.new {
        Some(Node::File(blob)) => Some(blob),
        _ => None,
    })
}
