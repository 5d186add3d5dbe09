//! The check that runs before each publication and each build, so that a slip in the access rules
//! opens nothing, or is named.
//!
//! [`check`] takes a [`Tree`] of a writer's files and makes a [`Survey`] of it, from the survey of
//! the last publication and the files that changed since. Its verdict follows from the two.
//!
//! A *stray* is a file with access rules that are not in force. An *idle* glob belongs to a
//! restricted fileset and matches no file, and the files that it matched last have *departed*.
//!
//! | question | files |
//! |---|---|
//! | Which files hold rules or password hashes? | `suspects`, `rules_text`, `hashes` |
//! | Are there rules that are not in force? | `comparison`, `strays` |
//! | Do the rules in force miss? | `globs`, `coverage`, `misses`, `near_miss` |
//! | Is a file open that was restricted? | `step`, `emptied_globs`, `openings`, `ancestry` |
//! | Which new file is an old one, moved or copied? | `likeness`, `words` |
//! | Does a push take access away, so that it must not wait? | `narrowing` |
//! | What did each branch last publish? | `auditor`, `record_file` |

mod ancestry;
mod auditor;
mod check;
mod comparison;
mod coverage;
mod emptied_globs;
mod files;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod globs;
mod hashes;
mod likeness;
mod misses;
mod narrowing;
mod near_miss;
mod openings;
mod record_file;
mod request;
mod rules_text;
mod step;
mod strays;
mod survey;
mod suspects;
mod tree;
mod verdict;
mod words;

pub(crate) use auditor::Auditor;
pub(crate) use check::{Checked, check};
pub(crate) use files::Revision;
pub(crate) use narrowing::{moves_file_under_restriction, rules_narrow_access};
pub(crate) use request::{Peer, Request};
pub(crate) use survey::Survey;
pub(crate) use tree::Tree;
