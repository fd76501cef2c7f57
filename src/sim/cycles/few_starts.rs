//! A trace with few starting cycles would leave most lanes of `follow` empty. So each start of each fault
//! takes a lane of its own, and leaves it with its first error.

use super::follow::Cycles;
use crate::error::Result;
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::lanes::{States, Trace, Trials, Window, follow};
use crate::sim::{Detections, Run};
use crate::workload::Vectors;

/// From about so many starts on, it is faster to have those in the lanes.
const MANY_STARTS: u64 = 128;
/// The trials that are in memory together, unless one set has more.
const BATCH: u64 = 1 << 20;

/// As `count_over_cycles`, or nothing if that is faster or the only one to answer.
pub(super) fn count(logic: &Logic, sets: &[Vec<LutId>], cycles: Cycles, run: &Run) -> Option<Result<Vec<Detections>>> {
    let (starts, Vectors::Given(inputs)) = (cycles.timeline.starts()?, run.vectors) else { return None };
    let fits = starts.cycle(starts.len() - 1) + u64::from(cycles.count) < u64::from(u32::MAX);
    let is_chosen = run.len() < std::env::var("MANY").map_or(MANY_STARTS, |t| t.parse().unwrap());
    if cycles.per_output || !fits || !is_chosen {
        return None;
    }
    let (circuit, columns) = cycles.timeline.for_lanes(logic, inputs);
    let trace = Trace { inputs: Vectors::Given(&columns), states: States::Given };
    let per_set = run.len() * cycles.polarities.trials();
    let size = (BATCH / per_set.max(1)).max(1) as usize;
    let mut detections = Vec::with_capacity(sets.len());
    let counted = sets.chunks(size).zip(cycles.owners.chunks(size)).try_for_each(|(sets, owners)| {
        let mut trials = Trials::default();
        for (set, owners) in sets.iter().zip(owners) {
            for (vector, polarities) in
                run.range.clone().flat_map(|vector| (0..cycles.polarities.trials()).map(move |trial| (vector, trial)))
            {
                let coin = |owner: u32| {
                    cycles.polarities.word(polarities, owner as usize, vector / 64) >> (vector % 64) & 1 == 1
                };
                let effect =
                    |&owner: &u32| if cycles.effect.has_coin() { Effect::Stuck(coin(owner)) } else { cycles.effect };
                let start = starts.cycle(vector) as u32;
                trials.push(
                    set.iter().copied().zip(owners.iter().map(effect)),
                    Window { start, stop: start + cycles.count },
                );
            }
        }
        let outcomes =
            follow(&circuit, trace, &trials, run.tuning.level, &run.progress.part(run.len() * sets.len() as u64))?;
        let errors = outcomes
            .chunks(per_set as usize)
            .map(|own| own.iter().filter(|outcome| outcome.first_error.is_some()).count());
        detections.extend(errors.map(|errors| Detections { any: errors as u64, outputs: Vec::new() }));
        Ok(())
    });
    Some(counted.map(|()| detections))
}
