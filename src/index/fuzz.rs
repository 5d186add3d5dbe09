//! The parts of the fuzz targets that need this module's inner parsers.

use super::blob_info::{BlobKey, FileKind};
use super::{codec, hashed_name, page};
use crate::protocol::{BlobId, RepoPath};

const ID: [u8; 20] = [7; 20];

pub(crate) fn page(bytes: &[u8]) {
    page::read(bytes);
}

pub(crate) fn file_name(text: &str) {
    if let Ok(path) = RepoPath::new(text) {
        hashed_name::without_hash(&path);
    }
}

/// Reads `body` as each kind of stored value, with the right checksum, which a fuzzer cannot guess.
/// What can be read is written so that it reads the same again.
pub(crate) fn stored_value(body: &[u8]) {
    let with_checksum = |key: &[u8]| [body, &codec::checksum(key, body)].concat();
    if let Some(commit) = codec::read_commit(&ID, &with_checksum(&ID)) {
        let written = codec::write_commit(&commit);
        let again = codec::read_commit(&ID, &written);
        assert_eq!(again.as_ref().map(codec::write_commit), Some(written));
    }
    codec::read_blob_key(body);
    for kind in FileKind::ALL {
        let blob = BlobId(ID);
        let key = BlobKey { blob, kind };
        let value = with_checksum(&codec::write_blob_key(key));
        if let Some(info) = codec::read_blob_info(key, &value) {
            let written = codec::write_blob_info(key, &info);
            assert!(codec::read_blob_info(key, &written).is_some());
        }
    }
}
