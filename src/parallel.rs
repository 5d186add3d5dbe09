//! Spreads blocking work over threads.

use crate::error::{Error, ErrorKind, Result};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Maps `items` in order on up to `threads` threads, which take `run` neighbours at a time. Each thread has its
/// own state from `start`. The first failure stops the rest.
pub(crate) fn map<T: Sync, S, R: Send>(
    items: &[T],
    threads: usize,
    run: usize,
    start: impl Fn() -> S + Sync,
    each: impl Fn(&mut S, &T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(0);
    let work = || -> Result<Vec<(usize, Vec<R>)>> {
        let (mut state, mut done) = (None, Vec::new());
        loop {
            let from = next.fetch_add(run, Relaxed);
            let Some(rest) = items.get(from..).filter(|rest| !rest.is_empty()) else { return Ok(done) };
            let state = state.get_or_insert_with(&start);
            let results = rest.iter().take(run).map(|item| each(state, item)).collect::<Result<_>>();
            done.push((from, results.inspect_err(|_| next.store(items.len(), Relaxed))?));
        }
    };
    let mut runs = std::thread::scope(|scope| -> Result<_> {
        let others: Vec<_> = (1..threads.min(items.len().div_ceil(run))).map(|_| scope.spawn(work)).collect();
        let mut runs = work()?;
        for other in others {
            runs.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(runs)
    })?;
    runs.sort_unstable_by_key(|(from, _)| *from);
    let mut results = Vec::with_capacity(items.len());
    runs.into_iter().for_each(|(_, run)| results.extend(run));
    Ok(results)
}

/// Runs blocking work off the server's workers.
pub(crate) async fn off_worker<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|cause| Error::new(ErrorKind::Io, "a background task stopped").because(cause))?
}

/// Starts a thread that nobody waits for.
pub(crate) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
    let thread = std::thread::Builder::new().name(name.into()).spawn(work);
    thread.map(drop).map_err(|cause| Error::new(ErrorKind::Io, "cannot start a thread").because(cause))
}

/// How many calls of [`off_worker_in_turn`] run at once.
pub(crate) fn turns() -> usize {
    static TURNS: std::sync::LazyLock<usize> = std::sync::LazyLock::new(|| cores().clamp(2, 8));
    *TURNS
}

/// Like [`off_worker`], for work that any caller can make long. It takes turns, and leaves threads for files.
pub(crate) async fn off_worker_in_turn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    static TURNS: std::sync::LazyLock<tokio::sync::Semaphore> =
        std::sync::LazyLock::new(|| tokio::sync::Semaphore::new(turns()));
    let turn = TURNS.acquire().await;
    off_worker(move || work().inspect(|_| drop(turn))).await
}
