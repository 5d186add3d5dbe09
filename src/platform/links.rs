//! Symbolic links.

use std::io;
use std::path::Path;

/// Makes `link` a symbolic link to the folder `target`.
#[cfg(unix)]
pub(crate) fn create(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// Makes `link` a symbolic link to the folder `target`.
#[cfg(windows)]
pub(crate) fn create(target: &Path, link: &Path) -> io::Result<()> {
    const ERROR_INVALID_FUNCTION: i32 = 1;
    const ERROR_PRIVILEGE_NOT_HELD: i32 = 1314;
    match std::os::windows::fs::symlink_dir(target, link) {
        Ok(()) if link.is_symlink() => Ok(()),
        // Wine reports success, and makes nothing.
        Ok(()) => Err(io::ErrorKind::Unsupported.into()),
        Err(cause) => match cause.raw_os_error() {
            Some(ERROR_INVALID_FUNCTION | ERROR_PRIVILEGE_NOT_HELD) => {
                Err(io::Error::new(io::ErrorKind::Unsupported, cause))
            }
            _ => Err(cause),
        },
    }
}

/// Whether [`create`] failed because this user, or this file system, cannot have links.
pub(crate) fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{PermissionDenied, Unsupported};
    matches!(error.kind(), PermissionDenied | Unsupported)
}

/// Makes `copy` a link to where the link `original` leads.
pub(crate) fn copy(original: &Path, copy: &Path) -> io::Result<()> {
    let target = std::fs::read_link(original)?;
    #[cfg(windows)]
    if !original.is_dir() {
        return std::os::windows::fs::symlink_file(target, copy);
    }
    create(&target, copy)
}

/// Moves the link `new` to `link`, where another may be. That is one step, except on those file
/// systems of Windows that cannot rename one folder over another.
pub(crate) fn replace(new: &Path, link: &Path) -> io::Result<()> {
    match std::fs::rename(new, link) {
        Err(_) if cfg!(windows) && link.is_symlink() => {
            remove(link)?;
            std::fs::rename(new, link)
        }
        outcome => outcome,
    }
}

/// Removes a link, and not what it leads to. To Windows, a link to a folder is itself a folder.
pub(crate) fn remove(link: &Path) -> io::Result<()> {
    match std::fs::remove_file(link) {
        Err(_) if cfg!(windows) => std::fs::remove_dir(link),
        outcome => outcome,
    }
}
