//! The bytes of files. Small ones are kept in memory, in each encoding that was asked for. Large
//! ones are unpacked to disk once and read from there in pieces, so that memory does not grow with
//! their readers.

use super::body::Body;
use super::bounded_cache::{CacheSize, bounded_cache};
use super::encoding::Encoding;
use super::spool::Spool;
use super::transform::Transform;
use crate::error::{IoContext, Result};
use crate::git::{Objects, Repository};
use crate::index::BlobInfo;
use crate::protocol::BlobId;
use crate::text;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use std::fs::File;
use std::sync::Arc;

/// A larger file is never whole in memory.
pub(super) const MAX_IN_MEMORY: u64 = 8 << 20;
/// What an entry costs beside its bytes.
const ENTRY_OVERHEAD: u64 = 160;
/// How much of a large file is read to tell its character set.
const CHARSET_SAMPLE_BYTES: u64 = 256 << 10;

/// A file's bytes, as they are sent.
#[derive(Clone)]
pub(crate) struct FileContent {
    pub body: Body,
    /// What to call the bytes, if they are text.
    pub charset: &'static encoding_rs::Encoding,
}

/// One form of a small file.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct FileKey {
    pub blob: BlobId,
    pub encoding: Encoding,
    pub transform: Transform,
}

#[derive(Clone)]
pub(super) struct ByLength;

impl<K> Weighter<K, FileContent> for ByLength {
    fn weight(&self, _: &K, content: &FileContent) -> u64 {
        content.body.len() + ENTRY_OVERHEAD
    }
}

/// The files of all origins, by blob id. Callers with different views can share it, because only a
/// file that has passed the access check leads here.
pub(super) struct FileCache {
    pub small: Cache<FileKey, FileContent, ByLength>,
    pub large: Cache<BlobId, FileContent, ByLength>,
    spool: Arc<Spool>,
}

impl FileCache {
    /// The unpacked large files may take `unpacked_bytes` of the disk, unless one alone needs more.
    pub fn new(
        bytes: u64,
        spool: Arc<Spool>,
        unpacked_bytes: u64,
        max_file_size: u64,
    ) -> Result<Self> {
        let small = CacheSize {
            capacity: bytes,
            typical_weight: 8 << 10,
            // Each shard has room for eight of the largest entries.
            shards: (bytes / (8 * MAX_IN_MEMORY)).clamp(1, 8) as usize,
        };
        let large = CacheSize {
            capacity: unpacked_bytes.max(2 * max_file_size),
            typical_weight: MAX_IN_MEMORY,
            shards: 1,
        };
        Ok(Self {
            small: bounded_cache(small, ByLength)?,
            large: bounded_cache(large, ByLength)?,
            spool,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.small.weight()
    }

    /// Reads a small file from git, and puts it into the form that `key` names. It blocks.
    pub fn load_small(
        &self,
        repository: &Repository,
        blob: &BlobInfo,
        key: &FileKey,
    ) -> Result<FileContent> {
        let bytes = blob.bytes(repository, &mut repository.objects())?;
        let bytes = key.transform.apply(bytes);
        Ok(FileContent {
            charset: text::charset(&bytes),
            body: self.spool.keep(key.encoding.encode(bytes)?),
        })
    }

    /// Gives a large file a plain copy on disk. It blocks.
    pub fn unpack_large(&self, repository: &Repository, blob: &BlobInfo) -> Result<FileContent> {
        let file = match blob.lfs_object(repository)? {
            Some(path) => File::open(&path).cannot("open", &path)?,
            None => {
                let mut file = self.spool.new_file()?;
                repository.copy_blob(blob.hash, blob.size, &mut file)?;
                file
            }
        };
        let body = Body::Disk(Arc::new(file), blob.size);
        let sample = body.read(0..blob.size.min(CHARSET_SAMPLE_BYTES))?;
        Ok(FileContent {
            body,
            charset: text::charset(without_cut_character(&sample)),
        })
    }

    /// A file's plain bytes, for a reader that passes over many and so should not push others out
    /// of memory. It blocks.
    pub fn read_once(
        &self,
        repository: &Repository,
        objects: &mut Objects,
        blob: &BlobInfo,
    ) -> Result<Body> {
        if blob.size <= MAX_IN_MEMORY {
            return Ok(Body::Memory(blob.bytes(repository, objects)?.into()));
        }
        let unpack = || self.unpack_large(repository, blob);
        Ok(self.large.get_or_insert_with(&blob.hash, unpack)?.body)
    }
}

/// A sample may end in the middle of a UTF-8 character, and would then not pass for UTF-8.
fn without_cut_character(sample: &[u8]) -> &[u8] {
    match str::from_utf8(sample) {
        Err(error) if error.error_len().is_none() => &sample[..error.valid_up_to()],
        _ => sample,
    }
}
