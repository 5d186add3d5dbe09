//! What a client reads from an origin.

use super::paths::assert_is_a_sites_file;
use crate::limits::Limits;
use crate::protocol::{PatchedFile, Record, Update};
use std::io::{self, Cursor};

/// A feed, a page of an update, and a patch.
pub fn answers(bytes: &[u8]) {
    feed(bytes);
    update(bytes);
    patch(bytes);
}

fn feed(bytes: &[u8]) {
    let _may_be_refused = crate::client::read_feed(bytes, None, &Limits::default());
    for line in String::from_utf8_lossy(bytes).lines() {
        if let Ok(Record::Published { path, .. } | Record::Deleted { path }) = Record::parse(line) {
            assert_is_a_sites_file(&path);
        }
    }
}

fn update(bytes: &[u8]) {
    let Ok(update) = Update::parse(bytes) else {
        return;
    };
    for entry in &update.entries {
        assert_is_a_sites_file(&entry.path);
        if let Some(base) = &entry.base {
            assert_is_a_sites_file(base);
        }
        patch(entry.patch.unwrap_or_default());
    }
}

/// A patch gives exactly as many bytes as its record says, or fails before it gives more.
fn patch(bytes: &[u8]) {
    let base = [7; 300];
    for size in [0, 7, 300, 100_000] {
        let mut file = PatchedFile::new(bytes, Cursor::new(&base), base.len() as u64, size);
        let mut output = Vec::new();
        let outcome = io::copy(&mut file, &mut output);
        assert!(output.len() as u64 <= size);
        assert!(outcome.is_err() || output.len() as u64 == size);
    }
}
