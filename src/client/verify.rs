//! Comparing a folder with what its file db says that it holds.

use super::filedb::{FileDb, JournalEntry};
use super::layout::Layout;
use super::plan::{Content, HeldFiles};
use super::report::Verification;
use super::tree::{Found, Tree};
use crate::error::Result;
use crate::parallel;
use crate::protocol::{RepoPath, fold_case};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// Neighbouring files share folders, which each thread then looks at only once.
const FILES_IN_A_BATCH: usize = 256;

/// How closely a file is compared with its record.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compare {
    Size,
    Hash,
}

/// A held file that is not on disk as recorded.
pub(super) struct Damage {
    pub path: RepoPath,
    pub is_missing: bool,
}

/// Hashes every held file. It takes no lock, so a refresh may be under way.
pub(super) fn verify(layout: &Layout) -> Result<Verification> {
    let db = FileDb::read_only(&layout.file_db())?;
    let mut verification = Verification::default();
    let held = db.transaction(|| {
        verification.commit = db.latest_commit()?.map(|commit| commit.as_str().into());
        verification.unfinished = db.position()?.is_none() || layout.is_dirty();
        let mut held = db.all_held()?;
        // These may be in their old state or in their new one.
        for entry in db.journal()? {
            held.remove(&entry.path);
        }
        Ok(held)
    })?;
    verification.checked = held.len() as u64;
    for damage in find_damage(layout.folder(), &held, Compare::Hash)? {
        let path = damage.path.as_str().to_owned();
        if damage.is_missing {
            verification.missing.push(path);
        } else {
            verification.modified.push(path);
        }
    }
    Ok(verification)
}

/// Those of the `held` files that are not under `root` as recorded.
pub(super) fn find_damage(root: &Path, held: &HeldFiles, compare: Compare) -> Result<Vec<Damage>> {
    let held: Vec<_> = held.iter().collect();
    let verdicts = parallel::map_with_state(
        &held,
        parallel::cores(),
        FILES_IN_A_BATCH,
        || Tree::new(root),
        |tree, &(path, &content)| damage_of(tree, path, content, compare),
    )?;
    Ok(verdicts.into_iter().flatten().collect())
}

fn damage_of(
    tree: &mut Tree,
    path: &RepoPath,
    content: Content,
    compare: Compare,
) -> Result<Option<Damage>> {
    let found = tree.find(path)?;
    let is_intact = match compare {
        Compare::Size => found == Found::File { size: content.size },
        Compare::Hash => tree.has_content(path, found, content),
    };
    if is_intact {
        return Ok(None);
    }
    Ok(Some(Damage {
        path: path.clone(),
        is_missing: found == Found::Nothing,
    }))
}

/// Settles what a refresh that was cut short left open: each path in the journal is looked at, and
/// recorded as it is.
pub(super) fn recover(layout: &Layout, db: &FileDb) -> Result<()> {
    let journal = db.journal()?;
    if journal.is_empty() {
        return Ok(());
    }
    let mut tree = Tree::new(layout.folder());
    let mut undone = BTreeSet::new();
    for entry in &journal {
        let path = &entry.path;
        let is_done = match entry.content {
            Some(content) => tree.holds(path, content)?,
            None => tree.find(path)? == Found::Nothing && !left_empty_folder(&tree, path),
        };
        if !is_done {
            undone.insert(path.clone());
        }
    }
    if layout.ignores_case() {
        settle_changes_of_case(&journal, db, &mut undone)?;
    }
    db.close_journal(&Vec::from_iter(undone))
}

/// Where a file was renamed to another letter case, both paths lead to it. Only one of them may be
/// recorded, or the next refresh would delete the file as the other.
fn settle_changes_of_case(
    journal: &[JournalEntry],
    db: &FileDb,
    undone: &mut BTreeSet<RepoPath>,
) -> Result<()> {
    let mut placed = HashMap::new();
    for entry in journal {
        if entry.content.is_some() && !undone.contains(&entry.path) {
            placed.insert(fold_case(entry.path.as_str()), entry);
        }
    }
    for removal in journal.iter().filter(|entry| entry.content.is_none()) {
        let Some(placement) = placed.get(&fold_case(removal.path.as_str())) else {
            continue;
        };
        if db.held_at(&removal.path)? == placement.content {
            // The bytes do not tell which name the file has, so it is renamed once more.
            undone.insert(placement.path.clone());
        } else {
            undone.remove(&removal.path);
        }
    }
    Ok(())
}

/// Whether a removal was cut short between a file and the folders that it left empty.
fn left_empty_folder(tree: &Tree, path: &RepoPath) -> bool {
    for folder in path.folders().rev() {
        if let Ok(mut entries) = std::fs::read_dir(tree.path(folder)) {
            return entries.next().is_none();
        }
    }
    false
}
