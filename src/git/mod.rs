//! The only place that names gix or runs `git`. A user's repository is read, and never written to.
//!
//! | job | files |
//! |---|---|
//! | Reading | `repository`, `database`, `branches`, `reference`, `objects`, `diff`, `modes`, `large_blobs`, `lfs`, `settings_file`, `submodules`, `work_tree` |
//! | Writing repositories of our own | `encode`, `loose`, `folder`, `derived_repo` |
//! | Remotes | `remote_url`, `connection`, `failure`, `listing`, `mirror`, `lfs_fetch`, `pins`, `replica_push` |
#![allow(clippy::disallowed_types)]

mod branches;
mod changes;
mod command;
mod connection;
mod database;
mod derived_repo;
mod diff;
mod encode;
mod failure;
mod folder;
mod folder_scan;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod large_blobs;
mod lfs;
mod lfs_fetch;
mod listing;
mod loose;
mod mirror;
mod modes;
mod objects;
mod pins;
mod pruning;
mod reference;
mod remote_url;
mod replica_push;
mod repository;
mod settings_file;
mod submodules;
mod work_tree;

pub(crate) use branches::Branches;
pub(crate) use changes::{Change, Changes, Node, Unnamed};
pub(crate) use connection::{ListTimeout, Redirects};
pub(crate) use derived_repo::{DerivedCommit, DerivedRepo, InUse};
pub(crate) use folder::FolderRecorder;
pub(crate) use lfs::LfsPointer;
pub(crate) use lfs_fetch::{LFS_CONFIG, LfsServer};
pub(crate) use mirror::{Mirror, RemoteState};
pub(crate) use modes::Modes;
pub(crate) use objects::{CommitObject, Objects, TreeId};
pub(crate) use pins::Pins;
pub(crate) use reference::Reference;
pub(crate) use remote_url::RemoteUrl;
pub(crate) use repository::Repository;
pub(crate) use submodules::{SUBMODULES_FILE, Submodule};
