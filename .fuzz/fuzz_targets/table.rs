#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| errprop_fuzz::table(data));
