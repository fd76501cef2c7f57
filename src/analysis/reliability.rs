//! How often the outputs are wrong when every gate may flip, independently of the others.

use std::borrow::Cow;

use super::{manifest, rates};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::fault::{Effect, FaultSite, Selection};
use crate::harness::Harness;
use crate::netlist::{Draft, GateKind, Logic, NetId, Netlist, Node, NodeId, Place, Problem};
use crate::progress::Progress;
use crate::solve::execution::Execution;
use crate::solve::job::Job;
use crate::solve::{Counter, Effort, Exits, Method, Solver, check_strobes, variant, warn_of_unknown};
use crate::solve::{Detections, chance_of_a_fault};
use crate::stats::{Basis, Estimate, Intervals, Notes};
use crate::workload::unknown::further_fills;
use crate::workload::{Conditions, Cut, Observer, Patterns, Stimulus, Vectors, Workload};

/// `auto` tries for exact values on circuits with at most this many gates that can fail.
const FEW_GATES: usize = 72;
const FIRST_VECTORS: u64 = 1 << 13;
const MOST_VECTORS: u64 = 1 << 24;
/// By default, sampling goes on until the interval of `*` is within this share of its value.
const PRECISION: f64 = 0.0095;

/// The settings of [`reliability`]. Start from the default and change fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ReliabilityOptions {
    /// The probability that a gate flips, unless `rates` has one for it. At 0, the default, `rates` must cover every gate.
    #[serde(skip)]
    pub gate_error: f64,
    /// In its place, a curve: rows for each of these. Here a 0 says that the gates which `rates` leaves out never fail.
    #[serde(rename = "gate_error")]
    pub gate_errors: Vec<f64>,
    /// Probabilities by the name of a site, of a type such as `NAND` or a library cell, or `*`.
    #[serde(skip)]
    pub rates: Vec<(String, f64)>,
    /// `Auto`, `Exact` or `MonteCarlo`.
    pub method: Method,
    /// The vectors to sample. By default, as many as bring `*` within 1%, up to 2^24.
    pub vectors: Option<u64>,
    /// The level of the confidence intervals; 0.95 by default.
    pub confidence: f64,
    /// The probability of a 1 at the named inputs and flip-flops. The others keep one half.
    #[serde(skip)]
    pub input_probabilities: Vec<(String, f64)>,
    /// The user's own vectors, in place of random ones. The faults are still sampled.
    #[serde(skip)]
    pub patterns: Option<Patterns>,
    /// What is observed, which sites can fail, and the window of the patterns.
    #[serde(flatten)]
    pub conditions: Conditions,
    /// The nodes that exact values may take.
    pub budget: u64,
    /// Seeds the vectors and the faults.
    pub seed: u64,
    /// Follows and cancels the run.
    #[serde(skip)]
    pub progress: Progress,
    /// A checkpoint or a cluster; by default, neither.
    #[serde(skip)]
    pub execution: Execution,
    #[serde(skip)]
    pub(crate) counter: Counter,
}

impl Default for ReliabilityOptions {
    fn default() -> Self {
        let Effort { method, confidence, budget, seed, progress, counter, .. } = Effort::default();
        ReliabilityOptions {
            gate_error: 0.0,
            gate_errors: Vec::new(),
            rates: Vec::new(),
            method,
            vectors: None,
            confidence,
            input_probabilities: Vec::new(),
            patterns: None,
            conditions: Conditions::default(),
            budget,
            seed,
            progress,
            execution: Execution::default(),
            counter,
        }
    }
}

/// How often one output is wrong.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReliabilityRow<'a> {
    /// The output, or `None` for "at least one output", which prints as `*`.
    pub output: Option<&'a str>,
    /// The probability that it is wrong.
    pub probability: Estimate,
    /// The gate error that the row is for.
    pub gate_error: f64,
}

/// The result of [`reliability`]. It can be used as the list of its rows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reliability<'a> {
    /// For each gate error, `*` and then each output.
    pub rows: Vec<ReliabilityRow<'a>>,
    pub(crate) netlist: &'a Netlist,
    pub(crate) confidence: f64,
    pub(crate) is_curve: bool,
    pub(crate) notes: Notes,
}

super::list_of_rows!(Reliability, ReliabilityRow);

/// The probability of a wrong value at `*`, and then at each output. Flip-flops are cut as in full scan.
pub fn reliability<'a>(netlist: &'a Netlist, options: &ReliabilityOptions) -> Result<Reliability<'a>> {
    let given = Vec::from_iter(options.gate_errors.iter().copied().map(Some));
    let otherwise = Some(options.gate_error).filter(|&error| error != 0.0 || options.rates.is_empty());
    let errors = if given.is_empty() { vec![otherwise] } else { given };
    let session = options.execution.begin(|| manifest::reliability(netlist, options))?;
    let (mut rows, mut notes) = (Vec::new(), Notes::assuming(netlist.assumptions()));
    for (part, &gate_error) in errors.iter().enumerate() {
        let counter = session.counter(part).unwrap_or_else(|| options.counter.clone());
        rows.extend(rows_for(netlist, gate_error, options, counter, &mut notes)?);
    }
    Ok(Reliability { rows, netlist, confidence: options.confidence, is_curve: errors.len() > 1, notes })
}

/// Without a gate error, the rates must cover every gate.
fn rows_for<'a>(
    netlist: &'a Netlist,
    gate_error: Option<f64>,
    options: &ReliabilityOptions,
    counter: Counter,
    notes: &mut Notes,
) -> Result<Vec<ReliabilityRow<'a>>> {
    if gate_error.is_some_and(|error| !(0.0..=1.0).contains(&error)) {
        return Err(Error::options("the probability of a gate error must lie between 0 and 1"));
    }
    if options.method.model().is_some() || (options.method == Method::Exact && options.patterns.is_some()) {
        return Err(Error::options("reliability needs the method auto or monte-carlo, or without patterns exact"));
    }
    let ReliabilityOptions { confidence, budget, seed, .. } = *options;
    let (vectors, progress) = (options.vectors.unwrap_or(FIRST_VECTORS), options.progress.clone());
    let effort =
        Effort { method: Method::Exact, vectors, confidence, budget, seed, progress, counter, ..Effort::default() }
            .checked()?;
    let conditions = &options.conditions;
    let (probabilities, patterns) = (&options.input_probabilities[..], options.patterns.as_ref());
    let workload = Workload { probabilities, patterns, conditions, seed };
    let (cut, observer) = (workload.cut(netlist, notes)?, Observer::new(netlist, conditions, true)?);
    observer.note_macros(netlist, notes);
    let (sites, filled) = (site_rates(netlist, gate_error, options)?, workload.with_constants(netlist, notes));
    check_strobes(&filled, &cut.stimulus(netlist)?, &observer, seed)?;
    let run = |netlist: &Netlist, cut: &Cut, name: &str| {
        let effort = effort.clone().for_variant(variant(cut.has_found_resets, &observer, name));
        probabilities_of(netlist, &cut.stimulus(netlist)?, &sites, &observer, options, &effort)
    };
    let mut probabilities = run(&filled, &cut, "")?;
    for ones in &further_fills(cut.open_sources(), netlist, f64::INFINITY) {
        let others = run(&ones.netlist(&filled), &cut.filled(ones), &ones.name())?;
        probabilities.iter_mut().zip(others).for_each(|(own, other)| *own = own.spanning(other));
    }
    warn_of_unknown(probabilities.iter().filter(|own| own.basis() == Basis::Unknown).count(), notes);

    // At worst, every fault whose error can leave the cut unseen makes an output wrong.
    let exits = Exits::new(netlist, &observer);
    if let Some(sound) = sites
        .iter()
        .filter(|&&(site, _)| exits.has(site))
        .map(|&(_, rate)| (-rate).ln_1p())
        .reduce(|one, other| one + other)
    {
        probabilities[0] = probabilities[0].with_unseen(-sound.exp_m1());
        exits.warn(1, notes);
    }
    let outputs = [None].into_iter().chain(observer.watched.iter().map(|watched| Some(watched.name)));
    let gate_error = gate_error.unwrap_or(0.0);
    let rows =
        outputs.zip(probabilities).map(|(output, probability)| ReliabilityRow { output, probability, gate_error });
    Ok(rows.collect())
}

/// At `*`, and then at each watched net.
fn probabilities_of(
    netlist: &Netlist,
    stimulus: &Stimulus,
    sites: &[(FaultSite, f64)],
    observer: &Observer,
    options: &ReliabilityOptions,
    effort: &Effort,
) -> Result<Vec<Estimate>> {
    let (sites, of_sites): (Vec<FaultSite>, Vec<f64>) = sites.iter().copied().unzip();
    let harness = Harness::compared(netlist, &sites, observer, stimulus);
    let (netlist, is_live) = (&*harness.netlist, harness.netlist.live_nodes());
    let mut rates = vec![0.0; netlist.node_count()];
    let nodes = sites.iter().map(|&site| harness.node(site).index()).zip(of_sites);
    nodes.filter(|&(node, _)| is_live[node]).for_each(|(node, rate)| rates[node] = rate);
    let fallible = rates.iter().filter(|&&rate| rate > 0.0).count();

    let is_small = fallible <= FEW_GATES && netlist.node_count() <= 2 * FEW_GATES && options.patterns.is_none();
    let noisy = Noisy { netlist, stimulus, rates: &rates, effort };
    Ok(match options.method {
        _ if fallible == 0 => vec![Estimate::exact(0.0); 1 + netlist.scan_outputs().len()],
        Method::Exact => exact(noisy)?,
        Method::Auto if is_small => match exact(noisy) {
            Err(error) if error.kind() == ErrorKind::Limit => sampled(noisy, options.vectors.is_none())?,
            outcome => outcome?,
        },
        _ => sampled(noisy, options.vectors.is_none())?,
    })
}

/// The sites that can fail, each with its probability.
fn site_rates(
    netlist: &Netlist,
    otherwise: Option<f64>,
    options: &ReliabilityOptions,
) -> Result<Vec<(FaultSite, f64)>> {
    let selection = Selection::new(netlist, &options.conditions.only, &options.conditions.exclude)?;
    let listed = netlist.site_values(&options.rates, "probability", 1.0)?;
    // Inputs and flip-flops fail only if they or their types are named.
    let named: Vec<_> = options.rates.iter().filter(|(name, _)| name != crate::netlist::ANY_SITE).cloned().collect();
    let named = netlist.site_values(&named, "probability", 1.0)?;
    let rate = |node: NodeId| match netlist.node(node) {
        Node::Gate(_) => listed[node.index()].or(otherwise),
        Node::Input | Node::FlipFlop(_) => Some(named[node.index()].unwrap_or(0.0)),
        Node::Glue(_) => Some(0.0),
    };
    let sites = netlist.nodes().filter(|&node| selection.has(FaultSite::Net(node)));
    let sites = Vec::from_iter(sites.map(|node| (node, rate(node)))).into_iter();
    if !options.rates.is_empty() {
        rates::check(netlist, sites.clone()).map_err(|error| error.or(Remedy::Use("gate_error", "P")))?;
    }
    Ok(sites.filter_map(|(node, rate)| Some((FaultSite::Net(node), rate.filter(|&rate| rate > 0.0)?))).collect())
}

/// A circuit whose nodes each flip with their own probability.
#[derive(Clone, Copy)]
struct Noisy<'a> {
    netlist: &'a Netlist,
    stimulus: &'a Stimulus<'a>,
    rates: &'a [f64],
    effort: &'a Effort,
}

fn sampled(Noisy { netlist, stimulus, rates, effort: options }: Noisy, until_precise: bool) -> Result<Vec<Estimate>> {
    let logic = Logic::whole(netlist);
    let rates: Vec<_> = logic.nodes().filter_map(|node| Some((node, rates[logic.origin(node)?.index()]))).collect();
    let some_fault = chance_of_a_fault(&rates);
    // Patterns are repeated, each time under other faults, so that all of them count alike.
    let length = stimulus.count();
    let repeats = length.map_or(1, |length| options.vectors.min(MOST_VECTORS).div_ceil(length));
    let repeated = |column: &[u64]| {
        let (length, mut words) = (length.unwrap_or(1), Vec::new());
        words.resize((length * repeats).div_ceil(64) as usize, 0);
        for vector in 0..length * repeats {
            words[vector as usize / 64] |=
                (column[(vector % length) as usize / 64] >> (vector % length % 64) & 1) << (vector % 64);
        }
        words
    };
    let given = if let Stimulus::Given { columns, .. } = stimulus { &columns[..] } else { &[] };
    let columns: Vec<Option<Vec<u64>>> = given.iter().map(|column| column.map(repeated)).collect();
    let columns: Vec<Option<&[u64]>> = columns.iter().map(Option::as_deref).collect();

    let intervals = Intervals::new(options.confidence);
    let (mut total, mut done, mut wanted) = (None::<Detections>, 0, options.vectors);
    loop {
        let (vectors, range, seed) = match length {
            Some(length) => {
                (Vectors::Given(&columns), 0..length * repeats, crate::workload::substream(options.seed, done))
            }
            None => (stimulus.vectors(options.seed), done..wanted, options.seed),
        };
        done += range.end - range.start;
        let job = Job::Disturb { logic: Cow::Borrowed(&logic), rates: Cow::Borrowed(&rates), seed };
        let mut counts = options.counter.count(&job, vectors, range, &options.progress)?.swap_remove(0);
        total.iter().for_each(|earlier| counts.add(earlier));
        let (lower, upper) = intervals.around(counts.any as f64, done as f64);
        let excess = (upper - lower) / 2.0 / (PRECISION * counts.any.max(1) as f64 / done as f64);
        if done >= wanted && (!until_precise || excess <= 1.0 || done >= MOST_VECTORS) {
            let estimate = |count: u64| {
                let interval = intervals.around(count as f64, done as f64);
                Estimate::between(count as f64 / done as f64, interval, Basis::MonteCarlo).scaled(some_fault)
            };
            return Ok([counts.any]
                .into_iter()
                .chain(counts.outputs.iter().map(|&(_, count)| count))
                .map(estimate)
                .collect());
        }
        total = Some(counts);
        if until_precise && length.is_none() {
            wanted = ((done as f64 * excess * excess).min(MOST_VECTORS as f64) as u64).next_multiple_of(FIRST_VECTORS);
        }
    }
}

/// In a circuit with a fault-free and a noisy copy, a flip of the input `probe` shows at each
/// output just where the two copies differ. So its exact EPPs are the answer.
fn exact(noisy: Noisy) -> Result<Vec<Estimate>> {
    let (miter, weights) = miter(noisy).map_err(|problem| Error::input(problem.message))?;
    let stimulus = Stimulus::new(&miter, &weights, None)?;
    let solver =
        Solver { netlist: &miter, stimulus: &stimulus, effect: Effect::Flip, per_output: true, effort: noisy.effort };
    let too_hard = |error: Error| match error.kind() {
        ErrorKind::Limit => Error::limit("exact reliability does not fit the budget")
            .or(Remedy::Use("method", "auto"))
            .or(Remedy::Raise("budget")),
        _ => error,
    };
    let answer = solver.answer(&[[miter.site("probe")?]].into_iter().collect()).map_err(too_hard)?.faults.remove(0);
    Ok([answer.any].into_iter().chain(answer.outputs.iter().map(|&(_, epp)| epp)).collect())
}

fn miter(Noisy { netlist, stimulus, rates, .. }: Noisy) -> std::result::Result<(Netlist, Vec<(String, f64)>), Problem> {
    let (place, mut draft, mut weights) = (Place::default(), Draft::default(), Vec::new());
    let mut input = |draft: &mut Draft, name: String, probability: f64| {
        let net = draft.net(&name, place);
        weights.push((name, probability));
        draft.input(net, place).map(|()| net)
    };
    let gate = |draft: &mut Draft, gate_type, pins: &[NetId]| {
        let net = draft.hidden_net("", place);
        draft.gate(net, gate_type, pins, place).map(|()| net)
    };
    let (xor, and) = (draft.primitive(GateKind::Xor, 2, place)?, draft.primitive(GateKind::And, 2, place)?);
    let probe = input(&mut draft, "probe".to_owned(), 0.5)?;
    let mut copies = vec![[probe; 2]; netlist.node_count()];
    for (position, node) in netlist.scan_inputs().iter().enumerate() {
        let probability = stimulus.probabilities().get(position).copied().unwrap_or(0.5);
        copies[node.index()] = [input(&mut draft, format!("input {position}"), probability)?; 2];
    }
    for &node in netlist.order() {
        if let Some(function) = netlist.function(node) {
            let gate_type = draft.function(function.clone());
            for copy in [0, 1] {
                let pins: Vec<NetId> = netlist.pins(node).iter().map(|pin| copies[pin.index()][copy]).collect();
                copies[node.index()][copy] = gate(&mut draft, gate_type, &pins)?;
            }
        }
        if rates[node.index()] > 0.0 {
            let flip = input(&mut draft, format!("flip {}", node.index()), rates[node.index()])?;
            copies[node.index()][1] = gate(&mut draft, xor, &[copies[node.index()][1], flip])?;
        }
    }
    for output in netlist.scan_outputs() {
        let wrong = gate(&mut draft, xor, &copies[output.node.index()])?;
        let shown = gate(&mut draft, and, &[wrong, probe])?;
        draft.output(shown, place);
    }
    Ok((draft.finish(netlist.name())?.0, weights))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::netlist::generate;
    use crate::testing::{brute_force, seeded};
    use crate::{FaultModel, PredictionRow};

    proptest! {
        #![proptest_config(seeded(24))]

        #[test]
        fn equals_the_sum_over_all_fault_sets(
            seed: u64,
            rates in proptest::collection::vec(proptest::sample::select(&[0.0, 1e-12, 1e-6, 0.01, 0.3, 0.7, 1.0][..]), 6),
            scale in proptest::sample::select(&[1.0, 1e-9][..]),
        ) {
            let netlist = generate::random(seed, 4, 0, 6);
            let named: Vec<(String, f64)> = netlist.gates().map(String::from).zip(rates.iter().map(|rate| rate * scale)).collect();
            let input_probabilities = vec![("a0".to_owned(), 0.2)];
            let exact = ReliabilityOptions { rates: named.clone(), input_probabilities, ..Default::default() };
            let sampled = ReliabilityOptions { method: Method::MonteCarlo, vectors: Some(20_000), confidence: 1.0 - 1e-6, ..exact.clone() };
            for (row, sample) in reliability(&netlist, &exact).unwrap().into_iter().zip(reliability(&netlist, &sampled).unwrap()) {
                let of_set = |set: usize| {
                    let members: Vec<&str> = (0..6).filter(|gate| set >> gate & 1 == 1).map(|gate| named[gate].0.as_str()).collect();
                    let chance: f64 = named.iter().enumerate().map(|(gate, &(_, p))| if set >> gate & 1 == 1 { p } else { 1.0 - p }).product();
                    let fault = PredictionRow { gate: members.join(" ").into(), output: row.output, epp: row.probability, fault: 0, signal_probability: None };
                    chance * brute_force(&netlist, &fault, FaultModel::Flip, &[0.2])
                };
                let expected: f64 = (1..64).map(of_set).sum();
                prop_assert_eq!(row.probability.basis(), Basis::Exact);
                prop_assert!((row.probability.value() - expected).abs() <= 1e-10 * expected, "{:?} against {}", row, expected);
                let (lower, upper) = sample.probability.interval().unwrap();
                prop_assert!(lower <= expected * (1.0 + 1e-12) && expected <= upper * (1.0 + 1e-12), "{:?} against {}", sample, expected);
            }
        }
    }

    /// An odd number of flips among 999 XORs makes the parity wrong.
    #[test]
    fn a_parity_tree_is_within_a_percent_at_any_rate() {
        let netlist = generate::parity(1000);
        let mut patterns = Patterns::new(netlist.inputs());
        (0..3).for_each(|_| patterns.push(&[false; 1000]).unwrap());
        for (gate_error, patterns) in [(1e-2, None), (1e-3, Some(patterns)), (1e-4, None), (1e-12, None)] {
            let options = ReliabilityOptions { gate_error, patterns, ..Default::default() };
            let any = reliability(&netlist, &options).unwrap()[0].probability;
            let (expected, (lower, upper)) =
                (-(999.0 * (-2.0 * gate_error).ln_1p()).exp_m1() / 2.0, any.interval().unwrap());
            assert!(
                (any.value() / expected - 1.0).abs() < 0.015 && upper - lower < 0.02 * expected,
                "{any:?} against {expected}"
            );
        }
    }
}
