//! What is said about a try at publishing: in the log, in the site's history and counts, and to
//! those who asked to be told.

use super::branch_state::BranchState;
use super::handle::SiteHandle;
use super::history::{Entry, History};
use super::publisher::Served;
use super::rule_warnings::about_address_rules;
use super::status::{Problem, Role};
use super::warnings::{self, BuildMessages};
use crate::docs::Report;
use crate::error::{Error, Printable};
use crate::git::Repository;
use crate::index::{Snapshot, Tip};
use crate::notify::Notice;
use std::sync::Arc;
use std::time::Duration;

/// A notification that the host should send.
pub(crate) struct Announcement {
    pub notice: Notice,
    /// The e-mail address of the commit's author.
    pub author: Option<String>,
}

/// How a branch stood before a try, so that only what is new is announced.
#[derive(Default)]
pub(super) struct Before {
    pub snapshot: Option<Arc<Snapshot>>,
    pub report: Option<Arc<Report>>,
    problem: Option<String>,
    /// Its standing problems and warnings.
    findings: Vec<String>,
}

impl Before {
    pub fn of(state: &BranchState) -> Self {
        let findings = state.problems.iter().chain(&state.warnings);
        Self {
            snapshot: state.snapshot().cloned(),
            report: state.findings.report.clone(),
            problem: state.problem().map(Error::to_string),
            findings: findings.map(Error::to_string).collect(),
        }
    }

    fn lacked(&self, finding: &Error) -> bool {
        !self.findings.contains(&finding.to_string())
    }
}

/// One try at a branch's tip.
pub(super) struct Attempt<'a> {
    pub tip: Tip<'a>,
    pub before: &'a Before,
    pub after: &'a BranchState,
    pub took: Duration,
    /// Whether to send a notification, besides writing the log and the history.
    pub notifies: bool,
}

impl Attempt<'_> {
    fn published(&self) -> Option<&Snapshot> {
        if self.after.failure.is_some() {
            return None;
        }
        Some(self.after.snapshot()?)
    }

    /// Whether a branch that was being served has a new problem or warning. Another branch's rules
    /// can bring one without any commit here.
    fn has_new_finding(&self) -> bool {
        let mut findings = self.after.problems.iter().chain(&self.after.warnings);
        self.before.snapshot.is_some() && findings.any(|finding| self.before.lacked(finding))
    }

    /// Whether a dependency moved without changing any file that is published.
    fn changed_nothing(&self) -> bool {
        let Some(previous) = &self.before.snapshot else {
            return false;
        };
        let Some(next) = self.published() else {
            return false;
        };
        let is_derived = next.head().id != self.tip.commit;
        is_derived && previous.head().id == next.head().id
    }
}

/// What goes into both the history and a notification.
struct Summary<'a> {
    tip: Tip<'a>,
    role: Role,
    url: Option<String>,
    published: Option<&'a Snapshot>,
    problem: Option<&'a Error>,
    warnings: Vec<String>,
    /// It is news even if the same commit has been announced before.
    has_new_finding: bool,
    took: Duration,
    notifies: bool,
}

/// Keeps a site's history, and collects its notifications until the host takes them.
pub(super) struct Announcer {
    site: Arc<SiteHandle>,
    repository: Arc<Repository>,
    pub history: History,
    unsent: Vec<Announcement>,
}

impl Announcer {
    pub fn new(site: Arc<SiteHandle>, repository: Arc<Repository>, history: History) -> Self {
        Self {
            site,
            repository,
            history,
            unsent: Vec::new(),
        }
    }

    pub fn take_unsent(&mut self) -> Vec<Announcement> {
        std::mem::take(&mut self.unsent)
    }

    pub fn announce(&mut self, attempt: Attempt) {
        let after = attempt.after;
        let published = attempt.published();
        // The live branch's problem is the site's, and the host logs it as that.
        if let Some(problem) = after.problem()
            && after.role != Role::Live
            && self.site.has_live_origin()
            && attempt.before.problem != Some(problem.to_string())
        {
            tracing::warn!("branch {:?}: {problem:#}", attempt.tip.branch);
        }
        let passed_its_check = published.is_none() && after.failure.is_none();
        let has_new_finding = attempt.has_new_finding();
        if passed_its_check || (attempt.changed_nothing() && !has_new_finding) {
            return;
        }

        let mut lines = log_build_messages(&attempt);
        let problem = after.problem();
        if let Some(next) = published {
            let mut new_warnings = warnings_about(&attempt, next);
            let previous = attempt.before.snapshot.as_deref();
            new_warnings.extend(about_address_rules(&self.site.spec, previous, next));
            for warning in &new_warnings {
                tracing::warn!("{warning}");
            }
            lines.extend(new_warnings);
            log_publication(&attempt, next);
        }
        self.record(Summary {
            tip: attempt.tip,
            role: after.role,
            url: after.url(attempt.tip.branch, &self.site.addresses),
            published,
            problem,
            warnings: lines,
            has_new_finding,
            took: attempt.took,
            notifies: attempt.notifies,
        });
    }

    /// Announces a problem that is no commit's fault, such as a remote that stays down.
    pub fn announce_outage(&mut self, live: &Served, problem: &Error) {
        self.record(Summary {
            tip: Tip {
                branch: &live.snapshot.branch,
                commit: live.source_commit,
            },
            role: Role::Live,
            url: None,
            published: None,
            problem: Some(problem),
            warnings: Vec::new(),
            has_new_finding: false,
            took: Duration::ZERO,
            notifies: true,
        });
    }

    fn record(&mut self, summary: Summary) {
        let tip = summary.tip;
        // A commit that cannot be read is announced all the same, since that is often the problem.
        let (subject, author) = match self.repository.objects().commit(tip.commit) {
            Ok(commit) => (commit.subject, Some(commit.author_address)),
            Err(_) => (String::new(), None),
        };
        let served_commit = summary.published.map(|snapshot| snapshot.head().id);
        let derived = served_commit.filter(|commit| *commit != tip.commit);
        let entry = Entry {
            time: jiff::Timestamp::now().strftime("%FT%TZ").to_string(),
            branch: tip.branch.into(),
            role: summary.role,
            commit: tip.commit.to_string(),
            subject,
            seconds: summary.took.as_secs_f64(),
            published: summary.published.is_some(),
            problem: summary.problem.map(Problem::from),
            warnings: summary.warnings,
            derived: derived.map(|commit| commit.to_string()),
        };
        if self.history.repeats(&entry) && !summary.has_new_finding {
            return;
        }
        self.history.add(&entry);
        self.site.count(|counts| {
            if entry.published {
                counts.publications += 1;
            } else {
                counts.failures += 1;
            }
            counts.publishing_seconds += entry.seconds;
        });
        if summary.notifies {
            let notice = Notice {
                site: self.site.spec.name.clone(),
                branch: entry.branch,
                commit: entry.commit,
                subject: entry.subject,
                url: summary.url,
                problem: summary.problem.map(|problem| format!("{problem:#}")),
                warnings: entry.warnings,
                is_published: entry.published,
            };
            self.unsent.push(Announcement { notice, author });
        }
    }
}

/// Returns the lines that it logged.
fn log_build_messages(attempt: &Attempt) -> Vec<String> {
    let Some(report) = &attempt.after.findings.report else {
        return Vec::new();
    };
    let messages = BuildMessages::of(report, attempt.before.report.as_deref());
    for line in &messages.further_errors {
        tracing::error!("{line}");
    }
    for line in &messages.new_warnings {
        tracing::warn!("{line}");
    }
    [messages.further_errors, messages.new_warnings].concat()
}

fn warnings_about(attempt: &Attempt, next: &Snapshot) -> Vec<String> {
    let Attempt { before, after, .. } = attempt;
    let previous = before.snapshot.as_deref();
    let mut lines = Vec::new();
    // The first problem has a field of its own.
    for finding in after.problems.iter().skip(1).chain(&after.warnings) {
        if before.lacked(finding) {
            lines.push(format!("{finding:#}"));
        }
    }
    if after.role != Role::Preview {
        lines.extend(warnings::about_rules(previous, next));
    }
    if after.findings.report.is_none() {
        let report = before.report.as_deref();
        lines.extend(warnings::about_unbuilt_docs(previous, report, next));
        if after.role == Role::Live {
            lines.extend(warnings::about_missing_root(previous, next));
            // This is advice for the operator, so writers are not notified of it.
            if let Some(advice) = warnings::about_docs_flag(previous, next) {
                tracing::info!("{advice}");
            }
        }
    }
    lines.extend(warnings::about_omissions(previous, next));
    lines
}

fn log_publication(attempt: &Attempt, next: &Snapshot) {
    let commit = next.head().id;
    let branch = Printable(&next.branch);
    let mut line = format!("published commit {commit} of branch {branch}");
    if commit != attempt.tip.commit {
        line += &format!(", derived from {},", attempt.tip.commit);
    }
    line += &format!(" in {} ms", attempt.took.as_millis());
    line += &format!("; files: {}", next.file_count());
    if let Some(report) = &attempt.after.findings.report {
        let counts = &report.counts;
        line += &format!("; pages: {}, built: {}", counts.pages, counts.built);
    }
    tracing::info!("{line}");
}
