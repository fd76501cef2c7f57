//! A whole cycle of a circuit whose state is wrong, for upsets that have spread too far to follow event by event.
//!
//! The circuit is compiled once more, and is run on the fault-free inputs with the wrong states inverted. That costs
//! the same however much differs. No fault acts in such a cycle. The result is that of the events, bit for bit.

use std::sync::OnceLock;

use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::block::{Block, Slot, Stored, ZERO_SLOT};
use crate::sim::program::compile::cuts::Cuts;
use crate::sim::program::instructions::Program;
use crate::sim::program::shape::Shape;
use crate::sim::sequential::faulty_run::{FaultyRun, OutputMonitor};
use crate::simd::{Bits, Kernel, Level, Line};

/// An event costs as much as this many lines of a node here, and two more for each line of its own.
const LINES_PER_EVENT: usize = 20;
/// What a cycle costs here whatever its size, in events.
const FIXED_EVENTS: usize = 6;

/// The events that take as long as a cycle here does, for one set of faults.
pub(super) fn price_in_events(gates: usize, block: &Block) -> usize {
    let lines = block.lines() / sets_at_once(block);
    FIXED_EVENTS + gates * lines / (LINES_PER_EVENT + 2 * lines)
}

/// A short trace fills only some lines of a block, and the others take further sets of faults.
fn sets_at_once(block: &Block) -> usize {
    block.lines() / block.valid_lines()
}

/// The circuit once more. It keeps no value but its inputs and outputs, and so needs fewer instructions than `Good`.
pub(super) struct CycleProgram {
    program: Program,
    /// By node, for the inputs.
    slots: Vec<Slot>,
    outputs: Vec<(LutId, Stored)>,
}

impl CycleProgram {
    fn new(logic: &Logic) -> CycleProgram {
        let (cuts, mut assembler, mut slots) = (Cuts::new(logic), Assembler::after(0), vec![ZERO_SLOT; logic.len()]);
        logic.inputs().iter().for_each(|&(_, node)| slots[node] = assembler.reserve().slot);
        let (mut values, mut outputs) = (vec![Expression::FALSE; logic.len()], Vec::new());
        for mut nodes in by_depth(logic, &cuts) {
            for &node in &nodes {
                values[node] = match slots[node] {
                    ZERO_SLOT => assembler.substitute(cuts.avoiding(logic, node, &[]), |leaf| values[leaf]),
                    slot => Expression::of(slot),
                };
            }
            // Runs of one instruction keep the branch predictor right.
            nodes.sort_by_key(|&node| Shape::of(values[node].table).table);
            for node in nodes {
                let kept = logic.is_output(node).then(|| assembler.keep(values[node]));
                outputs.extend(kept.map(|kept| (node, kept)));
                values[node] = kept.map_or_else(|| assembler.store(values[node]), Expression::from);
            }
        }
        CycleProgram { program: assembler.finish(), slots, outputs }
    }
}

/// The nodes in layers, each of which reads only earlier ones.
fn by_depth(logic: &Logic, cuts: &Cuts) -> Vec<Vec<LutId>> {
    let (mut depths, mut layers) = (vec![0_usize; logic.len()], Vec::<Vec<LutId>>::new());
    for node in logic.nodes() {
        let leaves = cuts.avoiding(logic, node, &[]).signals().iter();
        depths[node] = leaves.map(|&leaf| depths[leaf] + 1).max().unwrap_or(0);
        layers.resize(layers.len().max(depths[node] + 1), Vec::new());
        layers[depths[node]].push(node);
    }
    layers
}

/// One thread's copy. Nothing is compiled or allocated before its first cycle.
pub(super) struct Dense<'a> {
    level: Level,
    cycle_program: &'a OnceLock<CycleProgram>,
    block: Option<Block>,
}

impl<'a> Dense<'a> {
    pub fn new(level: Level, cycle_program: &'a OnceLock<CycleProgram>) -> Self {
        Dense { level, cycle_program, block: None }
    }

    /// Takes each faulty run through the cycle that `healthy` holds, while no fault acts.
    pub fn clock(&mut self, healthy: &Block, monitor: &OutputMonitor, faulty_runs: &mut [&mut FaultyRun]) {
        if faulty_runs.is_empty() {
            return;
        }
        let (good, lines) = (monitor.good, healthy.valid_lines());
        let cycle_program = self.cycle_program.get_or_init(|| CycleProgram::new(good.logic));
        let block = self.block.get_or_insert_with(|| Block::new(cycle_program.program.slots(), healthy.width()));
        for &(_, node) in good.logic.inputs() {
            let copies = block.slot_mut(cycle_program.slots[node]).chunks_exact_mut(lines);
            copies.for_each(|copy| copy.copy_from_slice(&healthy.slot(good.value(node).slot)[..lines]));
        }
        for faulty_runs in faulty_runs.chunks_mut(sets_at_once(healthy)) {
            self.level.run(Cycle { cycle_program, monitor, level: self.level, healthy, faulty: block, faulty_runs });
        }
    }
}

/// Each faulty run has a range of the lines of `faulty`, whose inputs are the fault-free ones before and after.
struct Cycle<'a, 'b> {
    cycle_program: &'a CycleProgram,
    monitor: &'a OutputMonitor<'a>,
    level: Level,
    healthy: &'a Block,
    faulty: &'a mut Block,
    faulty_runs: &'a mut [&'b mut FaultyRun],
}

impl Kernel for Cycle<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let Cycle { cycle_program, monitor, level, healthy, faulty, faulty_runs } = self;
        let (lines, mut inverted) = (healthy.valid_lines(), Vec::new());
        for (faulty_run, first) in faulty_runs.iter_mut().zip((0..).step_by(lines)) {
            let open = Vec::from_iter((0..lines).map(|line| monitor.open::<V>(healthy, faulty_run, line)));
            for (node, start) in faulty_run.states.drain(..) {
                let own = faulty.slot_mut(cycle_program.slots[node])[first..].iter_mut();
                for ((own, difference), open) in own.zip(&faulty_run.differences[start..]).zip(&open) {
                    *own = (V::load(own) ^ (V::load(difference) & V::load(open))).line();
                }
                inverted.push((node, first));
            }
            faulty_run.differences.clear();
        }
        cycle_program.program.run(level, faulty, &mut []);

        let mut shown = vec![Line::ZERO; lines];
        for &(node, own) in &cycle_program.outputs {
            let right = monitor.good.value(node);
            let polarity = V::filled(right.inverted != own.inverted);
            for (faulty_run, own) in faulty_runs.iter_mut().zip(faulty.slot(own.slot).chunks_exact(lines)) {
                let mut any = V::splat(0);
                for ((shown, right), own) in shown.iter_mut().zip(healthy.slot(right.slot)).zip(own) {
                    let difference = V::load(right) ^ V::load(own) ^ polarity;
                    (*shown, any) = (difference.line(), any | difference);
                }
                if any.any() {
                    monitor.note_node::<V>(node, &shown, healthy, faulty_run);
                }
            }
        }
        for (node, first) in inverted {
            let right = &healthy.slot(monitor.good.value(node).slot)[..lines];
            faulty.slot_mut(cycle_program.slots[node])[first..first + lines].copy_from_slice(right);
        }
    }
}
