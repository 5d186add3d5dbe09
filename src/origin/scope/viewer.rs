//! Admitting a caller to an origin, and finding the files that it may see.

use super::origin::Origin;
use super::visible::Visible;
use crate::access::{Caller, Filter, View};
use crate::config::{FilesetId, Users};
use crate::error::{Error, ErrorKind, Result};
use crate::git::Repository;
use crate::index::{File, Snapshot};
use crate::origin::api_request::Since;
use crate::origin::caches::Caches;
use crate::origin::routes::Routes;
use crate::protocol::{Cache, CommitId, CommitPrefix, Fingerprint, RepoPath};
use std::sync::Arc;

/// An origin, a caller, and that caller's view of it. It is all that a route's handler gets, and
/// it is cheap to clone.
#[derive(Clone)]
pub(crate) struct Scope {
    pub(super) origin: Arc<Origin>,
    pub(super) view: Arc<View>,
    caller: Caller,
}

impl Origin {
    /// Admits a caller, or refuses it the whole origin. Where the origin has versions of docs,
    /// `version` narrows the view to one of them.
    pub async fn scope(
        self: Arc<Self>,
        caller: Caller,
        mut filter: Filter,
        version: Option<&str>,
    ) -> Result<Scope> {
        if self.users().required && caller.is_anonymous() {
            return Err(caller.denial());
        }
        if self.is_preview() && !caller.may_preview() {
            return Err(caller.denial());
        }
        filter.narrowing = match (&self.routes, version) {
            (Some(routes), Some(version)) if routes.has_versions() => {
                Some(routes.narrowing(version)?)
            }
            _ => None,
        };
        let view = self.view(caller.groups(), filter).await?;
        Ok(Scope {
            origin: self,
            view,
            caller,
        })
    }
}

impl Scope {
    pub(super) fn snapshot(&self) -> &Snapshot {
        &self.origin.snapshot
    }

    /// What a caller without credentials sees. `None` if that is nothing.
    pub fn public_part(&self) -> Option<Self> {
        if self.users().required || self.is_preview() {
            return None;
        }
        Some(Self {
            origin: self.origin.clone(),
            view: self.origin.anonymous_view.clone(),
            caller: Caller::default(),
        })
    }

    pub fn caller(&self) -> &Caller {
        &self.caller
    }

    pub fn users(&self) -> &Users {
        self.origin.users()
    }

    /// The commit that is served.
    pub fn head(&self) -> CommitId {
        self.snapshot().head().id
    }

    pub fn fingerprint(&self) -> &Fingerprint {
        self.view.fingerprint()
    }

    /// With the fingerprint, this tells apart all responses to one request.
    pub fn version(&self) -> &str {
        &self.origin.version
    }

    pub fn is_of(&self, origin: &Arc<Origin>) -> bool {
        Arc::ptr_eq(&self.origin, origin)
    }

    pub fn is_preview(&self) -> bool {
        self.origin.is_preview()
    }

    /// The routes name files outside the view too, so look each up with [`Self::file`].
    pub(in crate::origin) fn routes(&self) -> Option<&Routes> {
        self.origin.routes.as_deref()
    }

    pub(in crate::origin) fn origin_serial(&self) -> u64 {
        self.origin.serial
    }

    pub(in crate::origin) fn caches(&self) -> &Caches {
        &self.origin.caches
    }

    /// For reading the bytes of a [`Visible`] file.
    pub(in crate::origin) fn repository(&self) -> &Arc<Repository> {
        &self.snapshot().repository
    }

    /// Where a client stands that sent `since=prefix`. `has_current_fingerprint`: it also sent today's
    /// fingerprint.
    pub fn since(&self, prefix: Option<&CommitPrefix>, has_current_fingerprint: bool) -> Since {
        let Some(prefix) = prefix else {
            return Since::Start;
        };
        match self.snapshot().resolve(prefix) {
            Some(id) => Since::Commit {
                id,
                has_current_fingerprint,
            },
            None => Since::Unknown,
        }
    }

    fn if_visible<'a>(&'a self, path: &'a RepoPath, file: &'a File) -> Option<Visible<'a>> {
        if !self.view.shows(path, file.fileset) {
            return None;
        }
        Some(Visible {
            path,
            file,
            snapshot: self.snapshot(),
        })
    }

    /// The file at a path, if there is one and the caller may see it.
    pub fn file(&self, path: &str) -> Option<Visible<'_>> {
        let (path, file) = self.snapshot().file(path)?;
        self.if_visible(path, file)
    }

    /// All files in the view, sorted by path.
    pub(in crate::origin) fn files(&self) -> impl Iterator<Item = Visible<'_>> {
        let all = self.snapshot().files();
        all.filter_map(|(path, file)| self.if_visible(path, file))
    }

    /// Refuses a path that a closed fileset claims. It looks at the rules alone, so it tells
    /// nothing about which files exist.
    pub fn check_open(&self, path: &str) -> Result<()> {
        let rules = &self.snapshot().rules;
        match rules.filesets.restriction(path) {
            Some(fileset) if !self.view.opens(fileset) => Err(self.caller.denial()),
            _ => Ok(()),
        }
    }

    /// When clients fetch the files of a fileset.
    pub(in crate::origin) fn cache_of(&self, fileset: FilesetId) -> Cache {
        self.snapshot().rules.filesets[fileset].cache
    }

    /// The fileset of that name, if it is open to the caller.
    pub fn fileset(&self, category: &str) -> Result<FilesetId> {
        match self.snapshot().rules.filesets.named(category) {
            Some(fileset) if self.view.opens(fileset) => Ok(fileset),
            Some(_) => Err(self.caller.denial()),
            None => Err(Error::new(
                ErrorKind::NotFound,
                "there is no such fileset; filesets.api lists them",
            )),
        }
    }
}
