//! Reading commits and blobs.

use super::database::Database;
use crate::error::{Error, Result};
use crate::protocol::{BlobId, CommitId};
use encoding_rs::Encoding;
use gix::ObjectId;
use gix::objs::{CommitRef, Exists, Find, FindHeader, Kind, TagRefIter};
use gix::odb::HandleArc;
use gix::odb::pack::cache::lru::MemoryCappedHashmap;

const DELTA_CACHE_BYTES: usize = 16 << 20;
/// A commit's names and subject are cut to this length.
const MAX_TEXT_BYTES: usize = 1024;
/// How often the repository is opened again in search of one object.
const MAX_REOPENINGS: usize = 2;
/// A tag can point at another tag.
const MAX_NESTED_TAGS: usize = 16;

/// The id of a tree, which is git's object for a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TreeId(pub(super) [u8; 20]);

/// The parts of a commit that we use, with its text decoded.
pub(crate) struct CommitObject {
    pub id: CommitId,
    pub tree: TreeId,
    pub first_parent: Option<CommitId>,
    /// Seconds since 1970.
    pub time: i64,
    pub committer: String,
    pub author_address: String,
    pub subject: String,
}

/// One thread's reader of a repository.
pub(crate) struct Objects<'a> {
    database: &'a Database,
    handle: HandleArc,
    caches_deltas: bool,
}

/// `None` for an id of another hash function.
pub(super) fn sha1_bytes(id: &gix::oid) -> Option<[u8; 20]> {
    id.as_bytes().try_into().ok()
}

impl<'a> Objects<'a> {
    pub(super) fn new(database: &'a Database) -> Self {
        Self {
            database,
            handle: database.handle(),
            caches_deltas: false,
        }
    }

    /// Keeps recent delta bases, which pays off over a run of related objects.
    pub fn for_many(mut self) -> Self {
        self.cache_deltas();
        self
    }

    fn cache_deltas(&mut self) {
        self.caches_deltas = true;
        self.handle
            .set_pack_cache(|| Box::new(MemoryCappedHashmap::new(DELTA_CACHE_BYTES)));
    }

    /// Runs a look-up. If it fails, a repack may have moved the object, so it runs again on the
    /// reopened repository.
    fn find<T>(
        &mut self,
        id: [u8; 20],
        mut look_up: impl FnMut(&HandleArc, &ObjectId) -> gix::Result<Option<T>>,
    ) -> Result<T> {
        let mut reopenings = 0;
        loop {
            let cause = match look_up(&self.handle, &ObjectId::from(id)) {
                Ok(Some(found)) => return Ok(found),
                Ok(None) => "it is missing".to_owned(),
                Err(cause) => cause.to_string(),
            };
            if reopenings == MAX_REOPENINGS {
                return Err(self.unreadable(id, &cause));
            }
            reopenings += 1;
            self.database.reopen()?;
            self.handle = self.database.handle();
            if self.caches_deltas {
                self.cache_deltas();
            }
        }
    }

    pub(super) fn unreadable(&self, id: [u8; 20], cause: &str) -> Error {
        let what = format!("the object {}", ObjectId::from(id));
        self.database.unreadable(&what, cause)
    }

    /// The body of an object, which must be of the given kind.
    pub(super) fn read(&mut self, id: [u8; 20], kind: Kind) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let (found_kind, size) = self.find(id, |handle, id| {
            let object = handle.try_find(id, &mut bytes)?;
            Ok(object.map(|object| (object.kind, object.data.len())))
        })?;
        if found_kind != kind {
            return Err(self.unreadable(id, &format!("it is not a {kind}")));
        }
        bytes.truncate(size);
        Ok(bytes)
    }

    pub fn blob(&mut self, id: BlobId) -> Result<Vec<u8>> {
        self.read(id.0, Kind::Blob)
    }

    pub(super) fn has(&self, id: [u8; 20]) -> bool {
        self.handle.exists(&ObjectId::from(id))
    }

    /// Whether `line` is a whole line of the commit's message.
    pub fn message_has(&mut self, commit: CommitId, line: &str) -> Result<bool> {
        let bytes = self.read(commit.0, Kind::Commit)?;
        let mut lines = bytes.split(|&byte| byte == b'\n');
        Ok(lines.any(|found| found == line.as_bytes()))
    }

    /// Reads only the object's header.
    pub fn blob_size(&mut self, id: BlobId) -> Result<u64> {
        let header = self.find(id.0, |handle, id| handle.try_header(id))?;
        Ok(header.size)
    }

    /// The commit that `id` is, or that the annotated tag `id` leads to. `None` if the repository
    /// lacks that object, or it leads to no commit.
    pub(super) fn peel_to_commit(&mut self, mut id: CommitId) -> Result<Option<CommitId>> {
        if !self.has(id.0) {
            // It may be in a pack that is newer than this reader.
            self.database.reopen()?;
            self.handle = self.database.handle();
            if !self.has(id.0) {
                return Ok(None);
            }
        }
        for _ in 0..MAX_NESTED_TAGS {
            match self.find(id.0, |handle, id| handle.try_header(id))?.kind {
                Kind::Commit => return Ok(Some(id)),
                Kind::Tag => id = self.target_of_tag(id)?,
                Kind::Tree | Kind::Blob => break,
            }
        }
        Ok(None)
    }

    fn target_of_tag(&mut self, tag: CommitId) -> Result<CommitId> {
        let bytes = self.read(tag.0, Kind::Tag)?;
        let target = TagRefIter::from_bytes(&bytes, gix::hash::Kind::Sha1).target_id();
        match target.ok().and_then(|id| sha1_bytes(&id)) {
            Some(id) => Ok(CommitId(id)),
            None => Err(self.unreadable(tag.0, "it is not a well-formed tag")),
        }
    }

    /// Parses `bytes`, which were read as the commit `id`.
    pub(super) fn parse_commit<'b>(&self, id: CommitId, bytes: &'b [u8]) -> Result<CommitRef<'b>> {
        CommitRef::from_bytes(bytes, gix::hash::Kind::Sha1).map_err(|_| self.malformed(id))
    }

    fn malformed(&self, id: CommitId) -> Error {
        self.unreadable(id.0, "it is not a well-formed commit")
    }

    pub fn commit(&mut self, id: CommitId) -> Result<CommitObject> {
        let bytes = self.read(id.0, Kind::Commit)?;
        let commit = self.parse_commit(id, &bytes)?;
        let tree = sha1_bytes(&commit.tree()).ok_or_else(|| self.malformed(id))?;
        let first_parent = commit.parents().next().and_then(|id| sha1_bytes(&id));
        let author = commit.author().map_err(|_| self.malformed(id))?;
        let committer = commit.committer().map_err(|_| self.malformed(id))?;
        let declared = commit.encoding.and_then(|label| Encoding::for_label(label));
        let encoding = declared.unwrap_or(encoding_rs::UTF_8);
        Ok(CommitObject {
            id,
            tree: TreeId(tree),
            first_parent: first_parent.map(CommitId),
            time: committer.seconds(),
            committer: short_text(committer.name, encoding),
            author_address: short_text(author.email, encoding),
            subject: short_text(&commit.message_summary(), encoding),
        })
    }
}

fn short_text(bytes: &[u8], encoding: &'static Encoding) -> String {
    let (text, _had_errors) = encoding.decode_without_bom_handling(bytes);
    let end = text.floor_char_boundary(MAX_TEXT_BYTES);
    text[..end].trim().to_owned()
}
