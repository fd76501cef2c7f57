//! EPPs over several cycles: each bit of a block is a run of its own, and the faults are followed one after another.
//!
//! Faults become [`targets`]: equivalent ones share one, and single upsets share the flip of their region's root, as in
//! `per_output`. A batch of targets shares the fault-free simulation of each cycle, and each is taken through it event by
//! event. Few runs need that for long. Their [`relevance`] rules out most from the start, and those that stay undecided
//! are [`packed`] into full lanes. On a trace, runs from neighbouring starts are [`merging`] too. Counts per output can
//! do none of that, and use [`dense`] for upsets that have spread far.
//! A trace with too few starting cycles to fill a block goes to [`few_starts`].

mod dense;
mod errors;
mod few_starts;
mod merging;
mod packed;
mod packer;
mod packing;
mod program;
mod recording;
mod relevance;
mod targets;
#[cfg(test)]
mod tests;
mod worker;

use std::sync::OnceLock;

use rayon::prelude::*;

use self::packing::Packing;
use self::targets::Targets;
use self::worker::Worker;
use super::faulty_run::OutputMonitor;
use super::timeline::Timeline;
use crate::error::Result;
use crate::fault::{Activation, Effect, Timing};
use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::combinational::per_output::Regions;
use crate::sim::program::block::{Block, Width};
use crate::sim::program::compile::{Compiler, PilotBlock};
use crate::sim::program::good::Good;
use crate::sim::propagate::events::Events;
use crate::sim::run::Tuning;
use crate::sim::{Detections, Polarities, Run};

/// Targets that share one fault-free simulation of each cycle. Those that can be packed are done with sooner, so on a
/// large circuit more of them share one: a target for every so many gates, up to a limit.
const BATCH: usize = 128;
const GATES_PER_TARGET: usize = 3;
const MOST_IN_A_BATCH: usize = 2048;

#[derive(Clone, Copy)]
pub(crate) struct Cycles<'a> {
    pub timeline: &'a Timeline,
    /// For each node of each set, which of the set's sites it belongs to.
    pub owners: &'a [Vec<u32>],
    /// The cycles that are observed.
    pub count: u32,
    /// The effect and the timing of all faults. The timing counts from the first observed cycle.
    pub effect: Effect,
    pub timing: Timing,
    pub polarities: Polarities,
    pub per_output: bool,
}

impl Cycles<'_> {
    /// The effect of a set's site in one vector, with its coin tossed by that choice of polarities.
    fn effect_in(&self, choice: u64, owner: u32, vector: u64) -> Effect {
        let coin = || self.polarities.word(choice, owner as usize, vector / 64) >> (vector % 64) & 1 == 1;
        if self.effect.has_coin() { Effect::Stuck(coin()) } else { self.effect }
    }
}

/// The detections of each set of sites, summed over polarities. An output counts if it is wrong in any cycle.
pub(crate) fn count_over_cycles(
    logic: &Logic,
    sets: &[Vec<LutId>],
    cycles: Cycles,
    run: &Run,
) -> Result<Vec<Detections>> {
    if let Some(counted) = few_starts::count(logic, sets, cycles, run) {
        return counted;
    }
    let good = Good::new(logic);
    let by_root =
        (cycles.effect, cycles.timing) == (Effect::Flip, Timing::At(0)) && sets.iter().all(|set| set.len() == 1);
    let upsets: Vec<LutId> = if by_root { sets.concat() } else { Vec::new() };
    let pilot_block = by_root.then(|| PilotBlock::new(&good, run)).flatten();
    let mut compiler = Compiler::new(&good, pilot_block.as_ref(), run);
    let regions = Regions::compile(&mut compiler, &good, &upsets, Activation::Always)?;
    let compiled = compiler.finish();
    drop(pilot_block);

    let targets = match by_root {
        true => Targets::roots(logic, &regions, &compiled.program, cycles),
        false => Targets::classes(logic, sets, cycles),
    };
    // The members need every node, but only in the first cycle. The runs themselves need only the targets' nodes.
    let merged = logic.merged(targets.list.iter().flat_map(|target| target.sites.iter().copied()));
    let (packing, slots) = (Packing::new(&merged, &targets.list, cycles, run), compiled.program.slots());
    let width = packing.as_ref().map_or(run.tuning.width.unwrap_or(Width::fitting(slots, run.len())), |own| own.width);
    // Threads divide the blocks. Where those are too few, as on a short trace, they divide the targets too.
    let (all, blocks) = (targets.list.len(), run.len().div_ceil(width.vectors()).max(1) as usize);
    let teams = (rayon::current_num_threads() / blocks).min(all.div_ceil(BATCH)).max(1);
    let most =
        if packing.is_some() { (merged.gates() / GATES_PER_TARGET).clamp(BATCH, MOST_IN_A_BATCH) } else { BATCH };
    let batch = all.div_ceil(all.div_ceil(most).max(1).next_multiple_of(teams)).max(1);
    let progress = run.progress.portion(run.len().saturating_mul(sets.len() as u64));
    progress.plan(run.len().saturating_mul(targets.list.len() as u64));
    let run = &Run { tuning: Tuning { width: Some(width), ..run.tuning }, ..run.watched_by(&progress) };

    let (outputs_at, cycle_program, circuit) = (logic.outputs_by_node(), OnceLock::new(), &cycles.timeline.circuit);
    let monitor =
        OutputMonitor { good: &Good::new(&merged), circuit, outputs_at: &outputs_at, per_output: cycles.per_output };
    let count = |team: usize| {
        run.add_up(&good, slots, targets.counters, 0, || {
            let mut worker = Worker::new((cycles, run), &targets.list, monitor, &cycle_program, packing.as_ref());
            let (good, compiled, mut events) = (&good, &compiled, Events::new(&good, run.tuning.level));
            let mut block = Block::new(monitor.good.program.slots(), width);
            move |members: &mut Block, first, counters: &mut [u64]| {
                block.set_valid(run.range.end - first);
                let start = worker.begin(first, &mut block);
                if by_root {
                    cycles.timeline.observe(good, run, (first, 0), &mut start.to_vec(), members);
                    compiled.program.run_with(run.tuning.level, members, &mut [], |stem, escaped, members, _| {
                        compiled.redo_stem(good, &mut events, members, LutId(stem), escaped);
                    });
                }
                for own in (team * batch..all).step_by(teams * batch).map(|own| own..all.min(own + batch)) {
                    worker.count(own.clone(), &mut block, members, counters);
                    if run.progress.advance(width.vectors().min(run.range.end - first) * own.len() as u64).is_err() {
                        break;
                    }
                }
            }
        })
    };
    let counts: Vec<Vec<u64>> = (0..teams).into_par_iter().map(count).collect::<Result<_>>()?;
    Ok(targets.detections(&Vec::from_iter((0..targets.counters).map(|at| counts.iter().map(|own| own[at]).sum()))))
}
