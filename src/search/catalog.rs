//! The link between a snapshot's files and the texts in the search file.

use super::store::{NewText, TextId, TextKey};
use super::text::{MAX_FILE_BYTES, StoredText};
use crate::error::Result;
use crate::index::{File, Snapshot};
use crate::protocol::RepoPath;
use std::collections::{HashMap, HashSet};

/// How many texts are stored in one transaction.
const BATCH_SIZE: usize = 200;

/// The searchable files of one snapshot, each with the id of its text.
pub(super) struct Catalog {
    /// Sorted by their text's id.
    pub entries: Vec<Entry>,
    /// Which search file the ids are from. A damaged one is replaced, and the new file numbers its
    /// texts differently.
    pub generation: u64,
}

pub(super) struct Entry {
    pub text_id: TextId,
    pub path: RepoPath,
    pub file: File,
}

impl Catalog {
    pub fn new(snapshot: &Snapshot, ids: &HashMap<TextKey, TextId>, generation: u64) -> Self {
        let mut entries = Vec::new();
        for (path, file) in searchable_files(snapshot) {
            if let Some(&text_id) = ids.get(&text_key(path, file)) {
                entries.push(Entry {
                    text_id,
                    path: path.clone(),
                    file: file.clone(),
                });
            }
        }
        entries.sort_by_key(|entry| entry.text_id);
        Self {
            entries,
            generation,
        }
    }
}

/// The texts of a snapshot that are not among `known`. Each batch is read when it is asked for.
pub(super) fn missing_texts<'a>(
    snapshot: &'a Snapshot,
    known: &HashMap<TextKey, TextId>,
) -> impl Iterator<Item = Result<Vec<NewText>>> + use<'a> {
    let mut seen = HashSet::new();
    let mut missing = Vec::new();
    for (path, file) in searchable_files(snapshot) {
        let key = text_key(path, file);
        if !known.contains_key(&key) && seen.insert(key) {
            missing.push((key, file));
        }
    }

    let mut objects = snapshot.repository.objects().for_many();
    (0..missing.len()).step_by(BATCH_SIZE).map(move |start| {
        let mut batch = Vec::new();
        for &(key, file) in missing[start..].iter().take(BATCH_SIZE) {
            let text = if file.blob.size <= MAX_FILE_BYTES {
                let bytes = file.blob.bytes(&snapshot.repository, &mut objects)?;
                StoredText::extract(&bytes, key.is_page)
            } else {
                StoredText::extract(&[], key.is_page)
            };
            batch.push(NewText::new(key, &file.blob.title(), text));
        }
        Ok(batch)
    })
}

fn searchable_files(snapshot: &Snapshot) -> impl Iterator<Item = (&RepoPath, &File)> {
    let filesets = &snapshot.rules.filesets;
    snapshot
        .files()
        .filter(move |(_, file)| filesets[file.fileset].searchable)
}

fn text_key(path: &RepoPath, file: &File) -> TextKey {
    TextKey {
        blob: file.blob.hash,
        is_page: path.is_page(),
    }
}
