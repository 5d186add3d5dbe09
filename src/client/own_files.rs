//! File operations inside the client's state folder, where nothing belongs to the user.

use crate::error::{IoContext, Result};
use crate::platform::held_files::patiently;
use crate::platform::links;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// A path in `folder` at which nothing stands: `name`, or that with a number.
pub(super) fn unused_path(folder: &Path, name: &str) -> PathBuf {
    let mut path = folder.join(name);
    let mut number = 1u64;
    while path.symlink_metadata().is_ok() {
        number += 1;
        path = folder.join(format!("{name}.{number}"));
    }
    path
}

/// Removes whatever stands at `path`, if anything does.
pub(super) fn remove_all(path: &Path) -> Result<()> {
    let removed = match path.symlink_metadata() {
        Ok(found) if found.is_dir() => patiently(|| fs::remove_dir_all(path)),
        Ok(found) if found.is_symlink() => links::remove(path),
        Ok(_) => patiently(|| fs::remove_file(path)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(cause) => Err(cause),
    };
    removed.cannot("remove", path)
}

/// What is in `folder`; nothing, if there is no such folder.
pub(super) fn entries_of(folder: &Path) -> Result<Vec<fs::DirEntry>> {
    let entries = match fs::read_dir(folder) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        other => other.cannot("list", folder)?,
    };
    let entries: io::Result<Vec<_>> = entries.collect();
    entries.cannot("list", folder)
}
