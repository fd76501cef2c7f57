//! The benchmarks' unit of time, the *floor*: one fault-free simulation of all vectors, as fast as these programs get.
//!
//! It computes every gate but buffers and inverters, with the engines' own kernels and vectors. It need not keep the
//! values, so their slots are reused and stay in the nearest cache. No analysis uses it.

use super::assembler::{Assembler, Expression};
use super::block::{Block, Slot, Width};
use super::instructions::Program;
use crate::index::InputId;
use crate::netlist::Logic;
use crate::simd::Level;
use crate::workload::vectors::Vectors;

pub(crate) struct Floor {
    program: Program,
    inputs: Vec<(InputId, Slot)>,
}

impl Floor {
    pub fn new(logic: &Logic) -> Floor {
        let mut assembler = Assembler::after(0);
        let mut values = vec![None; logic.len()];
        let mut inputs = Vec::new();
        for &(position, node) in logic.inputs() {
            let slot = assembler.reserve();
            values[node] = Some(Expression::from(slot));
            inputs.push((position, slot.slot));
        }
        // All outputs go to one slot: a reader would take each as it comes.
        let sink = assembler.reserve();
        for node in logic.nodes() {
            let value = values[node].unwrap_or_else(|| {
                let expression =
                    assembler.substitute(logic.lut(node), |fanin| values[fanin].expect("fan-ins come first"));
                match logic.readers(node) {
                    [] => assembler.overwrite(expression, sink).into(),
                    _ => assembler.store(expression),
                }
            });
            values[node] = Some(value);
        }
        Floor { program: assembler.finish(), inputs }
    }

    pub fn run(&self, level: Level, width: Width, vectors: &Vectors, range: std::ops::Range<u64>) {
        let mut block = Block::new(self.program.slots(), width);
        for first in range.step_by(width.vectors() as usize) {
            vectors.load(level, &self.inputs, first, &mut block);
            self.program.run(level, std::hint::black_box(&mut block), &mut []);
        }
    }
}
