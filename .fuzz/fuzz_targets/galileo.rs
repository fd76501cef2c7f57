#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    drop(errprop::tree::parse("fuzz.dft", data, &Default::default()).map_err(|error| error.to_string()));
});
