//! The whole URL of a branch's top, for canonical tags and for the lists that crawlers read.
//!
//! What the operator has set outranks the request. What does come from the request is part of the
//! key of every cached answer that holds it, so a made-up `Host` changes only its sender's answer.

use super::context::RequestContext;
use super::headers;
use crate::protocol::url_path;
use std::fmt::Write;
use std::sync::Arc;

const MAX_HOST_LENGTH: usize = 253;

/// A host and a port that can stand in a URL as they are.
#[derive(Clone, Copy)]
pub(super) struct Authority<'a> {
    host: &'a str,
    port: Option<u16>,
}

impl<'a> Authority<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let host = headers::without_port(text);
        let port = match text[host.len()..].strip_prefix(':') {
            Some(digits) => Some(digits.parse().ok()?),
            None => None,
        };
        is_host(host).then_some(Self { host, port })
    }
}

fn is_host(text: &str) -> bool {
    if let Some(bracketed) = text.strip_prefix('[') {
        let address = bracketed.strip_suffix(']').unwrap_or_default();
        return address.parse::<std::net::Ipv6Addr>().is_ok();
    }
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    (1..=MAX_HOST_LENGTH).contains(&text.len()) && text.bytes().all(is_in_name)
}

/// It ends with a slash. `None` if it depends on the request, and that names no usable host.
///
/// Every page of docs asks for this, so it parses no URL.
pub(super) fn of_branch(context: &RequestContext) -> Option<Arc<str>> {
    let public_url = context.state.settings.public_url.as_ref();
    let requested = headers::host(context.request).and_then(Authority::parse);
    let scheme = public_url.map_or_else(|| scheme_of(context), |url| url.scheme());

    let mut prefix = "";
    let mut path = context.base;
    let host = if context.is_on_preview_host {
        requested?.host
    } else if let Some(domain) = context.site_domains.first() {
        path = path.strip_prefix(context.site_base).unwrap_or(path);
        domain
    } else if let Some(url) = public_url {
        prefix = url.path().trim_end_matches('/');
        url.host_str()?
    } else {
        requested?.host
    };
    let port = match (public_url, requested) {
        (Some(url), _) => url.port(),
        (None, Some(requested)) if requested.host.eq_ignore_ascii_case(host) => requested.port,
        (None, _) => None,
    };

    let mut url = String::with_capacity(96);
    url.extend([scheme, "://", host]);
    url.make_ascii_lowercase();
    let default_port = if scheme == "https" { 443 } else { 80 };
    if let Some(port) = port.filter(|&port| port != default_port) {
        write!(url, ":{port}").ok()?;
    }
    url.extend([prefix, "/"]);
    if !path.is_empty() {
        write!(url, "{}", url_path(path)).ok()?;
    }
    Some(url.into())
}

/// The answer may go into a shared cache, so only a trusted proxy is asked.
fn scheme_of(context: &RequestContext) -> &'static str {
    let settings = &context.state.settings;
    let proxy_says_https =
        settings.trust_proxy && headers::is_forwarded_from_https(context.request);
    if settings.listens_by_https || proxy_says_https {
        "https"
    } else {
        "http"
    }
}
