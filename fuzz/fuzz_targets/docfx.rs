#![no_main]

mod builds;
mod guarded;

libfuzzer_sys::fuzz_target!(init: guarded::spare_other_crates(), |bytes: &[u8]| {
    branchline::internals::fuzz::docfx(bytes, builds::data_folder())
});
