//! Which engine answers: all vectors or a sample, proofs, rare events, and jobs for other machines.

pub(crate) mod cycles;
mod effort;
mod exact;
pub(crate) mod job;
mod rare;
mod refine;
mod sample;
#[cfg(any(test, feature = "python"))]
pub(crate) mod shard;
mod solver;

pub use effort::Method;
pub(crate) use effort::{Effort, MAX_VECTORS, check_vectors};
pub(crate) use job::Counter;
pub(crate) use solver::Solver;

use crate::error::Result;
use crate::fault::FaultList;
use crate::harness::Harness;
use crate::index::OutputId;
use crate::netlist::{Lists, Netlist, NodeId};
use crate::stats::Estimate;
use crate::workload::{Observer, Stimulus};

/// The EPPs of one set of faults.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub any: Estimate,
    /// At each output that the faults have a path to, by position and in that order, if asked for.
    pub outputs: Box<[(OutputId, Estimate)]>,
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

/// The cycles of a run in which flip-flops keep their state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    /// Those without faults, which come first.
    pub warm_up: u32,
    pub observed: u32,
}

/// The EPPs of each set of faults: over cycles if there is a span, and else with the flip-flops cut.
pub(crate) fn solve(
    netlist: &Netlist,
    (stimulus, observer): (&Stimulus, &Observer),
    span: Option<Span>,
    faults: &FaultList,
    effort: &Effort,
) -> Result<Answers> {
    let harness = Harness::new(netlist, faults.sites().iter().copied());
    let nodes: Lists<NodeId> = faults.sets().map(|set| set.iter().map(|&site| harness.node(site))).collect();
    let solver =
        Solver { netlist: &harness.netlist, stimulus, effect: faults.effect, per_output: observer.per_output, effort };
    match span {
        Some(span) => cycles::answer(&solver, &nodes, span),
        None => solver.answer(&nodes),
    }
}
