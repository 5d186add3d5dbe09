//! Records a plain folder as commits in a private repository. The folder itself is only read.

use super::encode::{EncodedObject, NewCommit, own_signature};
use super::folder_scan::{DotFilter, Inventory, Scan, ScanSettings, is_rules_file};
use super::loose::{LooseWriter, object_path, open_loose_object};
use super::objects::TreeId;
use super::pruning::{self, Lines};
use super::repository::Repository;
use crate::config::Root;
use crate::error::{IoContext, Result};
use crate::limits::Limits;
use crate::platform::folders;
use crate::platform::identity::OutputFiles;
use crate::protocol::{BlobId, CommitId};
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

const BRANCH: &str = "main";
/// Requests that began before a save may still want the bytes that it replaced.
const KEEP_REPLACED: Duration = Duration::from_secs(600);
/// Objects of an earlier process that are smaller than this are not worth deleting.
const MIN_LEFTOVER_BYTES: u64 = 16 << 10;

/// Gives a plain folder a history, so that the rest of the server need know only commits.
///
/// Each change of the folder becomes a commit. Old commits keep their trees, from which deltas are
/// worked out, but the bytes of replaced files are deleted after a while.
pub(crate) struct FolderRecorder {
    settings: ScanSettings,
    repository: Arc<Repository>,
    writer: LooseWriter,
    head: Option<Head>,
    lines: Lines,
    inventory: Inventory,
    /// The blobs that may no longer be needed, and since when.
    replaced: HashMap<BlobId, Instant>,
}

/// The newest commit.
#[derive(Clone, Copy)]
struct Head {
    commit: CommitId,
    tree: TreeId,
}

impl FolderRecorder {
    /// Carries on from what `repository`, which is our own, already holds.
    pub fn open(
        folder: &Path,
        root: Option<Root>,
        repository: &Arc<Repository>,
        data_folder: &Path,
        limits: Limits,
    ) -> Result<Self> {
        let lines = Lines::new(repository.path(), &limits);
        let log_files = OutputFiles::find().cannot("look for the log in", folder)?;
        Ok(Self {
            settings: ScanSettings {
                folder: folder.into(),
                root,
                data_folder: data_folder.into(),
                log_files,
                limits,
            },
            repository: repository.clone(),
            writer: LooseWriter::new(repository.path()),
            head: read_head(repository)?,
            lines,
            inventory: Inventory::default(),
            replaced: HashMap::new(),
        })
    }

    pub fn folder(&self) -> &Path {
        &self.settings.folder
    }

    /// The root that the operator has chosen.
    pub fn root(&self) -> Option<&Root> {
        self.settings.root.as_ref()
    }

    /// Commits the folder as it is now, if that differs from the last commit.
    pub fn record(&mut self, may_publish: DotFilter) -> Result<()> {
        let _lock = pruning::lock(&self.writer.git_dir)?;
        let mut scan = Scan {
            settings: &self.settings,
            writer: &self.writer,
            may_publish,
            previous: &self.inventory,
            found: Inventory::default(),
        };
        let tree = scan.run()?;
        let found = scan.found;
        if self.head.is_none_or(|head| head.tree != tree) {
            self.commit(tree)?;
        }
        if self.inventory.files.is_empty()
            && let Err(cause) = self.note_leftover_blobs()
        {
            tracing::warn!(
                "cannot look for old files in {:?}: {cause}",
                self.writer.git_dir
            );
        }
        self.note_replaced_blobs(&found);
        self.inventory = found;
        Ok(())
    }

    fn commit(&mut self, tree: TreeId) -> Result<()> {
        let parent = self.parent_within_limit()?;
        let signature = own_signature(jiff::Timestamp::now().as_second());
        let object = EncodedObject::commit(&NewCommit {
            tree,
            parent,
            author: signature.as_bytes(),
            committer: signature.as_bytes(),
            encoding: None,
            message: b"Save\n",
        })?;
        let commit = CommitId(self.writer.write(&object)?);
        self.lines.note_commit(commit, parent)?;
        self.writer.set_branch(BRANCH, commit)?;
        self.head = Some(Head { commit, tree });
        Ok(())
    }

    /// The newest commit, unless its line is as long as it may be.
    fn parent_within_limit(&mut self) -> Result<Option<CommitId>> {
        let Some(head) = self.head else {
            return Ok(None);
        };
        if !self
            .lines
            .is_full(&mut self.repository.objects(), head.commit)
        {
            return Ok(Some(head.commit));
        }
        self.lines.end(BRANCH, head.commit)?;
        Ok(None)
    }

    fn prune_if_due(&mut self) -> Result<()> {
        if !self.lines.is_time_to_prune() {
            return Ok(());
        }
        let _lock = pruning::lock(&self.writer.git_dir)?;
        let pruned = pruning::delete_unused_loose_objects(&self.writer.git_dir);
        self.lines.note_pruning()?;
        pruned
    }

    fn note_replaced_blobs(&mut self, found: &Inventory) {
        for (path, old) in &self.inventory.files {
            let new_blob = found.files.get(path).map(|new| new.blob);
            // Past rules decide which old commits may be diffed, so their blobs stay.
            if new_blob != Some(old.blob) && !is_rules_file(path) {
                self.replaced.insert(old.blob, Instant::now());
            }
        }
    }

    /// Counts as replaced each larger blob that an earlier process stored. Those that are still in
    /// use are spared when their time comes.
    fn note_leftover_blobs(&mut self) -> io::Result<()> {
        for subfolder in folders::entries(&self.writer.git_dir.join("objects"))? {
            for file in folders::entries(&subfolder.path())? {
                // An object's id is the name of its folder followed by that of its file.
                let mut hex = subfolder.file_name();
                hex.push(file.file_name());
                let Some(blob) = BlobId::parse(&hex.to_string_lossy()) else {
                    continue;
                };
                if file.metadata()?.len() > MIN_LEFTOVER_BYTES
                    && let Some(object) = open_loose_object(&file.path())?
                    && object.is_blob
                {
                    self.replaced.insert(blob, Instant::now());
                }
            }
        }
        Ok(())
    }

    /// Deletes old commits, and the bytes of files that were replaced a while ago. Call it only
    /// while the newest commit is live.
    pub fn drop_replaced(&mut self) {
        if let Err(error) = self.prune_if_due() {
            tracing::warn!("{error}");
        }
        let is_due = |_: &BlobId, since: &mut Instant| since.elapsed() > KEEP_REPLACED;
        let due: Vec<_> = self.replaced.extract_if(is_due).collect();
        if due.is_empty() {
            return;
        }
        let files = self.inventory.files.values();
        let in_use: HashSet<BlobId> = files.map(|file| file.blob).collect();
        for (blob, _) in due {
            if in_use.contains(&blob) {
                continue;
            }
            let path = object_path(&self.writer.git_dir, &blob.0);
            if let Err(error) = folders::remove_file(&path).cannot("remove", &path) {
                tracing::warn!("{error}");
            }
        }
    }
}

/// `None` if nothing is recorded yet. A damaged history is begun again, since the folder still has
/// all that matters.
fn read_head(repository: &Repository) -> Result<Option<Head>> {
    let Some(&commit) = repository.branches()?.tips.get(BRANCH) else {
        return Ok(None);
    };
    match repository.objects().commit(commit) {
        Ok(object) => Ok(Some(Head {
            commit,
            tree: object.tree,
        })),
        Err(error) => {
            tracing::warn!("{error}; starting the folder's history afresh");
            Ok(None)
        }
    }
}
