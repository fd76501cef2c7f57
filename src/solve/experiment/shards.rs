//! Experiments and their outcomes as bytes, for other processes and for checkpoints.
//!
//! A packed experiment is read only by the same version. Names and outcomes are stored in checkpoints, and so are
//! the `records` of that format.

use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::system::{Fate, SystemExperiment};
use super::{Experiment, Follower};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::sim::parallel_faults::{Outcome, Trials};
use crate::solve::records::{self, FateRecord, OutcomeRecord, bytes_of};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Following a fault through a cycle takes about as long as so many nodes of a single-fault injection.
const COST_PER_CYCLE: u64 = 64;

/// An experiment for others to split.
pub(crate) struct Parcel {
    /// The version, whether it is of a system, and the experiment.
    pub packed: Vec<u8>,
    /// Tells it from the others of the same netlist and settings.
    pub name: Vec<u8>,
    pub trials: u64,
    /// The work of one trial, very roughly.
    pub cost: u64,
}

impl Follower {
    /// One that has `ship` call [`follow_shard`] on ranges that make up all trials, and return those in any order.
    pub fn in_shards(ship: impl Fn(Parcel, &Progress) -> Result<Vec<Vec<u8>>> + Send + Sync + 'static) -> Self {
        Follower(Some(Arc::new(AssertUnwindSafe(Box::new(ship)))))
    }

    /// The outcomes, unless the trials are to be followed here.
    pub(super) fn ship(&self, experiment: &Experiment, progress: &Progress) -> Option<Result<Vec<Outcome>>> {
        let (ship, trials) = (self.0.as_ref().filter(|_| experiment.trials.len() > 0)?, experiment.trials.len());
        Some((ship.0)(parcel(experiment), progress).and_then(|shards| joined::<OutcomeRecord, _>(&shards, trials)))
    }

    /// The same for a system. Its name is the whole experiment, so if the harness or the lowering builds other logic,
    /// a checkpoint counts again.
    pub(super) fn ship_system(&self, experiment: &SystemExperiment, progress: &Progress) -> Option<Result<Vec<Fate>>> {
        let (ship, trials) = (self.0.as_ref()?, experiment.trials.len());
        let (name, packed) = (bytes_of(&("system", experiment)), bytes_of(&(VERSION, true, experiment)));
        let parcel = Parcel { packed, name, trials: trials as u64, cost: experiment.rules.timeout.into() };
        Some((ship.0)(parcel, progress).and_then(|shards| joined::<FateRecord, _>(&shards, trials)))
    }
}

fn parcel(experiment: &Experiment) -> Parcel {
    let Experiment { logic, columns, loads, trials, variant, .. } = experiment;
    let cycles: u64 = trials.windows.iter().map(|window| u64::from(window.stop - window.start)).sum();
    Parcel {
        packed: bytes_of(&(VERSION, false, experiment)),
        name: [records::campaign(logic, trials, columns, loads), variant.clone().into()].concat(),
        trials: trials.len() as u64,
        cost: COST_PER_CYCLE * cycles.div_ceil(trials.len() as u64),
    }
}

/// The outcomes of a range of a packed experiment's trials.
pub(crate) fn follow_shard(packed: &[u8], range: Range<usize>, progress: &Progress) -> Result<Vec<u8>> {
    let other_build =
        |_| Error::input("this campaign comes from another build of errprop; install the same on all machines");
    let (version, rest): (&str, _) = postcard::take_from_bytes(packed).map_err(other_build)?;
    if version != VERSION {
        return Err(Error::input(format!("a worker has errprop {VERSION}, and the client {version}; they must agree")));
    }
    let (is_system, rest) = postcard::take_from_bytes(rest).map_err(other_build)?;
    if is_system {
        let experiment: SystemExperiment = postcard::from_bytes(rest).map_err(other_build)?;
        let some = Vec::from_iter(experiment.trials.iter().take(range.end).skip(range.start).cloned());
        let fates = experiment.follow(&some, progress)?.into_iter().map(FateRecord::from);
        return Ok(bytes_of(&(range.start, Vec::from_iter(fates))));
    }
    let (experiment, mut some): (Experiment, _) = (postcard::from_bytes(rest).map_err(other_build)?, Trials::default());
    for (parts, window) in experiment.trials.iter().take(range.end).skip(range.start) {
        some.push(parts.iter().copied(), window);
    }
    let outcomes = experiment.follow(&some, progress)?.into_iter().map(OutcomeRecord::from);
    Ok(bytes_of(&(range.start, Vec::from_iter(outcomes))))
}

fn joined<Record: DeserializeOwned, T: From<Record>>(shards: &[Vec<u8>], trials: usize) -> Result<Vec<T>> {
    let foreign = || Error::input("a shard holds the outcomes of another campaign");
    let parts = shards.iter().map(|shard| postcard::from_bytes(shard).map_err(|_| foreign()));
    let mut parts: Vec<(usize, Vec<Record>)> = parts.collect::<Result<_>>()?;
    parts.sort_unstable_by_key(|&(first, _)| first);
    let mut all = Vec::with_capacity(trials);
    for (first, outcomes) in parts {
        (first == all.len()).then(|| all.extend(outcomes.into_iter().map(T::from))).ok_or_else(foreign)?;
    }
    Some(all).filter(|all| all.len() == trials).ok_or_else(foreign)
}
