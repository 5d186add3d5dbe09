//! Signing in from a browser.
//!
//! `denial.rs` turns a navigation's 401 or 403 into the page of `page.rs`. That page's forms go to
//! `routes.rs`, which has `session.rs` set or remove the cookie, and sends the reader to a
//! `return_address.rs`. `oidc.rs` goes there by way of an identity provider.

mod attempt_cookies;
mod denial;
mod oidc;
mod page;
mod redirect_uri;
mod return_address;
mod routes;
mod same_origin;
mod session;

pub(super) use denial::{explain_denial, is_for_a_person};
pub(super) use oidc::serve_oidc;
#[cfg(feature = "internals")]
pub(super) use return_address::ReturnAddress;
pub(super) use routes::serve;
pub(super) use session::cookie_updates;
