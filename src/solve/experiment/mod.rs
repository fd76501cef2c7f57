//! The trials of a campaign as data, so that any process can follow any range of them.

pub(crate) mod proofs;
mod runner;
pub(crate) mod shards;
pub(crate) mod system;

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

pub(crate) use runner::{Reach, Runner};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::Circuit;
pub(crate) use crate::sim::parallel_faults::Outcome;
use crate::sim::parallel_faults::{Load, States, Trace, Trials, follow};
use crate::simd::Level;
use crate::workload::Vectors;

#[derive(Serialize, Deserialize)]
pub(crate) struct Experiment {
    pub logic: Logic,
    pub circuit: Circuit,
    /// By primary input: its value in each cycle.
    pub columns: Vec<Vec<u64>>,
    pub loads: Vec<Load>,
    pub trials: Trials,
    /// See [`variant`](super::variant).
    pub variant: String,
}

impl Experiment {
    fn follow(&self, trials: &Trials, progress: &Progress) -> Result<Vec<Outcome>> {
        let columns = Vec::from_iter(self.columns.iter().map(|column| Some(&column[..])));
        let trace = Trace { inputs: Vectors::Given(&columns), states: States::Simulated(&self.loads) };
        follow(&self.logic, &self.circuit, trace, trials, Level::best(), progress)
    }
}

type Ship = dyn Fn(shards::Parcel, &Progress) -> Result<Vec<Vec<u8>>> + Send + Sync;

/// Who follows a campaign's trials: by default, the current thread pool.
#[derive(Clone, Default)]
pub(crate) struct Follower(Option<Arc<AssertUnwindSafe<Box<Ship>>>>);

impl Follower {
    pub fn follow(&self, experiment: &Experiment, progress: &Progress) -> Result<Vec<Outcome>> {
        self.ship(experiment, progress).unwrap_or_else(|| experiment.follow(&experiment.trials, progress))
    }
}

impl fmt::Debug for Follower {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "elsewhere" } else { "here" })
    }
}
