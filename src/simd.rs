//! Runs plain Rust with the widest vector instructions that the CPU has, chosen at run time.
//!
//! A kernel is an `#[inline(always)]` closure over [`Line`]s. [`Level::run`] compiles it once per
//! level, and the compiler turns each loop over a line's words into vector instructions.

#![allow(unsafe_code)]

use crate::netlist::lut;

/// The bits of 512 vectors: one cache line, and one AVX-512 register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [u64; Line::WORDS]);

impl Line {
    pub const WORDS: usize = 8;
    pub const BITS: u64 = 512;
    pub const ZERO: Line = Line([0; Line::WORDS]);
    pub const ONES: Line = Line([!0; Line::WORDS]);

    #[inline(always)]
    pub fn filled(bit: bool) -> Line {
        Line([u64::from(bit).wrapping_neg(); Line::WORDS])
    }

    #[inline(always)]
    pub fn zip(mut self, other: Line, combine: impl Fn(u64, u64) -> u64) -> Line {
        for word in 0..Line::WORDS {
            self.0[word] = combine(self.0[word], other.0[word]);
        }
        self
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.into_iter().fold(0, |any, word| any | word) != 0
    }

    pub fn count_ones(self) -> u64 {
        self.0.into_iter().map(|word| u64::from(word.count_ones())).sum()
    }
}

macro_rules! bitwise {
    ($($trait:ident $method:ident),*) => {$(
        impl std::ops::$trait for Line {
            type Output = Line;

            #[inline(always)]
            fn $method(self, other: Line) -> Line {
                self.zip(other, u64::$method)
            }
        }
    )*};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl std::ops::Not for Line {
    type Output = Line;

    #[inline(always)]
    fn not(self) -> Line {
        self ^ Line::ONES
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    /// What the target always has: SSE2, NEON or plain words.
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx512Popcount,
}

/// An instruction set. A value of this type proves that the CPU has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(Instructions);

impl Level {
    /// The levels of this CPU, the fastest last.
    pub fn available() -> Vec<Level> {
        #[allow(unused_mut)]
        let mut levels = vec![Instructions::Baseline];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("popcnt") && has!("bmi1");
            let avx512 = avx2 && has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            levels.extend(avx2.then_some(Instructions::Avx2));
            levels.extend(avx512.then_some(Instructions::Avx512));
            levels.extend((avx512 && has!("avx512vpopcntdq")).then_some(Instructions::Avx512Popcount));
        }
        levels.into_iter().map(Level).collect()
    }

    /// The fastest level, or the one that `ERRPROP_SIMD` names if the CPU has it.
    pub fn best() -> Level {
        static BEST: std::sync::LazyLock<Level> = std::sync::LazyLock::new(|| {
            let (levels, wanted) = (Level::available(), std::env::var("ERRPROP_SIMD").unwrap_or_default());
            levels.iter().copied().find(|level| level.name() == wanted).unwrap_or(levels[levels.len() - 1])
        });
        *BEST
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Baseline => "baseline",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512Popcount => "avx512-popcount",
        }
    }

    /// Calls `kernel` compiled for this level. It gets the level back as a compile-time constant.
    #[inline]
    pub fn run<T>(self, kernel: impl FnOnce(Level) -> T) -> T {
        match self.0 {
            Instructions::Baseline => kernel(Level(Instructions::Baseline)),
            // SAFETY, all three: only `available` makes levels, after detecting these features.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::avx2(kernel) },
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::avx512(kernel) },
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512Popcount => unsafe { x86::avx512_popcount(kernel) },
        }
    }

    /// The three-input function `TABLE`, which is 0 where all inputs are 0.
    #[inline(always)]
    pub fn lut<const TABLE: i32>(self, a: Line, b: Line, c: Line) -> Line {
        #[cfg(target_arch = "x86_64")]
        if matches!(self.0, Instructions::Avx512 | Instructions::Avx512Popcount)
            && const { lut::depends_on(TABLE as u8, 0) && lut::depends_on(TABLE as u8, 1) && lut::depends_on(TABLE as u8, 2) }
        {
            use std::arch::x86_64::{__m512i, _mm512_ternarylogic_epi64 as ternary};
            use std::mem::transmute;
            // SAFETY: the level proves AVX-512F, and both types are any 64 bytes.
            return unsafe {
                let (a, b, c) =
                    (transmute::<Line, __m512i>(a), transmute::<Line, __m512i>(b), transmute::<Line, __m512i>(c));
                transmute::<__m512i, Line>(ternary::<TABLE>(c, b, a))
            };
        }
        let (low, high) = (TABLE & 15, TABLE >> 4);
        if low & !high == 0 {
            two_inputs(low, a, b) | (c & two_inputs(high, a, b))
        } else if high & !low == 0 {
            two_inputs(high, a, b) | (!c & two_inputs(low, a, b))
        } else {
            two_inputs(low, a, b) ^ (c & two_inputs(low ^ high, a, b))
        }
    }
}

#[inline(always)]
fn two_inputs(table: i32, a: Line, b: Line) -> Line {
    let invert = table & 1 == 1;
    let plain = match if invert { table ^ 15 } else { table } {
        0b0000 => Line::ZERO,
        0b0010 => a & !b,
        0b0100 => !a & b,
        0b0110 => a ^ b,
        0b1000 => a & b,
        0b1010 => a,
        0b1100 => b,
        _ => a | b,
    };
    plain ^ Line::filled(invert)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Instructions, Level};

    #[target_feature(enable = "avx2,popcnt,bmi1")]
    pub fn avx2<T>(kernel: impl FnOnce(Level) -> T) -> T {
        kernel(Level(Instructions::Avx2))
    }

    #[target_feature(enable = "avx2,popcnt,bmi1,avx512f,avx512bw,avx512dq,avx512vl")]
    pub fn avx512<T>(kernel: impl FnOnce(Level) -> T) -> T {
        kernel(Level(Instructions::Avx512))
    }

    #[target_feature(enable = "avx2,popcnt,bmi1,avx512f,avx512bw,avx512dq,avx512vl,avx512vpopcntdq")]
    pub fn avx512_popcount<T>(kernel: impl FnOnce(Level) -> T) -> T {
        kernel(Level(Instructions::Avx512Popcount))
    }
}
