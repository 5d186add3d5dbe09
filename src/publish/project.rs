//! A source as the commands `restore` and `build` take it.

use super::outer_rules::OuterRulesCheck;
use super::pipeline::Pipeline;
use crate::audit::{self, Revision, Tree};
use crate::config::{CONFIG_FILE, Reference, is_other_tools_config};
use crate::docs::{self, Build, Built, Cache, Code, Diagnostic, ReportLevels};
use crate::durable;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::git::{RemoteUrl, Repository};
use crate::platform::{modes, names, paths};
use crate::protocol::{CommitId, RepoPath};
use crate::restore::{Lock, Mode, Restored, Restorer, VersionFinder};
use crate::sources::{Gaps, Setup, SourceRules, Sources};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A folder as it is on the disk, or the default branch of a bare repository, with its configs read.
pub(crate) struct Project<'a> {
    pipeline: &'a Pipeline,
    folder: PathBuf,
    /// For a bare repository, the commit that is read.
    revision: Option<Revision>,
    sources: Sources,
    rules: SourceRules,
    setup: Setup,
}

/// Whether a restore may change the lock file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LockChange {
    Allowed,
    /// The flag `--locked`.
    Forbidden,
}

/// What became of the lock file.
pub(crate) enum LockOutcome {
    /// The config names none.
    NotConfigured,
    Unchanged,
    Written(RepoPath),
    /// It is at a URL or in a bare repository. This is what it should hold.
    Unwritable(Vec<u8>),
}

/// What follows the line and column in errors.
fn revision_label(revision: Option<&Revision>) -> String {
    match revision {
        Some(revision) => format!("commit {}", revision.commit),
        None => String::new(),
    }
}

impl<'a> Project<'a> {
    /// The real path of the folder that the user gave as the source.
    pub fn locate(source: &Path) -> Result<PathBuf> {
        let hint = "give the path of a folder or a repository";
        if source.to_str().is_some_and(RemoteUrl::is_meant) && !source.exists() {
            let error = Error::new(ErrorKind::Invalid, "the source is a URL");
            return Err(error.with_hint(format!("clone it, and {hint}")));
        }
        let folder = paths::resolve(source)
            .cannot("open the source", source)
            .map_err(|error| error.with_hint(hint))?;
        if !folder.is_dir() {
            let error = Error::new(
                ErrorKind::Invalid,
                format!("the source {source:?} is a file"),
            );
            return Err(error.with_hint(format!("{hint}; --config names a config in it")));
        }
        Ok(folder)
    }

    /// What is in the folder `out`, or in the data folder, is not part of the project.
    pub fn open(folder: &Path, pipeline: &'a Pipeline, out: Option<&Path>) -> Result<Self> {
        let limits = pipeline.limits();
        let is_bare = Repository::is_at(folder) && !folder.join(".git").exists();
        let (sources, revision) = if is_bare {
            let repository = Arc::new(Repository::open(folder)?);
            let commit = default_commit(&repository)?;
            let sources = Sources::of_commit(&repository, commit, limits)?;
            (sources, Some(Revision { repository, commit }))
        } else {
            let mut skipped = Vec::from_iter(out.map(Path::to_owned));
            // A data folder that does not exist yet holds nothing to skip.
            if let Ok(data) = paths::resolve(&pipeline.data) {
                skipped.push(data);
            }
            (Sources::of_folder(folder, &skipped, limits)?, None)
        };

        let revision_label = revision_label(revision.as_ref());
        let rules = SourceRules::read(&sources, &revision_label, limits)?;
        let setup = Setup::load(
            &sources,
            &rules.rules,
            &pipeline.overrides,
            &revision_label,
            limits,
        )?;
        Ok(Self {
            pipeline,
            folder: folder.into(),
            revision,
            sources,
            rules,
            setup: setup.with_references(),
        })
    }

    pub fn has_restrictions(&self) -> bool {
        self.rules.rules.restrictions().is_some()
    }

    /// Brings what the project needs into the store, and its lock file up to date.
    pub fn restore(
        mut self,
        versions: &VersionFinder,
        change: LockChange,
    ) -> Result<(Restored, LockOutcome)> {
        let needs = &self.setup.needs;
        let restorer = Restorer::new(versions);
        let revision_label = revision_label(self.revision.as_ref());
        let old_lock = restorer.read_lock(needs, &self.sources, &revision_label)?;
        if change == LockChange::Forbidden && needs.lock.is_none() && !needs.is_empty() {
            let hint = "add \"dependencyLock\": \".lock.json\" to it, and run `branchline restore`";
            return Err(locked_error("the config names no lock file").with_hint(hint));
        }
        let restored = restorer.restore(needs, Some(&self.folder), &old_lock)?;

        // Mounting finds files that clash, before their versions are locked. It lists every file,
        // so a restore that had nothing to do leaves it to the build.
        let is_lock_outdated = needs.lock.is_some() && old_lock != restored.lock;
        let has_fetched = versions.observed.lock().has_fetched;
        if change == LockChange::Forbidden || has_fetched || is_lock_outdated {
            restored.mount(&mut self.sources, self.pipeline.limits())?;
        }

        let outcome = match &needs.lock {
            None => LockOutcome::NotConfigured,
            Some(_) if !is_lock_outdated => LockOutcome::Unchanged,
            Some(file) if change == LockChange::Forbidden => {
                let keys = old_lock.differences(&restored.lock).join(", ");
                let error = locked_error(&format!("{} would change for {keys}", file.name()));
                return Err(error.with_hint("run `branchline restore`, and commit the lock file"));
            }
            Some(file) => self.write_lock(file, &restored.lock)?,
        };
        Ok((restored, outcome))
    }

    /// It is the user's file, so it keeps its spelling and its permissions.
    fn write_lock(&self, reference: &Reference, lock: &Lock) -> Result<LockOutcome> {
        let bytes = lock.to_file().bytes()?;
        if reference.url.is_some() || self.revision.is_some() {
            return Ok(LockOutcome::Unwritable(bytes));
        }
        let path = match self.sources.follow(reference.path.as_str()) {
            Some((existing, _)) => existing,
            None => &reference.path,
        };
        if path
            .folders()
            .any(|folder| self.folder.join(folder).is_symlink())
        {
            let message = format!("the lock file {path:?} is behind a link");
            let error = Error::new(ErrorKind::Config, message);
            return Err(error.with_hint("name a path inside the source"));
        }

        if let Some(fault) = names::fault(path.as_str()) {
            let message = format!("the lock file {path:?} cannot be written: {fault}");
            return Err(Error::new(ErrorKind::Config, message).with_hint("give it another name"));
        }

        let file = self.folder.join(path.as_str());
        let old_file = file.metadata();
        fs::create_dir_all(self.folder.join(path.folder()))
            .cannot("create the folder of", &file)?;
        durable::write(&file, &bytes)?;
        let permitted = match old_file {
            Ok(old) => fs::set_permissions(&file, old.permissions()),
            Err(_) => modes::make_readable_by_all(&file),
        };
        permitted.cannot("write", &file)?;
        Ok(LockOutcome::Written(path.clone()))
    }

    /// Builds the docs with what is in the store, and hands them to `write`. The restored files
    /// stay in the store until that returns.
    pub fn build<T>(
        mut self,
        is_static: bool,
        write: impl FnOnce(Built) -> Result<T>,
    ) -> Result<T> {
        let pipeline = self.pipeline;
        let needs = &self.setup.needs;
        let versions = VersionFinder::new(&pipeline.fetcher, Mode::Offline);
        let restorer = Restorer::new(&versions);
        let revision_label = revision_label(self.revision.as_ref());
        let lock = restorer.read_lock(needs, &self.sources, &revision_label)?;
        let restored = restorer.restore(needs, Some(&self.folder), &lock)?;

        if self.setup.docsets.is_empty() && !pipeline.overrides.all_dialects {
            self.mention_docs_flag();
        }
        self.setup = self
            .setup
            .or_all_markdown(&self.sources, &pipeline.overrides)?;
        let mut gaps = restored.mount(&mut self.sources, pipeline.limits())?;
        self.check_outer_rules(&mut gaps)?;
        let slips = self.audit()?;

        let cache = Cache::open(&pipeline.data)?;
        let build = Build {
            sources: &self.sources,
            setup: &self.setup,
            rules: &self.rules.rules,
            written_rules: self.rules.written.as_deref(),
            gaps,
            overrides: &pipeline.overrides,
            limits: pipeline.limits(),
            is_static,
            shows_drafts: false,
        };
        let mut built = docs::build(build, &cache)?;
        // The build has reported the rules that cannot hold.
        let levels = ReportLevels::new(&self.setup, &mut Vec::new());
        levels.add_to(&mut built.report, slips);
        cache.save_beside(pipeline.limits(), || write(built))
    }

    fn mention_docs_flag(&self) {
        if let Some(config) = self
            .sources
            .paths()
            .find(|path| is_other_tools_config(path))
        {
            tracing::warn!("{config:?} is not read; to build that project, pass --docs");
        }
    }

    /// Checks the files for slips in their rules, and takes out those that must be withheld.
    /// Returns the lines for the report. What is a problem on a server is an error here.
    fn audit(&mut self) -> Result<Vec<Diagnostic>> {
        let mut tree = Tree::of_sources(
            &self.sources,
            &self.setup,
            self.revision.clone(),
            &self.pipeline.overrides,
            self.pipeline.limits(),
        );
        if let Some(revision) = self.checked_out() {
            tree.set_checked_out(revision);
        }
        let request = audit::Request {
            rules: Arc::new(self.rules.rules.clone()),
            rules_blob: None,
            has_own_rules: self.rules.written.is_some(),
            earlier: None,
            similar: None,
            peers: &[],
            preview_of: None,
            revision_label: revision_label(self.revision.as_ref()),
        };
        let verdict = audit::check(&tree, &request)?.verdict;
        verdict.remove_withheld(&mut self.sources, &self.setup.configs);
        let mut diagnostics = Vec::new();
        for problem in &verdict.problems {
            diagnostics.push(Diagnostic::of(Code::InvalidConfig, problem, CONFIG_FILE));
        }
        for warning in &verdict.warnings {
            diagnostics.push(Diagnostic::of(Code::AccessRule, warning, CONFIG_FILE));
        }
        Ok(diagnostics)
    }

    /// The commit that the folder was checked out from, if it is the top of a work tree. A folder
    /// is built whether or not we can read its repository.
    fn checked_out(&self) -> Option<Revision> {
        if self.revision.is_some() || !self.has_restrictions() || !Repository::is_at(&self.folder) {
            return None;
        }
        let read = || -> Result<Option<Revision>> {
            let repository = Arc::new(Repository::open(&self.folder)?);
            let commit = repository.checked_out_commit()?;
            Ok(commit.map(|commit| Revision { repository, commit }))
        };
        read().unwrap_or_else(|error| {
            tracing::debug!("cannot compare with earlier commits: {error}");
            None
        })
    }

    /// Fails if the build would ignore rules in a folder above. A source with rules of its own is
    /// taken to mean those, and gets a warning.
    fn check_outer_rules(&self, gaps: &mut Gaps) -> Result<()> {
        if self.revision.is_some() {
            return Ok(());
        }
        let check = OuterRulesCheck {
            folder: &self.folder,
            sources: &self.sources,
            setup: &self.setup,
            rules: &self.rules.rules,
            limits: self.pipeline.limits(),
        };
        let Some(finding) = check.find_ignored_rules()? else {
            return Ok(());
        };
        if self.rules.written.is_none() {
            return Err(finding);
        }
        let hint = "if they should, repeat them in this file";
        gaps.withheld
            .push(finding.on_line(CONFIG_FILE, 1).with_hint(hint));
        Ok(())
    }
}

fn default_commit(repository: &Repository) -> Result<CommitId> {
    repository.branches()?.likely_default().ok_or_else(|| {
        let message = format!("{:?} has no default branch", repository.path());
        Error::new(ErrorKind::NotFound, message).with_hint("push a commit to it")
    })
}

fn locked_error(fault: &str) -> Error {
    Error::new(
        ErrorKind::Config,
        format!("--locked was given, and {fault}"),
    )
}
