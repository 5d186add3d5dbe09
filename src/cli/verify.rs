//! `branchline verify`.

use super::flags::LimitFlags;
use super::output;
use super::secrets::LoginFlags;
use super::sync::{FileListing, describe, show_events};
use crate::client::{Client, Options, Verification};
use crate::error::{Error, ErrorKind, Printable, Result};
use std::path::{Path, PathBuf};

/// Check a synced folder against its records
#[derive(clap::Args)]
#[command(after_help = "Example:\n  branchline verify docs --repair")]
pub(super) struct Flags {
    /// A folder that `branchline sync` made
    dir: PathBuf,
    /// Bring back what is missing or edited, with a full refresh. Edits are kept under
    /// .locomote/kept/
    #[arg(long)]
    repair: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    login: LoginFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(flags: Flags) -> Result<()> {
    let options = Options {
        limits: flags.limits.resolve()?,
        ..Options::default()
    };
    let mut client = Client::open(&flags.dir, options)?;
    let verification = client.verify()?;
    if flags.json {
        output::json(&verification);
    } else {
        print_findings(&verification);
    }
    if verification.is_intact() {
        return Ok(());
    }
    if !flags.repair {
        return Err(damage_error(&flags.dir, &verification));
    }

    flags.login.sign_in(&mut client)?;
    let bar = show_events(&mut client, FileListing::Hidden);
    let repaired = client.repair();
    bar.finish_and_clear();
    let summary = repaired?;
    if !flags.json {
        output::result(describe(&summary));
    }
    Ok(())
}

fn print_findings(verification: &Verification) {
    for path in &verification.missing {
        output::result(format_args!("missing   {}", Printable(path)));
    }
    for path in &verification.modified {
        output::result(format_args!("modified  {}", Printable(path)));
    }
    if verification.is_intact()
        && let Some(commit) = &verification.commit
    {
        let files = output::counted(verification.checked, "file");
        output::result(format_args!("Intact: {files} at {commit}"));
    }
}

fn damage_error(folder: &Path, verification: &Verification) -> Error {
    let missing = verification.missing.len();
    let modified = verification.modified.len();
    let message = if missing + modified == 0 {
        format!("the last refresh of {folder:?} has not finished, or left files out")
    } else {
        format!("{folder:?} differs from its records: {missing} missing, {modified} modified")
    };
    Error::new(ErrorKind::State, message).with_hint(
        "run `branchline verify --repair` on it, which names any file that cannot be held",
    )
}
