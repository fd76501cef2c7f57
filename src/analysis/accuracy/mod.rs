//! How far the analytic models are from the truth, at each output, for one or more stuck gates.

mod measures;
mod table;

use std::borrow::Cow;

pub use measures::ErrorMeasure;
use table::{Judged, Singles, Source, table};

use super::{combinations, manifest};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{Effect, FaultSite, Selection};
use crate::formats::OwnModel;
use crate::model::Signals;
use crate::netlist::{Lists, Netlist, NodeId};
use crate::progress::Progress;
use crate::solve::execution::Execution;
use crate::solve::{Counter, Effort, Method, ShareCounter, Solver, variant};
use crate::stats::{Basis, Notes};
use crate::workload::{Conditions, Observer, Workload};

const OF_THE_PAPER: [Method; 3] = [Method::Deterministic, Method::TruthTable, Method::Topological];
const OR_MODEL: &str = "or";
const MAX_SETS: usize = 50_000_000;

/// The settings of [`accuracy`]. Start from the default and change fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AccuracyOptions {
    /// The numbers of simultaneous faults to make tables for; 1 by default.
    pub faults: Vec<usize>,
    /// The analytic models to judge; by default the three of Gupta and van Gemund's paper.
    #[serde(skip)]
    pub models: Vec<Method>,
    /// Your own, which are judged beside them. If one has values only at `*`, all are judged there too.
    #[serde(skip)]
    pub own_models: Vec<OwnModel>,
    /// The nets, instances or modules whose gates fail. By default, all.
    pub only: Vec<String>,
    /// Those whose gates do not.
    pub exclude: Vec<String>,
    /// The probability of a 1 at the named inputs and flip-flops. The others keep one half.
    #[serde(skip)]
    pub input_probabilities: Vec<(String, f64)>,
    /// How the errors are measured.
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
            models: OF_THE_PAPER.to_vec(),
            own_models: Vec::new(),
            only: Vec::new(),
            exclude: Vec::new(),
            input_probabilities: Vec::new(),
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

impl AccuracyOptions {
    /// Judges these analytic models, and the paper's three too unless some of those are among them.
    pub fn name_models(&mut self, named: &[Method]) {
        let is_chosen = named.iter().any(|model| OF_THE_PAPER.contains(model));
        self.models = [if is_chosen { &[][..] } else { &OF_THE_PAPER }, named].concat();
    }

    fn check(&self) -> Result<()> {
        if self.reference.model().is_some() {
            return Err(Error::options("the reference must be auto, exact or monte-carlo"));
        }
        if self.faults.contains(&0) || !(1..=MAX_SETS).contains(&self.sets) {
            return Err(Error::options(format!(
                "the number of faults must be at least 1, and that of sets from 1 to {MAX_SETS}"
            )));
        }
        if self.error == ErrorMeasure::Rank && self.faults.iter().any(|&size| size > 1) {
            return Err(Error::options("ranks are those of single faults").or(Remedy::Use("faults", "1")));
        }
        if let Some(method) = self.models.iter().find(|method| method.model().is_none()) {
            return Err(Error::options(format!("{method} is no analytic model")));
        }
        let own = self.own_models.iter().map(|model| &*model.name);
        let is_taken =
            |name: &&str| ["", OR_MODEL].contains(name) || Method::MODELS.iter().any(|model| model.name() == *name);
        if let Some(name) = own.clone().find(is_taken) {
            return Err(Error::options(format!(
                "`{name}` is empty or the name of an analytic model; give yours another"
            )));
        }
        let names = Vec::from_iter(self.models.iter().map(|model| model.name()).chain(own));
        match (0..names.len()).find(|&at| names[..at].contains(&names[at])) {
            Some(at) => Err(Error::options(format!("the model `{}` is given twice", names[at]))),
            None => Ok(()),
        }
    }
}

/// One model's errors at one output. Without samples, the statistics are NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AccuracyRow<'a> {
    /// The name of the netlist.
    pub circuit: &'a str,
    /// The output, or `None` for all outputs pooled, which prints as `all`. `*` is "at least one output".
    pub output: Option<&'a str>,
    /// The number of simultaneous faults.
    pub faults: usize,
    /// The name of an analytic model or of your own, or for several faults `or`.
    pub model: Cow<'static, str>,
    /// The mean error, or the correlation of the ranks.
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
    /// For each circuit and number of faults: each model at each output, then pooled, then at `*`.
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
        options.check()?;
        // A mistake in the table of a later circuit must not wait for the true values of the earlier ones.
        let prepare = |netlist: &&Netlist| {
            let selection = Selection::new(netlist, &options.only, &options.exclude)?;
            let gates = Vec::from_iter(netlist.gate_nodes().filter(|&gate| selection.has(FaultSite::Net(gate))));
            let judged = |model: &OwnModel| {
                Ok(Judged {
                    name: model.name.clone().into(),
                    source: Source::Own(model.of_gates(netlist, &gates, netlists.len() == 1)?),
                })
            };
            let own = options.own_models.iter().map(judged).collect::<Result<Vec<_>>>()?;
            Ok((gates, own))
        };
        let prepared = netlists.iter().map(prepare).collect::<Result<Vec<_>>>()?;
        let session = options.execution.begin(|| manifest::accuracy(netlists, options))?;
        let (mut rows, mut notes) = (Vec::new(), Notes::default());
        options.progress.plan_runs(netlists.len());
        for (part, (netlist, (gates, own_models))) in netlists.iter().zip(prepared).enumerate() {
            let counter = session.counter(part).unwrap_or_else(|| options.counter.clone());
            let own = AccuracyOptions { counter, progress: options.progress.next_run(), ..options.clone() };
            let mut remarks = Notes::assuming(netlist.assumptions());
            rows.extend(rows_of(netlist, &gates, own_models, &own, &mut remarks)?);
            notes.absorb(&remarks, &if netlists.len() > 1 { format!("{}: ", netlist.name()) } else { String::new() });
        }
        Ok(Accuracy { rows, shows_outputs: false, options: options.clone(), notes })
    }
}

fn rows_of<'a>(
    netlist: &'a Netlist,
    gates: &[NodeId],
    own_models: Vec<Judged>,
    options: &AccuracyOptions,
    notes: &mut Notes,
) -> Result<Vec<AccuracyRow<'a>>> {
    let AccuracyOptions { reference: method, signals, vectors, budget, seed, .. } = *options;
    let (progress, counter) = (options.progress.clone(), options.counter.clone());
    let effort = Effort { method, signals, vectors, budget, seed, progress, counter, ..Effort::default() }.checked()?;
    let workload = Workload {
        probabilities: &options.input_probabilities,
        patterns: None,
        conditions: &Conditions::default(),
        seed,
    };
    let cut = workload.cut(netlist, notes)?;
    let stimulus = cut.stimulus(netlist)?;
    let effort =
        effort.for_variant(variant(cut.has_found_resets, &Observer::new(netlist, workload.conditions, true)?, ""));
    let solver =
        Solver { netlist, stimulus: &stimulus, effect: Effect::StuckAtCoin, per_output: true, effort: &effort };
    let analytic = |model: crate::model::Model| {
        Ok(Judged { name: model.name().into(), source: Source::Rules(solver.rules(model)?.into()) })
    };
    let mut models =
        options.models.iter().filter_map(|method| method.model()).map(analytic).collect::<Result<Vec<_>>>()?;
    for model in own_models.iter().filter(|model| model.exceeds(0.5 + 1e-9)) {
        let cause = format!(
            "{} has EPPs above 0.5, which no stuck gate has; if they are those of flips, halve them",
            model.name
        );
        notes.warn(Warning::new(cause));
    }
    models.extend(own_models);
    let gates: Lists<NodeId> = gates.iter().map(|&gate| [gate]).collect();
    // A table's share of the progress is its sets; the single faults count as one more.
    let work = |size| combinations::total(gates.len(), size).min(options.sets as f64) as u64;
    let takes_shares = |size: usize| {
        let is_absolute = !options.error.is_relative_to_epp() && models.iter().all(Judged::has_outputs);
        is_absolute && ShareCounter::suits(&solver, size) && (size > 1 || solver.has_many_rows(&gates))
    };
    let tables: Vec<(usize, bool)> = options.faults.iter().map(|&size| (size, takes_shares(size))).collect();
    let is_held = tables.iter().any(|&(_, takes_shares)| !takes_shares) && solver.batches(&gates).len() == 1;
    let for_singles = if is_held { gates.len() as u64 } else { 0 };
    effort.progress.plan(for_singles + options.faults.iter().map(|&size| work(size)).sum::<u64>());
    let held = is_held.then(|| Solver { effort: &effort.portion(for_singles), ..solver }.answer(&gates)).transpose()?;
    let singles = Singles { gates: gates.items(), held: held.map(|answers| answers.faults) };
    let mut rows = Vec::new();
    for (size, takes_shares) in tables {
        let solver = Solver { effort: &effort.portion(work(size)), ..solver };
        let shares = takes_shares.then(|| ShareCounter::new(solver, size));
        rows.extend(table(&solver, netlist, options, (&singles, shares, &models), size)?);
    }
    Ok(rows)
}
