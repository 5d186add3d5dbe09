//! Reads an identity provider's public keys: a JWKS (RFC 7517), from a URL or a file.

use crate::bounded::read_at_most;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::net::Http;
use crate::text;
use jsonwebtoken::DecodingKey;
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, PublicKeyUse};
use reqwest::Url;
use reqwest::blocking::Response;
use serde::Deserialize;
use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

const MAX_BYTES: u64 = 1 << 20;
const MAX_REDIRECTS: usize = 5;
const FETCH_TIMEOUT: Duration = Duration::from_secs(10);

/// A key that tokens may be signed with.
pub(super) struct SigningKey {
    /// The `kid` by which tokens name it.
    pub id: Option<String>,
    pub key: DecodingKey,
}

/// Where the keys are.
pub(super) enum KeySource {
    Url { url: Url, http: Box<Http> },
    File(PathBuf),
}

impl KeySource {
    pub fn new(url_or_path: &str) -> Self {
        match Url::parse(url_or_path) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => Self::Url {
                url,
                http: Box::new(Http::new(FETCH_TIMEOUT)),
            },
            _ => Self::File(url_or_path.into()),
        }
    }

    /// It blocks. A provider that cannot be reached gives an error of the kind `Unavailable`.
    pub fn read(&self) -> Result<Vec<SigningKey>> {
        let bytes = match self {
            Self::Url { url, http } => {
                let response = fetch(http, url)?;
                read_at_most(response, MAX_BYTES)
                    .map_err(|cause| unreachable_provider().because(cause))?
            }
            Self::File(path) => {
                let file = File::open(path).cannot("read the key set", path)?;
                read_at_most(file, MAX_BYTES).cannot("read the key set", path)?
            }
        };
        let Some(bytes) = bytes else {
            return Err(fault(&format!("is past the limit of {MAX_BYTES} bytes")));
        };
        parse(&bytes)
    }
}

fn fault(what: &str) -> Error {
    Error::new(ErrorKind::Config, format!("the key set of --jwks {what}"))
        .with_hint("give the jwks_uri of the identity provider, or a file with its answer")
}

fn unreachable_provider() -> Error {
    fault("cannot be fetched").into_kind(ErrorKind::Unavailable)
}

/// Follows redirects, but never from https to http, where the keys could be swapped on their way.
fn fetch(http: &Http, first_url: &Url) -> Result<Response> {
    let mut url = first_url.clone();
    for _ in 0..=MAX_REDIRECTS {
        let sent = http.client_for(&url)?.get(url.clone()).send();
        // The URL may hold a secret, so errors leave it out.
        let response = sent
            .and_then(Response::error_for_status)
            .map_err(|cause| unreachable_provider().because(cause.without_url()))?;
        if !response.status().is_redirection() {
            return Ok(response);
        }
        let Some(next) = redirect_target(&url, &response) else {
            return Err(fault("redirects without a usable Location"));
        };
        if next.scheme() != "https" && next.scheme() != url.scheme() {
            return Err(fault("redirects to a URL that is not https"));
        }
        url = next;
    }
    let too_often = format!("redirects more than {MAX_REDIRECTS} times");
    Err(fault(&too_often))
}

fn redirect_target(url: &Url, response: &Response) -> Option<Url> {
    let location = response.headers().get(reqwest::header::LOCATION)?;
    url.join(location.to_str().ok()?).ok()
}

pub(super) fn parse(bytes: &[u8]) -> Result<Vec<SigningKey>> {
    /// Each key is parsed on its own, so that one of an unknown kind does not spoil the others.
    #[derive(Deserialize)]
    struct Document {
        keys: Vec<serde_json::Value>,
    }
    let document: Document = serde_json::from_str(&text::decode(bytes).content)
        .map_err(|cause| fault("is not a JWKS").because(cause))?;
    let keys: Vec<_> = document.keys.into_iter().filter_map(signing_key).collect();
    if keys.is_empty() {
        return Err(fault("holds no RSA, EC or Ed25519 signing key"));
    }
    Ok(keys)
}

/// `None` for a key of an unknown kind, a key for encryption, or a shared secret.
fn signing_key(entry: serde_json::Value) -> Option<SigningKey> {
    let jwk: Jwk = serde_json::from_value(entry).ok()?;
    let signs = matches!(
        jwk.common.public_key_use,
        None | Some(PublicKeyUse::Signature)
    );
    let is_shared_secret = matches!(jwk.algorithm, AlgorithmParameters::OctetKey(_));
    if !signs || is_shared_secret {
        return None;
    }
    Some(SigningKey {
        key: DecodingKey::from_jwk(&jwk).ok()?,
        id: jwk.common.key_id,
    })
}
