//! One published state of a branch, with the views that callers have of it.

use crate::access::{Filter, View, ViewKey};
use crate::config::Users;
use crate::error::Result;
use crate::index::Snapshot;
use crate::origin::caches::Caches;
use crate::origin::routes::Routes;
use crate::parallel::{run_blocking, turns};
use crate::protocol::RepoPath;
use crate::search::Searcher;
use quick_cache::sync::Cache;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;
use tokio::sync::Semaphore;

const MAX_CACHED_VIEWS: usize = 64;

static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);

/// What one branch serves at one moment. It never changes: each publication makes a new one, and a
/// request keeps the one that it began with.
pub(crate) struct Origin {
    pub(super) snapshot: Arc<Snapshot>,
    /// Only built docs have them.
    pub(super) routes: Option<Arc<Routes>>,
    pub(super) searcher: Arc<Searcher>,
    /// One origin's searches take at most half of the server's turns for long work.
    pub(super) search_turns: Arc<Semaphore>,
    pub(super) caches: Arc<Caches>,
    /// Tells this origin's cached responses from all others in the process.
    pub(super) serial: u64,
    /// Differs between any two states that answer differently, and is the same on every replica.
    pub(super) version: String,
    /// Whether a file has had another version with that date. It is made on first use.
    pub(super) ambiguous_dates: OnceLock<Cache<(RepoPath, SystemTime), bool>>,
    pub(super) anonymous_view: Arc<View>,
    other_views: Cache<ViewKey, Arc<View>>,
}

impl Origin {
    pub fn new(
        snapshot: Arc<Snapshot>,
        searcher: Arc<Searcher>,
        caches: Arc<Caches>,
    ) -> Result<Self> {
        let rules = &snapshot.rules;
        let anonymous_key = ViewKey::new(rules, &[], Filter::default());
        let anonymous_view = Arc::new(View::new(rules, &anonymous_key)?);
        // One commit answers differently after an LFS object arrives, or when the rules that it
        // takes from another branch turn `commitInfo` on or off.
        let variant = snapshot.revision() * 2 + u64::from(rules.commit_info);
        Ok(Self {
            version: format!("{}.{variant}", snapshot.head().id),
            routes: Routes::of(&snapshot).map(Arc::new),
            snapshot,
            searcher,
            search_turns: Arc::new(Semaphore::new(turns().div_ceil(2))),
            caches,
            serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed),
            ambiguous_dates: OnceLock::new(),
            anonymous_view,
            other_views: Cache::new(MAX_CACHED_VIEWS),
        })
    }

    /// An origin for `snapshot`, which must differ from this one's in nothing but its users. It
    /// shares the routes and the search index, so its cost does not grow with the site.
    pub fn with_other_users(&self, snapshot: Arc<Snapshot>) -> Self {
        Self {
            snapshot,
            routes: self.routes.clone(),
            searcher: self.searcher.clone(),
            search_turns: Arc::new(Semaphore::new(turns().div_ceil(2))),
            caches: self.caches.clone(),
            serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed),
            version: self.version.clone(),
            ambiguous_dates: OnceLock::new(),
            anonymous_view: self.anonymous_view.clone(),
            other_views: Cache::new(MAX_CACHED_VIEWS),
        }
    }

    pub fn users(&self) -> &Users {
        &self.snapshot.rules.users
    }

    pub fn is_preview(&self) -> bool {
        self.snapshot.rules.is_preview
    }

    /// Whether the rules keep anything from a caller without credentials.
    pub fn restricts_anything(&self) -> bool {
        let mut restricted = self.snapshot.rules.filesets.restricted();
        self.users().required || self.is_preview() || restricted.next().is_some()
    }

    /// Whether some fileset is restricted to this group.
    pub fn names_group(&self, group: &str) -> bool {
        let mut restricted = self.snapshot.rules.filesets.restricted();
        restricted.any(|(_, fileset)| fileset.groups.iter().any(|name| name == group))
    }

    /// The web origins whose pages may send credentials, if there are any.
    pub fn cors(&self) -> Option<Arc<[String]>> {
        let trusted = &self.snapshot.rules.cors;
        if trusted.is_empty() {
            return None;
        }
        Some(trusted.clone())
    }

    /// Whether it has a file at an address that a branch has taken. This ignores access, so it
    /// serves only to decide whether to ask a scope for that file.
    pub fn may_hide(&self, address: &str) -> bool {
        self.snapshot.file(address).is_some()
    }

    /// Frees the cached responses of an origin that a newer one has replaced.
    pub fn retire(&self) {
        self.caches.responses.forget(self.serial);
    }

    /// The view of a caller with these groups and this filter.
    pub(super) async fn view(
        self: &Arc<Self>,
        groups: &[String],
        filter: Filter,
    ) -> Result<Arc<View>> {
        if groups.is_empty() && filter.is_empty() {
            return Ok(self.anonymous_view.clone());
        }
        let key = ViewKey::new(&self.snapshot.rules, groups, filter);
        if let Some(view) = self.other_views.get(&key) {
            return Ok(view);
        }
        // Compiling a caller's globs can take milliseconds.
        let origin = self.clone();
        run_blocking(move || {
            let compile = || View::new(&origin.snapshot.rules, &key).map(Arc::new);
            origin.other_views.get_or_insert_with(&key, compile)
        })
        .await
    }
}
