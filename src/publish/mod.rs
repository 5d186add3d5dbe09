//! Turns sources into what is published: restores dependencies, builds docs, and writes the result
//! as a commit or a folder. It knows nothing of serving, and what fails here changes nothing that
//! is published.
//!
//! A server derives commits with a [`Deriver`] for each site. The commands `build` and `restore`
//! work on a [`Project`], and `build` writes an [`OutFolder`].

mod derived_commits;
mod deriver;
mod docs_switch;
mod job;
mod out_folder;
mod outer_rules;
mod pipeline;
mod preview;
mod project;
mod site_source;
mod uncommitted_rules;
mod watchlist;

pub(crate) use deriver::{Derived, Deriver};
pub(crate) use job::Job;
pub(crate) use out_folder::OutFolder;
pub(crate) use pipeline::Pipeline;
pub(crate) use project::{LockChange, LockOutcome, Project};
pub(crate) use site_source::SiteSource;
pub(crate) use watchlist::Asking;
