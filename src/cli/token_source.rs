//! Gets a bearer token from `--token-file` or `--token-command`.
//!
//! No message here quotes what was read, or the command, since either may hold a secret.

use crate::error::{Error, ErrorKind, Result};
use crate::platform::process::{self, TetheredGroup};
use crate::text;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::{Child, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

/// Far more than fits into a request's header, even if the token was saved as UTF-16.
const MAX_BYTES: usize = 256 << 10;
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// A place that has a current token whenever it is asked.
pub(super) enum TokenSource {
    File(PathBuf),
    Command { script: String, timeout: Duration },
}

impl TokenSource {
    /// Every failure has the kind `Io`, so that it is no denial, and `--watch` tries again.
    pub fn token(&self) -> Result<String> {
        let bytes = match self {
            Self::File(path) => File::open(path)
                .and_then(read_bounded)
                .map_err(|cause| self.failure("cannot be read").because(cause))?,
            Self::Command { script, timeout } => self.output_of(script, *timeout)?,
        };
        if bytes.len() > MAX_BYTES {
            return Err(self.failure("gave too much to be a token"));
        }
        let decoded = text::decode(&bytes);
        let content = text::with_plain_line_ends(&decoded.content);
        let token = content.trim_matches(|c: char| c.is_whitespace() || text::is_zero_width(c));
        if token.is_empty() {
            return Err(self.failure("gave no token"));
        }
        if !token.chars().all(|c| c.is_ascii_graphic()) {
            return Err(self.failure("gave something other than one token"));
        }
        Ok(token.to_owned())
    }

    fn output_of(&self, script: &str, timeout: Duration) -> Result<Vec<u8>> {
        match run_shell(script, timeout) {
            Ok(Ending::Succeeded(output)) => Ok(output),
            Ok(Ending::Failed(status)) => Err(self.failure(&format!("failed ({status})"))),
            Ok(Ending::TimedOut) => {
                let seconds = timeout.as_secs();
                let error = self.failure(&format!("timed out after {seconds} s"));
                Err(error.and_hint("Allow more time with --token-timeout SECONDS."))
            }
            Err(cause) => Err(self.failure("cannot be run").because(cause)),
        }
    }

    fn failure(&self, how: &str) -> Error {
        match self {
            Self::File(path) => Error::new(ErrorKind::Io, format!("the token file {path:?} {how}"))
                .with_hint(
                    "check that --token-file names a readable file with only the token in it",
                ),
            Self::Command { .. } => Error::new(ErrorKind::Io, format!("the --token-command {how}"))
                .with_hint("run it by hand: it must print only the token, and exit with 0"),
        }
    }
}

/// How a run of the command ended.
enum Ending {
    Succeeded(Vec<u8>),
    Failed(ExitStatus),
    TimedOut,
}

/// Runs `script`, and then ends whatever it has left running in its process group.
fn run_shell(script: &str, timeout: Duration) -> io::Result<Ending> {
    let mut shell = process::shell(script);
    shell.stdin(Stdio::null());
    shell.stdout(Stdio::piped());
    let group = TetheredGroup::new()?;
    let mut child = group.spawn(&mut shell)?;
    let output = read_in_background(&mut child)?;

    let began = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if began.elapsed() >= timeout {
            child.kill()?;
            child.wait()?;
            return Ok(Ending::TimedOut);
        }
        std::thread::sleep(POLL_INTERVAL);
    };
    // A process in the background would keep the pipe open.
    drop(group);
    if !status.success() {
        return Ok(Ending::Failed(status));
    }
    match output.recv_timeout(timeout.saturating_sub(began.elapsed())) {
        Ok(read) => Ok(Ending::Succeeded(read?)),
        Err(_) => Ok(Ending::TimedOut),
    }
}

/// Reads the child's output on a thread, because a read from a pipe has no time limit.
fn read_in_background(child: &mut Child) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let Some(pipe) = child.stdout.take() else {
        return Err(io::Error::other("its output is not connected"));
    };
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        if sender.send(read_bounded(pipe)).is_err() {
            tracing::debug!("the --token-command's output came after it had failed");
        }
    })?;
    Ok(receiver)
}

/// Reads at most one byte more than [`MAX_BYTES`], which shows that there was too much.
fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
