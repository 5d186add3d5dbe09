//! Who may manage the server.

use crate::access::{Credentials, is_same_secret, secret_spellings};
use crate::error::{Error, ErrorKind, Result};
use crate::http::headers;
use actix_web::HttpRequest;
use actix_web::http::header;
use std::net::{IpAddr, SocketAddr};

/// Admits whoever has the admin token. A listener on loopback may do without one, and then admits
/// all but other sites' pages in the operator's browser.
pub(crate) struct AdminAuth {
    token: Option<String>,
}

impl AdminAuth {
    pub fn new(token: Option<String>, address: SocketAddr) -> Result<Self> {
        if token.is_none() && !address.ip().is_loopback() {
            let message =
                format!("the management listener on {address} would be open to the network");
            let hint = "set BRANCHLINE_ADMIN_TOKEN, or give --admin-listen a loopback address";
            return Err(Error::new(ErrorKind::Config, message).with_hint(hint));
        }
        Ok(Self { token })
    }

    /// Without a token, `Host` and `Origin` are all that keeps other sites out: any page can send a
    /// request to loopback, and can make its own name resolve there.
    pub(super) fn check_sender(&self, request: &HttpRequest) -> Result<()> {
        let host = headers::host(request).unwrap_or("");
        if self.token.is_some() || (is_loopback(host) && is_from_own_page(request, host)) {
            return Ok(());
        }
        let message = "without a token, only localhost and the portal's own pages are answered";
        let hint = "to reach it under another name, set BRANCHLINE_ADMIN_TOKEN";
        Err(Error::new(ErrorKind::Forbidden, message).with_hint(hint))
    }

    pub(super) fn check_token(&self, credentials: Credentials) -> Result<()> {
        let Some(token) = &self.token else {
            return Ok(());
        };
        if let Credentials::Bearer(given) = credentials {
            for spelling in secret_spellings(token.as_bytes()) {
                if is_same_secret(given, spelling) {
                    return Ok(());
                }
            }
        }
        let message = "the admin token is missing or wrong";
        let hint = "send BRANCHLINE_ADMIN_TOKEN as a bearer token";
        Err(Error::new(ErrorKind::Unauthenticated, message).with_hint(hint))
    }
}

/// `host` is as in the header, with or without a port.
fn is_loopback(host: &str) -> bool {
    let name = headers::without_port(host).trim_matches(['[', ']']);
    name.eq_ignore_ascii_case("localhost") || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

/// A request without `Origin` is from a program, or is one that no other page can read.
fn is_from_own_page(request: &HttpRequest, host: &str) -> bool {
    match request.headers().get(header::ORIGIN) {
        Some(origin) => origin.as_bytes().strip_prefix(b"http://") == Some(host.as_bytes()),
        None => true,
    }
}
