//! The repository that derived commits are written to.
//!
//! A site's own files are never copied into it. A second, empty repository borrows the objects of
//! both the source and this one, and everything is read through that. This one must not borrow
//! from the source itself: git would then drop from it whatever the source happens to hold too,
//! and the source may prune that later.

use super::changes::Node;
use super::command::{git_in, run};
use super::connection::Connection;
use super::encode::{EncodedObject, NewCommit, tree_entry};
use super::loose::LooseWriter;
use super::objects::{Objects, TreeId};
use super::pruning::{self, ENDED_LINES, Lines};
use super::remote_url::RemoteUrl;
use super::replica_push::push_to_replicas;
use super::repository::Repository;
use crate::durable;
use crate::error::{IoContext, Result};
use crate::limits::Limits;
use crate::platform::folders;
use crate::platform::paths::git_bytes;
use crate::protocol::{BlobId, CommitId, RepoPath};
use gix::objs::Kind;
use gix::objs::tree::EntryKind;
use sha1::{Digest, Sha1};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The repository that borrows from both, inside this one's folder.
const COMBINED_REPOSITORY: &str = "with-source.git";
/// It begins the line of a derived commit's message that names its source.
const SOURCE_TRAILER: &str = "Source: ";
/// Like `git gc --auto`, we judge the number of loose objects by one of their 256 folders.
const SAMPLE_FOLDER: &str = "objects/17";
const REPACK_AT_SAMPLE_SIZE: usize = 8;
/// How far back two histories are searched for the commit at which they part.
const MAX_HISTORY_STEPS: usize = 10_000;
/// Submodules are never served, so their commits are not carried over.
const SUBMODULE_PLACEHOLDER: [u8; 20] = [1; 20];

/// A set of objects of any kind.
type ObjectIds = HashSet<[u8; 20]>;

/// One site's derived commits, with a branch for each published branch of its source.
pub(crate) struct DerivedRepo {
    /// Once this is open, derived objects can be read through the source too.
    source: Arc<Repository>,
    writer: LooseWriter,
    /// Our own objects that the newest commit holds. The next commit need not look for them.
    stored: ObjectIds,
    lines: Lines,
}

/// What a site still needs.
#[derive(Default)]
pub(crate) struct InUse<'a> {
    pub branches: BTreeSet<&'a str>,
    /// The tips of the source, and what is served of them, which may be older.
    pub commits: Vec<CommitId>,
    /// What is served beside those commits.
    pub blobs: Vec<BlobId>,
}

/// A commit to write.
pub(crate) struct DerivedCommit<'a> {
    pub branch: &'a str,
    /// The commit that it is derived from, and takes its author, date and subject from.
    pub source: CommitId,
    /// Sorted by path.
    pub files: Vec<(&'a RepoPath, Node)>,
    /// Those of the files that are executable.
    pub executables: &'a HashSet<RepoPath>,
    /// The blobs among the files that are read from the source.
    pub borrowed: Vec<BlobId>,
    /// Lines for the end of its message.
    pub trailers: String,
    /// Where the branch starts from, if it is new.
    pub start: Option<CommitId>,
    /// The branch leaves its earlier commits behind, as if it were new.
    pub starts_afresh: bool,
}

/// The name under which a branch is stored. It is a hash, so that `a` and `a/b` can both exist.
fn reference_name(branch: &str) -> String {
    let hash = Sha1::digest(format!("branch {}\0{branch}", branch.len()));
    faster_hex::hex_string(&hash)
}

impl DerivedRepo {
    pub fn open(git_dir: &Path, source: Arc<Repository>, limits: &Limits) -> Result<Self> {
        let own = Repository::make(git_dir)?;
        let combined = git_dir.join(COMBINED_REPOSITORY);
        Repository::make(&combined)?;

        let mut alternates = Vec::new();
        for lender in [&own, &source] {
            alternates.extend_from_slice(&git_bytes(&lender.database.common_dir));
            alternates.extend(b"/objects\n");
        }
        let info = combined.join("objects/info");
        std::fs::create_dir_all(&info).cannot("create", &info)?;
        let path = info.join("alternates");
        // A restart writes nothing, so that it works on a full disk.
        if !std::fs::read(&path).is_ok_and(|stored| stored == alternates) {
            durable::write(&path, &alternates)?;
        }

        source.database.read_through(&combined)?;
        Ok(Self {
            source,
            writer: LooseWriter::new(git_dir),
            stored: ObjectIds::new(),
            lines: Lines::new(git_dir, limits),
        })
    }

    /// Hold this from the first new blob until the commit, so that no other process prunes them.
    pub fn lock(&self) -> Result<File> {
        pruning::lock(&self.writer.git_dir)
    }

    fn branches_folder(&self) -> PathBuf {
        self.writer.git_dir.join("refs/heads")
    }

    /// The branch's last derived commit. One that is lost or damaged counts as none, so that the
    /// branch is derived afresh.
    pub fn tip(&self, branch: &str) -> Result<Option<CommitId>> {
        let path = self.branches_folder().join(reference_name(branch));
        let Some(tip) = read_reference(&path)? else {
            return Ok(None);
        };
        match self.source.objects().commit(tip) {
            Ok(_) => Ok(Some(tip)),
            Err(error) => {
                tracing::warn!("{error}; deriving the branch afresh");
                Ok(None)
            }
        }
    }

    /// The commit that `derived` was made from; `None` if it is not one of this repository's.
    pub fn source_of(&self, derived: CommitId) -> Result<Option<CommitId>> {
        // A writer's own commit can have a line that looks like ours.
        if !Repository::open(&self.writer.git_dir)?
            .objects()
            .has(derived.0)
        {
            return Ok(None);
        }
        Ok(source_of(&mut self.source.objects(), derived))
    }

    /// After a start, finds out which blobs of the branch's last commit are stored here. Otherwise
    /// those that have been packed would be written again.
    pub fn load_stored_blobs(&mut self, branch: &str, limits: &Limits) -> Result<()> {
        if !self.stored.is_empty() {
            return Ok(());
        }
        let Some(tip) = self.tip(branch)? else {
            return Ok(());
        };
        let files = match self.source.objects().files(tip, limits) {
            Ok(files) => files,
            Err(error) => {
                tracing::warn!("{error}; writing all derived files again");
                return Ok(());
            }
        };
        let own = Repository::open(&self.writer.git_dir)?;
        let own_objects = own.objects();
        for (_, node) in files {
            if let Node::File(blob) = node
                && own_objects.has(blob.0)
            {
                self.stored.insert(blob.0);
            }
        }
        Ok(())
    }

    pub fn has(&self, blob: BlobId) -> bool {
        self.stored.contains(&blob.0) || self.writer.has(&blob.0)
    }

    pub fn add(&self, blob: BlobId, size: u64, bytes: impl std::io::Read) -> Result<()> {
        self.writer.copy_blob(blob, size, bytes)
    }

    /// Moves the branch to a commit of these files, whose blobs must have been added or borrowed.
    /// The same files from the same source give the commit that the branch is already at.
    pub fn commit(&mut self, derived: &DerivedCommit) -> Result<CommitId> {
        let mut used = ObjectIds::new();
        let tree = self.write_tree(&derived.files, derived.executables, 0, &mut used)?;
        for blob in &derived.borrowed {
            if !self.stored.contains(&blob.0) {
                used.remove(&blob.0);
            }
        }
        self.stored = used;

        let tip = self.tip(derived.branch)?;
        let kept_tip = if derived.starts_afresh { None } else { tip };
        let parent = match kept_tip.or(derived.start) {
            Some(tip) => self.fork_point(tip, derived.source),
            None => None,
        };
        let commit = match parent {
            Some(parent) if self.is_same_commit(parent, tree, derived.source)? => parent,
            _ => {
                let parent = self.parent_within_limit(derived.branch, parent)?;
                let commit = self.write_commit(derived, tree, parent)?;
                self.lines.note_commit(commit, parent)?;
                commit
            }
        };
        if tip != Some(commit) {
            let name = reference_name(derived.branch);
            self.writer.set_branch(&name, commit)?;
        }
        Ok(commit)
    }

    /// `parent`, unless its line is as long as it may be.
    fn parent_within_limit(
        &mut self,
        branch: &str,
        parent: Option<CommitId>,
    ) -> Result<Option<CommitId>> {
        if let Some(last) = parent
            && self.lines.is_full(&mut self.source.objects(), last)
        {
            let name = reference_name(branch);
            self.lines.end(&name, last)?;
            return Ok(None);
        }
        Ok(parent)
    }

    fn is_same_commit(&self, commit: CommitId, tree: TreeId, source: CommitId) -> Result<bool> {
        let mut objects = self.source.objects();
        let has_same_tree = objects.commit(commit)?.tree == tree;
        Ok(has_same_tree && source_of(&mut objects, commit) == Some(source))
    }

    fn write_commit(
        &self,
        derived: &DerivedCommit,
        tree: TreeId,
        parent: Option<CommitId>,
    ) -> Result<CommitId> {
        let mut objects = self.source.objects();
        let source_bytes = objects.read(derived.source.0, Kind::Commit)?;
        let source = objects.parse_commit(derived.source, &source_bytes)?;

        let mut message = first_paragraph(source.message).to_vec();
        let source_line = format!("\n\n{SOURCE_TRAILER}{}\n", derived.source.in_full());
        message.extend(source_line.as_bytes());
        message.extend(derived.trailers.as_bytes());

        let commit = EncodedObject::commit(&NewCommit {
            tree,
            parent,
            author: source.author,
            committer: source.committer,
            encoding: source.encoding.filter(|name| !name.is_empty()),
            message: &message,
        })?;
        Ok(CommitId(self.writer.write(&commit)?))
    }

    /// The newest commit from `tip` back whose own source is `source` or an ancestor of it. So what
    /// a force push takes out of the source's history leaves the derived history too.
    fn fork_point(&self, tip: CommitId, source: CommitId) -> Option<CommitId> {
        let mut objects = self.source.objects();
        let source_of_tip = source_of(&mut objects, tip)?;
        let mut source_history = HashSet::new();
        for commit in self.history(source) {
            if commit == source_of_tip {
                return Some(tip);
            }
            source_history.insert(commit);
        }
        for commit in self.history(tip) {
            if let Some(its_source) = source_of(&mut objects, commit)
                && source_history.contains(&its_source)
            {
                return Some(commit);
            }
        }
        None
    }

    /// A commit and its first parents, newest first. It ends early at a commit that cannot be
    /// read, as the history of a shallow clone does.
    fn history(&self, newest: CommitId) -> impl Iterator<Item = CommitId> {
        let mut objects = self.source.objects();
        let parent_of = move |commit: &CommitId| objects.commit(*commit).ok()?.first_parent;
        std::iter::successors(Some(newest), parent_of).take(MAX_HISTORY_STEPS)
    }

    /// Writes the tree of one folder. `files` are all that is below it, and their paths begin with
    /// `prefix_length` bytes that name it. Each object of the tree is added to `used`.
    fn write_tree(
        &self,
        mut files: &[(&RepoPath, Node)],
        executables: &HashSet<RepoPath>,
        prefix_length: usize,
        used: &mut ObjectIds,
    ) -> Result<TreeId> {
        let mut entries = Vec::new();
        while let Some((path, node)) = files.first() {
            let relative = &path.as_str()[prefix_length..];
            if let Some((name, _)) = relative.split_once('/') {
                let prefix = &path.as_str()[..=prefix_length + name.len()];
                let count = files.partition_point(|(path, _)| path.as_str().starts_with(prefix));
                let subtree = self.write_tree(&files[..count], executables, prefix.len(), used)?;
                entries.push(tree_entry(name.as_bytes(), EntryKind::Tree, subtree.0));
                files = &files[count..];
                continue;
            }
            let (kind, id) = match node {
                Node::File(blob) if executables.contains(*path) => {
                    (EntryKind::BlobExecutable, blob.0)
                }
                Node::File(blob) => (EntryKind::Blob, blob.0),
                Node::Link(target) => {
                    let blob = EncodedObject::blob(target.as_bytes());
                    (EntryKind::Link, self.write_if_new(&blob)?)
                }
                Node::Submodule => (EntryKind::Commit, SUBMODULE_PLACEHOLDER),
            };
            used.insert(id);
            entries.push(tree_entry(relative.as_bytes(), kind, id));
            files = &files[1..];
        }
        let id = self.write_if_new(&EncodedObject::tree(entries)?)?;
        used.insert(id);
        Ok(TreeId(id))
    }

    fn write_if_new(&self, object: &EncodedObject) -> Result<[u8; 20]> {
        if self.stored.contains(&object.id) {
            return Ok(object.id);
        }
        self.writer.write(object)
    }

    /// Forgets the other branches, and packs or prunes the objects that have piled up.
    pub fn tidy(&mut self, in_use: &InUse) -> Result<()> {
        let _lock = self.lock()?;
        let branches = in_use.branches.iter().copied();
        let kept: HashSet<String> = branches.map(reference_name).collect();
        for path in self.reference_files()? {
            let name = path.file_name().unwrap_or_default();
            if !kept.contains(&*name.to_string_lossy()) {
                folders::remove_file(&path).cannot("remove", &path)?;
            }
        }
        if !self.lines.is_time_to_prune() {
            return self.pack_loose_objects();
        }
        let pruned = self.prune(in_use);
        self.lines.note_pruning()?;
        pruned
    }

    /// Those of the branches, and of the lines that they have ended.
    fn reference_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for folder in [
            self.branches_folder(),
            self.writer.git_dir.join(ENDED_LINES),
        ] {
            let entries = folders::entries(&folder).cannot("list", &folder)?;
            files.extend(entries.iter().map(|entry| entry.path()));
        }
        Ok(files)
    }

    /// Deletes all that neither a reference nor `in_use` leads to.
    fn prune(&mut self, in_use: &InUse) -> Result<()> {
        let git_dir = &self.writer.git_dir;
        let mut commits = in_use.commits.clone();
        for path in self.reference_files()? {
            commits.extend(read_reference(&path)?);
        }
        let mut roots: Vec<[u8; 20]> = commits.iter().map(|commit| commit.0).collect();
        roots.extend(in_use.blobs.iter().map(|blob| blob.0));
        let own = Repository::open(git_dir)?;
        roots.retain(|root| own.objects().has(*root));
        drop(own);

        let pack = pruning::pack_used_objects(git_dir, &roots)?;
        // These may be of a branch that is gone.
        self.stored.clear();
        // Windows cannot delete a pack that is still mapped.
        self.source.reopen()?;
        pruning::delete_all_but_pack(git_dir, &pack)?;
        self.source.reopen()
    }

    /// Old commits then cost only their deltas.
    fn pack_loose_objects(&self) -> Result<()> {
        let sample = self.writer.git_dir.join(SAMPLE_FOLDER);
        if folders::entries(&sample).cannot("list", &sample)?.len() >= REPACK_AT_SAMPLE_SIZE {
            let mut repack = git_in(&self.writer.git_dir);
            repack.args(["repack", "-dq", "-n", "--geometric=2"]);
            repack.arg("--no-write-bitmap-index");
            // git cannot pack history that holds objects of the source, which it cannot see from
            // here. What stays loose is packed by the next pruning.
            if let Err(error) = run(&mut repack, "pack the derived commits") {
                tracing::debug!("{error}");
            }
            self.source.reopen()?;
        }
        Ok(())
    }

    /// Makes the branches of a remote just these. One without a commit stays as it is there.
    pub fn push(
        &self,
        url: &RemoteUrl,
        branches: &BTreeMap<String, Option<CommitId>>,
        limits: Limits,
    ) -> Result<()> {
        let combined = self.writer.git_dir.join(COMBINED_REPOSITORY);
        let connection = Connection::new(url, &combined, limits);
        push_to_replicas(&connection, &self.writer, branches)
    }
}

/// `None` if the file is missing or damaged.
fn read_reference(path: &Path) -> Result<Option<CommitId>> {
    let bytes = match std::fs::read(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        other => other.cannot("read", path)?,
    };
    Ok(CommitId::parse(String::from_utf8_lossy(&bytes).trim()))
}

/// The commit that a derived commit names as its source; `None` if it cannot be read.
fn source_of(objects: &mut Objects, derived: CommitId) -> Option<CommitId> {
    let bytes = objects.read(derived.0, Kind::Commit).ok()?;
    let text = String::from_utf8_lossy(&bytes);
    // From the end, since a writer's subject may begin in the same way.
    let mut lines = text.lines().rev();
    let id = lines.find_map(|line| line.strip_prefix(SOURCE_TRAILER))?;
    CommitId::parse(id)
}

/// A message up to its first empty line.
fn first_paragraph(message: &[u8]) -> &[u8] {
    let mut length = 0;
    for line in message.split_inclusive(|&byte| byte == b'\n') {
        if line == b"\n" {
            break;
        }
        length += line.len();
    }
    message[..length].trim_ascii()
}
