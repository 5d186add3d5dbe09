//! The requests to the API whose responses are cached.

use super::crawler_request::CrawlerRequest;
use super::query::Query;
use crate::config::FilesetId;
use crate::protocol::CommitId;
use std::sync::Arc;

/// Where a client says that it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Since {
    /// It holds nothing.
    Start,
    /// At a commit that this branch knows. `has_current_fingerprint`: it also sent today's
    /// fingerprint, which shows that it got that commit under today's rules.
    Commit {
        id: CommitId,
        has_current_fingerprint: bool,
    },
    /// At a commit that this branch does not know, so it gets a reset.
    Unknown,
}

/// Which files' bytes a client wants with an update.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wanted {
    All,
    Eager,
    Filesets(Vec<FilesetId>),
}

/// A request for one page of an update, from a client that has sent today's fingerprint.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct UpdateRequest {
    pub since: CommitId,
    pub wanted: Wanted,
    /// The last path of the page before.
    pub after: Option<String>,
}

/// A request with its parameters checked. Its response follows from this, the origin and the view.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ApiRequest {
    /// `updates.api`
    Feed(Since),
    /// `updates.api`, where a commit that the branch knows turns out to need a reset. What the
    /// caller has lost since then depends on the rules of that time, which can tell apart callers
    /// who share a view today. So their groups are part of the request; `None` is anonymous.
    ResetSince {
        commit: CommitId,
        groups: Option<Vec<String>>,
    },
    /// `updates.api?patch=…`
    Update(Arc<UpdateRequest>),
    /// `filesets.api`
    Filesets,
    /// `filesets.api/{category}/list`
    List(FilesetId, Since),
    /// `commits.api`
    Commits { limit: usize },
    /// `query.api`
    Query(Arc<Query>),
    /// A sitemap, `llms.txt`, or a page as Markdown.
    Crawler(Arc<CrawlerRequest>),
}

impl ApiRequest {
    /// The commit that a delta or an update starts from.
    pub(super) fn changes_since(&self) -> Option<CommitId> {
        match self {
            Self::Feed(Since::Commit { id, .. }) => Some(*id),
            Self::Update(request) => Some(request.since),
            _ => None,
        }
    }
}

/// The response to an [`ApiRequest`], before any encoding.
pub(crate) enum Written {
    Bytes(Vec<u8>),
    /// The request's `since` turns out not to count.
    NeedsReset,
    /// An update would be empty, or a list would have no page.
    NothingNew,
}
