//! Runs other crates' code on what writers wrote, so that neither a panic nor an endless loop in it
//! stops a build.
//!
//! The work goes to a helper thread. A thread cannot be killed, so one that runs out of time is
//! left to finish alone. The clock is a last resort: callers first refuse input by its size, which
//! gives the same answer on every machine.

use std::cell::Cell;
use std::fmt;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

/// The name of the helper threads. Whoever asked for the work reports their panics.
pub(crate) const GUARDED_THREAD: &str = "docs-guarded";
/// Room for deep recursion. Only the part that is used takes memory.
const STACK_BYTES: usize = 64 << 20;

type Job = Box<dyn FnOnce() + Send>;

thread_local! {
    /// Each thread keeps its helper, since starting one takes longer than most jobs.
    static HELPER: Cell<Option<Sender<Job>>> = const { Cell::new(None) };
}

/// Why guarded work gave no result.
#[derive(Debug, PartialEq)]
pub(super) enum Failure {
    Panicked,
    OutOfTime,
    NoThread(std::io::ErrorKind),
}

impl Failure {
    /// Whether the same work may succeed at another time.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::OutOfTime | Self::NoThread(_))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Panicked => write!(f, "the library that does it failed"),
            Self::OutOfTime => write!(f, "this page has taken too long"),
            Self::NoThread(cause) => write!(f, "no thread could be started ({cause})"),
        }
    }
}

/// The time that several pieces of work may take together.
pub(super) struct Guard {
    time_left: Duration,
}

impl Guard {
    pub fn new(time: Duration) -> Self {
        Self { time_left: time }
    }

    /// When work that starts now will be given up.
    pub fn deadline(&self) -> Instant {
        Instant::now() + self.time_left
    }

    pub fn run<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Failure> {
        if self.time_left.is_zero() {
            return Err(Failure::OutOfTime);
        }
        let helper = match HELPER.take() {
            Some(helper) => helper,
            None => start_helper()?,
        };
        let (sender, receiver) = mpsc::sync_channel(1);
        let job = Box::new(move || {
            // Nobody listens to a result that comes too late.
            let _too_late = sender.send(work());
        });
        let began = Instant::now();
        helper.send(job).map_err(|_| Failure::Panicked)?;
        let outcome = receiver.recv_timeout(self.time_left);
        self.time_left = self.time_left.saturating_sub(began.elapsed());
        match outcome {
            Ok(result) => {
                HELPER.set(Some(helper));
                Ok(result)
            }
            Err(RecvTimeoutError::Disconnected) => Err(Failure::Panicked),
            Err(RecvTimeoutError::Timeout) => Err(Failure::OutOfTime),
        }
    }
}

/// The helper ends when the sender is dropped.
fn start_helper() -> Result<Sender<Job>, Failure> {
    let (sender, jobs) = mpsc::channel::<Job>();
    let thread = std::thread::Builder::new()
        .name(GUARDED_THREAD.into())
        .stack_size(STACK_BYTES);
    let started = thread.spawn(move || {
        for job in jobs {
            job();
        }
    });
    match started {
        Ok(_detached) => Ok(sender),
        Err(cause) => Err(Failure::NoThread(cause.kind())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_goes_on_after_a_panic() {
        let mut guard = Guard::new(Duration::from_secs(60));
        let outcome: Result<(), _> = guard.run(|| panic!("on purpose"));
        assert_eq!(outcome, Err(Failure::Panicked));
        assert_eq!(guard.run(|| 1), Ok(1));
    }

    #[test]
    fn work_that_hangs_uses_up_its_own_guard_only() {
        let (_release, held) = mpsc::channel::<()>();
        let mut guard = Guard::new(Duration::from_millis(20));
        assert_eq!(guard.run(move || held.recv()), Err(Failure::OutOfTime));
        assert_eq!(guard.run(|| 1), Err(Failure::OutOfTime));
        assert_eq!(Guard::new(Duration::from_secs(60)).run(|| 1), Ok(1));
    }
}
