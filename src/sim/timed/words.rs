//! The words of the timed engine, with a bit for each vector.
//!
//! The vectors of a word share one list of times for each net. That is usually a whole block ([`Wide`]). Where the list
//! grows too long, as each vector changes at other times, the same code runs on 64 vectors at a time.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use crate::netlist::{Function, Operator, Term};
use crate::simd::Line;

pub(super) const LINES: usize = 4;
pub(super) const WORDS: usize = LINES * Line::WORDS;
pub(super) const LANES: usize = 64 * WORDS;

pub(super) trait Word:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    const ZERO: Self;

    /// The part of a block that starts at that word.
    fn of(block: &Wide, word: usize) -> Self;

    /// As that part of a block.
    fn widened(self, word: usize) -> Wide;

    fn any(self) -> bool;

    /// Calls `visit` with each lane that is set.
    fn for_each_lane(&self, visit: impl FnMut(usize));

    #[inline(always)]
    fn inverted_if(self, invert: bool) -> Self {
        if invert { !self } else { self }
    }
}

impl Word for u64 {
    const ZERO: u64 = 0;

    #[inline(always)]
    fn of(block: &Wide, word: usize) -> u64 {
        block.0[word]
    }

    #[inline(always)]
    fn widened(self, word: usize) -> Wide {
        let mut wide = Wide::ZERO;
        wide.0[word] = self;
        wide
    }

    #[inline(always)]
    fn any(self) -> bool {
        self != 0
    }

    #[inline(always)]
    fn for_each_lane(&self, mut visit: impl FnMut(usize)) {
        let mut rest = *self;
        while rest != 0 {
            visit(rest.trailing_zeros() as usize);
            rest &= rest - 1;
        }
    }
}

/// A bit for each vector of a block. Its loops are left to the compiler to vectorise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub(super) struct Wide(pub [u64; WORDS]);

impl Wide {
    pub fn from_lines(mut line: impl FnMut(usize) -> Line) -> Wide {
        let mut wide = Wide::ZERO;
        wide.0.chunks_mut(Line::WORDS).enumerate().for_each(|(at, words)| words.copy_from_slice(&line(at).0));
        wide
    }

    pub fn line(&self, line: usize) -> Line {
        Line(std::array::from_fn(|word| self.0[line * Line::WORDS + word]))
    }

    /// The number of lanes that are set.
    #[inline(always)]
    pub fn count(self) -> u64 {
        let mut count = 0;
        for word in 0..WORDS {
            count += u64::from(self.0[word].count_ones());
        }
        count
    }

    pub fn set(&mut self, lane: usize) {
        self.0[lane / 64] |= 1 << (lane % 64);
    }
}

impl Word for Wide {
    const ZERO: Wide = Wide([0; WORDS]);

    #[inline(always)]
    fn of(block: &Wide, _: usize) -> Wide {
        *block
    }

    #[inline(always)]
    fn widened(self, _: usize) -> Wide {
        self
    }

    #[inline(always)]
    fn any(self) -> bool {
        let mut any = 0;
        for word in 0..WORDS {
            any |= self.0[word];
        }
        any != 0
    }

    #[inline(always)]
    fn for_each_lane(&self, mut visit: impl FnMut(usize)) {
        for word in 0..WORDS {
            self.0[word].for_each_lane(
                #[inline(always)]
                |bit| visit(64 * word + bit),
            );
        }
    }

    #[inline(always)]
    fn inverted_if(self, invert: bool) -> Wide {
        self ^ Wide([u64::from(invert).wrapping_neg(); WORDS])
    }
}

macro_rules! word_by_word {
    ($($trait:ident $method:ident,)*) => {$(
        impl $trait for Wide {
            type Output = Wide;

            #[inline(always)]
            fn $method(mut self, other: Wide) -> Wide {
                for word in 0..WORDS {
                    self.0[word] = self.0[word].$method(other.0[word]);
                }
                self
            }
        }
    )*};
}

word_by_word!(BitAnd bitand, BitOr bitor, BitXor bitxor,);

impl Not for Wide {
    type Output = Wide;

    #[inline(always)]
    fn not(self) -> Wide {
        self.inverted_if(true)
    }
}

/// The values of a function's terms, as `Term::index` numbers them.
pub(super) struct Terms<W>(Vec<W>);

impl<W: Word> Terms<W> {
    /// With room for a function of so many pins and steps together.
    pub fn new(size: usize) -> Self {
        Terms(vec![W::ZERO; size + 1])
    }

    #[inline(always)]
    pub fn pin(&mut self, pin: usize) -> &mut W {
        &mut self.0[pin + 1]
    }

    #[inline(always)]
    fn value(&self, term: Term) -> W {
        self.0[term.index()].inverted_if(term.is_inverted())
    }

    /// The function of the pins as they stand.
    #[inline(always)]
    pub fn evaluate(&mut self, function: &Function) -> W {
        for (position, step) in function.steps().iter().enumerate() {
            let mut result = self.value(step.arguments[0]);
            for &term in &step.arguments[1..] {
                result =
                    if step.operator == Operator::And { result & self.value(term) } else { result ^ self.value(term) };
            }
            let own = 1 + function.pin_count() + position;
            if own == function.result().index() {
                return result.inverted_if(function.result().is_inverted());
            }
            self.0[own] = result;
        }
        self.value(function.result())
    }
}
