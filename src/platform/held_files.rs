//! Files that another program holds open. Windows then refuses to replace, move or remove them,
//! and the folders that they are in. Other systems do not mind.

use std::io;
use std::time::{Duration, Instant};

/// Virus scanners and indexers open each new file, and let go within moments.
const MAX_WAIT: Duration = Duration::from_secs(2);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const ERROR_LOCK_VIOLATION: i32 = 33;
const ERROR_USER_MAPPED_FILE: i32 = 1224;

/// Whether the cause may be that the file is held open. Windows gives the same code for that as
/// for a lack of rights.
pub(crate) fn may_be_cause(error: &io::Error) -> bool {
    const CODES: [i32; 4] = [
        ERROR_ACCESS_DENIED,
        ERROR_SHARING_VIOLATION,
        ERROR_LOCK_VIOLATION,
        ERROR_USER_MAPPED_FILE,
    ];
    let code = error.raw_os_error();
    cfg!(windows) && code.is_some_and(|code| CODES.contains(&code))
}

/// Calls `operation`, and again for a short while if a held file may be in its way.
pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let began = Instant::now();
    loop {
        match operation() {
            Err(cause) if may_be_cause(&cause) && began.elapsed() < MAX_WAIT => {
                std::thread::sleep(POLL_INTERVAL);
            }
            outcome => return outcome,
        }
    }
}
