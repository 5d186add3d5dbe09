//! Where a synced folder keeps its files and its state.
//!
//! A plain folder has its state in `DIR/.locomote/`. An atomic one is a link to a tree in
//! `.DIR.locomote/trees/`, beside it. Each refresh that changes something builds a new tree of hard
//! links, and flips the link. Where no symbolic link can be made, the folder is the tree itself,
//! and [`Swap`] puts the next one in its place.

use super::own_files::{entries_of, remove_all, remove_all_unless_held, unused_path};
use super::swap::{Swap, TREES};
use crate::durable;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::links;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

const FILE_DB: &str = "filedb.sqlite";
/// A copy of an atomic folder's link, from which that can be put back.
const CURRENT_LINK: &str = "current";
/// A link to an old tree that must stay, because a program may still be serving it.
const PINNED_LINK: &str = "pinned";
/// A link that is about to take the place of another.
const NEXT_LINK: &str = "next";
/// An empty file that says that files were removed without the file db's knowledge.
const DIRTY_MARK: &str = "dirty";

/// The paths of one synced folder.
pub(super) struct Layout {
    folder: PathBuf,
    state: PathBuf,
    is_atomic: bool,
}

impl Layout {
    /// A folder that was synced as an atomic one stays so, whatever `wants_atomic` says.
    pub fn find(given: &Path, wants_atomic: bool) -> Result<Self> {
        let absolute = std::path::absolute(given).cannot("use the folder", given)?;
        // This drops a final slash, which would make every call look through the link.
        let folder: PathBuf = absolute.components().collect();
        if folder.metadata().is_ok_and(|found| !found.is_dir()) {
            let message = format!("{given:?} is a file, not a folder");
            return Err(Error::new(ErrorKind::State, message)
                .with_hint("name a folder, which need not exist yet"));
        }
        if let Some(state) = atomic_state_of(&folder)
            && (wants_atomic || state.join(FILE_DB).exists())
        {
            return Ok(Self {
                folder,
                state,
                is_atomic: true,
            });
        }
        if wants_atomic {
            let message =
                format!("{given:?} is in use, and --atomic has to put a link in its place");
            return Err(Error::new(ErrorKind::State, message)
                .with_hint("name a path that does not exist yet"));
        }
        Ok(Self {
            state: folder.join(".locomote"),
            folder,
            is_atomic: false,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn state(&self) -> &Path {
        &self.state
    }

    pub fn is_atomic(&self) -> bool {
        self.is_atomic
    }

    pub fn file_db(&self) -> PathBuf {
        self.state.join(FILE_DB)
    }

    /// Where downloads wait until all of them are there.
    pub fn staging(&self) -> PathBuf {
        self.state.join("staging")
    }

    /// Where the user's files go when they are in the way.
    pub fn kept(&self) -> PathBuf {
        self.state.join("kept")
    }

    /// Whether the files are there at all. An atomic folder's link, or its tree, can be deleted
    /// without its state.
    pub fn is_present(&self) -> bool {
        let is_ours = !self.is_atomic || self.folder.is_symlink() || self.swap().is_in_use();
        self.folder.is_dir() && is_ours
    }

    fn swap(&self) -> Swap<'_> {
        Swap::new(&self.folder, &self.state)
    }

    /// Whether the file system takes names that differ only in letter case for the same.
    pub fn ignores_case(&self) -> bool {
        self.state.join(FILE_DB.to_uppercase()).exists()
    }

    /// Notes that the folder is about to differ from its file db. An empty file can be made on a
    /// disk that is too full for the file db to change.
    pub fn mark_dirty(&self) -> Result<()> {
        let mark = self.state.join(DIRTY_MARK);
        fs::File::create(&mark).cannot("create", &mark)?;
        durable::flush_one(&self.state)
    }

    pub fn is_dirty(&self) -> bool {
        self.state.join(DIRTY_MARK).exists()
    }

    pub fn mark_clean(&self) -> Result<()> {
        remove_all(&self.state.join(DIRTY_MARK))
    }

    /// The tree to change: the folder itself, or a copy of it that nobody sees yet.
    pub fn begin_tree(&self, name: &str) -> Result<PathBuf> {
        if !self.is_atomic {
            return Ok(self.folder.clone());
        }
        let trees = self.state.join(TREES);
        fs::create_dir_all(&trees).cannot("create", &trees)?;
        let tree = unused_path(&trees, name);
        let built = if self.is_present() {
            link_all(&self.folder, &tree)
        } else {
            fs::create_dir(&tree)
        };
        built.cannot("build the next tree in", &tree)?;
        Ok(tree)
    }

    /// Points an atomic folder at a tree from [`Self::begin_tree`].
    pub fn flip(&self, tree: &Path) -> Result<()> {
        if !self.is_atomic {
            return Ok(());
        }
        let parent = self.state.parent().unwrap_or(&self.state);
        // The link is relative, so that it works where the parent folder is mounted elsewhere.
        let target = tree.strip_prefix(parent).unwrap_or(tree);
        durable::flush_all(tree)?;
        if self.swap().is_in_use() || !self.can_make_links()? {
            remove_all(&self.state.join(CURRENT_LINK))?;
            self.swap().put_in_place(tree)?;
        } else {
            self.point_folder_at(target)?;
            self.point(&self.state.join(CURRENT_LINK), target)?;
        }
        durable::flush_one(parent)
    }

    fn can_make_links(&self) -> Result<bool> {
        let next = self.state.join(NEXT_LINK);
        remove_all(&next)?;
        match links::create(Path::new(TREES), &next) {
            Ok(()) => Ok(true),
            Err(cause) if links::is_refusal(&cause) => Ok(false),
            Err(cause) => Err(Error::io("make the link", &self.folder, cause)),
        }
    }

    /// Puts back a link that was moved or deleted, since its tree may hold files of the user's.
    pub fn restore_link(&self) -> Result<()> {
        if !self.is_atomic || self.folder.is_symlink() {
            return Ok(());
        }
        if self.swap().is_in_use() {
            return self.swap().recover();
        }
        if let Some(target) = target_of(&self.state.join(CURRENT_LINK))
            && self.folder.with_file_name(&target).is_dir()
        {
            self.point_folder_at(&target)?;
        }
        Ok(())
    }

    /// Keeps [`Self::drop_old_trees`] from ever removing the tree that is current now.
    pub fn pin_current_tree(&self) -> Result<()> {
        if self.is_atomic
            && let Some(target) = target_of(&self.folder)
        {
            self.point(&self.state.join(PINNED_LINK), &target)?;
        }
        Ok(())
    }

    pub fn unpin_tree(&self) -> Result<()> {
        remove_all(&self.state.join(PINNED_LINK))
    }

    /// Removes every tree but the current one and a pinned one.
    pub fn drop_old_trees(&self) -> Result<()> {
        for tree in self.old_trees()? {
            remove_all(&tree)?;
        }
        Ok(())
    }

    /// The same, where it only frees space. A reader who is still in an old tree is no error.
    pub fn tidy_old_trees(&self) -> Result<()> {
        for tree in self.old_trees()? {
            remove_all_unless_held(&tree)?;
        }
        Ok(())
    }

    /// It also completes a flip, so that no link leads to one of them.
    fn old_trees(&self) -> Result<Vec<PathBuf>> {
        let mut old_trees = Vec::new();
        if !self.is_atomic {
            return Ok(old_trees);
        }
        let current = target_of(&self.folder);
        let current_link = self.state.join(CURRENT_LINK);
        if let Some(target) = &current
            && self.is_present()
            && target_of(&current_link) != current
        {
            // A flip was cut short between its two links.
            self.point(&current_link, target)?;
        }
        let pinned = target_of(&self.state.join(PINNED_LINK));
        let in_use: Vec<PathBuf> = current.into_iter().chain(pinned).collect();
        for tree in entries_of(&self.state.join(TREES))? {
            if !in_use.iter().any(|used| used.ends_with(tree.file_name())) {
                old_trees.push(tree.path());
            }
        }
        Ok(old_trees)
    }

    /// An empty folder that stands in the link's place gives way.
    fn point_folder_at(&self, target: &Path) -> Result<()> {
        if !self.folder.is_symlink() && self.folder.exists() {
            fs::remove_dir(&self.folder).cannot("put a link in place of", &self.folder)?;
        }
        self.point(&self.folder, target)
    }

    /// Makes or replaces a link in one step.
    fn point(&self, link: &Path, target: &Path) -> Result<()> {
        let next = self.state.join(NEXT_LINK);
        remove_all(&next)?;
        links::create(target, &next).cannot("make the link", link)?;
        links::replace(&next, link).cannot("make the link", link)
    }
}

/// `None` if no link stands at that path.
fn target_of(link: &Path) -> Option<PathBuf> {
    fs::read_link(link).ok()
}

/// Where `folder` has its state if it is an atomic one. `None` if it cannot be: only a path that is
/// vacant, or is our own link or tree already, can take the next tree.
fn atomic_state_of(folder: &Path) -> Option<PathBuf> {
    let state_name = format!(".{}.locomote", folder.file_name()?.display());
    let state = folder.with_file_name(&state_name);
    let can_be_ours = match target_of(folder) {
        Some(target) => target.starts_with(&state_name),
        None if Swap::new(folder, &state).is_in_use() => true,
        None => !fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()),
    };
    can_be_ours.then_some(state)
}

/// Copies the folder `from` to `to`, with hard links in place of copies of the files.
fn link_all(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    fs::set_permissions(to, from.metadata()?.permissions())?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let original = entry.path();
        let copy = to.join(entry.file_name());
        let kind = entry.file_type()?;
        if kind.is_dir() {
            link_all(&original, &copy)?;
        } else if kind.is_symlink() {
            links::copy(&original, &copy)?;
        } else if fs::hard_link(&original, &copy).is_err() {
            // Some file systems have no hard links, and Linux refuses them to other users' files.
            fs::copy(&original, &copy)?;
        }
    }
    Ok(())
}
