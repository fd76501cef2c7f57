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
/// Those that have one polarity and a part of their cones are less work each.
const SHARED_BATCH: usize = 512;

/// The detections of each set of sites, summed over the polarities that `polarities` tries.
pub(crate) fn count_sets(
    logic: &Logic,
    sets: &[Vec<LutId>],
    effect: Effect,
    polarities: Polarities,
    run: &Run,
) -> Result<Vec<Detections>> {
    count_in_batches(logic, sets, Question { effect, polarities, only_shared: false }, run)
}

/// The detections of each set of at most 8 flips, only at the outputs that all its sites have a path to, and not at `*`.
pub(crate) fn count_at_shared_outputs(logic: &Logic, sets: &[Vec<LutId>], run: &Run) -> Result<Vec<Detections>> {
    let question = Question { effect: Effect::Flip, polarities: Polarities::All(0), only_shared: true };
    count_in_batches(logic, sets, question, run)
}

#[derive(Clone, Copy)]
struct Question {
    effect: Effect,
    polarities: Polarities,
    only_shared: bool,
}

fn count_in_batches(logic: &Logic, sets: &[Vec<LutId>], question: Question, run: &Run) -> Result<Vec<Detections>> {
    let (good, cuts) = (Good::new(logic), Cuts::new(logic));
    let size = if question.only_shared { SHARED_BATCH } else { BATCH };
    let batches = sets.par_chunks(size).map(|sets| count_batch(&good, &cuts, sets, question, run));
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
    Question { effect, polarities, only_shared }: Question,
    run: &Run,
) -> Result<Vec<Detections>> {
    let mut assembler = Assembler::after(good.program.slots());
    let largest = sets.iter().map(Vec::len).max().unwrap_or(0);
    let stuck_at: Vec<Stored> = (0..largest).map(|_| assembler.reserve()).collect();
    let (mut writer, mut queue) = (ConeWriter::new(good, cuts), Queue::new(good.logic.len()));
    let (mut counters_of, mut reached_by) = (Vec::new(), vec![0; if only_shared { good.logic.len() } else { 0 }]);
    let coins: Vec<Expression> = stuck_at[..effect.coins(largest)].iter().map(|&coin| coin.into()).collect();
    for sites in sets {
        let mut steps = cone(good.logic, sites, &mut queue);
        if only_shared {
            keep_shared_outputs(good.logic, sites, &mut steps, &mut reached_by);
        }
        let shown =
            writer.write(&mut assembler, ConeFaults { sites, effect, coins: &coins }, &steps, Goal::EachOutput, &[]);
        let outputs: Vec<(LutId, u32)> =
            shown.outputs.iter().map(|&(node, shown)| (node, assembler.count(shown))).collect();
        counters_of.push((assembler.count(if only_shared { Expression::FALSE } else { shown.detected }), outputs));
    }
    let counter_count = assembler.counters();
    let program = assembler.finish();

    let level = run.tuning.level;
    let counts = run.add_up(good, program.slots(), counter_count, sets.len(), || {
        |block: &mut Block, first, counters: &mut [u64]| {
            for trial in 0..polarities.trials() {
                for (fault, stuck_at) in stuck_at[..coins.len()].iter().enumerate() {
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

/// Drops the outputs that some site has no path to. The writer then leaves out the nodes that only lead to those.
/// `reached_by` has a 0 for each node, before and after.
fn keep_shared_outputs(logic: &Logic, sites: &[LutId], steps: &mut Vec<ConeStep>, reached_by: &mut [u8]) {
    sites.iter().enumerate().for_each(|(index, &site)| reached_by[site] |= 1 << index);
    let all = u8::MAX >> (8 - sites.len());
    steps.retain(|step| match *step {
        ConeStep::Spread(node) => {
            logic.lut(node).signals().iter().for_each(|&fanin| reached_by[node] |= reached_by[fanin]);
            true
        }
        ConeStep::Output(node) => reached_by[node] == all,
        _ => true,
    });
    for step in steps {
        if let ConeStep::Spread(node) = *step {
            reached_by[node] = 0;
        }
    }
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
