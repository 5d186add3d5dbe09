//! The session cookie in requests and responses: its name, its attributes and when it counts.

use super::headers;
use crate::access::{Credentials, NewCookie};
use crate::protocol::url_path;
use actix_web::HttpRequest;
use actix_web::http::header::{self, HeaderValue};

const PLAIN_NAME: &str = "branchline-session";
/// Browsers take a cookie with this prefix only over HTTPS.
const SECURE_NAME: &str = "__Secure-branchline-session";
/// With this prefix, they also keep other hosts of the domain, such as a preview's, from setting
/// it. It needs the path `/`.
const HOST_NAME: &str = "__Host-branchline-session";

/// Scripts cannot remove the session cookie. To sign out while offline, the page script sets this
/// one, which cancels it.
const SIGNED_OUT_NAME: &str = "branchline-signed-out";

/// The value of the request's first cookie of that name.
pub(super) fn find<'a>(request: &'a HttpRequest, name: &str) -> Option<&'a [u8]> {
    for list in request.headers().get_all(header::COOKIE) {
        for pair in list.as_bytes().split(|&byte| byte == b';') {
            if let Some(after_name) = pair.trim_ascii().strip_prefix(name.as_bytes())
                && let Some(value) = after_name.strip_prefix(b"=")
            {
                return Some(value);
            }
        }
    }
    None
}

pub(super) fn is_signed_out(request: &HttpRequest) -> bool {
    find(request, SIGNED_OUT_NAME).is_some()
}

/// The credentials of a reader's request: its `Authorization` header, or else its session cookie.
pub(super) fn credentials(request: &HttpRequest, listens_by_https: bool) -> Credentials<'_> {
    let from_header = headers::credentials(request);
    if !from_header.are_absent() || !request.headers().contains_key(header::COOKIE) {
        return from_header;
    }
    if is_included_by_other_origin(request) {
        return Credentials::Absent;
    }
    if is_signed_out(request) {
        // It opens no session, and still gets an answer that removes both cookies.
        return Credentials::Cookie(b"");
    }
    let mut value = secure_session(request);
    if value.is_none() && !came_by_https(request, listens_by_https) {
        value = find(request, PLAIN_NAME);
    }
    value.map_or(Credentials::Absent, Credentials::Cookie)
}

fn secure_session(request: &HttpRequest) -> Option<&[u8]> {
    find(request, HOST_NAME).or_else(|| find(request, SECURE_NAME))
}

/// `SameSite` lets a page on another host of the domain load our scripts and images with the
/// reader's cookie, and CORS has no say in such requests.
fn is_included_by_other_origin(request: &HttpRequest) -> bool {
    let sender = headers::text(request, "sec-fetch-site");
    matches!(sender, Some("same-site" | "cross-site"))
        && headers::text(request, "sec-fetch-mode") == Some("no-cors")
}

/// The header needs no trust: a caller who makes it up changes only its own cookie.
fn came_by_https(request: &HttpRequest, listens_by_https: bool) -> bool {
    listens_by_https || headers::is_forwarded_from_https(request)
}

/// Where and how a browser is to keep a site's cookies.
pub(super) struct CookieScope {
    /// The site's top, with a slash at each end.
    pub path: String,
    pub is_secure: bool,
}

impl CookieScope {
    /// `site_base` is the decoded part of the path that leads to the site.
    pub fn new(request: &HttpRequest, site_base: &str, listens_by_https: bool) -> Self {
        // Behind a proxy that does not name the scheme, a form's origin shows it at the sign-in,
        // and the cookie's own name from then on.
        let page = headers::text(request, header::ORIGIN).unwrap_or("");
        let is_secure = came_by_https(request, listens_by_https)
            || page.starts_with("https://")
            || secure_session(request).is_some();
        Self {
            path: format!("/{}", url_path(site_base)),
            is_secure,
        }
    }

    /// The `Set-Cookie` header that gives the browser this session.
    pub fn set_session(&self, cookie: &NewCookie) -> HeaderValue {
        self.set(self.session_name(), &cookie.value, cookie.seconds)
    }

    pub fn remove_session(&self) -> HeaderValue {
        self.set(self.session_name(), "", 0)
    }

    pub fn remove_signed_out(&self) -> HeaderValue {
        self.set(SIGNED_OUT_NAME, "", 0)
    }

    fn session_name(&self) -> &'static str {
        if !self.is_secure {
            PLAIN_NAME
        } else if self.path == "/" {
            HOST_NAME
        } else {
            SECURE_NAME
        }
    }

    /// `Lax` and not `Strict`, so that a link from elsewhere finds the reader signed in.
    pub fn set(&self, name: &str, value: &str, seconds: u64) -> HeaderValue {
        let path = &self.path;
        let secure = if self.is_secure { "; Secure" } else { "" };
        headers::value(format!(
            "{name}={value}; Path={path}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"
        ))
    }
}
