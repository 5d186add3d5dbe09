//! One run of a site: bring its source up to date, give each branch its role, and publish what has changed.

use super::agenda::Trigger;
use super::branch::{Memory, Roles};
use super::history::History;
use super::report::Attempt;
use super::site::{Origins, Place, Site};
use super::source::{Feeder, Source, published_dot_files};
use super::status::{Role, State};
use super::track::{Inputs, Served, Track, is_lasting};
use crate::config::Rules;
use crate::error::{Error, ErrorKind, Result};
use crate::git::Branches;
use crate::index::{Index, Snapshot, Tip};
use crate::net::backoff;
use crate::origin::Origin;
use crate::search::SearchIndex;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// One failed fetch is no news.
const FETCHES_BEFORE_NOTICE: u32 = 3;
const LONGEST_BACKOFF: Duration = Duration::from_secs(300);

pub(super) struct Follower {
    source: Source,
    memory: Memory,
    index: Index,
    search: Arc<SearchIndex>,
    history: History,
    /// At most one has the role `Live`.
    tracks: BTreeMap<String, Track>,
    /// The branches as last dealt with.
    seen: Option<Branches>,
    /// Why the branch that should be live is not.
    obstacle: Option<Error>,
    failed_fetches: u32,
}

/// How a run went.
pub(super) struct Look {
    /// Until the next, unless something triggers it.
    pub pause: Duration,
    pub saw_source: bool,
    /// Why nothing is served, if that is new.
    pub failure: Option<Error>,
}

impl Follower {
    pub fn open(site: &Arc<Site>) -> Result<Self> {
        let environment = &site.environment;
        let source = Source::open(&site.spec, &environment.data, environment.limits)?;
        let follower = Self {
            memory: Memory::open(&source.state.join("branches.json"))?,
            index: Index::open(source.repository.clone(), &source.state.join("index.sqlite"), environment.limits)?,
            search: SearchIndex::new(source.state.join("search.sqlite"))?,
            history: History::open(site.history_file.get_or_init(|| source.state.join("history.json")))?,
            source,
            tracks: BTreeMap::new(),
            seen: None,
            obstacle: None,
            failed_fetches: 0,
        };
        environment.watches.add(
            follower.source.watched(),
            site,
            if follower.source.is_folder() { Trigger::Save } else { Trigger::Push },
        );
        if follower.source.repository.has_uncommitted_changes() {
            tracing::warn!("{:?} has uncommitted changes; only commits are served", follower.source.repository.path());
        }
        Ok(follower)
    }

    pub fn has_moved(&self) -> bool {
        self.source.has_moved()
    }

    pub fn run(&mut self, site: &Site) -> Look {
        let began = Instant::now();
        let fed = self.feed(site);
        let looked = began.elapsed();
        let followed = self.follow(site);
        let saw_source = fed.is_ok() && followed.is_ok();
        self.announce_outage(site, fed.as_ref().err().filter(|_| self.failed_fetches == FETCHES_BEFORE_NOTICE));
        let live_problem = self.obstacle.as_ref().or_else(|| self.live()?.problem.as_ref()).cloned();
        // A file that is being saved is no problem: its event brings the next run.
        let problem = fed.and(followed).err().filter(|error| error.kind() != ErrorKind::MovedOn).or(live_problem);
        let live = self.live().and_then(Track::snapshot).map(|snapshot| snapshot.head().id);
        let (state, problem) = match (live, problem) {
            (Some(live), Some(problem)) => {
                (State::Stale, Some(problem.and_hint(format_args!("Commit {live} stays live until this is fixed."))))
            }
            (Some(_), None) => (State::Live, None),
            (None, None) => (State::Empty, None),
            (None, problem) => (State::Failed, problem),
        };
        if state == State::Empty && site.is_starting() {
            tracing::warn!(
                "nothing published yet: the repository has no branch with a commit, and a detached HEAD is not served"
            );
        }
        let mut failure = site.set_health(state, problem.as_ref()).then_some(problem).flatten();
        failure.take_if(|_| live.is_some()).inspect(|problem| tracing::error!("{problem:#}"));

        let interval = site.spec.poll_interval.unwrap_or(site.environment.poll_interval);
        let pause = match self.source.feeder {
            Feeder::Remote(_) if saw_source => backoff(interval, 0, interval),
            Feeder::Remote(_) => backoff(
                interval.min(Duration::from_secs(1)),
                self.failed_fetches,
                interval.max(LONGEST_BACKOFF).min(interval * 16),
            ),
            // Looking and finding nothing takes at most a twentieth of the time, however large the folder.
            _ => site.environment.local_poll().max((looked * 20).min(Duration::from_secs(30))),
        };
        Look { pause, saw_source, failure }
    }

    /// Tells of a problem that is no commit's fault: a remote that stays down, or a live branch that has gone.
    fn announce_outage(&mut self, site: &Site, unreachable: Option<&Error>) {
        let problem = unreachable.or(self.obstacle.as_ref().filter(|obstacle| obstacle.kind() == ErrorKind::NotFound));
        if let Some((problem, live)) = problem.zip(self.live_snapshot()) {
            let (tip, track) = (
                Tip { branch: &live.branch, commit: live.head().id },
                Track { problem: Some(problem.clone()), ..Track::new(Role::Live) },
            );
            Attempt { tip, track: &track, previous: None, took: Duration::ZERO }.announce(
                site,
                &self.source.repository,
                &mut self.history,
                false,
            );
            self.history.save(|_| true);
        }
    }

    fn live(&self) -> Option<&Track> {
        self.tracks.values().find(|track| track.role == Role::Live)
    }

    fn live_snapshot(&self) -> Option<Arc<Snapshot>> {
        self.live()?.snapshot().cloned()
    }

    /// Brings new commits into the repository.
    fn feed(&mut self, site: &Site) -> Result<()> {
        let is_live = self.obstacle.is_none() && self.live().is_some_and(|live| live.problem.is_none());
        match &mut self.source.feeder {
            Feeder::Pushes => Ok(()),
            Feeder::Folder(recorder) => {
                recorder.record(&published_dot_files(recorder.folder(), &site.environment.limits))?;
                if is_live {
                    recorder.drop_replaced();
                }
                Ok(())
            }
            Feeder::Remote(mirror) => {
                let fetched = self
                    .source
                    .repository
                    .branches()
                    .and_then(|ours| mirror.fetch(&ours, site.is_starting() && !ours.tips.is_empty()));
                self.failed_fetches = if fetched.is_ok() { 0 } else { self.failed_fetches + 1 };
                let counts = &mut site.health.lock().counts;
                (counts.fetches, counts.failed_fetches) =
                    (counts.fetches + 1, counts.failed_fetches + u64::from(fetched.is_err()));
                fetched
            }
        }
    }

    fn follow(&mut self, site: &Site) -> Result<()> {
        let branches = self.source.repository.branches()?;
        let is_settled =
            self.obstacle.as_ref().is_none_or(is_lasting) && !self.tracks.values().any(Track::needs_another_try);
        if (self.seen.as_ref() == Some(&branches) && is_settled)
            || (branches.tips.is_empty() && self.memory.last_live().is_none() && self.tracks.is_empty())
        {
            return Ok(());
        }
        self.source.repository.reopen()?;
        let tip_of = |branch: &str| branches.tips.get_key_value(branch).map(|(branch, &commit)| Tip { branch, commit });
        let default =
            self.memory.default_branch(&branches, self.source.repository.has_work_tree()).as_deref().and_then(tip_of);
        let mut roles =
            Roles::new(default.map(|default| (default.branch, self.index.own_rules(default))), self.source.is_folder());
        // A site that is new has nothing to tell about the branches that it already had.
        let is_new = self.history.is_empty();

        let chosen = self.memory.choose_live(site.spec.branch.as_deref(), &roles, &branches).map(|name| tip_of(&name));
        self.obstacle = chosen.and_then(|tip| tip.map_or(Ok(()), |tip| self.update_live(site, tip, default))).err();
        if self.live_snapshot().is_none() {
            self.fall_back(site)?;
        }

        let live = self.live_snapshot();
        roles.take_previews_from(live.as_ref().map(|live| &*live.rules));
        let role_of =
            |branch: &str, track: Option<&Track>| roles.of(branch, track.map(|track| track.role), live.is_some());
        self.tracks.retain(|branch, track| {
            track.role == Role::Live
                || (branches.tips.contains_key(branch) && track.role == role_of(branch, Some(track)))
        });
        self.show(site);
        for tip in branches.tips.keys().filter_map(|branch| tip_of(branch)) {
            let role = role_of(tip.branch, self.tracks.get(tip.branch));
            if role != Role::Live {
                self.update(
                    site,
                    tip,
                    default,
                    role,
                    is_new && default.is_none_or(|default| default.branch != tip.branch),
                );
            }
        }
        self.show(site);
        self.history.save(|branch| branches.tips.contains_key(branch));
        self.index.rest();
        self.seen = Some(branches);
        Ok(())
    }

    /// Another branch becomes the live one only if it can be published.
    fn update_live(&mut self, site: &Site, tip: Tip, default: Option<Tip>) -> Result<()> {
        self.update(site, tip, default, Role::Live, false);
        match self.tracks.get(tip.branch) {
            Some(Track { role: Role::Live, .. }) | None => Ok(()),
            Some(other) => other.problem.clone().map_or(Ok(()), Err),
        }
    }

    /// At a start at which the newest commit cannot be published, the last one that was goes live again.
    fn fall_back(&mut self, site: &Site) -> Result<()> {
        let branch = site.spec.branch.as_deref().or(self.memory.last_live()).map(str::to_owned);
        if let Some((snapshot, branch)) = branch.as_ref().and_then(|branch| self.index.republish(branch)).zip(branch) {
            let served = self.serve(site, snapshot)?;
            let track = self.tracks.entry(branch).or_insert(Track::new(Role::Live));
            (track.role, track.served) = (Role::Live, Some(served));
            self.show(site);
        }
        Ok(())
    }

    fn serve(&self, site: &Site, snapshot: Snapshot) -> Result<Served> {
        let snapshot = Arc::new(snapshot);
        let origin =
            Arc::new(Origin::new(snapshot.clone(), self.search.follow(&snapshot), site.environment.caches.clone())?);
        Ok(Served { snapshot, origin })
    }

    /// Publishes, or for an unpublished branch only checks, a tip that has changed.
    fn update(&mut self, site: &Site, tip: Tip, default: Option<Tip>, role: Role, quietly: bool) {
        let (began, live) = (Instant::now(), self.live_snapshot());
        let live_rules = live.as_ref().map(|live| &*live.rules).filter(|_| role == Role::Preview);
        let inputs = Inputs {
            tip: tip.commit,
            default: default.map(|default| default.commit),
            live_access: live_rules.map(Rules::access_digest),
        };
        let old = self.tracks.get(tip.branch).filter(|track| track.role == role);
        if old.is_some_and(|track| track.is_current(inputs)) {
            return;
        }
        let (previous, old_problem) = (
            old.and_then(Track::snapshot).cloned(),
            old.and_then(|track| track.problem.as_ref().map(Error::to_string)),
        );
        let outcome = match role {
            Role::Unpublished => self.index.own_rules(tip).map(|_| None),
            _ => self
                .index
                .publish(tip, default, previous.as_deref(), live.as_deref(), live_rules)
                .and_then(|snapshot| self.serve(site, snapshot))
                .map(Some),
        };
        // A branch that cannot become the live one goes on serving what it has.
        if let (Err(error), Some(other)) =
            (&outcome, self.tracks.get_mut(tip.branch).filter(|track| track.role != role && track.served.is_some()))
        {
            other.problem = Some(error.clone());
            return;
        }
        let role = if role == Role::Live && outcome.is_err() && previous.is_none() { Role::Unpublished } else { role };
        if role == Role::Live && outcome.is_ok() {
            self.memory.save(site.spec.branch.is_none().then_some(tip.branch));
            self.tracks.retain(|branch, track| track.role != Role::Live || branch == tip.branch);
        }
        let mut track = self.tracks.remove(tip.branch).filter(|track| track.role == role).unwrap_or(Track::new(role));
        let replaced = match outcome {
            Ok(served) => (track.problem.take(), std::mem::replace(&mut track.served, served)),
            // A preview's last good commit was made under the users and restrictions that the live branch had then.
            Err(error) => (
                track.problem.replace(error),
                track.served.take_if(|_| track.tried.is_some_and(|tried| tried.live_access != inputs.live_access)),
            ),
        };
        track.tried = Some(inputs);
        self.tracks.insert(tip.branch.into(), track);
        if role != Role::Unpublished {
            self.show(site);
        }
        drop(replaced);

        let Some(track) = self.tracks.get(tip.branch) else { return };
        // The live branch's problem is the site's, and is reported as that.
        let is_own_news =
            |problem: &&Error| role != Role::Live && live.is_some() && old_problem != Some(problem.to_string());
        track
            .problem
            .as_ref()
            .filter(is_own_news)
            .inspect(|problem| tracing::warn!("branch {:?}: {problem:#}", tip.branch));
        Attempt { tip, track, previous: previous.as_deref(), took: began.elapsed() }.announce(
            site,
            &self.source.repository,
            &mut self.history,
            quietly,
        );
    }

    /// Makes the tracks what requests and the portal see.
    fn show(&self, site: &Site) {
        let (mut origins, live_access) =
            (Origins::default(), self.live_snapshot().map(|live| live.rules.access_digest()));
        for (branch, track) in &self.tracks {
            // From the moment that the live branch has other users or restrictions, no preview has the old ones.
            let is_outdated =
                track.role == Role::Preview && track.tried.is_none_or(|tried| tried.live_access != live_access);
            let origin = track.served.as_ref().filter(|_| !is_outdated).map(|served| served.origin.clone());
            if let Some(part) = track
                .address(branch)
                .filter(|_| track.problem.is_some() || (track.role == Role::Live && self.obstacle.is_some()))
            {
                origins.behind.push(if track.role == Role::Live { Place::Live } else { Place::Branch(part.into()) });
            }
            match track.address(branch) {
                Some(_) if track.role == Role::Live => origins.live = origin,
                Some(part) => drop(origins.branches.insert(part.into(), origin)),
                None => {}
            }
        }
        site.show(origins);
        let url = site.url();
        let mut branches: Vec<_> = self.tracks.iter().map(|(branch, track)| track.status(branch, &url)).collect();
        branches.sort_by_key(|branch| branch.role);
        site.health.lock().branches = branches;
    }
}
