//! Writing a site's derived commits, and what their messages record for after a restart.

use super::job::Job;
use crate::config::Dialect;
use crate::error::Result;
use crate::git::{DerivedCommit, DerivedRepo, InUse, Node, RemoteUrl, Repository};
use crate::limits::{Limit, Limits};
use crate::parallel;
use crate::protocol::{BlobId, CommitId, RepoPath};
use crate::sources::{Content, Item};
use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

/// The last line of a commit whose branch had no rules of its own.
const INHERITED_RULES_TRAILER: &str = "Rules-From: the default branch";
/// A line of a commit that shows a draft, and of all commits that follow it. Feeds and kept assets
/// tell of earlier commits too, so none of these may be live.
const DRAFTS_TRAILER: &str = "Holds-Drafts: yes";
/// The line of a commit that holds docs which only `--docs` builds.
const OTHER_DIALECT_TRAILER: &str = "Built-With: --docs";
/// How many neighbouring files a thread stores at a time.
const STORE_BATCH: usize = 64;

/// The line of a commit that holds built docs. It names the rules that they were built under.
fn built_under_trailer(rules: Option<BlobId>) -> String {
    match rules {
        Some(blob) => format!("Built-Under: {blob}"),
        None => "Built-Under: no rules".to_owned(),
    }
}

/// What a derived commit holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Derivation {
    /// The source's own files, with those of its dependencies.
    PlainFiles,
    BuiltDocs {
        dialect: Dialect,
        shows_a_draft: bool,
    },
}

/// One site's derived commits. Their repository is created when the first is written, so a site
/// that is published as it is has none.
pub(super) struct DerivedCommits {
    source: Arc<Repository>,
    git_dir: PathBuf,
    limits: Limits,
    repo: Option<DerivedRepo>,
}

impl DerivedCommits {
    pub fn open(source: Arc<Repository>, git_dir: PathBuf, limits: Limits) -> Result<Self> {
        let mut commits = Self {
            source,
            git_dir,
            limits,
            repo: None,
        };
        if commits.git_dir.exists() {
            commits.repo()?;
        }
        Ok(commits)
    }

    /// Whether the site has ever derived a commit.
    pub fn exist(&self) -> bool {
        self.repo.is_some()
    }

    fn repo(&mut self) -> Result<&mut DerivedRepo> {
        let repo = match self.repo.take() {
            Some(repo) => repo,
            None => DerivedRepo::open(&self.git_dir, self.source.clone(), &self.limits)?,
        };
        Ok(self.repo.insert(repo))
    }

    /// Moves the job's branch to a commit of these files.
    pub fn commit(
        &mut self,
        job: &Job,
        files: &BTreeMap<RepoPath, Item>,
        executables: &HashSet<RepoPath>,
        derivation: Derivation,
    ) -> Result<CommitId> {
        let limits = self.limits;
        let source = self.source.clone();
        let follows_drafts = self.last_message_has(job.branch, DRAFTS_TRAILER)?;
        let shows_a_draft = matches!(
            derivation,
            Derivation::BuiltDocs {
                shows_a_draft: true,
                ..
            }
        );
        let mut trailers = trailers(job, derivation);
        if shows_a_draft || (follows_drafts && job.shows_drafts) {
            trailers.push_str(DRAFTS_TRAILER);
            trailers.push('\n');
        }
        let repo = self.repo()?;
        let _lock = repo.lock()?;
        repo.load_stored_blobs(job.branch, &limits)?;

        let items: Vec<_> = files.iter().collect();
        let nodes = parallel::map(&items, parallel::cores(), STORE_BATCH, |(path, item)| {
            store_item(repo, &source, path, item, &limits)
        })?;
        let borrowed = files
            .values()
            .filter_map(|item| blob_of_source(item, &source));
        let start = match job.live {
            Some(live) if live != job.branch => repo.tip(live)?,
            _ => None,
        };
        repo.commit(&DerivedCommit {
            branch: job.branch,
            source: job.commit,
            files: files.keys().zip(nodes).collect(),
            executables,
            borrowed: borrowed.collect(),
            trailers,
            start,
            starts_afresh: follows_drafts && !job.shows_drafts,
        })
    }

    /// Whether the branch was last derived under the default branch's rules.
    pub fn last_inherited_rules(&self, branch: &str) -> Result<bool> {
        self.last_message_has(branch, INHERITED_RULES_TRAILER)
    }

    /// Whether the branch was last built as docs, and under these very rules.
    pub fn was_built_under(&self, branch: &str, rules: Option<BlobId>) -> Result<bool> {
        self.last_message_has(branch, &built_under_trailer(rules))
    }

    pub fn holds_drafts(&self, commit: CommitId) -> Result<bool> {
        self.source.objects().message_has(commit, DRAFTS_TRAILER)
    }

    /// Whether the branch was last built from an MkDocs, mdBook or plain project.
    pub fn was_built_from_other_dialect(&self, branch: &str) -> Result<bool> {
        self.last_message_has(branch, OTHER_DIALECT_TRAILER)
    }

    fn last_message_has(&self, branch: &str, line: &str) -> Result<bool> {
        let Some(repo) = &self.repo else {
            return Ok(false);
        };
        match repo.tip(branch)? {
            Some(tip) => self.source.objects().message_has(tip, line),
            None => Ok(false),
        }
    }

    pub fn source_of(&self, derived: CommitId) -> Option<CommitId> {
        match self.repo.as_ref()?.source_of(derived) {
            Ok(source) => source,
            Err(error) => {
                tracing::warn!("{error}");
                None
            }
        }
    }

    /// Forgets all other branches, and packs or prunes what has piled up.
    pub fn tidy(&mut self, in_use: &InUse) -> Result<()> {
        match &mut self.repo {
            Some(repo) => repo.tidy(in_use),
            None => Ok(()),
        }
    }

    pub fn push(
        &mut self,
        url: &RemoteUrl,
        branches: &BTreeMap<String, Option<CommitId>>,
    ) -> Result<()> {
        let limits = self.limits;
        self.repo()?.push(url, branches, limits)
    }
}

fn trailers(job: &Job, derivation: Derivation) -> String {
    let mut trailers = String::new();
    if let Derivation::BuiltDocs { dialect, .. } = derivation {
        trailers.push_str(&built_under_trailer(job.rules.1));
        trailers.push('\n');
        if dialect != Dialect::DocFx {
            trailers.extend([OTHER_DIALECT_TRAILER, "\n"]);
        }
    }
    if job.inherits_rules {
        trailers.push_str(INHERITED_RULES_TRAILER);
        trailers.push('\n');
    }
    trailers
}

/// The blob of a file that is read from the site's own repository, and so need not be copied.
fn blob_of_source(item: &Item, source: &Repository) -> Option<BlobId> {
    match item {
        Item::File(Content::Stored(store, blob)) if std::ptr::addr_eq(&**store, source) => {
            Some(*blob)
        }
        _ => None,
    }
}

/// Makes sure that a file's bytes can be read through the derived repository.
fn store_item(
    repo: &DerivedRepo,
    source: &Repository,
    path: &RepoPath,
    item: &Item,
    limits: &Limits,
) -> Result<Node> {
    let content = match item {
        Item::File(content) => content,
        Item::Link(target) => return Ok(Node::Link(target.clone())),
        Item::Submodule => return Ok(Node::Submodule),
    };
    let blob = content.id()?;
    if blob_of_source(item, source).is_none() && !repo.has(blob) {
        let size = content.size()?;
        limits.check(Limit::FileSize, size, format_args!("{path:?}"))?;
        repo.add(blob, size, content.open()?)?;
    }
    Ok(Node::File(blob))
}
