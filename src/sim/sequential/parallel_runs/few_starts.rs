//! EPPs over a trace that has only a few starting cycles.
//!
//! With a starting cycle in each bit, most of a block would be empty. So each pair of a fault and a start becomes a
//! trial of the [parallel-fault simulator](crate::sim::parallel_faults), which drops it at its first error. The counts
//! are the same. That simulator does not tell outputs apart, so counts per output never come from here.

use super::Cycles;
use crate::error::Result;
use crate::fault::Fault;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::parallel_faults::{Outcome, States, Trace, Trials, follow};
use crate::sim::{Detections, Run};
use crate::workload::{Starts, Vectors};

/// From about so many starts on, it is faster to have those in the lanes.
const MANY_STARTS: u64 = 128;
/// For upsets, that number grows by one with so many nodes times cycles.
const NODE_CYCLES_PER_START: u64 = 1 << 15;
/// The trials that are in memory together, unless one set has more.
const BATCH: u64 = 1 << 18;

/// As `count_over_cycles`. It gives nothing where that function is the faster way, or the only one.
pub(super) fn count(logic: &Logic, sets: &[Vec<LutId>], cycles: Cycles, run: &Run) -> Option<Result<Vec<Detections>>> {
    let (starts, Vectors::Given(inputs)) = (cycles.timeline.starts()?, run.vectors) else { return None };
    let fits = starts.cycle(starts.len() - 1) + u64::from(cycles.count) < u64::from(u32::MAX);
    // Upsets heal, and a block of runs then costs little more than its fault-free simulation.
    let few = match cycles.timing.is_transient() {
        false => MANY_STARTS,
        true => MANY_STARTS.min(u64::from(cycles.count) * logic.len() as u64 / NODE_CYCLES_PER_START),
    };
    if cycles.per_output || !fits || run.len() >= few.max(2) {
        return None;
    }
    let (circuit, columns) = (&cycles.timeline.circuit, cycles.timeline.with_states(inputs));
    let trace = Trace { inputs: Vectors::Given(&columns), states: States::Given };
    let per_set = run.len() * cycles.polarities.trials();
    let size = (BATCH / per_set.max(1)).max(1) as usize;
    let count_batch = |(sets, owners): (&[Vec<LutId>], &[Vec<u32>])| {
        let mut trials = Trials::default();
        sets.iter().zip(owners).for_each(|(set, owners)| add_trials(&mut trials, set, owners, cycles, starts, run));
        let progress = run.progress.portion(run.len() * sets.len() as u64);
        let outcomes = follow(logic, circuit, trace, &trials, run.tuning.level, &progress)?;
        let errors = |own: &[Outcome]| own.iter().filter(|outcome| outcome.first_error.is_some()).count() as u64;
        Ok(Vec::from_iter(
            outcomes.chunks(per_set as usize).map(|own| Detections { any: errors(own), outputs: Vec::new() }),
        ))
    };
    let batches: Result<Vec<_>> = sets.chunks(size).zip(cycles.owners.chunks(size)).map(count_batch).collect();
    Some(batches.map(|batches| batches.concat()))
}

/// One for each start and each choice of polarities.
fn add_trials(trials: &mut Trials, set: &[LutId], owners: &[u32], cycles: Cycles, starts: &Starts, run: &Run) {
    for vector in run.range.clone() {
        let start = starts.cycle(vector);
        for choice in 0..cycles.polarities.trials() {
            let effect = |&owner: &u32| cycles.effect_in(choice, owner, vector);
            let parts = set.iter().copied().zip(owners.iter().map(effect));
            trials.add(Fault { parts, timing: cycles.timing.delayed(start) }, start as u32 + cycles.count);
        }
    }
}
