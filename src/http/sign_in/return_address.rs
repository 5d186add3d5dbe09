//! Where a reader goes after signing in or out.

use super::same_origin::is_own_origin;
use crate::http::context::RequestContext;
use crate::http::{headers, target};
use crate::protocol::url_path;
use actix_web::http::header;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use reqwest::Url;

const NOT_IN_A_QUERY: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');

/// A URL within the site, which is safe as the `Location` of an answer from a route at its top.
/// It is built anew from its decoded path, so no spelling can make it name another host.
pub(in crate::http) struct ReturnAddress(String);

impl ReturnAddress {
    /// `text` is relative to the origin's top, or a path that begins with `/` and `base`. Anything
    /// else leads to the top.
    pub fn parse(text: &str, base: &str) -> Self {
        Self::within(text, base).unwrap_or_else(|| Self("./".into()))
    }

    fn within(text: &str, base: &str) -> Option<Self> {
        let (path, query_and_fragment) = text.split_at(text.find(['?', '#']).unwrap_or(text.len()));
        if path.starts_with("//") || path.contains("://") {
            return None;
        }
        let tail = utf8_percent_encode(query_and_fragment, NOT_IN_A_QUERY);
        if path.starts_with('/') {
            let address = target::decode(path).ok()?;
            let is_in_origin = address.starts_with(base);
            return is_in_origin.then(|| Self(format!("/{}{tail}", url_path(&address))));
        }
        let from_top = format!("/{path}");
        let address = target::decode(&from_top).ok()?;
        Some(Self(format!("./{}{tail}", url_path(&address))))
    }

    /// The request's own address, which is `address` within the origin, and its query.
    pub fn of_request(context: &RequestContext, address: &str) -> Self {
        let mut text = format!("./{}", url_path(address));
        if let Some(query) = context.request.uri().query() {
            text.push('?');
            text.push_str(query);
        }
        Self::parse(&text, context.base)
    }

    /// What the parameter `return` names. Without one, it is the page that the reader came from.
    pub fn asked_for(context: &RequestContext) -> Self {
        match context.params.get("return") {
            Some(text) => Self::parse(text, context.base),
            None => Self::parse(&referring_page(context).unwrap_or_default(), context.base),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The path and query in `Referer`, if that is on this host.
fn referring_page(context: &RequestContext) -> Option<String> {
    let url = Url::parse(headers::text(context.request, header::REFERER)?).ok()?;
    if !is_own_origin(context.request, &url.origin().ascii_serialization()) {
        return None;
    }
    match url.query() {
        Some(query) => Some(format!("{}?{query}", url.path())),
        None => Some(url.path().to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::ReturnAddress;

    #[test]
    fn every_address_stays_within_the_site() {
        let cases = [
            ("staff/a.html?x=1&y=%2F#top", "./staff/a.html?x=1&y=%2F#top"),
            ("./staff/", "./staff/"),
            ("/acme/docs/staff/?x", "/acme/docs/staff/?x"),
            ("/acme/blog/", "./"),
            ("/acme/docs/../blog/", "./"),
            ("../blog/", "./"),
            ("%2e%2e/blog/", "./"),
            ("..\\blog/", "./..%5Cblog/"),
            ("https://other.example/", "./"),
            ("//other.example/", "./"),
            ("javascript:alert(1)", "./javascript%3Aalert%281%29"),
            ("a?\r\nSet-Cookie: é", "./a?%0D%0ASet-Cookie:%20%C3%A9"),
            ("", "./"),
        ];
        for (text, expected) in cases {
            let address = ReturnAddress::parse(text, "acme/docs/");
            assert_eq!(address.as_str(), expected, "{text}");
        }
    }

    #[test]
    fn no_path_at_the_top_of_a_host_names_another_host() {
        let cases = [
            ("/\\other.example", "/%5Cother.example"),
            ("/\t/other.example", "/%09/other.example"),
            ("/%2Fother.example", "/other.example"),
            ("/.//other.example", "/other.example"),
        ];
        for (text, expected) in cases {
            assert_eq!(ReturnAddress::parse(text, "").as_str(), expected, "{text}");
        }
    }
}
