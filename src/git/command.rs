//! Running the system's `git`, for the jobs that it does better than gix.

use crate::error::{Error, ErrorKind, Result};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

/// Variables that would point git at another repository. A hook that starts us exports them.
const REPOSITORY_VARIABLES: [&str; 5] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_COMMON_DIR",
];

/// `git`, set up so that it takes no optional lock and fetches no missing object by itself.
pub(super) fn git() -> Command {
    let mut command = Command::new("git");
    for variable in REPOSITORY_VARIABLES {
        command.env_remove(variable);
    }
    // Our variables hold secrets, which git's helpers have no need of.
    for (variable, _) in std::env::vars_os() {
        if variable.as_encoded_bytes().starts_with(b"BRANCHLINE_") {
            command.env_remove(variable);
        }
    }
    command.env("GIT_NO_LAZY_FETCH", "1");
    command.args(["--no-optional-locks", "--no-replace-objects"]);
    set_config(&mut command, "core.fsmonitor=false");
    // Only Git for Windows reads this. Without it, that fails at paths of 260 characters.
    set_config(&mut command, "core.longpaths=true");
    command.stdin(Stdio::null()).stderr(Stdio::null());
    command
}

/// [`git`] for the repository at `git_dir`.
pub(super) fn git_in(git_dir: &Path) -> Command {
    let mut command = git();
    command.arg("--git-dir").arg(git_dir);
    command
}

/// Adds a `KEY=VALUE` setting for this run. It must come before the subcommand.
pub(super) fn set_config(command: &mut Command, setting: &str) {
    command.args(["-c", setting]);
}

/// Runs a query. Returns what git printed, or `None` if its exit status says no.
pub(super) fn query(command: &mut Command) -> Result<Option<String>> {
    let output = command.output().map_err(cannot_run)?;
    if !output.status.success() {
        return Ok(None);
    }
    Ok(Some(String::from_utf8_lossy(&output.stdout).into_owned()))
}

/// Runs a command that must succeed, and returns what it printed. `action` completes "cannot …".
pub(super) fn run(command: &mut Command, action: &str) -> Result<String> {
    command.stderr(Stdio::piped());
    let cannot_start = |cause| cannot_run(cause).within(format_args!("cannot {action}"));
    let output = command.output().map_err(cannot_start)?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        let message = format!("cannot {action}: {}", complaint.trim());
        return Err(Error::new(ErrorKind::Repository, message));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub(super) fn cannot_run(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, "cannot run git")
        .because(cause)
        .with_hint("install git, which fetches remotes and frees disk space")
}
