//! `branchline restore`.

use super::flags::LimitFlags;
use super::output;
use crate::config::data_folder;
use crate::error::{Printable, Result};
use crate::publish::{LockChange, LockOutcome, Pipeline, Project};
use crate::restore::{FetchPolicy, Mode, Progress, Restored, VersionFinder};
use crate::sources::Overrides;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::path::PathBuf;
use std::time::Duration;

const SPINNER_TICK: Duration = Duration::from_millis(100);

/// Fetch a site's dependencies and downloads, and write its lock file
///
/// What the lock file holds stays at that version. With everything locked and fetched, it uses no
/// network.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  branchline restore\n  branchline restore site --update brand")]
pub(super) struct Flags {
    /// A folder, or a bare repository
    #[arg(value_name = "SRC", default_value = ".")]
    source: PathBuf,
    /// Move this dependency or download to its newest version; without a name, all of them
    #[arg(long, value_name = "NAME", conflicts_with = "locked")]
    update: Option<Option<String>>,
    /// Fail if the lock file would change
    #[arg(long)]
    locked: bool,
    /// The docset's config, if it is not at the source's top
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Also read a mkdocs.yml or a book.toml
    #[arg(long = "docs")]
    all_dialects: bool,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(flags: &Flags, data: Option<PathBuf>) -> Result<()> {
    let folder = Project::locate(&flags.source)?;
    let mut overrides = Overrides::default().with_config(flags.config.as_deref(), &folder)?;
    overrides.all_dialects = flags.all_dialects;
    let limits = flags.limits.resolve()?;
    let pipeline = Pipeline::new(
        &data_folder(data)?,
        FetchPolicy::Anywhere,
        overrides,
        limits,
    )?;
    let project = Project::open(&folder, &pipeline, None)?;

    let mode = match &flags.update {
        Some(name) => Mode::Update(name.as_deref()),
        None => Mode::Online,
    };
    let lock_change = if flags.locked {
        LockChange::Forbidden
    } else {
        LockChange::Allowed
    };
    let bar = progress_bar();
    let on_progress = |progress: Progress| show_progress(&bar, progress);
    let mut versions = VersionFinder::new(&pipeline.fetcher, mode);
    versions.progress = &on_progress;
    let outcome = project.restore(&versions, lock_change);
    bar.finish_and_clear();

    let (restored, lock_outcome) = outcome?;
    print_result(&restored, &lock_outcome);
    Ok(())
}

#[expect(clippy::expect_used, reason = "the template is a constant")]
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {pos}/{len} fetched");
    let bar = ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::stderr());
    bar.with_style(style.expect("the template is valid"))
}

fn show_progress(bar: &ProgressBar, progress: Progress) {
    match progress {
        Progress::Fetching(wanted) => {
            bar.inc_length(1);
            bar.enable_steady_tick(SPINNER_TICK);
            bar.suspend(|| tracing::info!("fetching {wanted}"));
        }
        Progress::Fetched => bar.inc(1),
    }
}

fn print_result(restored: &Restored, lock_outcome: &LockOutcome) {
    let versions = restored.versions();
    for (name, version) in &versions {
        output::result(format_args!("{version:.12} {}", Printable(name)));
    }
    match lock_outcome {
        LockOutcome::Written(path) => {
            output::result(format_args!("Wrote {}", Printable(path.as_str())));
        }
        LockOutcome::Unwritable(lock) => {
            let fault = "the lock file is out of date, and cannot be written where it is";
            let lock = String::from_utf8_lossy(lock);
            tracing::warn!("{fault}; it should hold:\n{lock}");
        }
        _ if versions.is_empty() => output::result("Nothing to restore"),
        LockOutcome::Unchanged => output::result("The lock file is up to date"),
        LockOutcome::NotConfigured => output::result(
            "Nothing is locked; to keep these versions, name a file under \"dependencyLock\"",
        ),
    }
}
