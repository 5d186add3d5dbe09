//! A source's search file, and how a snapshot's text gets into it.

use super::catalog::{Catalog, missing_texts};
use super::store::{TextStore, is_damaged};
use crate::error::{IoContext, Result};
use crate::index::Snapshot;
use crate::platform::priority::run_only_when_idle;
use crate::sqlite::remove_database;
use parking_lot::Mutex;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Weak, mpsc};

/// The format's version is part of the name. So a release that knows only an earlier one can still
/// use the data folder: it makes its own file again.
const FILE_NAME: &str = "search-2.sqlite";
const FILE_NAME_OF_VERSION_1: &str = "search.sqlite";

/// The search file of one source, which its branches share.
pub(crate) struct SearchIndex {
    path: PathBuf,
    /// Whoever writes to the file holds this lock. No thread of idle priority ever takes it.
    writer: Mutex<WriterState>,
    /// Rises each time that the file is started afresh.
    generation: AtomicU64,
    /// A search has found the file damaged.
    must_start_afresh: AtomicBool,
}

#[derive(Default)]
struct WriterState {
    /// The catalogs that may be in use, whose texts must stay.
    catalogs: Vec<Weak<Catalog>>,
    /// How often [`SearchIndex::catalog`] has run, and so may have changed the file.
    catalog_runs: u64,
}

/// How [`SearchIndex::add_texts_when_idle`] ended.
#[derive(PartialEq)]
pub(super) enum IdleIndexing {
    Finished,
    /// A search had text indexed meanwhile, so the list of what is missing is out of date.
    Overtaken,
}

impl SearchIndex {
    pub fn new(state_folder: &Path) -> Result<Arc<Self>> {
        let path = state_folder.join(FILE_NAME);
        TextStore::refuse_newer_version(&path)?;
        TextStore::refuse_newer_version(&path.with_file_name(FILE_NAME_OF_VERSION_1))?;
        Ok(Arc::new(Self {
            path,
            writer: Mutex::default(),
            generation: AtomicU64::new(0),
            must_start_afresh: AtomicBool::new(false),
        }))
    }

    pub(super) fn open_for_reading(&self) -> Result<TextStore> {
        TextStore::open(&self.path)
    }

    /// Whether a catalog's ids still mean what they meant when it was made.
    pub(super) fn is_current(&self, catalog: &Catalog) -> bool {
        catalog.generation == self.generation.load(SeqCst) && !self.must_start_afresh.load(SeqCst)
    }

    /// Has the file started afresh before it is next written to.
    pub(super) fn mark_damaged(&self) {
        self.must_start_afresh.store(true, SeqCst);
    }

    /// Indexes whatever of the snapshot is missing, at once, and drops texts that nothing uses.
    pub(super) fn catalog(&self, snapshot: &Snapshot) -> Result<Arc<Catalog>> {
        let mut writer = self.writer.lock();
        writer.catalog_runs += 1;
        match self.update(snapshot, &mut writer) {
            Err(error) if is_damaged(&error) => {
                tracing::warn!("{error}; it is made again");
                self.mark_damaged();
                self.update(snapshot, &mut writer)
            }
            outcome => outcome,
        }
    }

    fn update(&self, snapshot: &Snapshot, writer: &mut WriterState) -> Result<Arc<Catalog>> {
        let store = self.open_for_writing(writer)?;
        let mut ids = store.ids()?;
        for batch in missing_texts(snapshot, &ids) {
            ids.extend(store.add(batch?)?);
        }
        let generation = self.generation.load(SeqCst);
        let catalog = Arc::new(Catalog::new(snapshot, &ids, generation));

        writer.catalogs.retain(|known| known.strong_count() > 0);
        writer.catalogs.push(Arc::downgrade(&catalog));
        let mut in_use = HashSet::new();
        for known in writer.catalogs.iter().filter_map(Weak::upgrade) {
            in_use.extend(known.entries.iter().map(|entry| entry.text_id));
        }
        store.drop_unused(&in_use)?;
        remove_database(&self.path.with_file_name(FILE_NAME_OF_VERSION_1))?;
        Ok(catalog)
    }

    /// Opens the file, and starts it afresh if it is damaged or has been deleted.
    fn open_for_writing(&self, writer: &mut WriterState) -> Result<TextStore> {
        if self.must_start_afresh.load(SeqCst) || !self.path.exists() {
            self.generation.fetch_add(1, SeqCst);
            writer.catalogs.clear();
            remove_database(&self.path)?;
            self.must_start_afresh.store(false, SeqCst);
        }
        TextStore::open_or_create(&self.path)
    }

    /// Adds a snapshot's missing texts with processor time that nothing else wants.
    ///
    /// A thread of idle priority reads the texts, and so sets the pace. The calling thread stores
    /// them, and holds the lock only for that. So a search never waits for the starved thread: it
    /// calls [`Self::catalog`], which goes ahead without it.
    pub(super) fn add_texts_when_idle(&self, snapshot: &Snapshot) -> Result<IdleIndexing> {
        let mut writer = self.writer.lock();
        let known = self.open_for_writing(&mut writer)?.ids()?;
        let runs_at_start = writer.catalog_runs;
        drop(writer);

        std::thread::scope(|scope| {
            let (sender, batches) = mpsc::sync_channel(0);
            let read_texts = move || {
                run_only_when_idle();
                for batch in missing_texts(snapshot, &known) {
                    let is_still_wanted = sender.send(batch).is_ok();
                    if !is_still_wanted {
                        break;
                    }
                }
            };
            std::thread::Builder::new()
                .name("search-reader".into())
                .spawn_scoped(scope, read_texts)
                .cannot("start a thread to fill", &self.path)?;

            for batch in batches {
                let mut writer = self.writer.lock();
                if writer.catalog_runs != runs_at_start {
                    return Ok(IdleIndexing::Overtaken);
                }
                self.open_for_writing(&mut writer)?.add(batch?)?;
            }
            Ok(IdleIndexing::Finished)
        })
    }
}
