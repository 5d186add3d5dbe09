//! What earlier builds made, by a digest of all that went into it.

use super::cache_store::{CacheStore, FORMAT_VERSION, NewEntry, corruption};
use super::json::to_json;
use crate::durable;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::limits::{Limit, Limits};
use crate::platform::locks;
use crate::protocol::BlobId;
use crate::sources::{BlobStore, Content};
use crate::sqlite::{is_damage, remove_database};
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use super::cache_store::Key;

/// A digest of our own code. It goes into every key, so that no release gets another's pages.
pub(super) const ENGINE_DIGEST: &str = env!("ENGINE_DIGEST");

const FOLDER: &str = "builds";
const FILE: &str = "cache.sqlite";
/// An entry's time of use is written again only when it is this old, so that most builds without
/// changes write nothing.
const USE_PRECISION_SECONDS: i64 = 30;

/// One build's access to the parsed and rendered pages in a data folder, which all branches, sites
/// and processes there share. The cache only saves work: if it is damaged, it is started afresh.
pub(crate) struct Cache {
    path: PathBuf,
    store: Mutex<CacheStore>,
    unsaved: Mutex<Unsaved>,
    /// Builds share this lock, and collecting takes it alone. So no blob is removed between the
    /// reading of an entry and that of its blobs.
    shared_lock: Mutex<Option<File>>,
}

/// What a build has done with the cache since it was last saved.
#[derive(Default)]
struct Unsaved {
    entries: Vec<NewEntry>,
    /// The entries that were used, and whose time of use is out of date.
    used_rows: Vec<i64>,
    /// The build makes again what it cannot read, so one warning at its end is enough.
    read_failure: Option<rusqlite::Error>,
}

/// A result of an earlier build. The bytes of its blobs are read only when they are needed.
pub(super) struct Cached<T> {
    pub value: T,
    pub blobs: Vec<Content>,
}

impl Cache {
    pub fn open(data: &Path) -> Result<Arc<Self>> {
        let folder = data.join(FOLDER);
        durable::create_private_folder(&folder)?;
        let lock = locks::open_for_folder(&folder).cannot("lock", &folder)?;
        lock.lock_shared().cannot("lock", &folder)?;

        let path = folder.join(FILE);
        let mut opened = CacheStore::open(&path);
        if opened.as_ref().is_err_and(is_damage) {
            remove_database(&path)?;
            opened = CacheStore::open(&path);
        }
        let store = opened.map_err(|cause| cannot_use(&path, cause))?;
        if store.version != FORMAT_VERSION {
            return Err(Error::too_new(&path, store.version, FORMAT_VERSION));
        }
        Ok(Arc::new(Self {
            path,
            store: Mutex::new(store),
            unsaved: Mutex::default(),
            shared_lock: Mutex::new(Some(lock)),
        }))
    }

    /// The newest of the values under `key` that `is_current` accepts.
    pub(super) fn get<T: DeserializeOwned>(
        self: &Arc<Self>,
        key: &Key,
        is_current: impl Fn(&T) -> bool,
    ) -> Option<Cached<T>> {
        let entries = self.store.lock().entries(key);
        let entries = match entries {
            Ok(entries) => entries,
            Err(cause) => {
                self.unsaved.lock().read_failure = Some(cause);
                return None;
            }
        };
        for entry in entries {
            // A damaged value is replaced when the build has made it again.
            let Ok(value) = serde_json::from_slice(&entry.value) else {
                continue;
            };
            if !is_current(&value) {
                continue;
            }
            if entry.last_used < now() - USE_PRECISION_SECONDS {
                self.unsaved.lock().used_rows.push(entry.row);
            }
            let blobs = entry.blob_ids().map(|id| Content::Stored(self.clone(), id));
            return Some(Cached {
                value,
                blobs: blobs.collect(),
            });
        }
        None
    }

    /// Adds a value with one or two blobs. `variant` tells apart the values under one key.
    pub(super) fn put(
        &self,
        key: Key,
        variant: Key,
        value: &impl Serialize,
        contents: &[Content],
    ) -> Result<()> {
        let mut blobs = Vec::with_capacity(contents.len());
        for content in contents {
            let bytes = match content {
                Content::Made(bytes, _) => Arc::clone(bytes),
                _ => content.bytes()?.into(),
            };
            blobs.push((content.id()?, bytes));
        }
        let entry = NewEntry {
            key,
            variant,
            value: to_json(value)?,
            blobs,
        };
        self.unsaved.lock().entries.push(entry);
        Ok(())
    }

    /// Saves what the build has added and used, while `work` writes the build's output. Saving can
    /// use only one core. This ends the build: its cached blobs may be gone afterwards.
    pub fn save_beside<T>(&self, limits: &Limits, work: impl FnOnce() -> T) -> T {
        let (outcome, ()) = crate::parallel::both(work, || self.save());
        if let Err(error) = self.shrink_to(limits.get(Limit::BuildCache)) {
            tracing::warn!("{error}");
        }
        outcome
    }

    /// While other builds are running, this is left to the one that ends last.
    fn shrink_to(&self, max_bytes: u64) -> Result<()> {
        drop(self.shared_lock.lock().take());
        let mut store = self.store.lock();
        let size = store.size();
        if size.map_err(|cause| self.discard_if_damaged(cause))? <= max_bytes {
            return Ok(());
        }
        let lock = self.open_lock()?;
        if !locks::try_exclusive(&lock).cannot("lock", &self.path)? {
            return Ok(());
        }
        // With some room to spare, the next builds need not do this again.
        let shrunk = store.remove_oldest(max_bytes / 4 * 3);
        shrunk.map_err(|cause| self.discard_if_damaged(cause))
    }

    /// A new handle of the folder's lock, which is released when that is dropped.
    fn open_lock(&self) -> Result<File> {
        let folder = self.path.parent().unwrap_or(&self.path);
        locks::open_for_folder(folder).cannot("lock", folder)
    }

    /// A failure is only a warning, since the build's output is right all the same.
    fn save(&self) {
        let unsaved = std::mem::take(&mut *self.unsaved.lock());
        let saved = self
            .store
            .lock()
            .save(&unsaved.entries, &unsaved.used_rows, now());
        if let Some(cause) = saved.err().or(unsaved.read_failure) {
            tracing::warn!("{}", self.discard_if_damaged(cause));
        }
    }

    /// Removes the entries that were last used before `time`, and returns their number. It waits
    /// for running builds.
    pub fn collect(data: &Path, time: jiff::Timestamp) -> Result<usize> {
        if !data.join(FOLDER).exists() {
            return Ok(0);
        }
        let cache = Self::open(data)?;
        drop(cache.shared_lock.lock().take());
        let lock = cache.open_lock()?;
        lock.lock().cannot("lock", &cache.path)?;
        let removed = cache.store.lock().remove_unused(time.as_second());
        removed.map_err(|cause| cache.discard_if_damaged(cause))
    }

    /// Returns the error for `cause`. A damaged file is removed, so the next build starts afresh.
    fn discard_if_damaged(&self, cause: rusqlite::Error) -> Error {
        if is_damage(&cause)
            && let Err(error) = remove_database(&self.path)
        {
            return error.within("the build cache is damaged");
        }
        cannot_use(&self.path, cause)
    }
}

impl BlobStore for Cache {
    fn size(&self, id: BlobId) -> Result<u64> {
        Ok(self.bytes(id)?.len() as u64)
    }

    fn bytes(&self, id: BlobId) -> Result<Vec<u8>> {
        let read = self.store.lock().unchecked_blob(id);
        match read {
            Ok(bytes) if BlobId::of(&bytes) == id => Ok(bytes),
            Ok(_) => Err(self.discard_if_damaged(corruption())),
            Err(cause) => Err(self.discard_if_damaged(cause)),
        }
    }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

fn cannot_use(path: &Path, cause: rusqlite::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("cannot use the build cache {path:?}"),
    )
    .because(cause)
    .with_hint("check the space and permissions there, and build again")
}
