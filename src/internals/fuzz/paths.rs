//! What must hold for every path that a parser lets through.

use crate::protocol::RepoPath;
use std::path::{Component, Path};

pub(super) fn assert_stays_inside(path: &str) {
    let mut parts = Path::new(path).components();
    let is_plain = parts.all(|part| matches!(part, Component::Normal(_)));
    assert!(is_plain && !path.contains('\0'), "{path:?}");
}

pub(super) fn assert_is_a_sites_file(path: &RepoPath) {
    assert_stays_inside(path.as_str());
    let lower_case = format!("/{}/", path.as_str().to_lowercase());
    assert!(!lower_case.starts_with("/.locomote/"), "{path:?}");
    assert!(!lower_case.contains("/.git/"), "{path:?}");
}
