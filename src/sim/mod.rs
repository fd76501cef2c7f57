//! Fault simulation: the engines that run vectors on a [`Logic`](crate::netlist::Logic) and return counts.
//!
//! [`combinational`], [`sequential`] and [`timed`] answer questions. They are built from compiled [`program`]s and
//! from event-driven work in [`propagate`], and are tested against an `oracle`. A result depends on the vectors alone,
//! never on the threads, the instruction set or the block width. The engines know faults on nodes, outputs and one
//! clock; `harness` rewrites everything else. `docs/architecture.md` has a map and a glossary.

mod combinational;
#[cfg(any(test, feature = "internals"))]
pub(crate) mod oracle;
pub(crate) mod program;
mod propagate;
mod run;
mod sequential;
#[cfg(test)]
mod tests;
pub(crate) mod timed;

pub(crate) use combinational::approximate::{
    Approximation, Checked, count_approximated, count_checked, list_approximated,
};
pub(crate) use combinational::first_detection::first_detections;
pub(crate) use combinational::flips::{Flip, flips_shown};
pub(crate) use combinational::noise::{Noise, count_noisy};
pub(crate) use combinational::per_output::count_each;
pub(crate) use combinational::profile::{Profile, profile};
pub(crate) use combinational::sets::{count_at_shared_outputs, count_sets};
pub(crate) use combinational::single::count_any;
pub(crate) use combinational::work::Work;
pub(crate) use program::block::Width;
pub(crate) use program::compile::window::exact_approximations;
pub(crate) use propagate::baseline::{Baseline, Force, Propagator, Spreading};
pub(crate) use run::Run;
pub(crate) use sequential::circuit::Circuit;
pub(crate) use sequential::parallel_faults;
pub(crate) use sequential::parallel_runs::{Cycles, count_over_cycles};
pub(crate) use sequential::replay::{Injected, Replay, watch_trace};
pub(crate) use sequential::systems;
pub(crate) use sequential::three_valued::state_stays_unknown;
pub(crate) use sequential::timeline::Timeline;
pub(crate) use sequential::{
    circuit::{Initial, Role},
    timeline::Runs,
};

use crate::fault::Activation;
use crate::index::{LutId, OutputId};
use crate::netlist::Lists;
use crate::sim::program::assembler::Expression;
use crate::workload::substream;

impl Activation {
    /// The vectors in which a fault changes the value of its site.
    ///
    /// It injects nothing. Callers AND it with the site's observability, which comes from simulating flips, and so get
    /// the vectors in which the fault shows. A handful of sites bypass it: see `combinational::sets::count_alone`.
    fn of(self, good: &program::good::Good, site: LutId) -> Expression {
        match self {
            Activation::Always => Expression::TRUE,
            Activation::When(value) => Expression::from(good.value(site)).inverted_if(!value),
        }
    }
}

/// Which stuck-at values are tried for a set of gates, each of which is stuck at 0 or at 1 by the toss of a coin.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Polarities {
    /// All combinations, for sets of at most that many gates.
    All(usize),
    /// One random combination.
    Random { seed: u64 },
}

impl Polarities {
    /// How often each vector is run.
    pub fn trials(self) -> u64 {
        match self {
            Polarities::All(gates) => 1 << gates,
            Polarities::Random { .. } => 1,
        }
    }

    /// The value of the set's `fault`-th gate in 64 vectors.
    fn word(self, trial: u64, fault: usize, word: u64) -> u64 {
        match self {
            Polarities::All(_) => (trial.checked_shr(fault as u32).unwrap_or(0) & 1).wrapping_neg(),
            Polarities::Random { seed } => substream(substream(!seed, fault as u64), word),
        }
    }
}

/// How many vectors show a fault.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Detections {
    /// At one output or more.
    pub any: u64,
    /// At each output that the fault has a path to, by position and in that order.
    pub outputs: Vec<(OutputId, u64)>,
}

impl Detections {
    /// Adds the counts of the same fault on other vectors.
    pub fn add(&mut self, more: &Detections) {
        self.any += more.any;
        self.outputs.iter_mut().zip(&more.outputs).for_each(|((_, count), (_, more))| *count += more);
    }

    fn set_outputs(&mut self, outputs_at: &Lists<OutputId>, by_node: impl Iterator<Item = (LutId, u64)>) {
        for (node, count) in by_node {
            self.outputs.extend(outputs_at[node].iter().map(|&output| (output, count)));
        }
        self.outputs.sort_unstable_by_key(|&(output, _)| output);
    }
}
