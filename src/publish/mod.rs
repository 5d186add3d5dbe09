//! Turns sources into what is published: restores dependencies, builds docs, and writes the result as a commit or a
//! folder. It knows nothing of serving, and what fails here changes nothing that is published.

mod coordinator;
mod derive;
pub(crate) mod docs;
mod out_folder;
mod pipeline;
mod preview;
mod project;
pub(crate) mod restore;
mod setup;
mod sources;
mod watchlist;

pub(crate) use coordinator::{Coordinator, Hold, Signal, SourceKind, SourceStatus, Wait};
pub(crate) use derive::{Deriver, Job};
pub(crate) use out_folder::OutFolder;
pub(crate) use pipeline::Pipeline;
pub(crate) use project::{Locking, Project};
pub(crate) use setup::{Overrides, Setup};
pub(crate) use sources::{Content, Sources, is_publishing_config};
pub(crate) use watchlist::Asking;
