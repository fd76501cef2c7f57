//! How many further tests it takes to reach the final ambiguity group: suggested ones, or random ones.
//!
//! `cargo run --release --example suggested_tests -- TRIALS NETLIST...`
//!
//! A trial sticks one random gate, and starts from the first random test that fails. The final group is what
//! `consistency` lists after 4,096 random tests. Suggested tests are asked for one at a time; if they run out
//! before the group is that small, random ones follow and count.

use std::error::Error;

use errprop::{DiagnoseOptions, Diagnosis, Fault, FaultModel, InjectOptions, Netlist, Patterns, Ranking};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const RANDOM_TESTS: usize = 4096;

fn diagnose<'a>(netlist: &'a Netlist, fault: &Fault, tests: &[Vec<bool>], suggest: usize) -> Diagnosis<'a> {
    let mut patterns = Patterns::new(netlist.inputs());
    tests.iter().for_each(|test| patterns.push(test).expect("a test has a value per input"));
    let (mut tester, mut options) = (InjectOptions::default(), DiagnoseOptions::default());
    (tester.faults, tester.patterns, options.suggest) = (vec![fault.clone()], Some(patterns), suggest);
    options.method = Some(Ranking::Consistency);
    let log = errprop::inject(netlist, &tester).expect("the circuit has no flip-flops");
    errprop::diagnose(netlist, &log, &options).expect("one gate explains the log")
}

/// The numbers of suggested and of random tests, unless the fault does not show.
fn trial(netlist: &Netlist, seed: u64) -> Option<[usize; 2]> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let model = if random.random() { FaultModel::StuckAt1 } else { FaultModel::StuckAt0 };
    let fault = Fault::new(*Vec::from_iter(netlist.gates()).choose(&mut random)?, model);
    let mut draw =
        || Vec::from_iter((0..RANDOM_TESTS).map(|_| Vec::from_iter(netlist.inputs().map(|_| random.random()))));
    let (first, further) = (draw(), draw());
    let group =
        |tests: &[Vec<bool>]| Vec::from_iter(diagnose(netlist, &fault, tests, 0).rows().map(|row| row.candidate));
    let counts = Vec::from_iter(0..=RANDOM_TESTS);
    let failing = counts[1..].partition_point(|&count| group(&first[..count]).is_empty());
    let mut tests = vec![first.get(failing)?.clone()];

    let last = group(&[&tests[..], &further].concat());
    let is_final = |tests: &[Vec<bool>]| group(tests).iter().all(|candidate| last.contains(candidate));
    let needed = |tests: &[Vec<bool>]| counts.partition_point(|&count| !is_final(&[tests, &further[..count]].concat()));
    let at_random = needed(&tests);
    while !is_final(&tests) {
        let Some(next) = diagnose(netlist, &fault, &tests, 1).suggestions()?.vectors().next() else {
            return Some([tests.len() - 1 + needed(&tests), at_random]);
        };
        tests.push(next);
    }
    Some([tests.len() - 1, at_random])
}

fn print_row(name: &str, trials: &[[usize; 2]]) {
    let cells = [0, 1].map(|way| {
        let mut counts: Vec<usize> = trials.iter().map(|trial| trial[way]).collect();
        counts.sort_unstable();
        format!("{:.1} | {}", counts.iter().sum::<usize>() as f64 / counts.len() as f64, counts[counts.len() / 2])
    });
    println!("| {name} | {} |", cells.join(" | "));
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [count, files @ ..] = &arguments[..] else {
        return Err("usage: suggested_tests TRIALS NETLIST...".into());
    };
    println!("| circuit | suggested, mean | median | random, mean | median |\n|---|--:|--:|--:|--:|");
    let mut all = Vec::new();
    for file in files {
        let netlist = errprop::read(file)?;
        let trials: Vec<[usize; 2]> = (0..).filter_map(|seed| trial(&netlist, seed)).take(count.parse()?).collect();
        print_row(netlist.name(), &trials);
        all.extend(trials);
    }
    print_row("all", &all);
    Ok(())
}
