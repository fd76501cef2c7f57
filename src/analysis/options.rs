//! What a prediction is asked for, and the checks on it.

use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultList, FaultModel, Selection, Site};
use crate::model::Signals;
use crate::netlist::Netlist;
use crate::progress::Progress;
use crate::solve::execution::Execution;
use crate::solve::{Counter, Effort, Method, Span};
use crate::workload::{Conditions, Observer, Patterns, WarmUp, Workload};

/// The settings of [`predict`](crate::predict). Start from the default and change fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PredictOptions {
    /// How to obtain the values.
    pub method: Method,
    /// What a faulty site puts out.
    pub fault_model: FaultModel,
    /// The kinds of site that fail, one at a time. The default is the gates.
    pub sites: Vec<Site>,
    /// Sets of simultaneous faults, by name. If there are any, they take the place of `sites`.
    #[serde(rename = "faults")]
    pub fault_sets: Vec<Vec<String>>,
    /// Whether to add a row for each output that a fault has a path to.
    pub per_output: bool,
    /// Whether to measure how often each site is 1 without a fault.
    pub signal_probability: bool,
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
    #[serde(skip)]
    pub input_probabilities: Vec<(String, f64)>,
    /// The user's own vectors, in place of random ones.
    #[serde(skip)]
    pub patterns: Option<Patterns>,
    /// If set, flip-flops keep their state, and the outputs are watched for this many cycles.
    pub cycles: Option<u32>,
    /// With `cycles`, the fault-free cycles that come first; 16 by default.
    pub warm_up: u32,
    /// With `cycles` and `patterns`: a seeded sample of so many starting cycles, in place of all.
    pub starts: Option<u64>,
    /// Clocks, resets, what is observed, and which sites can fail.
    #[serde(flatten)]
    pub conditions: Conditions,
    /// Follows and cancels the run.
    #[serde(skip)]
    pub progress: Progress,
    /// A checkpoint or a cluster; by default, neither.
    #[serde(skip)]
    pub execution: Execution,
    #[serde(skip)]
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
            signal_probability: false,
            signals,
            vectors,
            tolerance,
            confidence,
            budget,
            seed,
            input_probabilities: Vec::new(),
            patterns: None,
            cycles: None,
            warm_up: Self::usual_warm_up(None),
            starts: None,
            conditions: Conditions::default(),
            progress,
            execution: Execution::default(),
            counter,
        }
    }
}

impl PredictOptions {
    /// The warm-up of the command and of Python: 16 cycles, and at most a quarter of a trace.
    pub fn usual_warm_up(patterns: Option<&Patterns>) -> u32 {
        WarmUp::usual(patterns) as u32
    }

    pub(crate) fn effort(&self) -> Result<Effort> {
        let PredictOptions { method, signals, vectors, tolerance, confidence, budget, seed, .. } = *self;
        let (progress, counter) = (self.progress.clone(), self.counter.clone());
        Effort { method, signals, vectors, tolerance, confidence, budget, seed, progress, counter }.checked()
    }

    pub(crate) fn workload(&self) -> Workload<'_> {
        let (probabilities, patterns) = (&self.input_probabilities[..], self.patterns.as_ref());
        Workload { probabilities, patterns, conditions: &self.conditions, seed: self.seed }
    }

    pub(crate) fn span(&self) -> Result<Option<Span>> {
        if self.starts.is_some() && self.cycles.is_none() {
            return Err(Error::options("there are starts only over cycles").or(Remedy::With("cycles", "give them")));
        }
        Ok(self.cycles.map(|observed| Span { warm_up: self.warm_up, observed, starts: self.starts }))
    }

    pub(crate) fn observer<'a>(&self, netlist: &'a Netlist) -> Result<Observer<'a>> {
        Ok(Observer { per_output: self.per_output, ..Observer::new(netlist, &self.conditions, self.cycles.is_none())? })
    }

    pub(crate) fn faults(&self, netlist: &Netlist) -> Result<FaultList> {
        let Conditions { only, exclude, .. } = &self.conditions;
        let model = self.fault_model;
        Site::refuse_memories(&self.sites)?;
        match &self.fault_sets[..] {
            [] => Ok(FaultList::of_kinds(netlist, &self.sites, &Selection::new(netlist, only, exclude)?, model)),
            sets if only.is_empty() && exclude.is_empty() => FaultList::named(netlist, sets, model),
            _ => Err(Error::options("faults that are named leave no sites to select or exclude")),
        }
    }
}

impl Netlist {
    /// Whether that is the name of a gate, input, flip-flop or pin that can fail.
    pub fn has_site(&self, name: &str) -> bool {
        crate::fault::FaultSite::find(self, name).is_ok()
    }
}
