//! A random defect, and the log that a tester would write for it.

use errprop::{Bridge, ElementKind, Fault, FaultModel, GateKind, InjectOptions, Log, Miswiring, Netlist, Tests};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const PRIMITIVES: [GateKind; 8] = {
    use GateKind::*;
    [And, Nand, Or, Nor, Xor, Xnor, Not, Buf]
};
/// After so many failing bits the tester of a cut fail list stops.
const FAIL_LIMIT: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Defect {
    StuckGates(usize),
    StuckInput,
    StuckPin,
    Flip,
    Intermittent,
    OtherFunction,
    Bridge(Bridge),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Values,
    OneBadBit,
    Noisy,
    PassFail,
    NoInputs,
    CutFailList,
    GoNoGo,
}

pub struct Trial<'a> {
    netlist: &'a Netlist,
    pub faults: Vec<Fault>,
    seed: u64,
}

fn stuck(site: impl Into<String>, random: &mut Xoshiro256PlusPlus) -> Fault {
    Fault::new(site, if random.random() { FaultModel::StuckAt1 } else { FaultModel::StuckAt0 })
}

/// It may be one that `inject` refuses.
fn draw(netlist: &Netlist, defect: Defect, random: &mut Xoshiro256PlusPlus) -> Option<Vec<Fault>> {
    let is_source = |kind| matches!(kind, ElementKind::Input | ElementKind::FlipFlop);
    let (gates, inputs): (Vec<_>, Vec<_>) = netlist.elements().partition(|element| !is_source(element.kind()));
    let gate = gates.choose(random)?;
    let fault = match defect {
        Defect::StuckGates(count) => {
            let chosen = Vec::from_iter(gates.sample(random, count));
            return Some(chosen.into_iter().map(|gate| stuck(gate.name(), random)).collect());
        }
        Defect::StuckInput => stuck(inputs.choose(random)?.name(), random),
        Defect::StuckPin => {
            stuck(format!("{}->{}", Vec::from_iter(gate.fan_ins()).choose(random)?.name(), gate.name()), random)
        }
        Defect::Flip => Fault::new(gate.name(), FaultModel::Flip),
        Defect::Intermittent => {
            let mut fault = stuck(gate.name(), random);
            fault.rate = random.random_range(0.1..0.9);
            fault
        }
        Defect::OtherFunction => Fault::miswired(gate.name(), Miswiring::As(*PRIMITIVES.choose(random)?)),
        Defect::Bridge(kind) => {
            Fault::miswired(gate.name(), Miswiring::Bridge(kind, gates.choose(random)?.name().into()))
        }
    };
    Some(vec![fault])
}

fn csv<Cell: AsRef<str>>(rows: impl IntoIterator<Item = Vec<Cell>>) -> String {
    rows.into_iter().map(|row| Vec::from_iter(row.iter().map(Cell::as_ref)).join(",") + "\n").collect()
}

/// The first `width` columns as 0 and 1.
fn table(log: &Log, rows: &[Vec<Option<bool>>], width: usize) -> String {
    let bits =
        |row: &Vec<Option<bool>>| row[..width].iter().map(|&bit| if bit == Some(true) { "1" } else { "0" }).collect();
    csv([log.columns().take(width).collect::<Vec<_>>()].into_iter().chain(rows.iter().map(bits)))
}

impl<'a> Trial<'a> {
    /// Defects are drawn until one shows.
    pub fn new(netlist: &'a Netlist, defect: Defect, number: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(number ^ (netlist.summary().gates as u64) << 32);
        let attempt = |_| {
            let trial = Trial { netlist, faults: draw(netlist, defect, &mut random)?, seed: random.random() };
            let log = trial.inject(&trial.faults, Kind::NoInputs)?;
            let fails = log.rows().any(|row| row.contains(&Some(true)));
            fails.then_some(trial)
        };
        (0..1 << 16).find_map(attempt).expect("some defect shows")
    }

    /// The same tests with any faults.
    pub fn inject(&self, faults: &[Fault], kind: Kind) -> Option<Log> {
        let mut options = InjectOptions::default();
        (options.faults, options.seed, options.inputs) = (faults.to_vec(), self.seed, kind != Kind::NoInputs);
        options.pass_fail = !matches!(kind, Kind::Values | Kind::OneBadBit | Kind::Noisy);
        options.noise = if kind == Kind::Noisy { 0.001 } else { 0.0 };
        errprop::inject(self.netlist, &options).ok()
    }

    /// The log of these faults. A cut fail list stops where that of the true ones does.
    pub fn log_of(&self, faults: &[Fault], kind: Kind) -> Option<Log> {
        let (netlist, log) = (self.netlist, self.inject(faults, kind)?);
        let inputs = netlist.summary().inputs + netlist.summary().flip_flops;
        let mut rows = match kind {
            Kind::OneBadBit | Kind::CutFailList | Kind::GoNoGo => Vec::from_iter(log.rows()),
            _ => return Some(log),
        };
        if kind == Kind::OneBadBit {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(self.seed);
            let (test, column) = (random.random_range(0..rows.len()), random.random_range(inputs..rows[0].len()));
            rows[test][column] = rows[test][column].map(|bit| !bit);
            return errprop::read_log("log", table(&log, &rows, rows[0].len()), netlist).ok();
        }
        let tests: Tests = errprop::read_tests("tests", table(&log, &rows, inputs), netlist, None).ok()?;
        let mut failures = failing_bits(&log, inputs);
        let (mut text, mut last_pattern) = (String::from("pattern,result\n"), None);
        if kind == Kind::GoNoGo {
            let verdict = |test| if failures.iter().any(|&(at, _)| at == test) { "fail" } else { "pass" };
            text.extend((0..rows.len()).map(|test| format!("{test},{}\n", verdict(test))));
        } else {
            let truth = self.inject(&self.faults, kind)?;
            last_pattern = failing_bits(&truth, inputs).get(FAIL_LIMIT - 1).map(|&(test, _)| test);
            failures.retain(|&(test, _)| last_pattern.is_none_or(|last| test <= last));
            text = String::from("pattern,output\n");
            text.extend(failures.iter().take(FAIL_LIMIT).map(|(test, output)| format!("{test},{output}\n")));
        }
        let mut options = errprop::LogOptions::default();
        options.last_pattern = last_pattern.map(|last| last as u64);
        options.parse("log", text, netlist, Some(&tests)).ok()
    }
}

fn failing_bits(log: &Log, inputs: usize) -> Vec<(usize, &str)> {
    let mut failures = Vec::new();
    for (test, row) in log.rows().enumerate() {
        let outputs = log.columns().zip(row).skip(inputs);
        failures.extend(outputs.filter(|&(_, bit)| bit == Some(true)).map(|(output, _)| (test, output)));
    }
    failures
}
