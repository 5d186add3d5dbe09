//! Writes that survive a crash: a file is whole under its name, or it is not there.

use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{self, Write};
use std::path::Path;

/// Past this many files, one flush of the whole file system is far cheaper than one for each.
/// Below it, that would wait for other programs' writes.
pub(crate) const MAX_SINGLE_FLUSHES: usize = 32;

/// Replaces the file at `path` with `bytes`, in one step.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(folder).cannot("write in", folder)?;
    file.write_all(bytes).cannot("write", path)?;
    file.as_file().sync_all().cannot("write", path)?;
    put_in_place(file, path).cannot("replace", path)?;
    flush_one(folder)
}

/// Gives a temporary file its name, in place of any other file that has it.
pub(crate) fn put_in_place(file: tempfile::NamedTempFile, path: &Path) -> io::Result<()> {
    // On Windows, `persist` cannot replace a file that is being read, or take a long path.
    let (_, temporary) = file.keep()?;
    let renamed = platform::held_files::patiently(|| fs::rename(&temporary, path));
    if renamed.is_err()
        && let Err(cause) = fs::remove_file(&temporary)
    {
        tracing::debug!("cannot remove {temporary:?}: {cause}");
    }
    renamed
}

/// Creates a folder for our state, which holds the titles and often the bytes of restricted files.
pub(crate) fn create_private_folder(path: &Path) -> Result<()> {
    platform::modes::create_private_folder(path)
        .cannot("create", path)
        .map_err(|error| error.with_hint("name a folder that can be written to with --data"))
}

/// A stored JSON object: the members of `content`, after the version of their format.
#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: i64,
    #[serde(flatten)]
    content: T,
}

/// Stores `content` as a JSON object that also states the `version` of its format.
pub(crate) fn write_json(path: &Path, version: i64, content: &impl Serialize) -> Result<()> {
    let bytes = serde_json::to_vec(&Versioned { version, content }).cannot("write", path)?;
    write(path, &bytes)
}

/// Like [`write_json`], but it does not wait for the disk. The file outlasts the process, and a
/// power cut may leave it old or damaged.
pub(crate) fn write_json_unflushed(
    path: &Path,
    version: i64,
    content: &impl Serialize,
) -> Result<()> {
    let bytes = serde_json::to_vec(&Versioned { version, content }).cannot("write", path)?;
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(folder).cannot("write in", folder)?;
    file.write_all(&bytes).cannot("write", path)?;
    put_in_place(file, path).cannot("replace", path)?;
    Ok(())
}

/// Reads what [`write_json`] stored; `None` if there is no file. A version past `newest_known` is
/// refused. A damaged file is an error of the kind `Config`.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path, newest_known: i64) -> Result<Option<T>> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        other => other.cannot("read", path)?,
    };
    let damaged = |cause| {
        Error::new(ErrorKind::Config, format!("{path:?} is damaged"))
            .because(cause)
            .with_hint("mend it, or restore it from a backup")
    };
    let header: Versioned<()> = serde_json::from_slice(&bytes).map_err(damaged)?;
    if header.version > newest_known {
        return Err(Error::too_new(path, header.version, newest_known));
    }
    let content = serde_json::from_slice(&bytes).map_err(damaged)?;
    Ok(Some(content))
}

/// Like [`read_json`], for state that is better started afresh than allowed to stop a site.
pub(crate) fn read_json_or_default<T: DeserializeOwned + Default>(
    path: &Path,
    newest_known: i64,
) -> Result<T> {
    match read_json(path, newest_known) {
        Ok(content) => Ok(content.unwrap_or_default()),
        Err(error) if error.kind() == ErrorKind::Config => {
            tracing::warn!("{error}; starting it afresh");
            Ok(T::default())
        }
        Err(error) => Err(error),
    }
}

/// Brings files and folders to the disk. They are all on the file system that holds `within`.
pub(crate) fn flush<P: AsRef<Path>>(
    within: &Path,
    paths: impl ExactSizeIterator<Item = P>,
) -> Result<()> {
    if platform::flush::CAN_FLUSH_ONE_FILE_SYSTEM && paths.len() > MAX_SINGLE_FLUSHES {
        return flush_all(within);
    }
    for path in paths {
        flush_one(path.as_ref())?;
    }
    Ok(())
}

/// Brings all of the file system that holds `within` to the disk.
pub(crate) fn flush_all(within: &Path) -> Result<()> {
    platform::flush::file_system(within).cannot("flush", within)
}

/// Brings one file or folder to the disk.
pub(crate) fn flush_one(path: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, NotADirectory, NotFound, Unsupported};
    match platform::flush::file_or_folder(path) {
        // A folder may have been emptied and removed since it was listed.
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory) => Ok(()),
        // Some file systems cannot flush folders.
        Err(cause) if matches!(cause.kind(), InvalidInput | Unsupported) => Ok(()),
        other => other.cannot("flush", path),
    }
}
