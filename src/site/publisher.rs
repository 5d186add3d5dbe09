//! From a branch's tip to what is served: derived if it has dependencies or docs, then indexed.

use super::remote_lfs::{RemoteLfs, shortfall};
use super::source::Source;
use super::spec::{Owner, SiteSpec, SourceSpec};
use super::status::Role;
use crate::audit::{self, Auditor, Checked, Peer, Revision, Survey, Tree};
use crate::config::{CONFIG_FILE, Document, Rules, Users};
use crate::digest::digest;
use crate::docs::Report;
use crate::error::{Error, ErrorKind, Result};
use crate::git::{LfsPointer, Repository};
use crate::index::{Candidate, Index, RulesFile, Snapshot, Tip, Withheld};
use crate::limits::Limits;
use crate::origin::{Caches, Origin};
use crate::parallel;
use crate::protocol::CommitId;
use crate::publish::{Derived, Deriver, Job, Pipeline, SiteSource};
use crate::search::SearchIndex;
use std::path::PathBuf;
use std::sync::Arc;

/// What all sites of a server publish with.
pub(crate) struct Resources {
    pub data: PathBuf,
    pub limits: Limits,
    pub pipeline: Arc<Pipeline>,
    pub caches: Arc<Caches>,
}

/// One branch to publish or, if its role is `Unpublished`, only to check.
#[derive(Clone, Copy)]
pub(super) struct PublishRequest<'a> {
    pub tip: Tip<'a>,
    pub role: Role,
    /// The default branch, whose rules hold for a branch that has none.
    pub default: Option<Tip<'a>>,
    /// What the branch serves now.
    pub previous: Option<&'a Snapshot>,
    /// What the live branch serves now.
    pub live: Option<&'a Snapshot>,
    /// The branches whose restrictions this one should have too.
    pub peers: &'a [Peer],
}

impl<'a> PublishRequest<'a> {
    /// For a preview, the live branch's rules, which it must pass as well as its own.
    fn live_rules(&self) -> Option<&'a Rules> {
        match self.role {
            Role::Preview => Some(&*self.live?.rules),
            _ => None,
        }
    }

    fn is_default_branch(&self) -> bool {
        self.default
            .is_some_and(|default| default.branch == self.tip.branch)
    }
}

/// What is learned about a branch on the way, whether or not it can be published.
#[derive(Clone, Default)]
pub(super) struct Findings {
    pub has_own_rules: bool,
    /// It is meant to be served, here or by replicas.
    pub is_for_serving: bool,
    pub report: Option<Arc<Report>>,
}

/// The result of a [`PublishRequest`] that succeeded.
pub(super) struct Publication {
    /// `None` for a branch that is only checked.
    pub served: Option<Served>,
    /// What a replica should have on this branch.
    pub for_replicas: Option<CommitId>,
    /// The faults for which a part of the commit is withheld or missing.
    pub problems: Vec<Error>,
    pub warnings: Vec<Error>,
}

/// A snapshot that is ready for requests. Dropping it frees its cached responses.
pub(super) struct Served {
    pub snapshot: Arc<Snapshot>,
    pub origin: Arc<Origin>,
    /// The writer's commit, from which the snapshot's own may have been derived.
    pub source_commit: CommitId,
}

impl Served {
    /// The same preview for other users. Nothing is built or indexed again.
    pub fn with_users(&self, users: &Users) -> Self {
        let mut rules = Rules::clone(&self.snapshot.rules);
        rules.users = users.clone();
        rules.users.required = true;
        let mut snapshot = Snapshot::clone(&self.snapshot);
        snapshot.rules = Arc::new(rules);
        let snapshot = Arc::new(snapshot);
        Self {
            origin: Arc::new(self.origin.with_other_users(snapshot.clone())),
            snapshot,
            source_commit: self.source_commit,
        }
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.origin.retire();
    }
}

/// What the check of a branch starts from, and compares it with.
#[derive(Default)]
struct Baseline {
    /// What the branch published last.
    earlier: Option<Arc<Survey>>,
    /// What the live branch serves.
    live: Option<Arc<Survey>>,
}

/// Publishes one branch at a time. It owns the site's index, derived repository and search index.
pub(super) struct Publisher {
    pub index: Index,
    pub deriver: Deriver,
    pub auditor: Auditor,
    /// For a source that is a remote.
    pub lfs: Option<RemoteLfs>,
    repository: Arc<Repository>,
    search: Arc<SearchIndex>,
    caches: Arc<Caches>,
    limits: Limits,
    has_replicas: bool,
    is_folder: bool,
    /// It is `serve FOLDER`, and nothing is passed on from it.
    is_writers_preview: bool,
}

impl Publisher {
    pub fn open(spec: &SiteSpec, source: &Source, resources: &Resources) -> Result<Self> {
        let state = &source.state.path;
        let repository = &source.repository;
        // This comes first, since what the index remembers may be a derived commit.
        let deriver = Deriver::open(
            resources.pipeline.clone(),
            repository.clone(),
            state.join("derived.git"),
            SiteSource {
                url: spec.source.url(),
                folder: source.local_path().map(Into::into),
                is_folder: source.is_folder(),
                root: spec.root.clone(),
            },
            &spec.centers,
            spec.docs,
        )?;
        let lfs = match &spec.source {
            SourceSpec::Remote(url) => Some(RemoteLfs {
                remote: url.clone(),
                mirror: repository.clone(),
                pipeline: resources.pipeline.clone(),
            }),
            SourceSpec::Path(_) | SourceSpec::Repository(_) => None,
        };
        let index_file = state.join("index.sqlite");
        Ok(Self {
            index: Index::open(
                repository.clone(),
                &index_file,
                spec.root.clone(),
                resources.limits,
            )?,
            auditor: Auditor::open(
                repository.clone(),
                state,
                deriver.overrides().clone(),
                resources.limits,
            )?,
            deriver,
            lfs,
            repository: repository.clone(),
            search: SearchIndex::new(state)?,
            caches: resources.caches.clone(),
            limits: resources.limits,
            has_replicas: spec.push.is_some(),
            is_folder: source.is_folder(),
            is_writers_preview: source.is_folder()
                && spec.owner == Owner::Command
                && spec.push.is_none(),
        })
    }

    pub fn publish(
        &mut self,
        request: PublishRequest,
        findings: &mut Findings,
    ) -> Result<Publication> {
        let is_served_here = request.role != Role::Unpublished;
        // Replicas learn from the default branch which others are public.
        findings.is_for_serving =
            is_served_here || (self.has_replicas && request.is_default_branch());
        if findings.is_for_serving && request.role != Role::Preview {
            self.refuse_drafts(request.tip)?;
        }
        let mut baseline = Baseline::default();
        if is_served_here {
            baseline.earlier = self.last_survey(request.tip.branch, request.role);
            baseline.live = request
                .live
                .and_then(|live| self.auditor.loaded(&live.branch).cloned());
        }
        let Derived { commit, checked } = self.derive(request, &baseline, findings)?;
        let mut publication = Publication {
            served: None,
            for_replicas: findings.is_for_serving.then_some(commit),
            problems: Vec::new(),
            warnings: Vec::new(),
        };
        if !is_served_here {
            return Ok(publication);
        }

        let tip = Tip {
            branch: request.tip.branch,
            commit,
        };
        let candidate = self.index.prepare(
            tip,
            request.default,
            request.previous,
            request.live,
            request.live_rules(),
        )?;
        // A derived commit was made without the files that are withheld.
        let mut withheld = Withheld::default();
        let Checked { verdict, survey } = match checked {
            Some(checked) => checked,
            None => {
                let checked =
                    self.audit_commit(&candidate, request, &baseline, findings.has_own_rules)?;
                withheld = checked.verdict.withheld.clone();
                checked
            }
        };
        // A missing LFS object holds back no commit, which may be one that revokes access.
        let mut fetched = Ok(());
        let mut fetch_lfs = |pointers: &[LfsPointer]| {
            if let Some(lfs) = &self.lfs {
                fetched = lfs.fetch(request.tip.commit, pointers);
            }
        };
        let index = &mut self.index;
        let snapshot =
            index.publish_candidate(candidate, withheld, request.previous, &mut fetch_lfs)?;
        publication.problems = verdict.problems;
        if self.lfs.is_some() {
            publication.problems.extend(shortfall(&snapshot, fetched));
        }
        publication.served = Some(self.serve(snapshot, request.tip.commit)?);
        publication.warnings = verdict.warnings;
        if request.role == Role::Preview {
            self.auditor.note_preview(tip.branch, survey);
        } else {
            self.auditor.note_publication(tip.branch, survey)?;
        }
        Ok(publication)
    }

    /// A replica may learn that a branch is no longer a preview before its builder has built that
    /// branch again, or although that build fails.
    fn refuse_drafts(&self, tip: Tip) -> Result<()> {
        if !self.deriver.holds_drafts(tip.commit)? {
            return Ok(());
        }
        let message = format!(
            "branch {:?} was built as a preview, with drafts",
            tip.branch
        );
        let hint = "make it a public branch on the builder, which then builds it without them";
        Err(Error::new(ErrorKind::Config, message).with_hint(hint))
    }

    /// What the branch published last, for a start at which its tip cannot be published.
    pub fn republish(&mut self, branch: &str, role: Role) -> Result<Option<Served>> {
        let snapshot = match self.last_snapshot(branch, role) {
            Ok(Some(snapshot)) => snapshot,
            Ok(None) => return Ok(None),
            Err(error) => {
                tracing::warn!("cannot go back to the last commit of branch {branch:?}: {error}");
                return Ok(None);
            }
        };
        let commit = snapshot.head().id;
        if !self.is_writers_preview && self.deriver.holds_drafts(commit)? {
            return Ok(None);
        }
        let source_commit = self.deriver.source_of(commit).unwrap_or(commit);
        Ok(Some(self.serve(snapshot, source_commit)?))
    }

    fn last_snapshot(&mut self, branch: &str, role: Role) -> Result<Option<Snapshot>> {
        let baseline = Baseline {
            earlier: self.last_survey(branch, role),
            live: None,
        };
        let Some(candidate) = self.index.prepare_last_published(branch)? else {
            return Ok(None);
        };
        let tip = candidate.tip;
        let mut withheld = Withheld::default();
        if self.deriver.source_of(tip.commit).is_none() {
            let request = PublishRequest {
                tip,
                role,
                default: None,
                previous: None,
                live: None,
                peers: &[],
            };
            let has_own_rules = self.index.own_rules(tip)?.is_some();
            let checked = self.audit_commit(&candidate, request, &baseline, has_own_rules)?;
            withheld = checked.verdict.withheld;
        }
        let snapshot = self
            .index
            .publish_candidate(candidate, withheld, None, &mut |_| ())?;
        Ok(Some(snapshot))
    }

    /// What the check knows of the branch's last publication. If that was made without a check,
    /// the index still has its commit.
    fn last_survey(&mut self, branch: &str, role: Role) -> Option<Arc<Survey>> {
        if role != Role::Preview
            && !self.auditor.knows(branch)
            && let Some(published) = self.index.last_published_commit(branch)
        {
            let commit = self.deriver.source_of(published).unwrap_or(published);
            // A commit that has been pruned since is nothing to compare with.
            if let Ok(file) = self.index.own_rules(Tip { branch, commit }) {
                let rules = file.and_then(|file| file.blob);
                self.auditor.assume_published(branch, commit, rules);
            }
        }
        if role != Role::Live || self.auditor.loaded(branch).is_some() {
            return self.auditor.last_published(branch);
        }
        let ((), survey) = parallel::both(
            || self.index.warm_up(branch),
            || self.auditor.last_published(branch),
        );
        survey
    }

    /// Checks a commit that is published as it is.
    fn audit_commit(
        &self,
        candidate: &Candidate,
        request: PublishRequest,
        baseline: &Baseline,
        has_own_rules: bool,
    ) -> Result<Checked> {
        let revision = self.revision(candidate.tip.commit);
        let mut tree = Tree::of_commit(revision, self.deriver.overrides(), &self.limits);
        tree.read_ahead = Some(&candidate.read_ahead);
        let file = &candidate.rules_file;
        audit::check(
            &tree,
            &self.audit_request(request, baseline, file, has_own_rules),
        )
    }

    fn audit_request<'a>(
        &self,
        request: PublishRequest<'a>,
        baseline: &'a Baseline,
        file: &RulesFile,
        has_own_rules: bool,
    ) -> audit::Request<'a> {
        // The rules that built docs are served under are for their pages, and not their sources.
        let preview_of = match (request.live_rules(), &baseline.live) {
            (Some(_), Some(live)) => Some(&*live.rules),
            (served_rules, _) => served_rules,
        };
        // The commits of a folder are ours, and mean nothing to its writer.
        let revision_label = if self.is_folder {
            String::new()
        } else {
            request.tip.revision_label()
        };
        audit::Request {
            rules: file.rules.clone(),
            rules_blob: file.blob,
            has_own_rules,
            earlier: baseline.earlier.as_deref(),
            similar: baseline.live.as_deref(),
            peers: request.peers,
            preview_of,
            revision_label,
        }
    }

    fn revision(&self, commit: CommitId) -> Revision {
        Revision {
            repository: self.repository.clone(),
            commit,
        }
    }

    /// Whether publishing `tip` would take access away from somebody. `default` is the default
    /// branch, whose rules hold if it has none.
    pub fn narrows_access(&self, tip: Tip, default: Option<Tip>) -> Result<bool> {
        let Some(published) = self.auditor.loaded(tip.branch) else {
            return Ok(false);
        };
        let own_rules = self.index.own_rules(tip)?;
        if let Some(file) = own_rules.or_else(|| self.default_rules(default?))
            && audit::rules_narrow_access(&published.rules, &file.rules)
        {
            return Ok(true);
        }
        audit::moves_file_under_restriction(published, self.revision(tip.commit), &self.limits)
    }

    /// A digest of a rules file without its `auth` section, which no preview uses.
    pub fn digest_without_users(&self, file: &RulesFile) -> Result<[u8; 32]> {
        let bytes = match file.blob {
            Some(blob) => self.repository.objects().blob(blob)?,
            None => b"{}".to_vec(),
        };
        let document = Document::parse(&bytes, CONFIG_FILE, "", &self.limits)?;
        let mut parts = Vec::new();
        for member in document.root().members()? {
            if member.key != "auth" {
                parts.push(member.key.to_owned());
                parts.push(member.to_json().to_string());
            }
        }
        Ok(digest(&parts))
    }

    /// Gives the commit to index: the tip itself, unchecked, if there is nothing to derive.
    fn derive(
        &mut self,
        request: PublishRequest,
        baseline: &Baseline,
        findings: &mut Findings,
    ) -> Result<Derived> {
        let tip = request.tip;
        let own_rules = self.index.own_rules(tip)?;
        findings.has_own_rules = own_rules.is_some();
        let inherits_rules =
            own_rules.is_none() && request.default.is_some() && !request.is_default_branch();
        // A replica would take the rules from what is published of the default branch, and those
        // may be other ones. So the branch gets a copy of its own.
        let needs_copy_of_rules = inherits_rules && self.has_replicas && findings.is_for_serving;

        let likely = own_rules.or_else(|| self.default_rules(request.default?));
        let likely_rules = likely.as_ref().map(|file| &*file.rules);
        if findings.is_for_serving {
            self.deriver.check_work_tree(tip.commit, likely_rules)?;
        }
        if !needs_copy_of_rules && !self.deriver.applies_to(tip.commit, likely_rules)? {
            let likely = likely.as_ref().map(|file| (&*file.rules, file.blob));
            self.deriver.pass_over(tip.branch, tip.commit, likely)?;
            return Ok(Derived {
                commit: tip.commit,
                checked: None,
            });
        }

        let is_preview = request.live_rules().is_some();
        let last_inherited = self.deriver.last_inherited(tip.branch);
        let file =
            self.index
                .rules_to_derive_under(tip, request.default, is_preview, last_inherited)?;
        let audit = self.audit_request(request, baseline, &file, findings.has_own_rules);
        let job = Job {
            branch: tip.branch,
            commit: tip.commit,
            rules: (&file.rules, file.blob),
            inherits_rules: !findings.has_own_rules,
            live_rules: request.live_rules(),
            shows_drafts: is_preview || self.is_writers_preview,
            is_published: findings.is_for_serving,
            live: request.live.map(|live| live.branch.as_str()),
            audit: (request.role != Role::Unpublished).then_some(&audit),
        };
        self.deriver.derive(&job, &mut findings.report)
    }

    /// A fault in these rules is passed over here, since the index reports it when it chooses the
    /// rules that hold.
    fn default_rules(&self, default: Tip) -> Option<RulesFile> {
        self.index.own_rules(default).unwrap_or(None)
    }

    fn serve(&self, snapshot: Snapshot, source_commit: CommitId) -> Result<Served> {
        let snapshot = Arc::new(snapshot);
        let searcher = self.search.follow(&snapshot);
        let origin = Origin::new(snapshot.clone(), searcher, self.caches.clone())?;
        Ok(Served {
            snapshot,
            origin: Arc::new(origin),
            source_commit,
        })
    }
}
