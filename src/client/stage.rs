//! Where files wait, whole and checked, until all of them are there.
//!
//! Each attempt at a refresh stages files under their own paths, in a folder of its own. So a new
//! folder of any size is put in place with one rename. What earlier attempts staged is reused by
//! hash, and what they only began to download is in `partial/`.

use super::incoming::{Incoming, StageFault};
use super::own_files::{entries_of, remove_all, unused_path};
use super::plan::ListedFile;
use super::tree::hash_file;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::{modes, names};
use crate::protocol::{BlobId, RepoPath};
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

const PARTIAL_FOLDER: &str = "partial";

/// The staging folder, as one attempt at a refresh uses it.
pub(super) struct Stage {
    staging: PathBuf,
    /// This attempt's folder.
    root: PathBuf,
    /// The whole files of earlier attempts.
    leftovers: HashMap<BlobId, Vec<PathBuf>>,
    /// Where the downloads are that broke off.
    partial_folder: PathBuf,
}

impl Stage {
    /// Looks at what earlier attempts have left. It writes nothing.
    pub fn open(staging: &Path) -> Result<Self> {
        let mut stage = Self::empty(staging);
        let mut folders = vec![staging.to_owned()];
        while let Some(folder) = folders.pop() {
            for entry in entries_of(&folder)? {
                let path = entry.path();
                let kind = entry.file_type().cannot("look at", &path)?;
                if kind.is_dir() && path != stage.partial_folder {
                    folders.push(path);
                } else if kind.is_file()
                    && let Ok(hash) = hash_file(&path)
                {
                    // A half-written file has a hash that nobody asks for, so it is never used.
                    stage.leftovers.entry(hash).or_default().push(path);
                }
            }
        }
        Ok(stage)
    }

    /// A stage that reuses nothing.
    pub fn empty(staging: &Path) -> Self {
        Self {
            staging: staging.into(),
            root: unused_path(staging, "attempt"),
            leftovers: HashMap::new(),
            partial_folder: staging.join(PARTIAL_FOLDER),
        }
    }

    /// Where the file or folder with this path in the site is staged.
    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn has_leftover(&self, file: &ListedFile) -> bool {
        self.leftovers.contains_key(&file.content.hash)
    }

    /// Stages a file from what an earlier attempt fetched, and returns whether it could.
    pub fn take_leftover(&mut self, file: &ListedFile) -> bool {
        let Some(leftover) = self
            .leftovers
            .get_mut(&file.content.hash)
            .and_then(Vec::pop)
        else {
            return false;
        };
        // It may have been staged as a program, under another path or at another commit.
        if modes::set_executable(&leftover, false).is_err() {
            return false;
        }
        // If this fails, the download runs into the same fault, and reports it.
        let moved = self.create_with(file, |staged| fs::rename(&leftover, staged));
        moved.is_ok()
    }

    /// Removes all that earlier attempts have left, except the partial downloads of `missing` files.
    /// The rest is of files that have changed since, or that the caller may no longer see.
    pub fn drop_leftovers(&self, missing: &[&ListedFile]) -> Result<()> {
        for entry in entries_of(&self.staging)? {
            let path = entry.path();
            if path != self.root && path != self.partial_folder {
                remove_all(&path)?;
            }
        }
        let partial_files = entries_of(&self.partial_folder)?;
        if partial_files.is_empty() {
            return Ok(());
        }
        let wanted: HashSet<OsString> = missing.iter().copied().map(partial_name).collect();
        for entry in partial_files {
            if !wanted.contains(&entry.file_name()) {
                remove_all(&entry.path())?;
            }
        }
        Ok(())
    }

    /// Whether any download has been begun in a way that can be resumed.
    pub fn has_partial_files(&self) -> bool {
        self.partial_folder.exists()
    }

    /// How much of a file an earlier download has brought.
    pub fn partial_size(&self, file: &ListedFile) -> u64 {
        let path = self.partial_folder.join(partial_name(file));
        path.metadata().map_or(0, |found| found.len())
    }

    /// Begins a file that is thrown away unless it becomes whole.
    pub fn begin<'a>(&self, file: &'a ListedFile) -> Result<Incoming<'a>, StageFault> {
        let output = self.create_empty(file)?;
        Ok(Incoming::new(file, output, self.path(file.path.as_str())))
    }

    /// Begins or continues a file whose bytes are kept if its download breaks off.
    pub fn resume<'a>(&self, file: &'a ListedFile) -> Result<Incoming<'a>, StageFault> {
        // A name that the file system refuses shows here, and not after the download.
        self.create_empty(file)?;
        let cannot_write = |cause| StageFault::cannot_write(file, cause);
        fs::create_dir_all(&self.partial_folder).map_err(cannot_write)?;
        let partial = self.partial_folder.join(partial_name(file));
        Incoming::resume(file, partial, self.path(file.path.as_str())).map_err(cannot_write)
    }

    /// Stages a file from bytes on this machine.
    pub fn copy(&self, file: &ListedFile, from: &Path) -> Result<(), StageFault> {
        let source = File::open(from).map_err(StageFault::Source)?;
        self.begin(file)?.fill(source, &|_| {})
    }

    fn create_empty(&self, file: &ListedFile) -> Result<File, StageFault> {
        let created = self.create_with(file, |staged| File::create(staged));
        created.map_err(|cause| creation_fault(file, cause))
    }

    /// Has `create` make the staged file. Its folders are made only if that fails for want of them.
    fn create_with<T>(
        &self,
        file: &ListedFile,
        create: impl Fn(&Path) -> io::Result<T>,
    ) -> io::Result<T> {
        let staged = self.path(file.path.as_str());
        match create(&staged) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                fs::create_dir_all(self.path(file.path.folder()))?;
                create(&staged)
            }
            other => other,
        }
    }
}

/// The name has the content's hash, so that a download never goes on with another version. It has
/// one of the path too, since two files with the same content may be downloaded at once.
fn partial_name(file: &ListedFile) -> OsString {
    let path_hash = BlobId::of(file.path.as_str().as_bytes());
    format!("{}-{path_hash}", file.content.hash).into()
}

/// File systems refuse a name in several ways. That is the fault of one file alone.
fn creation_fault(file: &ListedFile, cause: io::Error) -> StageFault {
    use io::ErrorKind::{InvalidFilename, InvalidInput, NotFound};
    let is_bad_name = matches!(cause.kind(), InvalidFilename | InvalidInput | NotFound)
        || names::is_illegal_sequence(&cause);
    if !is_bad_name {
        return StageFault::cannot_write(file, cause);
    }
    let fault = "this file system cannot hold that name";
    StageFault::Disk(bad_name_error(&file.path, fault))
}

pub(super) fn bad_name_error(path: &RepoPath, fault: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("{path:?} is refused: {fault}"))
        .with_hint("rename it at the origin, or name the files that you want with --filter")
}
