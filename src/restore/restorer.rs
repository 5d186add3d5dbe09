//! Walks a site's needs, and those of its dependencies in turn.

use super::checkout::Checkout;
use super::lock::{Lock, LockedCommit, LockedDownload};
use super::restored::{Restored, RestoredDependency};
use super::slots::Slot;
use super::submodules::submodules_to_restore;
use super::versions::{Mode, VersionFinder};
use super::wanted::Wanted;
use crate::config::{Dependency, Download, Needs};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::git::RemoteUrl;
use crate::limits::{Limit, Limits};
use crate::net::without_credentials;
use crate::parallel;
use crate::platform::paths;
use crate::protocol::CommitId;
use crate::sources::{Content, Sources};
use parking_lot::Mutex;
use std::path::{Path, PathBuf};

/// Fetches wait on the network, not on cores.
pub(crate) const FETCHES_AT_ONCE: usize = 8;

/// One restore of one site.
pub(crate) struct Restorer<'a> {
    versions: &'a VersionFinder<'a>,
    limits: &'a Limits,
    /// The names of all dependencies and downloads that it has come to, at any depth.
    names: Mutex<Vec<String>>,
}

/// The repository whose needs are being met: the site itself, or one of its dependencies.
struct Dependent<'a> {
    needs: &'a Needs,
    lock: &'a Lock,
    /// What its relative paths start from. A remote repository has no such folder.
    folder: Option<&'a Path>,
    /// The dependencies that lead to it; empty for the site itself.
    chain: &'a [ChainLink],
}

#[derive(Clone, PartialEq)]
struct ChainLink {
    wanted: Wanted,
    commit: CommitId,
}

/// Something that was restored, with its key in the lock file.
struct Keyed<T> {
    lock_key: String,
    value: T,
}

impl<'a> Restorer<'a> {
    pub fn new(versions: &'a VersionFinder<'a>) -> Self {
        Self {
            versions,
            limits: &versions.fetcher.limits,
            names: Mutex::default(),
        }
    }

    /// The lock file that `needs` name. It is empty if they name none, or it does not exist yet.
    pub fn read_lock(
        &self,
        needs: &Needs,
        sources: &Sources,
        revision_label: &str,
    ) -> Result<Lock> {
        let Some(reference) = &needs.lock else {
            return Ok(Lock::default());
        };
        let parse = |content: &Content, name: &str| {
            let bytes = content.bytes_within(self.limits, Limit::ConfigSize, name)?;
            Lock::parse(&bytes, name, revision_label, self.limits)
        };
        let Some(download) = reference.download() else {
            return match sources.follow(reference.path.as_str()) {
                Some((path, content)) => parse(content, path.as_str()),
                None => Ok(Lock::default()),
            };
        };

        let wanted = Wanted::of_download(&download)?;
        let makes_lock = matches!(self.versions.mode, Mode::Online | Mode::Update(_));
        match self.download_lock(&wanted) {
            Ok(slot) => {
                slot.touch();
                parse(&slot.content(), &wanted.to_string())
            }
            Err(error) if error.kind() == ErrorKind::NotFound && makes_lock => Ok(Lock::default()),
            Err(error) => Err(reference.place.blame(error.within("the lock file"))),
        }
    }

    /// While its server is down, the last copy of a lock file is used.
    fn download_lock(&self, wanted: &Wanted) -> Result<Slot> {
        let outcome = self.versions.find(wanted, None);
        if let Err(error) = &outcome
            && error.kind() == ErrorKind::Unavailable
            && let Some(last) = self.versions.fetcher.stored(wanted, None)?
        {
            tracing::warn!("{error}; using the copy in the store");
            return Ok(last);
        }
        outcome
    }

    /// Meets the site's needs. Their relative paths start from `folder`.
    pub fn restore(&self, needs: &Needs, folder: Option<&Path>, lock: &Lock) -> Result<Restored> {
        let restored = self.meet_needs(&Dependent {
            needs,
            lock,
            folder,
            chain: &[],
        })?;
        if let Mode::Update(Some(name)) = self.versions.mode {
            self.check_name_exists(name)?;
        }
        restored.touch();
        Ok(restored)
    }

    fn check_name_exists(&self, name: &str) -> Result<()> {
        let names = self.names.lock();
        if names.iter().any(|known| known == name) {
            return Ok(());
        }
        let message = format!("there is no dependency or download named {name:?}");
        let hint = suggest(name, names.iter().map(String::as_str));
        Err(Error::new(ErrorKind::Invalid, message).with_hint(hint))
    }

    fn meet_needs(&self, dependent: &Dependent) -> Result<Restored> {
        let needs = dependent.needs;
        let check_out = |dependency: &_| self.check_out(dependency, dependent);
        let download = |download: &_| self.download(download, dependent);
        let (dependencies, downloads) = crate::parallel::both(
            || each_at_once(&needs.dependencies, check_out),
            || each_at_once(&needs.downloads, download),
        );

        let mut restored = Restored::default();
        for (dependency, outcome) in needs.dependencies.iter().zip(dependencies?) {
            self.add_dependency(&mut restored, dependency, outcome)?;
        }
        for (download, outcome) in needs.downloads.iter().zip(downloads?) {
            self.add_download(&mut restored, download, outcome)?;
        }
        Ok(restored)
    }

    fn add_dependency(
        &self,
        restored: &mut Restored,
        dependency: &Dependency,
        outcome: Result<Keyed<RestoredDependency>>,
    ) -> Result<()> {
        match outcome {
            Ok(Keyed { lock_key, value }) => {
                let locked = LockedCommit {
                    commit: value.checkout.commit.in_full(),
                    needs: value.nested.lock.clone(),
                };
                restored.lock.git.insert(lock_key, locked);
                restored.dependencies.push((dependency.clone(), Ok(value)));
            }
            Err(error) => {
                let error = error.within(format_args!("dependency {:?}", dependency.name));
                let error = dependency.place.blame(error);
                if !self.can_go_without(&error, dependency.publish) {
                    return Err(error);
                }
                restored.dependencies.push((dependency.clone(), Err(error)));
            }
        }
        Ok(())
    }

    fn add_download(
        &self,
        restored: &mut Restored,
        download: &Download,
        outcome: Result<Keyed<Slot>>,
    ) -> Result<()> {
        match outcome {
            Ok(Keyed { lock_key, value }) => {
                let hash = value.version().to_owned();
                restored
                    .lock
                    .downloads
                    .insert(lock_key, LockedDownload { hash });
                restored.downloads.push((download.clone(), Ok(value)));
            }
            Err(error) => {
                let error = error.within(format_args!("download {:?}", download.name));
                let error = download.place.blame(error);
                if !self.can_go_without(&error, download.publish) {
                    return Err(error);
                }
                restored.downloads.push((download.clone(), Err(error)));
            }
        }
        Ok(())
    }

    /// Whether the restore goes on after `error`, and leaves a gap in the site.
    fn can_go_without(&self, error: &Error, is_published: bool) -> bool {
        match self.versions.mode {
            Mode::Offline => error.kind() == ErrorKind::NotFound,
            Mode::Serving { .. } => error.kind() == ErrorKind::Forbidden && !is_published,
            Mode::Online | Mode::Update(_) => false,
        }
    }

    /// Whether `--update` moves a line of the lock file. `names` are all entries that share it.
    fn is_updated<'n>(
        &self,
        mut names: impl Iterator<Item = &'n String>,
        dependent: &Dependent,
    ) -> bool {
        match self.versions.mode {
            // A dependency's own lock file still holds for what it needs.
            Mode::Update(None) => dependent.chain.is_empty(),
            Mode::Update(Some(updated)) => names.any(|name| name == updated),
            _ => false,
        }
    }

    fn count(&self, name: &str) -> Result<()> {
        let mut names = self.names.lock();
        names.push(name.into());
        let what = "the number of dependencies and downloads";
        self.limits
            .check(Limit::Dependencies, names.len() as u64, what)
    }

    fn download(&self, download: &Download, dependent: &Dependent) -> Result<Keyed<Slot>> {
        self.count(&download.name)?;
        let wanted = Wanted::of_download(download)?;
        let lock_key = match &wanted {
            Wanted::Download(url) if url.authority().contains('@') => {
                without_credentials(url.clone()).into()
            }
            _ => download.url.clone(),
        };

        let all = dependent.needs.downloads.iter();
        let sharing_key = all.filter(|other| other.url == download.url);
        let locked = if self.is_updated(sharing_key.map(|other| &other.name), dependent) {
            None
        } else {
            dependent.lock.downloads.get(&lock_key)
        };
        let locked_hash = locked.map(|locked| locked.hash.as_str());
        let value = self.versions.find(&wanted, locked_hash)?;
        Ok(Keyed { lock_key, value })
    }

    fn check_out(
        &self,
        dependency: &Dependency,
        dependent: &Dependent,
    ) -> Result<Keyed<RestoredDependency>> {
        self.count(&dependency.name)?;
        let url = locate(&dependency.location, dependent)?;
        let folder = url.local_path();
        let lock_key = lock_key_of(dependency, &url);
        let locked = self.locked_commit(dependency, &lock_key, dependent);

        let wanted = Wanted::Git(url.clone(), dependency.revision.clone());
        let slot = self
            .versions
            .find(&wanted, locked.map(|locked| locked.commit.as_str()))?;
        let Some(commit) = CommitId::parse(slot.version()) else {
            let error = Error::new(ErrorKind::State, "its slot is damaged");
            return Err(error.with_hint("run `branchline gc --older-than 0s`"));
        };
        let chain = self.extend_chain(dependent.chain, ChainLink { wanted, commit })?;
        let (checkout, configs) = Checkout::open(
            slot,
            commit,
            &dependency.name,
            folder.as_deref(),
            self.limits,
        )?;

        let mut needs = checkout.setup.needs.clone();
        if dependency.is_submodule {
            let fetcher = self.versions.fetcher;
            let inner = submodules_to_restore(&checkout.repository, commit, &url, fetcher)?;
            needs.dependencies.extend(inner);
        }
        let mut nested = Restored::default();
        if !needs.is_empty() {
            let mut lock = self.read_lock(&needs, &configs, &checkout.revision_label)?;
            if let Some(locked) = locked {
                lock.override_with(locked.needs.clone());
            }
            nested = self.meet_needs(&Dependent {
                needs: &needs,
                lock: &lock,
                folder: folder.as_deref(),
                chain: &chain,
            })?;
        }
        let value = RestoredDependency { checkout, nested };
        Ok(Keyed { lock_key, value })
    }

    /// The dependency's entry in the lock file, unless that is being updated.
    fn locked_commit<'l>(
        &self,
        dependency: &Dependency,
        lock_key: &str,
        dependent: &Dependent<'l>,
    ) -> Option<&'l LockedCommit> {
        let sharing_key = dependent.needs.dependencies.iter().filter(|other| {
            other.location == dependency.location && other.revision == dependency.revision
        });
        if self.is_updated(sharing_key.map(|other| &other.name), dependent) {
            return None;
        }
        dependent.lock.git.get(lock_key)
    }

    /// Fails if the longer chain has a cycle, or is too long.
    fn extend_chain(&self, outer: &[ChainLink], link: ChainLink) -> Result<Vec<ChainLink>> {
        let is_cycle = outer.contains(&link);
        let mut chain = outer.to_vec();
        chain.push(link);
        if is_cycle {
            let urls: Vec<String> = chain.iter().map(|link| link.wanted.to_string()).collect();
            let message = format!("the dependencies form a cycle: {}", urls.join(" -> "));
            return Err(Error::new(ErrorKind::Config, message).with_hint("remove one of them"));
        }
        let what = "the nesting of dependencies";
        self.limits
            .check(Limit::DependencyDepth, chain.len() as u64, what)?;
        Ok(chain)
    }
}

/// Runs `work` on several items at once. The failure of one does not stop the others.
fn each_at_once<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<Result<R>>> {
    parallel::map(items, FETCHES_AT_ONCE, 1, |item| Ok(work(item)))
}

/// `URL#REVISION`, without credentials. A path stays as it was written, so that the lock file holds
/// on other machines.
fn lock_key_of(dependency: &Dependency, url: &RemoteUrl) -> String {
    let location = match url.local_path() {
        Some(_) => dependency.location.as_str(),
        None => url.as_str(),
    };
    if dependency.revision.is_empty() {
        location.to_owned()
    } else {
        format!("{location}#{}", dependency.revision)
    }
}

/// The URL of a dependency that `dependent` names by a URL or by a path.
fn locate(location: &str, dependent: &Dependent) -> Result<RemoteUrl> {
    let path = if RemoteUrl::is_meant(location) {
        let url = RemoteUrl::parse(location)?;
        match url.local_path() {
            Some(path) => path,
            None => return Ok(url),
        }
    } else {
        PathBuf::from(location)
    };
    let path = match dependent.folder {
        Some(folder) => folder.join(path),
        None if dependent.chain.is_empty() && path.is_absolute() => path,
        None => {
            let message = "a remote repository cannot depend on a local path";
            let error = Error::new(ErrorKind::Forbidden, message);
            return Err(error.with_hint("give the dependency's URL"));
        }
    };
    // If the path leads nowhere, the store may still have it, or else the fetch will say so.
    let path = paths::resolve(&path).unwrap_or(path);
    Ok(RemoteUrl::local(&path))
}
