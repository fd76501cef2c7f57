//! Sample: the fault injector.
//!
//! It compiles a [`Logic`](crate::netlist::Logic) to a flat program, runs that on blocks of vectors
//! with SIMD, and returns integer counts. Those depend on the vectors alone, not on the threads,
//! the instruction set or the block width. `docs/architecture.md` tells how the files fit together.

mod compile;
mod cycles;
mod events;
pub(crate) mod lanes;
pub(crate) mod machine;
#[cfg(any(test, feature = "internals"))]
pub(crate) mod plain;

mod run;
mod scan;
#[cfg(test)]
mod tests;
pub(crate) mod timed;

pub(crate) use compile::window::certain_guesses;
pub(crate) use cycles::follow::{Cycles, count_over_cycles};
pub(crate) use cycles::replay::{Defect, Replay, watch_trace};
pub(crate) use cycles::three_valued::state_stays_unknown;
pub(crate) use cycles::timeline::Timeline;
pub(crate) use events::probe::{Probe, Rig};
pub(crate) use machine::block::Width;
pub(crate) use run::Run;
pub(crate) use scan::board::{Board, Force, Ripple, Spreading};
pub(crate) use scan::guess::{Checked, Guess, count_checked, count_guessed};
pub(crate) use scan::noise::{Noise, count_noisy};
pub(crate) use scan::per_output::count_each;
pub(crate) use scan::profile::{Profile, profile};
pub(crate) use scan::sets::count_sets;
pub(crate) use scan::single::count_any;
pub(crate) use scan::work::Work;

use crate::fault::Activation;
use crate::index::{LutId, OutputId};
use crate::netlist::Lists;
use crate::sim::machine::assembler::Expression;
use crate::workload::substream;

impl Activation {
    /// The vectors that activate a fault at the site.
    fn of(self, good: &machine::good::Good, site: LutId) -> Expression {
        match self {
            Activation::Always => Expression::TRUE,
            Activation::When(value) => Expression::from(good.value(site)).inverted_if(!value),
        }
    }
}

/// The values that a set of stuck gates takes for each vector.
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
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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
