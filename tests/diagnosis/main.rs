//! `inject` and `diagnose` as users run them.

mod commands;
mod defects;
mod fnrs;
mod logs;
mod sites;
mod stil;
#[path = "../support/mod.rs"]
mod support;
mod testers;
#[path = "../support/trials.rs"]
mod trials;

use std::collections::BTreeSet;

use errprop::{Fault, FaultModel, InjectOptions, Log, Netlist, Patterns};
use trials::{DATA, needing, trials};

const C17: &str = "circuits/c17.bench";
const ALU: &str = "circuits/74181.bench";

/// Their published groups leave out sets that explain the scenario, in six cases the injected faults themselves.
const INCOMPLETE: [&str; 10] = [
    "74181.032",
    "74181.036",
    "74181.040",
    "74181.044",
    "74181.048",
    "c432.020",
    "c432.032",
    "c432.036",
    "c432.044",
    "c499.034",
];

/// Whether the plain evaluator gives a scenario's last outputs when these gates are flipped.
fn explains(netlist: &Netlist, log: &Log, gates: &BTreeSet<&str>) -> bool {
    let (last, mut patterns) = (log.rows().last().unwrap(), Patterns::new(netlist.inputs()));
    patterns.push(&Vec::from_iter(last.iter().zip(netlist.inputs()).map(|(bit, _)| bit.unwrap()))).unwrap();
    let mut options = InjectOptions::default();
    options.faults = gates.iter().map(|&gate| Fault::new(gate, FaultModel::Flip)).collect();
    options.patterns = Some(patterns);
    errprop::inject(netlist, &options).unwrap().rows().eq([last])
}

fn competition_scenarios_give_the_published_groups() {
    let mut compared = 0;
    for system in ["74181", "74182", "74283", "74L85", "c432", "c499", "c880", "c1908", "c2670", "c5315", "c7552"] {
        let folder = std::path::PathBuf::from(support::shared(&format!("data/dxc/{system}")));
        let netlist = errprop::read(folder.join(format!("{system}.xml.gz"))).unwrap();
        let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.extension().is_some_and(|end| end == "scn")) {
            let text = std::fs::read_to_string(&path).unwrap();
            let listed = text.split_once("diagnoses = {").unwrap().1.split(';').next().unwrap();
            let sets = listed.split('{').skip(1).map(|set| set.split('}').next().unwrap().split(',').map(str::trim));
            let published: BTreeSet<BTreeSet<&str>> = sets.map(Iterator::collect).collect();
            if let Some(size) = published.first().map(BTreeSet::len) {
                let log = errprop::read_log("scenario", text.as_bytes(), &netlist).unwrap();
                let diagnosis = errprop::diagnose(&netlist, &log, &Default::default()).unwrap();
                let found: BTreeSet<_> = diagnosis.rows().map(|row| BTreeSet::from_iter(row.candidate)).collect();
                let name = path.file_stem().unwrap().to_str().unwrap();
                assert!(diagnosis.is_complete() && (found == published) != INCOMPLETE.contains(&name), "{name}");
                assert!(found.is_superset(&published) || found.iter().all(|set| set.len() < size), "{name}");
                assert!(found.difference(&published).all(|set| explains(&netlist, &log, set)), "{name}");
                compared += 1;
            }
        }
    }
    assert_eq!(compared, 119);
}

fn main() {
    trials::run([
        commands::all(),
        defects::all(),
        fnrs::all(),
        logs::all(),
        sites::all(),
        stil::all(),
        testers::all(),
        needing(&[DATA], trials![competition_scenarios_give_the_published_groups]),
    ])
}
