//! Runs the command of `--exec`.

use crate::cli::secrets;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::process::{self, TetheredGroup};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// A shell command that reacts to changes of a folder. Neither it nor anything that it starts
/// outlives the client.
pub(super) struct ExecCommand {
    script: String,
    folder: PathBuf,
    timeout: Duration,
    /// All runs share it, so that what one starts in the background lasts as long as the client.
    group: Option<TetheredGroup>,
}

impl ExecCommand {
    pub fn new(script: &str, folder: &Path, timeout: Duration) -> Result<Self> {
        Ok(Self {
            script: script.into(),
            folder: std::path::absolute(folder).cannot("use the folder", folder)?,
            timeout,
            group: None,
        })
    }

    pub fn run(&mut self, commit: &str) -> Result<()> {
        let seconds = self.timeout.as_secs();
        let failed = |how: &str| {
            Error::new(ErrorKind::Io, format!("the --exec command {how}"))
                .with_hint("the files are in place; it runs again after the next refresh")
        };
        match self.run_with_timeout(commit) {
            Ok(Some(status)) if status.success() => Ok(()),
            Ok(Some(status)) => Err(failed(&format!("failed ({status})"))),
            Ok(None) => Err(
                failed(&format!("timed out after {seconds} s, and was killed"))
                    .and_hint("Allow more time with --exec-timeout SECONDS."),
            ),
            Err(cause) => Err(failed("cannot be started").because(cause)),
        }
    }

    /// `None` if it had to be killed.
    fn run_with_timeout(&mut self, commit: &str) -> io::Result<Option<ExitStatus>> {
        let group = match self.group.take_if(|group| group.is_alive()) {
            Some(group) => group,
            None => TetheredGroup::new()?,
        };
        let mut child = group.spawn(&mut self.shell(commit))?;
        let began = Instant::now();
        while began.elapsed() < self.timeout {
            if let Some(status) = child.try_wait()? {
                self.group = Some(group);
                return Ok(Some(status));
            }
            std::thread::sleep(POLL_INTERVAL);
        }
        drop(group);
        // The shell itself may have left the group.
        child.kill()?;
        child.wait()?;
        Ok(None)
    }

    fn shell(&self, commit: &str) -> Command {
        let mut shell = process::shell(&self.script);
        shell.env_remove(secrets::PASSWORD);
        shell.env_remove(secrets::TOKEN);
        shell.env("BRANCHLINE_DIR", &self.folder);
        shell.env("BRANCHLINE_COMMIT", commit);
        shell.stdin(Stdio::null());
        // Our standard output is for results alone.
        shell.stdout(io::stderr());
        shell
    }
}
