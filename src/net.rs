//! Outgoing HTTP: one TLS stack, the system's certificates, and the usual proxy variables.

use crate::error::{Error, ErrorKind, Result};
use reqwest::{Url, blocking::Client, redirect::Policy};
use std::{sync::OnceLock, time::Duration};

/// It follows no redirect, and gives up on a peer that is silent for `timeout`.
pub(crate) struct Http {
    timeout: Duration,
    /// Loading the system's certificates takes longer than a whole refresh, so plain HTTP does without.
    plain: OnceLock<Result<Client>>,
    secure: OnceLock<Result<Client>>,
}

impl Http {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, plain: OnceLock::new(), secure: OnceLock::new() }
    }

    pub fn client_for(&self, url: &Url) -> Result<&Client> {
        let is_secure_proxy = |name| std::env::var(name).is_ok_and(|proxy| proxy.starts_with("https:"));
        let secure = url.scheme() == "https"
            || ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"].into_iter().any(is_secure_proxy);
        let client = if secure { &self.secure } else { &self.plain }.get_or_init(|| {
            // It fails only if a provider is installed already. rustls frowns on ring for lacking post-quantum key
            // exchange; its other provider is a large C library, and slow to build.
            #[allow(deprecated)]
            rustls::crypto::ring::default_provider().install_default().ok();
            let builder = Client::builder()
                .user_agent(concat!("branchline/", env!("CARGO_PKG_VERSION")))
                .redirect(Policy::none())
                .connect_timeout(self.timeout)
                .timeout(self.timeout);
            if secure { builder } else { builder.tls_certs_only([]) }.build().map_err(|cause| {
                Error::new(ErrorKind::Io, "cannot set up HTTP")
                    .because(cause)
                    .with_hint("install the system's CA certificates, or name a bundle with SSL_CERT_FILE")
            })
        });
        client.as_ref().map_err(Error::clone)
    }
}
