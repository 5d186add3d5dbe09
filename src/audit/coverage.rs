//! What the rules in force restrict, and which glob does it.

use super::files::Changes;
use super::globs::RestrictingGlob;
use super::likeness::first_word_of_name;
use super::tree::{Audiences, Tree};
use crate::config::{FilesetId, Rules};
use crate::error::Result;
use crate::protocol::{BlobId, RepoPath, fold_case};
use crate::sources::Content;
use std::sync::Arc;

/// A file that not everyone may see.
#[derive(Clone)]
pub(super) struct RestrictedFile {
    pub content: Content,
    pub fileset: FilesetId,
    /// The globs that match it, by their place in [`Coverage::globs`].
    pub globs: Vec<usize>,
}

/// The restricted files that have the same bytes.
#[derive(Clone, Copy)]
struct Copies {
    count: usize,
    /// That of the one that was added last.
    fileset: FilesetId,
}

/// The restricted files of a tree. It is cheap to clone, and is updated file by file.
#[derive(Clone)]
pub(super) struct Coverage {
    /// Of the rules that it was made under.
    pub digest: [u8; 32],
    pub globs: Arc<[RestrictingGlob]>,
    /// How many files each of those matches.
    pub matches: Vec<usize>,
    /// How many files each fileset has. Of several that match a file, the first has it.
    pub files_by_fileset: Vec<usize>,
    pub restricted: imbl::OrdMap<RepoPath, RestrictedFile>,
    /// The open files that `.gitignore` would take for a match of a glob, each with that glob.
    pub nearly_matched: imbl::OrdMap<RepoPath, usize>,
    blobs: imbl::HashMap<BlobId, Copies>,
    /// The restricted files, by the first word of their names.
    by_first_word: imbl::OrdSet<(String, Option<RepoPath>)>,
}

impl Coverage {
    /// This visits every file, unless nothing is restricted.
    pub fn of(tree: &Tree, audiences: &Audiences) -> Result<Self> {
        let rules = audiences.rules;
        let globs = RestrictingGlob::all_of(rules)?;
        let mut coverage = Self {
            digest: RestrictingGlob::digest_of(rules),
            matches: vec![0; globs.len()],
            globs: globs.into(),
            files_by_fileset: vec![0; rules.filesets.len()],
            restricted: imbl::OrdMap::new(),
            nearly_matched: imbl::OrdMap::new(),
            blobs: imbl::HashMap::new(),
            by_first_word: imbl::OrdSet::new(),
        };
        if rules.filesets.restricted().next().is_none() {
            return Ok(coverage);
        }
        for (path, content) in tree.listing()? {
            coverage.add(path, content, audiences)?;
        }
        if tree.is_docs() {
            coverage.match_addresses(tree, rules)?;
        }
        Ok(coverage)
    }

    /// The rules must be those that it was made under.
    pub fn update(&mut self, changes: &Changes, audiences: &Audiences) -> Result<()> {
        for (path, change) in changes {
            self.remove(path)?;
            if let Some(content) = &change.new {
                self.add(path, content, audiences)?;
            }
        }
        Ok(())
    }

    /// The globs that match no file, each with its place in [`Self::globs`].
    pub fn idle_globs(&self) -> impl Iterator<Item = (usize, &RestrictingGlob)> {
        let all = self.globs.iter().enumerate();
        all.filter(|(index, _)| self.matches[*index] == 0)
    }

    /// The fileset of a restricted file that has these bytes.
    pub fn fileset_with(&self, blob: BlobId) -> Option<FilesetId> {
        Some(self.blobs.get(&blob)?.fileset)
    }

    /// The restricted files whose names begin with the same word as this one's.
    pub fn named_like(&self, path: &RepoPath) -> impl Iterator<Item = &RepoPath> {
        // No entry has an empty word, and `None` sorts before every path.
        let word = first_word_of_name(path).unwrap_or_default();
        let from_word = self.by_first_word.range((word.clone(), None)..);
        let with_word = from_word.take_while(move |(other, _)| *other == word);
        with_word.filter_map(|(_, path)| path.as_ref())
    }

    fn add(&mut self, path: &RepoPath, content: &Content, audiences: &Audiences) -> Result<()> {
        let rules = audiences.rules;
        let folded = fold_case(path.as_str());
        let Some(fileset) = audiences.restriction(path) else {
            let mut globs = self.globs.iter();
            if let Some(glob) = globs.position(|glob| glob.matches_in_gitignore(rules, &folded))
                && audiences.is_published(path)
            {
                self.nearly_matched.insert(path.clone(), glob);
            }
            return Ok(());
        };
        // A `.gitkeep` that stays behind must not hide that a folder has been emptied.
        if !audiences.is_published(path) {
            return Ok(());
        }
        let mut globs = Vec::new();
        for (index, glob) in self.globs.iter().enumerate() {
            if glob.matches(rules, &folded) {
                globs.push(index);
                self.matches[index] += 1;
            }
        }
        self.files_by_fileset[fileset.index()] += 1;
        let blob = content.id()?;
        let count = self.blobs.get(&blob).map_or(0, |copies| copies.count) + 1;
        self.blobs.insert(blob, Copies { count, fileset });
        let file = RestrictedFile {
            content: content.clone(),
            fileset,
            globs,
        };
        self.restricted.insert(path.clone(), file);
        if let Some(word) = first_word_of_name(path) {
            self.by_first_word.insert((word, Some(path.clone())));
        }
        Ok(())
    }

    fn remove(&mut self, path: &RepoPath) -> Result<()> {
        self.nearly_matched.remove(path);
        let Some(file) = self.restricted.remove(path) else {
            return Ok(());
        };
        if let Some(word) = first_word_of_name(path) {
            self.by_first_word.remove(&(word, Some(path.clone())));
        }
        for index in file.globs {
            self.matches[index] -= 1;
        }
        self.files_by_fileset[file.fileset.index()] -= 1;
        let blob = file.content.id()?;
        if let Some(mut copies) = self.blobs.remove(&blob)
            && copies.count > 1
        {
            copies.count -= 1;
            self.blobs.insert(blob, copies);
        }
        Ok(())
    }

    /// In docs, a glob that matches no source may be for the addresses of pages.
    fn match_addresses(&mut self, tree: &Tree, rules: &Rules) -> Result<()> {
        let paths: Vec<RepoPath> = self.restricted.keys().cloned().collect();
        for (index, glob) in self.globs.iter().enumerate() {
            if self.matches[index] > 0 || paths.is_empty() {
                continue;
            }
            let alone = glob.as_rules(rules, tree.limits)?;
            let audiences = tree.audiences(&alone);
            for path in &paths {
                if audiences.restriction(path).is_some()
                    && let Some(file) = self.restricted.get_mut(path)
                {
                    file.globs.push(index);
                    self.matches[index] += 1;
                }
            }
        }
        Ok(())
    }
}
