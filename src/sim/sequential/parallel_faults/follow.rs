//! Takes all faults of a campaign through the trace, 512 cycles at a time, on all threads.
//!
//! Equivalent trials are followed once. A fault joins in the block in which it starts, and leaves when its outcome is
//! known. Within a block, the pending faults are cut into shards for the threads, while the fault-free run of the next
//! block is simulated beside them.

use std::cmp::Reverse;

use foldhash::HashMap;
use rayon::prelude::*;

use super::blocks::FaultFreeBlocks;
use super::group::PendingFault;
use super::kernel::DifferenceEvaluator;
use super::shard::Shard;
use super::{Circuit, Outcome, Trace, Trials};
use crate::error::{Error, Result};
use crate::fault::Equivalents;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::simd::{Level, Line};

const BLOCK: u32 = Line::BITS as u32;
/// What a block adds to the progress.
const BLOCK_WORK: u64 = 1 << 20;
const SHARD_FAULTS: usize = 8192;

/// The outcome of each trial. `progress` is planned here.
pub(crate) fn follow(
    logic: &Logic,
    circuit: &Circuit,
    trace: Trace,
    trials: &Trials,
    level: Level,
    progress: &Progress,
) -> Result<Vec<Outcome>> {
    if logic.len() > DifferenceEvaluator::MOST_NODES {
        return Err(Error::limit(format!("a campaign takes at most {} gates", DifferenceEvaluator::MOST_NODES)));
    }
    let (distinct, stand_ins) = distinct(logic, circuit, trials);
    let outcomes = follow_distinct(logic, circuit, trace, &distinct, level, progress)?;
    Ok(stand_ins.into_iter().map(|trial| outcomes[trial as usize]).collect())
}

/// One trial of each class of equivalent ones, and which of those stands for each of the given.
fn distinct(logic: &Logic, circuit: &Circuit, trials: &Trials) -> (Trials, Vec<u32>) {
    let equivalents = Equivalents::new(logic, circuit.ends());
    let (mut distinct, mut known) = (Trials::default(), HashMap::default());
    known.reserve(trials.len().min(logic.len()));
    let stand_in = |(parts, window): (&[_], _)| {
        let count = distinct.len() as u32;
        let &[lone] = parts else {
            distinct.push(parts.iter().copied(), window);
            return count;
        };
        let part = equivalents.of(lone);
        *known.entry((Equivalents::index(part), window)).or_insert_with(|| {
            distinct.push([part], window);
            count
        })
    };
    let stand_ins = trials.iter().map(stand_in).collect();
    (distinct, stand_ins)
}

fn follow_distinct(
    logic: &Logic,
    circuit: &Circuit,
    trace: Trace,
    trials: &Trials,
    level: Level,
    progress: &Progress,
) -> Result<Vec<Outcome>> {
    let (reaches_output, reaches_alarm) = (circuit.reaching(logic, false), circuit.reaching(logic, true));
    let admit = |trial: u32| {
        let reaches = |targets: &[bool]| trials.parts[trial as usize].iter().any(|&(node, _)| targets[node]);
        PendingFault::new(trials, trial, reaches(&reaches_output), reaches(&reaches_alarm))
    };
    let block_of = |&trial: &u32| trials.windows[trial as usize].start / BLOCK;
    let mut waiting: Vec<u32> = (0..trials.len() as u32).collect();
    waiting.sort_by_key(|trial| Reverse(block_of(trial)));

    let stop = trials.windows.iter().map(|window| window.stop).max().unwrap_or(0);
    let (mut fault_free, blocks) = (FaultFreeBlocks::new(logic, circuit, trace, stop), stop.div_ceil(BLOCK));
    let (mut outcomes, mut live) = (vec![Outcome::default(); trials.len()], Vec::<PendingFault>::new());
    progress.plan(u64::from(blocks) * BLOCK_WORK);
    let mut inputs = fault_free.next_block();
    for block in 0..blocks {
        let later = waiting.partition_point(|trial| block_of(trial) > block);
        if later < waiting.len() {
            live.extend(waiting.drain(later..).filter_map(admit));
            live.sort_by_key(|fault| fault.home);
        }
        if live.is_empty() && waiting.is_empty() {
            progress.advance(u64::from(blocks - block) * BLOCK_WORK)?;
            break;
        }
        let size = shard_size(live.len(), logic.len());
        let share = BLOCK_WORK / live.len().div_ceil(size).max(1) as u64;
        progress.advance(BLOCK_WORK - share * live.len().div_ceil(size) as u64)?;
        let advance = |faults: &mut [PendingFault]| {
            level.run(Shard {
                logic,
                circuit,
                trials,
                first: block * BLOCK,
                inputs: &inputs,
                faults,
                progress,
                level,
            })?;
            progress.advance(share)
        };
        let (next, advanced) =
            rayon::join(|| fault_free.next_block(), || live.par_chunks_mut(size).with_max_len(1).try_for_each(advance));
        advanced?;
        inputs = next;
        for fault in live.extract_if(.., |fault| fault.is_done) {
            outcomes[fault.trial as usize] = fault.outcome;
        }
    }
    Ok(outcomes)
}

/// A shard pays for a pass over the logic, and gains by folding away the sites of the others.
fn shard_size(faults: usize, nodes: usize) -> usize {
    let threads = rayon::current_num_threads();
    let most = SHARD_FAULTS.max(nodes / 4);
    let shards = faults.div_ceil(most).next_multiple_of(threads).min(faults.div_ceil(Line::LANES));
    faults.div_ceil(shards.max(1)).max(1)
}
