//! The caches that all origins of a server share.

use super::bounded_cache::{CacheSize, bounded_cache};
use super::file_cache::FileCache;
use super::patch::PlanCache;
use super::recordings::Recordings;
use super::response_cache::ResponseCache;
use super::spool::Spool;
use crate::crawlers::PageHead;
use crate::error::Result;
use crate::limits::{Limit, Limits};
use crate::protocol::BlobId;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct BySize;

impl Weighter<BlobId, Arc<PageHead>> for BySize {
    fn weight(&self, _: &BlobId, head: &Arc<PageHead>) -> u64 {
        head.size() as u64
    }
}

/// Ready-made bytes, bounded in size.
pub(crate) struct Caches {
    pub(super) responses: ResponseCache,
    pub(super) files: FileCache,
    pub(super) plans: PlanCache,
    /// With these, a list of pages reads only the pages that have changed.
    pub(super) page_heads: Cache<BlobId, Arc<PageHead>, BySize>,
    pub(super) recordings: Recordings,
    pub(super) spool: Arc<Spool>,
}

impl Caches {
    /// `bytes` bounds the memory. Large files and responses are kept in `spool_folder`.
    pub fn new(bytes: u64, spool_folder: PathBuf, limits: &Limits) -> Result<Self> {
        let recorded_bytes = limits.get(Limit::Spool) / 3;
        let unpacked_bytes = limits.get(Limit::Spool) - recorded_bytes;
        let max_file_size = limits.get(Limit::FileSize);
        let spool = Arc::new(Spool::new(spool_folder, bytes));
        let response_bytes = bytes / 4;
        let plan_bytes = bytes / 16;
        let page_heads = CacheSize {
            capacity: bytes / 32,
            typical_weight: 400,
            shards: 1,
        };
        let file_bytes = bytes - response_bytes - plan_bytes - page_heads.capacity;
        Ok(Self {
            responses: ResponseCache::new(response_bytes)?,
            files: FileCache::new(file_bytes, spool.clone(), unpacked_bytes, max_file_size)?,
            plans: PlanCache::new(plan_bytes)?,
            page_heads: bounded_cache(page_heads, BySize)?,
            recordings: Recordings::new(spool.clone(), recorded_bytes)?,
            spool,
        })
    }

    /// How much of the bound is in use.
    pub fn bytes(&self) -> u64 {
        self.responses.bytes() + self.files.bytes() + self.plans.bytes() + self.page_heads.weight()
    }
}
