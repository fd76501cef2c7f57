//! The questions that users ask, answered by whichever engine suits.

mod accuracy;
mod combinations;
mod exact;
mod inject;
mod options;
mod predict;
mod rare;
mod refine;
mod sequential;
mod tally;
#[cfg(test)]
mod tests;
pub(crate) mod tree;

pub use accuracy::{AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub use options::{Method, PredictOptions, Site};
pub use predict::{Prediction, PredictionRow, predict};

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
