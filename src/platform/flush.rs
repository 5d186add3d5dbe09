//! Bringing written data to the disk.

use std::fs::File;
use std::io;
use std::path::Path;

/// Whether [`file_system`] touches only the one file system, and waits until it is done.
pub(crate) const CAN_FLUSH_ONE_FILE_SYSTEM: bool = cfg!(target_os = "linux");

/// Flushes one file or folder.
#[cfg(unix)]
pub(crate) fn file_or_folder(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

/// Flushes one file, which Windows does only for a writer. Changes of folders are in the file
/// system's own journal.
#[cfg(windows)]
pub(crate) fn file_or_folder(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    super::held_files::patiently(|| File::options().write(true).open(path))?.sync_all()
}

/// Flushes all of the file system that holds `folder`.
#[cfg(target_os = "linux")]
pub(crate) fn file_system(folder: &Path) -> io::Result<()> {
    let folder = File::open(folder)?;
    Ok(rustix::fs::syncfs(&folder)?)
}

/// Flushes all file systems, since this system cannot name one.
#[cfg(all(unix, not(target_os = "linux")))]
pub(crate) fn file_system(_folder: &Path) -> io::Result<()> {
    rustix::fs::sync();
    Ok(())
}

/// Only an administrator may flush a Windows volume. There, we flush each file by itself, git
/// flushes its packs, and the names are in the file system's own journal.
#[cfg(windows)]
pub(crate) fn file_system(_folder: &Path) -> io::Result<()> {
    Ok(())
}
