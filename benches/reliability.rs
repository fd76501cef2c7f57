//! `reliability` beside a default injection, on one thread: `cargo bench --bench reliability --features internals`.

mod common;

use common::{ISCAS85, best_in_turn, on_threads, public_circuit, seconds};
use errprop::{Method, PredictOptions, ReliabilityOptions, predict, reliability};

fn main() {
    common::print_machine();
    println!(
        "\nThe worst over gate errors from 1e-2 to 1e-12.\n\n| circuit | half-width of `*` | time over a default injection |\n|---|--:|--:|"
    );
    for name in ISCAS85 {
        let (netlist, mut injection, mut options) =
            (public_circuit(name), PredictOptions::default(), ReliabilityOptions::default());
        injection.method = Method::MonteCarlo;
        let (mut widest, mut slowest) = (0.0_f64, 0.0_f64);
        for exponent in 2..=12 {
            options.gate_error = 0.1_f64.powi(exponent);
            let any = || reliability(&netlist, &options).unwrap()[0].probability;
            let [ours, yardstick] = on_threads(1, || {
                best_in_turn(3, [&|| seconds(|| _ = any()), &|| seconds(|| _ = predict(&netlist, &injection))])
            });
            let (estimate, (lower, upper)) = (any().value(), any().interval().unwrap());
            (widest, slowest) =
                (widest.max((upper - estimate).max(estimate - lower) / estimate), slowest.max(ours / yardstick));
        }
        println!("| {name} | {:.2}% | {slowest:.1} |", 100.0 * widest);
    }
}
