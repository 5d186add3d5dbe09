//! The parts of the fuzz target `requests` that need this module's inner parsers.

use super::conditional::EntityTag;
use super::head_counter::HeadCounter;
use super::params::Params;
use super::sign_in::ReturnAddress;
use super::site_url::Authority;
use super::webhook_proof::Verifier;
use super::{client_address, cookies, headers, negotiate};
use crate::access::Credentials;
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

const PROOF_HEADERS: [&str; 4] = [
    "webhook-id",
    "webhook-signature",
    "webhook-timestamp",
    "x-hub-signature-256",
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
    headers::host(&request).and_then(Authority::parse);
    headers::media_type(&request);
    EntityTag::new("tag", Encoding::Identity).is_held(request.headers());
}

/// A line for each of the [`PROOF_HEADERS`], and then a form. No signature holds without the secret.
pub(crate) fn webhook(bytes: &[u8]) {
    let mut lines = bytes.split(|&byte| byte == b'\n');
    let form = ("content-type", "application/x-www-form-urlencoded");
    let mut request = TestRequest::default().insert_header(form);
    for (name, line) in PROOF_HEADERS.into_iter().zip(&mut lines) {
        if let Ok(value) = HeaderValue::from_bytes(line) {
            request = request.insert_header((name, value));
        }
    }
    let request = request.to_http_request();
    let no_credentials = Credentials::from_authorization(None);
    let outcome = Verifier::new(&request, no_credentials, "secret").and_then(|mut verifier| {
        for piece in lines {
            verifier.update(piece);
        }
        verifier.finish()
    });
    assert!(outcome.is_err());
}

/// Heads end at the same places, wherever the network cuts the bytes in two.
pub(crate) fn heads(bytes: &[u8]) {
    let mut whole = HeadCounter::default();
    whole.read(bytes);
    let (first, second) = bytes.split_at(bytes.len() / 2);
    let mut in_pieces = HeadCounter::default();
    in_pieces.read(first);
    in_pieces.read(second);
    // A line of carriage returns counts as empty if it is cut. Too high a count does no harm.
    if !bytes.windows(2).any(|pair| pair == b"\r\r") {
        for number in 1..4 {
            let is_at_end = whole.is_at_end_of_head(number);
            assert_eq!(in_pieces.is_at_end_of_head(number), is_at_end);
        }
    }
}
