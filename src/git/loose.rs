//! Loose objects, which git keeps one to a file, and the branches of a repository of our own.
//!
//! We write them ourselves, because they must be on the disk before a branch points at them, and
//! thousands must get there with one flush.

use super::encode::EncodedObject;
use crate::durable;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::protocol::{BlobHasher, BlobId, CommitId};
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use gix::objs::Kind;
use gix::objs::encode::loose_header;
use parking_lot::Mutex;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const COPY_BUFFER_BYTES: usize = 64 << 10;
/// Longer than any `KIND SIZE\0`.
const MAX_HEADER_BYTES: u64 = 64;

/// An object's file while it is being written. Dropping it removes the file.
type PendingObject = ZlibEncoder<BufWriter<NamedTempFile>>;

/// Where the repository at `git_dir` has the object `id`, if that is loose.
pub(super) fn object_path(git_dir: &Path, id: &[u8; 20]) -> PathBuf {
    let hex = faster_hex::hex_string(id);
    git_dir.join("objects").join(&hex[..2]).join(&hex[2..])
}

/// A loose object that is open for reading.
pub(super) struct LooseObject {
    pub is_blob: bool,
    pub body: BufReader<ZlibDecoder<File>>,
}

/// `None` if there is no such file.
pub(super) fn open_loose_object(path: &Path) -> io::Result<Option<LooseObject>> {
    let file = match File::open(path) {
        Ok(file) => file,
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(cause) => return Err(cause),
    };
    let mut body = BufReader::new(ZlibDecoder::new(file));
    let mut header = Vec::new();
    let mut start = body.by_ref().take(MAX_HEADER_BYTES);
    start.read_until(0, &mut header)?;
    Ok(Some(LooseObject {
        is_blob: header.starts_with(b"blob "),
        body,
    }))
}

/// Writes into a repository of our own. Several threads may write objects at once.
pub(super) struct LooseWriter {
    pub git_dir: PathBuf,
    /// The objects that were written since a branch was last set.
    unflushed: Mutex<Vec<PathBuf>>,
}

impl LooseWriter {
    pub fn new(git_dir: &Path) -> Self {
        Self {
            git_dir: git_dir.into(),
            unflushed: Mutex::default(),
        }
    }

    /// Whether the object is here, and loose. An empty file, as a power cut leaves, does not count.
    pub fn has(&self, id: &[u8; 20]) -> bool {
        let path = object_path(&self.git_dir, id);
        path.metadata().is_ok_and(|found| found.len() > 0)
    }

    /// Stores an object unless it is here, and returns its id.
    pub fn write(&self, object: &EncodedObject) -> Result<[u8; 20]> {
        if !self.has(&object.id) {
            let path = object_path(&self.git_dir, &object.id);
            let size = object.body.len() as u64;
            let mut pending = self.begin(&path, object.kind, size)?;
            pending.write_all(&object.body).cannot("write", &path)?;
            self.finish(pending, path)?;
        }
        Ok(object.id)
    }

    /// Stores a blob from a stream. Fails with the kind `MovedOn` if the bytes are not those of `id`.
    pub fn copy_blob(&self, id: BlobId, size: u64, bytes: impl Read) -> Result<()> {
        if self.has(&id.0) {
            return Ok(());
        }
        let path = object_path(&self.git_dir, &id.0);
        let mut pending = self.begin(&path, Kind::Blob, size)?;
        let mut bytes = bytes.take(size);
        let mut hasher = BlobHasher::new(size);
        let mut buffer = vec![0; COPY_BUFFER_BYTES];
        loop {
            let count = bytes.read(&mut buffer).cannot("copy a file to", &path)?;
            if count == 0 {
                break;
            }
            hasher.update(&buffer[..count]);
            pending.write_all(&buffer[..count]).cannot("write", &path)?;
        }
        if hasher.finish() != id {
            let message = "it changed while it was being read";
            return Err(Error::new(ErrorKind::MovedOn, message));
        }
        self.finish(pending, path)
    }

    /// Brings the new objects to the disk, and then points the branch at `commit`.
    pub fn set_branch(&self, name: &str, commit: CommitId) -> Result<()> {
        let mut unflushed = self.unflushed.lock();
        durable::flush(&self.git_dir, unflushed.iter())?;
        unflushed.clear();
        let path = self.git_dir.join("refs/heads").join(name);
        durable::write(&path, format!("{}\n", commit.in_full()).as_bytes())
    }

    fn begin(&self, path: &Path, kind: Kind, size: u64) -> Result<PendingObject> {
        let folder = path.parent().unwrap_or(&self.git_dir);
        fs::create_dir_all(folder).cannot("write", path)?;
        // git knows files with this prefix as leftovers, and prunes them.
        let file = NamedTempFile::with_prefix_in("tmp_obj_", folder).cannot("write", path)?;
        let mut pending = ZlibEncoder::new(BufWriter::new(file), Compression::fast());
        let header = loose_header(kind, size);
        pending.write_all(&header).cannot("write", path)?;
        Ok(pending)
    }

    fn finish(&self, pending: PendingObject, path: PathBuf) -> Result<()> {
        let buffered = pending.finish().cannot("write", &path)?;
        let file = buffered.into_inner().cannot("write", &path)?;
        durable::put_in_place(file, &path).cannot("write", &path)?;
        self.unflushed.lock().push(path);
        Ok(())
    }
}
