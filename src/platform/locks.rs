//! Locks between processes. A lock ends when its file is dropped, or its process dies.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

/// How the name of a folder's lock file ends, on Windows. Nobody else can read that file.
#[cfg(feature = "server")]
pub(crate) const FOLDER_LOCK_ENDING: &str = ".branchline-lock";

/// Waits until nobody holds the file at `path` exclusively, and keeps it so.
pub(crate) fn shared(path: &Path) -> io::Result<File> {
    let file = File::open(path)?;
    file.lock_shared()?;
    Ok(file)
}

/// Takes `file` exclusively if nobody holds it, and returns whether it did. On Windows, nobody else
/// can read it then.
pub(crate) fn try_exclusive(file: &File) -> io::Result<bool> {
    match file.try_lock() {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(cause)) => Err(cause),
    }
}

/// Opens what stands for a folder that is never removed, for shared and exclusive locks alike.
#[cfg(feature = "server")]
pub(crate) fn open_for_folder(path: &Path) -> io::Result<File> {
    if cfg!(unix) {
        return File::open(path);
    }
    let mut options = File::options();
    options.write(true).create(true).truncate(false);
    options.open(path.join("lock"))
}

/// Waits until this process alone holds the folder. It fails with `NotFound` if there is no such
/// folder, or if the process that was waited for has removed it.
#[cfg(all(unix, feature = "server"))]
pub(crate) fn folder(path: &Path) -> io::Result<File> {
    let folder = File::open(path)?;
    folder.lock()?;
    unless_replaced(folder, path)
}

/// Like [`folder`], but `None` at once if another process holds it.
#[cfg(all(unix, feature = "server"))]
pub(crate) fn try_folder(path: &Path) -> io::Result<Option<File>> {
    let folder = File::open(path)?;
    if !try_exclusive(&folder)? {
        return Ok(None);
    }
    unless_replaced(folder, path).map(Some)
}

#[cfg(all(unix, feature = "server"))]
fn unless_replaced(folder: File, path: &Path) -> io::Result<File> {
    if super::identity::is_still_at(&folder, path)? {
        Ok(folder)
    } else {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// Waits until this process alone holds the folder. It fails with `NotFound` if there is no such
/// folder, or if the process that was waited for has removed it.
#[cfg(all(windows, feature = "server"))]
pub(crate) fn folder(path: &Path) -> io::Result<File> {
    const POLL_INTERVAL: std::time::Duration = std::time::Duration::from_millis(20);
    loop {
        if let Some(lock) = try_folder(path)? {
            return Ok(lock);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// Like [`folder`], but `None` at once if another process holds it.
///
/// Windows cannot lock a folder. So the lock is a file beside it, which only one process can have
/// open, and which is gone once that has closed it.
#[cfg(all(windows, feature = "server"))]
pub(crate) fn try_folder(path: &Path) -> io::Result<Option<File>> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;

    let name = path.file_name().unwrap_or_default();
    let lock_path = path.with_file_name(format!(".{}{FOLDER_LOCK_ENDING}", name.display()));
    let mut options = File::options();
    options.read(true).write(true).create(true);
    options.share_mode(0);
    options.custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    // Access is denied for the moment in which the last holder's file is being deleted.
    let lock = super::held_files::patiently(|| match options.open(&lock_path) {
        Err(cause) if cause.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Ok(None),
        opened => opened.map(Some),
    })?;
    if !path.is_dir() {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(lock)
}
