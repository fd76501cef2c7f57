//! Diagnosis at scale: a long log of b17 against a prediction, and the memory of a large spectrum.
//!
//! Both run the command line on files, on one thread, so reading and printing count.

// The command runs in this process, whose time and memory are then its own.
#[path = "../src/cli/mod.rs"]
mod cli;
mod common;

use std::io::{BufWriter, Write};
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const TESTS: usize = 10_000;
const COMPONENTS: usize = 10_000;

fn errprop(arguments: &[&str]) -> f64 {
    let line = ["errprop", "--threads", "1"].into_iter().chain(arguments.iter().copied()).map(Into::into);
    let start = cpu_seconds();
    let elapsed = common::seconds(|| assert_eq!(cli::run(line), 0));
    start.zip(cpu_seconds()).map_or(elapsed, |(start, end)| end - start)
}

/// The CPU time of the whole process. Only Linux tells, in hundredths.
fn cpu_seconds() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    stat.rsplit_once(')')?.1.split(' ').skip(12).take(2).map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}

fn is_first(ranking: &str, candidate: &str) -> bool {
    std::fs::read_to_string(ranking).unwrap().contains(&format!("\n1,{candidate},"))
}

fn long_log(log: &str, out: &str) {
    let file = format!("{}/data/itc99/b17.bench", std::env::var("ERRPROP_DATA").expect("set ERRPROP_DATA"));
    let netlist = common::public_circuit("b17");
    println!("\n| b17, defect | first rank | diagnose, s | predict, s | ratio |\n|---|---|--:|--:|--:|");
    let gates: Vec<&str> = netlist.gates().collect();
    let pin = netlist.element(gates[17_000]).and_then(|gate| gate.fan_ins().next()).expect("the gate has a pin");
    for (gate, defect, noise) in [
        (gates[4999], format!("{}=0", gates[4999]), "0"),
        (gates[17_000], format!("{}->{}=1", pin.name(), gates[17_000]), "0"),
        (gates[8999], format!("{}=1@0.3", gates[8999]), "0"),
        (gates[12_999], format!("{}=as:XOR", gates[12_999]), "0"),
        (gates[8999], format!("{}=bridge-and:{}", gates[8999], gates[12_999]), "0"),
        (gates[12_999], format!("{}=bridge-from:{}", gates[12_999], gates[4999]), "0"),
        (gates[4999], format!("{}=0", gates[4999]), "1e-5"),
    ] {
        errprop(&["inject", &file, "--fault", &defect, "--noise", noise, "--vectors", &TESTS.to_string(), "-o", log]);
        let predict = || errprop(&["predict", &file, "--method", "monte-carlo", "-o", out]);
        let [predict, diagnose] =
            common::best_in_turn(2, [&predict, &|| errprop(&["diagnose", &file, log, "-o", out])]);
        let shows = std::fs::read_to_string(out).unwrap().lines().count() > 1;
        let first = if shows { is_first(out, gate).to_string() } else { "no test fails".into() };
        println!("| {defect}, noise {noise} | {first} | {diagnose:.2} | {predict:.2} | {:.2} |", diagnose / predict);
    }
}

/// Each test runs through a fifth of the components, and the first two fail half of theirs.
fn write_spectrum(path: &Path) {
    let (mut random, mut out) =
        (Xoshiro256PlusPlus::seed_from_u64(1), BufWriter::new(std::fs::File::create(path).unwrap()));
    for _ in 0..TESTS {
        let row: Vec<u8> = (0..COMPONENTS).flat_map(|_| [b'0' + u8::from(random.random_bool(0.2)), b' ']).collect();
        let fails = [row[0], row[2]].into_iter().any(|cell| cell == b'1' && random.random());
        out.write_all(&[&row[..], if fails { b"-\n" } else { b"+\n" }].concat()).unwrap();
    }
}

fn main() {
    if let [_, flag, matrix, out] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--peak"
    {
        errprop(&["diagnose", "--spectrum", matrix, "-o", out]);
        return common::print_peak();
    }
    common::print_machine();
    let folder = tempfile::tempdir().unwrap();
    let [input, out] = ["input.csv", "out.csv"].map(|name| folder.path().join(name).display().to_string());
    long_log(&input, &out);

    write_spectrum(Path::new(&input));
    let peak = common::peak_megabytes(&[&input, &out]);
    let seconds = errprop(&["diagnose", "--spectrum", &input, "-o", &out]);
    let first = is_first(&out, "1 2");
    println!("\nSpectrum of {TESTS} x {COMPONENTS}: {peak:.0} MB, {seconds:.2} s; the broken pair is first: {first}");
}
