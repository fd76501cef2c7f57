//! Each fault's error propagation probability, by the method of the user's choice.

use std::borrow::Cow;

use super::options::{Method, PredictOptions, Setup};
use crate::error::Result;
use crate::fault::FaultModel;
use crate::model::{Model, Rules};
use crate::netlist::{Lists, Netlist, NodeId};
use crate::sim::STATE;
use crate::solve::{Answer, Answers, cycles, refine, sample};
use crate::stats::{Basis, Estimate};

/// Vectors times nodes.
const SMALL_WEIGHTED_CIRCUIT: f64 = (1 << 24) as f64;

/// The probability that each fault makes an output wrong.
///
/// It runs on the current [rayon](https://docs.rs/rayon) thread pool.
pub fn predict<'a>(netlist: &'a Netlist, options: &PredictOptions) -> Result<Prediction<'a>> {
    let setup = Setup::new(netlist, options)?;
    let faults = setup.faults()?;
    Ok(Prediction { netlist, answers: setup.answer(&faults)?, faults })
}

/// The result of [`predict`].
#[derive(Clone, Debug)]
pub struct Prediction<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) faults: Lists<NodeId>,
    pub(crate) answers: Answers,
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

    /// The most vectors that any fault was injected on.
    pub fn vectors(&self) -> u64 {
        self.answers.vectors
    }

    pub(crate) fn rows_of(&self, fault: usize) -> impl Iterator<Item = PredictionRow<'a>> {
        let (netlist, answer) = (self.netlist, &self.answers.faults[fault]);
        let gate: Cow<str> = match &self.faults[fault] {
            &[site] => netlist.name_of(site).into(),
            set => set.iter().map(|&site| netlist.name_of(site)).collect::<Vec<_>>().join(" ").into(),
        };
        let name =
            move |output: u32| if output == STATE { "(state)" } else { &netlist.scan_outputs()[output as usize].name };
        let outputs = answer.outputs.iter().map(move |&(output, epp)| (Some(name(output)), epp));
        [(None, answer.any)].into_iter().chain(outputs).map(move |(output, epp)| PredictionRow {
            gate: gate.clone(),
            output,
            epp,
        })
    }
}

impl Setup<'_> {
    /// The EPPs of each set of faults, by the method of the options.
    pub(crate) fn answer(&self, faults: &Lists<NodeId>) -> Result<Answers> {
        if let Some(cycles) = self.options.cycles {
            return cycles::answer(self, faults, cycles);
        }
        if let Some(answers) = self.exact_if_small_and_weighted(faults)? {
            return Ok(answers);
        }
        let mut answers = match self.options.method.model() {
            Some(model) => self.modelled(model, faults),
            None if self.options.fault_sets.is_empty() => self.of_one_size(faults),
            None => self.size_by_size(faults),
        }?;
        if self.options.method == Method::Auto {
            refine::refine(self, faults, &mut answers)?;
        }
        Ok(answers)
    }

    /// The injector cannot weigh all vectors as it runs them, so `auto` asks the BDDs instead.
    fn exact_if_small_and_weighted(&self, faults: &Lists<NodeId>) -> Result<Option<Answers>> {
        let work = self.netlist.node_count() as f64 * 2_f64.powi(self.netlist.scan_inputs().len().min(64) as i32);
        if self.options.method != Method::Auto || self.probabilities.is_empty() || work > SMALL_WEIGHTED_CIRCUIT {
            return Ok(None);
        }
        let options = PredictOptions { method: Method::Exact, ..self.options.clone() };
        match Setup::new(self.netlist, &options)?.answer(faults) {
            Err(error) if error.kind() == crate::ErrorKind::Limit => Ok(None),
            answers => answers.map(Some),
        }
    }

    pub(crate) fn rules(&self, model: Model) -> Result<Rules> {
        let uses_signals = matches!(self.options.fault_model, FaultModel::StuckAt0 | FaultModel::StuckAt1);
        Rules::new(self.netlist, model, self.options.signals, &self.signal_probabilities(), uses_signals)
    }

    fn modelled(&self, model: Model, faults: &Lists<NodeId>) -> Result<Answers> {
        let options = self.options;
        let basis = match model {
            Model::Deterministic => Basis::Deterministic,
            Model::TruthTable => Basis::TruthTable,
            Model::Topological => Basis::Topological,
        };
        options.progress.plan(faults.len() as u64);
        let errors = self.rules(model)?.errors(faults, options.fault_model, options.per_output, &options.progress)?;
        let answers = errors.into_iter().map(|errors| Answer {
            any: Estimate::unbounded(errors.any, basis),
            outputs: errors
                .outputs
                .into_iter()
                .map(|(output, error)| (output, Estimate::unbounded(error, basis)))
                .collect(),
        });
        Ok(Answers { faults: answers.collect(), vectors: 0 })
    }

    /// For distinct sets of equal size.
    fn of_one_size(&self, faults: &Lists<NodeId>) -> Result<Answers> {
        match faults.iter().next().map(<[NodeId]>::len) {
            None => Ok(Answers::default()),
            Some(1) => sample::single_faults(self, faults.items()),
            Some(size) => sample::fault_sets(self, faults, size),
        }
    }

    fn size_by_size(&self, faults: &Lists<NodeId>) -> Result<Answers> {
        let mut distinct: Vec<&[NodeId]> = faults.iter().collect();
        distinct.sort_by_key(|&set| (set.len(), set));
        distinct.dedup();
        let mut all = Answers::default();
        for sets in distinct.chunk_by(|one, other| one.len() == other.len()) {
            let answers = self.of_one_size(&sets.iter().map(|set| set.iter().copied()).collect())?;
            all.faults.extend(answers.faults);
            all.vectors = all.vectors.max(answers.vectors);
        }
        let answer = |set: &[NodeId]| {
            all.faults[distinct.partition_point(|&other| (other.len(), other) < (set.len(), set))].clone()
        };
        Ok(Answers { faults: faults.iter().map(answer).collect(), vectors: all.vectors })
    }
}
