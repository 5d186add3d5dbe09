//! What the SQLite files that are only caches have in common: damage is mended by starting afresh.

use crate::error::{IoContext, Result};
use std::path::Path;
use std::{fs, io};

/// Whether the file should be started afresh, as opposed to a full disk or a lock, which pass.
pub(crate) fn is_damage(error: &rusqlite::Error) -> bool {
    use rusqlite::ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
    match error.sqlite_error_code() {
        Some(code) => matches!(code, DatabaseCorrupt | NotADatabase | Unknown),
        // SQLite itself had no complaint, so a row is not of the shape that we write.
        None => true,
    }
}

/// Removes an SQLite file with its side files.
pub(crate) fn remove_database(path: &Path) -> Result<()> {
    for suffix in ["-wal", "-shm", "-journal", ""] {
        let mut file = path.as_os_str().to_owned();
        file.push(suffix);
        match fs::remove_file(&file) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            other => other.cannot("remove", path)?,
        }
    }
    Ok(())
}
