//! A site's unlocked dependencies and downloads: the version that each had when last asked, and when to ask again.

use super::restore::{Fetcher, Wanted};
use crate::error::Error;
use crate::git::Repository;
use crate::net::backoff;
use crate::parallel;
use crate::protocol::CommitId;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

#[derive(Default)]
pub(super) struct Watchlist {
    pub versions: BTreeMap<Wanted, String>,
    /// What each branch uses, and whether its last restore failed.
    by_branch: BTreeMap<String, (BTreeSet<Wanted>, bool)>,
    /// Grows whenever publishing again may give something else.
    pub generation: u64,
    last_asked: Option<Instant>,
    failures: u32,
    /// Why the last asking failed.
    pub problem: Option<Error>,
}

impl Watchlist {
    pub fn note(&mut self, branch: &str, unlocked: BTreeMap<Wanted, Option<String>>, has_failed: bool) {
        self.by_branch.insert(branch.into(), (unlocked.keys().cloned().collect(), has_failed));
        self.versions.extend(unlocked.into_iter().filter_map(|(wanted, version)| Some((wanted, version?))));
        self.last_asked.get_or_insert_with(Instant::now);
    }

    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.by_branch.retain(|branch, _| keep(branch));
        self.versions.retain(|wanted, _| self.by_branch.values().any(|(used, _)| used.contains(wanted)));
    }

    pub fn concerns(&self, branch: &str) -> bool {
        self.by_branch.get(branch).is_some_and(|(used, has_failed)| *has_failed || !used.is_empty())
    }

    fn has_failed(&self) -> bool {
        self.by_branch.values().any(|(_, has_failed)| *has_failed)
    }

    /// How long until the next asking; `None` if there is nothing to ask for.
    pub fn time_left(&self, interval: Duration) -> Option<Duration> {
        let is_troubled = self.has_failed() || self.problem.is_some();
        let pause = if is_troubled { backoff(Duration::from_secs(1), self.failures, interval) } else { interval };
        self.last_asked
            .filter(|_| is_troubled || !self.versions.is_empty())
            .map(|last| pause.saturating_sub(last.elapsed()))
    }

    /// Returns what has moved. Unless `everything` is due, only local branches are looked at, which costs no process.
    pub fn refresh(&mut self, fetcher: &Fetcher, everything: bool) -> Vec<Wanted> {
        let is_due = |(wanted, version): &(&Wanted, &String)| {
            everything || (self.problem.is_none() && local_tip(wanted).is_some_and(|tip| tip.in_full() != **version))
        };
        let due: Vec<_> = self.versions.iter().filter(is_due).map(|(wanted, _)| wanted.clone()).collect();
        let fetch = |(): &mut (), wanted: &Wanted| Ok(fetcher.fetch(wanted, None).inspect(|slot| slot.touch()));
        let (slots, mut moved) = (parallel::map(&due, 8, 1, || (), fetch).unwrap_or_default(), Vec::new());
        if everything {
            let is_troubled = self.has_failed() || self.problem.take().is_some();
            (self.last_asked, self.problem) = (Some(Instant::now()), None);
            self.failures = if is_troubled { self.failures + 1 } else { 0 };
        }
        for (wanted, slot) in due.into_iter().zip(slots) {
            match slot {
                Ok(slot) if self.versions[&wanted] == slot.version() => {}
                Ok(slot) => {
                    self.versions.insert(wanted.clone(), slot.version().into());
                    moved.push(wanted);
                }
                Err(error) => self.problem = Some(error.within("a dependency cannot be followed")),
            }
        }
        self.generation += u64::from(!moved.is_empty() || (everything && self.has_failed()));
        moved
    }
}

fn local_tip(wanted: &Wanted) -> Option<CommitId> {
    let Wanted::Git(url, revision) = wanted else { return None };
    let branches = Repository::open(&url.local_path()?).ok()?.branches().ok()?;
    if revision.is_empty() { branches.likely_default() } else { branches.tips.get(revision).copied() }
}
