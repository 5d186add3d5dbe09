//! Child processes, and ending them together with all that they started.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub(crate) use unix::{TetheredGroup, kill_group, shell, spawn_in_own_group};
#[cfg(windows)]
pub(crate) use windows::{TetheredGroup, kill_group, shell, spawn_in_own_group};
