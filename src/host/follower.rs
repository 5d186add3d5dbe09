//! Follows a source, and publishes what its live branch holds.

use super::{Site, branch::Memory, report, source::Source, watch::Alarm};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::git::Branches;
use crate::index::{Index, Snapshot, Tip};
use crate::limits::Limits;
use crate::origin::{Caches, Origin};
use crate::protocol::CommitId;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(400);

pub(crate) struct Settings {
    pub source: PathBuf,
    pub branch: Option<String>,
    pub data: PathBuf,
    pub limits: Limits,
}

pub(crate) struct Follower {
    source: Source,
    branch: Option<String>,
    memory: Memory,
    index: Index,
    caches: Arc<Caches>,
    site: Arc<Site>,
    alarm: Alarm,
    live: Option<Arc<Snapshot>>,
    /// The branches as last dealt with, for good or ill.
    seen: Option<Branches>,
    /// The commits of the live and the default branch that `live` was made from.
    inputs: Option<(CommitId, Option<CommitId>)>,
    /// Why the newest commit is not live.
    problem: Option<String>,
}

impl Follower {
    /// Returns once the source is published. It fails if there is something to publish, and neither that nor an
    /// earlier publication can be served.
    pub fn start(settings: Settings, caches: Arc<Caches>) -> Result<Self> {
        let source = Source::open(&settings.source, &settings.data, settings.limits)?;
        if source.recorder.is_some() && settings.branch.is_some() {
            return Err(Error::new(
                ErrorKind::Repository,
                format!("{:?} is a plain folder, which has no branches", settings.source),
            )
            .with_hint("leave out --branch, or give the top folder of a git repository"));
        }
        let mut follower = Self {
            alarm: Alarm::new(&source.watched()),
            memory: Memory::open(&source.state.join("branches.json"))?,
            index: Index::open(source.repository.clone(), &source.state.join("index.sqlite"), settings.limits)?,
            branch: settings.branch,
            source,
            caches,
            site: Arc::default(),
            live: None,
            seen: None,
            inputs: None,
            problem: None,
        };
        match follower.step() {
            Ok(()) if follower.live.is_none() => tracing::warn!("nothing published yet: the repository has no commits"),
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::MovedOn => {}
            Err(error) => follower.fall_back(error)?,
        }
        if follower.source.repository.has_uncommitted_changes() {
            tracing::warn!("{:?} has uncommitted changes; only commits are served", settings.source);
        }
        Ok(follower)
    }

    pub fn site(&self) -> Arc<Site> {
        self.site.clone()
    }

    fn fall_back(&mut self, error: Error) -> Result<()> {
        let began = Instant::now();
        let branch = self.branch.as_deref().or(self.memory.last_live());
        let Some(snapshot) = branch.and_then(|branch| self.index.republish(branch)) else { return Err(error) };
        self.go_live(snapshot, began)?;
        self.complain(error);
        Ok(())
    }

    pub fn follow(mut self) -> ! {
        let mut pause = POLL;
        loop {
            if self.alarm.wait(pause) && self.source.recorder.is_some() {
                self.alarm.settle();
            }
            let (began, live) = (Instant::now(), self.inputs);
            match self.step() {
                Err(error) if error.kind() != ErrorKind::MovedOn => self.complain(error),
                _ => {}
            }
            // Looking and finding nothing takes at most a twentieth of the time, however large the folder.
            pause =
                if live == self.inputs { POLL.max(began.elapsed() * 20).min(Duration::from_secs(30)) } else { POLL };
        }
    }

    fn complain(&mut self, error: Error) {
        let error = match &self.live {
            Some(live) => error.and_hint(format_args!("Commit {} stays live until this is fixed.", live.head().id)),
            None => error,
        };
        let problem = format!("{error:#}");
        if self.problem.as_ref() != Some(&problem) {
            tracing::error!("{problem}");
        }
        self.problem = Some(problem);
    }

    /// Publishes whatever is new.
    fn step(&mut self) -> Result<()> {
        let began = Instant::now();
        if let Some(recorder) = &mut self.source.recorder {
            recorder.record()?;
            if self.problem.is_none() {
                recorder.drop_replaced();
            }
        }
        if self.problem.is_none() && self.live.as_ref().is_some_and(|live| live.awaited_object_arrived()) {
            (self.seen, self.inputs) = (None, None);
        }
        let branches = self.source.repository.branches()?;
        if self.seen.as_ref() == Some(&branches)
            || (branches.tips.is_empty() && self.memory.last_live().is_none() && self.live.is_none())
        {
            return Ok(());
        }
        let outcome = self.publish(&branches, began);
        // A fault in the commit lasts until the next one; any other may pass by itself.
        let is_settled =
            |error: &Error| matches!(error.kind(), ErrorKind::Config | ErrorKind::Limit | ErrorKind::NotFound);
        self.seen = outcome.as_ref().err().is_none_or(is_settled).then_some(branches);
        outcome.inspect(|()| self.problem = None)
    }

    fn publish(&mut self, branches: &Branches, began: Instant) -> Result<()> {
        self.source.repository.reopen()?;
        let tip_of =
            |branch| branches.tips.get_key_value::<str>(branch).map(|(branch, &commit)| Tip { branch, commit });
        let default = self.memory.default_branch(branches, self.source.repository.has_work_tree());
        let default = default.as_deref().and_then(tip_of);
        let name = self.live_branch(branches, default)?;
        let tip = tip_of(&name).ok_or_else(|| self.missing_branch(&name, branches))?;

        let previous = self.live.clone().filter(|live| live.branch == name);
        let inherits = previous.as_ref().is_none_or(|previous| previous.inherits_rules());
        let default_commit = default.map(|default| default.commit);
        let unchanged = |(live, default)| live == tip.commit && (!inherits || default == default_commit);
        if previous.is_none() || !self.inputs.is_some_and(unchanged) {
            let snapshot = self.index.publish(tip, default, previous.as_deref())?;
            self.memory.save(self.branch.is_none().then_some(&name));
            self.go_live(snapshot, began)?;
            self.inputs = Some((tip.commit, default_commit));
        }
        Ok(())
    }

    fn live_branch(&mut self, branches: &Branches, default: Option<Tip>) -> Result<String> {
        if let Some(branch) = &self.branch {
            return Ok(branch.clone());
        }
        let rules = match (default.map(|default| self.index.own_rules(default)).transpose(), self.memory.last_live()) {
            (Ok(rules), _) => rules.flatten(),
            // The default branch's mistake need not stop a live branch that has rules of its own.
            (Err(error), Some(live)) if default.is_some_and(|default| default.branch != live) => {
                tracing::error!("{error:#}");
                return Ok(live.into());
            }
            (Err(error), _) => return Err(error),
        };
        // A plain folder has one state, whatever branch its rules name for the repository that it may come from.
        let public = rules.as_ref().and_then(|rules| rules.public.first()).filter(|_| self.source.recorder.is_none());
        self.memory.live_branch(branches, default.map(|default| default.branch), public.map(String::as_str))
    }

    fn missing_branch(&self, name: &str, branches: &Branches) -> Error {
        let error = Error::new(ErrorKind::NotFound, format!("the repository has no branch {name:?}"));
        let others = suggest(name, branches.tips.keys().map(String::as_str));
        match self.branch {
            Some(_) => error.with_hint(format!("push it, or give another to --branch; {others}")),
            None => error.with_hint(format!(
                "it is the live branch, by \"public\" in locomote.json or as remembered in {:?}. Push it, or give another to --branch; {others}",
                self.memory.path()
            )),
        }
    }

    fn go_live(&mut self, snapshot: Snapshot, began: Instant) -> Result<()> {
        let snapshot = Arc::new(snapshot);
        self.site.publish(Origin::new(snapshot.clone(), self.caches.clone())?);
        report::publication(&snapshot, self.live.as_deref(), began.elapsed());
        self.live = Some(snapshot);
        Ok(())
    }
}
