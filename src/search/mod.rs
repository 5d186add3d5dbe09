//! Full-text search on SQLite FTS5.
//!
//! Text is indexed by blob, so a file that is on many branches is read once. It is indexed in the
//! background, so a publication never waits for it. The module knows nothing of callers: it is
//! told which files count.
//!
//! A file goes through `html` and `text`, which find what a reader sees, and `weights`, which says
//! how much each word matters there, into the `store`. A search is parsed in `query`, narrowed to
//! the caller's files in `corpus`, corrected in `typos` and ordered in `ranking`. Then `passage`
//! reads each hit for its section and its excerpt.
//!
//! `web/worker/search/` follows the same rules offline. `tests/search-cases.json` runs against both.

mod background;
mod catalog;
mod corpus;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod html;
mod index;
mod language;
mod matcher;
mod names;
mod passage;
mod query;
mod ranking;
mod searcher;
mod store;
mod text;
mod typos;
mod weights;
mod words;

pub(crate) use index::SearchIndex;
pub(crate) use passage::Passage;
pub(crate) use query::{Matching, Words};
pub(crate) use searcher::Searcher;
