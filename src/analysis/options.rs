//! What a prediction is asked for, and the checks on it.

use crate::error::{Result, Warning};
use crate::fault::{FaultList, FaultModel, Site};
use crate::model::Signals;
use crate::netlist::Netlist;
use crate::progress::Progress;
use crate::solve::{Counter, Effort, Method};
use crate::workload::{Patterns, Stimulus};

/// The settings of [`predict`](crate::predict). Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PredictOptions {
    /// How to obtain the values.
    pub method: Method,
    /// What a faulty site puts out.
    pub fault_model: FaultModel,
    /// The kinds of site that fail, one at a time. The default is the gates.
    pub sites: Vec<Site>,
    /// Sets of simultaneous faults, by name. If there are any, they take the place of `sites`.
    pub fault_sets: Vec<Vec<String>>,
    /// Whether to add a row for each output that a fault has a path to.
    pub per_output: bool,
    /// What the analytic models assume of each net.
    pub signals: Signals,
    /// The number of random vectors; 65,536 by default.
    pub vectors: u64,
    /// If set, takes the place of `vectors`: sample until no interval's half-width is larger.
    pub tolerance: Option<f64>,
    /// The level of the confidence intervals; 0.95 by default.
    pub confidence: f64,
    /// The most nodes that the BDDs of one cone may have at once, which also bounds the work on it;
    /// 4,194,304 by default. The effort of `Auto` on rare faults is in proportion to it.
    pub budget: u64,
    /// The same seed gives the same results on any CPU and any number of threads.
    pub seed: u64,
    /// The probability of a 1 at the named inputs and flip-flops. The others keep one half.
    pub input_probabilities: Vec<(String, f64)>,
    /// The user's own vectors, in place of random ones.
    pub patterns: Option<Patterns>,
    /// If set, flip-flops keep their state, and the outputs are watched for this many cycles.
    pub cycles: Option<u32>,
    /// With `cycles`, the fault-free cycles that come first; 16 by default.
    pub warm_up: u32,
    /// Follows and cancels the run.
    pub progress: Progress,
    pub(crate) counter: Counter,
}

impl Default for PredictOptions {
    fn default() -> Self {
        let Effort { method, signals, vectors, tolerance, confidence, budget, seed, progress, counter } =
            Effort::default();
        PredictOptions {
            method,
            fault_model: FaultModel::default(),
            sites: vec![Site::Gates],
            fault_sets: Vec::new(),
            per_output: false,
            signals,
            vectors,
            tolerance,
            confidence,
            budget,
            seed,
            input_probabilities: Vec::new(),
            patterns: None,
            cycles: None,
            warm_up: 16,
            progress,
            counter,
        }
    }
}

impl PredictOptions {
    pub(crate) fn effort(&self) -> Result<Effort> {
        let PredictOptions { method, signals, vectors, tolerance, confidence, budget, seed, .. } = *self;
        let (progress, counter) = (self.progress.clone(), self.counter.clone());
        Effort { method, signals, vectors, tolerance, confidence, budget, seed, progress, counter }.checked()
    }

    pub(crate) fn stimulus(&self, netlist: &Netlist) -> Result<Stimulus<'_>> {
        Stimulus::new(netlist, &self.input_probabilities, self.patterns.as_ref(), self.cycles.is_some())
    }

    pub(crate) fn faults(&self, netlist: &Netlist) -> Result<FaultList> {
        match &self.fault_sets[..] {
            [] => Ok(FaultList::of_kinds(netlist, &self.sites, self.fault_model.into())),
            sets => FaultList::named(netlist, sets, self.fault_model.into()),
        }
    }

    /// A warning if a setting has no effect on this netlist.
    pub(crate) fn unused(&self, netlist: &Netlist) -> Option<Warning> {
        let is_state =
            |name: &&String| netlist.find(name).and_then(|node| Site::of(netlist, node)) == Some(Site::FlipFlops);
        let name = self.cycles.and(self.input_probabilities.iter().map(|(name, _)| name).find(is_state))?;
        Some(Warning::new(format!(
            "the probability of flip-flop `{name}` is not used: over cycles it starts at its initial value"
        )))
    }
}
