//! A block: the values of a circuit for some thousands of vectors, in memory.
//!
//! A [`Line`] is 512 bits, one for each vector. A block has a *slot* for each value, and each slot has the same number
//! of lines. The lines of a slot lie side by side, so that an instruction streams through them.

use crate::index::{Id, index_type};
use crate::netlist::lut::Operand;
use crate::simd::{Bits, Kernel, Level, Line};

index_type! {
    /// Where a value lies in a block.
    Slot
}

impl Operand for Slot {
    const UNUSED: Self = ZERO_SLOT;
}

/// The slot that is always 0.
pub(crate) const ZERO_SLOT: Slot = Slot(0);
/// The slot that marks the vectors which count; only a run's last block has others.
pub(crate) const VALID_SLOT: Slot = Slot(1);

/// A value in a block: a slot, or its inverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Stored {
    pub slot: Slot,
    pub inverted: bool,
}

/// How many lines a block has per slot: a multiple of [`Width::STEP`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Width(usize);

impl Width {
    /// The lines that the kernels take at a time.
    pub const STEP: usize = 4;
    /// The most lines of a block that a program runs on.
    pub const MAX_LINES: usize = 32;
    pub const ALL: [Width; 4] = [Width(4), Width(8), Width(16), Width(Width::MAX_LINES)];

    /// The width for a program with that many slots. A wide block spreads the cost of decoding an
    /// instruction, but the values in use should stay in a cache.
    pub fn fitting(slots: usize, vectors: u64) -> Width {
        let widest = match slots {
            ..1500 if vectors >= 1 << 18 => Width(32),
            0..50_000 => Width(16),
            50_000..200_000 => Width(8),
            _ => Width(4),
        };
        Width::ALL.into_iter().find(|width| width.vectors() >= vectors).map_or(widest, |enough| enough.min(widest))
    }

    pub fn times(self, factor: usize) -> Width {
        Width(self.0 * factor)
    }

    pub fn lines(self) -> usize {
        self.0
    }

    pub fn vectors(self) -> u64 {
        self.0 as u64 * Line::BITS
    }
}

pub(crate) struct Block {
    lines: Vec<Line>,
    /// Lines per slot.
    width: usize,
    is_partial: bool,
}

/// [`Width::STEP`] lines of each slot of a block.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    steps: &'a [[Line; Width::STEP]],
    stride: usize,
}

impl<'a> Window<'a> {
    #[inline(always)]
    pub fn slot(self, slot: Slot) -> &'a [Line; Width::STEP] {
        &self.steps[slot.index() * self.stride]
    }
}

impl Block {
    pub fn new(slots: usize, Width(width): Width) -> Block {
        let mut block = Block { lines: vec![Line::ZERO; slots.max(2) * width], width, is_partial: true };
        block.set_valid(u64::MAX);
        block
    }

    pub fn all_lines(&mut self) -> &mut [Line] {
        &mut self.lines
    }

    /// Whether some vectors do not count.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    pub fn width(&self) -> Width {
        Width(self.width)
    }

    /// How many lines have a vector that counts. They come first.
    pub fn valid_lines(&self) -> usize {
        self.slot(VALID_SLOT).iter().take_while(|line| line.any()).count()
    }

    /// Lines per slot.
    pub fn lines(&self) -> usize {
        self.width
    }

    /// Copies a narrower block with the same slots into this one's lines from `first` on.
    pub fn copy_in(&mut self, narrower: &Block, first: usize) {
        for (slot, part) in self.lines.chunks_exact_mut(self.width).zip(narrower.lines.chunks_exact(narrower.width)) {
            slot[first..first + part.len()].copy_from_slice(part);
        }
    }

    #[inline(always)]
    pub fn slot(&self, slot: Slot) -> &[Line] {
        &self.lines[slot.index() * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn slot_mut(&mut self, slot: Slot) -> &mut [Line] {
        &mut self.lines[slot.index() * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn line(&self, value: Stored, line: usize) -> Line {
        self.slot(value.slot)[line] ^ Line::filled(value.inverted)
    }

    /// Copies a value's lines.
    #[inline]
    pub fn copy_out(&self, level: Level, value: Stored, lines: &mut [Line]) {
        struct Copying<'a>(&'a [Line], bool, &'a mut [Line]);

        impl Kernel for Copying<'_> {
            type Output = ();

            #[inline(always)]
            fn run<V: Bits>(self) {
                for (from, to) in self.0.iter().zip(self.2) {
                    *to = (V::load(from) ^ V::filled(self.1)).line();
                }
            }
        }
        level.run(Copying(self.slot(value.slot), value.inverted, lines));
    }

    /// How many [`Window`]s lie side by side in it.
    pub fn steps(&self) -> usize {
        self.width / Width::STEP
    }

    pub fn window(&self, step: usize) -> Window<'_> {
        Window { steps: &self.lines.as_chunks().0[step..], stride: self.steps() }
    }

    pub fn set_window(&mut self, step: usize, slot: Slot, lines: [Line; Width::STEP]) {
        self.slot_mut(slot).as_chunks_mut().0[step] = lines;
    }

    /// Ranges of lines that together hold every vector in which `value` is 1. If few lines have such vectors, each is a
    /// range of its own. Otherwise one range has all lines.
    pub fn windows(&self, value: Stored) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let lines = self.width;
        let occupied = (0..lines).fold(0_u64, |mask, line| mask | u64::from(self.line(value, line).any()) << line);
        let step = if occupied.count_ones() as usize > lines / 4 { lines } else { 1 };
        (0..lines)
            .step_by(step)
            .filter(move |&line| step > 1 || occupied >> line & 1 == 1)
            .map(move |line| line..line + step)
    }

    /// Makes only the first `count` vectors count.
    pub fn set_valid(&mut self, count: u64) {
        let is_partial = count < self.width as u64 * Line::BITS;
        if std::mem::replace(&mut self.is_partial, is_partial) || is_partial {
            let words = self.slot_mut(VALID_SLOT).iter_mut().flat_map(|line| &mut line.0);
            for (word, first) in words.zip((0..).step_by(64)) {
                *word = !u64::MAX.checked_shl(count.saturating_sub(first).min(64) as u32).unwrap_or(0);
            }
        }
    }
}
