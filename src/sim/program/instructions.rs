//! The hot loop: a flat program of truth tables and counts, run on a block of vectors.
//!
//! `unsafe` here skips bounds checks: [`Program::new`] checks every slot once, and each run checks
//! the block's size.

#![allow(unsafe_code)]

use super::block::{Block, Slot, Stored, VALID_SLOT, Width};
use super::shape::match_shape;
use crate::index::Id;
use crate::netlist::Lists;
use crate::simd::{Bits, Kernel, Level, Line};

/// Instruction codes. Those of truth tables are the tables themselves, which are even.
pub(crate) mod code {
    /// Adds the ones of operand 0 to counter `target`.
    pub const COUNT: u8 = 1;
    /// For each value in the list `operands[1]`, adds the ones that it shares with operand 0 to a
    /// counter, from `target` on.
    pub const COUNT_LIST: u8 = 3;
    /// Calls back with `target` if operand 0 has a one.
    pub const ESCAPE: u8 = 5;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub code: u8,
    /// Whether a count or an escape inverts operand 0.
    pub invert: bool,
    /// A slot, a counter or an escape, as `code` says.
    pub target: u32,
    /// A list stands here as the slot of its number.
    pub operands: [Slot; 3],
}

impl Instruction {
    pub fn is_table(&self) -> bool {
        self.code.is_multiple_of(2)
    }

    /// How many of the operands are slots.
    pub fn reads(&self) -> usize {
        if self.is_table() { 3 } else { 1 }
    }
}

#[derive(Default)]
pub(crate) struct Program {
    instructions: Vec<Instruction>,
    lists: Lists<Stored>,
    slots: usize,
}

impl Program {
    pub fn new(instructions: Vec<Instruction>, lists: Lists<Stored>, slots: usize) -> Program {
        let exists = |&slot: &Slot| slot.index() < slots;
        assert!(exists(&VALID_SLOT) && lists.items().iter().all(|value| exists(&value.slot)));
        for instruction in &instructions {
            assert!(instruction.operands[..instruction.reads()].iter().all(exists));
            assert!(!instruction.is_table() || exists(&Slot(instruction.target)));
        }
        Program { instructions, lists, slots }
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn list(&self, list: usize) -> &[Stored] {
        &self.lists[list]
    }

    /// Runs a program that has no escapes.
    pub fn run(&self, level: Level, block: &mut Block, counters: &mut [u64]) {
        self.run_with(level, block, counters, |_, _, _, _| unreachable!("the program has no escapes"));
    }

    /// Runs the program. `escape` gets the target and the vectors of each escape that has any.
    pub fn run_with(
        &self,
        level: Level,
        block: &mut Block,
        counters: &mut [u64],
        mut escape: impl FnMut(u32, Stored, &mut Block, &mut [u64]),
    ) {
        let mut start = 0;
        while let Some(stop) = self.run_from(start, level, block, counters) {
            let Instruction { target, operands, invert, .. } = self.instructions[stop];
            escape(target, Stored { slot: operands[0], inverted: invert }, block, counters);
            start = stop + 1;
        }
    }

    fn run_from(&self, start: usize, level: Level, block: &mut Block, counters: &mut [u64]) -> Option<usize> {
        let (width, is_partial) = (block.lines(), block.is_partial());
        let lines = block.all_lines();
        assert!(
            lines.len() >= self.slots * width
                && width.is_multiple_of(Width::STEP)
                && (1..=Width::MAX_LINES).contains(&width)
        );
        level.run(Execute {
            program: self,
            start,
            memory: Memory { base: lines.as_mut_ptr(), width, is_partial },
            counters,
        })
    }
}

/// A program on a block that has all its slots.
struct Execute<'a> {
    program: &'a Program,
    start: usize,
    memory: Memory,
    counters: &'a mut [u64],
}

impl Kernel for Execute<'_> {
    /// The position of the escape that stopped it.
    type Output = Option<usize>;

    #[inline(always)]
    fn run<V: Bits>(self) -> Option<usize> {
        let Execute { program, start, memory, counters } = self;
        let mut common = [Line::ZERO; Width::MAX_LINES];
        for (offset, instruction) in program.instructions[start..].iter().enumerate() {
            let &Instruction { code, invert, target, ref operands } = instruction;
            let first = Stored { slot: operands[0], inverted: invert };
            // SAFETY: `Program::new` checked that all slots are below `slots`, and the block has those.
            unsafe {
                match_shape!(code, T => memory.table::<V, T>(Slot(target), operands),
                    code::COUNT => counters[target as usize] += memory.count::<V>(first),
                    code::COUNT_LIST => if memory.load_valid::<V>(first, &mut common) {
                        let list = &program.lists[operands[1].index()];
                        for (&value, counter) in list.iter().zip(&mut counters[target as usize..]) {
                            *counter += memory.count_within::<V>(value, common.as_ptr());
                        }
                    },
                    _ => if memory.load_valid::<V>(first, &mut common) {
                        return Some(start + offset);
                    },
                );
            }
        }
        None
    }
}

/// Runs a body for each line of a slot, unrolled by [`Width::STEP`].
macro_rules! for_lines {
    ($line:ident in $memory:ident => $body:block) => {
        let mut first = 0;
        loop {
            for offset in 0..Width::STEP {
                let $line = first + offset;
                $body
            }
            first += Width::STEP;
            if first == $memory.width {
                break;
            }
        }
    };
}

/// A block without bounds checks. Every method needs its slots to be in the block.
#[derive(Clone, Copy)]
struct Memory {
    base: *mut Line,
    width: usize,
    is_partial: bool,
}

impl Memory {
    #[inline(always)]
    fn slot(self, slot: Slot) -> *mut Line {
        self.base.wrapping_add(slot.index() * self.width)
    }

    /// The target may be an operand too, so no reference outlives a line.
    #[inline(always)]
    unsafe fn table<V: Bits, const TABLE: i32>(self, target: Slot, &[a, b, c]: &[Slot; 3]) {
        let (a, b, c, target) = (self.slot(a), self.slot(b), self.slot(c), self.slot(target));
        for_lines!(line in self => {
            // SAFETY: the slots exist.
            unsafe {
                let (a, b, c) = (V::load(&*a.add(line)), V::load(&*b.add(line)), V::load(&*c.add(line)));
                *target.add(line) = V::lut::<TABLE>(a, b, c).line();
            }
        });
    }

    /// Copies the valid ones of a value, and tells whether it has any.
    #[inline(always)]
    unsafe fn load_valid<V: Bits>(self, value: Stored, copy: &mut [Line; Width::MAX_LINES]) -> bool {
        let (lines, valid, mut any) = (self.slot(value.slot), self.slot(VALID_SLOT), V::splat(0));
        for_lines!(line in self => {
            // SAFETY: both slots exist, and no block is wider than `copy`.
            unsafe {
                let ones = (V::load(&*lines.add(line)) ^ V::filled(value.inverted)) & V::load(&*valid.add(line));
                (*copy.get_unchecked_mut(line), any) = (ones.line(), any | ones);
            }
        });
        any.any()
    }

    #[inline(always)]
    unsafe fn count<V: Bits>(self, value: Stored) -> u64 {
        if self.is_partial {
            // SAFETY: both slots exist.
            return unsafe { self.count_within::<V>(value, self.slot(VALID_SLOT)) };
        }
        let (lines, mut ones) = (self.slot(value.slot), V::splat(0));
        for_lines!(line in self => {
            // SAFETY: the slot exists.
            ones = ones.plus((V::load(unsafe { &*lines.add(line) }) ^ V::filled(value.inverted)).ones());
        });
        ones.sum()
    }

    /// `mask` must point to as many lines as a slot has.
    #[inline(always)]
    unsafe fn count_within<V: Bits>(self, value: Stored, mask: *const Line) -> u64 {
        let (lines, mut ones) = (self.slot(value.slot), V::splat(0));
        for_lines!(line in self => {
            // SAFETY: the slot and the mask exist.
            let (line, mask) = unsafe { (V::load(&*lines.add(line)), V::load(&*mask.add(line))) };
            ones = ones.plus(((line ^ V::filled(value.inverted)) & mask).ones());
        });
        ones.sum()
    }
}
