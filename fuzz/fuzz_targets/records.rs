#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| branchline::internals::fuzz::records(bytes));
