//! The actix-web routes, kept thin. Every request is admitted in one place, and every handler answers from the
//! [`Scope`](crate::origin::Scope) that it is handed there.

mod api;
mod conditional;
mod cors;
mod files;
mod media;
mod negotiate;
mod params;
pub(crate) mod range;
mod reply;
mod request;
mod route;
mod server;
mod stream;
pub(crate) mod target;
mod updates;

pub(crate) use server::{Server, Settings};
