//! On Unix, processes are ended together as a process group.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

/// The command that runs a user's `script`.
pub(crate) fn shell(script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", script]);
    shell
}

/// Starts `command` as the leader of a new process group, which [`kill_group`] can end as a whole.
pub(crate) fn spawn_in_own_group(command: &mut Command) -> io::Result<Child> {
    command.process_group(0).spawn()
}

/// Kills a child from [`spawn_in_own_group`], and every process that it started.
pub(crate) fn kill_group(child: &mut Child) -> io::Result<()> {
    use rustix::process::{Pid, Signal, kill_process_group};
    match kill_process_group(Pid::from_child(child), Signal::KILL) {
        // The group has ended by itself.
        Err(rustix::io::Errno::SRCH) => Ok(()),
        other => Ok(other?),
    }
}

/// A process group that does not outlive this process, even if that is killed.
///
/// Its leader is a shell that waits on a pipe from this process. When the pipe closes, for whatever
/// reason, the shell kills the group. This needs no signal handler, and so covers `SIGKILL` too.
pub(crate) struct TetheredGroup {
    leader: Child,
}

impl TetheredGroup {
    pub(crate) fn new() -> io::Result<Self> {
        // The signals are ignored because scripts often send them to their own group as they end.
        const SCRIPT: &str = "trap '' HUP INT TERM; read line; kill -s KILL 0";
        let mut shell = shell(SCRIPT);
        shell.stdin(Stdio::piped());
        shell.stdout(Stdio::null());
        shell.stderr(Stdio::null());
        let leader = spawn_in_own_group(&mut shell)?;
        Ok(Self { leader })
    }

    /// False once something has killed the group.
    pub(crate) fn is_alive(&mut self) -> bool {
        matches!(self.leader.try_wait(), Ok(None))
    }

    /// Starts `command` as a member of the group.
    pub(crate) fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        command
            .process_group(self.leader.id().cast_signed())
            .spawn()
    }
}

/// Kills every process in the group.
impl Drop for TetheredGroup {
    fn drop(&mut self) {
        if !self.is_alive() {
            return;
        }
        let ended = kill_group(&mut self.leader).and_then(|()| self.leader.wait());
        if let Err(cause) = ended {
            tracing::warn!("cannot end process group {}: {cause}", self.leader.id());
        }
    }
}
