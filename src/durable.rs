//! Writes that survive a crash: a file is whole under its name, or it is not there.

use crate::error::{IoContext, Result};
use std::{fs::File, io::Write, path::Path};

/// Replaces the file at `path` with `bytes`, in one step.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(folder).cannot("write in", folder)?;
    file.write_all(bytes).and_then(|()| file.as_file().sync_all()).cannot("write", path)?;
    file.persist(path).map_err(|failure| failure.error).cannot("replace", path)?;
    flush_one(folder)
}

/// Past this many files, one flush of the whole file system is far cheaper than one for each. Below it, that would
/// wait for other programs' writes.
pub(crate) const FEW: usize = 32;

/// Brings files and folders to the disk. They are all on the file system that holds `within`.
pub(crate) fn flush<P: AsRef<Path>>(within: &Path, paths: impl ExactSizeIterator<Item = P>) -> Result<()> {
    if cfg!(target_os = "linux") && paths.len() > FEW {
        return flush_all(within);
    }
    paths.into_iter().try_for_each(|path| flush_one(path.as_ref()))
}

/// Brings all of the file system that holds `within` to the disk.
pub(crate) fn flush_all(within: &Path) -> Result<()> {
    let folder = File::open(within).cannot("open", within)?;
    #[cfg(not(target_os = "linux"))]
    rustix::fs::sync();
    #[cfg(target_os = "linux")]
    rustix::fs::syncfs(&folder).cannot("flush", within)?;
    Ok(())
}

pub(crate) fn flush_one(path: &Path) -> Result<()> {
    use std::io::ErrorKind::{InvalidInput, NotADirectory, NotFound, Unsupported};
    match File::open(path).and_then(|file| file.sync_all()) {
        // A folder may have been emptied and removed since, and some file systems cannot flush folders.
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory | InvalidInput | Unsupported) => Ok(()),
        other => other.cannot("flush", path),
    }
}
