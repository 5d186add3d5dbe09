//! One request to an identity provider, and its answer. Everything here blocks.
//!
//! No redirect is followed: a request may carry the client's secret or a reader's token.

use crate::bounded::read_at_most;
use crate::error::{Error, ErrorKind, Result};
use reqwest::blocking::RequestBuilder;
use reqwest::header::ACCEPT;
use reqwest::{StatusCode, Url};
use serde::de::DeserializeOwned;
use std::net::IpAddr;
use std::time::Duration;

/// For a whole request, with its answer.
pub(super) const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: u64 = 1 << 20;
const MAX_QUOTED_CHARACTERS: usize = 300;

/// Whether nobody on the network can read or change what is sent to this URL.
pub(super) fn is_protected(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    let is_loopback = match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.is_loopback(),
        Err(_) => host == "localhost",
    };
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback)
}

/// Someone else's text as a part of an error: short, in quotes, and on one line.
pub(super) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(MAX_QUOTED_CHARACTERS).collect();
    format!("{start:?}")
}

/// What a provider that is up has answered.
pub(super) struct Answer {
    /// What was asked for, such as "token endpoint".
    source: &'static str,
    pub status: StatusCode,
    pub body: Vec<u8>,
}

/// A provider that is down or overloaded gives an error of the kind `Unavailable`.
pub(super) fn send(request: RequestBuilder, source: &'static str) -> Result<Answer> {
    let unavailable = |what: &str| {
        Error::new(
            ErrorKind::Unavailable,
            format!("the provider's {source} {what}"),
        )
        .with_hint("check that the provider is up, and that this server can reach it")
    };
    let request = request.header(ACCEPT, "application/json").timeout(TIMEOUT);
    let response = request
        .send()
        .map_err(|cause| unavailable("cannot be reached").because(cause.without_url()))?;
    let status = response.status();
    if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS {
        return Err(unavailable(&format!("answers {status}")));
    }
    let body = read_at_most(response, MAX_ANSWER_BYTES)
        .map_err(|cause| unavailable("broke off its answer").because(cause))?;
    let Some(body) = body else {
        let message = format!("the provider's {source} gives more than {MAX_ANSWER_BYTES} bytes");
        return Err(Error::new(ErrorKind::Protocol, message));
    };
    Ok(Answer {
        source,
        status,
        body,
    })
}

impl Answer {
    /// Fails unless the request succeeded, and the body has the shape `T`.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        let source = self.source;
        if !self.status.is_success() {
            let message = format!("the provider's {source} answers {}", self.status);
            return Err(Error::new(ErrorKind::Protocol, message));
        }
        serde_json::from_slice(&self.body).map_err(|cause| {
            let message = format!("the provider's {source} does not give the expected JSON");
            Error::new(ErrorKind::Protocol, message).because(cause)
        })
    }
}
