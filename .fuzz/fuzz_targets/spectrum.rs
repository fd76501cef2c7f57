#![no_main]

// The bytes are a spectrum, the names of one, and a table of FNRs.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(spectrum) = errprop::read_spectrum("fuzz", data, None) {
        drop(errprop::diagnose_spectrum(&spectrum, &Default::default()));
    }
    drop(errprop::read_spectrum("matrix", "1 0 -\n", Some(("fuzz", data))));
    drop(errprop::read_fnrs("fuzz", data));
});
