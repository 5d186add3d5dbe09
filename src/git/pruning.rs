//! Keeps a repository that we write commits to from growing for ever.
//!
//! A commit's id depends on all that came before it, so the old end of a line cannot be cut off.
//! Instead, a line that has reached its length ends, and the branch starts a new one. To everyone
//! else that looks like a force push. The line that ended is kept until the next one ends, so that
//! clients which are on it still get patches.

use super::command::{git_in, run};
use super::objects::Objects;
use crate::durable;
use crate::error::{IoContext, Result};
use crate::limits::{Limit, Limits};
use crate::platform::{folders, locks};
use crate::protocol::CommitId;
use std::collections::HashMap;
use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

/// Has the last commit of each branch's previous line.
pub(super) const ENDED_LINES: &str = "refs/ended";
/// It grows by a byte for each commit since the last pruning, so that the count outlasts restarts.
const TALLY_FILE: &str = "unpruned";

/// Decides when a line ends, and when it is worth looking for objects to delete.
pub(super) struct Lines {
    git_dir: PathBuf,
    max_length: u64,
    /// Of the commits that were written or looked at since the last pruning.
    lengths: HashMap<CommitId, u64>,
    has_line_ended: bool,
}

impl Lines {
    pub fn new(git_dir: &Path, limits: &Limits) -> Self {
        Self {
            git_dir: git_dir.into(),
            max_length: limits.get(Limit::History),
            lengths: HashMap::new(),
            has_line_ended: false,
        }
    }

    /// Whether a commit after `tip` must start a new line.
    pub fn is_full(&mut self, objects: &mut Objects, tip: CommitId) -> bool {
        let parent_of = |commit: &CommitId| objects.commit(*commit).ok()?.first_parent;
        let line = std::iter::successors(Some(tip), parent_of).take(self.max_length as usize);
        let length = self.lengths.entry(tip);
        *length.or_insert_with(|| line.count() as u64) >= self.max_length
    }

    /// Keeps the line up to `tip`, in place of the one that the branch ended before.
    pub fn end(&mut self, name: &str, tip: CommitId) -> Result<()> {
        let folder = self.git_dir.join(ENDED_LINES);
        std::fs::create_dir_all(&folder).cannot("create", &folder)?;
        let reference = format!("{}\n", tip.in_full());
        durable::write(&folder.join(name), reference.as_bytes())?;
        self.has_line_ended = true;
        Ok(())
    }

    pub fn note_commit(&mut self, commit: CommitId, parent: Option<CommitId>) -> Result<()> {
        let path = self.git_dir.join(TALLY_FILE);
        let tally = File::options().create(true).append(true).open(&path);
        let mut tally = tally.cannot("write", &path)?;
        tally.write_all(b"|").cannot("write", &path)?;

        let length_before = match parent {
            Some(parent) => self.lengths.get(&parent).copied(),
            None => Some(0),
        };
        if let Some(length) = length_before {
            self.lengths.insert(commit, length + 1);
        }
        Ok(())
    }

    /// Whether to prune now. Deleted previews and force pushes leave commits behind without ending
    /// a line, so the number of commits counts too.
    pub fn is_time_to_prune(&self) -> bool {
        let tally = self.git_dir.join(TALLY_FILE).metadata();
        let commits_since_pruning = tally.map_or(0, |tally| tally.len());
        self.has_line_ended || commits_since_pruning >= self.max_length
    }

    /// Call this after a pruning, so that one which a kill cuts short is made again. One that
    /// failed counts too, or it would be tried at every commit.
    pub fn note_pruning(&mut self) -> Result<()> {
        self.has_line_ended = false;
        self.lengths.clear();
        let path = self.git_dir.join(TALLY_FILE);
        folders::remove_file(&path).cannot("remove", &path)
    }
}

/// Whoever writes objects, or deletes them, holds this. Two servers may share a data folder.
pub(super) fn lock(git_dir: &Path) -> Result<File> {
    locks::folder(git_dir).cannot("lock", git_dir)
}

/// Deletes the loose objects that no reference leads to.
pub(super) fn delete_unused_loose_objects(git_dir: &Path) -> Result<()> {
    let mut prune = git_in(git_dir);
    run(prune.arg("prune"), &format!("free space in {git_dir:?}"))?;
    Ok(())
}

/// Writes all that `roots` lead to into one pack, and returns its name. A blob that is borrowed
/// from the source is missing here, which `git repack` would not accept.
pub(super) fn pack_used_objects(git_dir: &Path, roots: &[[u8; 20]]) -> Result<String> {
    let mut list = tempfile::tempfile_in(git_dir).cannot("write in", git_dir)?;
    for root in roots {
        writeln!(list, "{}", faster_hex::hex_string(root)).cannot("write in", git_dir)?;
    }
    list.rewind().cannot("write in", git_dir)?;

    let mut pack = git_in(git_dir);
    pack.args(["pack-objects", "-q", "--revs", "--missing=allow-any"]);
    pack.args(["--delta-base-offset", "--threads=1"]);
    pack.arg(git_dir.join("objects/pack/pack")).stdin(list);
    let hash = run(&mut pack, &format!("free space in {git_dir:?}"))?;
    Ok(format!("pack-{}", hash.trim()))
}

/// Deletes every object that is not in the pack with this name.
pub(super) fn delete_all_but_pack(git_dir: &Path, kept_pack: &str) -> Result<()> {
    let objects = git_dir.join("objects");
    let mut files = Vec::new();
    for folder in folders::entries(&objects).cannot("list", &objects)? {
        let folder = folder.path();
        if folder.is_dir() && !folder.ends_with("info") {
            files.extend(folders::entries(&folder).cannot("list", &folder)?);
        }
    }
    // A pack's `.idx` then goes before its `.pack`, so readers find both or neither.
    files.sort_by_key(|file| file.file_name());
    for file in files {
        let path = file.path();
        if path.file_stem() != Some(kept_pack.as_ref()) {
            folders::remove_file(&path).cannot("remove", &path)?;
        }
    }
    Ok(())
}
