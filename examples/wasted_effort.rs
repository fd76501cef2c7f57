//! How many healthy gates each ranking puts above a broken one, as Markdown tables.
//!
//! `cargo run --release --example wasted_effort -- FAULTS TRIALS NETLIST...`
//!
//! A trial sticks FAULTS random gates at random values, and logs pass or fail of 256 random tests, without
//! their inputs. Trials without a failure are drawn again. A gate ranks as its best candidate, unlisted gates
//! come last, and the effort is the number of healthy gates above the first broken one, a tie counting half.

use std::collections::HashMap;
use std::error::Error;

use errprop::{DiagnoseOptions, Fault, FaultModel, Fnrs, InjectOptions, Log, Method, Netlist, Ranking};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// A small fraction of the default, which keeps the experiment short.
const MAX_CANDIDATES: usize = 4000;

fn rankings() -> Vec<(String, DiagnoseOptions)> {
    let with = |method, fnrs, vectors: Option<u64>| {
        let mut options = DiagnoseOptions::default();
        (options.method, options.fnrs, options.max_candidates) = (Some(method), fnrs, MAX_CANDIDATES);
        options.vectors = vectors.unwrap_or(options.vectors);
        options
    };
    let mut all = Vec::new();
    all.extend([Ranking::Tarantula, Ranking::Ochiai].map(|by| (by.to_string(), with(by, Fnrs::Auto, None))));
    all.push(("estimate".into(), with(Ranking::Bayes, Fnrs::Estimate, None)));
    for model in [Method::Topological, Method::TruthTable, Method::Deterministic] {
        all.push((model.to_string(), with(Ranking::Bayes, Fnrs::Predicted(model), None)));
    }
    for vectors in [64, 256, 1024, 16_384] {
        let options = with(Ranking::Bayes, Fnrs::Predicted(Method::MonteCarlo), Some(vectors));
        all.push((format!("sample of {vectors}"), options));
    }
    all.push(("auto".into(), with(Ranking::Bayes, Fnrs::Auto, None)));
    all
}

fn failing_log(netlist: &Netlist, faults: usize, trial: u64) -> (Vec<&str>, Log) {
    let (gates, mut random) = (Vec::from_iter(netlist.gates()), Xoshiro256PlusPlus::seed_from_u64(trial));
    let attempt = |attempt: u64| {
        let broken: Vec<&str> = gates.sample(&mut random, faults).copied().collect();
        let mut options = InjectOptions::default();
        options.faults = broken.iter().map(|&gate| Fault::new(gate, FaultModel::Stuck)).collect();
        (options.pass_fail, options.inputs, options.seed) = (true, false, trial << 16 | attempt);
        let log = errprop::inject(netlist, &options).expect("the faults are at gates");
        let fails = log.rows().any(|row| row.contains(&Some(true)));
        fails.then_some((broken, log))
    };
    (0..1 << 16).find_map(attempt).expect("some fault shows")
}

fn effort(netlist: &Netlist, log: &Log, broken: &[&str], options: &DiagnoseOptions) -> f64 {
    let mut rank_of = HashMap::new();
    // A diagnosis that fails lists nothing.
    for row in errprop::diagnose(netlist, log, options).iter().flat_map(|diagnosis| diagnosis.rows()) {
        row.candidate.into_iter().for_each(|gate| _ = rank_of.entry(gate).or_insert(row.rank));
    }
    let rank = |gate: &str| rank_of.get(gate).copied().unwrap_or(usize::MAX);
    let first = broken.iter().map(|gate| rank(gate)).min().unwrap_or(0);
    let healthy = netlist.gates().filter(|gate| !broken.contains(gate)).map(rank);
    healthy.map(|rank| if rank == first { 0.5 } else { f64::from(rank < first) }).sum()
}

/// The mean, and its variance.
fn mean(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count)
}

fn print_row(name: &str, means: &[(f64, f64)]) {
    let cells = means.iter().map(|(mean, variance)| format!(" {mean:.1} ± {:.1} |", 1.96 * variance.sqrt()));
    println!("| {name} |{}", cells.collect::<String>());
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [faults, trials, files @ ..] = &arguments[..] else {
        return Err("usage: wasted_effort FAULTS TRIALS NETLIST...".into());
    };
    let (faults, trials, rankings): (usize, u64, _) = (faults.parse()?, trials.parse()?, rankings());
    println!("| circuit |{}", rankings.iter().map(|(name, _)| format!(" {name} |")).collect::<String>());
    println!("|---|{}", "--:|".repeat(rankings.len()));
    let mut sums = vec![(0.0, 0.0); rankings.len()];
    for file in files {
        let netlist = errprop::read(file)?;
        let trial = |trial| {
            let (broken, log) = failing_log(&netlist, faults, trial);
            rankings.iter().map(|(_, options)| effort(&netlist, &log, &broken, options)).collect()
        };
        let efforts: Vec<Vec<f64>> = (0..trials).into_par_iter().map(trial).collect();
        let column = |at: usize| mean(&efforts.iter().map(|trial| trial[at]).collect::<Vec<_>>());
        let means: Vec<(f64, f64)> = (0..rankings.len()).map(column).collect();
        print_row(netlist.name(), &means);
        sums.iter_mut().zip(means).for_each(|(sum, (mean, variance))| *sum = (sum.0 + mean, sum.1 + variance));
    }
    print_row("sum", &sums);
    Ok(())
}
