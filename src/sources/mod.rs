//! The tree of files that a build reads, and what its configs ask for.

mod content;
mod disk;
mod docset_loader;
mod gaps;
mod other_tools;
mod overrides;
mod project_finder;
mod redirection_lists;
mod rules_file;
mod setup;
mod tree;

pub(crate) use content::{BlobStore, Content};
pub(crate) use disk::is_publishing_config;
pub(crate) use gaps::Gaps;
pub(crate) use overrides::Overrides;
pub(crate) use project_finder::find_project;
pub(crate) use rules_file::SourceRules;
pub(crate) use setup::Setup;
pub(crate) use tree::{Item, Source, Sources};
