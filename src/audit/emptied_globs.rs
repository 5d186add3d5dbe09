//! Refuses a change that takes the last files from under a restricting glob and shows them to more
//! callers, as renaming a restricted folder does.

use super::globs::RestrictingGlob;
use super::likeness::{Evidence, File, find_moves};
use super::step::Step;
use super::survey::Departed;
use super::verdict::finding;
use crate::config::{CONFIG_FILE, Filesets, Root};
use crate::error::{Error, Result};
use crate::protocol::RepoPath;

/// How many of an idle glob's last files are remembered.
const MAX_DEPARTED: usize = 1000;

impl Step<'_> {
    /// Fails if a glob has lost its last file, and such a file turns up in the open. Otherwise
    /// returns the last files of all idle globs, to be watched for in later steps.
    pub fn check_emptied_globs(&self, evidence: Evidence) -> Result<Vec<Departed>> {
        let mut departed = Vec::new();
        for (_, glob) in self.coverage.idle_globs() {
            let just_lost = self.earlier_matches_of(glob);
            let mut lost_before = Vec::new();
            for file in &self.earlier.departed {
                if file.glob == glob.key {
                    lost_before.push(File {
                        path: &file.path,
                        content: &file.content,
                    });
                }
            }
            self.check_last_files(glob, &just_lost, evidence)?;
            self.check_last_files(glob, &lost_before, Evidence::Content)?;
            for file in just_lost.iter().chain(&lost_before).take(MAX_DEPARTED) {
                departed.push(Departed {
                    path: file.path.clone(),
                    content: file.content.clone(),
                    glob: glob.key.clone(),
                });
            }
        }
        Ok(departed)
    }

    /// The files that the same glob matched in the earlier tree.
    fn earlier_matches_of(&self, glob: &RestrictingGlob) -> Vec<File<'_>> {
        let coverage = &self.earlier.coverage;
        let mut files = Vec::new();
        let mut globs = coverage.globs.iter().zip(&coverage.matches);
        let Some(index) = globs.position(|(old, &count)| old.key == glob.key && count > 0) else {
            return files;
        };
        for (path, file) in &coverage.restricted {
            if file.globs.contains(&index) {
                let content = &file.content;
                files.push(File { path, content });
            }
        }
        files
    }

    fn check_last_files(
        &self,
        glob: &RestrictingGlob,
        lost: &[File],
        evidence: Evidence,
    ) -> Result<()> {
        if lost.is_empty() {
            return Ok(());
        }
        let fileset = &self.audiences.rules.filesets[glob.fileset];
        let is_slip = |path: &RepoPath| self.opens(path, fileset) && !self.rules_moved(path);
        // In docs, an edit of the config can give a file an address that the glob misses.
        for file in lost {
            if self.has_stayed(file.path) && is_slip(file.path) {
                return Err(self.refusal(glob, file.path, file.path));
            }
        }
        for file in lost {
            if let Some(successor) = self.successor_under_new_root(file.path)?
                && is_slip(successor)
            {
                return Err(self.refusal(glob, file.path, successor));
            }
        }
        let added = self.new_files();
        let mut moves = find_moves(lost, &added, evidence)?;
        moves.retain(|found| is_slip(added[found.to].path));
        if moves.is_empty() {
            return Ok(());
        }
        let open_before = self.blobs_open_before()?;
        for found in moves {
            let File { path, content } = added[found.to];
            if !open_before.contains(&content.id()?) {
                return Err(self.refusal(glob, lost[found.from].path, path));
            }
        }
        Ok(())
    }

    /// If the root has changed: the file that now has the address that this one had.
    fn successor_under_new_root(&self, path: &RepoPath) -> Result<Option<&RepoPath>> {
        let old_root = self.earlier.rules.root();
        let new_root = self.audiences.rules.root();
        if old_root.map(Root::folder) == new_root.map(Root::folder) {
            return Ok(None);
        }
        let address = old_root.and_then(|root| root.strip(path.as_str()));
        let address = address.unwrap_or(path.as_str());
        let new_path = match new_root {
            Some(root) => root.join(address),
            None => address.into(),
        };
        let found = self.tree.listing()?.get_key_value(new_path.as_str());
        Ok(found.map(|(successor, _)| successor))
    }

    /// Whether an edit of the filesets put this path into another one. If that opens it, the writer
    /// is taken to have meant it. A change of the root folder is not taken so.
    fn rules_moved(&self, path: &RepoPath) -> bool {
        let category_under = |filesets: &Filesets| {
            let id = filesets.classify(path)?;
            Some(filesets[id].category.clone())
        };
        let now = &self.audiences.rules.filesets;
        let earlier = self.earlier.rules.filesets.clone();
        category_under(&earlier.with_root(now.root().cloned())) != category_under(now)
    }

    fn refusal(&self, glob: &RestrictingGlob, from: &RepoPath, to: &RepoPath) -> Error {
        let opening = if from == to {
            format!("{from:?} would be open to more callers")
        } else {
            format!("{from:?} would be open to more callers as {to:?}")
        };
        let text = &glob.text;
        let message = format!("the restricted glob {text:?} has lost its last file, and {opening}");
        let fileset = &self.audiences.rules.filesets[glob.fileset];
        let to_remove = match fileset.written_globs.len() {
            1 => "its fileset",
            _ => "it",
        };
        let hint = format!(
            "change the glob in {CONFIG_FILE} so that it follows the files, or remove {to_remove} \
             to open them on purpose"
        );
        let line = glob.place(self.audiences.rules).line;
        let mut place = format!("{CONFIG_FILE}:{line}");
        if !self.request.revision_label.is_empty() {
            place += &format!(" ({})", self.request.revision_label);
        }
        let error = finding(to, "", message).with_hint(hint);
        error.at(place).on_line(CONFIG_FILE, line)
    }
}
