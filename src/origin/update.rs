//! One page of an update: the feed since a commit, with patches for the files that it names.

use super::api_request::{UpdateRequest, Wanted, Written};
use super::body::Body;
use super::feed::FeedWriter;
use super::likeness::{DeletedFiles, stem};
use super::patch::{PatchPieces, Plan, PlanKey};
use super::scope::{Base, Changed, Changes, EarlierView, Scope, Visible};
use crate::config::FilesetId;
use crate::error::Result;
use crate::git::Objects;
use crate::protocol::{Cache, RepoPath, Update, UpdateEnd, UpdateEntry, data_in_file};
use std::collections::HashSet;
use std::sync::Arc;

/// A page ends once its patches take this much, since a cut connection loses the one under way.
const PAGE_BYTES: usize = 1 << 20;
/// It also ends once this much has been compared for it, so that the client never waits long.
const PAGE_COMPARED_BYTES: u64 = 96 << 20;
/// A patch with more new bytes has a request of its own, which can be resumed.
const MAX_CARRIED_BYTES: u64 = 256 << 10;
/// So has a larger file, which takes seconds to compare.
const MAX_COMPARED_FILE_BYTES: u64 = 32 << 20;
/// How much of files without a useful base the first page carries. The rest is better sent as a zip.
const MAX_WHOLE_FILE_BYTES: u64 = 512 << 10;
/// How many files beside a new one are looked at, for an earlier bundle that was kept.
const MAX_NEIGHBOURS: usize = 32;
/// Shorter `data` costs no more than the word that would stand in for it.
const MIN_SPARED_DATA_BYTES: usize = 64;
/// A base is of use if it gives more than so many tenths of a file.
const USEFUL_TENTHS: u64 = 1;
/// Once a base gives so many tenths, no other is compared.
const AMPLE_TENTHS: u64 = 9;

impl Scope {
    /// It blocks.
    pub(super) fn update_page(&self, request: &UpdateRequest) -> Result<Written> {
        let Some(changes) = self.changes(request.since, true) else {
            return Ok(Written::NeedsReset);
        };
        if request.since == self.head() && changes.files.is_empty() {
            return Ok(Written::NothingNew);
        }
        let Some(earlier) = self.view_at(request.since) else {
            return Ok(Written::NeedsReset);
        };

        let deleted = deleted_files(&changes, &earlier);
        let mut page = PageWriter {
            scope: self,
            request,
            earlier: &earlier,
            deleted: DeletedFiles::new(&deleted),
            objects: self.repository().objects().for_many(),
            entries: Vec::new(),
            carried_bytes: 0,
            compared_bytes: 0,
            whole_file_bytes: 0,
        };
        let end = page.add_all(&changes)?;
        let mut feed = Vec::new();
        if request.after.is_none() {
            feed = page.feed(&changes);
        }
        let update = Update {
            feed: &feed,
            entries: page.entries.iter().map(Entry::on_the_wire).collect(),
            end,
        };
        Ok(Written::Bytes(update.to_bytes()))
    }
}

fn deleted_files(changes: &Changes, earlier: &EarlierView) -> Vec<Base> {
    let mut files = Vec::new();
    for change in &changes.files {
        if let Changed::Deleted { path, .. } = change {
            files.extend(earlier.file(path.as_str()));
        }
    }
    files
}

/// What a page says about one file.
struct Entry {
    path: RepoPath,
    base: Option<RepoPath>,
    /// `None` if the client is to ask for it on its own.
    patch: Option<Vec<u8>>,
    /// The client can take the record's `data` from the patched file.
    gives_data: bool,
}

impl Entry {
    fn separate(file: Visible, base: &Base) -> Self {
        Self {
            path: file.path.clone(),
            base: Some(base.path.clone()),
            patch: None,
            gives_data: false,
        }
    }

    fn on_the_wire(&self) -> UpdateEntry<'_> {
        UpdateEntry {
            path: self.path.clone(),
            base: self.base.clone(),
            patch: self.patch.as_deref(),
        }
    }
}

/// A base that has been compared with a file.
struct Compared {
    base: Base,
    plan: Arc<Plan>,
}

/// A page as it fills.
struct PageWriter<'a> {
    scope: &'a Scope,
    request: &'a UpdateRequest,
    earlier: &'a EarlierView<'a>,
    deleted: DeletedFiles<'a>,
    objects: Objects<'a>,
    entries: Vec<Entry>,
    carried_bytes: usize,
    compared_bytes: u64,
    whole_file_bytes: u64,
}

impl PageWriter<'_> {
    /// Adds the changed files that belong on this page.
    fn add_all(&mut self, changes: &Changes) -> Result<UpdateEnd> {
        let after = self.request.after.as_deref().unwrap_or_default();
        let mut last_added: Option<&RepoPath> = None;
        for change in &changes.files {
            let Changed::Published(file) = change else {
                continue;
            };
            if file.path.as_str() <= after || !self.is_wanted(file.fileset_id()) {
                continue;
            }
            if let Some(last) = last_added
                && self.is_full()
            {
                return Ok(UpdateEnd::More(last.clone()));
            }
            let entry = self.entry_for(*file)?;
            self.entries.extend(entry);
            last_added = Some(file.path);
        }
        Ok(UpdateEnd::Complete)
    }

    fn is_full(&self) -> bool {
        self.carried_bytes >= PAGE_BYTES || self.compared_bytes >= PAGE_COMPARED_BYTES
    }

    fn is_wanted(&self, fileset: FilesetId) -> bool {
        match &self.request.wanted {
            Wanted::All => true,
            Wanted::Eager => self.scope.cache_of(fileset) == Cache::Eager,
            Wanted::Filesets(filesets) => filesets.contains(&fileset),
        }
    }

    /// `None` if the client is to get the file in its usual way.
    fn entry_for(&mut self, file: Visible) -> Result<Option<Entry>> {
        let size = file.blob().size;
        let candidates = self.candidate_bases(file);
        if let Some(likeliest) = candidates.first() {
            // Clients reuse the bytes that they hold, under whatever path.
            if likeliest.blob.hash == file.blob().hash && !has_long_data(file) {
                return Ok(None);
            }
            if size.max(likeliest.blob.size) > MAX_COMPARED_FILE_BYTES {
                return Ok(Some(Entry::separate(file, likeliest)));
            }
        }

        let mut target = None;
        let Some(Compared { base, plan }) = self.best_base(file, candidates, &mut target) else {
            let is_first_page = self.request.after.is_none();
            let has_room = self.whole_file_bytes + size <= MAX_WHOLE_FILE_BYTES;
            if !is_first_page || !has_room || size > MAX_CARRIED_BYTES {
                return Ok(None);
            }
            self.whole_file_bytes += size;
            return self.carried(file, None, Arc::default(), target).map(Some);
        };
        if size - plan.copied_bytes() > MAX_CARRIED_BYTES {
            return Ok(Some(Entry::separate(file, &base)));
        }
        self.carried(file, Some(base.path), plan, target).map(Some)
    }

    /// The files that the client holds and that `file` may resemble, the likeliest first.
    fn candidate_bases(&self, file: Visible) -> Vec<Base> {
        let renamed = self.deleted.with_hash(file.blob().hash);
        if let Some(renamed) = renamed.filter(|base| self.is_wanted(base.fileset)) {
            return vec![renamed.clone()];
        }
        if let Some(same_path) = self.earlier.file(file.path.as_str()) {
            return vec![same_path];
        }
        let deleted = self.deleted.like(file.path, file.blob().size);
        let mut candidates: Vec<Base> = deleted.into_iter().cloned().collect();
        candidates.extend(self.kept_neighbour(file));
        candidates.retain(|base| self.is_wanted(base.fileset));
        candidates
    }

    /// A file of a like name in the same folder. Many sites keep their old bundles.
    fn kept_neighbour(&self, file: Visible) -> Option<Base> {
        let path = file.path;
        let name_start = path.as_str().len() - path.name().len();
        let prefix = &path.as_str()[..name_start + stem(path).len()];
        let mut neighbours = self.earlier.files_with_prefix(prefix, MAX_NEIGHBOURS);
        neighbours.retain(|other| {
            other.path.folder() == path.folder() && other.path.extension() == path.extension()
        });
        let distance = |other: &Base| other.blob.size.abs_diff(file.blob().size);
        neighbours.into_iter().min_by_key(distance)
    }

    /// The candidate that shares most with `file`, if it is of use at all. If the file had to be
    /// read for this, its bytes are left in `target`.
    fn best_base(
        &mut self,
        file: Visible,
        candidates: Vec<Base>,
        target: &mut Option<Body>,
    ) -> Option<Compared> {
        let size = file.blob().size;
        let mut best = None;
        let mut most_copied = size / 10 * USEFUL_TENTHS;
        for base in candidates {
            if base.blob.size > MAX_COMPARED_FILE_BYTES {
                continue;
            }
            let plan = self.plan(&base, file, target);
            let copied = plan.copied_bytes();
            if copied > most_copied {
                most_copied = copied;
                best = Some(Compared { base, plan });
            }
            if copied >= size / 10 * AMPLE_TENTHS {
                break;
            }
        }
        best
    }

    fn plan(&mut self, base: &Base, file: Visible, target: &mut Option<Body>) -> Arc<Plan> {
        // Plans from the cache count too, so that every replica ends a page at the same file.
        self.compared_bytes += base.blob.size + file.blob().size;
        let key = PlanKey {
            base: base.blob.hash,
            target: file.blob().hash,
        };
        let scope = self.scope;
        scope.caches().plans.get_or_make(&key, || {
            let old = scope.read_once(&mut self.objects, &base.blob)?;
            let new = self.bytes_of(file, target.take())?;
            *target = Some(new.clone());
            Ok((old, new))
        })
    }

    fn bytes_of(&mut self, file: Visible, read_before: Option<Body>) -> Result<Body> {
        match read_before {
            Some(body) => Ok(body),
            None => self.scope.read_once(&mut self.objects, file.blob()),
        }
    }

    /// An entry that holds its patch.
    fn carried(
        &mut self,
        file: Visible,
        base: Option<RepoPath>,
        plan: Arc<Plan>,
        read_before: Option<Body>,
    ) -> Result<Entry> {
        let target = self.bytes_of(file, read_before)?;
        let mut gives_data = false;
        if has_long_data(file) {
            // A file in UTF-16, say, has `data` that a client would not find in it.
            gives_data = data_in_file(&target.read(0..target.len())?).is_some();
        }
        let patch = PatchPieces::new(plan, target, 0).into_bytes()?;
        self.carried_bytes += patch.len();
        Ok(Entry {
            path: file.path.clone(),
            base,
            patch: Some(patch),
            gives_data,
        })
    }

    /// The plain feed, less the `data` that this page's patches give.
    fn feed(&self, changes: &Changes) -> Vec<u8> {
        let giving_data = self.entries.iter().filter(|entry| entry.gives_data);
        let gives_data: HashSet<&RepoPath> = giving_data.map(|entry| &entry.path).collect();
        let mut feed = FeedWriter::new(self.scope);
        for change in &changes.files {
            match change {
                Changed::Published(file) if gives_data.contains(file.path) => {
                    let mut record = file.record();
                    record.leave_data_to_file();
                    feed.write_record(&record, file.commit());
                }
                other => feed.write_change(other),
            }
        }
        feed.finish(&changes.filesets)
    }
}

fn has_long_data(file: Visible) -> bool {
    let data = file.record().data;
    data.is_some_and(|data| data.get().len() >= MIN_SPARED_DATA_BYTES)
}
