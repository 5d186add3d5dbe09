//! A site's source as a repository that can be read: the user's own, a mirror of a remote, or the
//! record of a plain folder's saves.

use super::dot_files::DotFiles;
use super::mirroring::Mirroring;
use super::schedule::Trigger;
use super::spec::{SiteSpec, SourceSpec};
use super::state_folder::{SourceIdentity, StateFolder, identifying_path};
use crate::config::CONFIG_FILE;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::git::{Branches, FolderRecorder, Mirror, Reference, RemoteUrl, Repository};
use crate::limits::Limits;
use crate::platform::paths;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const SOURCE_HINT: &str = "give a git URL, or the path of a repository or of a folder";

/// A file or folder in which a change may be news for a site.
pub(crate) struct WatchedPath {
    pub path: PathBuf,
    pub with_subfolders: bool,
    pub trigger: Trigger,
}

impl WatchedPath {
    /// The folders that change when a branch of `repository` moves.
    pub fn branches_of(repository: &Repository) -> Vec<Self> {
        let watch = |(path, with_subfolders)| Self {
            path,
            with_subfolders,
            trigger: Trigger::Push,
        };
        repository.branch_folders().map(watch).into()
    }
}

/// What brings new commits into the repository.
enum Feeder {
    /// The repository is the user's own, and is only read.
    Pushes,
    Folder(Box<FolderRecorder>),
    Remote(Box<Mirroring>),
}

/// Where a source on this machine is.
struct LocalPath {
    given: PathBuf,
    /// Where `given` led when the source was opened.
    resolved: PathBuf,
}

/// An opened source, with the site's state folder.
pub(super) struct Source {
    pub repository: Arc<Repository>,
    pub state: StateFolder,
    feeder: Feeder,
    local: Option<LocalPath>,
    limits: Limits,
}

impl Source {
    /// `all_dialects` is the server's `--docs`.
    pub fn open(spec: &SiteSpec, data: &Path, all_dialects: bool, limits: Limits) -> Result<Self> {
        let given = match &spec.source {
            SourceSpec::Remote(url) => {
                return Self::open_remote(spec, url, data, all_dialects, limits);
            }
            SourceSpec::Path(given) | SourceSpec::Repository(given) => given,
        };
        let resolved = paths::resolve(given)
            .cannot("open the source", given)
            .map_err(|error| error.with_hint(SOURCE_HINT))?;
        if !resolved.is_dir() {
            let message = format!("the source {given:?} is a file");
            return Err(Error::new(ErrorKind::Repository, message).with_hint(SOURCE_HINT));
        }
        let local = LocalPath {
            given: given.clone(),
            resolved,
        };
        let must_be_repository = matches!(spec.source, SourceSpec::Repository(_));
        if must_be_repository || Repository::is_at(&local.resolved) {
            Self::open_repository(spec, local, data, limits)
        } else {
            Self::open_folder(spec, local, data, limits)
        }
    }

    fn open_remote(
        spec: &SiteSpec,
        url: &RemoteUrl,
        data: &Path,
        all_dialects: bool,
        limits: Limits,
    ) -> Result<Self> {
        let state = StateFolder::create(spec, data, SourceIdentity::Remote(url))?;
        let mirror = Mirror::open(url, &state.path.join("mirror.git"), limits)?;
        let mirroring = Mirroring::new(mirror, spec, all_dialects, limits);
        Ok(Self {
            repository: mirroring.mirror.repository.clone(),
            state,
            feeder: Feeder::Remote(Box::new(mirroring)),
            local: None,
            limits,
        })
    }

    fn open_repository(
        spec: &SiteSpec,
        local: LocalPath,
        data: &Path,
        limits: Limits,
    ) -> Result<Self> {
        let repository = Repository::open(&local.resolved)?;
        if repository.has_uncommitted_changes() {
            let path = repository.path();
            tracing::warn!("{path:?} has uncommitted changes; only commits are served");
        }
        let identity = identifying_path(&local.given);
        Ok(Self {
            repository: Arc::new(repository),
            state: StateFolder::create(spec, data, SourceIdentity::Repository(&identity))?,
            feeder: Feeder::Pushes,
            local: Some(local),
            limits,
        })
    }

    fn open_folder(spec: &SiteSpec, local: LocalPath, data: &Path, limits: Limits) -> Result<Self> {
        let given = &local.given;
        if spec.reference.is_some() {
            let message = format!("{given:?} is a plain folder, which has no branches");
            return Err(Error::new(ErrorKind::Repository, message)
                .with_hint("name no branch or ref, or give the top folder of a git repository"));
        }
        let identity = identifying_path(given);
        let state = StateFolder::create(spec, data, SourceIdentity::Folder(&identity))?;
        let data = paths::resolve(data).cannot("open", data)?;
        if data == local.resolved {
            let message = format!("the source {given:?} is also the data folder");
            let error = Error::new(ErrorKind::State, message);
            return Err(error.with_hint("name another folder with --data"));
        }
        warn_of_rules_that_do_not_hold(&local);
        let repository = Arc::new(Repository::make(&state.path.join("saves.git"))?);
        let recorder = FolderRecorder::open(
            &local.resolved,
            spec.root.clone(),
            &repository,
            &data,
            limits,
        )?;
        Ok(Self {
            repository,
            state,
            feeder: Feeder::Folder(Box::new(recorder)),
            local: Some(local),
            limits,
        })
    }

    /// Brings new commits into the repository. While the site `is_starting`, a remote gets less
    /// time to answer if the mirror could be served meanwhile.
    pub fn fetch(&mut self, is_starting: bool) -> Result<()> {
        match &mut self.feeder {
            Feeder::Pushes => Ok(()),
            Feeder::Folder(recorder) => {
                let dot_files = DotFiles::of(recorder.folder(), recorder.root(), &self.limits);
                recorder.record(&|path, is_folder| dot_files.may_publish(path, is_folder))
            }
            Feeder::Remote(mirroring) => mirroring.fetch(is_starting),
        }
    }

    /// The repository's branches. A tag or a commit that the operator has `chosen` is among them.
    pub fn branches(&self, chosen: Option<&Reference>) -> Result<Branches> {
        let mut branches = self.repository.branches()?;
        if let Some(reference) = chosen {
            reference.add_to(&mut branches, &self.repository)?;
        }
        Ok(branches)
    }

    /// Frees the old versions of a plain folder's files. Call it only while the newest save is
    /// live, since an older commit needs them.
    pub fn drop_replaced_saves(&mut self) {
        if let Feeder::Folder(recorder) = &mut self.feeder {
            recorder.drop_replaced();
        }
    }

    /// Whether the source is reached through a link that now leads elsewhere.
    pub fn has_moved(&self) -> bool {
        let Some(local) = &self.local else {
            return false;
        };
        let leads_to = paths::resolve(&local.given);
        leads_to.is_ok_and(|path| path != local.resolved)
    }

    /// Where it is, if that is on this machine.
    pub fn local_path(&self) -> Option<&Path> {
        Some(&self.local.as_ref()?.resolved)
    }

    pub fn is_folder(&self) -> bool {
        matches!(self.feeder, Feeder::Folder(_))
    }

    pub fn is_remote(&self) -> bool {
        matches!(self.feeder, Feeder::Remote(_))
    }

    pub fn watched_paths(&self) -> Vec<WatchedPath> {
        match &self.feeder {
            Feeder::Pushes => WatchedPath::branches_of(&self.repository),
            Feeder::Folder(recorder) => vec![WatchedPath {
                path: recorder.folder().into(),
                with_subfolders: true,
                trigger: Trigger::Save,
            }],
            // This file changes only when the mirror is deleted. Without the watch, requests would
            // fail from then until the next poll.
            Feeder::Remote(_) => vec![WatchedPath {
                path: self.repository.path().join("config"),
                with_subfolders: false,
                trigger: Trigger::Save,
            }],
        }
    }
}

fn warn_of_rules_that_do_not_hold(folder: &LocalPath) {
    let given = &folder.given;
    let parents = folder.resolved.ancestors().skip(1);
    let mut rules_above = parents.map(|parent| parent.join(CONFIG_FILE));
    if let Some(rules) = rules_above.find(|rules| rules.exists()) {
        tracing::warn!(
            "the rules in {rules:?} do not hold for {given:?}; serve their folder to apply them"
        );
    }
    if folder.resolved.join(".locomote").is_dir() {
        tracing::warn!(
            "{given:?} is a synced folder, which has no rules: all that it holds is served to \
             everyone"
        );
    }
}
