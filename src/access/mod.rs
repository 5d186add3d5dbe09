//! Credentials to groups, and groups to a view. Wrong credentials are an error, never the anonymous view.

mod gate;
mod password;
mod session;
mod throttle;
mod token;
mod view;

pub(crate) use gate::{Caller, Gate};
pub(crate) use password::hash_password;
pub(crate) use session::{Session, Sessions};
pub(crate) use token::{TokenSettings, Tokens};
pub(crate) use view::{Filter, View, ViewKey};
