//! On Unix, a file is known by its device and its inode.

use std::fs::{DirEntry, File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

/// Identifies a file itself, whatever names it has.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    fn of(metadata: &Metadata) -> Self {
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }
}

/// Differs once a file has been changed or replaced. It has the time of the last change, which,
/// unlike the time of modification, no program can set back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ChangeMark {
    file: FileId,
    seconds: i64,
    nanoseconds: i64,
}

impl ChangeMark {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            file: FileId::of(metadata),
            seconds: metadata.ctime(),
            nanoseconds: metadata.ctime_nsec(),
        }
    }

    /// When the file changed, in seconds since 1970.
    pub fn seconds(self) -> i64 {
        self.seconds
    }
}

/// The metadata of a listed entry. A link is not followed.
pub(crate) fn metadata_of(entry: &DirEntry) -> io::Result<Metadata> {
    entry.metadata()
}

/// Whether `path` still names the file that was opened there.
pub(crate) fn is_still_at(file: &File, path: &Path) -> io::Result<bool> {
    match path.metadata() {
        Ok(named) => Ok(FileId::of(&named) == FileId::of(&file.metadata()?)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(cause),
    }
}

/// The files that this process's standard output and standard error go to.
pub(crate) struct OutputFiles(Vec<FileId>);

impl OutputFiles {
    pub fn find() -> io::Result<Self> {
        let mut ids = Vec::new();
        for stream in [io::stdout().as_fd(), io::stderr().as_fd()] {
            let file = File::from(stream.try_clone_to_owned()?);
            ids.push(FileId::of(&file.metadata()?));
        }
        Ok(Self(ids))
    }

    pub fn contains(&self, _path: &Path, metadata: &Metadata) -> bool {
        self.0.contains(&FileId::of(metadata))
    }
}

/// Opens what was listed as a plain file. If it has become a link since, that is not followed,
/// and if it has become a pipe, no writer is waited for.
pub(crate) fn open_listed_file(path: &Path) -> io::Result<File> {
    let flags = rustix::fs::OFlags::NOFOLLOW | rustix::fs::OFlags::NONBLOCK;
    File::options()
        .read(true)
        .custom_flags(flags.bits().cast_signed())
        .open(path)
}
