//! Each fault's error propagation probability, by the method of the user's choice.

use std::borrow::Cow;

use super::signals::signal_probabilities;
use super::{PredictOptions, manifest};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{FaultList, FaultModel, FaultSite};
use crate::index::OutputId;
use crate::netlist::Netlist;
use crate::solve::{Answers, Counter, Question, solve};
use crate::stats::{Assumption, Estimate, Notes};
use crate::workload::{Moment, Watched};

/// The probability that each fault makes an output wrong.
///
/// It runs on the current [rayon](https://docs.rs/rayon) thread pool.
pub fn predict<'a>(netlist: &'a Netlist, options: &PredictOptions) -> Result<Prediction<'a>> {
    let session = options.execution.begin(|| manifest::predict(netlist, &[options.fault_model], options))?;
    predict_in(netlist, options, session.counter(0))
}

/// For a question that has its own checkpoint, and hands on the `counter` of that.
pub(super) fn predict_in<'a>(
    netlist: &'a Netlist,
    options: &PredictOptions,
    counter: Option<Counter>,
) -> Result<Prediction<'a>> {
    let (mut effort, span, faults) = (options.effort()?, options.span()?, options.faults(netlist)?);
    effort.counter = counter.unwrap_or(effort.counter);
    let (observer, mut notes) = (options.observer(netlist)?, Notes::assuming(netlist.assumptions()));
    let question =
        Question { netlist, workload: options.workload(), observer: &observer, span, faults: &faults, effort: &effort };
    let answers = solve(&question, &mut notes)?;
    let signals = options.signal_probability.then(|| signal_probabilities(netlist, &faults, options)).transpose()?;
    Ok(Prediction { netlist, faults, answers, signals, watched: observer.watched, notes, asked: Asked::of(options) })
}

/// The result of [`predict`].
#[derive(Clone, Debug)]
pub struct Prediction<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) faults: FaultList,
    pub(crate) answers: Answers,
    /// By fault, if they were asked for.
    pub(crate) signals: Option<Vec<Option<f64>>>,
    /// What the answers' outputs are positions in.
    pub(crate) watched: Vec<Watched<'a>>,
    pub(crate) notes: Notes,
    pub(crate) asked: Asked,
}

/// What a summary says of the options.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub fault_model: FaultModel,
    pub has_sets: bool,
    pub has_patterns: bool,
    pub vectors: u64,
    pub tolerance: Option<f64>,
    pub confidence: f64,
    pub cycles: Option<u32>,
    pub start: Moment,
    pub starts: Option<u64>,
}

impl Asked {
    fn of(options: &PredictOptions) -> Self {
        let PredictOptions { fault_model, vectors, tolerance, confidence, cycles, starts, .. } = *options;
        let start = options.conditions.start.unwrap_or(Moment::Cycle(options.warm_up.into()));
        let (has_sets, has_patterns) = (!options.fault_sets.is_empty(), options.patterns.is_some());
        Asked { fault_model, has_sets, has_patterns, vectors, tolerance, confidence, cycles, start, starts }
    }
}

/// A [`Prediction`] for each of several fault models or circuits, as one table with a column `fault_model` or `circuit`.
#[derive(Clone, Debug)]
pub struct Predictions<'a> {
    all: Vec<Prediction<'a>>,
    pub(crate) names_circuits: bool,
    pub(crate) names_fault_models: bool,
    pub(crate) notes: Notes,
}

impl<'a> Predictions<'a> {
    /// `models` take the place of the fault model of the options. With none, that one counts.
    pub fn of(netlist: &'a Netlist, models: &[FaultModel], options: &PredictOptions) -> Result<Self> {
        let models = if models.is_empty() { std::slice::from_ref(&options.fault_model) } else { models };
        let session = options.execution.begin(|| manifest::predict(netlist, models, options))?;
        let (mut own, mut predictions) = (Cow::Borrowed(options), Vec::new());
        for (part, &model) in models.iter().enumerate() {
            if own.fault_model != model {
                own.to_mut().fault_model = model;
            }
            predictions.push(predict_in(netlist, &own, session.counter(part))?);
        }
        let mut notes = Notes::default();
        predictions.iter().for_each(|own| notes.absorb(&own.notes, ""));
        Ok(Predictions { all: predictions, names_circuits: false, names_fault_models: models.len() > 1, notes })
    }

    /// The same for several circuits, each with its own options. They have no checkpoint.
    pub fn of_circuits(circuits: &[(&'a Netlist, PredictOptions)], models: &[FaultModel]) -> Result<Self> {
        let (mut all, mut notes) = (Vec::new(), Notes::default());
        if circuits.is_empty() {
            return Err(Error::options("there is no netlist to analyse"));
        }
        for (netlist, options) in circuits {
            if options.execution.checkpoint.is_some() {
                return Err(Error::options("a checkpoint is of one netlist").or(Remedy::LeaveOut("checkpoint")));
            }
            let own = Predictions::of(netlist, models, options)?;
            notes.absorb(&own.notes, &format!("{}: ", netlist.name()));
            all.extend(own.all);
        }
        Ok(Predictions { all, names_circuits: true, names_fault_models: models.len() > 1, notes })
    }

    /// As [`Prediction::groups`], if there is just one fault model and circuit.
    pub fn groups(&self, by: super::GroupBy, rates: &[(String, f64)]) -> Result<Vec<super::GroupRow<'a>>> {
        match &self.all[..] {
            [only] if !self.names_circuits => only.groups(by, rates),
            _ => Err(Error::options("only the ungrouped rows of predict can be of several fault models or circuits")),
        }
    }
}

impl<'a> std::ops::Deref for Predictions<'a> {
    type Target = [Prediction<'a>];

    fn deref(&self) -> &Self::Target {
        &self.all
    }
}

/// One fault, or set of faults, at one output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PredictionRow<'a> {
    /// The faulty site; for a set of faults, their names with spaces between.
    pub gate: Cow<'a, str>,
    /// The output, or `None` for "at least one output", which prints as `*`.
    pub output: Option<&'a str>,
    /// The probability that the output is wrong.
    pub epp: Estimate,
    /// Which fault, or set of faults, the row is of: an index for [`Prediction::sites`].
    pub fault: usize,
    /// How often the site is 1 without a fault, if that was asked for. A set of several sites has none.
    pub signal_probability: Option<f64>,
}

impl PredictionRow<'_> {
    /// The false-negative rate: the probability that a test passes despite the fault.
    pub fn fnr(&self) -> f64 {
        1.0 - self.epp.value()
    }
}

impl<'a> Prediction<'a> {
    /// The rows in the order of the netlist: for each fault `*`, then its outputs.
    pub fn rows(&self) -> impl Iterator<Item = PredictionRow<'a>> {
        (0..self.faults.len()).flat_map(|fault| self.rows_of(fault))
    }

    /// The names of the sites that fail together in the rows of that [`fault`](PredictionRow::fault).
    pub fn sites(&self, fault: usize) -> impl Iterator<Item = Cow<'a, str>> {
        self.faults.set(fault).iter().map(|site: &FaultSite| site.name(self.netlist))
    }

    /// The most vectors that any fault was injected on.
    pub fn vectors(&self) -> u64 {
        self.answers.vectors
    }

    /// What the values rest on, beside the netlist and the vectors.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.notes.assumptions
    }

    /// What the run had to remark, such as a failed check that was not binding.
    pub fn warnings(&self) -> &[Warning] {
        &self.notes.warnings
    }

    /// How many values of a waveform the fault-free run was compared with, if the patterns come from one.
    pub fn values_checked(&self) -> Option<u64> {
        self.notes.check.map(|check| check.compared)
    }

    pub(crate) fn output_name(&self, output: OutputId) -> &'a str {
        if output == OutputId::STATE { "(state)" } else { self.watched[output].name }
    }

    pub(crate) fn rows_of(&self, fault: usize) -> impl Iterator<Item = PredictionRow<'a>> {
        let (netlist, answer) = (self.netlist, &self.answers.faults[fault]);
        let gate: Cow<str> = match self.faults.set(fault) {
            &[site] => site.name(netlist),
            set => set.iter().map(|site| site.name(netlist)).collect::<Vec<_>>().join(" ").into(),
        };

        let outputs = answer.outputs.iter().map(move |&(output, epp)| (Some(self.output_name(output)), epp));
        [(None, answer.any)].into_iter().chain(outputs).map(move |(output, epp)| PredictionRow {
            gate: gate.clone(),
            output,
            epp,
            fault,
            signal_probability: self.signals.as_ref().and_then(|all| all[fault]),
        })
    }
}
