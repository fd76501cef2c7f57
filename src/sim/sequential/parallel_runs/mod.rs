//! EPPs over several cycles: each bit of a block is a run of its own, and the faults are followed one after another.
//!
//! A batch of faults shares the fault-free simulation of each cycle. Each fault is a [`FaultyRun`], which is taken
//! through the cycle event by event, or by [`dense`] once it has spread far. A single upset acts in one cycle only, so
//! all that matters of it is whether it flips the root of its region: only the roots are followed, as in `per_output`.
//! A trace with too few starting cycles to fill a block goes to [`few_starts`].

mod dense;
mod few_starts;

use std::sync::OnceLock;

use dense::Dense;

use super::circuit::Role;
use super::faulty_run::{Acting, CycleSimulator, FaultyRun, OutputMonitor};
use super::timeline::Timeline;
use crate::error::Result;
use crate::fault::{Activation, Effect, Timing};
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Lists, Logic};
use crate::sim::combinational::per_output::{Regions, count_shared};
use crate::sim::program::block::{Block, Stored, VALID_SLOT};
use crate::sim::program::compile::{Compiler, PilotBlock};
use crate::sim::program::good::Good;
use crate::sim::{Detections, Polarities, Run};
use crate::simd::Line;

/// Faults that share one fault-free simulation of each cycle.
const BATCH: usize = 128;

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

/// One set of faulty nodes to follow, and where its counts go. Its *members* are the faults that it stands for, each
/// given as the vectors in which it does: for a root, those in which a site flips it. There is a counter for each
/// member, for any output and then for each of `outputs`.
struct Target<'a> {
    sites: &'a [LutId],
    owners: &'a [u32],
    members: &'a [Stored],
    outputs: Vec<OutputId>,
    first_counter: usize,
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

    let target = |sites, owners, members| Target { sites, owners, members, outputs: Vec::new(), first_counter: 0 };
    let mut targets: Vec<Target> = match by_root {
        true => regions
            .roots
            .iter()
            .map(|(root, list)| target(std::slice::from_ref(root), &[0][..], compiled.program.list(*list as usize)))
            .collect(),
        false => sets
            .iter()
            .zip(cycles.owners)
            .map(|(set, owners)| target(set, owners, &[Stored { slot: VALID_SLOT, inverted: false }]))
            .collect(),
    };
    let outputs_at = logic.outputs_by_node();
    if cycles.per_output {
        list_outputs(logic, cycles, &mut targets);
    }
    let mut counters = 0;
    for target in &mut targets {
        target.first_counter = counters;
        counters += (1 + target.outputs.len()) * target.members.len();
    }

    let (cycle_program, level) = (OnceLock::new(), run.tuning.level);
    let counts = run.add_up(&good, compiled.program.slots(), counters, sets.len(), || {
        let (circuit, per_output) = (&cycles.timeline.circuit, cycles.per_output);
        let monitor = OutputMonitor { good: &good, circuit, outputs_at: &outputs_at, per_output };
        let (simulator, dense) = (CycleSimulator::new(monitor, level), Dense::new(level, &cycle_program));
        let mut worker = Worker { cycles, simulator, dense };
        let (good, compiled, targets) = (&good, &compiled, &targets);
        move |block: &mut Block, first, counters: &mut [u64]| {
            let start = cycles.timeline.start(good, run, first, block);
            cycles.timeline.observe(good, run, (first, 0), &mut start.clone(), block);
            compiled.program.run_with(run.tuning.level, block, &mut [], |stem, escaped, block, _| {
                compiled.redo_stem(good, &mut worker.simulator.events, block, LutId(stem), escaped);
            });
            for targets in targets.chunks(BATCH).take_while(|_| run.progress.check().is_ok()) {
                for trial in 0..cycles.polarities.trials() {
                    worker.run(targets, run, (first, trial), start.clone(), block, counters);
                }
            }
        }
    })?;

    let detections = |index: usize| {
        let (target, member) = if by_root { regions.places[index] } else { (index, 0) };
        let target = &targets[target];
        let count = |column: usize| counts[target.first_counter + column * target.members.len() + member];
        Detections {
            any: count(0),
            outputs: target.outputs.iter().zip(1..).map(|(&output, column)| (output, count(column))).collect(),
        }
    };
    Ok((0..sets.len()).map(detections).collect())
}

/// Gives each target the primary outputs that it has a path to in time, and then the state.
fn list_outputs(logic: &Logic, cycles: Cycles, targets: &mut [Target]) {
    let sites = targets
        .iter()
        .enumerate()
        .flat_map(|(index, target)| target.sites.iter().map(move |&site| (site.index(), index)));
    let targets_at = Lists::grouped(logic.len(), sites);
    let mut next_of = vec![None; logic.len()];
    let mut primary = Vec::new();
    for &(position, node) in logic.outputs() {
        match cycles.timeline.circuit.role(position) {
            Role::Watched(_) => primary.push((position, node)),
            Role::NextState(register) => register.state.into_iter().for_each(|state| next_of[state] = Some(node)),
            Role::Auxiliary => {}
        }
    }
    primary.sort_unstable();
    let mut seen_by = vec![OutputId::STATE; logic.len()];
    for (position, node) in primary {
        let (mut stack, mut cycle_before, mut cycles_left) = (vec![node], Vec::new(), cycles.count);
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut seen_by[node], position) != position {
                for &target in &targets_at[node] {
                    if targets[target].outputs.last() != Some(&position) {
                        targets[target].outputs.push(position);
                    }
                }
                stack.extend(logic.lut(node).signals());
                cycle_before.extend(next_of[node]);
            }
            if stack.is_empty() && cycles_left > 1 {
                (stack, cycles_left) = (std::mem::take(&mut cycle_before), cycles_left - 1);
            }
        }
    }
    targets.iter_mut().for_each(|target| target.outputs.push(OutputId::STATE));
}

/// What one thread works with.
struct Worker<'a> {
    cycles: Cycles<'a>,
    simulator: CycleSimulator<'a>,
    dense: Dense<'a>,
}

impl Worker<'_> {
    /// Follows some targets through all cycles of the block that begins at vector `first`, from that state, and with
    /// that choice of polarities.
    fn run(
        &mut self,
        targets: &[Target],
        run: &Run,
        (first, trial): (u64, u64),
        mut state: Vec<Line>,
        block: &mut Block,
        counters: &mut [u64],
    ) {
        let (Cycles { timeline, count, timing, .. }, monitor) = (self.cycles, self.simulator.monitor);
        let mut faulty_runs = Vec::from_iter(targets.iter().map(|_| FaultyRun::new(block.valid_lines())));
        let acting = timing.steady_cycles();
        for cycle in 0..count {
            let (is_active, is_over) = (acting.contains(&cycle.into()), acting.end <= cycle.into());
            faulty_runs.iter_mut().for_each(|faulty_run| _ = faulty_run.wrong.remove(&OutputId::STATE));
            if is_over && faulty_runs.iter().all(|faulty_run| faulty_run.states.is_empty()) {
                break;
            }
            timeline.observe(monitor.good, run, (first, cycle), &mut state, block);
            let mut widespread = Vec::new();
            for (target, faulty_run) in targets.iter().zip(&mut faulty_runs) {
                if !is_active && faulty_run.is_widespread() {
                    widespread.push(faulty_run);
                } else if is_active || !faulty_run.states.is_empty() {
                    self.clock(is_active.then_some(target), (first, trial), block, faulty_run);
                }
            }
            self.dense.clock(block, &monitor, &mut widespread);
        }
        for (target, faulty_run) in targets.iter().zip(faulty_runs) {
            let column = |output| 1 + target.outputs.partition_point(|&other| other < output);
            for (column, shown) in
                faulty_run.wrong.into_iter().map(|(output, shown)| (column(output), shown)).chain([(0, faulty_run.any)])
            {
                count_shared(
                    target.members,
                    block,
                    0,
                    &shown,
                    &mut counters[target.first_counter + column * target.members.len()..],
                );
            }
        }
    }

    /// Takes a faulty run through the cycle that is in the block, while the target's fault acts, if there is one.
    fn clock(&mut self, target: Option<&Target>, (first, trial): (u64, u64), block: &Block, run: &mut FaultyRun) {
        let Cycles { effect, polarities, .. } = self.cycles;
        let (nodes, owners) = target.map_or((&[][..], &[][..]), |target| (target.sites, target.owners));
        let faulty = |part: usize, line: usize, healthy: Line| {
            let first_word = first / 64 + (line * Line::WORDS) as u64;
            let word = |word: usize| polarities.word(trial, owners[part] as usize, first_word + word as u64);
            effect.on_words(healthy, if effect.has_coin() { Line(std::array::from_fn(word)) } else { Line::ZERO })
        };
        let acting = Acting { nodes, reads_healthy: effect.reads_healthy(), faulty };
        let events = self.simulator.clock_with(block, run, acting);
        // The events of a cycle are roughly in proportion to the states that differ.
        let price = dense::price_in_events(self.simulator.monitor.good.logic, block);
        run.widespread_above = run.states.len() * price / events.max(1);
    }
}
