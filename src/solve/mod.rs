//! Which engine answers: all vectors or a sample, proofs, rare events, and jobs for other machines.

mod batches;
mod corrected;
mod cycles;
mod effort;
mod exact;
pub(crate) mod experiment;
pub(crate) mod job;
mod rare;
mod refine;
mod rounds;
mod sample;
#[cfg(any(test, feature = "python"))]
pub(crate) mod shard;
mod solver;
#[cfg(test)]
mod tests;
pub(crate) mod timed;
mod witness;

pub use effort::Method;
pub(crate) use effort::{Effort, MAX_VECTORS, check_vectors};
pub(crate) use job::Counter;
pub(crate) use solver::Solver;

use crate::error::{Error, Remedy, Result};
use crate::fault::FaultList;
use crate::harness::Harness;
use crate::index::OutputId;
use crate::netlist::{Lists, Netlist, NodeId};
use crate::stats::{Estimate, Notes};
use crate::workload::{Observer, Workload};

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
    /// How many of a trace's starting cycles to draw, in place of all.
    pub starts: Option<u64>,
}

/// Everything that EPPs depend on.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub netlist: &'a Netlist,
    pub workload: Workload<'a>,
    pub observer: &'a Observer<'a>,
    /// Without one, the flip-flops are cut.
    pub span: Option<Span>,
    pub faults: &'a FaultList,
    pub effort: &'a Effort,
}

/// The EPPs of each set of faults. Outputs go by their positions in the observer.
pub(crate) fn solve(question: &Question, notes: &mut Notes) -> Result<Answers> {
    let Question { netlist, workload, observer, span, faults, effort } = *question;
    observer.note_macros(netlist, notes);
    if let Some(span) = span {
        return cycles::answer(question, span, notes);
    }
    if let Some(model) = effort.method.model().filter(|_| observer.has_strobes()) {
        let cause = format!("the {model} model cannot honour a condition on what is observed");
        return Err(Error::options(cause).or(Remedy::Use("method", "auto")));
    }
    let vectors = workload.cut(netlist, notes)?;
    let stimulus = &vectors.stimulus(netlist)?;
    let harness = Harness::observed(netlist, faults.sites(), observer);
    let nodes: Lists<NodeId> = faults.sets().map(|set| set.iter().map(|&site| harness.node(site))).collect();
    let (effect, per_output) = (faults.effect, observer.per_output);
    Solver { netlist: &harness.netlist, stimulus, effect, per_output, effort }.answer(&nodes)
}
