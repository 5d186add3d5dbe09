//! Keeps two clients from syncing one folder at once.

use super::layout::Layout;
use super::report::{Event, Listener};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::locks;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

const TIMEOUT: Duration = Duration::from_secs(5);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The right to write to a folder. The operating system ends it with the process, so a kill leaves
/// no lock behind.
pub(super) struct FolderLock {
    _file: File,
}

impl FolderLock {
    /// Creates the state folder, and waits a few seconds for another client to leave it.
    pub fn acquire(layout: &Layout, listener: Listener) -> Result<Self> {
        let state = layout.state();
        fs::create_dir_all(state).cannot("create", state)?;
        let path = state.join("lock");
        let opened = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(&path);
        let mut file = opened.cannot("open", &path)?;

        let began = Instant::now();
        let mut has_said_so = false;
        while !locks::try_exclusive(&file).cannot("lock", &path)? {
            let locked = locked_error(layout.folder(), &path);
            if began.elapsed() > TIMEOUT {
                let hint = "let it finish, or stop it, and run the command again";
                return Err(locked.with_hint(hint));
            }
            if !has_said_so {
                listener(Event::Waiting(&locked));
                has_said_so = true;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
        // The id only serves another client's message. On a full disk, a refresh that would remove
        // files must still run.
        if let Err(cause) = write_process_id(&mut file) {
            tracing::debug!("cannot write to {path:?}: {cause}");
        }
        Ok(Self { _file: file })
    }
}

fn write_process_id(file: &mut File) -> io::Result<()> {
    file.set_len(0)?;
    writeln!(file, "{}", std::process::id())
}

fn read_process_id(lock_file: &Path) -> Option<u32> {
    fs::read_to_string(lock_file).ok()?.trim().parse().ok()
}

fn locked_error(folder: &Path, lock_file: &Path) -> Error {
    let holder = match read_process_id(lock_file) {
        Some(id) => format!("process {id}"),
        None => "another process".to_owned(),
    };
    let message = format!("{folder:?} is locked: {holder} is syncing it");
    Error::new(ErrorKind::State, message)
}
