//! What is said about a publication: in the log, in the site's history, and to those who asked to be told.

use super::history::{Entry, History};
use super::site::Site;
use super::status::Role;
use super::track::Track;
use crate::error::Printable;
use crate::git::Repository;
use crate::index::{Snapshot, Tip};
use crate::notify::Notice;
use std::{collections::HashSet, sync::Arc, time::Duration};

const MOST_OMISSIONS: usize = 50;

/// One try at a branch's tip.
pub(super) struct Attempt<'a> {
    pub tip: Tip<'a>,
    pub track: &'a Track,
    pub previous: Option<&'a Snapshot>,
    pub took: Duration,
}

impl Attempt<'_> {
    /// `quietly` keeps it from all but the log and the history.
    pub fn announce(&self, site: &Site, repository: &Repository, history: &mut History, quietly: bool) {
        let Self { tip, track, .. } = self;
        let warnings = match (&track.problem, track.snapshot()) {
            (None, Some(next)) => self.log_publication(next),
            // A branch that is only checked, and is in order, is no news.
            (None, None) => return,
            (Some(_), _) => Vec::new(),
        };
        let commit = repository.objects().commit(tip.commit).ok();
        let entry = Entry {
            time: jiff::Timestamp::now().strftime("%FT%TZ").to_string(),
            branch: tip.branch.into(),
            role: track.role,
            commit: tip.commit.to_string(),
            subject: commit.as_ref().map(|commit| commit.subject.clone()).unwrap_or_default(),
            seconds: self.took.as_secs_f64(),
            problem: track.problem.as_ref().map(Into::into),
            warnings,
        };
        if !history.add(entry.clone()) {
            return;
        }
        let counts = &mut site.health.lock().counts;
        *if entry.problem.is_some() { &mut counts.failures } else { &mut counts.publications } += 1;
        counts.publishing_seconds += entry.seconds;
        if !quietly {
            let Entry { branch, commit: id, subject, warnings, .. } = entry;
            let (url, problem) =
                (track.url(tip.branch, &site.url()), track.problem.as_ref().map(|problem| format!("{problem:#}")));
            let notice = Notice { site: site.spec.name.clone(), branch, commit: id, subject, url, problem, warnings };
            site.environment.notifier.send(
                &notice,
                site.spec.notify_url.as_ref(),
                commit.as_ref().map(|commit| commit.author_address.as_str()),
            );
        }
    }

    /// Returns the warnings, which are only of what is new with this commit.
    fn log_publication(&self, next: &Snapshot) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.previous.is_none_or(|previous| !Arc::ptr_eq(&previous.rules, &next.rules))
            && self.track.role != Role::Preview
        {
            warnings.extend(next.rules.warnings.iter().map(|warning| format!("{warning:#}")));
            let empty = next.rules.filesets.restricted().filter(|(id, _)| next.totals()[id.index()].files == 0);
            warnings.extend(empty.map(|(_, fileset)| {
                format!("the restricted fileset {:?} matches no file; check its globs, and whether an earlier one takes its files", fileset.category)
            }));
        }
        let known: HashSet<_> = self.previous.iter().flat_map(|previous| previous.omissions()).collect();
        let mut omissions = next.omissions().filter(|omission| !known.contains(omission));
        warnings.extend(omissions.by_ref().take(MOST_OMISSIONS).map(|omission| format!("left out: {omission}")));
        warnings.extend(Some(omissions.count()).filter(|&more| more > 0).map(|more| format!("left out: {more} more")));
        warnings.extend(self.previous.into_iter().flat_map(|previous| openings(previous, next)));

        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let (commit, files, took) = (next.head().id, next.file_count(), self.took.as_millis());
        tracing::info!("published commit {commit} of branch {} in {took} ms; files: {files}", Printable(&next.branch));
        warnings
    }
}

/// Says so when files that were restricted are now open to more callers, by a change of rules or by a move.
fn openings(previous: &Snapshot, next: &Snapshot) -> impl Iterator<Item = String> {
    let (commit, opened) = (next.head().id, next.opened_since(previous));
    let site = previous.rules.users.required && !next.rules.users.required;
    let site = site.then(|| format!("commit {commit} opens the site to anonymous callers: \"auth.required\" is off"));
    let files = opened.first().map(|first| {
        format!("commit {commit} opens restricted files to more callers: {} in all, such as {first:?}", opened.len())
    });
    site.into_iter().chain(files)
}
