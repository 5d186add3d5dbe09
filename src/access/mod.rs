//! From credentials to a caller with groups, and from groups to a view.
//!
//! Where a site has users or the server has token keys or a users file, wrong credentials are an
//! error. They never fall back to the anonymous view, which a client would take as an order to
//! delete files. The exception is a cookie that has run out, which a browser sends unasked.

mod authenticator;
mod caller;
mod claims;
mod credentials;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod group_mapping;
mod jwt;
mod key_set;
mod oidc;
mod password;
mod provider_keys;
mod secret;
mod server_users;
mod session;
mod session_cookie;
mod throttle;
mod token;
mod view;

pub(crate) use authenticator::Authenticator;
pub(crate) use caller::Caller;
pub(crate) use credentials::Credentials;
pub(crate) use group_mapping::GroupMapping;
pub(crate) use oidc::{Account, Attempt, Callback, ClientSettings, OidcClient, OidcFlow};
pub(crate) use password::hash_password;
pub(crate) use secret::{is_same_secret, secret_spellings};
pub(crate) use server_users::{FileUsers, ServerUsers, SiteUsers};
pub(crate) use session::{Session, Sessions};
pub(crate) use session_cookie::{Audience, CookieSession, Holder, NewCookie};
pub(crate) use token::{TokenSettings, Tokens};
pub(crate) use view::{Filter, Narrowing, View, ViewKey};
