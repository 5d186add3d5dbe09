//! The records, paths and ids on the wire. Each is checked once, when it is made. Nothing here does I/O.

mod id;
mod path;
mod record;

pub(crate) use id::{BlobHasher, BlobId, CommitId, CommitPrefix, Fingerprint};
pub(crate) use path::{RepoPath, fold_case, is_git_folder, url_path};
pub(crate) use record::{Cache, Category, CommitInfo, Control, FileRecord, Record, Status, control_path};
