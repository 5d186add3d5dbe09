//! The change log: each commit that was indexed, with what it changed against its first parent. It
//! outlives force pushes and `git gc`.

use crate::config::{CONFIG_FILE, Root};
use crate::error::{Error, ErrorKind, Result};
use crate::git::{Changes, CommitObject, Repository, TreeId};
use crate::limits::Limits;
use crate::parallel;
use crate::protocol::{CommitId, CommitPrefix, RepoPath};
use std::collections::HashSet;
use std::sync::Arc;

/// How many commits a thread compares in a row. Neighbours share most of their trees.
const COMMITS_PER_BATCH: usize = 256;

/// A commit's place on its first-parent line; the first commit has 0.
pub(crate) type Depth = u32;

/// A commit as the log holds it. A merge is a commit with one parent and many changes.
#[derive(Debug, PartialEq)]
pub(crate) struct Commit {
    pub id: CommitId,
    pub parent: Option<CommitId>,
    pub depth: Depth,
    /// Seconds since 1970.
    pub time: i64,
    pub committer: Box<str>,
    pub subject: Box<str>,
    pub changes: Changes,
    /// It also changed files outside the site's root, which `changes` leave out.
    pub reaches_outside_root: bool,
}

impl Commit {
    /// As RFC 3339, in UTC. A time that no calendar has is given as the start of 1970.
    pub fn date(&self) -> String {
        let time = jiff::Timestamp::from_second(self.time);
        time.unwrap_or(jiff::Timestamp::UNIX_EPOCH).to_string()
    }
}

/// The commits of all branches. With each commit it holds that commit's parent. Cheap to clone.
#[derive(Clone, Default)]
pub(super) struct Log {
    by_id: imbl::OrdMap<CommitId, Arc<Commit>>,
    by_time: imbl::OrdSet<(i64, CommitId)>,
    /// The root that the operator has chosen. The rules may lie there, in place of the top.
    pub given_root: Option<Root>,
}

impl Log {
    /// Whether a file at this path holds a commit's rules.
    pub fn is_config_path(&self, path: &RepoPath) -> bool {
        let root = self.given_root.as_ref();
        let from_root = root.and_then(|root| root.strip(path.as_str()));
        from_root
            .unwrap_or(path.as_str())
            .eq_ignore_ascii_case(CONFIG_FILE)
    }

    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    /// The caller must remove the commit's children too.
    pub fn remove(&mut self, id: CommitId) {
        if let Some(commit) = self.by_id.remove(&id) {
            self.by_time.remove(&(commit.time, id));
        }
    }

    /// In no useful order.
    pub fn all(&self) -> impl Iterator<Item = &Arc<Commit>> {
        self.by_id.values()
    }

    pub fn get(&self, id: CommitId) -> Option<&Arc<Commit>> {
        self.by_id.get(&id)
    }

    /// The commits that are dated at this second.
    pub fn dated(&self, time: i64) -> impl Iterator<Item = &Arc<Commit>> {
        let first = (time, CommitId([u8::MIN; 20]));
        let last = (time, CommitId([u8::MAX; 20]));
        self.by_time
            .range(first..=last)
            .filter_map(|(_, id)| self.get(*id))
    }

    /// The commits whose id begins with `prefix`.
    pub fn matching(&self, prefix: &CommitPrefix) -> impl Iterator<Item = &Arc<Commit>> {
        let entries = prefix
            .ids()
            .into_iter()
            .flat_map(|ids| self.by_id.range(ids));
        entries.map(|(_, commit)| commit)
    }

    /// A commit and its first parents, newest first.
    pub fn line(&self, id: CommitId) -> impl Iterator<Item = &Arc<Commit>> {
        std::iter::successors(self.get(id), |commit| self.get(commit.parent?))
    }

    /// Takes a stored commit back. Returns false if it does not fit onto those before it.
    pub fn restore(&mut self, commit: Commit) -> bool {
        let fits = self.depth_after(commit.parent) == Some(commit.depth);
        if !fits || self.by_id.contains_key(&commit.id) {
            return false;
        }
        self.insert(commit);
        true
    }

    /// Adds the commits up to `tip` that are new.
    pub fn extend(
        &mut self,
        repository: &Repository,
        tip: CommitId,
        limits: &Limits,
    ) -> Result<()> {
        let mut new_commits = self.new_commits(repository, tip)?;
        let mut changes = diffs_within_limits(repository, &new_commits, limits)?;
        if changes.len() < new_commits.len() {
            cut_history(repository, &mut new_commits, &mut changes, limits)
                .map_err(|error| error.at(format!("commit {tip}")))?;
        }
        for (new_commit, changes) in new_commits.into_iter().zip(changes).rev() {
            let object = new_commit.object;
            self.insert(Commit {
                id: object.id,
                parent: object.first_parent,
                depth: self.depth_after(object.first_parent).unwrap_or(0),
                time: object.time,
                committer: object.committer.into(),
                subject: object.subject.into(),
                changes,
                reaches_outside_root: false,
            });
        }
        Ok(())
    }

    pub fn insert(&mut self, commit: Commit) {
        self.by_time.insert((commit.time, commit.id));
        self.by_id.insert(commit.id, Arc::new(commit));
    }

    /// The depth of a commit with this parent; `None` if the log lacks the parent.
    fn depth_after(&self, parent: Option<CommitId>) -> Option<Depth> {
        match parent {
            Some(parent) => Some(self.get(parent)?.depth + 1),
            None => Some(0),
        }
    }

    /// The commits from `tip` back to one that the log holds, newest first.
    fn new_commits(&self, repository: &Repository, tip: CommitId) -> Result<Vec<NewCommit>> {
        let mut new_commits = Vec::new();
        if self.by_id.contains_key(&tip) {
            return Ok(new_commits);
        }
        let mut objects = repository.objects().for_many();
        let shallow = repository.shallow_commits();
        let mut visited = HashSet::new();
        let mut object = objects.commit(tip)?;
        loop {
            if !visited.insert(object.id) {
                let message = format!("commit {} is its own ancestor", object.id);
                return Err(Error::new(ErrorKind::Repository, message)
                    .with_hint("the repository is damaged; run `git fsck` in it"));
            }
            if shallow.contains(&object.id) {
                object.first_parent = None;
            }
            let parent = match object.first_parent {
                Some(id) => Some(objects.commit(id)?),
                None => None,
            };
            let parent_tree = parent.as_ref().map(|parent| parent.tree);
            new_commits.push(NewCommit {
                object,
                parent_tree,
            });
            match parent {
                Some(parent) if !self.by_id.contains_key(&parent.id) => object = parent,
                _ => return Ok(new_commits),
            }
        }
    }
}

/// A commit that the log does not hold yet.
struct NewCommit {
    object: CommitObject,
    parent_tree: Option<TreeId>,
}

/// What each commit changed, up to the first one whose changes are past a limit. The commits are
/// newest first, as packs store them: an older tree is a delta on a newer one.
fn diffs_within_limits(
    repository: &Repository,
    commits: &[NewCommit],
    limits: &Limits,
) -> Result<Vec<Changes>> {
    let diffs = parallel::map_with_state(
        commits,
        parallel::cores(),
        COMMITS_PER_BATCH,
        || repository.objects().for_many(),
        |objects, commit| match objects.diff(commit.parent_tree, commit.object.tree, limits) {
            Ok(changes) => Ok(Some(changes)),
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            Err(error) => Err(error),
        },
    )?;
    Ok(diffs.into_iter().map_while(|diff| diff).collect())
}

/// A commit that is past a limit must not block its successors. So history starts anew, as in a
/// shallow clone, at the oldest commit from there on whose whole tree is within the limits.
///
/// `changes` has an entry for each commit that is newer than the one past the limit. Afterwards,
/// the two lists have the same length.
fn cut_history(
    repository: &Repository,
    commits: &mut Vec<NewCommit>,
    changes: &mut Vec<Changes>,
    limits: &Limits,
) -> Result<()> {
    let mut objects = repository.objects();
    let mut root = changes.len();
    let whole_tree = loop {
        match objects.diff(None, commits[root].object.tree, limits) {
            Err(error) if error.kind() == ErrorKind::Limit && root > 0 => root -= 1,
            outcome => break outcome?,
        }
    };
    commits.truncate(root + 1);
    commits[root].object.first_parent = None;
    changes.truncate(root);
    changes.push(whole_tree);
    Ok(())
}
