//! Opening a repository, and reading its branches.

use super::branches::Branches;
use super::database::Database;
use super::lfs::{LfsPointer, LfsStore};
use super::objects::{Objects, sha1_bytes};
use crate::durable;
use crate::error::{IoContext, Result};
use crate::protocol::CommitId;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

/// How often the branches are read in the hope that two readings agree.
const MAX_BRANCH_READINGS: usize = 9;

const BARE_CONFIG: &str = "[core]\n\trepositoryformatversion = 0\n\tbare = true\n";
const INITIAL_HEAD: &str = "ref: refs/heads/main\n";

/// A git repository on this machine: a user's, or one of our own. Threads share it, and each
/// reads through its own [`Objects`].
pub(crate) struct Repository {
    pub(super) database: Database,
    work_tree: Option<PathBuf>,
    lfs: LfsStore,
}

impl Repository {
    /// Whether `path` itself is a repository. A folder somewhere inside a work tree is not. A
    /// damaged repository counts, so that its insides are never published as a plain folder.
    pub fn is_at(path: &Path) -> bool {
        let has = |name: &str| path.join(name).symlink_metadata().is_ok();
        if has(".git") {
            return true;
        }
        has("objects") && (has("HEAD") || (has("refs") && has("config")))
    }

    pub fn open(path: &Path) -> Result<Self> {
        let database = Database::open(path)?;
        Ok(Self {
            work_tree: database.thread_local().workdir().map(Path::to_owned),
            lfs: LfsStore::default(),
            database,
        })
    }

    /// Opens a bare repository of our own, and creates it first if need be.
    pub fn make(git_dir: &Path) -> Result<Self> {
        for folder in ["objects/pack", "refs/heads"] {
            std::fs::create_dir_all(git_dir.join(folder)).cannot("create", git_dir)?;
        }
        for (name, text) in [("config", BARE_CONFIG), ("HEAD", INITIAL_HEAD)] {
            let path = git_dir.join(name);
            if !path.exists() {
                durable::write(&path, text.as_bytes())?;
            }
        }
        Self::open(git_dir)
    }

    /// Takes note of repacks and of changed settings.
    pub fn reopen(&self) -> Result<()> {
        self.database.reopen()?;
        self.lfs.forget_setting();
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.database.path
    }

    /// The folder of checked-out files, unless the repository is bare.
    pub fn work_tree(&self) -> Option<&Path> {
        self.work_tree.as_deref()
    }

    pub fn has_work_tree(&self) -> bool {
        self.work_tree.is_some()
    }

    /// The folders in which a change may be a branch moving, each with whether its subfolders
    /// count.
    pub fn branch_folders(&self) -> [(PathBuf, bool); 2] {
        let git_dir = &self.database.common_dir;
        [(git_dir.clone(), false), (git_dir.join("refs"), true)]
    }

    pub fn objects(&self) -> Objects<'_> {
        Objects::new(&self.database)
    }

    /// The file that an LFS pointer stands for, if it is here and of the right size.
    pub fn lfs_object(&self, pointer: &LfsPointer) -> Option<PathBuf> {
        self.lfs.find(&self.database, pointer)
    }

    /// Reads until two readings agree. One that overlaps `git pack-refs` can find an old tip,
    /// miss a branch, or fail.
    pub fn branches(&self) -> Result<Branches> {
        let mut previous = self.read_branches();
        for _ in 0..MAX_BRANCH_READINGS {
            let current = self.read_branches();
            if let Ok(before) = &previous
                && let Ok(now) = &current
                && before == now
            {
                return current;
            }
            previous = current;
        }
        previous
    }

    fn read_branches(&self) -> Result<Branches> {
        let unreadable = |cause: String| self.database.unreadable("the branches", cause);
        let repository = self.database.thread_local();
        let references = repository
            .references()
            .map_err(|cause| unreadable(cause.to_string()))?;
        let branches = references
            .local_branches()
            .map_err(|cause| unreadable(cause.to_string()))?;

        let mut tips = BTreeMap::new();
        for branch in branches {
            // Like git, pass over a broken reference. It must not take the other branches down.
            let Ok(mut branch) = branch else {
                continue;
            };
            if let Some(name) = branch_name(branch.name())
                && let Some(tip) = tip_of(&mut branch)
            {
                tips.insert(name, tip);
            }
        }

        let head = repository
            .head_name()
            .map_err(|cause| unreadable(cause.to_string()))?;
        Ok(Branches {
            tips,
            head: head.and_then(|name| branch_name(name.as_ref())),
            is_reference_ambiguous: false,
        })
    }

    /// The object that the reference with this whole name points at, if there is such a reference.
    pub(super) fn target_of(&self, name: &str) -> Result<Option<CommitId>> {
        let repository = self.database.thread_local();
        let found = repository
            .try_find_reference(name)
            .map_err(|cause| self.database.unreadable(name, cause))?;
        // As git does, gix also tries the name under `refs/heads/`.
        let exact = found.filter(|found| found.name().as_bstr() == name);
        Ok(exact.and_then(|mut reference| tip_of(&mut reference)))
    }

    /// The commits of a shallow clone whose parents were left behind. If their list cannot be
    /// read, there are none, and reading such a parent then fails with its own error.
    pub fn shallow_commits(&self) -> HashSet<CommitId> {
        match self.database.thread_local().shallow_commits() {
            Ok(Some(commits)) => {
                let ids = commits.iter().filter_map(|id| sha1_bytes(id));
                ids.map(CommitId).collect()
            }
            Ok(None) => HashSet::new(),
            Err(cause) => {
                let error = self.database.unreadable("the shallow commits", cause);
                tracing::warn!("{error}");
                HashSet::new()
            }
        }
    }
}

/// `None` for another kind of reference, and for a name that is not UTF-8.
fn branch_name(reference: &gix::refs::FullNameRef) -> Option<String> {
    let reference = std::str::from_utf8(reference.as_bstr()).ok()?;
    reference.strip_prefix("refs/heads/").map(str::to_owned)
}

/// `None` for a symbolic reference that leads nowhere.
fn tip_of(branch: &mut gix::Reference) -> Option<CommitId> {
    let id = match branch.try_id() {
        Some(id) => id,
        None => branch.peel_to_id().ok()?,
    };
    sha1_bytes(&id).map(CommitId)
}
