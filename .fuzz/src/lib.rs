//! What each fuzz target does with its bytes. An error is fine; a panic, hang or large allocation is not.

use std::sync::LazyLock;

use errprop::{Format, Netlist, Reader};

/// Reads a netlist, and prints the error if there is one.
pub fn netlist(format: Format, data: &[u8]) {
    match Reader::new().format(format).parse("fuzz", data) {
        Ok(netlist) => drop(std::hint::black_box(netlist)),
        Err(error) => drop(error.to_string()),
    }
}

/// The bytes are a Liberty file, then `@@`, then a netlist that uses its cells.
pub fn liberty(data: &[u8]) {
    let (library, netlist) = data.split_at(data.windows(2).position(|pair| pair == b"@@").unwrap_or(data.len()));
    let netlist = netlist.get(2..).unwrap_or(b"module m(input a, output y); INV u(.A(a), .Y(y)); endmodule");
    let path = std::env::temp_dir().join(format!("errprop-fuzz-{}.lib", std::process::id()));
    std::fs::write(&path, library).expect("the temporary folder is writable");
    drop(Reader::new().liberty(&path).parse("fuzz.v", netlist));
    std::fs::remove_file(path).expect("the file was just written");
}

static DRIVEN: LazyLock<Netlist> = LazyLock::new(|| {
    let text = "module m(input clk, en, input [1:0] a, output y);
                reg q; assign y = en & q & ^a; always @(posedge clk) q <= y; endmodule";
    errprop::parse("m.v", text).expect("the netlist is valid")
});

/// Reads the bytes as patterns, and as probabilities in a table or SAIF.
pub fn table(data: &[u8]) {
    drop(errprop::read_patterns("fuzz.csv", data, &DRIVEN, None));
    if let Ok(probabilities) = errprop::read_input_probabilities("fuzz.csv", data, &DRIVEN) {
        assert!(probabilities.iter().all(|(_, probability)| (0.0..=1.0).contains(probability)));
    }
}

/// Reads the bytes as a waveform, with a clock and without.
pub fn vcd(data: &[u8]) {
    for clock in [None, Some("en")] {
        drop(errprop::read_patterns("fuzz.vcd", data, &DRIVEN, clock));
    }
}
