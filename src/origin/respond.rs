//! From a request to the API to its response: out of the cache, or made off the async workers.

use super::api_request::{ApiRequest, Since, UpdateRequest, Written};
use super::body::Body;
use super::crawler_request::CrawlerRequest;
use super::encoding::Encoding;
use super::response_cache::{Cached, ResponseKey};
use super::scope::Scope;
use crate::error::{Error, ErrorKind, Result};
use crate::parallel::{run_blocking, run_blocking_in_turn};
use std::sync::Arc;

/// The body for an [`ApiRequest`], in the encoding that was asked for.
pub(crate) struct ApiResponse {
    pub body: Body,
    /// It is a feed that begins with a reset, which no cache outside the server may keep.
    pub is_reset: bool,
}

/// The answer to an [`UpdateRequest`].
pub(crate) enum UpdateResponse {
    /// A page, in the encoding that was asked for.
    Page(Body),
    NothingNew,
    /// No patches can start from the client's commit, so it is to get the plain feed.
    NeedsFeed,
}

impl Scope {
    pub async fn update(
        &self,
        request: UpdateRequest,
        encoding: Encoding,
    ) -> Result<UpdateResponse> {
        let request = ApiRequest::Update(request.into());
        Ok(match self.cached_response(request, encoding).await? {
            Cached::Body(body) => UpdateResponse::Page(body),
            Cached::NothingNew => UpdateResponse::NothingNew,
            Cached::NeedsReset => UpdateResponse::NeedsFeed,
        })
    }

    /// `None` if no such file is made.
    pub async fn crawler_file(
        &self,
        request: Arc<CrawlerRequest>,
        encoding: Encoding,
    ) -> Result<Option<Body>> {
        let request = ApiRequest::Crawler(request);
        Ok(match self.cached_response(request, encoding).await? {
            Cached::Body(body) => Some(body),
            Cached::NothingNew | Cached::NeedsReset => None,
        })
    }

    pub async fn respond(&self, request: ApiRequest, encoding: Encoding) -> Result<ApiResponse> {
        const RESET: ApiRequest = ApiRequest::Feed(Since::Unknown);
        let is_reset = request == RESET;
        let known_since = match request {
            ApiRequest::Feed(Since::Commit { id, .. }) => Some(id),
            _ => None,
        };
        if let Cached::Body(body) = self.cached_response(request, encoding).await? {
            return Ok(ApiResponse { body, is_reset });
        }
        // No delta can start from the client's commit, so it gets a reset. If the caller has lost
        // files since then, that names them. Otherwise it is the one that all clients share.
        if let Some(commit) = known_since {
            let caller = self.caller();
            let groups = (!caller.is_anonymous()).then(|| caller.groups().to_vec());
            let request = ApiRequest::ResetSince { commit, groups };
            if let Cached::Body(body) = self.cached_response(request, encoding).await? {
                return Ok(ApiResponse {
                    body,
                    is_reset: true,
                });
            }
        }
        match self.cached_response(RESET, encoding).await? {
            Cached::Body(body) => Ok(ApiResponse {
                body,
                is_reset: true,
            }),
            Cached::NeedsReset | Cached::NothingNew => {
                Err(Error::new(ErrorKind::Io, "a reset has no body"))
            }
        }
    }

    async fn cached_response(&self, request: ApiRequest, encoding: Encoding) -> Result<Cached> {
        let cache = &self.caches().responses;
        let key = ResponseKey {
            origin_serial: self.origin_serial(),
            view: self.fingerprint().clone(),
            request,
            encoding,
        };
        if let Some(cached) = cache.get(&key) {
            return Ok(cached);
        }
        // Boxed, so that the future of a cache hit stays small.
        Box::pin(cache.get_or_make(&key, self.make_response(&key))).await
    }

    async fn make_response(&self, key: &ResponseKey) -> Result<Cached> {
        let scope = self.clone();
        let request = key.request.clone();
        let encoding = key.encoding;
        let make = move || match scope.write_response(request)? {
            Written::Bytes(plain) => {
                let encoded = encoding.encode(plain)?;
                Ok(Cached::Body(scope.caches().spool.keep(encoded)))
            }
            Written::NeedsReset => Ok(Cached::NeedsReset),
            Written::NothingNew => Ok(Cached::NothingNew),
        };
        if matches!(key.request, ApiRequest::Query(_) | ApiRequest::Crawler(_)) {
            run_blocking_in_turn(make).await
        } else if key.request.changes_since() == Some(self.head()) {
            // A poll that finds nothing new never waits behind full feeds.
            run_blocking(make).await
        } else {
            self.caches().responses.make_large(make).await
        }
    }

    /// The plain response, made afresh. It blocks.
    pub fn write_response(&self, request: ApiRequest) -> Result<Written> {
        let bytes = match request {
            ApiRequest::Update(request) => return self.update_page(&request),
            ApiRequest::Crawler(request) => match self.write_crawler_file(&request)? {
                Some(text) => Some(text.into_bytes()),
                None => return Ok(Written::NothingNew),
            },
            ApiRequest::Feed(Since::Start) => Some(self.full_feed()),
            ApiRequest::Feed(Since::Unknown) => Some(self.reset_feed()),
            ApiRequest::Feed(Since::Commit {
                id,
                has_current_fingerprint,
            }) => self.delta_feed(id, has_current_fingerprint),
            ApiRequest::ResetSince { commit, groups } => {
                self.reset_feed_since(commit, groups.as_deref())
            }
            ApiRequest::Query(query) => Some(self.query_results(&query)),
            ApiRequest::Filesets => Some(self.fileset_list()),
            ApiRequest::List(fileset, since) => Some(self.file_list(fileset, since)),
            ApiRequest::Commits { limit } => Some(self.commit_list(limit)),
        };
        Ok(bytes.map_or(Written::NeedsReset, Written::Bytes))
    }
}
