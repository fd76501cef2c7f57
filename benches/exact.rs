//! What `auto` costs against `monte-carlo`, and the time and memory of `exact`.
//!
//! `cargo bench --features internals --bench exact [-- auto|exact]`. `scripts/exact_table.py` compares with CUDD.

mod common;

use common::{best_in_turn, peak_megabytes, print_machine, print_peak, public_circuit, seconds};
use errprop::{Basis, Method, PredictOptions, predict};

/// The first four have no rare gate.
const AUTO: [&str; 7] = ["c432", "c499", "c880", "c6288", "c2670", "c7552", "b17"];
const EXACT: [&str; 9] = ["c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c7552"];

fn options(method: Method) -> PredictOptions {
    let mut options = PredictOptions::default();
    options.method = method;
    options
}

fn auto_against_sampling() {
    println!("\n| circuit | monte-carlo ms | auto ms | ratio | exact rows | rare-event rows |");
    println!("|---|--:|--:|--:|--:|--:|");
    for name in AUTO {
        let netlist = public_circuit(name);
        let time = |method| seconds(|| _ = predict(&netlist, &options(method)).unwrap());
        let rounds = if name == "b17" { 3 } else { 15 };
        let [sampled, auto] = best_in_turn(rounds, [&|| time(Method::MonteCarlo), &|| time(Method::Auto)]);
        let prediction = predict(&netlist, &options(Method::Auto)).unwrap();
        let [exact, rare] = [Basis::Exact, Basis::RareEvent]
            .map(|basis| prediction.rows().filter(|row| row.epp.basis() == basis).count());
        let (ratio, sampled, auto) = (auto / sampled, sampled * 1e3, auto * 1e3);
        println!("| {name} | {sampled:.2} | {auto:.2} | {ratio:.2} | {exact} | {rare} |");
    }
}

fn exact() {
    println!("\n| circuit | exact s | peak MB |\n|---|--:|--:|");
    for name in EXACT {
        let mut megabytes = 0.0;
        let time = seconds(|| megabytes = peak_megabytes(&[name]));
        println!("| {name} | {time:.2} | {megabytes:.0} |");
    }
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let wants = |table: &str| arguments.is_empty() || arguments.iter().any(|argument| argument == table);
    if let [flag, name] = &arguments[..]
        && flag == "--peak"
    {
        predict(&public_circuit(name), &options(Method::Exact)).unwrap();
        return print_peak();
    }
    print_machine();
    if wants("auto") {
        auto_against_sampling();
    }
    if wants("exact") {
        exact();
    }
}
