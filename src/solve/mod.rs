//! Which engine answers: all vectors or a sample, proofs, rare events, and jobs for other machines.

pub(crate) mod cycles;
pub(crate) mod exact;
pub(crate) mod job;
mod rare;
pub(crate) mod refine;
pub(crate) mod sample;
#[cfg(any(test, feature = "python"))]
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(crate) mod shard;

pub(crate) use job::Counter;

use crate::stats::Estimate;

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
