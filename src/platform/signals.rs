//! The signals that ask the process to stop.

use std::io;

/// Takes over those signals, and calls `stop` on another thread at the first of them.
pub(crate) fn on_termination(stop: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_io().build()?;
    // A handler can only be set up inside a runtime. That is done before the thread starts, so
    // that the caller hears of a failure.
    let entered = runtime.enter();
    let termination = listen()?;
    drop(entered);
    let wait = move || {
        runtime.block_on(termination);
        stop();
    };
    let thread = std::thread::Builder::new().name("signals".into());
    thread.spawn(wait)?;
    Ok(())
}

/// Gives a future that ends at SIGTERM or SIGINT.
#[cfg(unix)]
fn listen() -> io::Result<impl Future<Output = ()> + Send> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Gives a future that ends at Ctrl+C or Ctrl+Break, or when the console is closed.
#[cfg(windows)]
fn listen() -> io::Result<impl Future<Output = ()> + Send> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
    let mut interrupt = ctrl_c()?;
    let mut break_key = ctrl_break()?;
    let mut close = ctrl_close()?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = break_key.recv() => {}
            _ = close.recv() => {}
        }
    })
}
