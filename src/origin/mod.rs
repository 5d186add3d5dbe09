//! Answers from a snapshot and a view: the feed, lists, archives and files. It knows no HTTP.
//!
//! An [`Origin`] gives out nothing but a [`Scope`], and a scope nothing outside its caller's view.
//! The snapshot is private to `scope/`, so no route can reach a file in some other way. `routes.rs`
//! reads it once, and keeps only paths.

mod address;
mod api_request;
mod archive;
mod body;
mod bounded_cache;
mod caches;
mod content;
mod crawled_pages;
mod crawler_files;
mod crawler_request;
mod encoded_pieces;
mod encoding;
mod feed;
mod file_cache;
mod file_stream;
mod full_text;
mod json_lines;
mod likeness;
mod listing;
mod patch;
mod query;
mod query_results;
mod rebase;
mod recordings;
mod respond;
mod response_cache;
mod routes;
mod scope;
mod spool;
mod transform;
mod update;
mod zip;

pub(crate) use address::Found;
#[cfg(feature = "internals")]
pub(crate) use api_request::Written;
pub(crate) use api_request::{ApiRequest, Since, UpdateRequest, Wanted};
pub(crate) use archive::Archive;
pub(crate) use body::Body;
pub(crate) use caches::Caches;
pub(crate) use crawler_request::CrawlerRequest;
pub(crate) use encoding::Encoding;
pub(crate) use file_stream::{NamedBase, PatchRequest};
pub(crate) use query::Query;
pub(crate) use rebase::within_site;
pub(crate) use respond::UpdateResponse;
pub(crate) use scope::{Origin, Scope, Visible};
pub(crate) use transform::{Transform, VersionFilter};
