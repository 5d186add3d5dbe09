//! The steps of a site's run: fetch, publish, and say how things stand.

use super::announcer::Announcement;
use super::handle::SiteHandle;
use super::phase::Event;
use super::publisher::Resources;
use super::publishing::Publishing;
use super::replicas::Replicas;
use super::schedule::Trigger;
use super::source::{Source, WatchedPath};
use super::status::State;
use crate::error::{Error, ErrorKind, Result};
use crate::git::Branches;
use crate::net::backoff;
use crate::publish::Asking;
use crate::restore::Wanted;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Remotes fail briefly all the time, so notify only after this many failures in a row.
const FAILED_FETCHES_BEFORE_NOTICE: u32 = 3;
const FIRST_FETCH_BACKOFF: Duration = Duration::from_secs(1);
const MAX_FETCH_BACKOFF: Duration = Duration::from_secs(300);
const MAX_FETCH_BACKOFF_IN_POLLS: u32 = 16;

/// How long publishing waits for the remotes of dependencies. What they say later gives another
/// publication.
const DEPENDENCY_TIMEOUT_AFTER_PUSH: Duration = Duration::from_secs(1);
const DEPENDENCY_TIMEOUT_AFTER_NOTICE: Duration = Duration::from_secs(5);

/// A plain folder rests this many times as long as it took to scan, up to a bound.
const PAUSE_PER_SCAN: u32 = 20;
const MAX_PAUSE_AFTER_SCAN: Duration = Duration::from_secs(30);

/// What a fetch found that other sites may depend on.
#[derive(Default)]
pub(crate) struct Fetched {
    pub was_pushed: bool,
    pub moved_dependencies: Vec<Wanted>,
}

/// How a site stands after a run, or after the part of one that has been done.
pub(crate) struct RunOutcome {
    /// When to run again, unless something triggers that sooner.
    pub next_run: Instant,
    /// The source was reached, and its branches were read.
    pub saw_source: bool,
    pub state: State,
    pub problem: Option<Error>,
    /// The branch whose own problem that is.
    pub problem_branch: Option<String>,
}

/// The branches and the dependencies at one moment. When this changes, there is news.
#[derive(Clone, PartialEq)]
struct Reading {
    branches: Branches,
    dependency_generation: u64,
}

/// All of a site's state that changes, and the steps that change it. Only one thread has it at a
/// time. It writes what is served to the site's [`SiteHandle`], and returns all else to its caller.
pub(crate) struct SiteWorker {
    site: Arc<SiteHandle>,
    source: Source,
    publishing: Publishing,
    replicas: Replicas,
    /// What the last fetch found.
    latest: Option<Reading>,
    /// What the live branch was last published from, and the others were queued from.
    acted_on: Option<Reading>,
    /// Why the last fetch failed. What the repository already holds is published all the same.
    fetch_error: Option<Error>,
    /// Why the repository could not be read since the last fetch.
    read_error: Option<Error>,
    failed_fetches_in_a_row: u32,
    last_fetch_took: Duration,
    last_lfs_retry: Instant,
}

impl SiteWorker {
    pub fn open(site: Arc<SiteHandle>, resources: &Resources) -> Result<Self> {
        let all_dialects = resources.pipeline.overrides.all_dialects;
        let mut source = Source::open(&site.spec, &resources.data, all_dialects, resources.limits)?;
        site.set_state_folder(&source.state.path);
        let publishing = Publishing::open(site.clone(), &source, resources)?;
        source.state.remember_files();
        Ok(Self {
            site,
            source,
            publishing,
            replicas: Replicas::default(),
            latest: None,
            acted_on: None,
            fetch_error: None,
            read_error: None,
            failed_fetches_in_a_row: 0,
            last_fetch_took: Duration::ZERO,
            last_lfs_retry: Instant::now(),
        })
    }

    /// Whether the source is a link that now leads elsewhere.
    pub fn has_source_moved(&self) -> bool {
        self.source.has_moved()
    }

    /// Whether files that it works from have been deleted from the data folder.
    pub fn has_lost_state(&self) -> bool {
        self.source.state.has_lost_files()
    }

    pub fn watched_paths(&self) -> Vec<WatchedPath> {
        self.source.watched_paths()
    }

    /// The dependencies and downloads that can move without a commit.
    pub fn dependencies(&self) -> impl Iterator<Item = &Wanted> {
        self.publishing.publisher.deriver.watched()
    }

    pub fn take_announcements(&mut self) -> Vec<Announcement> {
        self.publishing.announcer.take_unsent()
    }

    /// Whether the source is a plain folder whose docs have errors.
    pub fn is_folder_with_build_errors(&self) -> bool {
        let states = self.publishing.states.iter();
        let mut reports = states.filter_map(|(_, state)| state.findings.report.as_ref());
        self.source.is_folder() && reports.any(|report| report.counts.errors > 0)
    }

    /// Brings the source and the dependencies up to date. If someone `expects_news`, the remotes of
    /// dependencies are asked even if that is not due, and failures are tried again at once.
    pub fn fetch(&mut self, expects_news: bool) -> Fetched {
        self.fetch_source();
        if expects_news {
            self.publishing.hasten_retries(Instant::now());
        }
        let branches = match self.source.branches(self.site.spec.reference.as_ref()) {
            Ok(branches) => branches,
            Err(error) => {
                self.read_error = Some(error);
                return Fetched::default();
            }
        };
        self.read_error = None;
        let earlier = self.latest.as_ref();
        let was_pushed = earlier.is_some_and(|earlier| earlier.branches != branches);
        // After a push, publishing asks for them itself.
        if !was_pushed && self.fetch_error.is_none() {
            self.retry_lfs_objects(expects_news);
        }
        // In a plain folder every save is a commit, and should not wait for the network.
        let patience = if expects_news {
            Some(DEPENDENCY_TIMEOUT_AFTER_NOTICE)
        } else if was_pushed && !self.source.is_folder() {
            Some(DEPENDENCY_TIMEOUT_AFTER_PUSH)
        } else {
            None
        };
        let waker = self.site.waker.clone();
        let deriver = &mut self.publishing.publisher.deriver;
        let moved_dependencies = deriver.refresh(Asking {
            interval: self.site.poll_interval(),
            patience,
            wake: Box::new(move || waker.wake(Trigger::Push)),
        });
        self.latest = Some(Reading {
            branches,
            dependency_generation: deriver.generation(),
        });
        Fetched {
            was_pushed,
            moved_dependencies,
        }
    }

    /// Asks for missing LFS objects with each poll, and not with the fetches that clients cause.
    fn retry_lfs_objects(&mut self, expects_news: bool) {
        let Some(lfs) = &self.publishing.publisher.lfs else {
            return;
        };
        if !expects_news && self.last_lfs_retry.elapsed() < self.site.poll_interval() / 2 {
            return;
        }
        for (_, state) in self.publishing.states.iter() {
            if let Some(served) = &state.served {
                lfs.retry(served.source_commit, &served.snapshot);
            }
        }
        self.last_lfs_retry = Instant::now();
    }

    fn fetch_source(&mut self) {
        let began = Instant::now();
        self.fetch_error = self.source.fetch(self.site.is_starting()).err();
        self.last_fetch_took = began.elapsed();
        let has_failed = self.fetch_error.is_some();
        if self.source.is_remote() {
            self.site.count(|counts| {
                counts.fetches += 1;
                counts.failed_fetches += u64::from(has_failed);
            });
        }
        if has_failed {
            self.failed_fetches_in_a_row = self.failed_fetches_in_a_row.saturating_add(1);
            return;
        }
        self.failed_fetches_in_a_row = 0;
        let live = self.publishing.states.live();
        if self.publishing.obstacle.is_none() && live.is_some_and(|live| live.failure.is_none()) {
            self.source.drop_replaced_saves();
        }
    }

    /// What the last fetch calls for.
    pub fn finding(&self) -> Event {
        let Some(latest) = &self.latest else {
            return Event::FoundNothing;
        };
        let is_empty = latest.branches.tips.is_empty() && self.publishing.is_blank();
        if self.read_error.is_some() || is_empty {
            Event::FoundNothing
        } else if self.has_news() {
            Event::FoundNews
        } else if self.publishing.has_queued_branches()
            || self.publishing.needs_another_try(Instant::now())
        {
            Event::FoundWorkLeft
        } else {
            Event::FoundNothing
        }
    }

    fn has_news(&self) -> bool {
        self.latest != self.acted_on
    }

    /// Whether its news takes access away from somebody, and so must not wait.
    pub fn has_news_that_narrows_access(&self) -> bool {
        let latest = self.latest.as_ref();
        self.has_news()
            && latest.is_some_and(|latest| self.publishing.narrows_access(&latest.branches))
    }

    /// Whether it has not published or tried to since it was opened.
    pub fn is_fresh(&self) -> bool {
        self.acted_on.is_none()
    }

    /// Whether the next step of publishing is for the live branch.
    pub fn is_live_branch_next(&self) -> bool {
        self.has_news() || !self.publishing.has_queued_branches()
    }

    /// Publishes one branch: the live one if there is news, and otherwise the next in the queue.
    pub fn publish_step(&mut self) -> Event {
        let step = if self.is_live_branch_next() {
            self.publish_live_branch()
        } else {
            self.publishing.publish_next_branch()
        };
        self.source.state.remember_files();
        if let Err(error) = step {
            self.read_error = Some(error);
            Event::Aborted
        } else if self.publishing.has_queued_branches() {
            Event::PublishedOne
        } else {
            Event::PublishedAll
        }
    }

    fn publish_live_branch(&mut self) -> Result<()> {
        let Some(latest) = &self.latest else {
            return Ok(());
        };
        self.publishing.publish_live_branch(&latest.branches)?;
        self.acted_on = self.latest.clone();
        // Replicas should not wait for the previews either.
        if self.publishing.has_queued_branches() {
            self.update_replicas();
        }
        Ok(())
    }

    /// Does what is left at the end of a run, whether or not anything was published.
    pub fn finish_run(&mut self) {
        self.update_replicas();
        self.announce_outage();
        self.publishing.announcer.history.save();
    }

    fn update_replicas(&mut self) {
        let publishing = &mut self.publishing;
        // A push takes from the replicas each branch that it does not name.
        if let Some(url) = &self.site.spec.push
            && publishing.has_seen_all_branches()
            && publishing.states.live().is_some()
        {
            let branches = publishing.states.for_replicas();
            let deriver = &mut publishing.publisher.deriver;
            self.replicas.update(url, branches, deriver);
        }
    }

    /// Tells of a remote that stays down, or of a live branch that has gone.
    fn announce_outage(&mut self) {
        let publishing = &mut self.publishing;
        let stays_down =
            self.source.is_remote() && self.failed_fetches_in_a_row == FAILED_FETCHES_BEFORE_NOTICE;
        let problem = match &publishing.obstacle {
            _ if stays_down => self.fetch_error.as_ref(),
            Some(obstacle) if obstacle.failure.error.kind() == ErrorKind::NotFound => {
                Some(&obstacle.failure.error)
            }
            _ => None,
        };
        if let Some(problem) = problem
            && let Some(live) = publishing.states.live()
            && let Some(served) = &live.served
        {
            publishing.announcer.announce_outage(served, problem);
        }
    }

    /// `local_poll` is how often a source on this machine is looked at without an event.
    pub fn outcome(&self, local_poll: Duration) -> RunOutcome {
        let live = self.publishing.states.live();
        let served = live.and_then(|live| live.served.as_ref());
        let mut outcome = RunOutcome {
            next_run: self.next_run(local_poll),
            saw_source: self.source_error().is_none(),
            state: State::Live,
            problem: None,
            problem_branch: None,
        };
        if let Some((problem, branch)) = self.problem_that_holds_back() {
            outcome.problem_branch = branch.map(str::to_owned);
            outcome.problem = Some(match served {
                Some(served) => problem.and_hint(format_args!(
                    "Commit {} stays live until this is fixed.",
                    served.source_commit
                )),
                None => problem,
            });
        } else if let Some(problem) = live.and_then(|live| live.problems.first()) {
            outcome.problem_branch = served.map(|served| served.snapshot.branch.clone());
            outcome.problem = Some(problem.clone());
        }
        outcome.state = match (served, &outcome.problem) {
            (Some(_), None) => State::Live,
            (Some(_), Some(_)) => State::Stale,
            (None, None) => State::Empty,
            (None, Some(_)) => State::Failed,
        };
        outcome
    }

    fn source_error(&self) -> Option<&Error> {
        self.fetch_error.as_ref().or(self.read_error.as_ref())
    }

    /// Why the site may be behind its source, with the branch whose own problem that is.
    fn problem_that_holds_back(&self) -> Option<(Error, Option<&str>)> {
        // A file that is being saved is no problem: its last write brings the next run.
        if let Some(error) = self.source_error()
            && error.kind() != ErrorKind::MovedOn
        {
            return Some((error.clone(), None));
        }
        if let Some(obstacle) = &self.publishing.obstacle {
            return Some((obstacle.failure.error.clone(), obstacle.branch.as_deref()));
        }
        let live = self.publishing.states.live()?;
        let branch = live.snapshot()?.branch.as_str();
        if let Some(failure) = &live.failure {
            return Some((failure.error.clone(), Some(branch)));
        }
        if let Some(error) = self.replicas.problem() {
            return Some((error.clone(), None));
        }
        let deriver = &self.publishing.publisher.deriver;
        Some((deriver.problem_of(branch)?, None))
    }

    fn next_run(&self, local_poll: Duration) -> Instant {
        let now = Instant::now();
        let poll = now + self.pause_between_fetches(local_poll);
        // No other time helps while the branches cannot be read, and some lie in the past.
        if self.read_error.is_some() {
            return poll;
        }
        let deriver = &self.publishing.publisher.deriver;
        let until_refresh = deriver.time_to_refresh(self.site.poll_interval());
        let mut times = vec![poll];
        times.extend(until_refresh.map(|pause| now + pause));
        times.extend(self.replicas.retry_time());
        // A retry waits for the news that is held back, and for the queue.
        if !self.has_news() && !self.publishing.has_queued_branches() {
            // One that is overdue could not be made, as when its branch has been deleted.
            let retry_time = self.publishing.retry_time();
            times.extend(retry_time.map(|time| time.max(now + local_poll)));
        }
        times.into_iter().min().unwrap_or(poll)
    }

    fn pause_between_fetches(&self, local_poll: Duration) -> Duration {
        if !self.source.is_remote() {
            let after_scan = self.last_fetch_took * PAUSE_PER_SCAN;
            return local_poll.max(after_scan.min(MAX_PAUSE_AFTER_SCAN));
        }
        let interval = self.site.poll_interval();
        if self.source_error().is_none() {
            // This only spreads the polls of many sites.
            return backoff(interval, 0, interval);
        }
        let longest = MAX_FETCH_BACKOFF.clamp(interval, interval * MAX_FETCH_BACKOFF_IN_POLLS);
        let first = interval.min(FIRST_FETCH_BACKOFF);
        backoff(first, self.failed_fetches_in_a_row, longest)
    }
}
