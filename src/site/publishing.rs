//! Brings all branches of a site up to date: the live one at once, and then the others one at a
//! time, so that the caller can look for news between any two.

use super::announcer::{Announcer, Attempt, Before};
use super::branch_state::Inputs;
use super::branch_states::{BranchStates, Recorded};
use super::choices::BranchChoices;
use super::handle::SiteHandle;
use super::history::History;
use super::origins::OriginKey;
use super::publisher::{Findings, PublishRequest, Publisher, Resources};
use super::retry::Failure;
use super::roles::Roles;
use super::source::Source;
use super::status::Role;
use crate::audit::{Peer, rules_narrow_access};
use crate::config::Rules;
use crate::error::{Error, Result};
use crate::git::{Branches, InUse, Repository};
use crate::index::Tip;
use crate::protocol::CommitId;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

/// The default branch, as it was when the branches were last read.
#[derive(Clone)]
struct DefaultBranch {
    name: String,
    commit: CommitId,
    /// `None` if it has no rules that can be read.
    rules: Option<Arc<Rules>>,
    /// Of those rules without their users.
    rules_digest: Option<[u8; 32]>,
}

/// A branch that waits for its turn.
struct Queued {
    name: String,
    commit: CommitId,
    role: Role,
}

/// Why the branch that should be live is not.
pub(super) struct Obstacle {
    pub failure: Failure,
    /// That branch, if it exists and the fault is its own.
    pub branch: Option<String>,
}

/// The state of all branches of a site, and the queue of those that are out of date.
pub(super) struct Publishing {
    pub publisher: Publisher,
    pub states: BranchStates,
    pub announcer: Announcer,
    pub obstacle: Option<Obstacle>,
    site: Arc<SiteHandle>,
    repository: Arc<Repository>,
    is_folder: bool,
    choices: BranchChoices,
    default: Option<DefaultBranch>,
    has_previews: bool,
    queue: VecDeque<Queued>,
    /// The queue has been emptied at least once since the source was opened.
    has_seen_all_branches: bool,
    /// The tips that a new site came with. They are no news, so nobody is notified of them.
    initial_tips: BTreeMap<String, CommitId>,
}

impl Publishing {
    pub fn open(site: Arc<SiteHandle>, source: &Source, resources: &Resources) -> Result<Self> {
        let repository = source.repository.clone();
        let choices = BranchChoices::open(&source.state.path)?;
        let history = History::open(&source.state.path)?;
        Ok(Self {
            publisher: Publisher::open(&site.spec, source, resources)?,
            states: BranchStates::default(),
            announcer: Announcer::new(site.clone(), repository.clone(), history),
            obstacle: None,
            site,
            repository,
            is_folder: source.is_folder(),
            choices,
            default: None,
            has_previews: false,
            queue: VecDeque::new(),
            has_seen_all_branches: false,
            initial_tips: BTreeMap::new(),
        })
    }

    /// Whether the site has never had a branch, as far as is remembered.
    pub fn is_blank(&self) -> bool {
        self.choices.last_live().is_none() && self.states.is_empty()
    }

    pub fn has_queued_branches(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn has_seen_all_branches(&self) -> bool {
        self.has_seen_all_branches
    }

    /// Whether the same branches may give another result now.
    pub fn needs_another_try(&self, now: Instant) -> bool {
        let obstacle = self.obstacle.as_ref();
        let mut states = self.states.iter();
        obstacle.is_some_and(|obstacle| obstacle.failure.is_due(now))
            || states.any(|(_, state)| state.needs_another_try(now))
    }

    /// When the first failure that may pass by itself is due another try.
    pub fn retry_time(&self) -> Option<Instant> {
        let states = self.states.iter();
        let failures = states.filter_map(|(_, state)| state.failure.as_ref());
        let obstacle = self.obstacle.as_ref().map(|obstacle| &obstacle.failure);
        let failures = failures.chain(obstacle);
        failures.filter_map(Failure::retry_time).min()
    }

    pub fn hasten_retries(&mut self, now: Instant) {
        self.states.hasten_retries(now);
        if let Some(obstacle) = &mut self.obstacle {
            obstacle.failure.hasten(now);
        }
    }

    /// Whether publishing these branches would take access away from somebody.
    pub fn narrows_access(&self, branches: &Branches) -> bool {
        let default = self.default.as_ref();
        let default_tip = default.and_then(|default| tip_of(branches, &default.name));
        if default_tip.is_some_and(|tip| self.default_branch_narrows_access(tip)) {
            return true;
        }
        for (branch, state) in self.states.iter() {
            let Some(served) = &state.served else {
                continue;
            };
            let Some(tip) = tip_of(branches, branch) else {
                continue;
            };
            if state.findings.has_own_rules && served.source_commit == tip.commit {
                continue;
            }
            match self.publisher.narrows_access(tip, default_tip) {
                Ok(true) => return true,
                Ok(false) => {}
                // It cannot be published, which is reported when it is tried.
                Err(error) => tracing::debug!("branch {branch:?}: {error}"),
            }
        }
        false
    }

    /// The default branch says which others are served, whether or not it is served itself.
    fn default_branch_narrows_access(&self, tip: Tip) -> bool {
        let default = self.default.as_ref();
        let Some(old) = default.and_then(|default| default.rules.as_ref()) else {
            return false;
        };
        match self.publisher.index.own_rules(tip) {
            Ok(Some(new)) => rules_narrow_access(old, &new.rules),
            Ok(None) | Err(_) => false,
        }
    }

    /// Publishes the live branch, gives the others their roles, and queues those of them that are
    /// out of date, in place of any earlier queue.
    pub fn publish_live_branch(&mut self, branches: &Branches) -> Result<()> {
        self.repository.reopen()?;
        let mut roles = self.read_default_branch(branches);
        if self.announcer.history.is_empty() {
            self.initial_tips = branches.tips.clone();
        }
        self.update_live_branch(branches, &roles);
        if self.states.live_snapshot().is_none() {
            let last_live = self.choices.last_live().map(str::to_owned);
            if let Some(branch) = self.given_branch().or(last_live) {
                self.fall_back(&branch, Role::Live)?;
            }
        }

        if let Some(live) = self.states.live_snapshot() {
            roles.allow_previews(&live.rules);
        }
        self.has_previews = roles.has_previews();
        self.states.retain(|branch, state| {
            branches.tips.contains_key(branch) && state.role == roles.of(branch, Some(state.role))
        });
        let history = &mut self.announcer.history;
        history.retain_branches(|branch| {
            branches.tips.contains_key(branch) || self.states.get(branch).is_some()
        });
        self.serve();
        self.queue = self.outdated_branches(branches, &roles);
        self.end_step();
        self.announcer.history.save();
        Ok(())
    }

    /// Publishes, or only checks, the first branch in the queue.
    pub fn publish_next_branch(&mut self) -> Result<()> {
        let Some(next) = self.queue.pop_front() else {
            return Ok(());
        };
        let tip = Tip {
            branch: &next.name,
            commit: next.commit,
        };
        self.update(tip, next.role);
        let state = self.states.get(&next.name);
        let serves_nothing = state.is_some_and(|state| state.served.is_none());
        if next.role == Role::Public && serves_nothing && !self.has_seen_all_branches {
            self.fall_back(&next.name, Role::Public)?;
        }
        self.end_step();
        Ok(())
    }

    fn end_step(&mut self) {
        let statuses = self.states.statuses(&self.site.addresses);
        self.site.set_branches(statuses);
        if self.queue.is_empty() {
            self.has_seen_all_branches = true;
            self.initial_tips.clear();
            self.announcer.history.save();
            self.tidy();
        }
    }

    /// Frees the memory and the disk space that no branch needs any more.
    fn tidy(&mut self) {
        let mut in_use = InUse {
            branches: self.states.names(),
            ..InUse::default()
        };
        for (_, state) in self.states.iter() {
            in_use
                .commits
                .extend(state.tried_inputs().map(|inputs| inputs.tip));
            if let Some(snapshot) = state.snapshot() {
                in_use.commits.push(snapshot.head().id);
                in_use.blobs.extend(snapshot.replaced_blobs());
            }
        }
        self.publisher.deriver.tidy(&in_use);
        self.publisher.auditor.retain_branches(&in_use.branches);
        self.publisher
            .index
            .forget_abandoned_commits(&in_use.commits);
        self.publisher.index.rest();
    }

    /// Notes which branch is the default, and returns what its rules say about the others.
    fn read_default_branch(&mut self, branches: &Branches) -> Roles {
        self.default = None;
        let has_work_tree = self.repository.has_work_tree();
        let name = self.choices.default_branch(branches, has_work_tree);
        let Some(tip) = name.as_deref().and_then(|name| tip_of(branches, name)) else {
            return Roles::new(Ok(None));
        };
        let file = self.publisher.index.own_rules(tip);
        // Without a digest, previews that inherit these rules follow every move of this branch.
        let readable = file.as_ref().ok().and_then(Option::as_ref);
        let rules_digest = readable.and_then(|file| self.publisher.digest_without_users(file).ok());
        self.default = Some(DefaultBranch {
            name: tip.branch.into(),
            commit: tip.commit,
            rules: readable.map(|file| file.rules.clone()),
            rules_digest,
        });
        // A plain folder has one state, whatever branches its rules name for the repository that it
        // may have come from.
        if self.is_folder {
            return Roles::new(Ok(None));
        }
        Roles::new(file.map(|file| Some(file?.rules)))
    }

    /// The branch that the operator has chosen to be live.
    fn given_branch(&self) -> Option<String> {
        let default = self.default.as_ref().map(|default| default.name.as_str());
        self.site.spec.reference.as_ref()?.branch_name(default)
    }

    /// Another branch becomes the live one only if it can be published.
    fn update_live_branch(&mut self, branches: &Branches, roles: &Roles) {
        let given = self.site.spec.reference.as_ref();
        let default = self.default.as_ref().map(|default| default.name.as_str());
        let name = match self.choices.choose_live(given, default, roles, branches) {
            Ok(name) => name,
            Err(error) => return self.set_obstacle(error, None),
        };
        if let Some(tip) = tip_of(branches, &name) {
            self.update(tip, Role::Live);
        }
        let refusal = match self.states.get(&name) {
            Some(state) if state.role != Role::Live => state.problem().cloned(),
            _ => None,
        };
        match refusal {
            Some(error) => self.set_obstacle(error, Some(name)),
            None => self.obstacle = None,
        }
    }

    fn set_obstacle(&mut self, error: Error, branch: Option<String>) {
        let previous = self.obstacle.as_ref().map(|obstacle| &obstacle.failure);
        let failure = Failure::new(error, previous, Instant::now());
        self.obstacle = Some(Obstacle { failure, branch });
    }

    /// At a start at which a branch's tip cannot be published, serves the last commit that was.
    fn fall_back(&mut self, branch: &str, role: Role) -> Result<()> {
        if let Some(served) = self.publisher.republish(branch, role)? {
            self.states.revive(branch, role, served);
            self.serve();
        }
        Ok(())
    }

    /// The branches besides the live one that need work, the most urgent first.
    fn outdated_branches(&self, branches: &Branches, roles: &Roles) -> VecDeque<Queued> {
        let mut outdated = Vec::new();
        for (name, &commit) in &branches.tips {
            let role = roles.of(name, self.states.get(name).map(|state| state.role));
            let tip = Tip {
                branch: name,
                commit,
            };
            if role != Role::Live && !self.is_current(tip, role) {
                let name = name.clone();
                outdated.push(Queued { name, commit, role });
            }
        }
        // Within a role, someone is waiting for a branch that was just pushed. The rest take turns,
        // so that a stream of pushes starves none.
        outdated.sort_by_key(|queued| {
            let state = self.states.get(&queued.name);
            let last_try = state.and_then(|state| state.last_try);
            let was_pushed = last_try.is_some_and(|last| last.inputs.tip != queued.commit);
            (queued.role, !was_pushed, last_try.map(|last| last.time))
        });
        outdated.into()
    }

    fn inputs(&self, tip: Tip, role: Role) -> Inputs {
        let default = self.default.as_ref();
        let mut inputs = Inputs {
            tip: tip.commit,
            default_tip: default.map(|default| default.commit),
            default_rules: None,
            live_access: None,
            peers: Peer::digest_of(&self.peers(tip.branch, role)),
            generation: self.publisher.deriver.generation_of(tip.branch),
        };
        if role == Role::Preview {
            let live = self.states.live_snapshot();
            inputs.live_access = live.map(|live| live.rules.access_digest());
            inputs.default_rules = default.and_then(|default| default.rules_digest);
        }
        inputs
    }

    /// The other branches whose restrictions a live or public branch should have too.
    fn peers(&self, branch: &str, role: Role) -> Vec<Peer> {
        let mut peers = Vec::new();
        if role == Role::Public
            && let Some(live) = self.states.live_snapshot()
            && let Some(survey) = self.publisher.auditor.loaded(&live.branch)
        {
            peers.push(Peer {
                branch: live.branch.clone(),
                rules: survey.rules.clone(),
            });
        }
        if matches!(role, Role::Live | Role::Public)
            && let Some(default) = &self.default
            && let Some(rules) = &default.rules
            && default.name != branch
        {
            peers.push(Peer {
                branch: default.name.clone(),
                rules: rules.clone(),
            });
        }
        peers
    }

    fn is_current(&self, tip: Tip, role: Role) -> bool {
        let Some(state) = self.states.get(tip.branch) else {
            return false;
        };
        state.role == role && state.is_current(self.inputs(tip, role), Instant::now())
    }

    /// Publishes a branch in a role, unless that would change nothing, and announces the result.
    fn update(&mut self, tip: Tip, role: Role) {
        if self.is_current(tip, role) {
            return;
        }
        let began = Instant::now();
        let before = self.state_before(tip.branch, role);
        let live = self.states.live_snapshot();
        let default = self.default.as_ref().map(|default| Tip {
            branch: &default.name,
            commit: default.commit,
        });
        let peers = self.peers(tip.branch, role);
        let request = PublishRequest {
            tip,
            role,
            default,
            previous: before.snapshot.as_deref(),
            live: live.as_deref(),
            peers: &peers,
        };
        let mut findings = Findings::default();
        let outcome = self.publisher.publish(request, &mut findings);
        if role == Role::Live && outcome.is_ok() {
            // A branch that the operator names is live only for as long as it is named.
            if self.site.spec.reference.is_none() {
                self.choices.set_live(tip.branch);
            }
            self.choices.save();
        }

        // The inputs are taken afterwards, since only then is it known what the branch depends on.
        let inputs = self.inputs(tip, role);
        let states = &mut self.states;
        let Recorded::Taken { replaced } =
            states.record(tip.branch, role, inputs, findings, outcome)
        else {
            return;
        };
        if role != Role::Unpublished {
            self.serve();
        }
        drop(replaced);

        let notifies = role == Role::Live || !self.came_with_new_site(tip);
        if let Some(after) = self.states.get(tip.branch) {
            self.announcer.announce(Attempt {
                tip,
                before: &before,
                after,
                took: began.elapsed(),
                notifies,
            });
        }
    }

    fn state_before(&self, branch: &str, role: Role) -> Before {
        let mut before = match self.states.get(branch) {
            Some(state) if state.role == role => Before::of(state),
            _ => Before::default(),
        };
        // The warnings that a new branch has in common with the live one are not its writer's.
        if before.report.is_none()
            && let Some(live) = self.states.live()
        {
            before.report = live.findings.report.clone();
        }
        before
    }

    /// The default branch does not count, since its faults can affect all others.
    fn came_with_new_site(&self, tip: Tip) -> bool {
        let default = self.default.as_ref();
        let is_default = default.is_some_and(|default| default.name == tip.branch);
        !is_default && self.initial_tips.get(tip.branch) == Some(&tip.commit)
    }

    /// Makes the branches' states what requests see.
    fn serve(&mut self) {
        let replaced = self.states.pass_users_to_previews();
        let mut origins = self.states.origins();
        origins.has_previews = self.has_previews;
        if self.obstacle.is_some() {
            origins.behind.push(OriginKey::Live);
        }
        self.site.serve(origins);
        drop(replaced);
    }
}

fn tip_of<'a>(branches: &'a Branches, name: &str) -> Option<Tip<'a>> {
    let (branch, &commit) = branches.tips.get_key_value(name)?;
    Some(Tip { branch, commit })
}
