//! Entry points for the benchmarks and the fuzz targets. Not a stable API.

pub mod fuzz;

use crate::access::{Caller, Filter};
use crate::client::{Client, Summary};
use crate::error::Result;
use crate::host::{Environment, OriginKey, Owner, Settings, SiteSpec, Sites, SourceSpec};
use crate::limits::Limits;
use crate::notify::Notifier;
use crate::origin::{ApiRequest, Caches, Scope, Written};
use crate::publish::Pipeline;
use crate::restore::FetchPolicy;
use crate::server::Options;
use crate::sources::Overrides;
use std::path::Path;

/// A published repository, as an anonymous caller sees it.
pub struct Indexed(Scope);

impl Indexed {
    /// Indexes `repository`, with what `data` already holds.
    pub fn open(repository: &Path, data: &Path) -> Result<Self> {
        let policy = FetchPolicy::default();
        let pipeline = Pipeline::new(data, policy, Overrides::default(), Limits::default())?;
        let settings = Settings {
            notifier: Notifier::default(),
            public_url: String::new(),
            poll_interval: Options::default().poll_interval,
            webhook_secret: None,
        };
        let no_caches = Caches::new(0, data.into(), &Limits::default())?;
        let environment = Environment::new(pipeline, no_caches, settings);

        let source = SourceSpec::Repository(repository.into());
        let spec = SiteSpec::new(String::new(), Owner::Command, source);
        let site = Sites::single(environment, spec)?.named("")?;
        let origin = site.origin(&OriginKey::Live)?;
        let scope = origin.scope(Caller::default(), Filter::default(), None);
        actix_web::rt::System::new().block_on(scope).map(Self)
    }

    /// The feed, made afresh. It is empty if `since` needs a reset.
    pub fn feed(&self, since: Option<&str>) -> Result<Vec<u8>> {
        let commit = since.map(str::parse).transpose()?;
        let since = self.0.since(commit.as_ref(), false);
        match self.0.write_response(ApiRequest::Feed(since))? {
            Written::Bytes(feed) => Ok(feed),
            Written::NeedsReset | Written::NothingNew => Ok(Vec::new()),
        }
    }
}

/// Has a client that has refreshed once apply a delta.
pub fn apply_delta(client: &Client, lines: &[u8]) -> Option<Summary> {
    client.apply_delta(lines)
}
