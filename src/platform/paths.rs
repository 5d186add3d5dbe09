//! Paths as the operating system spells them, and as git, SQLite and URLs do.

use std::borrow::Cow;
use std::io;
use std::path::{Path, PathBuf};

/// The limit is 260 characters, and SQLite adds endings of its own.
const NEAR_WINDOWS_PATH_LIMIT: usize = 230;

/// The absolute path with every link followed. On Windows it has its everyday form, since git does
/// not take the `\\?\C:\` that the standard library gives.
pub(crate) fn resolve(path: &Path) -> io::Result<PathBuf> {
    dunce::canonicalize(path)
}

/// The text of a path, with `/` between its parts.
pub(crate) fn with_slashes(path: &Path) -> Cow<'_, str> {
    let text = path.to_string_lossy();
    if cfg!(windows) {
        text.replace('\\', "/").into()
    } else {
        text
    }
}

/// The bytes of a name or a path, as git would store them.
pub(crate) fn git_bytes(path: &Path) -> Cow<'_, [u8]> {
    if cfg!(windows) {
        with_slashes(path).into_owned().into_bytes().into()
    } else {
        path.as_os_str().as_encoded_bytes().into()
    }
}

/// Whether `text` begins with a drive, such as `C:`, on a system that has those.
pub(crate) fn begins_with_drive(text: &str) -> bool {
    let has_letter = matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    cfg!(windows) && has_letter
}

/// The form of a file's path that can have any length. The standard library makes it by itself;
/// this is for SQLite and other code that calls the system directly.
pub(crate) fn unlimited(file: &Path) -> PathBuf {
    if cfg!(windows)
        && let Some(folder) = file.parent()
        && let Some(name) = file.file_name()
        && let Ok(folder) = std::fs::canonicalize(folder)
        && folder.as_os_str().len() + name.len() > NEAR_WINDOWS_PATH_LIMIT
    {
        return folder.join(name);
    }
    file.into()
}
