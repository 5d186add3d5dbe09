//! On Windows, only an open file has an id. Its metadata has none.

use same_file::Handle;
use std::fs::{DirEntry, File, Metadata};
use std::io;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

/// Windows counts time in steps of 100 nanoseconds since 1601.
const TICKS_PER_SECOND: u64 = 10_000_000;
const SECONDS_FROM_1601_TO_1970: i64 = 11_644_473_600;
const FILE_FLAG_OPEN_REPARSE_POINT: u32 = 0x0020_0000;

/// Differs once a file has been changed or replaced, unless a program has set its times back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ChangeMark {
    created: u64,
    written: u64,
}

impl ChangeMark {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            created: metadata.creation_time(),
            written: metadata.last_write_time(),
        }
    }

    /// When the file changed, in seconds since 1970. A copy is newer than its time of writing.
    pub fn seconds(self) -> i64 {
        let ticks = self.created.max(self.written);
        (ticks / TICKS_PER_SECOND).cast_signed() - SECONDS_FROM_1601_TO_1970
    }
}

/// The metadata of a listed entry. A link is not followed. The listing's own sizes and times lag
/// behind while a program has the file open, so the file is asked.
pub(crate) fn metadata_of(entry: &DirEntry) -> io::Result<Metadata> {
    entry.path().symlink_metadata()
}

/// Whether `path` still names the file that was opened there.
pub(crate) fn is_still_at(file: &File, path: &Path) -> io::Result<bool> {
    match Handle::from_path(path) {
        Ok(named) => Ok(named == Handle::from_file(file.try_clone()?)?),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(cause),
    }
}

/// The files that this process's standard output and standard error go to.
pub(crate) struct OutputFiles(Vec<Handle>);

impl OutputFiles {
    pub fn find() -> io::Result<Self> {
        // A console has no id, and is no file in any folder.
        let handles = [Handle::stdout(), Handle::stderr()];
        Ok(Self(handles.into_iter().flatten().collect()))
    }

    pub fn contains(&self, path: &Path, _metadata: &Metadata) -> bool {
        !self.0.is_empty() && Handle::from_path(path).is_ok_and(|file| self.0.contains(&file))
    }
}

/// Opens what was listed as a plain file. If it has become a link since, that is not followed.
pub(crate) fn open_listed_file(path: &Path) -> io::Result<File> {
    let unfollowed = File::options()
        .read(true)
        .custom_flags(FILE_FLAG_OPEN_REPARSE_POINT)
        .open(path)?;
    if unfollowed.metadata()?.is_symlink() {
        return Err(io::Error::other("it has become a link"));
    }
    // That flag would also keep a cloud drive from fetching the file's bytes.
    File::open(path)
}
