//! Works out which replaced assets a new snapshot goes on serving.
//!
//! The time counts from the publication that replaced a file, since a commit may be pushed long
//! after it was made. The store remembers that time. A server that has never published the branch,
//! such as a new replica, goes by the dates of the newest commits instead.

use super::blob_info::{BlobInfo, BlobKey, FileKind};
use super::divergence::Divergence;
use super::hashed_name::without_hash;
use super::replaced::{ReplacedAsset, Replacement, Replacements, now};
use super::snapshot::{File, Snapshot};
use super::store::IndexStore;
use crate::config::{FilesetId, Rules};
use crate::git::Node;
use crate::limits::Limit;
use crate::protocol::{BlobId, CommitId, RepoPath};
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

/// Past this, the oldest go early.
const MAX_REPLACED_ASSETS: usize = 50_000;

/// What the branch published before the new snapshot.
#[derive(Clone, Copy)]
pub(super) enum Predecessor<'a> {
    Serving(&'a Snapshot),
    /// Before a restart.
    Stored(CommitId),
    Unknown,
}

/// One path, before and after a push.
struct Step<'a> {
    path: &'a RepoPath,
    old: Option<&'a Node>,
    new: Option<&'a Node>,
}

/// Fills `next.replaced`, and stores it. `next` must be complete otherwise.
pub(super) fn keep_assets(next: &mut Snapshot, predecessor: Predecessor, store: &mut IndexStore) {
    let known = match predecessor {
        Predecessor::Serving(previous) => replacements_of(&previous.replaced),
        Predecessor::Stored(_) => store.replacements(&next.branch),
        Predecessor::Unknown => Replacements::new(),
    };
    let mut replacements = match predecessor {
        Predecessor::Serving(previous) => since_snapshot(next, previous, known.clone()),
        Predecessor::Stored(commit) => since_restart(next, commit, known.clone()),
        Predecessor::Unknown => in_recent_commits(next),
    };
    replacements.retain(|path, replacement| {
        let is_recent = replacement.seconds_left(next.rules.keep_assets).is_some();
        is_recent && next.file(path.as_str()).is_none() && next.open_fileset_of(path).is_some()
    });
    drop_oldest(&mut replacements);

    let mut assets = read_assets(next, &replacements, predecessor);
    drop_those_now_restricted(next, &mut assets);
    let kept = replacements_of(&assets);
    // A preview starts afresh after a restart.
    if kept != known && !next.rules.is_preview {
        store.save_replacements(&next.branch, &kept);
    }
    next.replaced = Arc::new(assets);
}

fn replacements_of(assets: &BTreeMap<RepoPath, ReplacedAsset>) -> Replacements {
    let entries = assets.iter();
    entries
        .map(|(path, asset)| (path.clone(), asset.replacement))
        .collect()
}

/// What was behind a sign-in, or in another root, must not turn up under the new rules.
fn may_carry_over(earlier: &Rules, next: &Rules) -> bool {
    let opens_site = earlier.users.required && !next.users.required;
    !opens_site && earlier.root() == next.root()
}

fn since_snapshot(next: &Snapshot, previous: &Snapshot, mut known: Replacements) -> Replacements {
    if !may_carry_over(&previous.rules, &next.rules) {
        return Replacements::new();
    }
    let mut new = replaced_since(next, previous.head().id);
    new.retain(|path, _| {
        let file = previous.file(path.as_str());
        file.is_some_and(|(_, file)| !previous.rules.filesets[file.fileset].is_restricted())
    });
    known.extend(new);
    known
}

fn since_restart(next: &Snapshot, commit: CommitId, mut known: Replacements) -> Replacements {
    let mut new = replaced_since(next, commit);
    // Reading the earlier publication visits every path.
    if new.is_empty() && known.is_empty() {
        return known;
    }
    let Some(earlier) = next.earlier_publication(commit) else {
        return Replacements::new();
    };
    if !may_carry_over(&earlier.rules, &next.rules) {
        return Replacements::new();
    }
    let is_open = |fileset: &FilesetId| !earlier.rules.filesets[*fileset].is_restricted();
    new.retain(|path, _| earlier.files.get(path).is_some_and(is_open));
    known.extend(new);
    known
}

/// What `next` replaces of an earlier commit, which a force push may have dropped.
fn replaced_since(next: &Snapshot, commit: CommitId) -> Replacements {
    let Some(earlier) = next.log.get(commit) else {
        return Replacements::new();
    };
    let divergence = Divergence::between(&next.log, earlier, &next.tree);
    let steps = divergence.earlier_nodes.iter().map(|(&path, &old)| Step {
        path,
        old,
        new: next.tree.paths.entry(path.as_str()).map(|entry| entry.node),
    });
    replaced_in(next, steps, now())
}

/// It looks no further back than the last change of the rules, before which a file that is public
/// now may have been restricted.
fn in_recent_commits(next: &Snapshot) -> Replacements {
    let mut replacements = Replacements::new();
    let oldest_time = now() - i64::from(next.rules.keep_assets);
    for (commit, parent) in next.history().zip(next.history().skip(1)) {
        let has_same_config = next.tree.config_at(parent.depth) == next.tree.config();
        if commit.time <= oldest_time || !has_same_config || !next.had_same_rules(parent, false) {
            break;
        }
        let steps = commit.changes.named.iter().map(|change| Step {
            path: &change.path,
            old: change.old.as_ref(),
            new: change.new.as_ref(),
        });
        for (path, replacement) in replaced_in(next, steps, commit.time.min(now())) {
            replacements.entry(path).or_insert(replacement);
        }
    }
    replacements
}

/// A hashed file is replaced if a public one arrives in its folder as it goes. Otherwise someone has
/// taken it down.
fn replaced_in<'a>(
    next: &Snapshot,
    steps: impl Iterator<Item = Step<'a>>,
    time: i64,
) -> Replacements {
    let mut deleted = Replacements::new();
    let mut renewed_folders = HashSet::new();
    for step in steps {
        let is_hashed = || without_hash(step.path).is_some();
        match (step.old, step.new) {
            (Some(&Node::File(blob)), None) if is_hashed() => {
                deleted.insert(step.path.clone(), Replacement { blob, time });
            }
            (None, Some(_)) if is_hashed() && next.open_fileset_of(step.path).is_some() => {
                renewed_folders.insert(step.path.folder());
            }
            _ => {}
        }
    }
    deleted.retain(|path, _| renewed_folders.contains(path.folder()));
    deleted
}

fn drop_oldest(replacements: &mut Replacements) {
    let excess = replacements.len().saturating_sub(MAX_REPLACED_ASSETS);
    if excess == 0 {
        return;
    }
    let mut by_age: Vec<RepoPath> = replacements.keys().cloned().collect();
    by_age.sort_by_cached_key(|path| replacements[path].time);
    for path in &by_age[..excess] {
        replacements.remove(path);
    }
}

/// Leaves out what cannot be served, such as the files that git has collected after a force push.
fn read_assets(
    next: &Snapshot,
    replacements: &Replacements,
    predecessor: Predecessor,
) -> BTreeMap<RepoPath, ReplacedAsset> {
    let mut objects = next.repository.objects();
    let mut assets = BTreeMap::new();
    for (path, &replacement) in replacements {
        if let Predecessor::Serving(previous) = predecessor
            && let Some(asset) = previous.replaced.get(path)
            && asset.replacement == replacement
        {
            assets.insert(path.clone(), asset.clone());
            continue;
        }
        let key = BlobKey {
            blob: replacement.blob,
            kind: FileKind::Plain,
        };
        match BlobInfo::read(&next.repository, &mut objects, key) {
            Ok(info) if info.lacks_object() || info.size > next.limits().get(Limit::FileSize) => {}
            Ok(info) => {
                let info = Arc::new(info);
                assets.insert(path.clone(), ReplacedAsset { replacement, info });
            }
            Err(error) => tracing::debug!("{error}; the replaced {path:?} is not kept"),
        }
    }
    assets
}

/// Drops the assets that have moved into a restricted fileset: with the same bytes, or under a new
/// hash and with no public namesake left in their folder.
fn drop_those_now_restricted(next: &Snapshot, assets: &mut BTreeMap<RepoPath, ReplacedAsset>) {
    let filesets = &next.rules.filesets;
    if assets.is_empty() || filesets.restricted().next().is_none() {
        return;
    }
    let mut restricted_hashes = HashSet::new();
    let mut restricted_names = HashSet::new();
    let mut public_names = HashSet::new();
    for (path, file) in next.files() {
        let name = without_hash(path);
        if filesets[file.fileset].is_restricted() {
            restricted_hashes.insert(file.blob.hash);
            restricted_names.extend(name);
        } else if let Some(name) = name {
            public_names.insert((path.folder(), name));
        }
    }
    assets.retain(|path, asset| {
        let name = without_hash(path).unwrap_or_default();
        let has_moved =
            restricted_names.contains(&name) && !public_names.contains(&(path.folder(), name));
        !has_moved && !restricted_hashes.contains(&asset.info.hash)
    });
}

/// A replaced asset that is still served.
pub(crate) struct KeptAsset<'a> {
    pub path: &'a RepoPath,
    pub file: File,
    pub seconds_left: u64,
}

impl Snapshot {
    pub fn kept_asset(&self, path: &str) -> Option<KeptAsset<'_>> {
        let (path, asset) = self.replaced.get_key_value(path)?;
        Some(KeptAsset {
            path,
            seconds_left: asset.replacement.seconds_left(self.rules.keep_assets)?,
            file: File {
                blob: asset.info.clone(),
                fileset: self.open_fileset_of(path)?,
                is_executable: false,
                depth: self.head().depth,
            },
        })
    }

    /// The git blobs of the kept assets.
    pub fn replaced_blobs(&self) -> impl Iterator<Item = BlobId> {
        self.replaced.values().map(|asset| asset.replacement.blob)
    }

    /// Sorted by path.
    pub fn kept_assets(&self) -> impl Iterator<Item = KeptAsset<'_>> {
        let paths = self.replaced.keys();
        paths.filter_map(|path| self.kept_asset(path.as_str()))
    }

    /// The fileset that a file at this path would be in, unless that is restricted.
    fn open_fileset_of(&self, path: &RepoPath) -> Option<FilesetId> {
        let fileset = self.classify(path)?;
        (!self.rules.filesets[fileset].is_restricted()).then_some(fileset)
    }
}
