//! How a server or a site is registered at an identity provider.

use super::transport;
use crate::access::claims::GOOGLE_ISSUER;
use crate::access::group_mapping::GroupMapping;
use crate::bounded::read_at_most;
use crate::digest::digest;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::text;
use reqwest::Url;
use std::fs::File;
use std::path::Path;

const DEFAULT_SCOPES: &str = "openid profile email";
const MAX_SECRET_BYTES: u64 = 16 << 10;

/// What the operator gave, as flags or as the keys of a site.
pub(crate) struct ClientSettings<'a> {
    pub issuer: Option<&'a str>,
    pub client_id: Option<&'a str>,
    pub secret: Option<String>,
    /// It takes the place of `secret`.
    pub secret_file: Option<&'a Path>,
    /// With spaces between them.
    pub scopes: Option<&'a str>,
    pub group_mapping: GroupMapping,
}

/// Checked settings. It has no `Debug`, so that the secret cannot reach a log.
pub(crate) struct OidcClient {
    /// Without a final slash, which only some providers have.
    pub(super) issuer: String,
    pub(super) id: String,
    /// A public client has none, and relies on PKCE alone.
    pub(super) secret: Option<String>,
    pub(super) scopes: String,
    pub(super) group_mapping: GroupMapping,
    /// The provider's host name, for the sign-in page.
    pub host: String,
    /// Changes with any setting that decides who a reader is, or which groups it has.
    pub digest: [u8; 32],
}

fn unusable(message: impl Into<String>, hint: &str) -> Error {
    Error::new(ErrorKind::Config, message).with_hint(hint)
}

impl OidcClient {
    pub fn new(settings: ClientSettings) -> Result<Self> {
        let issuer = settings.issuer.unwrap_or_default().trim();
        let issuer = issuer.trim_end_matches('/');
        let id = settings.client_id.unwrap_or_default().trim();
        if issuer.is_empty() || id.is_empty() {
            return Err(unusable(
                "OpenID Connect needs both an issuer and a client id",
                "give --oidc-issuer and --oidc-client-id, or a site's oidc_issuer and oidc_client_id",
            ));
        }
        let host = host_of_issuer(issuer)?;
        if issuer == GOOGLE_ISSUER && !settings.group_mapping.has_email_groups() {
            return Err(unusable(
                "anyone with a Google account could sign in",
                "name your domain, with --email-group acme.example=staff or a site's email_groups",
            ));
        }
        let secret = match settings.secret_file {
            Some(path) => Some(read_secret(path)?),
            None => settings.secret.map(|secret| secret.trim().to_owned()),
        };
        let mapping_digest = settings.group_mapping.digest();
        Ok(Self {
            issuer: issuer.into(),
            id: id.into(),
            secret,
            scopes: with_openid(settings.scopes.unwrap_or(DEFAULT_SCOPES)),
            group_mapping: settings.group_mapping,
            host,
            digest: digest([issuer.as_bytes(), id.as_bytes(), &mapping_digest]),
        })
    }

    pub fn has_secret(&self) -> bool {
        self.secret.is_some()
    }
}

/// The issuer is not quoted in errors, since a mistaken one may hold a password.
fn host_of_issuer(issuer: &str) -> Result<String> {
    if let Ok(url) = Url::parse(issuer)
        && transport::is_protected(&url)
        && url.username().is_empty()
        && url.password().is_none()
        && url.query().is_none()
        && url.fragment().is_none()
        && !url.path().contains("/.well-known/")
        && let Some(host) = url.host_str()
    {
        return Ok(host.into());
    }
    Err(unusable(
        "the OpenID Connect issuer is not a plain https URL",
        "write it like https://id.example.com/realms/acme, without /.well-known/…; \
         http will do only for localhost",
    ))
}

fn read_secret(path: &Path) -> Result<String> {
    let file = File::open(path).cannot("read the client secret", path)?;
    let bytes = read_at_most(file, MAX_SECRET_BYTES).cannot("read the client secret", path)?;
    // Too long a file is refused like an empty one.
    let bytes = bytes.unwrap_or_default();
    let secret = text::decode(&bytes).content.trim().to_owned();
    if secret.is_empty() || secret.contains('\n') {
        return Err(unusable(
            format!("{path:?} does not hold one line of at most {MAX_SECRET_BYTES} bytes"),
            "put the client secret into it, and nothing else",
        ));
    }
    Ok(secret)
}

/// Without the scope `openid`, a provider gives no ID token.
fn with_openid(scopes: &str) -> String {
    let mut all = vec!["openid"];
    for scope in scopes.split([' ', ',']) {
        if !scope.is_empty() && !all.contains(&scope) {
            all.push(scope);
        }
    }
    all.join(" ")
}
