//! One thread's way through the targets, a block of runs at a time.

use std::ops::Range;
use std::sync::OnceLock;

use super::dense::{self, CycleProgram, Dense};
use super::packer::{Followed, Packer};
use super::packing::Packing;
use super::targets::Target;
use super::{BATCH, Cycles};
use crate::index::OutputId;
use crate::sim::Run;
use crate::sim::combinational::per_output::count_shared;
use crate::sim::program::block::Block;
use crate::sim::sequential::faulty_run::{Acting, CycleSimulator, FaultyRun, OutputMonitor};
use crate::simd::Line;

/// The differences of a batch should take no more lines than these 8 MB.
const CACHED_LINES: usize = 1 << 17;

pub(super) struct Worker<'a> {
    cycles: Cycles<'a>,
    run: &'a Run<'a>,
    targets: &'a [Target<'a>],
    simulator: CycleSimulator<'a>,
    dense: Dense<'a>,
    gates: usize,
    /// The most lines of differences that the last batch had in a cycle, for each of its targets.
    lines_per_target: usize,
    packer: Option<Packer<'a>>,
    /// The first vector of the block, and the state in which its runs begin.
    first: u64,
    start: Vec<Line>,
}

impl<'a> Worker<'a> {
    pub fn new(
        (cycles, run): (Cycles<'a>, &'a Run<'a>),
        targets: &'a [Target<'a>],
        monitor: OutputMonitor<'a>,
        cycle_program: &'a OnceLock<CycleProgram>,
        packing: Option<&'a Packing<'a>>,
    ) -> Self {
        let level = run.tuning.level;
        let (simulator, dense) = (CycleSimulator::new(monitor, level), Dense::new(level, cycle_program));
        Worker {
            cycles,
            run,
            targets,
            simulator,
            dense,
            gates: monitor.good.logic.gates(),
            lines_per_target: 1,
            packer: packing.map(Packer::new),
            first: 0,
            start: Vec::new(),
        }
    }

    /// Turns to the block that begins at vector `first`, and returns the state in which its runs begin.
    pub fn begin(&mut self, first: u64, block: &mut Block) -> &[Line] {
        let (good, cycles, run) = (self.simulator.monitor.good, self.cycles, self.run);
        (self.first, self.start) = (first, cycles.timeline.start(good, run, first, block));
        self.packer.iter_mut().for_each(|packer| packer.begin(good, (run, first), &self.start, block));
        &self.start
    }

    /// Counts some targets. They are cut into smaller batches if their differences would not stay in the cache.
    pub fn count(&mut self, mut targets: Range<usize>, block: &mut Block, members: &Block, counters: &mut [u64]) {
        while !targets.is_empty() {
            let size =
                targets.len().div_ceil(targets.len().div_ceil((CACHED_LINES / self.lines_per_target).max(BATCH)));
            self.count_batch(targets.start..targets.start + size, block, members, counters);
            targets.start += size;
        }
    }

    /// For targets that share the fault-free simulation of each cycle.
    fn count_batch(&mut self, batch: Range<usize>, block: &mut Block, members: &Block, counters: &mut [u64]) {
        self.packer.iter_mut().for_each(|packer| packer.begin_batch(batch.clone()));
        let mut batch =
            Vec::from_iter(batch.map(|target| Followed::new(target, block.valid_lines(), self.packer.as_ref())));
        self.follow(&mut batch, block);
        self.packer.iter_mut().for_each(|packer| packer.drain(&mut batch));
        for followed in batch {
            let (target, run) = (&self.targets[followed.target], followed.finish(self.packer.as_mut()));
            let column = |output| 1 + target.outputs.partition_point(|&other| other < output);
            for (column, shown) in
                run.wrong.into_iter().map(|(output, shown)| (column(output), shown)).chain([(0, run.any)])
            {
                let counters = &mut counters[target.first_counter + column * target.members.len()..];
                self.run.tuning.level.with(
                    #[inline(always)]
                    || count_shared(target.members, members, 0, &shown, counters),
                );
            }
        }
    }

    /// Takes a batch through all cycles, or until its runs are decided or packed.
    fn follow(&mut self, batch: &mut [Followed], block: &mut Block) {
        let (Cycles { timeline, count, timing, per_output, .. }, monitor) = (self.cycles, self.simulator.monitor);
        let (acting, mut state, mut batch) = (timing.steady_cycles(), self.start.clone(), Vec::from_iter(batch));
        let size = batch.len();
        self.lines_per_target = 1;
        for cycle in 0..count {
            let (is_active, is_over) = (acting.contains(&cycle.into()), acting.end <= cycle.into());
            batch.iter_mut().filter(|_| per_output).for_each(|own| _ = own.run.wrong.remove(&OutputId::STATE));
            // A packed run's fault cannot begin later.
            if let Some(packer) = self.packer.as_mut().filter(|_| is_over || is_active) {
                packer.pack(&mut batch, cycle, is_over);
            }
            batch.retain(|own| own.is_open && !(is_over && own.run.states.is_empty()));
            if batch.is_empty() || self.run.progress.check().is_err() {
                break;
            }
            let held: usize = batch.iter().map(|own| own.run.differences.len()).sum();
            self.lines_per_target = self.lines_per_target.max(held / size);
            timeline.observe(monitor.good, self.run, (self.first, cycle), &mut state, block);
            let mut widespread = Vec::new();
            for Followed { target, run, events, .. } in batch.iter_mut().map(|own| &mut **own) {
                if !is_active && run.is_widespread() && self.packer.is_none() {
                    widespread.push(run);
                } else if is_active || !run.states.is_empty() {
                    *events = self.clock(is_active.then_some(&self.targets[*target]), block, run);
                }
            }
            self.dense.clock(block, &monitor, &mut widespread);
        }
    }

    /// Takes a faulty run through the cycle that is in the block, while the target's fault acts, if there is one.
    fn clock(&mut self, target: Option<&Target>, block: &Block, run: &mut FaultyRun) -> usize {
        let (polarities, first) = (self.cycles.polarities, self.first);
        let (nodes, effects, owners) =
            target.map_or((&[][..], &[][..], &[][..]), |own| (&own.sites, &own.effects, own.owners));
        let coins = |part: usize, line: usize| {
            let first_word = first / 64 + (line * Line::WORDS) as u64;
            Line(std::array::from_fn(|word| polarities.word(0, owners[part] as usize, first_word + word as u64)))
        };
        let events = self.simulator.clock_with(block, run, Acting { nodes, effects, coins: &coins });
        // The events of a cycle are roughly in proportion to the states that differ.
        let price = dense::price_in_events(self.gates, block);
        run.widespread_above = run.states.len() * price / events.max(1);
        events
    }
}
