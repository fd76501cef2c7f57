//! Experiments and their outcomes as bytes, for other processes and for checkpoints.
//!
//! A packed experiment is read only by the same version. Names and outcomes are stored in checkpoints, and so are
//! the `records` of that format. A shard is the position of its first trial, a record for each, and then for each
//! trial with an alarm which one that was. Shards of earlier releases end before that list.

use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use serde::Serialize;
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
        let joined = (ship.0)(parcel(experiment), progress).and_then(|shards| joined(&shards, trials));
        Some(joined.and_then(|(outcomes, unnamed)| with_alarms_named(experiment, outcomes, &unnamed, progress)))
    }

    /// The same for a system. Its name is the whole experiment, so if the harness or the lowering builds other logic,
    /// a checkpoint counts again.
    pub(super) fn ship_system(&self, experiment: &SystemExperiment, progress: &Progress) -> Option<Result<Vec<Fate>>> {
        let (ship, trials) = (self.0.as_ref()?, experiment.trials.len());
        let (name, packed) = (bytes_of(&("system", experiment)), bytes_of(&(VERSION, true, experiment)));
        let parcel = Parcel { packed, name, trials: trials as u64, cost: experiment.rules.timeout.into() };
        Some((ship.0)(parcel, progress).and_then(|shards| Ok(joined(&shards, trials)?.0)))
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
        return Ok(shard(range.start, experiment.follow(&some, progress)?));
    }
    let (experiment, mut some): (Experiment, _) = (postcard::from_bytes(rest).map_err(other_build)?, Trials::default());
    for (parts, window) in experiment.trials.iter().take(range.end).skip(range.start) {
        some.push(parts.iter().copied(), window);
    }
    Ok(shard(range.start, experiment.follow(&some, progress)?))
}

/// What an engine tells of a trial.
trait TrialResult: Copy + From<Self::Record> {
    type Record: From<Self> + Serialize + DeserializeOwned;

    fn outcome(&mut self) -> &mut Outcome;
}

impl TrialResult for Outcome {
    type Record = OutcomeRecord;

    fn outcome(&mut self) -> &mut Outcome {
        self
    }
}

impl TrialResult for Fate {
    type Record = FateRecord;

    fn outcome(&mut self) -> &mut Outcome {
        &mut self.outcome
    }
}

fn shard<T: TrialResult>(first: usize, mut results: Vec<T>) -> Vec<u8> {
    let outcomes = results.iter_mut().map(T::outcome);
    let alarms = Vec::from_iter(outcomes.filter_map(|own| own.first_alarm.map(|_| own.alarm)));
    bytes_of(&(first, Vec::from_iter(results.into_iter().map(T::Record::from)), alarms))
}

/// The results of all trials, and the positions of those that raised an alarm which their shard does not name.
fn joined<T: TrialResult>(shards: &[Vec<u8>], trials: usize) -> Result<(Vec<T>, Vec<usize>)> {
    let foreign = || Error::input("a shard holds the outcomes of another campaign");
    let parts = shards.iter().map(|shard| postcard::take_from_bytes::<(usize, Vec<T::Record>)>(shard));
    let mut parts: Vec<_> = parts.map(|part| part.map_err(|_| foreign())).collect::<Result<_>>()?;
    parts.sort_unstable_by_key(|&((first, _), _)| first);
    let (mut all, mut unnamed) = (Vec::with_capacity(trials), Vec::new());
    for ((first, records), rest) in parts {
        (first == all.len()).then(|| all.extend(records.into_iter().map(T::from))).ok_or_else(foreign)?;
        let alarms: Vec<u32> =
            if rest.is_empty() { Vec::new() } else { postcard::from_bytes(rest).map_err(|_| foreign())? };
        let (mut alarms, outcomes) = (alarms.into_iter(), all[first..].iter_mut().map(T::outcome));
        for (outcome, trial) in outcomes.zip(first..).filter(|(own, _)| own.first_alarm.is_some()) {
            alarms.next().map_or_else(|| unnamed.push(trial), |alarm| outcome.alarm = alarm);
        }
    }
    (all.len() == trials).then_some((all, unnamed)).ok_or_else(foreign)
}

/// Follows the `unnamed` trials once more, if there are several alarms that they may have raised.
fn with_alarms_named(
    experiment: &Experiment,
    mut outcomes: Vec<Outcome>,
    unnamed: &[usize],
    progress: &Progress,
) -> Result<Vec<Outcome>> {
    if unnamed.is_empty() || experiment.circuit.watched.iter().filter(|watched| watched.is_alarm).count() < 2 {
        return Ok(outcomes);
    }
    let (all, mut some) = (&experiment.trials, Trials::default());
    unnamed.iter().for_each(|&trial| some.push(all.parts[trial].iter().copied(), all.windows[trial]));
    let again = experiment.follow(&some, &progress.portion(0))?;
    unnamed.iter().zip(again).for_each(|(&trial, outcome)| outcomes[trial] = outcome);
    Ok(outcomes)
}
