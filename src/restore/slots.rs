//! The store's folder for one URL: numbered slots, one for each version, and an `index.json`.
//!
//! A slot is a file that never changes. It holds a download's bytes, or the id of a commit in the
//! folder's `.git`. Whoever reads a slot holds a shared lock on its file, and whoever adds or
//! removes slots holds an exclusive lock on the folder. These are the operating system's locks, so
//! they end with their process.

use crate::durable;
use crate::error::{IoContext, Result};
use crate::git::Pins;
use crate::platform::identity::is_still_at;
use crate::platform::{folders, locks};
use crate::protocol::CommitId;
use crate::sources::Content;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const INDEX_FILE: &str = "index.json";

/// What the index says of one slot.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    /// The slot's number, which is the name of its file.
    pub id: u64,
    /// For a repository, the branch, tag or commit that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    /// For a download, the SHA-1 of its bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub etag: Option<String>,
    /// When it was last used.
    pub date: String,
    /// It is what the remote had when it was last asked.
    #[serde(default)]
    pub latest: bool,
}

impl Entry {
    /// The version as a lock file states it: a commit's id, or the SHA-1 of a download.
    pub fn pin(&self) -> &str {
        let pin = self.commit.as_deref().or(self.version.as_deref());
        pin.unwrap_or("")
    }

    fn is_same_version(&self, other: &Self) -> bool {
        self.branch == other.branch && self.pin() == other.pin()
    }

    fn was_used_after(&self, time: Timestamp) -> bool {
        self.date.parse::<Timestamp>().is_ok_and(|used| used > time)
    }
}

/// What a collection did, in numbers of slots.
#[derive(Default)]
pub(crate) struct Collected {
    pub removed: u64,
    /// Old enough to go, but being read.
    pub in_use: u64,
}

fn now() -> String {
    Timestamp::now().strftime("%FT%TZ").to_string()
}

/// Turns the failure to open a path that another process has removed into `None`.
fn unless_missing<T>(opened: io::Result<T>, path: &Path) -> Result<Option<T>> {
    match opened {
        Ok(file) => Ok(Some(file)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(cause).cannot("lock", path),
    }
}

/// The folder of one URL, for reading. It need not exist.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct UrlFolder {
    path: PathBuf,
}

impl UrlFolder {
    pub fn at(path: PathBuf) -> Self {
        Self { path }
    }

    pub fn git_dir(&self) -> PathBuf {
        self.path.join(".git")
    }

    fn slot_file(&self, id: u64) -> PathBuf {
        self.path.join(id.to_string())
    }

    /// The store is a cache, so an index that is damaged counts as empty.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        let path = self.path.join(INDEX_FILE);
        let bytes = match fs::read(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.cannot("read", &path)?,
        };
        match serde_json::from_slice(&bytes) {
            Ok(entries) => Ok(entries),
            Err(cause) => {
                tracing::debug!("{path:?} is damaged, and counts as empty: {cause}");
                Ok(Vec::new())
            }
        }
    }

    /// Opens the first slot whose entry matches. It never waits for a restore.
    pub fn find_slot(&self, matches: impl Fn(&Entry) -> bool) -> Result<Option<Slot>> {
        for entry in self.entries()? {
            if matches(&entry)
                && let Some(slot) = self.open_slot(entry)?
            {
                return Ok(Some(slot));
            }
        }
        Ok(None)
    }

    /// `None` if the slot was collected before we had its lock. By then, its number may even have
    /// been given to another version.
    fn open_slot(&self, entry: Entry) -> Result<Option<Slot>> {
        let path = self.slot_file(entry.id);
        let Some(lock) = unless_missing(locks::shared(&path), &path)? else {
            return Ok(None);
        };
        let is_this = |listed: &Entry| listed.id == entry.id && listed.is_same_version(&entry);
        let is_still_listed = self.entries()?.iter().any(is_this);
        if !is_still_listed || !is_still_at(&lock, &path).cannot("lock", &path)? {
            return Ok(None);
        }
        Ok(Some(Slot {
            entry,
            folder: self.clone(),
            _lock: lock,
        }))
    }

    /// Creates the folder if need be, and waits for whoever else is changing it.
    pub fn lock(&self) -> Result<LockedFolder> {
        // The process that we wait for may remove the folder, and then we start again.
        loop {
            durable::create_private_folder(&self.path)?;
            if let Some(lock) = unless_missing(locks::folder(&self.path), &self.path)? {
                return Ok(LockedFolder {
                    folder: self.clone(),
                    lock,
                });
            }
        }
    }

    /// `None` if another process is changing the folder, or has removed it.
    pub fn try_lock(&self) -> Result<Option<LockedFolder>> {
        let attempt = unless_missing(locks::try_folder(&self.path), &self.path)?;
        let Some(lock) = attempt.flatten() else {
            return Ok(None);
        };
        Ok(Some(LockedFolder {
            folder: self.clone(),
            lock,
        }))
    }
}

/// One version in the store. It is not collected for as long as this is held.
pub(crate) struct Slot {
    pub(super) entry: Entry,
    pub(super) folder: UrlFolder,
    _lock: File,
}

impl Slot {
    /// A commit's id, or the SHA-1 of a download.
    pub fn version(&self) -> &str {
        self.entry.pin()
    }

    /// The bytes of a download.
    pub(super) fn content(&self) -> Content {
        Content::on_disk(self.folder.slot_file(self.entry.id), None)
    }

    /// Notes that the slot is used now, which puts off its collection. A failure is harmless: a
    /// store that cannot be written to cannot be collected either.
    pub(super) fn touch(&self) {
        if let Err(error) = self.write_date() {
            tracing::debug!("{error}");
        }
    }

    fn write_date(&self) -> Result<()> {
        let now = now();
        if self.entry.date == now {
            return Ok(());
        }
        let Some(locked) = self.folder.try_lock()? else {
            return Ok(());
        };
        let mut entries = self.folder.entries()?;
        if let Some(entry) = entries.iter_mut().find(|entry| entry.id == self.entry.id) {
            entry.date = now;
        }
        locked.write_index(&entries)
    }
}

/// The folder of one URL, which no other process can change for as long as this is held.
pub(super) struct LockedFolder {
    pub folder: UrlFolder,
    lock: File,
}

impl LockedFolder {
    /// A file to fill, and then to pass to [`Self::add`].
    pub fn new_file(&self) -> Result<NamedTempFile> {
        NamedTempFile::new_in(&self.folder.path).cannot("write in", &self.folder.path)
    }

    /// Lists a version, and opens its slot. If it has none yet, `content` becomes that.
    pub fn add(&self, mut new: Entry, content: NamedTempFile) -> Result<Slot> {
        let mut entries = self.folder.entries()?;
        let known = entries
            .iter()
            .rfind(|old| old.is_same_version(&new))
            .cloned();
        entries.retain(|old| !old.is_same_version(&new));

        new.date = now();
        new.latest = new.latest || known.as_ref().is_some_and(|known| known.latest);
        new.id = match known {
            Some(known) if self.folder.slot_file(known.id).exists() => known.id,
            _ => self.fill_free_slot(&entries, content)?,
        };
        for old in &mut entries {
            if new.latest && old.branch == new.branch {
                old.latest = false;
            }
        }
        entries.push(new.clone());
        entries.sort_by_key(|entry| entry.id);
        self.write_index(&entries)?;

        let path = self.folder.slot_file(new.id);
        Ok(Slot {
            entry: new,
            folder: self.folder.clone(),
            _lock: locks::shared(&path).cannot("lock", &path)?,
        })
    }

    /// Returns the number of the slot.
    fn fill_free_slot(&self, entries: &[Entry], content: NamedTempFile) -> Result<u64> {
        let mut id = 1;
        while self.folder.slot_file(id).exists() || entries.iter().any(|entry| entry.id == id) {
            id += 1;
        }
        let path = self.folder.slot_file(id);
        content.as_file().sync_all().cannot("write", &path)?;
        durable::put_in_place(content, &path).cannot("write", &path)?;
        Ok(id)
    }

    fn write_index(&self, entries: &[Entry]) -> Result<()> {
        let path = self.folder.path.join(INDEX_FILE);
        let bytes = serde_json::to_vec_pretty(entries).cannot("write", &path)?;
        durable::write(&path, &bytes)
    }

    /// Removes the slots that were last used before `time`, but for those that are in use.
    pub fn collect(self, time: Timestamp, collected: &mut Collected) -> Result<()> {
        let entries = self.folder.entries()?;
        let count_before = entries.len();
        let mut kept = Vec::new();
        // They keep readers out of the old slots until those are gone.
        let mut slot_locks = Vec::new();
        for entry in entries {
            if entry.was_used_after(time) {
                kept.push(entry);
                continue;
            }
            let path = self.folder.slot_file(entry.id);
            let Some(file) = unless_missing(File::open(&path), &path)? else {
                continue;
            };
            if locks::try_exclusive(&file).cannot("lock", &path)? {
                slot_locks.push(file);
            } else {
                collected.in_use += 1;
                kept.push(entry);
            }
        }

        let removed = count_before - kept.len();
        collected.removed += removed as u64;
        if removed > 0 {
            self.write_index(&kept)?;
        }
        self.remove_unlisted_files(&kept)?;
        drop(slot_locks);

        let commit_of = |entry: &Entry| CommitId::parse(entry.commit.as_ref()?);
        let commits: Vec<CommitId> = kept.iter().filter_map(commit_of).collect();
        if removed > 0 && !commits.is_empty() {
            Pins::keep_only(&self.folder.git_dir(), &commits, &self.lock)?;
        }
        Ok(())
    }

    /// Those are the old slots, and whatever a killed process left.
    fn remove_unlisted_files(&self, entries: &[Entry]) -> Result<()> {
        let folder = &self.folder;
        for file in folders::entries(&folder.path).cannot("list", &folder.path)? {
            let path = file.path();
            let is_slot = entries.iter().any(|kept| folder.slot_file(kept.id) == path);
            if path.is_file() && !is_slot && file.file_name() != INDEX_FILE {
                fs::remove_file(&path).cannot("remove", &path)?;
            }
        }
        Ok(())
    }

    fn remove_if_empty(&self) -> Result<()> {
        if !self.folder.entries()?.is_empty() {
            return Ok(());
        }
        // A pin says that all of its commit is here, so the pins go first.
        let pins = self.folder.git_dir().join("refs");
        folders::remove_all(&pins).cannot("remove", &pins)?;
        folders::remove_all(&self.folder.path).cannot("remove", &self.folder.path)
    }
}

/// A folder without slots is removed. Either its last was collected, or its first restore failed.
impl Drop for LockedFolder {
    fn drop(&mut self) {
        if let Err(error) = self.remove_if_empty() {
            tracing::warn!("{error}");
        }
    }
}
