//! Who may read or run the files and folders that we create. Windows has no modes: there, a file
//! has the rights of its folder, and its name says whether it is a program.

use std::fs::{self, DirBuilder, Metadata};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::Path;

/// Whether a file can be marked as a program.
pub(crate) const HAS_MODES: bool = cfg!(unix);

/// Creates a folder, and any missing parents, that only this user can enter.
pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.recursive(true).create(path)
}

/// Gives a temporary file the permissions of an ordinary one, which everyone may read.
#[cfg(unix)]
pub(crate) fn make_readable_by_all(path: &Path) -> io::Result<()> {
    fs::set_permissions(path, fs::Permissions::from_mode(0o644))
}

#[cfg(windows)]
pub(crate) fn make_readable_by_all(_path: &Path) -> io::Result<()> {
    Ok(())
}

/// Whether a file's owner may run it, which is all that git records.
#[cfg(unix)]
pub(crate) fn is_executable(metadata: &Metadata) -> bool {
    metadata.permissions().mode() & 0o100 != 0
}

#[cfg(windows)]
pub(crate) fn is_executable(_metadata: &Metadata) -> bool {
    false
}

/// Lets all run a file who may read it, or nobody. A file system without modes is left as it is.
#[cfg(unix)]
pub(crate) fn set_executable(path: &Path, is_executable: bool) -> io::Result<()> {
    use io::ErrorKind::{PermissionDenied, Unsupported};
    let mut mode = path.metadata()?.permissions().mode() & !0o111;
    if is_executable {
        mode |= (mode & 0o444) >> 2;
    }
    match fs::set_permissions(path, fs::Permissions::from_mode(mode)) {
        Err(cause) if matches!(cause.kind(), PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Only fails, as on other systems, if there is no such file.
#[cfg(windows)]
pub(crate) fn set_executable(path: &Path, _is_executable: bool) -> io::Result<()> {
    fs::metadata(path)?;
    Ok(())
}
