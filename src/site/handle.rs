//! A site as requests see it.

use super::addresses::{SiteAddresses, preview_label};
use super::history::{self, Entry};
use super::origins::{OriginKey, Origins};
use super::phase::{Event, Phase};
use super::schedule::Trigger;
use super::spec::{SiteSpec, SourceSpec};
use super::state_folder;
use super::status::{BranchStatus, Counts, Health, Problem, SiteStatus, State, Wait};
use super::waker::Waker;
use crate::error::{Error, ErrorKind, Result};
use crate::origin::Origin;
use arc_swap::ArcSwap;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::{Notify, futures::OwnedNotified, watch};

/// How long a request waits for a run before it is told to come back.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(8);

/// Requests cannot make us ask a failing remote more often than this.
const RETRY_REMOTE_AFTER: Duration = Duration::from_secs(3);

/// The server's settings, which hold where a site has none of its own.
pub(crate) struct SiteDefaults<'a> {
    /// Where readers reach the server.
    pub public_url: &'a str,
    pub poll_interval: Duration,
    pub webhook_secret: Option<&'a str>,
}

/// Which branches have been dealt with since a fetch.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Covered {
    LiveBranch,
    AllBranches,
}

/// How far the site's runs have got, by the numbers of their fetches.
#[derive(Clone, Copy, Default)]
struct Progress {
    live_branch: u64,
    all_branches: u64,
    /// The last fetch reached the source, and what it found was not held back.
    saw_source: bool,
}

/// The side of a site that requests use: the origins that it serves, and its status. No method
/// here waits for a lock that is held while publishing.
pub(crate) struct SiteHandle {
    pub spec: SiteSpec,
    pub waker: Waker,
    pub addresses: SiteAddresses,
    poll_interval: Duration,
    webhook_secret: Option<String>,
    origins: ArcSwap<Origins>,
    published: Arc<Notify>,
    progress: watch::Sender<Progress>,
    health: Mutex<Health>,
    /// The wait that is under way, and when that was last worked out.
    waiting: Mutex<Option<(Wait, Instant)>>,
    /// It is known once the source has been opened.
    state_folder: Mutex<Option<PathBuf>>,
}

fn unavailable(message: &str) -> Error {
    Error::new(ErrorKind::Unavailable, message).with_retry_after(Some(Duration::from_secs(1)))
}

impl SiteHandle {
    pub fn new(spec: SiteSpec, defaults: SiteDefaults, waker: Waker) -> Self {
        let own_secret = spec.webhook_secret.as_deref();
        Self {
            addresses: SiteAddresses::new(&spec, defaults.public_url),
            poll_interval: spec.poll_interval.unwrap_or(defaults.poll_interval),
            webhook_secret: own_secret.or(defaults.webhook_secret).map(str::to_owned),
            spec,
            waker,
            origins: ArcSwap::default(),
            published: Arc::default(),
            progress: watch::Sender::default(),
            health: Mutex::default(),
            waiting: Mutex::default(),
            state_folder: Mutex::default(),
        }
    }

    /// The origin that an address within the site belongs to, and the length of the part of the
    /// address that names it.
    pub fn place_of(&self, address: &str) -> (OriginKey, usize) {
        let origins = self.origins.load();
        if origins.branches.is_empty() {
            return (OriginKey::Live, 0);
        }
        let first_part = address.split('/').next().unwrap_or(address);
        match origins.branches.get_key_value(first_part) {
            Some((part, _)) => (OriginKey::Branch(part.clone()), part.len()),
            None => (OriginKey::Live, 0),
        }
    }

    /// The preview whose host name begins with `label`.
    pub fn preview_on_host(&self, label: &str) -> Option<OriginKey> {
        let origins = self.origins.load();
        let mut branches = origins.branches.iter();
        let (part, _) = branches.find(|(part, origin)| {
            // The name of a public branch may begin with `@` too.
            let is_public = origin.as_ref().is_some_and(|origin| !origin.is_preview());
            !is_public && preview_label(part).as_deref() == Some(label)
        })?;
        Some(OriginKey::Branch(part.clone()))
    }

    pub fn origin(&self, key: &OriginKey) -> Result<Arc<Origin>> {
        let origins = self.origins.load();
        match key {
            OriginKey::Live => origins.live.clone().ok_or_else(|| {
                unavailable("nothing published yet: push a commit, or see the server's log")
            }),
            OriginKey::Branch(part) => match origins.branches.get(part) {
                Some(Some(origin)) => Ok(origin.clone()),
                _ => Err(unavailable("this branch is not published just now")),
            },
        }
    }

    /// Whether any `preview` pattern is in force, even if no branch matches it.
    pub fn has_previews(&self) -> bool {
        self.origins.load().has_previews
    }

    /// Ends at the first publication after this call, even if it is awaited later.
    pub fn next_publication(&self) -> OwnedNotified {
        self.published.clone().notified_owned()
    }

    /// Says that the source may have news. It returns at once.
    pub fn notice(&self) {
        self.waker.wake(Trigger::Notice);
    }

    /// Whether its first run has yet to end.
    pub fn is_starting(&self) -> bool {
        self.progress.borrow().all_branches == 0
    }

    /// Puts a site that has not been looked at yet at the head of the queue, and waits a while for
    /// its first run.
    pub async fn await_start(&self) {
        self.waker.schedule().await_next_fetch();
        self.waker.ring();
        self.await_progress(|progress| progress.all_branches > 0)
            .await;
    }

    /// Returns `None` if the time runs out first.
    async fn await_progress(&self, is_enough: impl FnMut(&Progress) -> bool) -> Option<Progress> {
        let mut updates = self.progress.subscribe();
        match tokio::time::timeout(REQUEST_TIMEOUT, updates.wait_for(is_enough)).await {
            Ok(Ok(progress)) => Some(*progress),
            _ => None,
        }
    }

    /// Whether another server may know commits of this site that we do not.
    pub fn is_replica(&self) -> bool {
        matches!(self.spec.source, SourceSpec::Remote(_))
    }

    /// Returns after a fetch that began after this call, once the origin at `key` serves the newest
    /// commit that the fetch brought.
    pub async fn catch_up(&self, key: &OriginKey) -> Result<()> {
        let behind = || unavailable("this replica may be behind, and cannot catch up just now");
        if self.has_just_failed_to_fetch() {
            return Err(behind());
        }
        let fetch_number = self.waker.schedule().await_next_fetch();
        self.waker.wake(Trigger::Lag);
        let has_caught_up = |progress: &Progress| match key {
            OriginKey::Live => progress.live_branch >= fetch_number,
            OriginKey::Branch(_) => progress.all_branches >= fetch_number,
        };
        let progress = self.await_progress(has_caught_up).await;
        let saw_source = progress.is_some_and(|progress| progress.saw_source);
        if !saw_source || self.origins.load().behind.contains(key) {
            return Err(behind());
        }
        Ok(())
    }

    fn has_just_failed_to_fetch(&self) -> bool {
        let last_fetch = self.waker.schedule().last_fetch_time();
        let is_recent = last_fetch.is_some_and(|time| time.elapsed() < RETRY_REMOTE_AFTER);
        is_recent && !self.progress.borrow().saw_source
    }

    /// Where readers reach the site, with a final slash.
    pub fn poll_interval(&self) -> Duration {
        self.poll_interval
    }

    pub fn webhook_secret(&self) -> Option<&str> {
        self.webhook_secret.as_deref()
    }

    pub fn status(&self) -> SiteStatus {
        let waiting = self.waiting.lock().clone().map(|(wait, as_of)| Wait {
            seconds: wait.seconds + as_of.elapsed().as_secs_f64(),
            ..wait
        });
        SiteStatus {
            name: self.spec.name.clone(),
            source: self.spec.source.shown(),
            managed_by: self.spec.owner,
            url: self.addresses.site.clone(),
            domains: self.spec.domains.clone(),
            takes_webhooks: self.webhook_secret.is_some(),
            waiting,
            health: self.health.lock().clone(),
        }
    }

    /// Newest first. It blocks: a thousand idle sites should not each hold theirs in memory.
    pub fn history(&self) -> Result<VecDeque<Entry>> {
        let state_folder = self.state_folder.lock().clone();
        match state_folder {
            Some(folder) => history::read_entries(&folder),
            None => Ok(VecDeque::new()),
        }
    }
}

/// What a site's worker and its host write.
impl SiteHandle {
    /// Makes `origins` what requests see, unless the site is being removed.
    pub(super) fn serve(&self, origins: Origins) {
        // The lock keeps a removal from falling between the check and the swap.
        let schedule = self.waker.schedule();
        if schedule.phase() == Phase::Closing {
            return;
        }
        let replaced = self.origins.swap(Arc::new(origins));
        drop(schedule);
        self.published.notify_waiters();
        // Freeing a snapshot can take long, so it comes last.
        drop(replaced);
    }

    pub fn has_live_origin(&self) -> bool {
        self.origins.load().live.is_some()
    }

    pub(super) fn set_state_folder(&self, folder: &Path) {
        *self.state_folder.lock() = Some(folder.into());
    }

    pub(super) fn set_branches(&self, branches: Vec<BranchStatus>) {
        self.health.lock().branches = branches;
    }

    pub(super) fn count(&self, update: impl FnOnce(&mut Counts)) {
        update(&mut self.health.lock().counts);
    }

    /// `branch` is the one that has the problem, if any has. Returns whether the problem is new.
    pub fn set_health(&self, state: State, problem: Option<&Error>, branch: Option<&str>) -> bool {
        let problem = problem.map(Problem::from);
        let mut health = self.health.lock();
        let is_new = problem.is_some() && health.problem != problem;
        health.state = state;
        health.problem = problem;
        health.problem_branch = branch.map(str::to_owned);
        is_new
    }

    pub fn set_waiting(&self, wait: Option<Wait>) {
        *self.waiting.lock() = wait.map(|wait| (wait, Instant::now()));
    }

    pub fn record_ended_wait(&self, wait: Wait) {
        let mut health = self.health.lock();
        health.counts.waits += 1;
        health.counts.waiting_seconds += wait.seconds;
        health.last_wait = Some(wait);
    }

    /// Lets go the requests that wait for the fetch with this number.
    pub fn report_progress(&self, fetch_number: u64, covered: Covered, saw_source: bool) {
        self.progress.send_modify(|progress| {
            progress.saw_source = saw_source;
            progress.live_branch = fetch_number;
            if covered == Covered::AllBranches {
                progress.all_branches = fetch_number;
            }
        });
    }

    /// Stops serving for good. A step of a run that is under way goes on to its end.
    pub fn close(&self) {
        let now = Instant::now();
        self.waker.schedule().advance(Event::Removed, now);
        self.origins.store(Arc::default());
        self.published.notify_waiters();
        // No request should wait for a run that will not come.
        self.report_progress(u64::MAX, Covered::AllBranches, false);
    }

    pub fn is_closed(&self) -> bool {
        self.waker.schedule().phase() == Phase::Closing
    }

    /// Whether both keep their state in the same folder.
    pub fn shares_state_with(&self, other: &Self, data: &Path) -> bool {
        let paths = |site: &Self| state_folder::possible_paths(&site.spec, data);
        paths(self) == paths(other)
    }

    /// Deletes what the site keeps in the data folder. Its worker must have been dropped.
    pub fn erase_state(&self, data: &Path) -> Result<()> {
        // The source may not have been opened since the server started.
        let mut folders = state_folder::possible_paths(&self.spec, data);
        folders.extend(self.state_folder.lock().clone());
        for folder in folders {
            state_folder::erase(&folder)?;
        }
        Ok(())
    }
}
