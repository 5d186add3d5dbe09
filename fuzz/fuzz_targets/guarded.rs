//! For the targets that have other crates highlight and draw.

use branchline::internals::fuzz::GUARDED_THREAD;

/// libFuzzer ends the run at any panic, even one of another crate that a build is meant to outlive.
pub fn spare_other_crates() {
    let end_the_run = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let is_guarded = std::thread::current().name() == Some(GUARDED_THREAD);
        let file = panic.location().map_or("", |place| place.file());
        let is_ours = file.contains("src/docs/");
        if is_ours || !is_guarded {
            end_the_run(panic);
        }
    }));
}
