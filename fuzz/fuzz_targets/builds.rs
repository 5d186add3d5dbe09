//! What the targets that build docsets share.

use branchline::internals::fuzz::GUARDED_THREAD;
use std::path::Path;

pub fn data_folder() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/target/data"))
}

/// libFuzzer ends the run at any panic, even one that a build is meant to outlive.
pub fn spare_guarded_threads() {
    let end_the_run = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().name() != Some(GUARDED_THREAD) {
            end_the_run(panic);
        }
    }));
}
