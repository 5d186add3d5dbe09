//! `branchline build`.

use super::flags::{DocsFlags, LimitFlags};
use super::output::{self, counted};
use crate::config::data_folder;
use crate::docs::{Code, Diagnostic, REPORT_FILE, Report, Summary};
use crate::error::{Error, ErrorKind, Result};
use crate::publish::{OutFolder, Pipeline, Project};
use crate::restore::FetchPolicy;
use std::path::PathBuf;

/// Build Markdown docs into a folder, and check their links
///
/// It uses no network: run `branchline restore` first if the docs have dependencies. To preview
/// while you write, run `branchline serve` on their folder.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  branchline build docs --out _site --strict")]
pub(super) struct Flags {
    /// A folder, or a bare repository
    #[arg(value_name = "SRC", default_value = ".")]
    source: PathBuf,
    /// The folder to write to. Only files of an earlier build are removed from it
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The docset's config, if it is not at the source's top
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Write a site that any file server can host. Restricted pages are left out
    #[arg(long = "static")]
    is_static: bool,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Print the counts as a JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    docs: DocsFlags,
}

pub(super) fn run(flags: &Flags, data: Option<PathBuf>) -> Result<()> {
    let folder = Project::locate(&flags.source)?;
    let overrides = flags.docs.resolve().overrides()?;
    let overrides = overrides.with_config(flags.config.as_deref(), &folder)?;
    let limits = flags.limits.resolve()?;
    let pipeline = Pipeline::new(
        &data_folder(data)?,
        FetchPolicy::default(),
        overrides,
        limits,
    )?;
    let out = OutFolder::open(&flags.out, &folder)?;

    let project = Project::open(&folder, &pipeline, Some(&out.path));
    let is_all_public = project
        .as_ref()
        .is_ok_and(|project| !project.has_restrictions());
    let report = match project.and_then(|project| build(project, &out, flags)) {
        Ok(report) => report,
        // A fault in a config is reported like one in a page.
        Err(error) if error.file_and_line().is_some() => {
            Report::new(0, 0, vec![Diagnostic::of(Code::InvalidConfig, &error, "")])
        }
        Err(error) => return Err(error),
    };

    // The report names restricted pages, and any other server than ours would show it.
    if flags.is_static && !is_all_public {
        out.remove_report()?;
        for diagnostic in &report.diagnostics {
            output::aside(diagnostic);
        }
    } else {
        out.write_report(&report)?;
        print_summary(&report, flags);
    }
    conclude(&report, flags)
}

/// Writes the pages only if the report allows it.
fn build(project: Project, out: &OutFolder, flags: &Flags) -> Result<Report> {
    project.build(flags.is_static, |built| {
        if built.report.passes(flags.strict) {
            out.write(&built.files, &built.manifest)?;
        }
        Ok(built.report)
    })
}

fn print_summary(report: &Report, flags: &Flags) {
    let summary = Summary::of(report.diagnostics.iter());
    for diagnostic in &summary.listed {
        output::aside(diagnostic);
    }
    for total in &summary.totals {
        output::aside(total);
    }
    if !summary.totals.is_empty() {
        let file = flags.out.join(REPORT_FILE);
        output::aside(format_args!(
            "All warnings are in {file:?}. \"rules\" in the config can mute a kind."
        ));
    }
}

/// Prints the totals, and fails if no page was written.
fn conclude(report: &Report, flags: &Flags) -> Result<()> {
    let counts = &report.counts;
    if flags.json {
        output::json(counts);
    }
    let errors = counted(counts.errors, "error");
    let mut warnings = counted(counts.warnings, "warning");
    if report.muted > 0 {
        warnings += &format!(" ({} muted)", report.muted);
    }

    if !report.passes(flags.strict) {
        let mut message = format!("no page was written: {errors}, {warnings}");
        if counts.errors == 0 {
            message.push_str(", which --strict does not allow");
        }
        return Err(Error::new(ErrorKind::Config, message));
    }
    if !flags.json {
        let pages = counted(counts.pages, "page");
        let drafts = match report.hidden_drafts {
            0 => String::new(),
            count => format!(", {} left out", counted(count, "draft")),
        };
        output::result(format_args!(
            "Built {pages} into {:?} ({} reused{drafts}); {errors}, {warnings}",
            flags.out, counts.reused
        ));
    }
    Ok(())
}
