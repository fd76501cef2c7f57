//! By which method, and how hard, answers are sought.

use super::Counter;
use crate::error::{Error, Result};
use crate::keyword::keywords;
use crate::model::{Model, Signals};
use crate::progress::Progress;

/// No run gets near this many vectors, and counts of them cannot overflow.
pub(crate) const MAX_VECTORS: u64 = 1 << 46;

keywords! {
    /// How to obtain EPPs.
    #[derive(Default)]
    pub enum Method("method") {
        /// Exact values where they are cheap, a sample elsewhere, and more effort on what the sample hit rarely.
        #[default]
        Auto = "auto",
        /// Exact values only, or an error that says what prevented them.
        Exact = "exact",
        /// Fault injection on random vectors.
        MonteCarlo = "monte-carlo",
        /// The analytic model that knows each gate's function.
        Deterministic = "deterministic",
        /// The analytic model that knows the share of ones in each truth table.
        TruthTable = "truth-table",
        /// The analytic model that knows only fan-ins.
        Topological = "topological",
        /// The observabilities of COP, from one pass backwards.
        Cop = "cop",
    }
}

impl Method {
    /// The analytic models.
    pub const MODELS: [Method; 4] = [Method::Deterministic, Method::TruthTable, Method::Topological, Method::Cop];

    pub(crate) fn model(self) -> Option<Model> {
        match self {
            Method::Deterministic => Some(Model::Deterministic),
            Method::TruthTable => Some(Model::TruthTable),
            Method::Topological => Some(Model::Topological),
            Method::Cop => Some(Model::Cop),
            Method::Auto | Method::Exact | Method::MonteCarlo => None,
        }
    }
}

/// The fields mean what those of `PredictOptions` do.
#[derive(Clone, Debug)]
pub(crate) struct Effort {
    pub method: Method,
    pub signals: Signals,
    pub vectors: u64,
    pub tolerance: Option<f64>,
    pub confidence: f64,
    pub budget: u64,
    pub seed: u64,
    pub progress: Progress,
    pub counter: Counter,
}

impl Default for Effort {
    fn default() -> Self {
        Effort {
            method: Method::default(),
            signals: Signals::default(),
            vectors: 65_536,
            tolerance: None,
            confidence: 0.95,
            budget: super::exact::DEFAULT_BUDGET,
            seed: 1,
            progress: Progress::new(),
            counter: Counter::default(),
        }
    }
}

impl Effort {
    /// The same, for a stage that stands for that much of the work planned.
    pub fn portion(&self, work: u64) -> Effort {
        Effort { progress: self.progress.portion(work), ..self.clone() }
    }

    /// The same, for the run that [`variant`](super::variant) names.
    pub fn for_variant(self, variant: String) -> Effort {
        Effort { counter: self.counter.for_variant(variant), ..self }
    }

    pub fn checked(self) -> Result<Self> {
        let is_share = |value: f64| value > 0.0 && value < 1.0;
        check_vectors(self.vectors)?;
        let rules = [
            (is_share(self.confidence), "the confidence must lie between 0 and 1, such as 0.95"),
            (self.tolerance.is_none_or(is_share), "the tolerance must lie between 0 and 1"),
            (self.budget > 0, "the budget must be at least 1 node"),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(self), |(_, rule)| Err(Error::options(rule)))
    }
}

pub(crate) fn check_vectors(vectors: u64) -> Result<()> {
    match vectors {
        1..=MAX_VECTORS => Ok(()),
        _ => Err(Error::options("the number of vectors must be between 1 and 2^46")),
    }
}
