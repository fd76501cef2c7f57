//! The questions that users ask, answered by whichever engine suits.

mod accuracy;
mod combinations;
mod exact;
mod explain;
mod harden;
mod inject;
mod job;
mod knapsack;
mod options;
mod predict;
mod rare;
mod refine;
mod reliability;
mod sequential;
#[cfg(any(test, feature = "python"))]
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(crate) mod shard;
mod tally;
#[cfg(test)]
mod tests;
pub(crate) mod tree;

pub use accuracy::{AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub(crate) use explain::{Explanation, explain};
pub use harden::{HardenOptions, Hardening, HardeningGoal, HardeningRow, harden};
pub(crate) use job::Counter;
pub(crate) use options::Setup;
pub use options::{Method, PredictOptions, Site};
pub use predict::{Prediction, PredictionRow, predict};

pub use reliability::{ReliabilityOptions, ReliabilityRow, reliability};

use crate::estimate::Estimate;

/// The EPPs of one set of faults.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub any: Estimate,
    /// At each output that the faults have a path to, by position and in that order, if asked for.
    pub outputs: Box<[(u32, Estimate)]>,
}

impl Answer {
    fn any(any: Estimate) -> Answer {
        Answer { any, outputs: Box::default() }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Answers {
    pub faults: Vec<Answer>,
    /// The most vectors that any of them was injected on.
    pub vectors: u64,
}
