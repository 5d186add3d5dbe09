//! Telling files apart, and noticing that one has changed.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub(crate) use unix::{ChangeMark, OutputFiles, is_still_at, metadata_of, open_listed_file};
#[cfg(windows)]
pub(crate) use windows::{ChangeMark, OutputFiles, is_still_at, metadata_of, open_listed_file};
