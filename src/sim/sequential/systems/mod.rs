//! Campaigns on whole systems: circuits with memories, and runs that end when their program does.
//!
//! A faulty run of a processor soon has nothing in common with the fault-free one, so no differences are tracked here.
//! Each of 512 lanes holds a whole run, at a cycle of its own, and one `program` takes them all through a cycle. The
//! speed comes from the cycles that are never simulated, and the `fault_free` run's `history` of accesses tells which:
//!
//! - An upset in a word does nothing until the word is read, and is gone if it is written first.
//! - A run whose registers equal those of the fault-free run skips to the cycle that next reads a word in which the
//!   two differ. Once the inputs stand still, the registers may be those of any other cycle too.
//! - A run that returns to a state which it had before never ends.
//!
//! No fate depends on which other runs share the lanes, so threads and machines can split the trials in any way.

mod care;
mod column;
mod description;
mod fault_free;
mod history;
mod kernel;
mod lanes;
mod memories;
mod monitor;
mod program;
mod shortcuts;

use std::sync::atomic::AtomicUsize;

pub(crate) use description::{Bit, MemoryFill, System};
pub(crate) use fault_free::{FaultFree, Unfinished};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::lanes::Lanes;
use self::monitor::Monitor;
use super::parallel_faults::Outcome;
use crate::error::Result;
use crate::index::LutId;
use crate::progress::Progress;
use crate::simd::Level;

/// Where a fault acts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Target {
    /// Nodes that fail together.
    Nodes(Vec<LutId>),
    Bit(Bit),
}

/// What a fault does at one site.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Part {
    pub start: u32,
    pub target: Target,
    /// The value that the target has from the start on. Without one, the target is inverted once.
    pub stuck: Option<bool>,
}

/// One fault, followed on its own. It has one part or several, each of which starts in a cycle of its own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Trial(pub Vec<Part>);

/// What the faulty runs are judged by, beside the fault-free run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Rules {
    /// The level that raises each of the circuit's alarms.
    pub levels: Vec<bool>,
    /// The last cycle of any run.
    pub timeout: u32,
}

/// What became of a trial.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fate {
    /// If the system has a `done`, an error is a wrong, surplus or missing result.
    pub outcome: Outcome,
    /// The cycle in which the run was done, if it was.
    pub done: Option<u32>,
}

/// The fate of each trial, on the current thread pool.
pub(crate) fn follow(
    system: &System,
    fault_free: &FaultFree,
    rules: &Rules,
    trials: &[Trial],
    level: Level,
    progress: &Progress,
) -> Result<Vec<Fate>> {
    let (reaching, mut fates) = (system.reaching(|_| true), vec![Fate::default(); trials.len()]);
    let mut open = Vec::new();
    for (index, trial) in trials.iter().enumerate() {
        match shortcuts::from_first_effect(system, fault_free, &reaching, trial) {
            Ok(trial) => open.push((trial, index)),
            Err(fate) => fates[index] = fate,
        }
    }
    // The earliest can run longest, so they go first. Equal trials are run once.
    open.par_sort_unstable();
    let equal = Vec::from_iter(open.chunk_by(|one, other| one.0 == other.0));
    let distinct = Vec::from_iter(equal.iter().map(|equal| &equal[0].0));
    if distinct.is_empty() {
        return Ok(fates);
    }

    progress.plan(distinct.len() as u64);
    let (monitor, next) = (Monitor::new(system, fault_free, rules, &distinct, level), AtomicUsize::new(0));
    let workers = rayon::current_num_threads().min(distinct.len().div_ceil(monitor.lanes));
    let work = |_| Lanes::new(&monitor, &distinct, &next, level).run(progress);
    let found: Vec<Vec<(usize, Fate)>> = (0..workers).into_par_iter().map(work).collect::<Result<_>>()?;
    for (trial, fate) in found.into_iter().flatten() {
        equal[trial].iter().for_each(|&(_, index)| fates[index] = fate);
    }
    Ok(fates)
}
