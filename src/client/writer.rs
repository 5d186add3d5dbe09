//! Changing the files of a tree. Nothing that the client did not write is replaced or deleted; it
//! is moved aside first.

use super::own_files::unused_path;
use super::plan::{Content, Placement};
use super::report::{Event, Listener};
use super::stage::Stage;
use super::tree::{Found, Obstacle, Tree, behind_link_error};
use crate::durable;
use crate::error::{Error, IoContext, Result};
use crate::platform::held_files;
use crate::protocol::RepoPath;
use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// How a folder that the tree lacks is brought in from the stage.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NewFolders {
    /// With all that is in it, by one rename. The stage must hold only what is to be placed.
    MoveWhole,
    /// It is created, and its files are moved one by one.
    Create,
}

/// What came of changing one file.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    Made,
    /// Another program has the file open, on a system where that forbids the change.
    HeldOpen,
}

/// One pass of removals and placements over a tree.
pub(super) struct Writer<'a> {
    root: &'a Path,
    tree: Tree,
    /// Where the user's files go when they are in the way.
    kept: PathBuf,
    listener: Listener<'a>,
    /// The folders whose entries changed, and so must be flushed.
    changed_folders: BTreeSet<PathBuf>,
    /// The last folder that was moved in whole, with a final slash.
    moved_folder: Option<String>,
    /// Why each file that another program holds open was left as it is.
    held_open: Vec<Error>,
}

impl<'a> Writer<'a> {
    pub fn new(root: &'a Path, kept: PathBuf, listener: Listener<'a>) -> Self {
        Self {
            root,
            tree: Tree::new(root),
            kept,
            listener,
            changed_folders: BTreeSet::new(),
            moved_folder: None,
            held_open: Vec::new(),
        }
    }

    /// Removes a file that was written with `content`, and the folders that this leaves empty.
    pub fn remove(&mut self, path: &RepoPath, content: Content) -> Result<()> {
        let found = self.tree.find(path)?;
        match found {
            // What stands there now is the user's, and is not in the way.
            Found::BehindLink | Found::Folder | Found::Link | Found::Other => return Ok(()),
            Found::Nothing => {}
            Found::File { .. } if self.tree.has_content(path, found, content) => {
                let file = self.tree.path(path.as_str());
                self.change("remove", &file, || fs::remove_file(&file))?;
            }
            Found::File { .. } => {
                self.move_aside(path.as_str())?;
            }
        }
        self.remove_empty_folders(path);
        Ok(())
    }

    fn remove_empty_folders(&mut self, path: &RepoPath) {
        for folder in path.folders().rev() {
            // An inner folder may be gone already, after a crash. Any other failure means that the
            // folder is not empty, or not ours to remove.
            if let Err(cause) = fs::remove_dir(self.tree.path(folder))
                && cause.kind() != io::ErrorKind::NotFound
            {
                self.note_changed_folder(folder);
                return;
            }
            self.tree.note(folder, Found::Nothing);
        }
        self.note_changed_folder("");
    }

    /// Moves a staged file in. Files must come in the order of their paths.
    pub fn place(
        &mut self,
        placement: Placement,
        stage: &Stage,
        new_folders: NewFolders,
    ) -> Result<()> {
        let path = &placement.file.path;
        if self.make_folders(path, stage, new_folders)? == Change::HeldOpen {
            return Ok(());
        }
        if self.came_with_its_folder(path) {
            // With more than a few folders, the whole file system is flushed anyway.
            if self.changed_folders.len() <= durable::MAX_SINGLE_FLUSHES {
                for folder in path.folders() {
                    self.note_changed_folder(folder);
                }
            }
            return Ok(());
        }
        if self.make_room_for(placement)? == Change::HeldOpen {
            return Ok(());
        }
        let staged = stage.path(path.as_str());
        let target = self.tree.path(path.as_str());
        self.change("put in place", &target, || fs::rename(&staged, &target))?;
        self.note_changed_folder(path.folder());
        Ok(())
    }

    /// Runs `operation` on `path`. A file that is held open must not keep the others from being
    /// synced, so that is only noted. `action` completes "cannot …".
    fn change(
        &mut self,
        action: &str,
        path: &Path,
        operation: impl Fn() -> io::Result<()>,
    ) -> Result<Change> {
        // Once one wait was in vain, a program is at work here, and waiting again would be too.
        let outcome = if self.held_open.is_empty() {
            held_files::patiently(operation)
        } else {
            operation()
        };
        match outcome {
            Ok(()) => Ok(Change::Made),
            Err(cause) if held_files::may_be_cause(&cause) => {
                self.held_open.push(Error::io(action, path, cause));
                Ok(Change::HeldOpen)
            }
            Err(cause) => Err(Error::io(action, path, cause)),
        }
    }

    fn came_with_its_folder(&self, path: &RepoPath) -> bool {
        let moved = self.moved_folder.as_ref();
        moved.is_some_and(|folder| path.as_str().starts_with(folder))
    }

    /// Makes each folder on the way to `path` a real one.
    fn make_folders(
        &mut self,
        path: &RepoPath,
        stage: &Stage,
        new_folders: NewFolders,
    ) -> Result<Change> {
        while !self.came_with_its_folder(path)
            && let Some(Obstacle { folder, found }) = self.tree.first_obstacle(path)?
        {
            match found {
                Found::Link => return Err(behind_link_error(path)),
                Found::Nothing => {}
                _ => {
                    if self.move_aside(folder)? == Change::HeldOpen {
                        return Ok(Change::HeldOpen);
                    }
                }
            }
            let target = self.tree.path(folder);
            match new_folders {
                NewFolders::MoveWhole => {
                    fs::rename(stage.path(folder), &target).cannot("create", &target)?;
                    self.moved_folder = Some(format!("{folder}/"));
                }
                NewFolders::Create => fs::create_dir(&target).cannot("create", &target)?,
            }
            self.tree.note(folder, Found::Folder);
            let parent = folder.rsplit_once('/').map_or("", |(parent, _)| parent);
            self.note_changed_folder(parent);
        }
        Ok(Change::Made)
    }

    /// Moves aside whatever of the user's stands where a file is to go. An empty folder is removed.
    fn make_room_for(&mut self, placement: Placement) -> Result<Change> {
        let path = &placement.file.path;
        let found = self.tree.look_at(path.as_str())?;
        let is_in_the_way = match (found, placement.replaces) {
            (Found::Nothing, _) => false,
            (Found::Folder, _) => {
                // This succeeds only for an empty folder.
                let removal = fs::remove_dir(self.tree.path(path.as_str()));
                removal.is_err()
            }
            (_, Some(written)) => !self.tree.has_content(path, found, written),
            (_, None) => true,
        };
        if is_in_the_way {
            return self.move_aside(path.as_str());
        }
        Ok(Change::Made)
    }

    fn note_changed_folder(&mut self, folder: &str) {
        self.changed_folders.insert(self.tree.path(folder));
    }

    /// Moves what stands at `path` to the same path under `kept/`, or under a numbered folder there
    /// if that is taken.
    fn move_aside(&mut self, path: &str) -> Result<Change> {
        let from = self.tree.path(path);
        let to = if is_free(&self.kept, &RepoPath::new(path)?)? {
            self.kept.join(path)
        } else {
            unused_path(&self.kept, "again").join(path)
        };
        let folder = to.parent().unwrap_or(&self.kept);
        fs::create_dir_all(folder).cannot("move aside", &from)?;
        self.changed_folders.insert(folder.into());
        let change = self.change("move aside", &from, || fs::rename(&from, &to))?;
        if change == Change::Made {
            (self.listener)(Event::Kept { path, to: &to });
        }
        Ok(change)
    }

    /// Brings the changes to the disk, so that the file db can say that they were made. It fails
    /// if any was left out.
    pub fn finish(self) -> Result<()> {
        durable::flush(self.root, self.changed_folders.iter())?;
        let Some((first, others)) = self.held_open.split_first() else {
            return Ok(());
        };
        for error in others {
            (self.listener)(Event::Refused(error));
        }
        Err(first.clone().and_hint("The next sync does what is left."))
    }
}

/// Whether a file can be put at `path` under `root` without replacing anything.
fn is_free(root: &Path, path: &RepoPath) -> Result<bool> {
    let mut tree = Tree::new(root);
    let found = match tree.first_obstacle(path)? {
        Some(obstacle) => obstacle.found,
        None => tree.look_at(path.as_str())?,
    };
    Ok(found == Found::Nothing)
}
