//! 512 bits in whatever registers an instruction set has.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// The bits of 512 vectors in memory: one cache line. It is also the portable [`Bits`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [u64; Line::WORDS]);

/// Eight 64-bit words in registers.
pub(crate) trait Bits:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    fn load(line: &Line) -> Self;
    fn line(self) -> Line;
    fn splat(word: u64) -> Self;
    fn any(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn shift_left(self, bits: u64) -> Self;
    fn shift_right(self, bits: u64) -> Self;
    /// The number of ones in each word.
    fn ones(self) -> Self;

    #[inline(always)]
    fn times(self, factor: u64) -> Self {
        Self::load(&self.line().zip(Line::splat(factor), u64::wrapping_mul))
    }

    #[inline(always)]
    fn sum(self) -> u64 {
        self.line().0.into_iter().sum()
    }

    #[inline(always)]
    fn filled(bit: bool) -> Self {
        Self::splat(u64::from(bit).wrapping_neg())
    }

    #[inline(always)]
    fn rotate_left(self, bits: u64) -> Self {
        self.shift_left(bits) | self.shift_right(64 - bits)
    }

    /// The three-input function `TABLE`.
    #[inline(always)]
    fn lut<const TABLE: i32>(a: Self, b: Self, c: Self) -> Self {
        by_expansion::<Self, TABLE>(a, b, c)
    }
}

/// `TABLE` out of two-input operations, split on `c`.
#[inline(always)]
pub(super) fn by_expansion<V: Bits, const TABLE: i32>(a: V, b: V, c: V) -> V {
    let (low, high) = (TABLE & 15, TABLE >> 4);
    if const { TABLE & 15 & !(TABLE >> 4) == 0 } {
        two_inputs(low, a, b) | (c & two_inputs(high, a, b))
    } else if const { (TABLE >> 4) & !TABLE == 0 } {
        two_inputs(high, a, b) | (!c & two_inputs(low, a, b))
    } else {
        two_inputs(low, a, b) ^ (c & two_inputs(low ^ high, a, b))
    }
}

#[inline(always)]
fn two_inputs<V: Bits>(table: i32, a: V, b: V) -> V {
    let invert = table & 1 == 1;
    let plain = match if invert { table ^ 15 } else { table } {
        0b0000 => V::splat(0),
        0b0010 => a & !b,
        0b0100 => !a & b,
        0b0110 => a ^ b,
        0b1000 => a & b,
        0b1010 => a,
        0b1100 => b,
        _ => a | b,
    };
    plain ^ V::filled(invert)
}

impl Line {
    pub const WORDS: usize = 8;
    pub const BITS: u64 = 512;
    pub const LANES: usize = Line::BITS as usize;
    pub const ZERO: Line = Line([0; Line::WORDS]);

    pub fn from_lanes(is_set: impl Fn(usize) -> bool) -> Line {
        let mut line = Line::ZERO;
        (0..Line::LANES).filter(|&lane| is_set(lane)).for_each(|lane| line.0[lane / 64] |= 1 << (lane % 64));
        line
    }

    /// The lanes from `start` up to, but without, `end`.
    #[inline]
    pub fn between(start: usize, end: usize) -> Line {
        let from = |lane: usize, word: usize| u64::MAX.unbounded_shl(lane.saturating_sub(64 * word) as u32);
        Line(std::array::from_fn(|word| from(start, word) & !from(end, word)))
    }

    #[inline]
    pub fn set(&mut self, lane: usize, value: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    #[inline]
    pub fn lane(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    /// The number of lanes that are set.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.into_iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The lanes that are set, in rising order.
    pub fn lanes(self) -> impl Iterator<Item = usize> {
        self.0.into_iter().enumerate().flat_map(|(index, word)| {
            let rest = std::iter::successors(Some(word), |&word| Some(word & word.wrapping_sub(1)));
            rest.take_while(|&word| word != 0).map(move |word| 64 * index + word.trailing_zeros() as usize)
        })
    }

    /// As `lanes`, for an inner loop.
    #[inline(always)]
    pub fn for_lanes(self, mut act: impl FnMut(usize)) {
        for (at, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                act(64 * at + word.trailing_zeros() as usize % 64);
                word &= word - 1;
            }
        }
    }

    /// As `lanes`, counted on through several lines.
    pub fn lanes_of(lines: &[Line]) -> impl Iterator<Item = usize> {
        lines.iter().enumerate().flat_map(|(index, line)| line.lanes().map(move |lane| index * Line::LANES + lane))
    }

    pub fn count_of(lines: &[Line]) -> usize {
        lines.iter().map(|line| line.count()).sum()
    }

    #[inline(always)]
    fn zip(self, other: Line, combine: impl Fn(u64, u64) -> u64) -> Line {
        let (Line([a, b, c, d, e, f, g, h]), Line([s, t, u, v, w, x, y, z])) = (self, other);
        Line([
            combine(a, s),
            combine(b, t),
            combine(c, u),
            combine(d, v),
            combine(e, w),
            combine(f, x),
            combine(g, y),
            combine(h, z),
        ])
    }
}

impl Bits for Line {
    #[inline]
    fn load(line: &Line) -> Line {
        *line
    }

    #[inline]
    fn line(self) -> Line {
        self
    }

    #[inline]
    fn splat(word: u64) -> Line {
        Line([word; Line::WORDS])
    }

    #[inline]
    fn any(self) -> bool {
        self.0.into_iter().fold(0, |any, word| any | word) != 0
    }

    #[inline]
    fn plus(self, other: Line) -> Line {
        self.zip(other, u64::wrapping_add)
    }

    #[inline]
    fn shift_left(self, bits: u64) -> Line {
        self.zip(self, |word, _| word << bits)
    }

    #[inline]
    fn shift_right(self, bits: u64) -> Line {
        self.zip(self, |word, _| word >> bits)
    }

    #[inline]
    fn ones(self) -> Line {
        self.zip(self, |word, _| u64::from(word.count_ones()))
    }
}

/// Implements the bitwise operators from a `zip` method and the three operations on a register.
macro_rules! bitwise {
    ($type:ty, $and:expr, $or:expr, $xor:expr) => {
        bitwise!(@one $type, BitAnd, bitand, $and);
        bitwise!(@one $type, BitOr, bitor, $or);
        bitwise!(@one $type, BitXor, bitxor, $xor);

        impl std::ops::Not for $type {
            type Output = Self;

            #[inline(always)]
            fn not(self) -> Self {
                self ^ Self::filled(true)
            }
        }
    };
    (@one $type:ty, $trait:ident, $method:ident, $operation:expr) => {
        impl std::ops::$trait for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, #[inline(always)] $operation)
            }
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use bitwise;

bitwise!(Line, |a, b| a & b, |a, b| a | b, |a, b| a ^ b);
