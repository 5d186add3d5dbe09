//! The records, paths and ids on the wire. Each is checked once, when it is made. Nothing here does I/O.

mod id;
mod page;
mod path;
mod record;
mod versions;

pub(crate) use id::{BlobHasher, BlobId, CommitId, CommitPrefix, Fingerprint};
pub(crate) use page::{
    KEEPS_VIEW, RAW_PAGE, Toc, TocItem, TocMetadata, ZONE_END, ZONE_START, address_key, page_in_view, view_of,
    with_parameter,
};
pub(crate) use path::{RepoPath, fold_case, is_git_folder, url_path};
pub(crate) use record::{
    Cache, Category, CommitInfo, Control, FileRecord, MOST_DETAIL_BYTES, Record, Status, control_path,
};
pub(crate) use versions::{MONIKERS_FILE, Moniker, Monikers, VersionId, Versions};
