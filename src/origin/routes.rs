//! The addresses of built docs, read from their records alone. So a replica, and a server on a
//! built or synced folder, route as the builder does, and so can the service worker.

use crate::access::Narrowing;
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::index::{Details, Snapshot};
use crate::protocol::{
    CONTENTS_PAGE, MONIKERS_FILE, Monikers, RepoPath, VersionId, Versions, address_key, fold_case,
};
use serde::Deserialize;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

/// Which built page is at which address, in which versions.
#[derive(Default)]
pub(super) struct Routes {
    pub monikers: Monikers,
    /// By [`address_key`].
    by_address: HashMap<String, Vec<Route>>,
    /// The paths that are not all in lower case, by their folded form.
    spellings: HashMap<String, RepoPath>,
    redirections: HashSet<RepoPath>,
    /// What `view=` leaves of the feed, for each version.
    narrowings: BTreeMap<VersionId, Arc<Narrowing>>,
}

/// One of the files at an address.
pub(super) struct Route {
    pub path: RepoPath,
    /// `None` for a page that is the same in all versions.
    pub versions: Option<Versions>,
    pub redirect: Option<String>,
}

/// What a built page says about itself in its `locomote:` meta tags.
#[derive(Deserialize)]
struct PageTags {
    address: String,
    /// Joined by commas.
    versions: Option<String>,
    redirect: Option<String>,
}

impl PageTags {
    /// `None` for any file that is not a built page.
    fn of(details: &Details) -> Option<Self> {
        match details {
            Details::Page(page) => serde_json::from_str(page.get()).ok(),
            _ => None,
        }
    }
}

/// The address that a built page has in its record, with no slash in front.
pub(super) fn own_address(details: &Details) -> Option<String> {
    let tags = PageTags::of(details)?;
    Some(tags.address.trim_start_matches('/').into())
}

impl Routes {
    /// `None` for a site that is not built docs.
    pub fn of(snapshot: &Snapshot) -> Option<Self> {
        let (_, monikers_file) = snapshot.file(MONIKERS_FILE)?;
        let Details::Data(listing) = &monikers_file.blob.details else {
            return None;
        };
        let mut routes = Self {
            monikers: serde_json::from_str(listing.get()).ok()?,
            ..Self::default()
        };
        // Pages that have the same versions lie in one folder, which is named after that group.
        let mut group_folders = BTreeMap::new();
        for (path, file) in snapshot.files() {
            routes.add_spelling(path);
            let Some(tags) = PageTags::of(&file.blob.details) else {
                continue;
            };
            let versions = tags
                .versions
                .as_deref()
                .map(|names| routes.versions_named(names));
            if let Some(folder) = Narrowing::group_of(path)
                && let Some(versions) = &versions
            {
                group_folders.insert(folder, versions.clone());
            }
            let route = Route {
                path: path.clone(),
                versions,
                redirect: tags.redirect,
            };
            routes.add_route(&tags.address, route);
        }
        routes.add_narrowings(&group_folders);
        Some(routes)
    }

    fn add_spelling(&mut self, path: &RepoPath) {
        let folded = fold_case(path.as_str());
        if folded != path.as_str() {
            self.spellings.entry(folded.into()).or_insert(path.clone());
        }
    }

    fn versions_named(&self, names: &str) -> Versions {
        names
            .split(',')
            .filter_map(|name| self.monikers.find(name))
            .collect()
    }

    fn add_route(&mut self, address: &str, route: Route) {
        if route.redirect.is_some() {
            self.redirections.insert(route.path.clone());
        }
        let key = address_key(address.trim_start_matches('/'));
        self.by_address.entry(key.into()).or_default().push(route);
    }

    fn add_narrowings(&mut self, group_folders: &BTreeMap<&str, Versions>) {
        for version in self.monikers.ids() {
            let hidden_groups = group_folders
                .iter()
                .filter(|(_, versions)| !versions.contains(version))
                .map(|(&folder, _)| folder.into())
                .collect();
            let narrowing = Narrowing {
                version: self.monikers.name(version).into(),
                hidden_groups,
            };
            self.narrowings.insert(version, Arc::new(narrowing));
        }
    }

    /// The pages at an address, given as its [`address_key`].
    pub fn at(&self, key: &str) -> &[Route] {
        self.by_address.get(key).map_or(&[], Vec::as_slice)
    }

    /// The keys of all addresses that begin with `folder`, sorted. They name restricted pages too.
    pub fn keys_below(&self, folder: &str) -> Vec<&str> {
        let all = self.by_address.keys().map(String::as_str);
        let mut keys: Vec<_> = all.filter(|key| key.starts_with(folder)).collect();
        keys.sort_unstable();
        keys
    }

    /// The path of the file that `address` names in another letter case, if there is one.
    pub fn respell(&self, address: &str) -> String {
        let folded = fold_case(address);
        match self.spellings.get(&*folded) {
            Some(path) => path.as_str().into(),
            None => folded.into(),
        }
    }

    /// Redirections have no text, and contents pages and the JSON beside a page only repeat it.
    pub fn is_unsearched(&self, path: &RepoPath) -> bool {
        path.extension() == "json"
            || path.as_str().ends_with(CONTENTS_PAGE)
            || self.redirections.contains(path)
    }

    /// A version's name, without a copy.
    pub fn name(&self, version: VersionId) -> Option<Arc<str>> {
        self.narrowings
            .get(&version)
            .map(|narrowing| narrowing.version.clone())
    }

    pub fn has_versions(&self) -> bool {
        !self.narrowings.is_empty()
    }

    /// What `view=` leaves of the feed. An unknown version is an error, since a client that asks
    /// for one version must not get all of them.
    pub fn narrowing(&self, view: &str) -> Result<Arc<Narrowing>> {
        if let Some(version) = self.monikers.find(view)
            && let Some(narrowing) = self.narrowings.get(&version)
        {
            return Ok(narrowing.clone());
        }
        let names = self
            .monikers
            .ids()
            .map(|version| self.monikers.name(version));
        Err(Error::new(ErrorKind::Invalid, "there is no such version")
            .with_hint(suggest(view, names)))
    }
}
