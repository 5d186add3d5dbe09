//! The parts of the fuzz target `requests` that need this module's inner parsers.

use super::conditional::EntityTag;
use super::params::Params;
use super::sign_in::ReturnAddress;
use super::{client_address, cookies, headers, negotiate};
use crate::limits::Limits;
use crate::origin::{Encoding, Query};
use actix_web::http::header::HeaderValue;
use actix_web::test::TestRequest;
use reqwest::Url;

const PARSED_HEADERS: [&str; 7] = [
    "accept-encoding",
    "authorization",
    "content-type",
    "cookie",
    "host",
    "if-none-match",
    "x-forwarded-for",
];

pub(crate) fn parameters(query: &str) {
    let params = Params::parse(query);
    let _may_be_refused = params.filter(&Limits::default());
    let _may_be_refused = params.commit("since");
    let _may_be_refused = params.number("wait");
    let _may_be_refused = Query::parse(params.route_specific());
}

/// After signing in, a reader is sent nowhere but into the site.
pub(crate) fn return_address(text: &str) {
    const SITE: &str = "https://site.example/base/";
    let address = ReturnAddress::parse(text, "base/");
    let destination = Url::parse(SITE).and_then(|site| site.join(address.as_str()));
    assert!(destination.is_ok_and(|url| url.as_str().starts_with(SITE)));
}

/// Sends `bytes` as every header that has a syntax.
pub(crate) fn headers(bytes: &[u8]) {
    let Ok(value) = HeaderValue::from_bytes(bytes) else {
        return;
    };
    let mut request = TestRequest::default();
    for name in PARSED_HEADERS {
        request = request.insert_header((name, value.clone()));
    }
    let request = request.to_http_request();
    negotiate::best_encoding(request.headers());
    client_address::forwarded(request.headers());
    cookies::credentials(&request, true).basic_pair();
    cookies::find(&request, "branchline-session");
    headers::host(&request).map(headers::without_port);
    headers::media_type(&request);
    EntityTag::new("tag", Encoding::Identity).is_held(request.headers());
}
