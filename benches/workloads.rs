//! What clocks, the check, strobes and a choice of sites cost: whole commands on one thread.

mod common;

use std::fmt::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use common::{best_in_turn, seconds};

const OWN: &str = env!("CARGO_BIN_EXE_errprop");
const ROUNDS: usize = 5;
const REGISTERS: usize = 32;
const BITS: usize = 32;

fn predict(folder: &Path, flags: &[&str]) -> f64 {
    let mut command = Command::new(OWN);
    command.current_dir(folder).args(["predict", "--threads", "1", "--format", "csv"]).args(flags);
    seconds(|| assert!(command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success(), "{command:?}"))
}

fn print(what: &str, [ours, other]: [f64; 2]) {
    println!("{what:<58} {ours:>7.3} s {other:>7.3} s {:>6.2}", ours / other);
}

/// A ring of registers that each mix two others when two inputs say so.
fn ring(is_gated: bool) -> String {
    let mut text = format!("module ring (input clk, input [{}:0] d, input [7:0] go, output [{0}:0] y);\n", BITS - 1);
    (0..REGISTERS).for_each(|own| _ = writeln!(text, "reg [{}:0] r{own} = 0; wire en{own}, clk{own};", BITS - 1));
    for own in 0..REGISTERS {
        let before = if own == 0 { "d".to_owned() } else { format!("r{}", own - 1) };
        _ = writeln!(text, "and (en{own}, go[{}], go[{}]);", own % 4, 4 + own / 8);
        if is_gated {
            _ = writeln!(
                text,
                "reg open{own} = 0; always @* if (!clk) open{own} <= en{own}; and (clk{own}, clk, open{own});"
            );
        }
        for bit in 0..BITS {
            let (name, other) = (format!("{own}_{bit}"), (own + 7) % REGISTERS);
            _ = writeln!(
                text,
                "wire a{name}, x{name}; and (a{name}, {before}[{}], r{other}[{bit}]);",
                (bit + 1) % BITS
            );
            _ = writeln!(text, "xor (x{name}, a{name}, {before}[{bit}]);");
            let trigger = if is_gated { format!("clk{own})") } else { format!("clk) if (en{own})") };
            _ = writeln!(text, "always @(posedge {trigger} r{own}[{bit}] <= x{name};");
        }
    }
    text + &format!("assign y = r{};\nendmodule\n", REGISTERS - 1)
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("gated.v"), ring(true)).unwrap();
    std::fs::write(folder.join("enabled.v"), ring(false)).unwrap();
    for (sites, model) in [("gates", "stuck"), ("flip-flops", "flip")] {
        let flags = ["--cycles", "20", "--vectors", "4096", "--sites", sites, "--fault-model", model];
        let time = |file: &str| predict(folder, &[&[file][..], &flags].concat());
        let pair = best_in_turn(ROUNDS, [&|| time("gated.v"), &|| time("enabled.v")]);
        print(&format!("gated clocks against enables, {model} {sites}"), pair);
    }

    let cpu = Path::new(&std::env::var_os("ERRPROP_DATA").expect("set ERRPROP_DATA to the folder of public data"))
        .join("data/cpu");
    let listed = std::fs::read_to_string(cpu.join("flags.txt")).unwrap();
    let listed: Vec<&str> = listed.lines().collect();
    let plain = Vec::from_iter(
        "netlist.v.gz --patterns trace.vcd.gz --cycles 50 --sites flip-flops --fault-model flip".split(' '),
    );
    let strobed =
        Vec::from_iter(plain.iter().chain(listed.chunks(2).filter(|flag| flag[0] == "--observe").flatten()).copied());
    let netlist = errprop::read(cpu.join("netlist.v.gz")).unwrap();
    let flip_flops = netlist.elements().filter(|element| element.kind() == errprop::ElementKind::FlipFlop);
    let few = flip_flops.step_by(100).flat_map(|element| ["--only", element.name()]);
    let few = Vec::from_iter(strobed.iter().copied().chain(few));
    let all = || predict(&cpu, &strobed);
    print("PicoRV32, a hundredth of the flip-flops against all", best_in_turn(ROUNDS, [&|| predict(&cpu, &few), &all]));
}
