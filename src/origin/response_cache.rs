//! The API's responses as ready-made bytes. Concurrent misses do the work once.

use super::api_request::ApiRequest;
use super::body::Body;
use super::bounded_cache::{CacheSize, bounded_cache};
use super::encoding::Encoding;
use crate::error::Result;
use crate::parallel::{run_blocking, turns};
use crate::protocol::Fingerprint;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use std::sync::Arc;
use tokio::sync::Semaphore;

/// Roughly what an entry takes in memory besides its body.
const ENTRY_BYTES: u64 = 256;
const UPDATE_ENTRY_BYTES: u64 = 512;
const CRAWLER_ENTRY_BYTES: u64 = 512;
/// A query is part of its key, and can be as long as a request's body.
const QUERY_ENTRY_BYTES: u64 = 64 << 10;

/// All that decides the bytes of a response.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ResponseKey {
    /// Tells this origin from all others in the process.
    pub origin_serial: u64,
    pub view: Fingerprint,
    pub request: ApiRequest,
    pub encoding: Encoding,
}

/// The outcome of making a response.
#[derive(Clone)]
pub(super) enum Cached {
    Body(Body),
    /// No delta can start from the client's commit, so it needs the full feed. That is cached once,
    /// under a key of its own, rather than once for each such commit.
    NeedsReset,
    /// An update would be empty, or a list would have no page.
    NothingNew,
}

#[derive(Clone)]
struct ByLength;

impl Weighter<ResponseKey, Cached> for ByLength {
    fn weight(&self, key: &ResponseKey, cached: &Cached) -> u64 {
        let key_weight = match &key.request {
            ApiRequest::Query(_) => QUERY_ENTRY_BYTES,
            ApiRequest::Update(update) => {
                let path_bytes = update.after.as_ref().map_or(0, String::len);
                UPDATE_ENTRY_BYTES + path_bytes as u64
            }
            ApiRequest::Crawler(request) => CRAWLER_ENTRY_BYTES + request.text_bytes() as u64,
            _ => ENTRY_BYTES,
        };
        match cached {
            Cached::Body(body) => key_weight + body.len(),
            Cached::NeedsReset | Cached::NothingNew => key_weight,
        }
    }
}

/// The responses of all origins, by origin and view.
pub(super) struct ResponseCache {
    entries: Cache<ResponseKey, Cached, ByLength>,
    /// A response is whole in memory while it is made, so only a few large ones are made at once.
    large_turns: Arc<Semaphore>,
}

impl ResponseCache {
    pub fn new(bytes: u64) -> Result<Self> {
        let size = CacheSize {
            capacity: bytes,
            typical_weight: 32 << 10,
            shards: 1,
        };
        Ok(Self {
            entries: bounded_cache(size, ByLength)?,
            large_turns: Arc::new(Semaphore::new(turns())),
        })
    }

    pub fn bytes(&self) -> u64 {
        self.entries.weight()
    }

    pub fn get(&self, key: &ResponseKey) -> Option<Cached> {
        self.entries.get(key)
    }

    /// Of all callers with this key, one awaits its `make`, and the others wait for that result.
    pub async fn get_or_make(
        &self,
        key: &ResponseKey,
        make: impl Future<Output = Result<Cached>>,
    ) -> Result<Cached> {
        self.entries.get_or_insert_async(key, make).await
    }

    /// Runs `make` on a thread, once it is its turn among the responses that may be large.
    pub async fn make_large(
        &self,
        make: impl FnOnce() -> Result<Cached> + Send + 'static,
    ) -> Result<Cached> {
        let turn = self.large_turns.clone().acquire_owned().await;
        run_blocking(move || {
            // The turn moves into the job, which goes on even if the request is cancelled.
            let _turn = turn;
            make()
        })
        .await
    }

    /// Drops the responses of one origin.
    pub fn forget(&self, origin_serial: u64) {
        self.entries
            .retain(|key, _| key.origin_serial != origin_serial);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc;
    use tokio::sync::oneshot;

    #[tokio::test]
    async fn a_large_response_keeps_its_turn_after_its_request_is_cancelled() {
        let cache = ResponseCache::new(1 << 20).unwrap();
        let (report_start, started) = oneshot::channel();
        let (allow_end, may_end) = mpsc::channel();
        let request = cache.make_large(move || {
            report_start.send(()).unwrap();
            may_end.recv().unwrap();
            Ok(Cached::NothingNew)
        });

        // This drops the request as soon as its job has started.
        tokio::select! {
            _ = request => panic!("the job has ended too early"),
            _ = started => {}
        }
        assert_eq!(cache.large_turns.available_permits(), turns() - 1);

        allow_end.send(()).unwrap();
        let all_turns = cache.large_turns.acquire_many(turns() as u32).await;
        assert!(all_turns.is_ok());
    }
}
