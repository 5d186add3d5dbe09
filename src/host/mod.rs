//! Keeps a site current: watches its source, picks the live branch, and publishes each new commit. A commit that
//! cannot be published changes nothing.

mod branch;
mod follower;
mod report;
mod site;
mod source;
mod watch;

pub(crate) use follower::{Follower, Settings};
pub(crate) use site::Site;
