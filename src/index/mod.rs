//! Turns commits into a change log and immutable snapshots. It knows nothing of callers or HTTP.
//!
//! A snapshot follows from its commit and its rules alone, whatever order commits arrived in. That
//! is what lets replicas agree. The SQLite file only saves work, and remembers what was published
//! before a force push, and when assets were replaced.

mod address_rules;
mod blob_info;
mod build;
mod candidate;
mod codec;
mod delta;
mod divergence;
mod earlier;
mod forgetting;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod hashed_name;
mod indexer;
mod keep_assets;
mod links;
mod log;
mod page;
mod paths;
mod publications;
mod read_ahead;
mod replaced;
mod rooted;
mod rules_cache;
mod rules_choice;
mod snapshot;
mod store;
mod tip;
mod tree;
mod withheld;

pub(crate) use address_rules::AddressRules;
pub(crate) use blob_info::{BlobInfo, Details};
pub(crate) use candidate::Candidate;
pub(crate) use delta::{Delta, Difference};
pub(crate) use indexer::Index;
pub(crate) use keep_assets::KeptAsset;
pub(crate) use log::Commit;
pub(crate) use read_ahead::ReadAhead;
pub(crate) use rules_cache::RulesFile;
pub(crate) use snapshot::{File, Snapshot, Totals};
pub(crate) use tip::Tip;
pub(crate) use withheld::Withheld;
