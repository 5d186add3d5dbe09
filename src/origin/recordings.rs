//! Long responses that are compressed once, and kept on disk for the next reader.
//!
//! The first reader does not wait for the whole. Whichever reader is furthest ahead makes the next
//! piece and appends it to a file, and the others read that file.

use super::body::Body;
use super::bounded_cache::{CacheSize, bounded_cache};
use super::crawler_request::CrawlerRequest;
use super::encoded_pieces::{EncodedPieces, Pieces};
use super::encoding::{Effort, Encoding};
use super::spool::Spool;
use crate::error::{Error, ErrorKind, Result};
use crate::protocol::{BlobId, Fingerprint};
use bytes::Bytes;
use parking_lot::Mutex;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use std::collections::HashMap;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::sync::{Arc, Weak};

/// Each finished recording holds a file open.
const MAX_FINISHED: u64 = 64;
/// Each holds an encoder of some 15 MB, for as long as its readers dawdle.
const MAX_UNFINISHED: usize = 8;
const PIECE_BYTES: u64 = 256 << 10;

/// What a response holds. Views share a recording that is named by its bytes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    /// A zip, by the SHA-256 of its paths and their hashes.
    Archive([u8; 32]),
    File(BlobId),
    /// A whole file, as a patch that only inserts.
    Insertion(BlobId),
    /// All pages of one view as Markdown.
    FullText {
        origin_serial: u64,
        view: Fingerprint,
        request: Arc<CrawlerRequest>,
    },
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    subject: Subject,
    encoding: Encoding,
}

#[derive(Clone)]
struct ByLength {
    /// What a small recording counts as, which bounds their number.
    min_weight: u64,
}

impl Weighter<Key, Body> for ByLength {
    fn weight(&self, _: &Key, body: &Body) -> u64 {
        body.len().max(self.min_weight)
    }
}

/// The recordings of all origins.
pub(super) struct Recordings {
    finished: Arc<Cache<Key, Body, ByLength>>,
    /// One that all of its readers have left is dropped.
    unfinished: Mutex<HashMap<Key, Weak<Mutex<Recording>>>>,
    spool: Arc<Spool>,
}

impl Recordings {
    /// The finished ones may take `max_bytes` of the disk.
    pub fn new(spool: Arc<Spool>, max_bytes: u64) -> Result<Self> {
        let min_weight = (max_bytes / MAX_FINISHED).max(1);
        let size = CacheSize {
            capacity: max_bytes,
            typical_weight: min_weight,
            shards: 1,
        };
        Ok(Self {
            finished: Arc::new(bounded_cache(size, ByLength { min_weight })?),
            unfinished: Mutex::default(),
            spool,
        })
    }

    /// The response, from a recording if there is one, or else made from `plain`, which is about
    /// `plain_bytes` long. It blocks.
    pub fn play(
        &self,
        subject: Subject,
        encoding: Encoding,
        plain: Pieces,
        plain_bytes: u64,
    ) -> Result<Pieces> {
        if encoding == Encoding::Identity {
            return Ok(plain);
        }
        let key = Key { subject, encoding };
        let mut unfinished = self.unfinished.lock();
        if let Some(body) = self.finished.get(&key) {
            let whole = 0..body.len();
            return Ok(Box::new(body.pieces(whole)));
        }
        unfinished.retain(|_, recording| recording.strong_count() > 0);
        if let Some(recording) = unfinished.get(&key).and_then(Weak::upgrade) {
            return Ok(Box::new(Reader::new(recording)));
        }

        let Some(file) = self.file_for_one_more(unfinished.len()) else {
            let unrecorded = EncodedPieces::new(plain, encoding, Effort::Light)?;
            return Ok(Box::new(unrecorded));
        };
        let pieces = EncodedPieces::new(plain, encoding, Effort::to_keep(plain_bytes))?;
        let recording = Arc::new(Mutex::new(Recording {
            file: Arc::new(file),
            length: 0,
            rest: Rest::ToBeMade(Box::new(pieces)),
            key: key.clone(),
            finished: self.finished.clone(),
        }));
        unfinished.insert(key, Arc::downgrade(&recording));
        Ok(Box::new(Reader::new(recording)))
    }

    fn file_for_one_more(&self, unfinished: usize) -> Option<File> {
        if unfinished >= MAX_UNFINISHED {
            return None;
        }
        match self.spool.new_file() {
            Ok(file) => Some(file),
            Err(error) => {
                tracing::warn!("{error}; a large response is not kept for the next reader");
                None
            }
        }
    }
}

/// A response whose start is in a file.
struct Recording {
    file: Arc<File>,
    length: u64,
    rest: Rest,
    key: Key,
    finished: Arc<Cache<Key, Body, ByLength>>,
}

/// What follows the part of a response that is in the file.
enum Rest {
    ToBeMade(Box<EncodedPieces>),
    Nothing,
    /// A piece could not be made, or not be written.
    Lost,
}

/// One request's place in a recording.
struct Reader {
    recording: Arc<Mutex<Recording>>,
    position: u64,
    /// When the disk is full, the reader that is furthest ahead goes on alone with these.
    unrecorded: Option<Box<EncodedPieces>>,
}

impl Reader {
    fn new(recording: Arc<Mutex<Recording>>) -> Self {
        Self {
            recording,
            position: 0,
            unrecorded: None,
        }
    }

    fn next_piece(&mut self) -> Result<Option<Bytes>> {
        if let Some(pieces) = &mut self.unrecorded {
            return pieces.next().transpose();
        }
        let mut recording = self.recording.lock();
        if self.position < recording.length {
            let body = Body::Disk(recording.file.clone(), recording.length);
            drop(recording);
            let end = body.len().min(self.position + PIECE_BYTES);
            return body.read(self.position..end).map(Some);
        }

        let mut pieces = match std::mem::replace(&mut recording.rest, Rest::Lost) {
            Rest::ToBeMade(pieces) => pieces,
            Rest::Nothing => {
                recording.rest = Rest::Nothing;
                return Ok(None);
            }
            Rest::Lost => {
                let message = "a large response that several readers shared has broken off";
                return Err(Error::new(ErrorKind::Io, message));
            }
        };
        let piece = pieces.next().transpose()?.unwrap_or_default();
        if let Err(error) = recording.append(&piece) {
            tracing::warn!("{error}");
            self.unrecorded = Some(pieces);
        } else if pieces.is_finished() {
            recording.finish();
        } else {
            recording.rest = Rest::ToBeMade(pieces);
        }
        Ok(Some(piece))
    }
}

impl Iterator for Reader {
    type Item = Result<Bytes>;

    fn next(&mut self) -> Option<Self::Item> {
        let piece = self.next_piece().transpose()?;
        if let Ok(piece) = &piece {
            self.position += piece.len() as u64;
        }
        Some(piece)
    }
}

impl Recording {
    fn append(&mut self, piece: &[u8]) -> Result<()> {
        let mut file = &*self.file;
        let written = file
            .seek(SeekFrom::Start(self.length))
            .and_then(|_| file.write_all(piece));
        written.map_err(|cause| {
            let message = "cannot keep a large response for the next reader";
            Error::new(ErrorKind::Io, message).because(cause)
        })?;
        self.length += piece.len() as u64;
        Ok(())
    }

    fn finish(&mut self) {
        self.rest = Rest::Nothing;
        let body = Body::Disk(self.file.clone(), self.length);
        self.finished.insert(self.key.clone(), body);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    #[test]
    fn readers_side_by_side_and_afterwards_get_the_same_bytes_which_are_made_once() {
        let folder = tempfile::tempdir().unwrap();
        let spool = Arc::new(Spool::new(folder.path().into(), 0));
        let recordings = Recordings::new(spool, 1 << 30).unwrap();
        let mut text = vec![0; 1 << 20];
        fastrand::Rng::with_seed(1).fill(&mut text);
        let pieces_made = Arc::new(AtomicUsize::new(0));
        let play = || {
            let counter = pieces_made.clone();
            let plain = Body::Memory(text.clone().into()).pieces(0..text.len() as u64);
            let counted = plain.inspect(move |_| {
                counter.fetch_add(1, Relaxed);
            });
            let subject = Subject::File(BlobId::of(b""));
            recordings
                .play(subject, Encoding::Zstd, Box::new(counted), 1 << 20)
                .unwrap()
        };
        let decode = |pieces: Pieces| {
            let encoded: Vec<u8> = pieces.flat_map(Result::unwrap).collect();
            zstd::decode_all(&encoded[..]).unwrap()
        };

        let mut leaves_early = play();
        leaves_early.next().unwrap().unwrap();
        let second = play();
        let third = play();
        drop(leaves_early);
        assert!(decode(second) == text);
        assert!(decode(third) == text);
        assert!(decode(play()) == text);
        assert_eq!(pieces_made.load(Relaxed), 4);
    }
}
