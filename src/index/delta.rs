//! What differs between an earlier commit and a snapshot. Applied to the records of that commit, a
//! delta gives exactly the snapshot's records. It is worked out from the change log, so it needs no
//! object that `git gc` can take.

use super::blob_info::{BlobInfo, BlobKey, FileKind};
use super::divergence::Divergence;
use super::links::Links;
use super::log::Commit;
use super::snapshot::{Snapshot, Totals};
use super::tip::Tip;
use crate::config::{CONFIG_FILE, FilesetId};
use crate::error::Result;
use crate::git::{Node, Objects};
use crate::limits::Limit;
use crate::protocol::{BlobId, CommitId, CommitPrefix, RepoPath};
use std::collections::{BTreeMap, HashSet};

/// How far before a client's commit a move out of a restricted fileset is looked for.
const MAX_COMMITS_SEARCHED: usize = 200;

/// What a client must do at one path.
pub(crate) enum Difference<'a> {
    /// Take the snapshot's record.
    Published(FilesetId),
    /// Drop the file, which this commit deleted.
    Deleted(FilesetId, &'a Commit),
}

impl Difference<'_> {
    pub fn fileset(&self) -> FilesetId {
        match self {
            Self::Published(fileset) | Self::Deleted(fileset, _) => *fileset,
        }
    }
}

/// The way from the records of the commit `since` to those of a snapshot, for all filesets.
pub(crate) struct Delta<'a> {
    pub paths: BTreeMap<RepoPath, Difference<'a>>,
    snapshot: &'a Snapshot,
    since: CommitId,
    divergence: Divergence<'a>,
    /// The links as they resolved at `since`. Empty if no path differs.
    earlier_links: Links,
}

impl<'a> Delta<'a> {
    fn new(snapshot: &'a Snapshot, since: &Commit) -> Self {
        let divergence = Divergence::between(&snapshot.log, since, &snapshot.tree);
        let earlier_links = earlier_links(snapshot, &divergence);
        let mut delta = Self {
            paths: BTreeMap::new(),
            snapshot,
            since: since.id,
            divergence,
            earlier_links,
        };
        delta.paths = delta.differences();
        delta
    }

    fn differences(&self) -> BTreeMap<RepoPath, Difference<'a>> {
        let snapshot = self.snapshot;
        let mut differences = BTreeMap::new();
        let mut compare = |path: &RepoPath, had_record: bool| {
            let difference = match snapshot.files.get(path) {
                Some(file) => Some(Difference::Published(file.fileset)),
                None if had_record => self.deletion(path),
                None => None,
            };
            if let Some(difference) = difference {
                differences.insert(path.clone(), difference);
            }
        };
        let earlier_nodes = &self.divergence.earlier_nodes;
        for (path, node) in earlier_nodes {
            compare(path, matches!(node, Some(Node::File(_))));
        }
        if !earlier_nodes.is_empty() {
            for path in snapshot.links.differences(&self.earlier_links) {
                compare(path, self.earlier_links.aliases.contains_key(path));
            }
        }
        for path in snapshot.publications.amended_after(self.since) {
            compare(path, true);
        }
        differences
    }

    /// `None` for a path that is never published.
    fn deletion(&self, path: &RepoPath) -> Option<Difference<'a>> {
        let snapshot = self.snapshot;
        if snapshot.limits().check_path(path.as_str()).is_err() {
            return None;
        }
        let fileset = snapshot.classify(path)?;
        let commit = match snapshot.tree.paths.slots.get(path) {
            Some(slot) if Some(slot.depth) > self.divergence.fork => snapshot.commit_at(slot.depth),
            // It went with a link, or with the line that a force push replaced.
            _ => snapshot.head(),
        };
        Some(Difference::Deleted(fileset, commit))
    }

    /// Whether a commit since the fork has touched the fileset that has these totals.
    pub fn changed(&self, totals: &Totals) -> bool {
        Some(totals.depth) > self.divergence.fork
    }

    /// Whether clients may have been served the files of `since`. On a site with restrictions, a
    /// commit that this server passed over may have held secrets in the open. One from before this
    /// server's time counts as published by another, so that a new replica can send patches.
    pub fn may_have_been_served(&self) -> bool {
        let snapshot = self.snapshot;
        if snapshot.publications.get(self.since).is_some() || !self.may_hold_secret_names() {
            return true;
        }
        let mut line = snapshot.log.line(self.since);
        line.all(|commit| snapshot.publications.get(commit.id).is_none())
    }

    /// The git blob that a changed or deleted path had at `since`. This does no I/O.
    fn earlier_blob(&self, path: &RepoPath) -> Option<BlobId> {
        if !self.paths.contains_key(path) {
            return None;
        }
        if let Some(alias) = self.earlier_links.aliases.get(path) {
            return Some(alias.blob);
        }
        match self.divergence.earlier_nodes.get(path) {
            Some(Some(Node::File(blob))) => Some(*blob),
            _ => None,
        }
    }

    /// The hash and size that a changed or deleted path had at `since`, without details. For an LFS
    /// object this reads all of it. It fails if `git gc` has taken the blob.
    pub fn read_earlier_blob(
        &self,
        objects: &mut Objects,
        path: &RepoPath,
    ) -> Result<Option<BlobInfo>> {
        let Some(blob) = self.earlier_blob(path) else {
            return Ok(None);
        };
        let kind = FileKind::Plain;
        let info = BlobInfo::read(&self.snapshot.repository, objects, BlobKey { blob, kind })?;
        if info.lacks_object() || info.size > self.snapshot.limits().get(Limit::FileSize) {
            return Ok(None);
        }
        Ok(Some(info))
    }

    /// Whether it would name a file that came and went without ever being published here, on a
    /// site where names may be secret. The audit may have refused the commit that had that file,
    /// or would have refused it.
    fn names_unpublished_file(&self) -> bool {
        let snapshot = self.snapshot;
        if snapshot.publications.get(self.since).is_some() || !self.may_hold_secret_names() {
            return false;
        }
        let mut added = HashSet::new();
        for commit in snapshot.log.line(self.since) {
            if snapshot.publications.get(commit.id).is_some() {
                return self.deletes_any_of(&added);
            }
            for change in &commit.changes.named {
                if !matches!(change.old, Some(Node::File(_))) {
                    added.insert(change.path.as_str());
                }
            }
        }
        // The commit is from before this server's time. Another server has published it, unless the
        // audit refused it there.
        self.deletes_under_stray_rules() || self.deletes_file_that_left_a_restriction()
    }

    /// Whether it deletes a file from a folder that had rules of its own, and so was withheld.
    fn deletes_under_stray_rules(&self) -> bool {
        let mut folders = HashSet::new();
        for (path, node) in &self.divergence.earlier_nodes {
            if node.is_some() && is_stray_rules_file(path) {
                folders.insert(path.folder());
            }
        }
        self.deletes_any_of(&folders)
    }

    /// Whether it deletes an open file that seems to have been moved out of a restricted fileset:
    /// it came in the commit that took a restricted file, or later with that file's name or bytes.
    fn deletes_file_that_left_a_restriction(&self) -> bool {
        let filesets = &self.snapshot.rules.filesets;
        let is_restricted = |path: &RepoPath| filesets.restriction(path.as_str()).is_some();
        let is_deleted = |path| matches!(self.paths.get(path), Some(Difference::Deleted(..)));
        let mut names = HashSet::new();
        let mut blobs = HashSet::new();
        for commit in self
            .snapshot
            .log
            .line(self.since)
            .take(MAX_COMMITS_SEARCHED)
        {
            let mut brought_one = false;
            for change in &commit.changes.named {
                if change.old.is_none()
                    && let Some(Node::File(blob)) = &change.new
                    && is_deleted(&change.path)
                    && !is_restricted(&change.path)
                {
                    brought_one = true;
                    names.insert(change.path.name());
                    blobs.insert(*blob);
                }
            }
            for change in &commit.changes.named {
                if change.new.is_none()
                    && let Some(Node::File(blob)) = &change.old
                    && (brought_one || names.contains(change.path.name()) || blobs.contains(blob))
                    && is_restricted(&change.path)
                {
                    return true;
                }
            }
        }
        false
    }

    /// Whether the site has restrictions, or had rules in a folder that they may have closed.
    fn may_hold_secret_names(&self) -> bool {
        let mut paths = self.divergence.earlier_nodes.keys();
        let mut restricted = self.snapshot.rules.filesets.restricted();
        restricted.next().is_some() || paths.any(|path| is_stray_rules_file(path))
    }

    /// Whether it deletes one of these paths, or a file that a link at one of them showed.
    fn deletes_any_of(&self, paths: &HashSet<&str>) -> bool {
        self.paths.iter().any(|(path, difference)| {
            let is_listed = paths.contains(path.as_str())
                || path.folders().any(|folder| paths.contains(folder));
            is_listed && matches!(difference, Difference::Deleted(..))
        })
    }
}

fn is_stray_rules_file(path: &RepoPath) -> bool {
    !path.folder().is_empty() && path.name().eq_ignore_ascii_case(CONFIG_FILE)
}

fn earlier_links(snapshot: &Snapshot, divergence: &Divergence) -> Links {
    let earlier_nodes = &divergence.earlier_nodes;
    let has_links = !snapshot.tree.paths.links.is_empty()
        || earlier_nodes
            .values()
            .any(|node| matches!(node, Some(Node::Link(_))));
    if earlier_nodes.is_empty() || !has_links {
        return Links::default();
    }
    let paths = divergence.earlier_paths(&snapshot.tree);
    let filesets = &snapshot.rules.filesets;
    Links::resolve(&paths, filesets, &snapshot.withheld, snapshot.limits())
}

impl Snapshot {
    /// The one commit that `prefix` names, if it is on this line or was once published. This does
    /// no I/O.
    pub fn resolve(&self, prefix: &CommitPrefix) -> Option<CommitId> {
        let mut matches = self.log.matching(prefix).filter(|commit| {
            self.tree.is_on_line(commit) || self.publications.get(commit.id).is_some()
        });
        let first = matches.next()?;
        if matches.next().is_some() {
            return None;
        }
        Some(first.id)
    }

    /// `None` if a client at `since` needs a reset. This may read an old `locomote.json`.
    pub fn delta(&self, since: CommitId, has_current_fingerprint: bool) -> Option<Delta<'_>> {
        let since = self.log.get(since)?;
        if !self.had_same_rules(since, has_current_fingerprint) {
            return None;
        }
        let delta = Delta::new(self, since);
        if delta.names_unpublished_file() {
            return None;
        }
        Some(delta)
    }

    /// Whether a client at `since` got its records under today's fileset rules. Rules that cannot
    /// be read count as different.
    pub(super) fn had_same_rules(&self, since: &Commit, has_current_fingerprint: bool) -> bool {
        if let Some(published) = self.publications.get(since.id) {
            // For a commit that was published under several rules, only the fingerprint can tell.
            let is_certain = has_current_fingerprint || !published.under_other_rules_too;
            return is_certain && published.rules_digest == self.rules.digest;
        }
        let tip = Tip {
            branch: &self.branch,
            commit: since.id,
        };
        match self.rules_cache.read(self.tree.config_at(since.depth), tip) {
            Ok(Some(own)) => own.rules.digest == self.rules.digest,
            Ok(None) if self.inherits_rules() => self.inherited_rules_never_changed(tip),
            Ok(None) => self.rules_cache.standard().digest == self.rules.digest,
            Err(_) => false,
        }
    }

    /// Which of the default branch's rules held at an unpublished commit is not known, unless they
    /// were always the same.
    fn inherited_rules_never_changed(&self, tip: Tip) -> bool {
        let mut versions = self.inherited_configs.iter();
        versions.all(|version| match self.rules_cache.read(&version.nodes, tip) {
            Ok(Some(inherited)) => inherited.rules.digest == self.rules.digest,
            Ok(None) => true,
            Err(_) => false,
        })
    }
}
