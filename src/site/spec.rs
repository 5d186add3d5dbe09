//! What a site is made from: the operator's settings for it, checked.

use crate::access::{ClientSettings, GroupMapping, OidcClient};
use crate::config::{Root, Secret, SiteEntry};
use crate::error::{Error, ErrorKind, Result};
use crate::git::{Reference, RemoteUrl};
use crate::notify;
use crate::platform::paths;
use reqwest::Url;
use serde::Serialize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

const POLL_SECONDS: RangeInclusive<f64> = 0.1..=86_400.0;
/// That of a host name. It serves for each half of a site's name too.
const MAX_WORD_BYTES: usize = 253;

/// Who put a site there, and so who can take it away.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Owner {
    /// `serve SOURCE`: it is served at `/`.
    Command,
    Config,
    Home,
    Api,
}

/// Where a site's content comes from.
#[derive(Clone)]
pub(crate) enum SourceSpec {
    /// A repository or a plain folder.
    Path(PathBuf),
    /// Never taken for a plain folder, even while it is being made or removed.
    Repository(PathBuf),
    Remote(RemoteUrl),
}

fn refusal(message: impl Into<String>, hint: &str) -> Error {
    Error::new(ErrorKind::Config, message).with_hint(hint)
}

impl SourceSpec {
    /// Reads a URL or a path. A relative path is taken from `base`.
    pub fn parse(given: &Path, base: &Path) -> Result<Self> {
        let path = base.join(given);
        match given.to_str() {
            Some(text) if RemoteUrl::is_meant(text) && !path.exists() => {
                Ok(Self::Remote(RemoteUrl::parse(text)?))
            }
            _ => Ok(Self::Path(path)),
        }
    }

    /// Reads where a builder of this source pushes to.
    pub fn push_target(&self, given: &Path, base: &Path) -> Result<RemoteUrl> {
        let target = Self::parse(given, base)?.url();
        if target.as_str() == self.url().as_str() {
            return Err(refusal(
                "what is published cannot be pushed to its own source",
                "push to a new, empty repository",
            ));
        }
        Ok(target)
    }

    /// The source as a URL. All spellings of a repository on this machine give the same one.
    pub fn url(&self) -> RemoteUrl {
        match self {
            Self::Path(path) | Self::Repository(path) => local_url(path),
            Self::Remote(url) => match url.local_path() {
                Some(path) => local_url(&path),
                None => url.clone(),
            },
        }
    }

    /// The source for the portal. It holds no secret.
    pub fn shown(&self) -> String {
        match self {
            Self::Path(path) | Self::Repository(path) => path.display().to_string(),
            Self::Remote(url) => url.as_str().into(),
        }
    }
}

fn local_url(path: &Path) -> RemoteUrl {
    // A path that does not exist yet is reported when the source is opened.
    let resolved = paths::resolve(path).or_else(|_| std::path::absolute(path));
    RemoteUrl::local(resolved.as_deref().unwrap_or(path))
}

/// A site's settings, from the command line, the configuration file or the API.
#[derive(Clone)]
pub(crate) struct SiteSpec {
    /// `account/repo`.
    pub name: String,
    pub owner: Owner,
    pub source: SourceSpec,
    /// What is live, if the operator has chosen it.
    pub reference: Option<Reference>,
    /// The folder that is served, if the operator has chosen it.
    pub root: Option<Root>,
    /// It is also served at `/` on each of these. Links use the first.
    pub domains: Vec<String>,
    /// Each preview has a host of its own below this one.
    pub preview_domain: Option<String>,
    pub poll_interval: Option<Duration>,
    pub webhook_secret: Option<String>,
    pub notify_url: Option<Url>,
    /// Only these are built, if there are any.
    pub centers: Vec<String>,
    /// In place of the server's `--docs`.
    pub docs: Option<bool>,
    /// Where what is published goes too, for replicas.
    pub push: Option<RemoteUrl>,
    /// Its own identity provider, in place of the server's.
    pub oidc: Option<Arc<OidcClient>>,
}

impl SiteSpec {
    pub fn new(name: String, owner: Owner, source: SourceSpec) -> Self {
        Self {
            name,
            owner,
            source,
            reference: None,
            root: None,
            domains: Vec::new(),
            preview_domain: None,
            poll_interval: None,
            webhook_secret: None,
            notify_url: None,
            centers: Vec::new(),
            docs: None,
            push: None,
            oidc: None,
        }
    }

    /// Checks what an operator wrote. Relative paths are taken from `base`.
    pub fn check(entry: &SiteEntry, owner: Owner, base: &Path) -> Result<Self> {
        let name = entry.name.trim();
        if !is_site_name(name) {
            return Err(refusal(
                format!("{name:?} cannot be the name of a site"),
                "write account/repo, in letters, digits, dots, dashes and underscores",
            ));
        }
        if owner == Owner::Api && names_a_variable(entry) {
            return Err(refusal(
                "the API cannot read the server's environment",
                "give the value itself",
            ));
        }
        let mut spec = Self::new(name.into(), owner, check_source(entry, owner, base)?);
        spec.set_reference(unless_blank(&entry.branch), unless_blank(&entry.reference))?;
        spec.root = Root::parse(entry.root.as_deref().unwrap_or_default())?;
        spec.centers = entry.centers.clone();
        spec.docs = entry.docs;
        spec.webhook_secret = Secret::reveal(entry.webhook_secret.as_ref())?;
        let domains = entry.domain.iter().chain(&entry.further_domains);
        spec.set_domains(domains, &entry.preview_domain)?;
        if let Some(seconds) = entry.poll_interval {
            spec.poll_interval = Some(Self::poll_interval(seconds)?);
        }
        if let Some(url) = Secret::reveal(entry.notify_url.as_ref())? {
            spec.notify_url = Some(notify::receiver_url(&url)?);
        }
        if let Some(target) = Secret::reveal(entry.push.as_ref())? {
            spec.push = Some(spec.source.push_target(Path::new(target.trim()), base)?);
        }
        if entry.has_oidc_keys() {
            spec.oidc = Some(Arc::new(check_oidc(entry, owner, base)?));
        }
        Ok(spec)
    }

    /// Checks and takes the operator's choice of what is live.
    pub fn set_reference(&mut self, branch: Option<&str>, reference: Option<&str>) -> Result<()> {
        self.reference = match (branch, reference) {
            (None, None) => None,
            (Some(branch), None) => Some(Reference::Branch(branch.into())),
            (None, Some(reference)) => Some(Reference::parse(reference)?),
            (Some(_), Some(_)) => {
                return Err(refusal(
                    "both a branch and a ref are given",
                    "keep one; a ref can name a branch too",
                ));
            }
        };
        Ok(())
    }

    /// Checks and takes the names under which the site and its previews are reached.
    pub fn set_domains<'a>(
        &mut self,
        domains: impl IntoIterator<Item = &'a String>,
        preview_domain: &Option<String>,
    ) -> Result<()> {
        for given in domains.into_iter().filter(|given| !given.trim().is_empty()) {
            let domain = check_domain(given.trim())?;
            if !self.domains.contains(&domain) {
                self.domains.push(domain);
            }
        }
        if let Some(given) = unless_blank(preview_domain) {
            self.preview_domain = Some(check_domain(given.trim_start_matches("*."))?);
        }
        Ok(())
    }

    /// Checks the time between two looks at a remote.
    pub fn poll_interval(seconds: f64) -> Result<Duration> {
        if !POLL_SECONDS.contains(&seconds) {
            return Err(refusal(
                "the poll interval must be from 0.1 to 86400 seconds",
                "polling is the safety net, and cannot be turned off",
            ));
        }
        Ok(Duration::from_secs_f64(seconds))
    }
}

fn unless_blank(text: &Option<String>) -> Option<&str> {
    let text = text.as_deref()?.trim();
    (!text.is_empty()).then_some(text)
}

fn names_a_variable(entry: &SiteEntry) -> bool {
    let secrets = [
        Some(&entry.source),
        entry.webhook_secret.as_ref(),
        entry.notify_url.as_ref(),
        entry.push.as_ref(),
        entry.oidc_client_secret.as_ref(),
    ];
    let is_variable = |secret| matches!(secret, Some(&Secret::Variable { .. }));
    secrets.into_iter().any(is_variable)
}

fn check_oidc(entry: &SiteEntry, owner: Owner, base: &Path) -> Result<OidcClient> {
    let secret_file = entry
        .oidc_client_secret_file
        .as_ref()
        .map(|path| base.join(path));
    if secret_file.is_some() && owner == Owner::Api {
        return Err(refusal(
            "the API cannot read the server's files",
            "give the value itself, as oidc_client_secret",
        ));
    }
    if secret_file.is_some() && entry.oidc_client_secret.is_some() {
        return Err(refusal(
            "both oidc_client_secret and oidc_client_secret_file are given",
            "keep one",
        ));
    }
    let oidc = &entry.oidc;
    OidcClient::new(ClientSettings {
        issuer: oidc.issuer.as_deref(),
        client_id: oidc.client_id.as_deref(),
        secret: Secret::reveal(entry.oidc_client_secret.as_ref())?,
        secret_file: secret_file.as_deref(),
        scopes: oidc.scopes.as_deref(),
        group_mapping: GroupMapping::new(oidc.groups_claim.as_deref(), &oidc.email_groups)?,
    })
}

fn check_domain(given: &str) -> Result<String> {
    let domain = given.trim_end_matches('.').to_ascii_lowercase();
    if !is_plain_word(&domain) {
        return Err(refusal(
            format!("{domain:?} is not a domain"),
            "give only the host name, such as docs.example.com",
        ));
    }
    Ok(domain)
}

fn check_source(entry: &SiteEntry, owner: Owner, base: &Path) -> Result<SourceSpec> {
    let Some(given) = Secret::reveal(Some(&entry.source))? else {
        return Err(refusal(
            format!("the site {:?} has no source", entry.name.trim()),
            "give a git URL or the path of a repository",
        ));
    };
    match SourceSpec::parse(Path::new(given.trim()), base)? {
        SourceSpec::Path(path) if owner == Owner::Api => {
            if path.is_relative() {
                return Err(refusal(
                    "the source is neither a git URL nor an absolute path",
                    "give one of the two",
                ));
            }
            // Through the API, a plain folder would publish whatever the server can read.
            Ok(SourceSpec::Repository(path))
        }
        source => Ok(source),
    }
}

/// Such a name needs no escaping in a URL, a path, a page or a metric.
pub(crate) fn is_site_name(name: &str) -> bool {
    match name.split_once('/') {
        Some((account, repository)) => is_plain_word(account) && is_plain_word(repository),
        None => false,
    }
}

fn is_plain_word(word: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    let has_usable_length = (1..=MAX_WORD_BYTES).contains(&word.len());
    has_usable_length && !word.starts_with('.') && word.bytes().all(is_plain)
}
