//! On Windows, processes are ended together as a tree, or as a job.

use std::io;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, Stdio};
use win32job::{ExtendedLimitInfo, Job};

/// Such a process does not get the Ctrl+C that is meant for us.
const CREATE_NEW_PROCESS_GROUP: u32 = 0x0200;

/// The command that runs a user's `script`.
pub(crate) fn shell(script: &str) -> Command {
    let mut shell = Command::new("cmd");
    // With `/s`, cmd drops the outer quotes and takes the rest as it was typed.
    shell.raw_arg(format!("/d /s /c \"{script}\""));
    shell
}

/// Starts `command` so that [`kill_group`] can end it as a whole.
pub(crate) fn spawn_in_own_group(command: &mut Command) -> io::Result<Child> {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP).spawn()
}

/// Kills a child from [`spawn_in_own_group`], and every process that it started.
pub(crate) fn kill_group(child: &mut Child) -> io::Result<()> {
    let mut taskkill = Command::new("taskkill");
    taskkill.args(["/f", "/t", "/pid", &child.id().to_string()]);
    taskkill.stdout(Stdio::null()).stderr(Stdio::null());
    if let Err(cause) = taskkill.status() {
        tracing::warn!("cannot end the helpers of process {}: {cause}", child.id());
    }
    child.kill()
}

/// A job whose processes do not outlive it. Windows closes it when it is dropped, and when this
/// process ends in any way.
pub(crate) struct TetheredGroup {
    job: Job,
}

impl TetheredGroup {
    pub(crate) fn new() -> io::Result<Self> {
        let mut limits = ExtendedLimitInfo::new();
        limits.limit_kill_on_job_close();
        let job = Job::create_with_limit_info(&limits)?;
        Ok(Self { job })
    }

    /// Nothing else can end a job.
    pub(crate) fn is_alive(&mut self) -> bool {
        true
    }

    /// Starts `command` as a member of the job.
    pub(crate) fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        let mut child = command.spawn()?;
        let handle = child.as_raw_handle() as isize;
        // A process that has already ended cannot join, and need not.
        if let Err(cause) = self.job.assign_process(handle)
            && child.try_wait()?.is_none()
        {
            child.kill()?;
            return Err(cause.into());
        }
        Ok(child)
    }
}
