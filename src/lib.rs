//! Branchline is a content origin: it serves a git repository, and keeps each client's copy of it
//! exact.
//!
//! The `branchline` command does everything. As a library, the crate offers the [`client`], the
//! [`protocol`]'s types, and starting a `server`. These stay compatible from release to release.
//! The library prints nothing, logs through `tracing`, and changes nothing process-wide.
//!
//! | feature | adds |
//! |---|---|
//! | none | [`client`], [`protocol`], [`Error`] and [`Limits`] |
//! | `server` | The `server` module, with git, the web server and the docs builder |
//! | `cli` (the default) | The `branchline` command; it takes `server` |

#![warn(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::print_stdout,
    clippy::print_stderr
)]
// The shared modules hold items that only the server or the command uses. The build with all
// features reports those that nobody uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod client;
pub mod protocol;
#[cfg(feature = "server")]
pub mod server;

mod digest;
mod durable;
mod error;
mod glob;
mod limits;
mod net;
mod parallel;
mod platform;
mod text;

#[cfg(feature = "server")]
mod access;
#[cfg(feature = "server")]
mod audit;
#[cfg(feature = "server")]
mod bounded;
#[cfg(feature = "server")]
mod certificates;
#[cfg(feature = "server")]
mod config;
#[cfg(feature = "server")]
mod crawlers;
#[cfg(feature = "server")]
mod docs;
#[cfg(feature = "server")]
mod git;
#[cfg(feature = "server")]
mod host;
#[cfg(feature = "server")]
mod http;
#[cfg(feature = "server")]
mod index;
#[cfg(feature = "server")]
mod notify;
#[cfg(feature = "server")]
mod origin;
#[cfg(feature = "server")]
mod publish;
#[cfg(feature = "server")]
mod restore;
#[cfg(feature = "server")]
mod search;
#[cfg(feature = "server")]
mod site;
#[cfg(feature = "server")]
mod sources;
#[cfg(feature = "server")]
mod sqlite;

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, ErrorKind, Result};
pub use limits::Limits;
