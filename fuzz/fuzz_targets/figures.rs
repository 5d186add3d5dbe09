#![no_main]

mod guarded;

libfuzzer_sys::fuzz_target!(init: guarded::spare_other_crates(), |bytes: &[u8]| {
    branchline::internals::fuzz::figures(bytes)
});
