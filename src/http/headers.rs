//! Reading a request's headers, and making a response's.

use crate::access::Credentials;
use actix_web::HttpRequest;
use actix_web::http::Version;
use actix_web::http::header::{self, AsHeaderName, HeaderValue};

pub(super) const FORM: &str = "application/x-www-form-urlencoded";
pub(super) const JSON: &str = "application/json";
pub(super) const JSON_LINES: &str = "application/x-jsonlines";
pub(super) const PLAIN_TEXT: &str = "text/plain; charset=utf-8";

/// `None` if the header is absent, or is not ASCII text.
pub(super) fn text(request: &HttpRequest, name: impl AsHeaderName) -> Option<&str> {
    request.headers().get(name)?.to_str().ok()
}

/// HTTP/2 has the host in `:authority`, which outranks a `Host` header.
pub(super) fn host(request: &HttpRequest) -> Option<&str> {
    match request.uri().authority() {
        Some(authority) if request.version() == Version::HTTP_2 => Some(authority.as_str()),
        _ => text(request, header::HOST),
    }
}

/// A host's name or address alone.
pub(super) fn without_port(authority: &str) -> &str {
    match authority.rsplit_once(':') {
        Some((host, port)) if !port.ends_with(']') => host,
        _ => authority,
    }
}

/// Whether `X-Forwarded-Proto` names HTTPS. Without a trusted proxy, any caller can send that.
pub(super) fn is_forwarded_from_https(request: &HttpRequest) -> bool {
    text(request, header::X_FORWARDED_PROTO).is_some_and(|schemes| schemes.starts_with("https"))
}

/// Whether the answer is for a person to read. `Sec-Fetch-Dest` would not do: a navigation that a
/// service worker passes on no longer says `document`.
pub(super) fn wants_page(request: &HttpRequest) -> bool {
    let accept = text(request, header::ACCEPT).unwrap_or("");
    accept.starts_with("text/html") || text(request, "sec-fetch-mode") == Some("navigate")
}

pub(super) fn is_from_browser(request: &HttpRequest) -> bool {
    let agent = text(request, header::USER_AGENT).unwrap_or("");
    agent.starts_with("Mozilla/") || request.headers().contains_key("sec-fetch-mode")
}

/// Whether a browser loads this as a page or as a part of one, rather than for a script.
pub(super) fn is_browser_loading(request: &HttpRequest) -> bool {
    if let Some(destination) = text(request, "sec-fetch-dest") {
        return destination != "empty";
    }
    // Browsers send that header only to secure origins, and only there can a service worker run.
    const LOADED_TYPES: [&str; 3] = ["text/html", "text/css", "image/"];
    let accept = text(request, header::ACCEPT).unwrap_or("");
    let agent = text(request, header::USER_AGENT).unwrap_or("");
    agent.starts_with("Mozilla/") || LOADED_TYPES.iter().any(|it| accept.starts_with(it))
}

/// The only place that reads `Authorization`.
pub(super) fn credentials(request: &HttpRequest) -> Credentials<'_> {
    let authorization = request.headers().get(header::AUTHORIZATION);
    Credentials::from_authorization(authorization.map(HeaderValue::as_bytes))
}

/// The `Content-Type` without its parameters; empty if there is none.
pub(super) fn media_type(request: &HttpRequest) -> &str {
    let content_type = text(request, header::CONTENT_TYPE).unwrap_or("");
    match content_type.split_once(';') {
        Some((media_type, _parameters)) => media_type.trim(),
        None => content_type.trim(),
    }
}

pub(super) fn has_form(request: &HttpRequest) -> bool {
    media_type(request).eq_ignore_ascii_case(FORM)
}

/// For text that we made, or checked when it was read. Should it hold a control character all the
/// same, the header is left empty.
pub(super) fn value(text: String) -> HeaderValue {
    HeaderValue::try_from(text).unwrap_or_else(|cause| {
        tracing::error!("a response's header was left empty: {cause}");
        HeaderValue::from_static("")
    })
}
