//! Makes a snapshot. On top of the branch's last one, that costs only what changed.

use super::address_rules::AddressRules;
use super::blob_info::{BlobInfo, BlobKey, FileKind};
use super::candidate::Candidate;
use super::keep_assets::{Predecessor, keep_assets};
use super::links::Links;
use super::log::{Depth, Log};
use super::publications::Publications;
use super::read_ahead::ReadAhead;
use super::rooted::LoggedTree;
use super::rules_cache::RulesCache;
use super::snapshot::{File, LeftOut, Snapshot, Totals};
use super::store::IndexStore;
use super::tip::Tip;
use super::withheld::Withheld;
use crate::config::{CONFIG_FILE, FilesetId, Root};
use crate::config::{HEADERS_FILE, HeaderRules, REDIRECTS_FILE, RedirectRules};
use crate::error::{Error, ErrorKind, Result};
use crate::git::{LfsPointer, Modes, Node, Repository};
use crate::limits::{Limit, Limits};
use crate::parallel;
use crate::protocol::RepoPath;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

/// How many blobs a thread reads in a row. Neighbouring files tend to share their delta bases.
const BLOBS_PER_BATCH: usize = 256;

/// A file that will be published, once its blob has been read.
struct PendingFile {
    path: RepoPath,
    key: BlobKey,
    fileset: FilesetId,
    depth: Depth,
}

/// What is known of the blobs of the pending files.
struct Blobs {
    by_key: HashMap<BlobKey, Arc<BlobInfo>>,
    /// Those whose LFS object has come or gone since they were last read.
    amended: HashSet<BlobKey>,
}

/// Tries to bring the objects of these pointers into the repository.
pub(crate) type FetchLfs<'a> = &'a mut dyn FnMut(&[LfsPointer]);

/// The parts of the index that making a snapshot takes.
pub(super) struct SnapshotBuilder<'a> {
    pub repository: &'a Arc<Repository>,
    pub limits: &'a Limits,
    pub log: &'a Log,
    pub rules_cache: &'a RulesCache,
    pub store: &'a mut IndexStore,
    pub read_ahead: ReadAhead,
}

impl SnapshotBuilder<'_> {
    /// `previous` is what the branch serves now.
    pub fn build(
        mut self,
        candidate: Candidate,
        withheld: Withheld,
        previous: Option<&Snapshot>,
        fetch_lfs: FetchLfs,
    ) -> Result<Snapshot> {
        let mut next = self.empty_snapshot(candidate, withheld, previous)?;
        let base = previous.filter(|previous| can_build_on(previous, &next));
        let paths = match base {
            Some(base) => take_over_unchanged(&mut next, base),
            None => all_paths(&next),
        };

        let mut pending = Vec::new();
        for path in paths {
            pending.extend(self.plan_file(&mut next, path));
        }
        let file_count = (next.files.len() + pending.len()) as u64;
        self.limits
            .check(Limit::Files, file_count, "the number of files")?;

        let (blobs, executable) = parallel::both(
            || self.read_blobs(&pending, fetch_lfs),
            || which_are_executable(&pending, &next),
        );
        let blobs = blobs?;
        let mut amended_paths = Vec::new();
        for (file, is_executable) in pending.into_iter().zip(executable?) {
            if blobs.amended.contains(&file.key) {
                amended_paths.push(file.path.clone());
            }
            let blob = blobs.by_key[&file.key].clone();
            self.add_file(&mut next, file, blob, is_executable);
        }
        next.totals = next.totals_without_aliases.clone();
        for alias in next.links.aliases.values() {
            next.totals[alias.fileset.index()].touch(alias.depth);
        }
        check_guessed_encoding(&next)?;
        let earlier = previous.and_then(|previous| previous.redirects.as_ref());
        next.redirects = read_rules(&next, REDIRECTS_FILE, earlier, RedirectRules::parse)?;
        let earlier = previous.and_then(|previous| previous.headers.as_ref());
        next.headers = read_rules(&next, HEADERS_FILE, earlier, HeaderRules::parse)?;

        let predecessor = self.predecessor(&next, previous);
        self.record_publication(&mut next, previous, &amended_paths);
        keep_assets(&mut next, predecessor, self.store);
        Ok(next)
    }

    fn predecessor<'p>(
        &mut self,
        next: &Snapshot,
        previous: Option<&'p Snapshot>,
    ) -> Predecessor<'p> {
        if let Some(previous) = previous {
            return Predecessor::Serving(previous);
        }
        match self.store.last_published(&next.branch) {
            Some(last) if !next.rules.is_preview => Predecessor::Stored(last.commit),
            _ => Predecessor::Unknown,
        }
    }

    fn empty_snapshot(
        &self,
        candidate: Candidate,
        mut withheld: Withheld,
        previous: Option<&Snapshot>,
    ) -> Result<Snapshot> {
        let whole = LoggedTree {
            log: self.log.clone(),
            tree: candidate.tree,
        };
        let rules = candidate.served_rules.for_served_paths();
        let LoggedTree { log, tree } = match rules.root() {
            Some(root) => {
                withheld = withheld.inside(root);
                served_part(&whole, root, candidate.tip, previous)?
            }
            None => whole.clone(),
        };
        let rules = withheld.applied_to(rules);
        let links = Links::resolve(&tree.paths, &rules.filesets, &withheld, self.limits);
        Ok(Snapshot {
            branch: candidate.tip.branch.into(),
            repository: self.repository.clone(),
            redirects: None,
            headers: None,
            replaced: Arc::default(),
            rules_blob: candidate.rules_file.blob,
            inherited_configs: candidate.inherited_configs,
            rules_cache: self.rules_cache.clone(),
            whole,
            log,
            publications: Publications::default(),
            tree,
            links: Arc::new(links),
            withheld,
            files: imbl::OrdMap::new(),
            left_out: imbl::OrdMap::new(),
            totals_without_aliases: vec![Totals::default(); rules.filesets.len()],
            totals: Vec::new(),
            rules,
        })
    }

    /// Works out what is to be published at a path, if anything is.
    fn plan_file(&self, next: &mut Snapshot, path: RepoPath) -> Option<PendingFile> {
        let fileset = next.classify(&path)?;
        let slot = next.tree.paths.slots.get(&path);
        if let Some(slot) = slot {
            // A deletion changes its fileset too.
            next.totals_without_aliases[fileset.index()].touch(slot.depth);
        }
        let (blob, depth) = if let Some(alias) = next.links.aliases.get(&path) {
            (alias.blob, alias.depth)
        } else {
            let slot = slot?;
            match slot.node.as_ref()? {
                Node::File(blob) => (*blob, slot.depth),
                Node::Link(_) => return None,
                Node::Submodule => {
                    next.left_out.insert(path, LeftOut::Submodule);
                    return None;
                }
            }
        };
        if let Err(error) = self.limits.check_path(path.as_str()) {
            next.left_out
                .insert(path, LeftOut::PastLimit(error.to_string()));
            return None;
        }
        let kind = FileKind::of(&path);
        Some(PendingFile {
            path,
            key: BlobKey { blob, kind },
            fileset,
            depth,
        })
    }

    /// Takes from the store what it has, and reads the rest from git. The result has every key.
    fn read_blobs(&mut self, pending: &[PendingFile], fetch_lfs: FetchLfs) -> Result<Blobs> {
        let repository = self.repository;
        let mut wanted: HashSet<BlobKey> = pending.iter().map(|file| file.key).collect();
        let mut by_key = self.store.load_blob_infos(&wanted);
        let mut outdated: HashMap<BlobKey, Arc<BlobInfo>> = by_key
            .extract_if(|_, info| info.is_outdated(repository))
            .collect();

        // In the order of the paths, and each once.
        let mut unread = Vec::new();
        for file in pending {
            if !by_key.contains_key(&file.key) && wanted.remove(&file.key) {
                unread.push(file.key);
            }
        }
        // These have been published without their objects, which may be about to come.
        for (key, info) in &by_key {
            if info.lacks_object() {
                outdated.insert(*key, info.clone());
            }
        }
        by_key.extend(self.read_and_store(&unread)?);
        let fetched = self.fetch_missing_objects(&by_key, fetch_lfs);
        if !fetched.is_empty() {
            by_key.extend(self.read_and_store(&fetched)?);
        }

        let mut amended = HashSet::new();
        for (key, old) in outdated {
            if old.lacks_object() != by_key[&key].lacks_object() {
                amended.insert(key);
            }
        }
        Ok(Blobs { by_key, amended })
    }

    fn read_and_store(&mut self, keys: &[BlobKey]) -> Result<Vec<(BlobKey, Arc<BlobInfo>)>> {
        let repository = self.repository;
        let read_ahead = &self.read_ahead;
        let read = parallel::map_with_state(
            keys,
            parallel::cores(),
            BLOBS_PER_BATCH,
            || repository.objects().for_many(),
            |objects, key| {
                let info = match read_ahead.take(key) {
                    Some(info) => info,
                    None => BlobInfo::read(repository, objects, *key)?,
                };
                Ok((*key, Arc::new(info)))
            },
        )?;
        tracing::debug!("read {} blobs", read.len());
        self.store.save_blob_infos(&read);
        Ok(read)
    }

    /// Returns the blobs whose LFS objects have come. One past the limit is not asked for.
    fn fetch_missing_objects(
        &self,
        blobs: &HashMap<BlobKey, Arc<BlobInfo>>,
        fetch_lfs: FetchLfs,
    ) -> Vec<BlobKey> {
        let mut missing = Vec::new();
        for (key, info) in blobs {
            if let Some(pointer) = info.missing_object()
                && pointer.size <= self.limits.get(Limit::FileSize)
            {
                missing.push((*key, pointer));
            }
        }
        if !missing.is_empty() {
            let pointers: Vec<_> = missing.iter().map(|(_, pointer)| *pointer).collect();
            fetch_lfs(&pointers);
        }
        let keys = missing.into_iter().map(|(key, _)| key);
        keys.filter(|key| blobs[key].is_outdated(self.repository))
            .collect()
    }

    fn add_file(
        &self,
        next: &mut Snapshot,
        pending: PendingFile,
        blob: Arc<BlobInfo>,
        is_executable: bool,
    ) {
        let path = pending.path;
        let size_check = self
            .limits
            .check(Limit::FileSize, blob.size, format_args!("{path:?}"));
        if let Err(error) = size_check {
            next.left_out
                .insert(path, LeftOut::PastLimit(error.to_string()));
        } else if blob.lacks_object() {
            next.left_out.insert(path, LeftOut::LacksObject(blob));
        } else {
            let file = File {
                blob,
                fileset: pending.fileset,
                is_executable,
                depth: pending.depth,
            };
            next.totals_without_aliases[file.fileset.index()].add(&file);
            next.files.insert(path, file);
        }
    }

    fn record_publication(
        &mut self,
        next: &mut Snapshot,
        previous: Option<&Snapshot>,
        amended_paths: &[RepoPath],
    ) {
        let mut publications = match previous {
            Some(previous) => previous.publications.clone(),
            None => self.store.publications(&next.branch),
        };
        if publications.by_commit.len() > self.log.len() {
            publications.retain(|commit| self.log.get(commit).is_some());
        }
        let publication = publications.add(next.head().id, next.rules.digest, amended_paths);
        next.publications = publications;

        // A start never goes back to a preview's last commit.
        let last = if next.rules.is_preview {
            None
        } else {
            Some(next.as_last_published())
        };
        self.store
            .save_publication(next.tip(), publication, amended_paths, last);
    }
}

/// The rules in `_redirects` or `_headers`, if `next` publishes that file.
fn read_rules<Parsed>(
    next: &Snapshot,
    name: &str,
    earlier: Option<&AddressRules<Parsed>>,
    parse: fn(&[u8]) -> Parsed,
) -> Result<Option<AddressRules<Parsed>>> {
    let Some((_, file)) = next.file(name) else {
        return Ok(None);
    };
    AddressRules::read(&next.repository, &file.blob, file.fileset, earlier, parse)
}

/// The part of a repository that is inside the site's root. There must be something in it.
fn served_part(
    whole: &LoggedTree,
    root: &Root,
    tip: Tip,
    previous: Option<&Snapshot>,
) -> Result<LoggedTree> {
    if whole.tree.paths.under(&root.join("")).next().is_none() {
        let message = format!("the root {:?} is no folder of this commit", root.folder());
        let hint = "commit the folder, with `git add -f` if git ignores it, or correct the root; \
                    letter case counts, and a link is not followed";
        let error = Error::new(ErrorKind::Config, message);
        return Err(error.at(tip.revision_label()).with_hint(hint));
    }
    let with_same_root = previous.filter(|previous| previous.rules.root() == Some(root));
    let earlier = with_same_root.map(|previous| LoggedTree {
        log: previous.log.clone(),
        tree: previous.tree.clone(),
    });
    whole.inside(root, earlier.as_ref())
}

/// Whether `next` only adds commits to `previous`, under the same rules.
fn can_build_on(previous: &Snapshot, next: &Snapshot) -> bool {
    previous.rules.digest == next.rules.digest && next.tree.is_on_line(&previous.tree.head)
}

/// Every path that is in the tree, once was, or is shown by a link.
fn all_paths(next: &Snapshot) -> Vec<RepoPath> {
    let slots = &next.tree.paths.slots;
    let mut paths: Vec<RepoPath> = slots.keys().cloned().collect();
    for path in next.links.aliases.keys() {
        if !slots.contains_key(path) {
            paths.push(path.clone());
        }
    }
    paths
}

/// Gives `next` all of `base` that cannot have changed. Returns the paths that are left to plan.
fn take_over_unchanged(next: &mut Snapshot, base: &Snapshot) -> Vec<RepoPath> {
    next.files = base.files.clone();
    next.left_out = base.left_out.clone();
    next.totals_without_aliases = base.totals_without_aliases.clone();
    let paths = paths_touched_since(next, base);
    for path in &paths {
        next.left_out.remove(path);
        if let Some(old) = next.files.remove(path) {
            next.totals_without_aliases[old.fileset.index()].remove(&old);
        }
    }
    paths
}

/// The paths at which `next` may publish something other than `base` does, each once.
fn paths_touched_since(next: &Snapshot, base: &Snapshot) -> Vec<RepoPath> {
    let mut paths = BTreeSet::new();
    for commit in next.tree.commits_after(Some(base.head().depth)) {
        paths.extend(commit.changes.named.iter().map(|change| &change.path));
    }
    paths.extend(next.links.differences(&base.links));
    for (path, reason) in &base.left_out {
        if matches!(reason, LeftOut::LacksObject(_)) {
            paths.insert(path);
        }
    }
    paths.into_iter().cloned().collect()
}

/// Read in the wrong code page, a restricting glob matches nothing, and its files would be open.
fn check_guessed_encoding(next: &Snapshot) -> Result<()> {
    if !next.rules.guessed_encoding {
        return Ok(());
    }
    for (_, fileset) in next.rules.filesets.restricted() {
        for glob in fileset.include.patterns() {
            if glob.is_ascii() || next.tree.paths.has_match_for(glob, &next.rules.filesets)? {
                continue;
            }
            let message = format!(
                "{CONFIG_FILE} is not UTF-8, and read as Windows-1252 its glob {glob:?} matches \
                 nothing"
            );
            return Err(Error::new(ErrorKind::Config, message)
                .at(format!("{CONFIG_FILE} ({})", next.tip().revision_label()))
                .with_hint("save the file as UTF-8"));
        }
    }
    Ok(())
}

/// One answer for each file, in their order. A link has the mode of its target.
fn which_are_executable(files: &[PendingFile], next: &Snapshot) -> Result<Vec<bool>> {
    let mut modes = Modes::of(next.repository.objects().for_many(), next.head().id)?;
    let mut answers = Vec::with_capacity(files.len());
    for file in files {
        let alias = next.links.aliases.get(&file.path);
        let real_path = alias.map_or(&file.path, |alias| &alias.target);
        answers.push(modes.is_executable(&next.path_from_top(real_path))?);
    }
    Ok(answers)
}
