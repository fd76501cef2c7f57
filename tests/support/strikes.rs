//! Strikes the nets of a circuit with delays in Icarus Verilog, one at a time.

use std::fmt::Write;
use std::process::Command;
use std::time::Instant;

use errprop::{Netlist, Patterns};

/// Longer than any path, in picoseconds.
const SETTLE: u32 = 10_000_000;

pub struct Strikes {
    /// For each vector and then each gate: the picoseconds for which any output is wrong.
    pub lengths: Vec<f64>,
    /// That the simulation took, without its compilation.
    #[allow(dead_code, reason = "only the benchmark asks")]
    pub seconds: f64,
}

pub fn net(name: &str) -> String {
    format!("\\{name} ")
}

/// Seeded vectors for a netlist without flip-flops.
pub fn vectors(netlist: &Netlist, numbers: std::ops::Range<u64>) -> Patterns {
    let mut patterns = Patterns::new(netlist.inputs());
    for number in numbers {
        let coin = |input: u64| (number * 1000 + input + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15).count_ones() % 2 == 1;
        patterns.push(&Vec::from_iter((0..netlist.inputs().count() as u64).map(coin))).unwrap();
    }
    patterns
}

/// `logic` drives the netlist's gates and outputs, as `net` spells them, with delays in picoseconds.
pub fn in_icarus(netlist: &Netlist, logic: &str, patterns: &Patterns, width: u32) -> Strikes {
    let list = |names: &mut dyn Iterator<Item = &str>| Vec::from_iter(names.map(net)).join(", ");
    let (inputs, outputs, count) =
        (list(&mut netlist.inputs()), list(&mut netlist.outputs()), netlist.outputs().count());
    let mut bench = format!(
        "module bench; reg {inputs}; wire {}; {logic}
         reg [{count}:0] good; time since, length; wire wrong = {{{outputs}}} != good;
         always @(posedge wrong) since = $time; always @(negedge wrong) length = length + $time - since;
         task strike_all; begin #{SETTLE} good = {{{outputs}}}; #1;\n",
        list(&mut netlist.gates())
    );
    for gate in netlist.gates().map(net) {
        let strike = format!("if ({gate}) force {gate} = 0; else force {gate} = 1; #{width} release {gate};");
        writeln!(bench, "length = 0; {strike} #{SETTLE} $display(\"%0d\", length);").unwrap();
    }
    bench += "end endtask initial begin\n";
    for vector in patterns.vectors() {
        let bits = String::from_iter(vector.iter().map(|&bit| if bit { '1' } else { '0' }));
        writeln!(bench, "{{{inputs}}} = {}'b{bits}; strike_all;", bits.len()).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bench.v"), bench + "end endmodule\n").unwrap();
    let run = |program: &str, arguments: &[&str]| {
        let output = Command::new(program).args(arguments).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    run("iverilog", &["-o", "bench", "bench.v"]);
    let start = Instant::now();
    let printed = run("vvp", &["bench"]);
    Strikes {
        seconds: start.elapsed().as_secs_f64(),
        lengths: printed.lines().map(|line| line.parse().unwrap()).collect(),
    }
}
