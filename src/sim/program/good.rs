//! The fault-free circuit (the *good machine*), compiled to a program that leaves every node's value in a block.
//!
//! Buffers and inverters take no instruction and no slot: they refer to their driver's slot, perhaps as its inverse.
//! All engines that work on blocks start from these values, and compute only what a fault changes.

use super::assembler::{Assembler, Expression};
use super::block::{Block, Slot, Stored};
use super::instructions::Program;
use super::shape::Shape;
use crate::index::{InputId, LutId};
use crate::netlist::Logic;
use crate::netlist::lut::{VARIABLES, compose, inverted_if};
use crate::simd::Level;
use crate::workload::vectors::Vectors;

/// A node's function of the values as they are stored in a block, which may be inverted. Event-driven code evaluates
/// these one at a time. An unused fan-in is `LutId::NONE`.
#[derive(Clone, Copy)]
pub(crate) struct Gate {
    pub table: u8,
    pub fanins: [LutId; 3],
}

pub(crate) struct Good<'a> {
    pub logic: &'a Logic,
    pub program: Program,
    /// Each input's position and slot.
    pub inputs: Vec<(InputId, Slot)>,
    values: Vec<Stored>,
    gates: Vec<Gate>,
}

impl<'a> Good<'a> {
    pub fn new(logic: &'a Logic) -> Self {
        let mut assembler = Assembler::after(0);
        let mut values: Vec<Option<Stored>> = vec![None; logic.len()];
        let mut inputs = Vec::with_capacity(logic.inputs().len());
        for &(position, node) in logic.inputs() {
            inputs.push((position, values[node].insert(assembler.reserve()).slot));
        }
        let mut gates = Vec::with_capacity(logic.len());
        for node in logic.nodes() {
            let lut = logic.lut(node);
            let fanin = |signal: LutId| values[signal].expect("fan-ins come first");
            let value = values[node].unwrap_or_else(|| {
                let expression = assembler.substitute(lut, |signal| Expression::from(fanin(signal)));
                assembler.keep(expression)
            });
            let mut variables = VARIABLES;
            for (variable, &signal) in variables.iter_mut().zip(lut.signals()) {
                *variable = inverted_if(*variable, fanin(signal).inverted);
            }
            // Stored values are all 0 for the all-zero vector, so this shape is never inverted.
            let shape = Shape::of(inverted_if(compose(lut.table, variables), value.inverted));
            gates.push(Gate { table: shape.table, fanins: shape.operands(lut.signals(), LutId::NONE) });
            values[node] = Some(value);
        }
        Good { logic, program: assembler.finish(), inputs, values: values.into_iter().flatten().collect(), gates }
    }

    #[inline(always)]
    pub fn value(&self, node: LutId) -> Stored {
        self.values[node]
    }

    #[inline(always)]
    pub fn gate(&self, node: LutId) -> Gate {
        self.gates[node]
    }

    /// Simulates the block that starts at vector `first`.
    pub fn simulate(&self, level: Level, vectors: &Vectors, first: u64, block: &mut Block) {
        vectors.load(level, &self.inputs, first, block);
        self.program.run(level, block, &mut []);
    }
}
