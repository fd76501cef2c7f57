#![no_main]

use std::sync::LazyLock;

use errprop::{DelaySources, Glitches, Netlist};

static NETLIST: LazyLock<Netlist> = LazyLock::new(|| {
    let text = r"module m(input clk, a, b, output y); wire n, q;
                 \$_XOR_ u1(.A(a), .B(q), .Y(n)); \$_DFF_P_ r(.C(clk), .D(n), .Q(q)); \$_NAND_ u2(.A(n), .B(b), .Y(y));
                 endmodule";
    errprop::parse("m.v", text).expect("the netlist is valid")
});

// The bytes are an SDF file, or else a Liberty file with the timing of those cells. What they leave out takes 10 ps.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let path = std::env::temp_dir().join(format!("errprop-fuzz-{}.sdf", std::process::id()));
    std::fs::write(&path, data).expect("the temporary folder is writable");
    let mut delays = DelaySources::default();
    if data.starts_with(b"library") {
        delays.liberty.push(path.clone());
    } else {
        (delays.sdf, delays.gates) = (Some(path.clone()), vec![("*".to_owned(), 10.0)]);
    }
    let glitches = Glitches::new("1ns".parse().unwrap(), "100ps".parse().unwrap(), delays);
    match errprop::ser(&NETLIST, &glitches, &Default::default()) {
        Ok(result) => assert!(result.rows.iter().all(|row| (0.0..=1.0).contains(&row.latched.value()))),
        Err(error) => drop(error.to_string()),
    }
    std::fs::remove_file(path).expect("the file was just written");
});
