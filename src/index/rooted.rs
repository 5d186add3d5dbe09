//! A site's root folder, as a history of its own.
//!
//! The stored log is that of the whole repository, since each commit's rules can name another root.
//! A snapshot gets a copy in which every commit has only its changes inside the root, under their
//! paths from there. All that works from a snapshot therefore knows of no other file.

use super::log::{Commit, Log};
use super::paths::Paths;
use super::tree::Tree;
use crate::config::Root;
use crate::error::Result;
use crate::git::{Change, Changes, Unnamed};
use crate::protocol::RepoPath;

/// A commit's tree, with the log that it was replayed from.
#[derive(Clone)]
pub(super) struct LoggedTree {
    pub log: Log,
    pub tree: Tree,
}

impl LoggedTree {
    /// The part inside `root`. With an `earlier` one for the same root, that costs only the commits
    /// that are new.
    pub fn inside(&self, root: &Root, earlier: Option<&Self>) -> Result<Self> {
        let head = self.tree.head.id;
        // A copy that is longer than the whole has commits that were forgotten since.
        let earlier = earlier.filter(|earlier| earlier.log.len() <= self.log.len());
        let mut log = earlier
            .map(|earlier| earlier.log.clone())
            .unwrap_or_default();
        let new_commits: Vec<_> = match earlier {
            Some(_) => {
                let line = self.log.line(head);
                line.take_while(|commit| log.get(commit.id).is_none())
                    .collect()
            }
            // Clients may be at commits that were force-pushed away.
            None => self.log.all().collect(),
        };
        for commit in new_commits {
            log.insert(commit_inside(commit, root));
        }
        let mut tree = Tree::at(&log, head, earlier.map(|earlier| &earlier.tree))?;
        tree.configs = self.tree.configs.clone();
        Ok(Self { log, tree })
    }
}

fn commit_inside(commit: &Commit, root: &Root) -> Commit {
    let all = &commit.changes;
    let mut changes = Changes::default();
    for change in &all.named {
        if let Some(path) = path_inside(&change.path, root) {
            changes.named.push(Change {
                path,
                ..change.clone()
            });
        }
    }
    let escaped_prefix = root.join("").escape_debug().to_string();
    for entry in &all.unnamed {
        if let Some(escaped) = entry.escaped.strip_prefix(&escaped_prefix) {
            changes.unnamed.push(Unnamed {
                escaped: escaped.into(),
                exists: entry.exists,
            });
        }
    }
    Commit {
        committer: commit.committer.clone(),
        subject: commit.subject.clone(),
        reaches_outside_root: changes.named.len() < all.named.len()
            || changes.unnamed.len() < all.unnamed.len(),
        changes,
        ..*commit
    }
}

fn path_inside(path: &RepoPath, root: &Root) -> Option<RepoPath> {
    RepoPath::new(root.strip(path.as_str())?).ok()
}

/// What stands inside the root.
pub(super) fn paths_inside(all: &Paths, root: &Root) -> Paths {
    let mut paths = Paths::default();
    for entry in all.under(&root.join("")) {
        if let Some(path) = path_inside(entry.path, root) {
            paths.set(&path, Some(entry.node.clone()), entry.depth);
        }
    }
    paths
}
