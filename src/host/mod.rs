//! Keeps sites current: watches or fetches their sources, picks their branches, and publishes each new commit. A
//! commit that cannot be published changes nothing, and no site ever waits for another.

mod agenda;
mod branch;
mod follower;
mod history;
mod home;
mod registry;
mod report;
mod site;
mod sites;
mod source;
mod spec;
mod status;
mod track;
mod watch;

pub(crate) use site::{Place, Site};
pub(crate) use sites::{Environment, Sites};
pub(crate) use spec::{Owner, SiteSpec, SourceSpec};
pub(crate) use status::{Problem, SiteStatus, State};
