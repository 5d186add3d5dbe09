//! What a server is made from, and the checks that the command line makes on its flags.

use super::oidc::OidcOptions;
use super::tls::TlsOptions;
use crate::error::{Error, ErrorKind, Result};
use crate::host::SiteSpec;
use crate::limits::Limits;
use crate::sources::Overrides;
use reqwest::Url;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

const WORKERS: RangeInclusive<u16> = 1..=512;

const SECONDS_IN_A_DAY: u64 = 24 * 3600;
/// Browsers keep no cookie for longer than 400 days.
const SESSION_SECONDS: RangeInclusive<u64> = 1..=400 * SECONDS_IN_A_DAY;

/// What to serve, and where. Start from [`Options::default`]. The fields are the flags of
/// `branchline serve`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// A repository, a git URL or a folder, to serve at `/`. It cannot be combined with `home` or
    /// `config`.
    pub source: Option<PathBuf>,
    /// The branch of `source` to serve.
    pub branch: Option<String>,
    /// `--ref`: in place of `branch`, a branch, a tag, a commit's whole id, or `HEAD`.
    pub reference: Option<String>,
    /// The folder of `source` to serve, by its path from the top.
    pub root: Option<String>,
    /// A folder of `{account}/{repo}.git` to serve.
    pub home: Option<PathBuf>,
    /// A TOML file of sites to serve.
    pub config: Option<PathBuf>,
    /// `127.0.0.1:8014` by default. Port 0 picks a free one.
    pub listen: String,
    /// Where the portal and the management API are, if anywhere.
    pub admin_listen: Option<String>,
    /// The folder for the server's state; by default, the platform's.
    pub data: Option<PathBuf>,
    /// The hosts from which sites may restore, each as `HOST` or `HOST:PORT`.
    pub allowed_hosts: Vec<String>,
    /// Bounds on input.
    pub limits: Limits,
    /// The host names of `source`, for links and for automatic certificates.
    pub domains: Vec<String>,
    /// Each preview of `source` has a host of its own below this name.
    pub preview_domain: Option<String>,
    /// Whether and how `listen` speaks HTTPS.
    pub tls: TlsOptions,
    /// How often to look at a remote; every minute by default.
    pub poll_interval: Duration,
    /// Where readers reach this server, for links in the portal and in notifications.
    pub public_url: Option<String>,
    /// A file that gets a JSON line for each request; `-` is standard error.
    pub access_log: Option<PathBuf>,
    /// How many threads answer requests; by default, one for each core.
    pub workers: Option<u16>,
    /// The bytes of memory for files and answers that are kept ready.
    pub cache_size: u64,
    /// A JSON file of users for all sites, beside their own. It is read again when it changes.
    pub users: Option<PathBuf>,
    /// The URL or file of an identity provider's keys, for bearer tokens. It needs `jwt_issuer`
    /// and `jwt_audience`.
    pub jwks: Option<String>,
    /// The `iss` claim that tokens must have.
    pub jwt_issuer: Option<String>,
    /// The `aud` claim that tokens must have.
    pub jwt_audience: Option<String>,
    /// How long a reader who does not come back stays signed in; a week by default.
    pub session_lifetime: Duration,
    /// The claim that lists a token's groups: its name, or a dotted path. `groups` by default.
    pub groups_claim: Option<String>,
    /// Each is `DOMAIN=GROUP`, and puts everyone with a verified e-mail address there in that group.
    pub email_groups: Vec<String>,
    /// The identity provider at which readers can sign in.
    pub oidc: OidcOptions,
    /// Take the caller's address from `X-Forwarded-For`.
    pub trust_proxy: bool,
    /// A repository to which what is published from `source` is pushed, for replicas.
    pub push: Option<PathBuf>,
    /// Changes to what the sites' docs configs say.
    pub docs: DocsOptions,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            source: None,
            branch: None,
            reference: None,
            root: None,
            home: None,
            config: None,
            listen: "127.0.0.1:8014".into(),
            admin_listen: None,
            data: None,
            allowed_hosts: Vec::new(),
            limits: Limits::default(),
            domains: Vec::new(),
            preview_domain: None,
            tls: TlsOptions::default(),
            poll_interval: Duration::from_secs(60),
            public_url: None,
            access_log: None,
            workers: None,
            cache_size: 512 << 20,
            users: None,
            jwks: None,
            jwt_issuer: None,
            jwt_audience: None,
            session_lifetime: Duration::from_secs(7 * SECONDS_IN_A_DAY),
            groups_claim: None,
            email_groups: Vec::new(),
            oidc: OidcOptions::default(),
            trust_proxy: false,
            push: None,
            docs: DocsOptions::default(),
        }
    }
}

/// Changes to what docs configs say. The fields are flags of `branchline serve`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DocsOptions {
    /// `--docs`: also build sources that have a `mkdocs.yml`, a `book.toml` or only Markdown.
    pub all_dialects: bool,
    /// The definition of the versions, in place of each docset's `monikerDefinition`.
    pub monikers: Option<PathBuf>,
    /// Each is a docset's name, and the path to move it to.
    pub base_urls: Vec<(String, String)>,
    /// Where root-relative links and redirections go that match no page.
    pub external_site: Option<String>,
    /// Only these centers or docsets are built, if there are any.
    pub centers: Vec<String>,
}

impl DocsOptions {
    pub(crate) fn overrides(&self) -> Result<Overrides> {
        let mut external_site = None;
        if let Some(url) = &self.external_site {
            external_site = Some(crate::config::external_site(url)?);
        }
        Ok(Overrides {
            config: None,
            all_dialects: self.all_dialects,
            centers: self.centers.clone(),
            base_urls: self.base_urls.clone(),
            external_site,
            monikers: self.monikers.clone(),
        })
    }
}

fn refusal(message: impl Into<String>, hint: &str) -> Error {
    Error::new(ErrorKind::Invalid, message).with_hint(hint)
}

impl Options {
    /// Refuses what the command line would refuse.
    pub(super) fn check(&self) -> Result<()> {
        self.check_source()?;
        SiteSpec::poll_interval(self.poll_interval.as_secs_f64())?;
        if self.workers.is_some_and(|count| !WORKERS.contains(&count)) {
            return Err(refusal(
                "`workers` is out of range",
                "give a number from 1 to 512",
            ));
        }
        if !SESSION_SECONDS.contains(&self.session_lifetime.as_secs()) {
            return Err(refusal(
                "the session lifetime is out of range",
                "give from 1 to 34560000 seconds, which is 400 days",
            ));
        }
        // Without both claims, a token that the provider made for another service would do here.
        if self.jwks.is_some() && (self.jwt_issuer.is_none() || self.jwt_audience.is_none()) {
            return Err(refusal(
                "`jwks` alone would accept the provider's tokens for any service",
                "give `jwt_issuer` and `jwt_audience` too",
            ));
        }
        self.checked_public_url()?;
        Ok(())
    }

    pub(super) fn checked_public_url(&self) -> Result<Option<Url>> {
        let parsed = self.public_url.as_deref().map(Url::parse);
        let hint = "write it like https://docs.example.com";
        parsed
            .transpose()
            .map_err(|_| refusal("`public_url` is not a URL", hint))
    }

    fn check_source(&self) -> Result<()> {
        if self.source.is_some() {
            if self.home.is_some() || self.config.is_some() {
                return Err(refusal(
                    "a source is served alone",
                    "leave out `home` and `config`",
                ));
            }
            return Ok(());
        }
        let fields_of_source = [
            ("branch", self.branch.is_some()),
            ("reference", self.reference.is_some()),
            ("root", self.root.is_some()),
            ("push", self.push.is_some()),
            ("domains", !self.domains.is_empty()),
            ("preview_domain", self.preview_domain.is_some()),
        ];
        for (field, is_given) in fields_of_source {
            if is_given {
                return Err(refusal(
                    format!("`{field}` is that of `source`"),
                    "give both, or neither",
                ));
            }
        }
        Ok(())
    }
}
