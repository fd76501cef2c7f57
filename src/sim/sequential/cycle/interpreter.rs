//! Instructions on any CPU. Those in a row that have the same function share one dispatch.
//!
//! `unsafe` skips the bounds checks: [`Runs::new`] finds the highest slot once, and each run checks the lines.

#![allow(unsafe_code)]

use super::routine::Instruction;
use crate::index::Id;
use crate::sim::program::block::{Slot, ZERO_SLOT};
use crate::sim::program::shape::{Shape, match_shape};
use crate::simd::{Bits, Kernel, Level, Line};

pub(super) struct Runs {
    /// Of each instruction: three operands, and then its target.
    slots: Vec<[Slot; 4]>,
    /// Of each run: its [`kind`], and where it ends.
    runs: Vec<((u8, bool), usize)>,
    lines: usize,
    level: Level,
}

/// What the instructions of a run have in common.
pub(super) fn kind(table: u8) -> (u8, bool) {
    let shape = Shape::of(table);
    (shape.table, shape.inverted)
}

impl Runs {
    pub fn new(instructions: &[Instruction], level: Level) -> Runs {
        let (mut slots, mut runs) = (Vec::new(), Vec::new());
        for run in instructions.chunk_by(|one, other| kind(one.function.table) == kind(other.function.table)) {
            slots.extend(run.iter().map(|Instruction { function, target }| {
                let [a, b, c] = Shape::of(function.table).operands(function.signals(), ZERO_SLOT);
                [a, b, c, *target]
            }));
            runs.push((kind(run[0].function.table), slots.len()));
        }
        let lines = slots.as_flattened().iter().map(|slot| slot.index() + 1).max().unwrap_or(0);
        Runs { slots, runs, lines, level }
    }

    pub fn run(&self, lines: &mut [Line]) {
        self.level.run(Execute { runs: self, lines });
    }
}

struct Execute<'a> {
    runs: &'a Runs,
    lines: &'a mut [Line],
}

impl Kernel for Execute<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let (Runs { slots, runs, lines, .. }, mut first) = (self.runs, 0);
        let base = self.lines[..*lines].as_mut_ptr();
        for &((table, inverted), end) in runs {
            let (invert, run) = (V::filled(inverted), &slots[std::mem::replace(&mut first, end)..end]);
            match_shape!(table, T => for &[a, b, c, target] in run {
                // SAFETY: all slots are below `lines`, and there are that many.
                unsafe {
                    let (a, b) = (V::load(&*base.add(a.index())), V::load(&*base.add(b.index())));
                    let value = V::lut::<T>(a, b, V::load(&*base.add(c.index())));
                    *base.add(target.index()) = (value ^ invert).line();
                }
            }, _ => unreachable!("every function has a shape"));
        }
    }
}
