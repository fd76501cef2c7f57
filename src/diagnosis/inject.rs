//! The log that a tester would write for a circuit with known faults.

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::fault::{Effect, FaultModel, FaultSite, Injection};
use crate::harness::Harness;
use crate::netlist::{Netlist, NodeId};
use crate::progress::Progress;
use crate::solve::check_vectors;
use crate::workload::log::{Column, Log};
use crate::workload::{Patterns, Stimulus, Vectors, substream};

const MAX_CELLS: u64 = 1 << 32;

/// A fault for [`inject`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The gate, input, flip-flop or pin.
    pub site: String,
    /// What it puts out. For `Stuck`, the seed picks one value for the whole log.
    pub model: FaultModel,
    /// The probability that it acts in a test, independently in each.
    pub rate: f64,
}

impl Fault {
    /// A fault that acts in every test.
    pub fn new(site: impl Into<String>, model: FaultModel) -> Self {
        Fault { site: site.into(), model, rate: 1.0 }
    }

    /// From `0`, `1` or a fault model, which `@0.1` may follow as the rate.
    pub(crate) fn spelled(site: &str, kind: &str) -> Option<Self> {
        let (kind, rate) = kind.split_once('@').unwrap_or((kind, "1"));
        let model = match kind.trim() {
            "0" => FaultModel::StuckAt0,
            "1" => FaultModel::StuckAt1,
            word => word.parse().ok()?,
        };
        Some(Fault { rate: rate.trim().parse().ok()?, ..Fault::new(site, model) })
    }
}

/// The settings of [`inject`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InjectOptions {
    /// The faults, which are all present at once. Without any, the log is that of the good circuit.
    pub faults: Vec<Fault>,
    /// The number of random tests; 256 by default.
    pub vectors: u64,
    /// The user's own tests, in place of random ones.
    pub patterns: Option<Patterns>,
    /// Whether to record only if each output was right.
    pub pass_fail: bool,
    /// Whether to record the inputs, as by default. Only a pass/fail log can do without.
    pub inputs: bool,
    /// Seeds the vectors and the faults' coins.
    pub seed: u64,
    /// Follows and cancels the run.
    pub progress: Progress,
}

impl Default for InjectOptions {
    fn default() -> Self {
        InjectOptions {
            faults: Vec::new(),
            vectors: 256,
            patterns: None,
            pass_fail: false,
            inputs: true,
            seed: 1,
            progress: Progress::new(),
        }
    }
}

/// Tests a circuit that has the given faults.
pub fn inject(netlist: &Netlist, options: &InjectOptions) -> Result<Log> {
    if !options.inputs && !options.pass_fail {
        return Err(Error::options("a log of values needs its inputs"));
    }
    let injections = injections(netlist, &options.faults)?;
    check_vectors(options.vectors)?;
    let stimulus = Stimulus::new(netlist, &[], options.patterns.as_ref(), false)?;
    let (vectors, tests) = (stimulus.vectors(options.seed), stimulus.count().unwrap_or(options.vectors));
    let harness = Harness::new(netlist, injections.iter().map(|injection| injection.site));
    let sites: Vec<NodeId> = injections.iter().map(|injection| harness.node(injection.site)).collect();
    let netlist = &*harness.netlist;
    let (inputs, outputs) = (netlist.scan_inputs(), netlist.scan_outputs());
    if tests.saturating_mul((inputs.len() + outputs.len()) as u64) > MAX_CELLS {
        return Err(Error::limit("a log may have at most 2^32 cells; use fewer vectors"));
    }

    let rates: Vec<f64> = options.faults.iter().map(|fault| fault.rate).collect();
    let coins = Vectors::Random { seed: substream(options.seed, 1), probabilities: &rates };
    let run = |word: u64| {
        let mut row: Vec<u64> = (0..inputs.len()).map(|input| vectors.column_word(input, word)).collect();
        let faulty = netlist.evaluate(&row, |node, value| {
            let Some(fault) = sites.iter().position(|&site| site == node) else { return value };
            let coin = (substream(!options.seed, node.index() as u64) & 1).wrapping_neg();
            let forced = injections[fault].effect.on_words(value, coin);
            value ^ ((value ^ forced) & coins.column_word(fault, word))
        });
        let good = options.pass_fail.then(|| netlist.evaluate(&row, |_, value| value));
        let seen = |node: usize| faulty[node] ^ good.as_ref().map_or(0, |good| good[node]);
        row.extend(outputs.iter().map(|output| seen(output.node.index())));
        options.progress.advance(1).map(|()| row)
    };
    options.progress.plan(tests.div_ceil(64));
    let rows: Vec<Vec<u64>> = (0..tests.div_ceil(64)).into_par_iter().map(run).collect::<Result<_>>()?;

    let tests = tests as usize;
    let column = |(at, name): (usize, &str)| Column::full(name, rows.iter().map(|row| row[at]).collect(), tests);
    let input_names = inputs.iter().map(|&node| netlist.name_of(node));
    Ok(Log {
        tests,
        is_pass_fail: options.pass_fail,
        inputs: options.inputs.then(|| input_names.enumerate().map(column).collect()),
        outputs: (inputs.len()..).zip(outputs.iter().map(|output| output.name.as_str())).map(column).collect(),
..Log::default()
})
}

fn injections(netlist: &Netlist, faults: &[Fault]) -> Result<Vec<Injection>> {
    let mut injections: Vec<Injection> = Vec::new();
    for Fault { site: name, rate, model } in faults {
        let site = FaultSite::find(netlist, name)?;
        if injections.iter().any(|known| known.site == site) {
            return Err(Error::options(format!("`{name}` has two faults")));
        }
        if !(0.0..=1.0).contains(rate) {
            return Err(Error::options(format!("the rate {rate} of the fault at `{name}` is not between 0 and 1")));
        }
        injections.push(Injection { site, effect: Effect::from(*model), cycle: 0 });
    }
    Ok(injections)
}
