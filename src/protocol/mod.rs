//! The records, paths and ids on the wire. Each is checked once, when it is made. Nothing here
//! opens a file or a socket.
//!
//! The [`client`](crate::client) does all of this for a folder. To keep files somewhere else, read
//! the feed yourself:
//!
//! ```
//! use branchline::protocol::Record;
//!
//! let line = r#"{"path":"a.html","category":"pages","status":"deleted","commit":"4a4ea81e0f29"}"#;
//! assert!(matches!(Record::parse(line)?, Record::Deleted { path, .. } if path.as_str() == "a.html"));
//! assert!(Record::parse(&line.replace("a.html", "../a.html")).is_err());
//! # Ok::<(), branchline::Error>(())
//! ```

mod data;
mod id;
mod numbers;
mod page;
mod patch;
mod path;
mod record;
mod update;
mod versions;

pub use id::{BlobId, CommitPrefix, Fingerprint};
pub use path::RepoPath;
pub use record::{Cache, Category, Record};

pub(crate) use data::{compact_json, data_in_file, has_data_from_file, with_data};
pub(crate) use id::{BlobHasher, CommitId};
pub(crate) use page::{
    CONTENTS_PAGE, KEEPS_VIEW, NO_VERSION, RAW_PAGE, SCRIPT_NAMES, Toc, TocItem, TocMetadata,
    ZONE_END, ZONE_START, address_key, is_api_like, page_in_view, view_of, with_parameter,
    zone_edge,
};
pub(crate) use patch::{PATCH_MEDIA_TYPE, PatchWriter, PatchedFile};
pub(crate) use path::{fold_case, is_git_folder, url_path};
pub(crate) use record::{CommitInfo, Control, FileRecord, MAX_DETAIL_BYTES, Status, control_path};
pub(crate) use update::{UPDATE_MEDIA_TYPE, Update, UpdateEnd, UpdateEntry};
pub(crate) use versions::{MONIKERS_FILE, Moniker, Monikers, VersionId, Versions};
