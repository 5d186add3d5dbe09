//! Changing the settings of a registered site.
//!
//! A site with the new settings has its first run while the old one goes on serving. Only then does
//! it take the old one's place, in the registry and for requests.

use super::hosted_site::HostedSite;
use super::registry::Registry;
use super::sites::{Sites, check_repository, not_from_the_api};
use super::table::SiteTable;
use crate::config::{OidcEntry, Secret, SiteEntry};
use crate::error::{Error, ErrorKind, Result};
use crate::site::{Owner, SiteHandle, SiteSpec, Trigger};
use serde::Serialize;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

/// What may be shown of a registered site's entry.
#[derive(Serialize)]
pub(crate) struct SiteSettings {
    source: String,
    branch: Option<String>,
    #[serde(rename = "ref")]
    reference: Option<String>,
    root: Option<String>,
    domains: Vec<String>,
    preview_domain: Option<String>,
    poll_interval: Option<f64>,
    centers: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    docs: Option<bool>,
    #[serde(flatten)]
    oidc: OidcEntry,
    /// The keys that hold a secret.
    secrets: Vec<&'static str>,
}

fn spec_of(entry: &SiteEntry) -> Result<SiteSpec> {
    SiteSpec::check(entry, Owner::Api, Path::new(""))
}

impl Sites {
    /// The settings of a registered site. It blocks.
    pub fn settings(&self, name: &str) -> Result<SiteSettings> {
        let (site, entry) = self.registered(name, &self.registry.lock())?;
        let spec = &site.handle.spec;
        let has_client_secret = spec.oidc.as_ref().is_some_and(|client| client.has_secret());
        let holds_secret = [
            ("source", spec.source.url().has_credentials()),
            ("webhook_secret", spec.webhook_secret.is_some()),
            ("notify_url", spec.notify_url.is_some()),
            ("push", spec.push.is_some()),
            ("oidc_client_secret", has_client_secret),
        ];
        let secrets = holds_secret.into_iter().filter(|(_, is_set)| *is_set);
        Ok(SiteSettings {
            source: spec.source.shown(),
            branch: entry.branch,
            reference: entry.reference,
            root: entry.root,
            domains: spec.domains.clone(),
            preview_domain: spec.preview_domain.clone(),
            poll_interval: entry.poll_interval,
            centers: entry.centers,
            docs: entry.docs,
            oidc: entry.oidc,
            secrets: secrets.map(|(key, _)| key).collect(),
        })
    }

    /// Applies `changes`, which are JSON, to a registered site. It blocks for the site's first run.
    /// After a failure, the site is as it was.
    pub fn edit(&self, name: &str, changes: &[u8]) -> Result<Arc<SiteHandle>> {
        let (old, stored) = self.registered(name, &self.registry.lock())?;
        let limits = &self.environment.resources.limits;
        let mut entry = stored.with_changes(changes, limits)?;
        // The source is shown without its token. Sending that back must not drop the token.
        let shown = old.handle.spec.source.shown();
        if matches!(&entry.source, Secret::Text(source) if source.trim() == shown) {
            entry.source = stored.source;
        }
        let spec = spec_of(&entry)?;
        check_repository(&spec)?;
        let new = Arc::new(HostedSite::new(spec, self.environment.clone()));
        self.table_with_replacement(&old, &new)?;

        old.while_paused(|| {
            // Another edit, or a removal, may have come first.
            self.table_with_replacement(&old, &new)?;
            let outcome = self
                .try_out(&old, &new)
                .and_then(|()| self.replace(&old, &new, entry));
            match outcome {
                Ok(()) => self.retire(&old, &new),
                Err(_) => self.roll_back(&old, &new),
            }
            outcome
        })?;
        Ok(new.handle.clone())
    }

    fn registered(&self, name: &str, registry: &Registry) -> Result<(Arc<HostedSite>, SiteEntry)> {
        let site = self.table.load().named(name)?;
        let mut entries = registry.read()?.into_iter();
        match entries.find(|entry| entry.name.trim() == name) {
            Some(entry) if site.handle.spec.owner == Owner::Api => Ok((site, entry)),
            _ => Err(not_from_the_api(name).with_hint("change it where it is configured")),
        }
    }

    /// Fails if `old` is on its way out, or `new` would take another site's domain.
    fn table_with_replacement(&self, old: &HostedSite, new: &Arc<HostedSite>) -> Result<SiteTable> {
        if old.handle.is_closed() {
            let message = "another request has changed or removed the site";
            let error = Error::new(ErrorKind::State, message);
            return Err(error.with_hint("read it again, and repeat the change"));
        }
        let mut table = SiteTable::clone(&self.table.load());
        table.remove(&old.handle.spec);
        table.insert(new.clone())?;
        Ok(table)
    }

    /// Does the first run of `new`. It fails if that would take a site off the air.
    fn try_out(&self, old: &HostedSite, new: &HostedSite) -> Result<()> {
        let site = &new.handle;
        let _entered = tracing::error_span!("site", message = site.spec.name).entered();
        self.enrol_afresh(site);
        site.waker.schedule().begin_run(Instant::now());
        let outcome = new.run();
        if site.has_live_origin() || !old.handle.has_live_origin() {
            if let Err(problem) = outcome {
                tracing::error!("{problem:#}");
            }
            return Ok(());
        }
        let problem = outcome.err().unwrap_or_else(|| {
            Error::new(ErrorKind::Config, "the repository has no commit").with_hint("push one")
        });
        Err(problem
            .within("the site is not changed, since it would serve nothing")
            .into_kind(ErrorKind::Config))
    }

    fn replace(&self, old: &HostedSite, new: &Arc<HostedSite>, entry: SiteEntry) -> Result<()> {
        let registry = self.registry.lock();
        let table = self.table_with_replacement(old, new)?;
        registry.replace(&new.handle.spec.name, Some(entry))?;
        self.set_table(table);
        old.handle.close();
        // The scheduler has not seen the new site yet.
        new.handle.waker.ring();
        Ok(())
    }

    fn roll_back(&self, old: &HostedSite, new: &HostedSite) {
        new.handle.close();
        new.shut_down();
        self.retire(new, old);
        let _changing = self.registry.lock();
        if old.handle.is_closed() {
            let coordination = &self.environment.coordination;
            coordination.withdraw(&old.handle.spec.name);
        } else {
            self.enrol_afresh(&old.handle);
            old.handle.waker.wake(Trigger::Push);
        }
    }

    /// Erases what `gone` has stored for a source that `staying` does not use.
    fn retire(&self, gone: &HostedSite, staying: &HostedSite) {
        let data = &self.environment.resources.data;
        if !gone.handle.shares_state_with(&staying.handle, data)
            && let Err(error) = gone.handle.erase_state(data)
        {
            tracing::warn!("{error}; no site uses that folder, so delete it");
        }
    }

    fn enrol_afresh(&self, site: &SiteHandle) {
        let coordination = &self.environment.coordination;
        coordination.withdraw(&site.spec.name);
        coordination.enrol(&site.spec, site.waker.clone());
    }
}
