#![no_main]

mod builds;

libfuzzer_sys::fuzz_target!(init: builds::spare_guarded_threads(), |bytes: &[u8]| {
    branchline::internals::fuzz::docfx(bytes, builds::data_folder())
});
