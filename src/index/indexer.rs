//! The index of one repository: from a branch's tip to a snapshot.

use super::build::{FetchLfs, SnapshotBuilder};
use super::candidate::Candidate;
use super::forgetting::Forgotten;
use super::log::Log;
use super::read_ahead::ReadAhead;
use super::rules_cache::{RulesCache, RulesFile};
use super::rules_choice::{BranchTree, choose_rules};
use super::snapshot::Snapshot;
use super::store::IndexStore;
use super::tip::Tip;
use super::tree::Tree;
use super::withheld::Withheld;
use crate::config::{Root, Rules};
use crate::error::Result;
use crate::git::Repository;
use crate::limits::{Limit, Limits};
use crate::protocol::CommitId;
use std::path::Path;
use std::sync::Arc;

/// All that is known of one repository's commits. Its branches share it, so a commit or a blob
/// that two of them have is read once.
pub(crate) struct Index {
    repository: Arc<Repository>,
    limits: Limits,
    store: IndexStore,
    log: Log,
    rules_cache: RulesCache,
    /// Kept only where a branch takes its rules from the default branch.
    default_tree: Option<Tree>,
    /// From [`Self::warm_up`], until the next candidate starts from it.
    warm_tree: Option<Tree>,
    /// How many commits the log had when it was last searched for some to forget.
    length_after_forgetting: usize,
}

impl Index {
    pub fn open(
        repository: Arc<Repository>,
        file: &Path,
        given_root: Option<Root>,
        limits: Limits,
    ) -> Result<Self> {
        let (store, mut log) = IndexStore::open(file)?;
        log.given_root = given_root.clone();
        Ok(Self {
            rules_cache: RulesCache::new(repository.clone(), given_root, limits)?,
            repository,
            limits,
            store,
            log,
            default_tree: None,
            warm_tree: None,
            length_after_forgetting: 0,
        })
    }

    /// The rules in a commit's own `locomote.json`. This reads no history.
    pub fn own_rules(&self, tip: Tip) -> Result<Option<RulesFile>> {
        let mut objects = self.repository.objects();
        let nodes = objects.rules_files(tip.commit, self.log.given_root.as_ref())?;
        self.rules_cache.read(&nodes, tip)
    }

    /// The rules for a commit from which another is derived, chosen as [`Self::prepare`] would.
    /// `last_inherited` says whether the last such commit took the default branch's rules. The
    /// index cannot know that, since a derived commit always has rules of its own.
    pub fn rules_to_derive_under(
        &mut self,
        tip: Tip,
        default: Option<Tip>,
        is_preview: bool,
        last_inherited: bool,
    ) -> Result<RulesFile> {
        if let Some(own) = self.own_rules(tip)? {
            return Ok(own);
        }
        let tree = self.tree(tip.commit, None)?;
        let own = BranchTree { tip, tree };
        let default = self.branch_to_inherit_from(&own, default)?;
        let chosen = choose_rules(&self.rules_cache, &own, default.as_ref(), None)?;
        if is_preview || chosen.rules.safeguards().is_some() {
            own.tree.check_lost_docs(&chosen.rules)?;
            return Ok(chosen);
        }
        // What was last published has rules for the output's paths. They cannot be compared with
        // the source's, so they count only here, where the source has no restriction at all.
        let mut last = self.store.last_published(tip.branch);
        if let Some(last) = &mut last {
            last.inherited |= last_inherited;
        }
        choose_rules(&self.rules_cache, &own, default.as_ref(), last)
    }

    /// Indexes a commit and chooses its rules.
    ///
    /// `default` is the default branch, whose rules hold if the commit has none. `previous` is what
    /// the branch serves now, and `live` is what the site does. For a preview, `preview_of` are the
    /// live branch's rules.
    pub fn prepare<'a>(
        &mut self,
        tip: Tip<'a>,
        default: Option<Tip>,
        previous: Option<&Snapshot>,
        live: Option<&Snapshot>,
        preview_of: Option<&Rules>,
    ) -> Result<Candidate<'a>> {
        let warm_tree = self.warm_tree.take();
        let nearest_tree = previous.or(live).map(|snapshot| &snapshot.whole.tree);
        let tree = self.tree(tip.commit, nearest_tree.or(warm_tree.as_ref()))?;
        let own = BranchTree { tip, tree };
        let default = self.branch_to_inherit_from(&own, default)?;
        let last = match previous {
            // A preview keeps the live branch's restrictions, whatever becomes of its own.
            _ if preview_of.is_some() => None,
            Some(previous) => Some(previous.as_last_published()),
            None => self.store.last_published(tip.branch),
        };
        let chosen = choose_rules(&self.rules_cache, &own, default.as_ref(), last)?;
        own.tree.check_lost_docs(&chosen.rules)?;
        let served_rules = match preview_of {
            Some(live_rules) => Arc::new(chosen.rules.as_preview_of(live_rules)?),
            None => chosen.rules.clone(),
        };
        Ok(self.candidate(own, chosen, served_rules))
    }

    /// Makes a candidate's snapshot, and records it as published. `previous` is what the branch
    /// serves now.
    pub fn publish_candidate(
        &mut self,
        mut candidate: Candidate,
        withheld: Withheld,
        previous: Option<&Snapshot>,
        fetch_lfs: FetchLfs,
    ) -> Result<Snapshot> {
        let builder = SnapshotBuilder {
            repository: &self.repository,
            limits: &self.limits,
            log: &self.log,
            rules_cache: &self.rules_cache,
            store: &mut self.store,
            read_ahead: std::mem::take(&mut candidate.read_ahead),
        };
        builder.build(candidate, withheld, previous, fetch_lfs)
    }

    /// Replays the log up to what the branch last published. After a start, that is most of the work
    /// of [`Self::prepare`], and can be done beside other work.
    pub fn warm_up(&mut self, branch: &str) {
        let Some(commit) = self.last_published_commit(branch) else {
            return;
        };
        match self.tree(commit, None) {
            Ok(tree) => self.warm_tree = Some(tree),
            Err(error) => tracing::debug!("cannot start from commit {commit}: {error}"),
        }
    }

    /// The commit that the branch last published, in this process or an earlier one.
    pub fn last_published_commit(&mut self, branch: &str) -> Option<CommitId> {
        Some(self.store.last_published(branch)?.commit)
    }

    /// That commit under the rules that it had, for a start at which the branch's newest commit
    /// cannot be published.
    pub fn prepare_last_published<'a>(&mut self, branch: &'a str) -> Result<Option<Candidate<'a>>> {
        let Some(last) = self.store.last_published(branch) else {
            return Ok(None);
        };
        let tip = Tip {
            branch,
            commit: last.commit,
        };
        // The log outlives `git gc`, so make sure that the commit's objects do too.
        self.repository.objects().commit(tip.commit)?;
        let rules_file = self.rules_cache.by_blob(last.config, tip)?;
        let served_rules = rules_file.rules.clone();
        let tree = self.tree(tip.commit, None)?;
        let candidate = self.candidate(BranchTree { tip, tree }, rules_file, served_rules);
        Ok(Some(candidate))
    }

    /// Forgets the older commits that are on none of the lines of `tips`. That visits the whole log,
    /// so it is done only once that has grown by the `history` limit.
    pub fn forget_abandoned_commits(&mut self, tips: &[CommitId]) {
        let spare = self.limits.get(Limit::History) as usize;
        if self.log.len() < self.length_after_forgetting + spare {
            return;
        }
        let forgotten = Forgotten::choose(&self.log, tips, spare);
        if !forgotten.commits.is_empty() {
            self.store.forget(&forgotten);
        }
        for commit in forgotten.commits {
            self.log.remove(commit);
        }
        self.length_after_forgetting = self.log.len();
    }

    /// Frees what only a run needs.
    pub fn rest(&mut self) {
        self.store.release_memory();
    }

    fn candidate<'a>(
        &self,
        own: BranchTree<'a>,
        rules_file: RulesFile,
        served_rules: Arc<Rules>,
    ) -> Candidate<'a> {
        let inherited_configs = match &self.default_tree {
            Some(default_tree) if !own.tree.has_config() => default_tree.configs.clone(),
            _ => imbl::Vector::new(),
        };
        Candidate {
            tip: own.tip,
            tree: own.tree,
            served_rules,
            rules_file,
            read_ahead: ReadAhead::default(),
            inherited_configs,
        }
    }

    /// The default branch with its tree, if `own` is another branch and has no rules.
    fn branch_to_inherit_from<'a>(
        &mut self,
        own: &BranchTree,
        default: Option<Tip<'a>>,
    ) -> Result<Option<BranchTree<'a>>> {
        let Some(tip) = default else {
            return Ok(None);
        };
        if tip.branch == own.tip.branch || own.tree.has_config() {
            return Ok(None);
        }
        let earlier = self.default_tree.take();
        let tree = self.tree(tip.commit, earlier.as_ref())?;
        self.default_tree = Some(tree.clone());
        Ok(Some(BranchTree { tip, tree }))
    }

    /// Adds a commit to the log, and returns its tree. That is quicker if `earlier` is on its line.
    fn tree(&mut self, commit: CommitId, earlier: Option<&Tree>) -> Result<Tree> {
        self.log.extend(&self.repository, commit, &self.limits)?;
        self.store.save_commits(&self.log, commit);
        Tree::at(&self.log, commit, earlier)
    }
}
