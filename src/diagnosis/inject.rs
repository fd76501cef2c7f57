//! The log that a tester would write for a circuit with known faults.

use rayon::prelude::*;

use crate::error::{Error, Remedy, Result};
use crate::fault::{Effect, FaultModel, FaultSite, Miswiring, SingleFault, Splice, Timing, spliced};
use crate::harness::{Harness, Pair, PresentFaults, Twins};
use crate::netlist::{Netlist, NodeId};
use crate::progress::Progress;
use crate::solve::check_vectors;
use crate::stats::Notes;
use crate::workload::log::{Column, Log};
use crate::workload::{Conditions, Observer, Patterns, Vectors, WarmUp, Watched, Workload, substream};

const MAX_CELLS: u64 = 1 << 32;
const NOISE_STREAM: u64 = 4;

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
    /// If set, this is the defect, in place of `model`. It acts in every test.
    pub miswiring: Option<Miswiring>,
}

impl Fault {
    /// A fault that acts in every test.
    pub fn new(site: impl Into<String>, model: FaultModel) -> Self {
        Fault { site: site.into(), model, rate: 1.0, miswiring: None }
    }

    /// A bridge from the site, or a gate that computes another function.
    pub fn miswired(site: impl Into<String>, miswiring: Miswiring) -> Self {
        Fault { miswiring: Some(miswiring), ..Fault::new(site, FaultModel::Flip) }
    }

    /// The fault at `site` whose kind is written `0`, `1` or as a fault model, which `@0.1` may follow as the rate;
    /// or as a miswiring, such as `as:NOR` or `bridge-and:b`.
    pub fn parse(site: &str, kind: &str) -> Result<Self> {
        let kinds = "0, 1, flip, stuck, flip@0.1, as:NOR or bridge-and:b";
        Fault::spelled(site, kind)
            .ok_or_else(|| Error::options(format!("`{kind}` is no fault of `{site}`; use {kinds}")))
    }

    /// The faults of a list such as `G=0,H=flip@0.1`, or the one fault of a site that has a comma in its name.
    pub fn parse_list(netlist: &Netlist, list: &str) -> Result<Vec<Self>> {
        let is_one = list.rsplit_once('=').is_some_and(|(name, _)| netlist.find(name).is_some());
        let fault = |text: &str| match text.rsplit_once('=') {
            Some((site, kind)) => Fault::parse(site.trim(), kind),
            None => Err(Error::options(format!("`{text}` is no fault; write a site and a kind, as in G=0 or G=flip"))),
        };
        list.split(|c| c == ',' && !is_one).map(fault).collect()
    }

    fn spelled(site: &str, kind: &str) -> Option<Self> {
        if let Some(miswiring) = Miswiring::spelled(kind) {
            return Some(Fault::miswired(site, miswiring));
        }
        // A fresh coin differs from the healthy value half of the time.
        let kind = if kind.trim() == "random" { "flip@0.5" } else { kind };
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
    /// The probability of a 1 at the named inputs and flip-flops of random tests.
    pub input_probabilities: Vec<(String, f64)>,
    /// If set, flip-flops keep their state, and the log has a row for each of so many cycles from cycle 0.
    /// The faults begin at the conditions' start. A flip with the rate 1 is one upset then.
    pub cycles: Option<u64>,
    /// Clocks, resets, the start, and the outputs to log.
    pub conditions: Conditions,
    /// The probability that a logged output is wrong by itself, independently for each bit.
    pub noise: f64,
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
            input_probabilities: Vec::new(),
            cycles: None,
            conditions: Conditions::default(),
            noise: 0.0,
            seed: 1,
            progress: Progress::new(),
        }
    }
}

impl InjectOptions {
    /// Sets the number of random tests that a user gave, which is an error beside `patterns` or `cycles`.
    pub fn set_vectors(&mut self, vectors: u64) -> Result<()> {
        let rival = self.patterns.as_ref().map(|_| "patterns").or(self.cycles.map(|_| "cycles"));
        if let Some(rival) = rival {
            let error = Error::options(format!("give vectors or {rival}, not both"));
            return Err(error.or(Remedy::LeaveOut("vectors")).or(Remedy::LeaveOut(rival)));
        }
        self.vectors = vectors;
        Ok(())
    }
}

/// Tests a circuit that has the given faults. The log's [`notes`](crate::table::Tabular::notes) say what was assumed.
pub fn inject(netlist: &Netlist, options: &InjectOptions) -> Result<Log> {
    if !(0.0..=1.0).contains(&options.noise) {
        return Err(Error::options("the noise must lie between 0 and 1"));
    }
    if !options.inputs && !options.pass_fail {
        return Err(Error::options("a log of values needs its inputs").or(Remedy::With("pass_fail", "log verdicts")));
    }
    let (conditions, mut notes) = (&options.conditions, Notes::assuming(netlist.assumptions()));
    if !conditions.only.is_empty() || !conditions.exclude.is_empty() {
        return Err(Error::options("faults that are named leave no sites to select or exclude"));
    }
    let observer = Observer::new(netlist, conditions, options.cycles.is_none())?;
    if observer.has_strobes() && !options.pass_fail {
        return Err(Error::options("a log of values has no conditions").or(Remedy::With("pass_fail", "log verdicts")));
    }
    let (probabilities, patterns) = (&options.input_probabilities[..], options.patterns.as_ref());
    let workload = Workload { probabilities, patterns, conditions, seed: options.seed };
    let (injections, splices) = bound(netlist, &options.faults)?;
    if !splices.is_empty() && (options.cycles.is_some() || !observer.is_plain) {
        return Err(Error::options(
            "bridges and other functions are injected only under full scan, with all outputs logged",
        ));
    }
    let test = Test { netlist, workload, observer, injections, splices, options };
    let mut log = match options.cycles {
        Some(cycles) => test.in_time(cycles, &mut notes),
        None => test.cut(&mut notes),
    }?;
    add_noise(&mut log, options);
    Ok(Log { notes, ..log })
}

fn add_noise(log: &mut Log, options: &InjectOptions) {
    let rates = vec![options.noise; log.outputs.len()];
    let noise = Vectors::Random { seed: substream(options.seed, NOISE_STREAM), probabilities: &rates };
    for (output, column) in log.outputs.iter_mut().enumerate() {
        for (word, (ones, known)) in column.ones.iter_mut().zip(&column.known).enumerate() {
            *ones ^= noise.column_word(output, word as u64) & known;
        }
    }
}

struct Test<'a> {
    netlist: &'a Netlist,
    workload: Workload<'a>,
    observer: Observer<'a>,
    injections: Vec<SingleFault>,
    splices: Vec<Splice>,
    options: &'a InjectOptions,
}

impl Test<'_> {
    fn in_time(&self, cycles: u64, notes: &mut Notes) -> Result<Log> {
        let Test { netlist, observer, options, .. } = self;
        let script =
            self.workload.single_run(netlist, WarmUp::ForResets(WarmUp::usual(None).min(cycles / 4)), cycles, notes)?;
        let (trace, start) = (script.trace.as_ref().expect("a single run has a trace"), script.start);
        if !(start + 1..=trace.cycles).contains(&cycles) {
            let cause = format!(
                "{cycles} cycles are to be logged, but the trace has {} and faults start in cycle {start}",
                trace.cycles
            );
            return Err(Error::input(cause));
        }
        let present = |fault: &SingleFault| {
            let coin = substream(!options.seed, fault.site().net().index() as u64) & 1 == 1;
            let effect = if fault.effect().has_coin() { Effect::Stuck(coin) } else { fault.effect() };
            SingleFault { parts: [(fault.site(), effect)], timing: fault.timing.delayed(start) }
        };
        let faults = Vec::from_iter(self.injections.iter().map(present));
        let faults = PresentFaults { faults: &faults, seed: substream(options.seed, 1) };
        let watched = Pair::run(netlist, &script, observer, faults, &[], notes)?.watched;

        let tests = cycles as usize;
        let inputs = netlist.primary_inputs().iter().zip(&trace.columns);
        let inputs = inputs.map(|(&node, column)| Column::full(netlist.name_of(node), column.clone(), tests));
        let output = |(own, twins): (&Watched, Twins)| {
            Column::full(own.name, if options.pass_fail { twins.wrong } else { twins.faulty }, tests)
        };
        let outputs = observer.watched.iter().zip(watched).map(output).collect();
        Ok(Log {
            tests,
            is_pass_fail: options.pass_fail,
            inputs: options.inputs.then(|| inputs.collect()),
            outputs,
            ..Log::default()
        })
    }

    fn cut(&self, notes: &mut Notes) -> Result<Log> {
        let Test { netlist, observer, injections, splices, options, .. } = self;
        check_vectors(options.vectors)?;
        let cut = self.workload.cut(netlist, notes)?;
        let stimulus = cut.stimulus(netlist)?;
        let (vectors, tests) = (stimulus.vectors(options.seed), stimulus.count().unwrap_or(options.vectors));
        let places = injections.iter().map(|injection| injection.site());
        let harness = Harness::observed(netlist, &Vec::from_iter(places), observer);
        let sites: Vec<NodeId> = injections.iter().map(|injection| harness.node(injection.site())).collect();
        let netlist = &*harness.netlist;
        let (inputs, outputs) = (netlist.scan_inputs(), netlist.scan_outputs());
        if tests.saturating_mul((inputs.len() + outputs.len()) as u64) > MAX_CELLS {
            return Err(Error::limit("a log may have at most 2^32 cells; use fewer vectors"));
        }

        // With the flip-flops cut, each test is a cycle 0 of its own.
        let rates = Vec::from_iter(injections.iter().map(|injection| injection.timing.rate()));
        let coins = Vectors::Random { seed: substream(options.seed, 1), probabilities: &rates };
        let miswired = (!splices.is_empty()).then(|| spliced(netlist, splices)).transpose()?;
        let broken = miswired.as_ref().unwrap_or(netlist).output_simulator();
        let healthy = options.pass_fail.then(|| netlist.output_simulator());

        let run = |word: u64| {
            let mut row: Vec<u64> = (0..inputs.len()).map(|input| vectors.column_word(input, word)).collect();
            let mut seen = broken.run(
                |input| row[input],
                |node, value| {
                    let Some(fault) = sites.iter().position(|&site| site == node) else { return value };
                    let coin = (substream(!options.seed, node.index() as u64) & 1).wrapping_neg();
                    let forced = injections[fault].effect().on_words(value, coin);
                    value ^ ((value ^ forced) & coins.column_word(fault, word))
                },
            );
            if let Some(healthy) = &healthy {
                let good = healthy.run(|input| row[input], |_, value| value);
                seen.iter_mut().zip(good).for_each(|(seen, good)| *seen ^= good);
            }
            row.extend(seen);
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
}

/// The faults of one site each, and the miswirings.
fn bound(netlist: &Netlist, faults: &[Fault]) -> Result<(Vec<SingleFault>, Vec<Splice>)> {
    let (mut injections, mut splices, mut taken) = (Vec::new(), Vec::new(), foldhash::HashSet::default());
    let mut take = |site: FaultSite| match taken.insert(site) {
        true => Ok(()),
        false => Err(Error::options(format!("`{}` has two faults", site.name(netlist)))),
    };
    for Fault { site: name, rate, model, miswiring } in faults {
        match (FaultSite::find(netlist, name)?, miswiring) {
            _ if !(0.0..=1.0).contains(rate) => {
                return Err(Error::options(format!("the rate {rate} of the fault at `{name}` is not between 0 and 1")));
            }
            (site, None) => {
                take(site)?;
                let timing = if *rate == 1.0 { model.timing(0) } else { Timing::Intermittent { from: 0, rate: *rate } };
                injections.push(SingleFault { parts: [(site, Effect::from(*model))], timing });
            }
            (FaultSite::Net(net), Some(miswiring)) if *rate == 1.0 => {
                for splice in miswiring.splices(netlist, net)? {
                    take(FaultSite::Net(splice.net))?;
                    splices.push(splice);
                }
            }
            _ => {
                return Err(Error::options(format!(
                    "`{name}`: a bridge or another function is of a whole net, in every test"
                )));
            }
        }
    }
    Ok((injections, splices))
}
