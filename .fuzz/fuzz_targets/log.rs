#![no_main]

use std::sync::LazyLock;

static NETLIST: LazyLock<errprop::Netlist> = LazyLock::new(|| {
    let text = "INPUT(a)\nINPUT(b)\nOUTPUT(a)\nOUTPUT(y)\nq = DFF(n)\nn = NAND(a, q)\ny = XOR(n, b)";
    errprop::parse("m.bench", text).expect("the netlist is valid")
});

// The bytes are a table or a scenario.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(log) = errprop::read_log("fuzz", data, &NETLIST) {
        drop(errprop::diagnose(&NETLIST, &log, &Default::default()));
    }
});
