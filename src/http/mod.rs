//! The web server: routes, statuses and headers.
//!
//! Every reader's request goes through `router.rs`, which admits it. A handler gets the request's
//! context and a [`Scope`](crate::origin::Scope), and can reach nothing outside its caller's view.

// Running the server.
mod accept;
mod access_log;
mod connection;
mod cork;
mod head_counter;
mod http2;
mod listener;
mod parking;
mod request_counts;
mod server;
mod state;
mod warning_gate;

// The way to a handler.
mod admission;
mod body;
mod client_address;
mod context;
mod long_poll;
mod params;
mod previews;
mod route;
mod router;
pub(crate) mod target;

// The handlers.
mod admin;
mod api;
mod crawlers;
mod files;
mod header_rules;
mod patches;
mod redirect_rules;
mod scripts;
mod sign_in;
mod to_https;
mod updates;
mod webhook;
mod webhook_proof;

// The parts of requests and responses.
mod cache_policy;
mod conditional;
mod cookies;
mod cors;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod headers;
mod location;
mod media;
mod multipart;
mod negotiate;
pub(crate) mod range;
mod receipt;
mod redirect;
mod refusal;
mod reply;
mod site_url;
mod stream;

pub(crate) use access_log::AccessLog;
pub(crate) use admin::AdminAuth;
pub(crate) use listener::{Listener, check_open_file_limit};
pub(crate) use server::Server;
pub(crate) use state::Settings;
pub(crate) use to_https::HttpsTarget;
