//! Detects moves and renames: pairs the files that a change adds with those that it removes.

use super::words::{Overlap, Words};
use crate::error::Result;
use crate::protocol::{BlobId, RepoPath, fold_case};
use crate::sources::Content;
use std::collections::{HashMap, HashSet};

/// Many folders have a file of such a name, so it alone shows nothing.
const COMMON_NAMES: [&str; 6] = ["index", "readme", "toc", "default", "style", "overview"];
/// Of the files that share a name or their bytes, this many are tried.
pub(super) const MAX_CANDIDATES: usize = 8;
/// Files of different names are compared word by word only in a change of up to this many.
const MAX_RENAMED_FILES: usize = 100;
/// No more files than this are read.
const MAX_READ_FILES: usize = 1000;
const MAX_READ_BYTES: u64 = 1 << 20;

/// Of the words that either has, the percentage that an edited copy shares with its original.
const COPY_PERCENT_OF_BOTH: usize = 50;
/// The same, of the words that the shorter one has.
const COPY_PERCENT_OF_SHORTER: usize = 95;

/// How sure a match has to be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Evidence {
    /// One change took the old file and brought the new one, so the same name is enough.
    SameChange,
    /// They may be months apart, so their content has to agree.
    Content,
}

impl Evidence {
    /// The percentage of the shorter file's words that two files of one name must share.
    fn percent_for_namesakes(self) -> usize {
        match self {
            Self::SameChange => 50,
            Self::Content => 80,
        }
    }

    /// The percentage of all their words that two files of different names must share.
    fn percent_for_other_names(self) -> usize {
        match self {
            Self::SameChange => 60,
            Self::Content => 90,
        }
    }
}

/// A file that was removed or added.
#[derive(Clone, Copy)]
pub(super) struct File<'a> {
    pub path: &'a RepoPath,
    pub content: &'a Content,
}

impl File<'_> {
    /// Its name in lower case, without the ending.
    fn stem(&self) -> String {
        let name = self.path.name();
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        fold_case(stem).into_owned()
    }
}

/// What a file's name has in common with that of a copy, as `pay.txt` has with `Pay - Copy.txt`
/// and `Copy of pay.md`. `None` for a name that shows nothing.
pub(super) fn first_word_of_name(path: &RepoPath) -> Option<String> {
    let name = fold_case(path.name());
    let name = name.strip_prefix("copy of ").unwrap_or(&name);
    let mut words = name.split(|c: char| !c.is_alphanumeric());
    let word = words.find(|word| !word.is_empty())?;
    (!COMMON_NAMES.contains(&word)).then(|| word.to_owned())
}

/// A removed file and the added one that it became, each as an index into its list.
pub(super) struct Move {
    pub from: usize,
    pub to: usize,
}

/// Pairs files by their bytes, else by their names, else by their words.
pub(super) fn find_moves(
    removed: &[File],
    added: &[File],
    evidence: Evidence,
) -> Result<Vec<Move>> {
    if removed.is_empty() {
        return Ok(Vec::new());
    }
    let mut moves = moves_of_same_bytes(removed, added)?;
    let explained_from: HashSet<usize> = moves.iter().map(|found| found.from).collect();
    let explained_to: HashSet<usize> = moves.iter().map(|found| found.to).collect();
    let sources: Vec<usize> = (0..removed.len())
        .filter(|from| !explained_from.contains(from))
        .collect();
    let targets: Vec<usize> = (0..added.len())
        .filter(|to| !explained_to.contains(to))
        .collect();

    let mut by_stem: HashMap<String, Vec<usize>> = HashMap::new();
    for &from in &sources {
        by_stem.entry(removed[from].stem()).or_default().push(from);
    }
    let tries_other_names = sources.len().max(targets.len()) <= MAX_RENAMED_FILES;
    let mut texts = Texts::default();
    'targets: for to in targets {
        let namesakes = by_stem
            .get(&added[to].stem())
            .map_or(&[][..], Vec::as_slice);
        for &from in namesakes.iter().take(MAX_CANDIDATES) {
            if texts.is_edit_of_namesake(removed[from], added[to], evidence)? {
                moves.push(Move { from, to });
                continue 'targets;
            }
        }
        if !tries_other_names {
            continue;
        }
        for &from in &sources {
            if texts.is_nearly_same(removed[from], added[to], evidence)? {
                moves.push(Move { from, to });
                break;
            }
        }
    }
    Ok(moves)
}

fn moves_of_same_bytes(removed: &[File], added: &[File]) -> Result<Vec<Move>> {
    let mut by_blob: HashMap<BlobId, Vec<usize>> = HashMap::new();
    for (from, file) in removed.iter().enumerate() {
        by_blob.entry(file.content.id()?).or_default().push(from);
    }
    by_blob.remove(&BlobId::of(b""));
    let mut moves = Vec::new();
    for (to, file) in added.iter().enumerate() {
        let sources = by_blob.get(&file.content.id()?).into_iter().flatten();
        moves.extend(sources.take(MAX_CANDIDATES).map(|&from| Move { from, to }));
    }
    Ok(moves)
}

/// The words of the files that were read so far. `None` is for a file that has none to compare.
#[derive(Default)]
pub(super) struct Texts(HashMap<BlobId, Option<Words>>);

impl Texts {
    fn is_edit_of_namesake(&mut self, old: File, new: File, evidence: Evidence) -> Result<bool> {
        let is_same_change = evidence == Evidence::SameChange;
        let is_common = COMMON_NAMES.contains(&old.stem().as_str());
        let has_same_ending = fold_case(old.path.extension()) == fold_case(new.path.extension());
        if is_same_change && has_same_ending && !is_common {
            return Ok(true);
        }
        let Some(overlap) = self.overlap(old, new)? else {
            return Ok(false);
        };
        Ok(overlap.percent_of_shorter() >= evidence.percent_for_namesakes())
    }

    fn is_nearly_same(&mut self, old: File, new: File, evidence: Evidence) -> Result<bool> {
        let Some(overlap) = self.overlap(old, new)? else {
            return Ok(false);
        };
        Ok(overlap.percent_of_both() >= evidence.percent_for_other_names())
    }

    /// Whether one has nearly all words of the other, and not many more.
    pub fn is_edited_copy(&mut self, original: File, copy: File) -> Result<bool> {
        let Some(overlap) = self.overlap(original, copy)? else {
            return Ok(false);
        };
        let has_nearly_all = overlap.percent_of_shorter() >= COPY_PERCENT_OF_SHORTER;
        Ok(has_nearly_all && overlap.percent_of_both() >= COPY_PERCENT_OF_BOTH)
    }

    fn overlap(&mut self, old: File, new: File) -> Result<Option<Overlap>> {
        let old_blob = self.read(old)?;
        let new_blob = self.read(new)?;
        match (self.words(old_blob), self.words(new_blob)) {
            (Some(old), Some(new)) => Ok(Some(old.overlap(new))),
            _ => Ok(None),
        }
    }

    fn words(&self, blob: BlobId) -> Option<&Words> {
        self.0.get(&blob)?.as_ref()
    }

    fn read(&mut self, file: File) -> Result<BlobId> {
        let blob = file.content.id()?;
        if self.0.contains_key(&blob) || self.0.len() >= MAX_READ_FILES {
            return Ok(blob);
        }
        // The bytes of a deleted file may have been pruned, which must not stop a publication.
        let words = words_of(file.content).unwrap_or_else(|error| {
            tracing::debug!("cannot compare {:?}: {error}", file.path);
            None
        });
        self.0.insert(blob, words);
        Ok(blob)
    }
}

fn words_of(content: &Content) -> Result<Option<Words>> {
    if content.size()? > MAX_READ_BYTES {
        return Ok(None);
    }
    Ok(Words::of(&content.bytes()?))
}
