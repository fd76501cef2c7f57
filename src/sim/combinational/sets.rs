//! Sets of simultaneous faults: how many vectors show each set, at any output and at each.
//!
//! Faults of a set can mask each other, so the observability of single nodes does not help. The whole cone of each set
//! is compiled once. A stuck gate reads its value from a slot, so one program serves all combinations of stuck values
//! (*polarities*).

use rayon::prelude::*;

use crate::error::Result;
use crate::fault::{Activation, Effect};
use crate::index::LutId;
use crate::netlist::{Logic, Queue};
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::block::{Block, Stored};
use crate::sim::program::compile::cone::{ConeFaults, ConeWriter};
use crate::sim::program::compile::cuts::Cuts;
use crate::sim::program::compile::trace::{ConeStep, Goal};
use crate::sim::program::good::Good;
use crate::sim::{Detections, Polarities, Run};
use crate::simd::Line;

/// Sets that share one fault-free simulation of each block.
const BATCH: usize = 128;

/// The detections of each set of sites, summed over the polarities that `polarities` tries.
pub(crate) fn count_sets(
    logic: &Logic,
    sets: &[Vec<LutId>],
    effect: Effect,
    polarities: Polarities,
    run: &Run,
) -> Result<Vec<Detections>> {
    let good = Good::new(logic);
    let cuts = Cuts::new(logic);
    let batches = sets.par_chunks(BATCH).map(|sets| count_batch(&good, &cuts, sets, effect, polarities, run));
    Ok(batches.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// Whether these single faults are best counted by [`count_alone`].
pub(super) fn is_few(sites: &[LutId], run: &Run) -> bool {
    sites.len() <= run.tuning.few_sites
}

/// The detections of each site as a set of one, for which no other stem is looked at.
pub(super) fn count_alone(
    logic: &Logic,
    sites: &[LutId],
    activation: Activation,
    run: &Run,
) -> Result<Vec<Detections>> {
    let effect = match activation {
        Activation::Always => Effect::Flip,
        Activation::When(value) => Effect::Stuck(!value),
    };
    let sets: Vec<Vec<LutId>> = sites.iter().map(|&site| vec![site]).collect();
    count_sets(logic, &sets, effect, Polarities::All(0), run)
}

fn count_batch(
    good: &Good,
    cuts: &Cuts,
    sets: &[Vec<LutId>],
    effect: Effect,
    polarities: Polarities,
    run: &Run,
) -> Result<Vec<Detections>> {
    let mut assembler = Assembler::after(good.program.slots());
    let largest = sets.iter().map(Vec::len).max().unwrap_or(0);
    let stuck_at: Vec<Stored> = (0..largest).map(|_| assembler.reserve()).collect();
    let (mut writer, mut queue) = (ConeWriter::new(good, cuts), Queue::new(good.logic.len()));
    let mut counters_of = Vec::new();
    let coins: Vec<Expression> = stuck_at[..effect.coins(largest)].iter().map(|&coin| coin.into()).collect();
    for sites in sets {
        let steps = cone(good.logic, sites, &mut queue);
        let shown =
            writer.write(&mut assembler, ConeFaults { sites, effect, coins: &coins }, &steps, Goal::EachOutput, &[]);
        let outputs: Vec<(LutId, u32)> =
            shown.outputs.iter().map(|&(node, shown)| (node, assembler.count(shown))).collect();
        counters_of.push((assembler.count(shown.detected), outputs));
    }
    let counter_count = assembler.counters();
    let program = assembler.finish();

    let level = run.tuning.level;
    let counts = run.add_up(good, program.slots(), counter_count, sets.len(), || {
        |block: &mut Block, first, counters: &mut [u64]| {
            for trial in 0..polarities.trials() {
                for (fault, stuck_at) in stuck_at.iter().enumerate() {
                    let words = block.slot_mut(stuck_at.slot).iter_mut().flat_map(|Line(words)| words);
                    words.zip(first / 64..).for_each(|(word, index)| *word = polarities.word(trial, fault, index));
                }
                program.run(level, block, counters);
            }
        }
    })?;

    let outputs_at = good.logic.outputs_by_node();
    let detections = |(any, outputs): (u32, Vec<(LutId, u32)>)| {
        let mut detections = Detections { any: counts[any as usize], outputs: Vec::new() };
        detections
            .set_outputs(&outputs_at, outputs.into_iter().map(|(node, counter)| (node, counts[counter as usize])));
        detections
    };
    Ok(counters_of.into_iter().map(detections).collect())
}

/// All that the sites reach.
fn cone(logic: &Logic, sites: &[LutId], queue: &mut Queue) -> Vec<ConeStep> {
    let mut steps = Vec::new();
    sites.iter().for_each(|&site| queue.push(site));
    while let Some(node) = queue.pop() {
        steps.push(ConeStep::Spread(node));
        steps.extend(logic.is_output(node).then_some(ConeStep::Output(node)));
        logic.readers(node).iter().for_each(|&reader| queue.push(reader));
    }
    steps
}
