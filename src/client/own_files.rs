//! File operations inside the client's state folder, where nothing belongs to the user.

use crate::error::{IoContext, Result};
use crate::platform::held_files::{self, patiently};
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
    try_to_remove_all(path).cannot("remove", path)
}

/// The same, but what another program holds open stays for a later try.
pub(super) fn remove_all_unless_held(path: &Path) -> Result<()> {
    match try_to_remove_all(path) {
        Err(cause) if held_files::may_be_cause(&cause) => {
            tracing::debug!("{path:?} cannot be removed yet: {cause}");
            Ok(())
        }
        outcome => outcome.cannot("remove", path),
    }
}

fn try_to_remove_all(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => patiently(|| fs::remove_dir_all(path)),
        Ok(found) if found.is_symlink() => links::remove(path),
        Ok(_) => patiently(|| fs::remove_file(path)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(cause) => Err(cause),
    }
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
