//! Each fault's error propagation probability, by the method of the user's choice.

use std::borrow::Cow;

use super::PredictOptions;
use crate::error::Result;
use crate::fault::{FaultList, FaultSite};
use crate::index::OutputId;
use crate::netlist::Netlist;
use crate::solve::{Answers, Span, solve};
use crate::stats::Estimate;
use crate::workload::Observer;

/// The probability that each fault makes an output wrong.
///
/// It runs on the current [rayon](https://docs.rs/rayon) thread pool.
pub fn predict<'a>(netlist: &'a Netlist, options: &PredictOptions) -> Result<Prediction<'a>> {
    let (effort, stimulus, faults) = (options.effort()?, options.stimulus(netlist)?, options.faults(netlist)?);
    let span = options.cycles.map(|observed| Span { warm_up: options.warm_up, observed });
    let observer = Observer { per_output: options.per_output };
    Ok(Prediction { netlist, answers: solve(netlist, (&stimulus, &observer), span, &faults, &effort)?, faults })
}

/// The result of [`predict`].
#[derive(Clone, Debug)]
pub struct Prediction<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) faults: FaultList,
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
    /// Which fault, or set of faults, the row is of: an index for [`Prediction::sites`].
    pub fault: usize,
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

    pub(crate) fn rows_of(&self, fault: usize) -> impl Iterator<Item = PredictionRow<'a>> {
        let (netlist, answer) = (self.netlist, &self.answers.faults[fault]);
        let gate: Cow<str> = match self.faults.set(fault) {
            &[site] => site.name(netlist),
            set => set.iter().map(|site| site.name(netlist)).collect::<Vec<_>>().join(" ").into(),
        };
        let name = move |output: OutputId| {
            if output == OutputId::STATE { "(state)" } else { &netlist.scan_outputs()[output].name }
        };
        let outputs = answer.outputs.iter().map(move |&(output, epp)| (Some(name(output)), epp));
        [(None, answer.any)].into_iter().chain(outputs).map(move |(output, epp)| PredictionRow {
            gate: gate.clone(),
            output,
            epp,
            fault,
        })
    }
}
