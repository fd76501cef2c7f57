//! How far the analytic models are from the truth, at each output, for one or more stuck gates.

use std::borrow::Cow;

use super::{combinations, manifest};
use crate::error::{Error, Result};
use crate::fault::Effect;
use crate::index::OutputId;
use crate::keyword::keywords;
use crate::model::{Model, Signals};
use crate::netlist::{Lists, Netlist, NodeId};
use crate::progress::Progress;
use crate::solve::execution::Execution;
use crate::solve::{Answer, Counter, Effort, Method, Solver, variant};
use crate::stats::{Basis, Notes, Tally};
use crate::workload::{Conditions, Observer, Workload};

const MODELS: [Model; 3] = [Model::Deterministic, Model::TruthTable, Model::Topological];
const OR_MODEL: &str = "or";
/// Sets of several faults whose values are in memory at once.
const SETS_AT_ONCE: usize = 4096;
const MAX_SETS: usize = 50_000_000;

keywords! {
    /// What a model's error is measured against.
    #[derive(Default)]
    pub enum ErrorMeasure("error measure") {
        /// The true false-negative rate, over all fault sets. This gives the published tables.
        #[default]
        Fnr = "fnr",
        /// The true EPP, over the fault sets for which that is not 0. This is far less kind.
        Epp = "epp",
    }
}

/// The settings of [`accuracy`]. Start from the default and change fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AccuracyOptions {
    /// The numbers of simultaneous faults to make tables for; 1 by default.
    pub faults: Vec<usize>,
    /// What the errors are relative to.
    pub error: ErrorMeasure,
    /// What the models assume of each net.
    pub signals: Signals,
    /// Where the true values come from: `Auto`, `Exact` or `MonteCarlo`.
    pub reference: Method,
    /// The random vectors of a sampled reference; 65,536 by default.
    pub vectors: u64,
    /// The most fault sets to try of each size; 50,000 by default.
    pub sets: usize,
    /// Bounds the effort on exact values, as in [`PredictOptions`](crate::PredictOptions).
    pub budget: u64,
    /// Seeds the vectors and the sample of fault sets.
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

impl Default for AccuracyOptions {
    fn default() -> Self {
        let Effort { signals, method, vectors, budget, seed, progress, counter, .. } = Effort::default();
        AccuracyOptions {
            faults: vec![1],
            error: ErrorMeasure::Fnr,
            signals,
            reference: method,
            vectors,
            sets: 50_000,
            budget,
            seed,
            progress,
            execution: Execution::default(),
            counter,
        }
    }
}

/// One model's relative errors at one output. Without samples, the statistics are NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AccuracyRow<'a> {
    /// The name of the netlist.
    pub circuit: &'a str,
    /// The output, or `None` for all outputs pooled, which prints as `all`.
    pub output: Option<&'a str>,
    /// The number of simultaneous faults.
    pub faults: usize,
    /// `deterministic`, `truth-table`, `topological`, or for several faults `or`.
    pub model: &'static str,
    /// The mean error.
    pub mean: f64,
    /// The population standard deviation.
    pub std: f64,
    /// The smallest error.
    pub min: f64,
    /// The largest error.
    pub max: f64,
    /// The number of errors that these sum up.
    pub samples: u64,
    /// The number of fault sets tried.
    pub sets: usize,
    /// Whether those are all that there are.
    pub all_sets: bool,
    /// `Exact` if every true value was, else `MonteCarlo`.
    pub reference: Basis,
}

/// The result of [`accuracy`]. It can be used as the list of its rows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Accuracy<'a> {
    /// For each circuit and number of faults: each model at each output, then pooled.
    pub rows: Vec<AccuracyRow<'a>>,
    /// Whether the rows for people show each output, and not only `all`; by default they do not.
    pub shows_outputs: bool,
    pub(crate) options: AccuracyOptions,
    pub(crate) notes: Notes,
}

super::list_of_rows!(Accuracy, AccuracyRow);

/// How far the analytic models are from the truth on one circuit.
pub fn accuracy<'a>(netlist: &'a Netlist, options: &AccuracyOptions) -> Result<Accuracy<'a>> {
    Accuracy::of(&[netlist], options)
}

impl<'a> Accuracy<'a> {
    /// One table for several circuits.
    pub fn of(netlists: &[&'a Netlist], options: &AccuracyOptions) -> Result<Self> {
        if netlists.is_empty() {
            return Err(Error::options("there is no netlist to analyse"));
        }
        let session = options.execution.begin(|| manifest::accuracy(netlists, options))?;
        let (mut rows, mut notes) = (Vec::new(), Notes::default());
        options.progress.plan_runs(netlists.len());
        for (part, netlist) in netlists.iter().enumerate() {
            let counter = session.counter(part).unwrap_or_else(|| options.counter.clone());
            let own = AccuracyOptions { counter, progress: options.progress.next_run(), ..options.clone() };
            let mut remarks = Notes::assuming(netlist.assumptions());
            rows.extend(rows_of(netlist, &own, &mut remarks)?);
            notes.absorb(&remarks, &if netlists.len() > 1 { format!("{}: ", netlist.name()) } else { String::new() });
        }
        Ok(Accuracy { rows, shows_outputs: false, options: options.clone(), notes })
    }
}

fn rows_of<'a>(netlist: &'a Netlist, options: &AccuracyOptions, notes: &mut Notes) -> Result<Vec<AccuracyRow<'a>>> {
    if options.reference.model().is_some() {
        return Err(Error::options("the reference must be auto, exact or monte-carlo"));
    }
    if options.faults.contains(&0) || !(1..=MAX_SETS).contains(&options.sets) {
        return Err(Error::options(format!(
            "the number of faults must be at least 1, and that of sets from 1 to {MAX_SETS}"
        )));
    }
    let AccuracyOptions { reference: method, signals, vectors, budget, seed, .. } = *options;
    let (progress, counter) = (options.progress.clone(), options.counter.clone());
    let effort = Effort { method, signals, vectors, budget, seed, progress, counter, ..Effort::default() }.checked()?;
    let workload = Workload { probabilities: &[], patterns: None, conditions: &Conditions::default(), seed };
    let cut = workload.cut(netlist, notes)?;
    let stimulus = cut.stimulus(netlist)?;
    let effort =
        effort.for_variant(variant(cut.has_found_resets, &Observer::new(netlist, workload.conditions, true)?, ""));
    let solver =
        Solver { netlist, stimulus: &stimulus, effect: Effect::StuckAtCoin, per_output: true, effort: &effort };
    let gates: Lists<NodeId> = netlist.gate_nodes().map(|gate| [gate]).collect();
    // A table's share of the progress is its sets; the single faults count as one more.
    let work = |size| combinations::total(gates.len(), size).min(options.sets as f64) as u64;
    let is_held = solver.batches(&gates).len() == 1;
    let for_singles = if is_held { gates.len() as u64 } else { 0 };
    effort.progress.plan(for_singles + options.faults.iter().map(|&size| work(size)).sum::<u64>());
    let held = is_held.then(|| Solver { effort: &effort.portion(for_singles), ..solver }.answer(&gates)).transpose()?;
    let singles = Singles { gates: gates.items(), held: held.map(|answers| answers.faults) };
    let mut rows = Vec::new();
    for &size in &options.faults {
        rows.extend(table(
            netlist,
            &Solver { effort: &effort.portion(work(size)), ..solver },
            options,
            &singles,
            size,
        )?);
    }
    Ok(rows)
}

/// The true EPPs of single gates: held for all tables if they fit, and else found when they are needed.
struct Singles<'a> {
    gates: &'a [NodeId],
    held: Option<Vec<Answer>>,
}

impl Singles<'_> {
    /// Of the gates of these sets, in a row.
    fn of(&self, solver: &Solver, sets: &[Vec<usize>]) -> Result<Vec<Cow<'_, Answer>>> {
        let members = sets.iter().flatten();
        Ok(match &self.held {
            Some(held) => members.map(|&gate| Cow::Borrowed(&held[gate])).collect(),
            None => {
                let faults = members.map(|&gate| [self.gates[gate]]).collect();
                solver.answer(&faults)?.faults.into_iter().map(Cow::Owned).collect()
            }
        })
    }

    fn faults(&self, sets: &[Vec<usize>]) -> Lists<NodeId> {
        sets.iter().map(|set| set.iter().map(|&gate| self.gates[gate])).collect()
    }
}

fn table<'a>(
    netlist: &'a Netlist,
    solver: &Solver,
    options: &AccuracyOptions,
    singles: &Singles,
    size: usize,
) -> Result<Vec<AccuracyRow<'a>>> {
    let gates = singles.gates;
    let sets = combinations::choose(gates.len(), size, options.sets, options.seed);
    let names: Vec<&str> = MODELS.map(Model::name).into_iter().chain((size > 1).then_some(OR_MODEL)).collect();
    let rules = MODELS.map(|model| solver.rules(model)).into_iter().collect::<Result<Vec<_>>>()?;
    let mut tallies = vec![Tallies::new(netlist.scan_outputs().len(), options.error); names.len()];
    let mut is_exact = true;
    // Each set is modelled, injected gate by gate, and if it has several, injected as a whole.
    solver.effort.progress.plan(((MODELS.len() + size.min(2)) * sets.len()) as u64);
    let batches = sets
        .chunks(SETS_AT_ONCE)
        .flat_map(|sets| solver.batches(&singles.faults(sets)).into_iter().map(move |batch| &sets[batch]));
    for sets in batches {
        let (faults, stage) = (singles.faults(sets), || solver.effort.portion(sets.len() as u64));
        let alone = singles.of(&Solver { effort: &stage(), ..*solver }, sets)?;
        let together = (size > 1).then(|| Solver { effort: &stage(), ..*solver }.answer(&faults)).transpose()?;
        let truths: Vec<&Answer> = match &together {
            Some(answers) => answers.faults.iter().collect(),
            None => alone.iter().map(AsRef::as_ref).collect(),
        };
        is_exact &= truths.iter().flat_map(|truth| &truth.outputs).all(|(_, epp)| epp.basis() == Basis::Exact);
        for (rules, tallies) in rules.iter().zip(&mut tallies) {
            let errors = rules.errors(&faults, solver.effect, true, &solver.effort.progress)?;
            errors.into_iter().zip(&truths).for_each(|(errors, truth)| tallies.add(errors.outputs, truth));
        }
        if let Some(tallies) = tallies.get_mut(MODELS.len()) {
            for (members, truth) in alone.chunks(size).zip(&truths) {
                let parts = members.iter().flat_map(|member| &member.outputs);
                tallies.add(parts.map(|&(output, epp)| (output, epp.value())), truth);
            }
        }
    }

    let all_sets = sets.len() as f64 == combinations::total(gates.len(), size);
    let reference = if is_exact { Basis::Exact } else { Basis::MonteCarlo };
    let row = |output, model, tally: Tally| {
        let ([mean, std, min, max], samples) = (tally.statistics(), tally.count());
        AccuracyRow {
            circuit: netlist.name(),
            output,
            faults: size,
            model,
            mean,
            std,
            min,
            max,
            samples,
            sets: sets.len(),
            all_sets,
            reference,
        }
    };
    let (mut rows, mut pooled) = (Vec::new(), Vec::new());
    for (&model, tallies) in names.iter().zip(tallies) {
        let tallies = tallies.finish();
        pooled.push(row(None, model, tallies.iter().fold(Tally::EMPTY, Tally::merged)));
        rows.extend(
            netlist.scan_outputs().iter().zip(tallies).map(|(output, tally)| row(Some(&output.name), model, tally)),
        );
    }
    rows.append(&mut pooled);
    Ok(rows)
}

/// One model's errors at each output.
#[derive(Clone)]
struct Tallies {
    measure: ErrorMeasure,
    at_outputs: Vec<Tally>,
    sets: u64,
    /// The model's and the true EPP at the outputs that the current set touches.
    pairs: Vec<Option<(f64, f64)>>,
    touched: Vec<OutputId>,
}

impl Tallies {
    fn new(outputs: usize, measure: ErrorMeasure) -> Self {
        Tallies {
            measure,
            at_outputs: vec![Tally::EMPTY; outputs],
            sets: 0,
            pairs: vec![None; outputs],
            touched: Vec::new(),
        }
    }

    /// Adds a set of faults. Several modelled values at one output count as independent causes.
    fn add(&mut self, modelled: impl IntoIterator<Item = (OutputId, f64)>, truth: &Answer) {
        for (output, epp) in modelled {
            let (so_far, _) = self.pair(output);
            *so_far += (1.0 - *so_far) * epp;
        }
        truth.outputs.iter().for_each(|&(output, epp)| self.pair(output).1 = epp.value());
        for output in self.touched.drain(..) {
            let (modelled, epp) = self.pairs[output].take().unwrap_or_default();
            let scale = if self.measure == ErrorMeasure::Fnr { 1.0 - epp } else { epp };
            if scale > 0.0 {
                self.at_outputs[output].add((modelled - epp).abs() / scale, 1);
            }
        }
        self.sets += 1;
    }

    fn pair(&mut self, output: OutputId) -> &mut (f64, f64) {
        self.pairs[output].get_or_insert_with(|| {
            self.touched.push(output);
            (0.0, 0.0)
        })
    }

    fn finish(mut self) -> Vec<Tally> {
        if self.measure == ErrorMeasure::Fnr {
            // Every model is right about the faults outside an output's cone.
            self.at_outputs.iter_mut().for_each(|tally| tally.add(0.0, self.sets - tally.count()));
        }
        self.at_outputs
    }
}
