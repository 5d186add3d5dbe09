//! Deriving the commit that a site publishes, when that is more than its source's own files.

use super::derived_commits::{Derivation, DerivedCommits};
use super::docs_switch;
use super::job::Job;
use super::pipeline::Pipeline;
use super::preview::Restrictions;
use super::site_source::SiteSource;
use super::uncommitted_rules::WorkTreeCheck;
use super::watchlist::{Asking, Watchlist};
use crate::audit::{self, Checked, Peer, Revision, Tree};
use crate::config::{CONFIG_FILE, DOCS_CONFIGS, Dependency, Root, Rules, lost_docs_config};
use crate::docs::{self, Build, Cache, Report};
use crate::error::{Error, ErrorKind, Result};
use crate::git::{InUse, RemoteUrl, Repository, SUBMODULES_FILE};
use crate::limits::{Limit, Limits};
use crate::protocol::{BlobId, CommitId, RepoPath};
use crate::restore::{
    Collector, Mode, Restored, Restorer, Slot, VersionFinder, Wanted, submodules_to_restore,
};
use crate::sources::{Content, Gaps, Item, Overrides, Setup, Sources, find_project};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// One site's side of the pipeline.
///
/// For a branch with dependencies or docs, it restores the former, builds the latter, and writes
/// the result as a commit. It remembers what each branch was made from, and watches the
/// dependencies that can move without a push.
pub(crate) struct Deriver {
    pipeline: Arc<Pipeline>,
    /// The pipeline's, with the site's own choices.
    overrides: Overrides,
    repository: Arc<Repository>,
    source: SiteSource,
    commits: DerivedCommits,
    watchlist: Watchlist,
    /// By branch.
    last_results: HashMap<String, LastResult>,
    /// By published branch, the restored versions that it was made from. `gc` leaves those alone.
    slots_in_use: HashMap<String, Vec<Slot>>,
    collector: Collector,
    /// By published branch of docs.
    restrictions: HashMap<String, Restrictions>,
    /// An earlier process derived this site, and this one has not yet been over all its branches.
    is_resuming: bool,
}

/// What a branch derives to.
#[derive(Clone)]
pub(crate) struct Derived {
    pub commit: CommitId,
    /// `None` if the job asked for no check.
    pub checked: Option<Checked>,
}

/// A branch's last success, which holds for as long as its inputs stay the same.
struct LastResult {
    inputs: Inputs,
    derived: Derived,
    report: Option<Arc<Report>>,
}

/// All that decides what a branch derives to.
#[derive(PartialEq)]
struct Inputs {
    commit: CommitId,
    rules: Option<BlobId>,
    is_published: bool,
    shows_drafts: bool,
    /// For a preview, a digest of what the live branch restricts.
    live_access: Option<[u8; 32]>,
    /// If it is checked, a digest of what the branches that it is compared with restrict.
    peers: Option<[u8; 32]>,
    dependency_generation: u64,
}

/// A branch's files with its dependencies mounted, ready to be built or committed.
struct Prepared {
    sources: Sources,
    setup: Setup,
    gaps: Gaps,
    /// The bytes of the `locomote.json` that holds for it.
    written_rules: Option<Vec<u8>>,
    /// Names the branch in errors.
    revision_label: String,
}

impl Deriver {
    /// `git_dir` is for the derived commits. With `centers`, only those docsets are built.
    /// `all_dialects` is the site's own value for `--docs`.
    pub fn open(
        pipeline: Arc<Pipeline>,
        repository: Arc<Repository>,
        git_dir: PathBuf,
        source: SiteSource,
        centers: &[String],
        all_dialects: Option<bool>,
    ) -> Result<Self> {
        let mut overrides = pipeline.overrides.clone();
        if !centers.is_empty() {
            overrides.centers = centers.to_vec();
        }
        overrides.all_dialects = all_dialects.unwrap_or(overrides.all_dialects);
        let commits = DerivedCommits::open(repository.clone(), git_dir, *pipeline.limits())?;
        Ok(Self {
            pipeline,
            overrides,
            repository,
            source,
            is_resuming: commits.exist(),
            commits,
            watchlist: Watchlist::default(),
            last_results: HashMap::new(),
            slots_in_use: HashMap::new(),
            collector: Collector::default(),
            restrictions: HashMap::new(),
        })
    }

    /// The operator's settings for the site's docs.
    pub fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    /// Fails if `commit`, under its committed `rules`, would show what the `locomote.json` in the
    /// repository's work tree restricts.
    pub fn check_work_tree(&self, commit: CommitId, rules: Option<&Rules>) -> Result<()> {
        let mut check = WorkTreeCheck {
            repository: &self.repository,
            folder: "",
            commit,
            rules,
            overrides: &self.overrides,
            limits: self.pipeline.limits(),
        };
        if let Some(root) = &self.source.root {
            check.run()?;
            check.folder = root.folder();
        }
        check.run()
    }

    /// Whether a commit has dependencies, submodules or docs. If not, it is published as it is.
    pub fn applies_to(&self, commit: CommitId, rules: Option<&Rules>) -> Result<bool> {
        if rules.is_some_and(|rules| !rules.needs.is_empty()) {
            return Ok(true);
        }
        let docs_configs = self.repository.objects().top_level(commit, &DOCS_CONFIGS)?;
        if !docs_configs.is_empty() {
            return Ok(true);
        }
        let root = rules.map_or(self.source.root.as_ref(), Rules::root);
        if self.overrides.all_dialects {
            let sources = Sources::of_commit(&self.repository, commit, self.pipeline.limits())?;
            if find_project(&sources, root.map_or("", Root::folder))?.is_some() {
                return Ok(true);
            }
        }
        Ok(!self.submodules(commit, root)?.is_empty())
    }

    /// Those that may be fetched, and have files within the site's root.
    fn submodules(&self, commit: CommitId, root: Option<&Root>) -> Result<Vec<Dependency>> {
        let fetcher = &self.pipeline.fetcher;
        let mut all = submodules_to_restore(&self.repository, commit, &self.source.url, fetcher)?;
        if let Some(root) = root {
            all.retain(|submodule| {
                let path = submodule.mount.as_str();
                root.strip(path).is_some() || root.is_within(path)
            });
        }
        Ok(all)
    }

    /// If docs are built, `report` is set, whether or not they can be published.
    pub fn derive(&mut self, job: &Job, report: &mut Option<Arc<Report>>) -> Result<Derived> {
        if let Some(last) = self.last_results.get(job.branch)
            && last.inputs == self.inputs_of(job)
        {
            *report = last.report.clone();
            return Ok(last.derived.clone());
        }
        self.last_results.remove(job.branch);
        let derived = self.derive_afresh(job, report)?;
        let result = LastResult {
            // Deriving may have added to the watched dependencies, so these are taken again.
            inputs: self.inputs_of(job),
            derived: derived.clone(),
            report: report.clone(),
        };
        self.last_results.insert(job.branch.into(), result);
        Ok(derived)
    }

    fn inputs_of(&self, job: &Job) -> Inputs {
        Inputs {
            commit: job.commit,
            rules: job.rules.1,
            is_published: job.is_published,
            shows_drafts: job.shows_drafts,
            live_access: job.live_rules.map(Rules::access_digest),
            peers: job.audit.map(|request| Peer::digest_of(request.peers)),
            dependency_generation: self.generation_of(job.branch),
        }
    }

    fn derive_afresh(&mut self, job: &Job, report: &mut Option<Arc<Report>>) -> Result<Derived> {
        // The restored files must stay in the store while they are read.
        let (mut prepared, slots) = self.prepare(job)?;
        let checked = self.audit(job, &mut prepared)?;
        if job.is_published {
            self.slots_in_use.insert(job.branch.into(), slots);
        }
        let commit = if prepared.setup.docsets.is_empty() {
            self.derive_plain_files(job, prepared)?
        } else {
            self.derive_docs(job, prepared, report)?
        };
        Ok(Derived { commit, checked })
    }

    /// Checks the files for slips in their rules, and takes out those that must be withheld.
    fn audit(&self, job: &Job, prepared: &mut Prepared) -> Result<Option<Checked>> {
        let Some(request) = job.audit else {
            return Ok(None);
        };
        let revision = Revision {
            repository: self.repository.clone(),
            commit: job.commit,
        };
        let Prepared { sources, setup, .. } = prepared;
        let limits = self.pipeline.limits();
        let tree = Tree::of_sources(sources, setup, Some(revision), &self.overrides, limits);
        let checked = audit::check(&tree, request)?;
        checked.verdict.remove_withheld(sources, &setup.configs);
        Ok(Some(checked))
    }

    /// Reads the branch's configs, and restores and mounts what they ask for.
    fn prepare(&mut self, job: &Job) -> Result<(Prepared, Vec<Slot>)> {
        let limits = *self.pipeline.limits();
        // The commits of a folder are ours, and mean nothing to its writer.
        let revision_label = if self.source.is_folder {
            String::new()
        } else {
            format!("branch {}, commit {}", job.branch, job.commit)
        };
        let mut sources = Sources::of_commit(&self.repository, job.commit, &limits)?;
        let setup = Setup::load(
            &sources,
            job.rules.0,
            &self.overrides,
            &revision_label,
            &limits,
        )?;
        let mut setup = setup.with_references();
        let submodules = self.submodules(job.commit, job.rules.0.root())?;
        setup.needs.dependencies.extend(submodules);
        let restored = self.restore(job.branch, &setup, &sources, &revision_label)?;
        let gaps = restored.mount(&mut sources, &limits)?;
        let written_rules = match job.rules.1 {
            Some(blob) => Some(self.repository.objects().blob(blob)?),
            None => None,
        };
        let prepared = Prepared {
            sources,
            setup,
            gaps,
            written_rules,
            revision_label,
        };
        Ok((prepared, restored.into_slots()))
    }

    fn restore(
        &mut self,
        branch: &str,
        setup: &Setup,
        sources: &Sources,
        revision_label: &str,
    ) -> Result<Restored> {
        let from_store = self.source.is_folder;
        let mut versions = VersionFinder::new(&self.pipeline.fetcher, Mode::Serving { from_store });
        versions.newest = Some(&self.watchlist.versions);
        // After a restart, a remote that hangs must not keep the site down.
        versions.prefers_store = self.is_resuming;

        let restorer = Restorer::new(&versions);
        let outcome = restorer
            .read_lock(&setup.needs, sources, revision_label)
            .and_then(|lock| restorer.restore(&setup.needs, self.source.folder.as_deref(), &lock));
        let observed = versions.observed.into_inner();
        self.watchlist
            .note(branch, observed, outcome.as_ref().err());
        // The watchlist decides when to try again. This kind keeps the site from doing so too.
        outcome.map_err(|error| error.into_kind(ErrorKind::Config))
    }

    /// For a site without docs: its own files, with those that it publishes from elsewhere.
    fn derive_plain_files(&mut self, job: &Job, prepared: Prepared) -> Result<CommitId> {
        self.check_docs_config_is_not_lost(job.branch, job.commit, job.rules)?;
        if let Some((_, error)) = prepared.gaps.missing.first() {
            return Err(error.clone().into_kind(ErrorKind::Config));
        }
        for warning in &prepared.gaps.withheld {
            tracing::warn!("{warning:#}");
        }

        let root = job.rules.0.root();
        let mut files = BTreeMap::new();
        let mut executables = HashSet::new();
        for (path, source) in prepared.sources.into_files() {
            let served_path = match root {
                Some(root) => root.strip(path.as_str()),
                None => Some(path.as_str()),
            };
            let Some(served_path) = served_path else {
                continue;
            };
            // Without the list of submodules, a replica finds none to restore.
            let is_config = served_path.eq_ignore_ascii_case(CONFIG_FILE)
                || path.as_str() == SUBMODULES_FILE
                || prepared.setup.configs.contains(&path);
            if source.is_published && !is_config && !path.is_reserved() {
                if source.is_executable {
                    executables.insert(path.clone());
                }
                files.insert(path, source.item);
            }
        }
        // A replica must find nothing to restore in the rules.
        let written_rules = prepared.written_rules.as_deref().unwrap_or(b"{}");
        let mut rules = Rules::without_needs(written_rules, self.pipeline.limits())?;
        // A replica does not know the operator's choice.
        if let Some(root) = root {
            rules.insert("root".into(), root.folder().into());
        }
        files.insert(
            RepoPath::new(CONFIG_FILE)?,
            Item::File(Content::json(&rules)),
        );

        self.restrictions.remove(job.branch);
        if !job.is_published {
            return Ok(job.commit);
        }
        self.commits
            .commit(job, &files, &executables, Derivation::PlainFiles)
    }

    fn derive_docs(
        &mut self,
        job: &Job,
        prepared: Prepared,
        report: &mut Option<Arc<Report>>,
    ) -> Result<CommitId> {
        let Prepared {
            mut sources,
            setup,
            mut gaps,
            written_rules,
            revision_label,
        } = prepared;
        let limits = self.pipeline.limits();
        let restrictions = Restrictions::of(&sources, &setup, job.rules.0, limits);
        if let Some(served) = job.live_rules {
            let live = job.live.and_then(|live| self.restrictions.get(live));
            let warning = restrictions.withhold(&mut sources, &setup, served, live, limits);
            gaps.withheld.extend(warning);
        }

        let cache = Cache::open(&self.pipeline.data)?;
        let build = Build {
            sources: &sources,
            setup: &setup,
            rules: job.rules.0,
            written_rules: written_rules.as_deref(),
            gaps,
            overrides: &self.overrides,
            limits,
            is_static: false,
            shows_drafts: job.shows_drafts,
        };
        let built = docs::build(build, &cache)?;
        let verdict = built.report.check(&revision_label);
        *report = Some(Arc::new(built.report));

        // The pages are cached even if they are not published.
        cache.save_beside(limits, || {
            verdict?;
            if !job.is_published {
                return Ok(job.commit);
            }
            self.restrictions.insert(job.branch.into(), restrictions);
            let files = placed_in_root(built.files, job.rules.0.root(), limits)?;
            let dialect = setup.docsets.first().map(|docset| docset.dialect);
            let derivation = Derivation::BuiltDocs {
                dialect: dialect.unwrap_or_default(),
                shows_a_draft: built.shows_a_draft,
            };
            self.commits
                .commit(job, &files, &HashSet::new(), derivation)
        })
    }

    /// Whether the branch was last derived under the default branch's rules. If that cannot be
    /// read, the answer is no, under which rules that have gone count as deleted.
    pub fn last_inherited(&self, branch: &str) -> bool {
        match self.commits.last_inherited_rules(branch) {
            Ok(has_inherited) => has_inherited,
            Err(error) => {
                tracing::warn!("{error}");
                false
            }
        }
    }

    /// Takes note that a branch is published as it is.
    pub fn pass_over(
        &mut self,
        branch: &str,
        commit: CommitId,
        rules: Option<(&Rules, Option<BlobId>)>,
    ) -> Result<()> {
        if let Some(rules) = rules {
            self.check_docs_config_is_not_lost(branch, commit, rules)?;
        }
        self.retain_branches(|other| other != branch);
        Ok(())
    }

    /// Fails if a branch that has no docs config was docs under these very rules. The config may
    /// be gone by mistake, and rules that were written for addresses may not cover the sources.
    fn check_docs_config_is_not_lost(
        &self,
        branch: &str,
        commit: CommitId,
        (rules, blob): (&Rules, Option<BlobId>),
    ) -> Result<()> {
        if rules.filesets.restricted().next().is_none() {
            return Ok(());
        }
        let needed_the_flag = self.commits.was_built_from_other_dialect(branch)?;
        if self.commits.was_built_under(branch, blob)? {
            return Err(if needed_the_flag {
                docs_switch::no_longer_built()
            } else {
                lost_docs_config()
            });
        }
        if needed_the_flag {
            let limits = self.pipeline.limits();
            let sources = Sources::of_commit(&self.repository, commit, limits)?;
            docs_switch::check_nothing_opens(&sources, rules, limits)?;
        }
        Ok(())
    }

    /// Forgets all other branches, and frees space. Call it once every branch has been derived.
    pub fn tidy(&mut self, in_use: &InUse) {
        self.retain_branches(|branch| in_use.branches.contains(branch));
        self.is_resuming = false;
        // What is left over costs only space, and the next call tries again.
        if let Err(error) = self.commits.tidy(in_use) {
            tracing::warn!("{error}");
        }
        let keep_unused = self.pipeline.limits().time(Limit::KeepUnused);
        let slots = self.slots_in_use.values().flatten();
        if let Err(error) = self.collector.collect_beside(slots, keep_unused) {
            tracing::warn!("{error}");
        }
    }

    fn retain_branches(&mut self, keep: impl Fn(&str) -> bool) {
        self.watchlist.retain_branches(&keep);
        self.last_results.retain(|branch, _| keep(branch));
        self.slots_in_use.retain(|branch, _| keep(branch));
        self.restrictions.retain(|branch, _| keep(branch));
    }

    /// Makes the branches of the replicas' remote just these. One without a commit stays as it is.
    pub fn push(
        &mut self,
        url: &RemoteUrl,
        branches: &BTreeMap<String, Option<CommitId>>,
    ) -> Result<()> {
        self.commits.push(url, branches)
    }

    /// Looks at the unlocked dependencies, and returns those that have moved.
    pub fn refresh(&mut self, asking: Asking) -> Vec<Wanted> {
        self.watchlist.refresh(&self.pipeline, asking)
    }

    /// How long until [`Self::refresh`] has remotes to ask; `None` if it has none.
    pub fn time_to_refresh(&self, interval: Duration) -> Option<Duration> {
        self.watchlist.time_left(interval)
    }

    /// Grows whenever deriving the same commits again may give something else.
    pub fn generation(&self) -> u64 {
        self.watchlist.generation
    }

    /// The same for one branch. It stays 0 while nothing that the branch uses is watched.
    pub fn generation_of(&self, branch: &str) -> u64 {
        if self.watchlist.concerns(branch) {
            self.watchlist.generation
        } else {
            0
        }
    }

    /// The unlocked dependencies and downloads of all branches.
    pub fn watched(&self) -> impl Iterator<Item = &Wanted> {
        self.watchlist.versions.keys()
    }

    /// Why a dependency of the branch may have moved without our knowing.
    pub fn problem_of(&self, branch: &str) -> Option<Error> {
        self.watchlist.problem_of(branch)
    }

    /// Whether a commit, which another server may have derived, has drafts in it or behind it.
    pub fn holds_drafts(&self, commit: CommitId) -> Result<bool> {
        self.commits.holds_drafts(commit)
    }

    /// The writer's own commit that `derived` was made from; `None` if it is not a derived commit.
    pub fn source_of(&self, derived: CommitId) -> Option<CommitId> {
        self.commits.source_of(derived)
    }
}

/// The files of a commit of built docs. A site with a root is served from that folder alone, so
/// they go there, and the rules at the top name it for replicas.
fn placed_in_root(
    built: BTreeMap<RepoPath, Content>,
    root: Option<&Root>,
    limits: &Limits,
) -> Result<BTreeMap<RepoPath, Item>> {
    let mut files = BTreeMap::new();
    for (mut path, mut content) in built {
        match root {
            Some(root) if path.as_str() == CONFIG_FILE => {
                let mut rules = Rules::without_needs(&content.bytes()?, limits)?;
                rules.insert("root".into(), root.folder().into());
                content = Content::json(&rules);
            }
            Some(root) => path = RepoPath::new(&root.join(path.as_str()))?,
            None => {}
        }
        files.insert(path, Item::File(content));
    }
    Ok(files)
}
