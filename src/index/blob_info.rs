//! What a record says about a blob. It follows from the blob alone, so it is worked out once.

use super::page;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::git::{LfsPointer, Objects, Repository};
use crate::protocol::{BlobId, MAX_DETAIL_BYTES, RAW_PAGE, RepoPath, compact_json};
use crate::text;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use std::fs;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

const MAX_PAGE_BYTES: u64 = 32 << 20;
/// More than a record's data may have, since a value takes more room indented, or in UTF-16.
const MAX_JSON_BYTES: u64 = 1 << 20;
const LFS_BUFFER_BYTES: usize = 256 << 10;

/// What a file's name says that it holds. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum FileKind {
    Plain = 0,
    Page = 1,
    Json = 2,
}

impl FileKind {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Page, Self::Json];

    pub fn of(path: &RepoPath) -> Self {
        // As data, a raw page would put its whole text into the feed.
        let is_raw_page = path.as_str().ends_with(RAW_PAGE);
        if path.is_page() {
            Self::Page
        } else if path.extension().eq_ignore_ascii_case("json") && !is_raw_page {
            Self::Json
        } else {
            Self::Plain
        }
    }

    /// Larger files are published without details.
    fn max_bytes(self) -> u64 {
        match self {
            Self::Plain => 0,
            Self::Page => MAX_PAGE_BYTES,
            Self::Json => MAX_JSON_BYTES,
        }
    }

    fn details(self, bytes: &[u8]) -> Details {
        let json = match self {
            Self::Plain => None,
            Self::Page => page_json(bytes),
            Self::Json => data_json(bytes),
        };
        match json {
            Some(json) if json.get().len() > MAX_DETAIL_BYTES => Details::None,
            Some(json) if self == Self::Page => Details::Page(json),
            Some(json) => Details::Data(json),
            None => Details::None,
        }
    }
}

/// `None` for a page without a title or tags.
fn page_json(bytes: &[u8]) -> Option<Box<RawValue>> {
    let page = page::read(bytes);
    if page.is_empty() {
        return None;
    }
    serde_json::value::to_raw_value(&page).ok()
}

/// `None` for a file that is not valid JSON.
fn data_json(bytes: &[u8]) -> Option<Box<RawValue>> {
    if text::is_damaged_utf8(bytes) {
        return None;
    }
    compact_json(&text::decode(bytes).content)
}

/// All that a [`BlobInfo`] follows from. The same bytes have other details under another name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct BlobKey {
    pub blob: BlobId,
    pub kind: FileKind,
}

/// What a file's record tells of its content.
#[derive(Clone, Debug)]
pub(crate) enum Details {
    None,
    /// An HTML file's title and tags.
    Page(Box<RawValue>),
    /// A JSON file's value.
    Data(Box<RawValue>),
}

/// The bytes that are served for a file, described: their hash, their size and their details.
#[derive(Clone, Debug)]
pub(crate) struct BlobInfo {
    /// The id of the bytes that are served; for an LFS object, not that of its pointer.
    pub hash: BlobId,
    pub size: u64,
    pub details: Details,
    pub lfs: Option<Box<Lfs>>,
}

/// For a blob that is a Git LFS pointer: what became of the object that it stands for.
#[derive(Clone, Debug)]
pub(crate) struct Lfs {
    pub pointer: LfsPointer,
    /// The object was there, and matched the pointer. If not, the hash is the pointer's own.
    pub is_usable: bool,
    /// A file was there, whether or not it matched.
    pub was_found: bool,
}

impl BlobInfo {
    pub(super) fn read(
        repository: &Repository,
        objects: &mut Objects,
        key: BlobKey,
    ) -> Result<Self> {
        let size = objects.blob_size(key.blob)?;
        let mut details = Details::None;
        if size <= key.kind.max_bytes() || LfsPointer::SIZES.contains(&size) {
            let bytes = objects.blob(key.blob)?;
            if let Some(pointer) = LfsPointer::parse(&bytes) {
                return Ok(Self::of_lfs_pointer(repository, key, pointer));
            }
            details = key.kind.details(&bytes);
        }
        Ok(Self {
            hash: key.blob,
            size,
            details,
            lfs: None,
        })
    }

    /// As [`Self::read`], from bytes that are at hand. `None` for an LFS pointer.
    pub(super) fn of_bytes(key: BlobKey, bytes: &[u8]) -> Option<Self> {
        if LfsPointer::parse(bytes).is_some() {
            return None;
        }
        let size = bytes.len() as u64;
        let mut details = Details::None;
        if size <= key.kind.max_bytes() {
            details = key.kind.details(bytes);
        }
        Some(Self {
            hash: key.blob,
            size,
            details,
            lfs: None,
        })
    }

    fn of_lfs_pointer(repository: &Repository, key: BlobKey, pointer: LfsPointer) -> Self {
        let path = repository.lfs_object(&pointer);
        if let Some(path) = &path {
            match Self::of_lfs_object(path, key.kind, pointer).cannot("use the LFS object", path) {
                Ok(info) => return info,
                Err(error) => tracing::warn!("{error}"),
            }
        }
        let lfs = Lfs {
            pointer,
            is_usable: false,
            was_found: path.is_some(),
        };
        Self {
            hash: key.blob,
            size: pointer.size,
            details: Details::None,
            lfs: Some(Box::new(lfs)),
        }
    }

    fn of_lfs_object(path: &Path, kind: FileKind, pointer: LfsPointer) -> io::Result<Self> {
        if sha256_of_file(path)? != pointer.sha256 {
            let message = "its bytes are not those that its pointer names";
            return Err(io::Error::other(message));
        }
        let details = if pointer.size <= kind.max_bytes() {
            kind.details(&fs::read(path)?)
        } else {
            Details::None
        };
        let lfs = Lfs {
            pointer,
            is_usable: true,
            was_found: true,
        };
        Ok(Self {
            hash: BlobId::of_stream(pointer.size, fs::File::open(path)?)?,
            size: pointer.size,
            details,
            lfs: Some(Box::new(lfs)),
        })
    }

    /// Whether an LFS object has come or gone since this was read.
    pub(super) fn is_outdated(&self, repository: &Repository) -> bool {
        let Some(lfs) = &self.lfs else {
            return false;
        };
        lfs.was_found != repository.lfs_object(&lfs.pointer).is_some()
    }

    /// Whether it is an LFS pointer whose object is missing or damaged.
    pub(super) fn lacks_object(&self) -> bool {
        self.lfs.as_ref().is_some_and(|lfs| !lfs.is_usable)
    }

    /// The pointer, if it is one and no file stands for its object.
    pub(super) fn missing_object(&self) -> Option<LfsPointer> {
        let lfs = self.lfs.as_ref()?;
        (!lfs.was_found).then_some(lfs.pointer)
    }

    /// Where the bytes are, if they are an LFS object.
    pub fn lfs_object(&self, repository: &Repository) -> Result<Option<PathBuf>> {
        let Some(lfs) = &self.lfs else {
            return Ok(None);
        };
        let Some(path) = repository.lfs_object(&lfs.pointer) else {
            let error = Error::new(ErrorKind::Repository, "an LFS object has been removed");
            return Err(error.with_hint("run `git lfs fetch` in the repository"));
        };
        Ok(Some(path))
    }

    /// All of the bytes that are served.
    pub fn bytes(&self, repository: &Repository, objects: &mut Objects) -> Result<Vec<u8>> {
        match self.lfs_object(repository)? {
            Some(path) => fs::read(&path).cannot("read", &path),
            None => objects.blob(self.hash),
        }
    }

    /// Empty if the file is no page, or has no title.
    pub fn title(&self) -> String {
        #[derive(serde::Deserialize)]
        struct Titled {
            title: String,
        }
        let Details::Page(page) = &self.details else {
            return String::new();
        };
        match serde_json::from_str::<Titled>(page.get()) {
            Ok(page) => page.title,
            // Front matter can give `title` a value that is no string.
            Err(_) => String::new(),
        }
    }
}

fn sha256_of_file(path: &Path) -> io::Result<[u8; 32]> {
    let mut file = io::BufReader::with_capacity(LFS_BUFFER_BYTES, fs::File::open(path)?);
    let mut hasher = Sha256::new();
    loop {
        let chunk = file.fill_buf()?;
        if chunk.is_empty() {
            return Ok(hasher.finalize().into());
        }
        hasher.update(chunk);
        let length = chunk.len();
        file.consume(length);
    }
}
