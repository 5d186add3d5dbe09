//! Outgoing HTTP: one TLS stack, the system's certificates, and the usual proxy variables.

#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod http;
mod proxy;
mod retry;
mod tls;

pub(crate) use http::{Http, without_credentials};
pub(crate) use proxy::Proxy;
pub(crate) use retry::{backoff, retry_after};
pub(crate) use tls::crypto_provider;
