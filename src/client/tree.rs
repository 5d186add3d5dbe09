//! Looking at the files in a folder, without ever passing through a symbolic link. An origin could
//! otherwise write wherever one of the user's links leads.

use super::plan::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::names;
use crate::protocol::{BlobId, RepoPath};
use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// What stands at a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Found {
    Nothing,
    File {
        size: u64,
    },
    Folder,
    Link,
    /// A socket, a device or the like.
    Other,
    /// One of the folders on the way is a link.
    BehindLink,
}

/// A folder on the way to a file, at which something other than a real folder stands.
pub(super) struct Obstacle<'a> {
    pub folder: &'a str,
    pub found: Found,
}

/// A folder on disk. It remembers the subfolders that it has looked at, so it serves for one pass.
pub(super) struct Tree {
    root: PathBuf,
    folders: HashMap<String, Found>,
}

impl Tree {
    pub fn new(root: &Path) -> Self {
        Self {
            root: root.into(),
            folders: HashMap::new(),
        }
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    /// What stands at `path`.
    pub fn find(&mut self, path: &RepoPath) -> Result<Found> {
        // Whatever such a name opens is not that file.
        if names::fault(path.as_str()).is_some() {
            return Ok(Found::Nothing);
        }
        match self.first_obstacle(path)? {
            Some(obstacle) if obstacle.found == Found::Link => Ok(Found::BehindLink),
            Some(_) => Ok(Found::Nothing),
            None => self.look_at(path.as_str()),
        }
    }

    /// What stands at a path whose folders are known to be real ones.
    pub fn look_at(&self, path: &str) -> Result<Found> {
        use io::ErrorKind::{InvalidFilename, NotFound};
        let path = self.path(path);
        match path.symlink_metadata() {
            Ok(found) if found.is_file() => Ok(Found::File { size: found.len() }),
            Ok(found) if found.is_dir() => Ok(Found::Folder),
            Ok(found) if found.is_symlink() => Ok(Found::Link),
            Ok(_) => Ok(Found::Other),
            Err(cause) if matches!(cause.kind(), NotFound | InvalidFilename) => Ok(Found::Nothing),
            Err(cause) => Err(Error::io("look at", &path, cause)),
        }
    }

    /// The outermost of a path's folders that is not a real folder.
    pub fn first_obstacle<'a>(&mut self, path: &'a RepoPath) -> Result<Option<Obstacle<'a>>> {
        for folder in path.folders() {
            let found = match self.folders.get(folder) {
                Some(&known) => known,
                None => {
                    let found = self.look_at(folder)?;
                    self.note(folder, found);
                    found
                }
            };
            if found != Found::Folder {
                return Ok(Some(Obstacle { folder, found }));
            }
        }
        Ok(None)
    }

    /// Records that something else now stands at a folder's path.
    pub fn note(&mut self, folder: &str, found: Found) {
        self.folders.insert(folder.into(), found);
    }

    /// Whether the file at `path` has exactly this content. It reads the whole file.
    pub fn holds(&mut self, path: &RepoPath, content: Content) -> Result<bool> {
        let found = self.find(path)?;
        Ok(self.has_content(path, found, content))
    }

    /// Like [`Self::holds`], where it is known what stands at `path`. A file that cannot be read
    /// counts as different, so it is never deleted or built upon.
    pub fn has_content(&self, path: &RepoPath, found: Found, content: Content) -> bool {
        if found != (Found::File { size: content.size }) {
            return false;
        }
        hash_file(&self.path(path.as_str())).is_ok_and(|hash| hash == content.hash)
    }
}

pub(super) fn hash_file(path: &Path) -> io::Result<BlobId> {
    let file = fs::File::open(path)?;
    BlobId::of_stream(file.metadata()?.len(), file)
}

pub(super) fn behind_link_error(path: &RepoPath) -> Error {
    let message = format!("{path:?} is refused: its path passes through a symbolic link");
    Error::new(ErrorKind::State, message)
        .with_hint("remove that link from the folder, and sync again")
}
