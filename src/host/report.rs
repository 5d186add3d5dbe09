//! What the log says about a publication: only what is new with it.

use crate::error::Printable;
use crate::index::Snapshot;
use std::{collections::HashSet, sync::Arc, time::Duration};

const MOST_OMISSIONS: usize = 50;

pub(super) fn publication(next: &Snapshot, previous: Option<&Snapshot>, took: Duration) {
    if previous.is_none_or(|previous| !Arc::ptr_eq(&previous.rules, &next.rules)) {
        next.rules.warnings.iter().for_each(|warning| tracing::warn!("{warning:#}"));
        for (id, fileset) in next.rules.filesets.restricted() {
            if next.totals()[id.index()].files == 0 {
                tracing::warn!("the restricted fileset {:?} matches no file; check its globs", fileset.category);
            }
        }
    }
    let known: HashSet<_> = previous.iter().flat_map(|previous| previous.omissions()).collect();
    let mut omissions = next.omissions().filter(|omission| !known.contains(omission));
    omissions.by_ref().take(MOST_OMISSIONS).for_each(|omission| tracing::warn!("left out: {omission}"));
    if let more @ 1.. = omissions.count() {
        tracing::warn!("left out: {more} more");
    }
    if let Some(previous) = previous {
        openings(previous, next);
    }
    let (commit, files) = (next.head().id, next.file_count());
    tracing::info!(
        "published commit {commit} of branch {}: {files} files, in {} ms",
        Printable(&next.branch),
        took.as_millis()
    );
}

/// Says so when files that were restricted are now open to more callers, by a change of rules or by a move.
fn openings(previous: &Snapshot, next: &Snapshot) {
    let commit = next.head().id;
    if previous.rules.users.required && !next.rules.users.required {
        tracing::warn!("commit {commit} opens the site to anonymous callers: \"auth.required\" is off");
    }
    let opened = next.opened_since(previous);
    if let Some(first) = opened.first() {
        tracing::warn!(
            "commit {commit} opens restricted files to more callers: {} in all, such as {first:?}",
            opened.len()
        );
    }
}
