//! A repository as gix has opened it, which can be opened again while others read it.

use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::paths;
use arc_swap::{ArcSwap, ArcSwapOption};
use gix::ThreadSafeRepository;
use gix::odb::HandleArc;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How to make a SHA-256 repository usable.
pub(super) const SHA256_HINT: &str =
    "convert it with `git fast-export` and `git fast-import`, or serve a copy of its files";

/// The objects and references of one repository.
pub(super) struct Database {
    /// The path that was opened: a work tree, or a bare repository.
    pub path: PathBuf,
    /// Where objects and branches are: the main repository's folder, also for a linked work tree.
    pub common_dir: PathBuf,
    opened: ArcSwap<ThreadSafeRepository>,
    /// A repository of our own that borrows both this one's objects and the derived ones. Once
    /// there is one, objects are read through it.
    combined: ArcSwapOption<ThreadSafeRepository>,
}

impl Database {
    pub fn open(path: &Path) -> Result<Self> {
        let opened = open_with_gix(path)?;
        let common_dir = opened.to_thread_local().common_dir().to_owned();
        Ok(Self {
            path: path.into(),
            common_dir: paths::resolve(&common_dir).cannot("open", &common_dir)?,
            opened: ArcSwap::from_pointee(opened),
            combined: ArcSwapOption::empty(),
        })
    }

    /// Needed after a repack: gix fixes the number of packs that it can see when it opens a
    /// repository, and keeps deleted ones mapped.
    pub fn reopen(&self) -> Result<()> {
        self.opened.store(Arc::new(open_with_gix(&self.path)?));
        if let Some(combined) = self.combined.load_full() {
            self.read_through(combined.git_dir())?;
        }
        Ok(())
    }

    /// From now on, reads objects through the repository at `git_dir`, which borrows ours.
    pub fn read_through(&self, git_dir: &Path) -> Result<()> {
        let combined = open_with_gix(git_dir)?;
        self.combined.store(Some(Arc::new(combined)));
        Ok(())
    }

    /// The `--git-dir` under which `git` finds every object that we do.
    pub fn objects_git_dir(&self) -> PathBuf {
        match self.combined.load().as_ref() {
            Some(combined) => combined.git_dir().into(),
            None => self.common_dir.clone(),
        }
    }

    /// For references and settings.
    pub fn thread_local(&self) -> gix::Repository {
        self.opened.load().to_thread_local()
    }

    /// For objects.
    pub fn handle(&self) -> HandleArc {
        let mut handle = match self.combined.load().as_ref() {
            Some(combined) => combined.objects.to_cache_arc(),
            None => self.opened.load().objects.to_cache_arc(),
        };
        handle.ignore_replacements = true;
        handle
    }

    /// The error for a part of the repository, `what`, that cannot be read.
    pub fn unreadable(&self, what: &str, cause: impl std::fmt::Display) -> Error {
        let is_partial_clone = has_setting(&self.common_dir, "promisor=true")
            || has_setting(&self.common_dir, "partialclone=");
        let hint = if is_partial_clone {
            "this is a partial clone, which cannot be served; clone it again without --filter"
        } else {
            "check the repository's permissions, and run `git fsck` in it"
        };
        let message = format!("cannot read {what} of {:?}: {cause}", self.path);
        Error::new(ErrorKind::Repository, message).with_hint(hint)
    }
}

/// Whether a line of the repository's config begins with `start`, spaces and letter case aside.
/// This only chooses an error's words, and so must work where gix refuses the repository.
fn has_setting(git_dir: &Path, start: &str) -> bool {
    let Ok(config) = std::fs::read(git_dir.join("config")) else {
        return false;
    };
    let config = String::from_utf8_lossy(&config).to_lowercase();
    let config = config.replace([' ', '\t'], "");
    config.lines().any(|line| line.starts_with(start))
}

fn open_with_gix(path: &Path) -> Result<ThreadSafeRepository> {
    let refusal = |message: String| Error::new(ErrorKind::Repository, message);
    let uses = |start: &str| has_setting(path, start) || has_setting(&path.join(".git"), start);
    if uses("objectformat=sha256") {
        let message =
            format!("{path:?} uses SHA-256 object ids, and the protocol's hashes are SHA-1");
        return Err(refusal(message).with_hint(SHA256_HINT));
    }
    if uses("refstorage=reftable") {
        let message = format!("{path:?} keeps its branches in a reftable, which cannot be read");
        return Err(refusal(message).with_hint("run `git refs migrate --ref-format=files` in it"));
    }
    // Nothing in its config is ever run, so another owner, as is usual in a container, is no
    // reason to trust it less.
    let options = gix::open::Options::isolated().with_enforced_trust(gix::sec::Trust::Full);
    ThreadSafeRepository::open_opts(path, options).map_err(|cause| {
        refusal(format!("cannot open the repository {path:?}: {cause}"))
            .with_hint("check its permissions, and run `git fsck` in it")
    })
}
