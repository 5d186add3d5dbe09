//! Keeps a folder equal to what an origin lets its caller see.
//!
//! At every moment each file in the folder is a whole version of itself, and after a crash at any
//! point the next refresh converges. Files that the client did not write are never lost: they are
//! left alone, or moved to `.locomote/kept/` if they are in the way.
//!
//! The calls block. In an async program, make them on a blocking thread.
//!
//! ```no_run
//! use branchline::client::{Client, Options};
//!
//! let mut options = Options::default();
//! options.url = Some("http://127.0.0.1:8014/".into());
//! let mut client = Client::open("handbook", options)?;
//! let summary = client.refresh()?;
//! println!("at commit {}, {} files added", summary.commit, summary.added);
//! loop {
//!     let summary = client.wait_and_refresh()?;
//!     println!("{} files changed", summary.changed);
//! }
//! # Ok::<(), branchline::Error>(())

mod apply;
mod archive;
mod context;
mod diagnosis;
mod download;
mod feed;
mod feed_reader;
mod fetcher;
mod filedb;
mod front;
mod gather;
mod handle;
mod incoming;
mod layout;
mod lock;
mod long_poll;
mod meter;
mod modes;
mod options;
mod own_files;
mod patches;
mod plan;
mod receipt;
mod record_data;
mod record_spool;
mod refresh;
mod remote;
mod report;
mod request;
mod retry;
mod revoke;
mod schedule;
mod settings;
mod single_file;
mod stage;
mod swap;
mod tree;
mod updates;
mod verify;
mod writer;

pub use handle::Client;
pub use options::{Credentials, Options};
pub use report::{Event, Summary, Verification};

#[cfg(feature = "internals")]
pub(crate) use feed_reader::read_feed;
pub(crate) use options::Login;
