//! A whole cycle of a circuit whose state is wrong, for upsets that have spread too far to follow event by event.

use std::sync::OnceLock;

use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::compile::cuts::Cuts;
use crate::sim::machine::assembler::{Assembler, Expression};
use crate::sim::machine::block::{Block, Slot, Stored, ZERO_SLOT};
use crate::sim::machine::good::Good;
use crate::sim::machine::program::Program;
use crate::simd::{Bits, Kernel, Level, Line};

/// An event costs as much as this many lines of a node here.
const LINES_PER_EVENT: usize = 64;
/// What a cycle costs here whatever its size, in events.
const FIXED_EVENTS: usize = 6;

/// Whether a cycle with so many events would have been faster here.
pub(super) fn is_faster(events: usize, logic: &Logic, block: &Block) -> bool {
    events > FIXED_EVENTS + logic.len() * block.lines() / LINES_PER_EVENT
}

/// The circuit once more. It keeps no value but its inputs and outputs, and so needs fewer instructions than `Good`.
pub(super) struct Lean {
    program: Program,
    /// By node, for the inputs.
    slots: Vec<Slot>,
    outputs: Vec<(LutId, Stored)>,
}

impl Lean {
    fn new(logic: &Logic) -> Lean {
        let (cuts, mut assembler, mut slots) = (Cuts::new(logic), Assembler::after(0), vec![ZERO_SLOT; logic.len()]);
        logic.inputs().iter().for_each(|&(_, node)| slots[node] = assembler.reserve().slot);
        let (mut values, mut outputs) = (Vec::<Expression>::with_capacity(logic.len()), Vec::new());
        for node in logic.nodes() {
            let value = match slots[node] {
                ZERO_SLOT => assembler.substitute(cuts.avoiding(logic, node, &[]), |leaf| values[leaf]),
                slot => Expression::of(slot),
            };
            let kept = logic.is_output(node).then(|| assembler.keep(value));
            outputs.extend(kept.map(|kept| (node, kept)));
            values.push(kept.map_or_else(|| assembler.store(value), Expression::from));
        }
        Lean { program: assembler.finish(), slots, outputs }
    }
}

/// One thread's copy. Nothing is compiled or allocated before its first cycle.
pub(super) struct Dense<'a> {
    good: &'a Good<'a>,
    level: Level,
    lean: &'a OnceLock<Lean>,
    block: Option<Block>,
    /// Whether the block has the fault-free inputs of this cycle.
    is_loaded: bool,
}

impl<'a> Dense<'a> {
    pub fn new(good: &'a Good<'a>, level: Level, lean: &'a OnceLock<Lean>) -> Self {
        Dense { good, level, lean, block: None, is_loaded: false }
    }

    /// The fault-free block has moved on to another cycle.
    pub fn forget(&mut self) {
        self.is_loaded = false;
    }

    /// Runs the cycle that `healthy` holds, with some states inverted in the open vectors of the given lines.
    /// `differs` gets each output node that differs, and where.
    pub fn run<'s>(
        &mut self,
        healthy: &Block,
        open: &[Line],
        states: impl Iterator<Item = (LutId, &'s [Line])> + Clone,
        mut differs: impl FnMut(LutId, &[Line]),
    ) {
        let (good, lean) = (self.good, self.lean.get_or_init(|| Lean::new(self.good.logic)));
        let block = self.block.get_or_insert_with(|| Block::new(lean.program.slots(), healthy.width()));
        if !std::mem::replace(&mut self.is_loaded, true) {
            for &(_, node) in good.logic.inputs() {
                block.slot_mut(lean.slots[node]).copy_from_slice(healthy.slot(good.value(node).slot));
            }
        }
        let invert = |block: &mut Block| {
            for (node, difference) in states.clone() {
                let lines = block.slot_mut(lean.slots[node]).iter_mut().zip(difference).zip(open);
                lines.for_each(|((line, &difference), &open)| *line = *line ^ (difference & open));
            }
        };
        invert(block);
        lean.program.run(self.level, block, &mut []);
        let mut shown = open.to_vec();
        self.level.run(Compare { good, lean, blocks: [healthy, block], shown: &mut shown, differs: &mut differs });
        invert(block);
    }
}

struct Compare<'a, F> {
    good: &'a Good<'a>,
    lean: &'a Lean,
    blocks: [&'a Block; 2],
    shown: &'a mut [Line],
    differs: &'a mut F,
}

impl<F: FnMut(LutId, &[Line])> Kernel for Compare<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let Compare { good, lean, blocks: [healthy, faulty], shown, differs } = self;
        for &(node, own) in &lean.outputs {
            let (right, mut any) = (good.value(node), V::splat(0));
            let polarity = V::filled(right.inverted != own.inverted);
            for ((shown, right), own) in shown.iter_mut().zip(healthy.slot(right.slot)).zip(faulty.slot(own.slot)) {
                let difference = V::load(right) ^ V::load(own) ^ polarity;
                (*shown, any) = (difference.line(), any | difference);
            }
            if any.any() {
                differs(node, shown);
            }
        }
    }
}
