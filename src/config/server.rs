//! What an operator writes about sites: the file of `serve --config`, and the body that adds or
//! changes one through the API.

use super::oidc::OidcEntry;
use super::syntax::{Document, Node};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::limits::{Limit, Limits};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::Read;
use std::path::Path;

const SITE_KEYS: [&str; 21] = [
    "name",
    "source",
    "branch",
    "ref",
    "root",
    "domain",
    "domains",
    "preview_domain",
    "poll_interval",
    "webhook_secret",
    "notify_url",
    "centers",
    "docs",
    "push",
    "oidc_issuer",
    "oidc_client_id",
    "oidc_client_secret",
    "oidc_client_secret_file",
    "oidc_scopes",
    "groups_claim",
    "email_groups",
];
const NOTIFY_KEYS: [&str; 4] = ["url", "secret", "smtp_url", "mail_from"];

/// A value that is written out, or named as `{ env = "VARIABLE" }`. It has no `Debug`, so that it
/// cannot reach a log.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields)]
pub(crate) enum Secret {
    Text(String),
    Variable { env: String },
}

impl Default for Secret {
    fn default() -> Self {
        Self::Text(String::new())
    }
}

impl Secret {
    /// The value of a secret. Text that is only white space counts as none.
    pub fn reveal(secret: Option<&Self>) -> Result<Option<String>> {
        match secret {
            None => Ok(None),
            Some(Self::Text(text)) if text.trim().is_empty() => Ok(None),
            Some(Self::Text(text)) => Ok(Some(text.clone())),
            Some(Self::Variable { env }) => match std::env::var(env) {
                Ok(value) if !value.trim().is_empty() => Ok(Some(value)),
                _ => {
                    let message = format!("the environment variable {env:?} is not set");
                    Err(Error::new(ErrorKind::Config, message).with_hint("set it for the server"))
                }
            },
        }
    }

    fn read(node: Node) -> Result<Self> {
        if !node.is_map() {
            return Ok(Self::Text(node.string()?.into()));
        }
        for member in node.members()? {
            if member.key != "env" {
                return Err(member.unknown_key(&format!("{:?}", node.key), &["env"]));
            }
        }
        let env = node.require("env", r#""VARIABLE""#)?.string()?.into();
        Ok(Self::Variable { env })
    }
}

/// A site, as an operator describes it. The registry stores it in this shape.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SiteEntry {
    pub name: String,
    /// A path or a URL, which may hold a token.
    pub source: Secret,
    pub branch: Option<String>,
    /// A branch, a tag or a commit.
    #[serde(rename = "ref", skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    /// The folder that is served.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub root: Option<String>,
    pub domain: Option<String>,
    /// Those after the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub further_domains: Vec<String>,
    /// Each preview has a host of its own below this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preview_domain: Option<String>,
    /// In seconds.
    pub poll_interval: Option<f64>,
    pub webhook_secret: Option<Secret>,
    pub notify_url: Option<Secret>,
    /// The centers to build, if not all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub centers: Vec<String>,
    /// In place of the server's `--docs`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub docs: Option<bool>,
    /// The remote that gets what is published, for replicas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub push: Option<Secret>,
    #[serde(default, skip_serializing_if = "OidcEntry::is_empty")]
    pub oidc: OidcEntry,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oidc_client_secret: Option<Secret>,
    /// Only the configuration file can name one, so it is never stored.
    #[serde(skip)]
    pub oidc_client_secret_file: Option<String>,
}

impl SiteEntry {
    /// Reads the body of a request that adds a site.
    pub fn from_json(bytes: &[u8], limits: &Limits) -> Result<Self> {
        let document = Document::parse_json(bytes, "the body", "", limits)?;
        Self::read(document.root())
    }

    /// Whether the first release could read all of it from the registry.
    pub fn fits_first_format(&self) -> bool {
        self.further_domains.is_empty()
            && self.preview_domain.is_none()
            && self.reference.is_none()
            && self.root.is_none()
            && !self.has_oidc_keys()
    }

    /// Whether it says anything about an identity provider of its own.
    pub fn has_oidc_keys(&self) -> bool {
        !self.oidc.is_empty()
            || self.oidc_client_secret.is_some()
            || self.oidc_client_secret_file.is_some()
    }

    /// The entry with the keys that a request's body gives. A key that is null or blank is unset.
    pub fn with_changes(&self, body: &[u8], limits: &Limits) -> Result<Self> {
        let document = Document::parse_json(body, "the body", "", limits)?;
        let changes = document.root();
        let mut changed = self.clone();
        // Each takes the place of the other.
        if optional_text(changes, "branch")?.is_some() || optional_text(changes, "ref")?.is_some() {
            changed.branch = None;
            changed.reference = None;
        }
        changed.set_keys(changes)?;
        // A secret cannot be read through the API, so it must not follow the site to a new provider.
        if changed.oidc.issuer != self.oidc.issuer && changes.get("oidc_client_secret").is_none() {
            changed.oidc_client_secret = None;
        }
        if changed.name.trim() != self.name.trim() {
            let error = changes.error("a site's name cannot be changed");
            return Err(error.with_hint("add a site with the new name, and remove this one"));
        }
        Ok(changed)
    }

    fn read(entry: Node) -> Result<Self> {
        refuse_unknown_keys(entry, "a site", &SITE_KEYS)?;
        entry.require("name", r#""account/repo""#)?;
        entry.require("source", r#""URL""#)?;
        let mut site = Self::default();
        site.set_keys(entry)?;
        Ok(site)
    }

    /// Takes each key that `entry` has.
    fn set_keys(&mut self, entry: Node) -> Result<()> {
        for member in entry.members()? {
            let key = member.key;
            match key {
                "name" => self.name = member.string()?.into(),
                "source" => self.source = Secret::read(member)?,
                "branch" => self.branch = optional_text(entry, key)?,
                "ref" => self.reference = optional_text(entry, key)?,
                "root" => self.root = optional_text(entry, key)?,
                "domain" | "domains" => {
                    let mut domains = read_domains(entry)?.into_iter();
                    self.domain = domains.next();
                    self.further_domains = domains.collect();
                }
                "preview_domain" => self.preview_domain = optional_text(entry, key)?,
                "poll_interval" if member.is_null() => self.poll_interval = None,
                "poll_interval" => self.poll_interval = Some(member.seconds()?),
                "webhook_secret" => self.webhook_secret = optional_secret(entry, key)?,
                "notify_url" => self.notify_url = optional_secret(entry, key)?,
                "centers" if member.is_null() => self.centers.clear(),
                "centers" => self.centers = member.names()?,
                "docs" if member.is_null() => self.docs = None,
                "docs" => self.docs = Some(member.boolean()?),
                "push" => self.push = optional_secret(entry, key)?,
                "oidc_issuer" => self.oidc.issuer = optional_text(entry, key)?,
                "oidc_client_id" => self.oidc.client_id = optional_text(entry, key)?,
                "oidc_client_secret" => self.oidc_client_secret = optional_secret(entry, key)?,
                "oidc_client_secret_file" => {
                    self.oidc_client_secret_file = optional_text(entry, key)?;
                }
                "oidc_scopes" => self.oidc.scopes = optional_text(entry, key)?,
                "groups_claim" => self.oidc.groups_claim = optional_text(entry, key)?,
                "email_groups" if member.is_null() => self.oidc.email_groups.clear(),
                "email_groups" => self.oidc.email_groups = member.names()?,
                _ => return Err(member.unknown_key("a site", &SITE_KEYS)),
            }
        }
        Ok(())
    }
}

/// `domain` and `domains` each take one name or a list. A form sends a blank one for none.
fn read_domains(entry: Node) -> Result<Vec<String>> {
    let mut domains = Vec::new();
    for value in [entry.get("domain"), entry.get("domains")]
        .into_iter()
        .flatten()
    {
        for item in value.one_or_more() {
            domains.push(item.string()?.trim().to_owned());
        }
    }
    domains.retain(|domain| !domain.is_empty());
    Ok(domains)
}

/// The `[notify]` table: where notices of publications and failures go.
#[derive(Clone, Default)]
pub(crate) struct NotifyEntry {
    pub url: Option<Secret>,
    pub secret: Option<Secret>,
    pub smtp_url: Option<Secret>,
    pub mail_from: Option<Secret>,
}

impl NotifyEntry {
    fn read(table: Node) -> Result<Self> {
        refuse_unknown_keys(table, "[notify]", &NOTIFY_KEYS)?;
        Ok(Self {
            url: optional_secret(table, "url")?,
            secret: optional_secret(table, "secret")?,
            smtp_url: optional_secret(table, "smtp_url")?,
            mail_from: optional_secret(table, "mail_from")?,
        })
    }
}

/// The file of `serve --config`.
#[derive(Default)]
pub(crate) struct ServerFile {
    /// Each with its place in the file.
    pub sites: Vec<(SiteEntry, String)>,
    pub notify: NotifyEntry,
}

impl ServerFile {
    pub fn read(path: &Path, limits: &Limits) -> Result<Self> {
        let bytes = read_within_limit(path, limits)?;
        let document = Document::parse_toml(&bytes, &path.display().to_string(), limits)?;
        if let Some(place) = document.first_guessed_character() {
            tracing::warn!("{place} is not UTF-8, and was read as Windows-1252");
        }

        let mut file = Self::default();
        for table in document.root().members()? {
            match table.key {
                "site" | "sites" => {
                    for entry in table.one_or_more() {
                        let site = SiteEntry::read(entry)?;
                        file.sites.push((site, entry.place().to_string()));
                    }
                }
                "notify" => file.notify = NotifyEntry::read(table)?,
                key if SITE_KEYS.contains(&key) => {
                    return Err(table
                        .key_error(format!("{key:?} belongs to a site"))
                        .with_hint("move it below a [[site]] line"));
                }
                _ => return Err(table.unknown_key("the configuration", &["site", "notify"])),
            }
        }
        if file.sites.is_empty() {
            tracing::warn!("{path:?} has no [[site]]");
        }
        Ok(file)
    }
}

pub(crate) fn read_within_limit(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let file = File::open(path).cannot("read", path)?;
    let mut bytes = Vec::new();
    file.take(limits.get(Limit::ConfigSize) + 1)
        .read_to_end(&mut bytes)
        .cannot("read", path)?;
    let size = bytes.len() as u64;
    limits.check(Limit::ConfigSize, size, format_args!("{path:?}"))?;
    Ok(bytes)
}

fn refuse_unknown_keys(object: Node, within: &str, known: &[&str]) -> Result<()> {
    for member in object.members()? {
        if !known.contains(&member.key) {
            return Err(member.unknown_key(within, known));
        }
    }
    Ok(())
}

/// A form sends a blank value for none.
fn optional_text(object: Node, key: &str) -> Result<Option<String>> {
    let Some(value) = object.get(key) else {
        return Ok(None);
    };
    let text = value.string()?.trim();
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

fn optional_secret(object: Node, key: &str) -> Result<Option<Secret>> {
    object.get(key).map(Secret::read).transpose()
}
