//! What a server reads from a caller.

use super::paths::assert_stays_inside;
use crate::access;
use crate::http::{fuzz, range, target};
use crate::protocol::url_path;
use crate::search::{Matching, Words};

/// The path, the query, the headers and the body of a request.
pub fn requests(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    path(&text);
    ranges(&text);
    for matching in [Matching::All, Matching::Any, Matching::Exact] {
        let _may_be_refused = Words::new(&text, matching);
    }
    fuzz::parameters(&text);
    fuzz::return_address(&text);
    fuzz::headers(bytes);
    fuzz::webhook(bytes);
    fuzz::heads(bytes);
    access::fuzz::credentials(bytes);
}

fn path(text: &str) {
    if let Ok(address) = target::decode(text) {
        assert_stays_inside(&address);
        let encoded_again = format!("/{}", url_path(&address));
        assert_eq!(target::decode(&encoded_again).ok(), Some(address));
    }
}

fn ranges(header: &str) {
    for size in [0, 1, 1000, u64::MAX] {
        for range in range::parse(header, size).unwrap_or_default() {
            assert!(range.start < range.end && range.end <= size, "{range:?}");
        }
    }
}
