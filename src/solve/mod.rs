//! Which engine answers: all vectors or a sample, proofs, rare events, and jobs for other machines.

mod batches;
mod confirm;
mod corrected;
mod cut;
mod cycles;
mod effort;
mod exact;
pub(crate) mod execution;
pub(crate) mod experiment;
mod grading;
pub(crate) mod job;
mod rare;
mod records;
mod refine;
mod rounds;
mod sample;
pub(crate) mod shard;
mod shares;
mod solver;
#[cfg(test)]
mod tests;
pub(crate) mod timed;
mod witness;

pub(crate) use cut::{Exits, check_strobes};
pub use effort::Method;
pub(crate) use effort::{Effort, MAX_VECTORS, check_vectors};
pub(crate) use grading::Grading;
pub(crate) use job::Counter;
pub(crate) use shares::{ShareCounter, Shares};
pub(crate) use solver::Solver;

use crate::error::{Remedy, Result, Warning};
use crate::fault::FaultList;
use crate::index::{LutId, OutputId};
use crate::netlist::Netlist;
use crate::sim::Noise;
pub(crate) use crate::sim::{Detections, Profile};
use crate::stats::{Basis, Estimate, Notes};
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

impl Answers {
    /// Takes in those of the same faults under another choice of the unknown values.
    fn span(&mut self, other: &Answers) {
        for (own, other) in self.faults.iter_mut().zip(&other.faults) {
            own.any = own.any.spanning(other.any);
            for (output, epp) in &mut own.outputs {
                if let Ok(at) = other.outputs.binary_search_by_key(output, |&(output, _)| output) {
                    *epp = epp.spanning(other.outputs[at].1);
                }
            }
        }
    }

    fn note_unknown(&self, notes: &mut Notes) {
        let rows = self.faults.iter().flat_map(|answer| answer.outputs.iter().map(|(_, epp)| epp).chain([&answer.any]));
        warn_of_unknown(rows.filter(|epp| epp.basis() == Basis::Unknown).count(), notes);
    }
}

/// Tells of so many results that change with the unknown values.
pub(crate) fn warn_of_unknown(rows: usize, notes: &mut Notes) {
    if rows > 0 {
        let warning =
            Warning::new(format!("values that nobody gave change {rows} of the rows, which are marked `unknown`"));
        notes.warn(warning.or(Remedy::With("initial", "choose the state")).or(Remedy::With("unknown", "what X is")));
    }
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
    question.observer.note_macros(question.netlist, notes);
    let question = &Question { netlist: &question.workload.with_constants(question.netlist, notes), ..*question };
    match question.span {
        Some(span) => cycles::answer(question, span, notes),
        None => cut::answer(question, notes),
    }
}

/// The probability that at least one node flips, if each does with its rate. The counts of a
/// [`Disturb`](job::Job::Disturb) job are of vectors that have such a flip.
pub(crate) fn chance_of_a_fault(rates: &[(LutId, f64)]) -> f64 {
    Noise::new(rates.to_vec()).some_fault()
}

/// Tells apart the runs that one call's settings stand for, so that a checkpoint never takes one for another.
/// It is empty for a run that the settings spell out in full. `run` is empty for the first run of a call.
pub(crate) fn variant(has_found_resets: bool, observer: &Observer, run: &str) -> String {
    let (strobes, is_first) = (observer.implied.len(), run.is_empty());
    if !has_found_resets && strobes == 0 && is_first {
        String::new()
    } else {
        format!("{has_found_resets} {strobes} {run}")
    }
}
