//! Restoring: from what a site needs and its lock file to exact versions in the store. It is the only part of
//! publishing that uses the network.

mod fetch;
mod lock;
mod mount;
mod reach;
mod store;

pub(crate) use fetch::{Fetcher, Wanted};
pub(crate) use lock::Lock;
pub(crate) use mount::Gaps;
pub(crate) use reach::Reach;
pub(crate) use store::{Slot, Store};

use super::{Content, Overrides, Setup, Sources};
use crate::config::{CONFIG_FILE, DOCS_CONFIGS, Dependency, Download, Needs, Rules};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::git::{RemoteUrl, Repository};
use crate::limits::Limit;
use crate::parallel;
use crate::protocol::CommitId;
use lock::{LockedCommit, LockedDownload};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Fetches wait on the network, not on cores.
const AT_ONCE: usize = 8;

/// How versions are come by.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode<'a> {
    /// From the store alone.
    Offline,
    Online,
    /// Past the lock file: for those of this name, or for all.
    Update(Option<&'a str>),
    /// Online where that is allowed. If not, a build goes on without what it need not publish; `from_store` lets it
    /// look in the store first, which may hold anything that the operator has ever restored.
    Serving {
        from_store: bool,
    },
}

pub(crate) struct Restorer<'a> {
    pub fetcher: &'a Fetcher,
    pub mode: Mode<'a>,
    /// The versions that are taken to be the newest, without asking.
    pub known: &'a BTreeMap<Wanted, String>,
    /// Told when each fetch begins, and when it ends.
    pub progress: &'a (dyn Fn(&Wanted, bool) + Sync),
    pub seen: Mutex<Seen>,
}

/// What a restore came across, whether or not it succeeded.
#[derive(Default)]
pub(crate) struct Seen {
    /// What no lock file holds, with its version if that was found.
    pub unlocked: BTreeMap<Wanted, Option<String>>,
    names: Vec<String>,
}

/// One repository's needs, met.
#[derive(Default)]
pub(crate) struct Restored {
    dependencies: Vec<(Dependency, Result<Checkout>)>,
    downloads: Vec<(Download, Result<Slot>)>,
    pub lock: Lock,
}

struct Checkout {
    slot: Slot,
    repository: Arc<Repository>,
    commit: CommitId,
    /// Its own.
    rules: Rules,
    inner: Restored,
}

/// The repository whose needs are being met.
#[derive(Clone)]
struct Level<'a> {
    /// What its relative paths start from. A remote has none, and may name no local repository.
    folder: Option<PathBuf>,
    /// The dependencies that lead to it.
    chain: Vec<(&'a Wanted, CommitId)>,
    is_updated: bool,
}

impl<'a> Restorer<'a> {
    pub fn new(fetcher: &'a Fetcher, mode: Mode<'a>) -> Self {
        static NONE: BTreeMap<Wanted, String> = BTreeMap::new();
        Self { fetcher, mode, known: &NONE, progress: &|_, _| (), seen: Mutex::default() }
    }

    /// The lock file that `needs` name, if it is there.
    pub fn read_lock(&self, needs: &Needs, sources: &Sources, whereabouts: &str) -> Result<Option<Lock>> {
        let (Some(reference), limits) = (&needs.lock, &self.fetcher.limits) else { return Ok(None) };
        let parse = |content: &Content, name: &str| {
            Lock::parse(&content.bytes_within(limits, Limit::ConfigSize, name)?, name, whereabouts, limits)
        };
        let Some(download) = reference.download() else {
            return sources
                .follow(reference.path.as_str())
                .map(|(path, content)| parse(content, path.as_str()))
                .transpose();
        };
        let wanted = wanted_download(&download)?;
        let slot = self.take(&wanted, None).or_else(|error| {
            let stored = self.fetcher.stored(&wanted, None).filter(|_| error.kind() == ErrorKind::Unavailable);
            stored.inspect(|_| tracing::warn!("{error}; using the copy in the store")).ok_or(error)
        });
        let slot = slot.map_err(|error| reference.place.blame(error.within("the lock file")))?;
        slot.touch();
        parse(&slot.content(), &wanted.to_string()).map(Some)
    }

    /// Relative paths start from `folder`. In the result, only what this mode may do without is missing.
    pub fn restore(&self, needs: &Needs, folder: Option<&Path>, lock: &Lock) -> Result<Restored> {
        let level =
            Level { folder: folder.map(Into::into), chain: Vec::new(), is_updated: self.mode == Mode::Update(None) };
        let restored = self.meet(needs, lock, &level)?;
        let names = &self.seen.lock().names;
        if let Mode::Update(Some(name)) = self.mode
            && !names.iter().any(|known| known == name)
        {
            return Err(Error::new(ErrorKind::Invalid, format!("there is no dependency or download named {name:?}"))
                .with_hint(suggest(name, names.iter().map(String::as_str))));
        }
        restored.touch();
        Ok(restored)
    }

    fn meet(&self, needs: &Needs, lock: &Lock, level: &Level) -> Result<Restored> {
        let (dependencies, downloads) = std::thread::scope(|scope| {
            let download = |(): &mut (), download: &Download| Ok(self.download(download, lock, level));
            let downloads = scope.spawn(move || parallel::map(&needs.downloads, AT_ONCE, 1, || (), download));
            let checkout = |(): &mut (), dependency: &Dependency| Ok(self.check_out(dependency, lock, level));
            (parallel::map(&needs.dependencies, AT_ONCE, 1, || (), checkout), downloads.join())
        });
        let mut restored = Restored::default();
        for (dependency, outcome) in needs.dependencies.iter().zip(dependencies?) {
            let what = format!("dependency {:?}", dependency.name);
            let outcome = outcome.map_err(|error| dependency.place.blame(error.within(what)));
            if let Ok((key, checkout)) = &outcome {
                let locked = LockedCommit { commit: checkout.commit.in_full(), needs: checkout.inner.lock.clone() };
                restored.lock.git.insert(key.clone(), locked);
            }
            let outcome = self.tolerate(outcome.map(|(_, checkout)| checkout), dependency.publish)?;
            restored.dependencies.push((dependency.clone(), outcome));
        }
        let downloads = downloads.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        for (download, outcome) in needs.downloads.iter().zip(downloads) {
            let outcome = outcome
                .map_err(|error| download.place.blame(error.within(format_args!("download {:?}", download.name))));
            if let Ok((key, slot)) = &outcome {
                restored.lock.downloads.insert(key.clone(), LockedDownload { hash: slot.version().into() });
            }
            restored
                .downloads
                .push((download.clone(), self.tolerate(outcome.map(|(_, slot)| slot), download.publish)?));
        }
        Ok(restored)
    }

    /// The outer error ends the restore; the inner one is something to go on without.
    fn tolerate<T>(&self, outcome: Result<T>, is_published: bool) -> Result<Result<T>> {
        match (self.mode, outcome) {
            (_, Ok(found)) => Ok(Ok(found)),
            (Mode::Offline, Err(error)) if error.kind() == ErrorKind::NotFound => Ok(Err(error)),
            (Mode::Serving { .. }, Err(error)) if error.kind() == ErrorKind::Forbidden && !is_published => {
                Ok(Err(error))
            }
            (_, Err(error)) => Err(error),
        }
    }

    /// Counts a need, and tells whether it is to pass its lock entry.
    fn is_updated(&self, name: &str, level: &Level) -> Result<bool> {
        let names = &mut self.seen.lock().names;
        names.push(name.into());
        self.fetcher.limits.check(
            Limit::Dependencies,
            names.len() as u64,
            "the number of dependencies and downloads",
        )?;
        Ok(level.is_updated || self.mode == Mode::Update(Some(name)))
    }

    fn take(&self, wanted: &Wanted, locked: Option<&str>) -> Result<Slot> {
        let exact =
            if let Wanted::Git(_, revision) = wanted { CommitId::parse(revision).map(CommitId::in_full) } else { None };
        let locked = exact.as_deref().or(locked);
        match (self.mode, self.fetcher.check(wanted)) {
            (Mode::Offline, _) => {
                let missing =
                    || Error::new(ErrorKind::NotFound, "it is not restored").with_hint("run `branchline restore`");
                return self.fetcher.stored(wanted, locked).ok_or_else(missing);
            }
            (Mode::Serving { from_store: true }, Err(refusal)) => {
                return self.fetcher.stored(wanted, locked).ok_or(refusal);
            }
            (_, allowed) => allowed?,
        }
        let known = locked.or(self.known.get(wanted).map(String::as_str));
        let slot = known.and_then(|known| self.fetcher.stored(wanted, Some(known))).map_or_else(
            || {
                (self.progress)(wanted, false);
                self.fetcher.fetch(wanted, locked).inspect(|_| (self.progress)(wanted, true))
            },
            Ok,
        );
        if locked.is_none() {
            self.seen.lock().unlocked.insert(wanted.clone(), slot.as_ref().ok().map(|slot| slot.version().into()));
        }
        slot
    }

    /// With its key in the lock file.
    fn download(&self, download: &Download, lock: &Lock, level: &Level) -> Result<(String, Slot)> {
        let (wanted, is_updated) = (wanted_download(download)?, self.is_updated(&download.name, level)?);
        let key = match &wanted {
            Wanted::Download(url) if url.authority().contains('@') => {
                crate::net::without_credentials(url.clone()).into()
            }
            _ => download.url.clone(),
        };
        let locked = lock.downloads.get(&key).filter(|_| !is_updated);
        Ok((key.clone(), self.take(&wanted, locked.map(|locked| locked.hash.as_str()))?))
    }

    /// With its key in the lock file.
    fn check_out(&self, dependency: &Dependency, lock: &Lock, level: &Level) -> Result<(String, Checkout)> {
        let (limits, is_updated) = (&self.fetcher.limits, self.is_updated(&dependency.name, level)?);
        let url = locate(&dependency.location, level)?;
        let written = if url.local_path().is_some() { &dependency.location } else { url.as_str() };
        let key = [written, &dependency.revision].join(if dependency.revision.is_empty() { "" } else { "#" });
        let locked = lock.git.get(&key).filter(|_| !is_updated);
        let (folder, wanted) = (url.local_path(), Wanted::Git(url, dependency.revision.clone()));
        let slot = self.take(&wanted, locked.map(|locked| locked.commit.as_str()))?;
        let damaged =
            || Error::new(ErrorKind::State, "its slot is damaged").with_hint("run `branchline gc --older-than 0s`");
        let commit = CommitId::parse(slot.version()).ok_or_else(damaged)?;

        let mut level = Level { folder, chain: level.chain.clone(), is_updated };
        let is_again = level.chain.iter().any(|&(outer, then)| *outer == wanted && then == commit);
        level.chain.push((&wanted, commit));
        if is_again {
            let chain: Vec<_> = level.chain.iter().map(|(link, _)| link.to_string()).collect();
            return Err(Error::new(
                ErrorKind::Config,
                format!("the dependencies form a cycle: {}", chain.join(" -> ")),
            )
            .with_hint("remove one of them"));
        }
        limits.check(Limit::DependencyDepth, level.chain.len() as u64, "the nesting of dependencies")?;

        let repository = Arc::new(Repository::open(&slot.shelf.git_dir())?);
        let whereabouts = format!("dependency {:?}, commit {commit}", dependency.name);
        // Listing all of a large repository would be most of a restore that has nothing to do.
        let mut sources =
            Sources::of_top(&repository, commit, &[&DOCS_CONFIGS[..], &Rules::MISNAMED, &[CONFIG_FILE]].concat())?;
        let is_docs = DOCS_CONFIGS.iter().any(|config| sources.find(config).is_some());
        let (rules, _) = Setup::rules_of(&sources, &whereabouts, limits)?;
        if is_docs || rules.needs.lock.is_some() {
            sources = Sources::of_commit(&repository, commit, limits)?;
        }
        let needs = Setup::load(&sources, &rules, &Overrides::default(), &whereabouts, limits)?.needs;
        // Our entry for it outranks its own lock file.
        let own_lock = self.read_lock(&needs, &sources, &whereabouts)?.unwrap_or_default();
        let lock = locked.map(|locked| locked.needs.clone()).unwrap_or_default().or(own_lock);
        let inner = match needs.is_empty() {
            true => Restored::default(),
            false => self.meet(&needs, &lock, &Level { is_updated: false, ..level })?,
        };
        Ok((key, Checkout { slot, repository, commit, rules, inner }))
    }
}

fn wanted_download(download: &Download) -> Result<Wanted> {
    let invalid = |cause| download.place.error("this is not a URL").because(cause).with_hint("correct it");
    download.url.parse().map(Wanted::Download).map_err(invalid)
}

fn locate(location: &str, level: &Level) -> Result<RemoteUrl> {
    let path = match RemoteUrl::is_meant(location).then(|| RemoteUrl::parse(location)).transpose()? {
        Some(url) => match url.local_path() {
            Some(path) => path,
            None => return Ok(url),
        },
        None => location.into(),
    };
    let path = match &level.folder {
        Some(folder) => folder.join(path),
        None if level.chain.is_empty() && path.is_absolute() => path,
        None => {
            return Err(Error::new(ErrorKind::Forbidden, "a remote repository cannot depend on a local path")
                .with_hint("give the dependency's URL"));
        }
    };
    Ok(RemoteUrl::local(&path.canonicalize().unwrap_or(path)))
}

impl Slot {
    /// A commit's id, or the SHA-1 of a download.
    pub fn version(&self) -> &str {
        self.entry.pin()
    }

    fn content(&self) -> Content {
        Content::on_disk(self.shelf.slot_file(self.entry.id), None)
    }
}

impl Restored {
    fn touch(&self) {
        self.downloads.iter().flat_map(|(_, slot)| slot).for_each(Slot::touch);
        for checkout in self.dependencies.iter().flat_map(|(_, checkout)| checkout) {
            checkout.slot.touch();
            checkout.inner.touch();
        }
    }

    /// The name and version of each thing that the site itself names.
    pub fn versions(&self) -> impl Iterator<Item = (&str, &str)> {
        let dependencies =
            self.dependencies.iter().filter_map(|(one, found)| Some((&one.name, &found.as_ref().ok()?.slot)));
        let downloads = self.downloads.iter().filter_map(|(one, found)| Some((&one.name, found.as_ref().ok()?)));
        dependencies.chain(downloads).map(|(name, slot)| (name.as_str(), slot.version()))
    }
}
