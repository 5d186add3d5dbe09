//! Warns of the files that were restricted, and are about to be shown to more callers.
//! `emptied_globs.rs` has the one case that is refused instead.

use super::likeness::{Evidence, File, MAX_CANDIDATES, Texts, find_moves};
use super::step::Step;
use super::verdict::finding;
use crate::config::CONFIG_FILE;
use crate::error::{Error, Result};
use crate::protocol::{BlobId, RepoPath};
use std::collections::{BTreeSet, HashMap};

impl Step<'_> {
    /// The warnings for what is opened, and not refused: by a change of rules, a move or a copy.
    pub fn warnings(&self) -> Result<Vec<Error>> {
        let subject = match &self.tree.files.revision {
            Some(revision) => format!("commit {}", revision.commit),
            None => "this change".to_owned(),
        };
        let revision_label = &self.request.revision_label;
        let mut warnings = Vec::new();
        let was_required = self.earlier.rules.users.required && self.request.preview_of.is_none();
        if was_required && !self.audiences.rules.users.required {
            let message =
                format!("{subject} opens the site to anonymous callers: \"auth.required\" is off");
            let warning = finding(&RepoPath::new(CONFIG_FILE)?, revision_label, message);
            warnings.push(warning.with_hint("unless that is meant, turn it on again"));
        }

        let mut opened = BTreeSet::from_iter(self.opened_by_dropping_stray_rules());
        if !self.earlier.coverage.restricted.is_empty() {
            opened.extend(self.opened_in_place());
            opened.extend(self.opened_by_moves()?);
            opened.extend(self.opened_by_copies()?);
            opened.extend(self.opened_by_edited_copies()?);
        }
        if let Some(first) = opened.first() {
            let message = format!(
                "{subject} opens restricted files to more callers: {} in all, such as {}",
                opened.len(),
                some_of(&opened)
            );
            let hint = format!("unless that is meant, restrict them again in {CONFIG_FILE}");
            warnings.push(finding(first, revision_label, message).with_hint(hint));
        }
        Ok(warnings)
    }

    fn opened_in_place(&self) -> BTreeSet<&RepoPath> {
        let earlier = self.earlier;
        let mut opened = BTreeSet::new();
        let has_same_rules = earlier.coverage.digest == self.coverage.digest;
        if has_same_rules && !earlier.is_docs && !self.tree.is_docs() {
            return opened;
        }
        for (path, file) in &earlier.coverage.restricted {
            if self.has_stayed(path) && self.opens(path, &earlier.rules.filesets[file.fileset]) {
                opened.insert(path);
            }
        }
        opened
    }

    fn opened_by_moves(&self) -> Result<Vec<&RepoPath>> {
        let earlier = self.earlier;
        let mut removed = Vec::new();
        let mut filesets = Vec::new();
        for (path, change) in self.changes {
            if change.new.is_none()
                && let Some(file) = earlier.coverage.restricted.get(path)
            {
                let content = &file.content;
                removed.push(File { path, content });
                filesets.push(&earlier.rules.filesets[file.fileset]);
            }
        }
        let added = self.new_files();
        let mut moves = find_moves(&removed, &added, Evidence::SameChange)?;
        moves.retain(|found| self.opens(added[found.to].path, filesets[found.from]));
        let mut opened = Vec::new();
        if moves.is_empty() {
            return Ok(opened);
        }
        let open_before = self.blobs_open_before()?;
        for found in moves {
            let File { path, content } = added[found.to];
            if !open_before.contains(&content.id()?) {
                opened.push(path);
            }
        }
        Ok(opened)
    }

    /// The files that now have bytes which only restricted files had.
    fn opened_by_copies(&self) -> Result<Vec<&RepoPath>> {
        let earlier = self.earlier;
        let mut copies: HashMap<BlobId, Vec<&RepoPath>> = HashMap::new();
        for (path, change) in self.changes {
            let Some(content) = &change.new else {
                continue;
            };
            let blob = content.id()?;
            if let Some(fileset) = earlier.coverage.fileset_with(blob)
                && self.opens(path, &earlier.rules.filesets[fileset])
            {
                copies.entry(blob).or_default().push(path);
            }
        }
        copies.remove(&BlobId::of(b""));
        if !copies.is_empty() {
            let open_before = self.blobs_open_before()?;
            copies.retain(|blob, _| !open_before.contains(blob));
        }
        Ok(copies.into_values().flatten().collect())
    }

    /// The new files that have the name and nearly the words of a restricted one.
    fn opened_by_edited_copies(&self) -> Result<Vec<&RepoPath>> {
        let coverage = &self.earlier.coverage;
        let mut texts = Texts::default();
        let mut opened = Vec::new();
        for copy in self.new_files() {
            if coverage.fileset_with(copy.content.id()?).is_some() {
                continue;
            }
            for path in coverage.named_like(copy.path).take(MAX_CANDIDATES) {
                let restricted = &coverage.restricted[path];
                let content = &restricted.content;
                if self.opens(copy.path, &self.earlier.rules.filesets[restricted.fileset])
                    && texts.is_edited_copy(File { path, content }, copy)?
                {
                    opened.push(copy.path);
                    break;
                }
            }
        }
        Ok(opened)
    }

    /// The files that were withheld for a folder's own rules, and are open to all since those were
    /// deleted or edited.
    fn opened_by_dropping_stray_rules(&self) -> Vec<&RepoPath> {
        let mut opened = Vec::new();
        let Some(suspects) = &self.earlier.suspects else {
            return opened;
        };
        let mut suspect_paths = suspects.by_path.keys();
        let has_changed_one = suspect_paths.any(|path| self.changes.contains_key(path));
        if !has_changed_one || self.audiences.rules.users.required {
            return opened;
        }
        for comparison in self.earlier.comparisons.values() {
            for path in &comparison.exposed {
                let is_open = self.audiences.is_published(path)
                    && self.audiences.restriction(path).is_none()
                    && !self.withheld.covers(path);
                if is_open && self.earlier.withheld.covers(path) && !self.is_deleted(path) {
                    opened.push(path);
                }
            }
        }
        opened
    }
}

/// The first few of the paths, quoted.
fn some_of(paths: &BTreeSet<&RepoPath>) -> String {
    const MAX_NAMED: usize = 5;
    let quoted: Vec<String> = paths
        .iter()
        .take(MAX_NAMED)
        .map(|path| format!("{path:?}"))
        .collect();
    quoted.join(", ")
}
