//! The hot loop: a flat program of truth tables and counts, run on a block of vectors.
//!
//! A block has a slot per value, each a few [`Line`]s wide. `unsafe` here skips bounds checks:
//! [`Program::new`] checks every slot once, and [`Program::run`] checks the block's size.

#![allow(unsafe_code)]

use super::shape::match_shape;
use crate::netlist::Lists;
use crate::simd::{Level, Line};

/// The slot that is always 0.
pub(super) const ZERO_SLOT: u32 = 0;
/// The slot that marks the vectors which count; only a run's last block has others.
pub(super) const VALID_SLOT: u32 = 1;

/// Instruction codes. Those of truth tables are the tables themselves, which are even.
pub(super) mod code {
    /// Adds the ones of operand 0 to counter `target`.
    pub const COUNT: u8 = 1;
    /// For each value in the list `operands[1]`, adds the ones that it shares with operand 0 to a
    /// counter, from `target` on.
    pub const COUNT_LIST: u8 = 3;
    /// Calls back with `target` if operand 0 has a one.
    pub const ESCAPE: u8 = 5;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub code: u8,
    /// Whether a count or an escape inverts operand 0.
    pub invert: bool,
    pub target: u32,
    pub operands: [u32; 3],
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

/// A value in a block: a slot, or its inverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Stored {
    pub slot: u32,
    pub inverted: bool,
}

/// How many vectors a block holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Narrow = 2,
    Medium = 4,
    Wide = 8,
}

impl Width {
    pub const ALL: [Width; 3] = [Width::Narrow, Width::Medium, Width::Wide];

    /// The width for a program with that many slots. Wide blocks spread the cost of decoding an
    /// instruction, but beyond all caches a narrow one is as fast and saves memory.
    pub fn fitting(slots: usize, vectors: u64) -> Width {
        const WIDE_SLOTS: usize = 100_000;
        if slots > WIDE_SLOTS || vectors <= Width::Narrow.vectors() { Width::Narrow } else { Width::Wide }
    }

    pub fn lines(self) -> usize {
        self as usize
    }

    pub fn vectors(self) -> u64 {
        self as u64 * Line::BITS
    }
}

pub(super) struct Block {
    lines: Vec<Line>,
    width: Width,
    is_partial: bool,
}

impl Block {
    pub fn new(slots: usize, width: Width) -> Block {
        let mut block = Block { lines: vec![Line::ZERO; slots.max(2) * width.lines()], width, is_partial: true };
        block.set_valid(width.vectors());
        block
    }

    pub fn width(&self) -> Width {
        self.width
    }

    #[inline(always)]
    pub fn slot(&self, slot: u32) -> &[Line] {
        &self.lines[slot as usize * self.width.lines()..][..self.width.lines()]
    }

    #[inline(always)]
    pub fn slot_mut(&mut self, slot: u32) -> &mut [Line] {
        &mut self.lines[slot as usize * self.width.lines()..][..self.width.lines()]
    }

    #[inline(always)]
    pub fn line(&self, value: Stored, line: usize) -> Line {
        self.slot(value.slot)[line] ^ Line::filled(value.inverted)
    }

    /// Ranges of lines that cover the ones of `value`: a few single lines, or else all at once.
    pub fn windows(&self, value: Stored) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let lines = self.width.lines();
        let occupied = (0..lines).fold(0_u32, |mask, line| mask | u32::from(self.line(value, line).any()) << line);
        let step = if occupied.count_ones() > 1 { lines } else { 1 };
        (0..lines)
            .step_by(step)
            .filter(move |&line| step > 1 || occupied >> line & 1 == 1)
            .map(move |line| line..line + step)
    }

    /// Makes only the first `count` vectors count.
    pub fn set_valid(&mut self, count: u64) {
        let is_partial = count < self.width.vectors();
        if std::mem::replace(&mut self.is_partial, is_partial) || is_partial {
            let words = self.slot_mut(VALID_SLOT).iter_mut().flat_map(|line| &mut line.0);
            for (word, first) in words.zip((0..).step_by(64)) {
                *word = !u64::MAX.checked_shl(count.saturating_sub(first).min(64) as u32).unwrap_or(0);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Program {
    instructions: Vec<Instruction>,
    lists: Lists<Stored>,
    slots: usize,
}

impl Program {
    pub fn new(instructions: Vec<Instruction>, lists: Lists<Stored>, slots: usize) -> Program {
        let exists = |&slot: &u32| (slot as usize) < slots;
        assert!(exists(&VALID_SLOT) && lists.items().iter().all(|value| exists(&value.slot)));
        for instruction in &instructions {
            assert!(instruction.operands[..instruction.reads()].iter().all(exists));
            assert!(!instruction.is_table() || exists(&instruction.target));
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

    #[inline(never)]
    fn run_from(&self, start: usize, level: Level, block: &mut Block, counters: &mut [u64]) -> Option<usize> {
        match block.width {
            Width::Narrow => self.run_width::<{ Width::Narrow as usize }>(start, level, block, counters),
            Width::Medium => self.run_width::<{ Width::Medium as usize }>(start, level, block, counters),
            Width::Wide => self.run_width::<{ Width::Wide as usize }>(start, level, block, counters),
        }
    }

    fn run_width<const LINES: usize>(
        &self,
        start: usize,
        level: Level,
        block: &mut Block,
        counters: &mut [u64],
    ) -> Option<usize> {
        assert!(block.lines.len() >= self.slots * LINES);
        let memory = Memory::<LINES> { base: block.lines.as_mut_ptr().cast(), is_partial: block.is_partial };
        level.run(
            #[inline(always)]
            move |level| {
                for (offset, instruction) in self.instructions[start..].iter().enumerate() {
                    let &Instruction { code, invert, target, ref operands } = instruction;
                    let first = Stored { slot: operands[0], inverted: invert };
                    // SAFETY: `new` checked that all slots are below `self.slots`, and the block has those.
                    unsafe {
                        match_shape!(code, T => memory.table::<T>(level, target, operands),
                            code::COUNT => counters[target as usize] += ones(memory.load_valid(first)),
                            code::COUNT_LIST => {
                                let list = &self.lists[operands[1] as usize];
                                memory.count_list(first, list, &mut counters[target as usize..]);
                            },
                            _ => if any(memory.load_valid(first)) {
                                return Some(start + offset);
                            },
                        );
                    }
                }
                None
            },
        )
    }
}

/// A block without bounds checks. Every method needs its slots to be in the block.
#[derive(Clone, Copy)]
struct Memory<const LINES: usize> {
    base: *mut [Line; LINES],
    is_partial: bool,
}

impl<const LINES: usize> Memory<LINES> {
    #[inline(always)]
    unsafe fn table<const TABLE: i32>(self, level: Level, target: u32, &[a, b, c]: &[u32; 3]) {
        // SAFETY: the slots exist. They may be the same, so no references are formed.
        unsafe {
            let (a, b, c) = (self.base.add(a as usize), self.base.add(b as usize), self.base.add(c as usize));
            let target = self.base.add(target as usize);
            for line in 0..LINES {
                (*target)[line] = level.lut::<TABLE>((*a)[line], (*b)[line], (*c)[line]);
            }
        }
    }

    #[inline(always)]
    unsafe fn load(self, value: Stored) -> [Line; LINES] {
        // SAFETY: the slot exists.
        let lines = unsafe { *self.base.add(value.slot as usize) };
        zip(lines, [Line::filled(value.inverted); LINES], |line, invert| line ^ invert)
    }

    #[inline(always)]
    unsafe fn load_valid(self, value: Stored) -> [Line; LINES] {
        // SAFETY: both slots exist.
        unsafe {
            match self.is_partial {
                true => zip(self.load(value), *self.base.add(VALID_SLOT as usize), |line, valid| line & valid),
                false => self.load(value),
            }
        }
    }

    #[inline(always)]
    unsafe fn count_list(self, common: Stored, list: &[Stored], counters: &mut [u64]) {
        // SAFETY: the slots exist.
        unsafe {
            let common = self.load_valid(common);
            for (&value, counter) in list.iter().zip(counters) {
                *counter += ones(zip(common, self.load(value), |common, line| common & line));
            }
        }
    }
}

#[inline(always)]
fn zip<const LINES: usize>(
    mut lines: [Line; LINES],
    others: [Line; LINES],
    combine: impl Fn(Line, Line) -> Line,
) -> [Line; LINES] {
    for line in 0..LINES {
        lines[line] = combine(lines[line], others[line]);
    }
    lines
}

#[inline(always)]
fn ones<const LINES: usize>(lines: [Line; LINES]) -> u64 {
    let mut sums = Line::ZERO;
    for line in lines {
        sums = sums.zip(line, |sum, word| sum + u64::from(word.count_ones()));
    }
    sums.0.into_iter().sum()
}

#[inline(always)]
fn any<const LINES: usize>(lines: [Line; LINES]) -> bool {
    let mut any = Line::ZERO;
    for line in lines {
        any = any | line;
    }
    any.any()
}
