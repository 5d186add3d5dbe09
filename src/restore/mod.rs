//! Restoring: from what a site needs and its lock file to exact versions in the store. It is the
//! only part of publishing that uses the network.
//!
//! A [`Restorer`] decides which version of each dependency and download is wanted. The [`Fetcher`]
//! brings that into the [`DependencyStore`]. The result, [`Restored`], is mounted among the site's
//! own files.

mod checkout;
mod collector;
mod download;
mod fetch;
mod fetch_policy;
mod lock;
mod mount;
mod restored;
mod restorer;
mod slots;
mod store;
mod submodules;
mod versions;
mod wanted;

pub(crate) use collector::Collector;
pub(crate) use fetch::Fetcher;
pub(crate) use fetch_policy::FetchPolicy;
pub(crate) use lock::Lock;
pub(crate) use restored::Restored;
pub(crate) use restorer::{FETCHES_AT_ONCE, Restorer};
pub(crate) use slots::Slot;
pub(crate) use store::DependencyStore;
pub(crate) use submodules::submodules_to_restore;
pub(crate) use versions::{Mode, Observed, Progress, VersionFinder};
pub(crate) use wanted::Wanted;
