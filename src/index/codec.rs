//! Commits and blob infos as the bytes of one SQLite value each, which is far quicker than a row
//! for each change. Every value ends in a checksum, because SQLite does not notice damage inside
//! one. Numbers are little-endian. A function that reads returns `None` for a damaged value.

use super::blob_info::{BlobInfo, BlobKey, Details, FileKind, Lfs};
use super::log::Commit;
use crate::git::{Change, Changes, LfsPointer, Node, Unnamed};
use crate::protocol::{BlobId, CommitId, RepoPath};
use serde_json::value::RawValue;

const ID_BYTES: usize = 20;
/// What a commit without a parent has in that place.
const NO_PARENT: CommitId = CommitId([0; ID_BYTES]);

// The byte that says what stands at a path.
const TAG_NOTHING: u8 = 0;
const TAG_FILE: u8 = 1;
const TAG_LINK: u8 = 2;
const TAG_SUBMODULE: u8 = 3;

// Room to reserve, so that most values are written without growing their buffer.
const TYPICAL_HEADER_BYTES: usize = 128;
const TYPICAL_CHANGE_BYTES: usize = 96;

/// A value as it is put together.
struct Writer(Vec<u8>);

impl Writer {
    fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn byte(&mut self, byte: u8) {
        self.0.push(byte);
    }

    fn count(&mut self, count: usize) {
        self.bytes(&(count as u32).to_le_bytes());
    }

    fn text(&mut self, text: &str) {
        self.count(text.len());
        self.bytes(text.as_bytes());
    }

    fn node(&mut self, node: Option<&Node>) {
        match node {
            None => self.byte(TAG_NOTHING),
            Some(Node::File(blob)) => {
                self.byte(TAG_FILE);
                self.bytes(&blob.0);
            }
            Some(Node::Link(target)) => {
                self.byte(TAG_LINK);
                self.text(target);
            }
            Some(Node::Submodule) => self.byte(TAG_SUBMODULE),
        }
    }

    /// Appends the checksum, which covers the row's key too.
    fn finish(mut self, key: &[u8]) -> Vec<u8> {
        let checksum = checksum(key, &self.0);
        self.bytes(&checksum);
        self.0
    }
}

pub(super) fn checksum(key: &[u8], body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key);
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

/// The part of a value that is still to be read.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Checks the value's checksum.
    fn new(key: &[u8], value: &'a [u8]) -> Option<Self> {
        let (body, stored_checksum) = value.split_last_chunk()?;
        if checksum(key, body) != *stored_checksum {
            return None;
        }
        Some(Self(body))
    }

    fn is_at_end(&self) -> bool {
        self.0.is_empty()
    }

    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn flag(&mut self) -> Option<bool> {
        Some(self.byte()? == 1)
    }

    fn count(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.count()? as usize;
        std::str::from_utf8(self.0.split_off(..length)?).ok()
    }

    fn list<T>(&mut self, read_item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.count()? as usize;
        // Each item takes at least a byte, so a wrong count cannot reserve much.
        let mut items = Vec::with_capacity(count.min(self.0.len()));
        for _ in 0..count {
            items.push(read_item(self)?);
        }
        Some(items)
    }

    /// One side of a change. `Some(None)` says that nothing stands at the path.
    fn side_of_change(&mut self) -> Option<Side> {
        let node = match self.byte()? {
            TAG_NOTHING => None,
            TAG_FILE => Some(Node::File(BlobId(self.bytes()?))),
            TAG_LINK => Some(Node::Link(self.text()?.into())),
            TAG_SUBMODULE => Some(Node::Submodule),
            _ => return None,
        };
        Some(node)
    }

    fn change(&mut self) -> Option<Change> {
        Some(Change {
            path: RepoPath::new(self.text()?).ok()?,
            old: self.side_of_change()?,
            new: self.side_of_change()?,
        })
    }

    fn unnamed(&mut self) -> Option<Unnamed> {
        Some(Unnamed {
            escaped: self.text()?.into(),
            exists: self.flag()?,
        })
    }
}

/// What stands at a path before or after a change.
type Side = Option<Node>;

pub(super) fn write_commit(commit: &Commit) -> Vec<u8> {
    let Changes { named, unnamed } = &commit.changes;
    let capacity = TYPICAL_HEADER_BYTES + TYPICAL_CHANGE_BYTES * named.len();
    let mut out = Writer(Vec::with_capacity(capacity));
    out.count(commit.depth as usize);
    out.bytes(&commit.parent.unwrap_or(NO_PARENT).0);
    out.bytes(&commit.time.to_le_bytes());
    out.text(&commit.committer);
    out.text(&commit.subject);
    out.count(named.len());
    for change in named {
        out.text(change.path.as_str());
        out.node(change.old.as_ref());
        out.node(change.new.as_ref());
    }
    out.count(unnamed.len());
    for entry in unnamed {
        out.text(&entry.escaped);
        out.byte(entry.exists.into());
    }
    out.finish(&commit.id.0)
}

pub(super) fn read_commit(key: &[u8], value: &[u8]) -> Option<Commit> {
    let mut input = Reader::new(key, value)?;
    let depth = input.count()?;
    let parent = CommitId(input.bytes()?);
    let time = i64::from_le_bytes(input.bytes()?);
    let committer = input.text()?.into();
    let subject = input.text()?.into();
    let named = input.list(Reader::change)?;
    let unnamed = input.list(Reader::unnamed)?;
    Some(Commit {
        id: CommitId(key.try_into().ok()?),
        parent: (depth > 0).then_some(parent),
        depth,
        time,
        committer,
        subject,
        changes: Changes { named, unnamed },
        reaches_outside_root: false,
    })
}

/// The blob's id, and then its kind.
pub(super) fn write_blob_key(key: BlobKey) -> [u8; ID_BYTES + 1] {
    let mut bytes = [0; ID_BYTES + 1];
    bytes[..ID_BYTES].copy_from_slice(&key.blob.0);
    bytes[ID_BYTES] = key.kind as u8;
    bytes
}

pub(super) fn read_blob_key(bytes: &[u8]) -> Option<BlobKey> {
    let (number, blob) = bytes.split_last()?;
    let kinds = FileKind::ALL;
    Some(BlobKey {
        blob: BlobId(blob.try_into().ok()?),
        kind: kinds.into_iter().find(|kind| *kind as u8 == *number)?,
    })
}

pub(super) fn write_blob_info(key: BlobKey, info: &BlobInfo) -> Vec<u8> {
    let mut out = Writer(Vec::with_capacity(TYPICAL_HEADER_BYTES));
    out.bytes(&info.size.to_le_bytes());
    match &info.details {
        Details::None => out.text(""),
        Details::Page(json) | Details::Data(json) => out.text(json.get()),
    }
    if let Some(lfs) = &info.lfs {
        out.bytes(&info.hash.0);
        out.bytes(&lfs.pointer.sha256);
        out.byte(lfs.is_usable.into());
    }
    out.finish(&write_blob_key(key))
}

pub(super) fn read_blob_info(key: BlobKey, value: &[u8]) -> Option<BlobInfo> {
    let mut input = Reader::new(&write_blob_key(key), value)?;
    let size = u64::from_le_bytes(input.bytes()?);
    let details = read_details(input.text()?, key.kind)?;
    if input.is_at_end() {
        return Some(BlobInfo {
            hash: key.blob,
            size,
            details,
            lfs: None,
        });
    }
    let hash = BlobId(input.bytes()?);
    let sha256 = input.bytes()?;
    let is_usable = input.flag()?;
    let lfs = Lfs {
        pointer: LfsPointer { sha256, size },
        is_usable,
        // So a file that did not match its pointer is checked again after a restart.
        was_found: is_usable,
    };
    Some(BlobInfo {
        hash,
        size,
        details,
        lfs: Some(Box::new(lfs)),
    })
}

fn read_details(json: &str, kind: FileKind) -> Option<Details> {
    if json.is_empty() {
        return Some(Details::None);
    }
    let json = RawValue::from_string(json.into()).ok()?;
    match kind {
        FileKind::Page => Some(Details::Page(json)),
        FileKind::Json | FileKind::Plain => Some(Details::Data(json)),
    }
}
