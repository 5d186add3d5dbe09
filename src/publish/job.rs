//! The request to derive one branch.

use crate::audit;
use crate::config::Rules;
use crate::protocol::{BlobId, CommitId};

/// One branch's tip, to be derived from.
pub(crate) struct Job<'a> {
    pub branch: &'a str,
    pub commit: CommitId,
    /// The rules that hold for it, and the blob that they were read from.
    pub rules: (&'a Rules, Option<BlobId>),
    /// The branch has no rules of its own, so those are the default branch's.
    pub inherits_rules: bool,
    /// For a preview, the rules that the live branch is served under.
    pub live_rules: Option<&'a Rules>,
    /// Only writers and reviewers will read it.
    pub shows_drafts: bool,
    /// A branch that is only checked gets no commit.
    pub is_published: bool,
    /// The live branch, whose derived history a new branch starts from.
    pub live: Option<&'a str>,
    /// The check that its files must pass, if it is served here.
    pub audit: Option<&'a audit::Request<'a>>,
}
