//! [`Bits`] in AVX2 and AVX-512 registers.
//!
//! SAFETY, for every `unsafe` here: the register types are private, and only the functions that
//! enable their features hand them to a kernel. They and [`Line`] are any 64 bytes.

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{BitAnd, BitOr, BitXor, Not};

use super::bits::{bitwise, by_expansion};
use super::{Bits, Kernel, Line};
use crate::netlist::lut::depends_on;

#[inline(never)]
#[target_feature(enable = "avx2,popcnt,bmi1")]
pub(super) fn avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx2>()
}

#[inline(never)]
#[target_feature(enable = "avx2,popcnt,bmi1,avx512f,avx512bw,avx512dq,avx512vl")]
pub(super) fn avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx512<false>>()
}

#[inline(never)]
#[target_feature(enable = "avx2,popcnt,bmi1,avx512f,avx512bw,avx512dq,avx512vl,avx512vpopcntdq")]
pub(super) fn avx512_popcount<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx512<true>>()
}

const LOW_NIBBLES: u64 = 0x0F0F_0F0F_0F0F_0F0F;
/// The ones in each value of a nibble, once per 16 bytes.
const NIBBLE_ONES: Line = {
    let (low, high) = (0x0302_0201_0201_0100, 0x0403_0302_0302_0201);
    Line([low, high, low, high, low, high, low, high])
};

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx2([__m256i; 2]);

impl Avx2 {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(__m256i, __m256i) -> __m256i) -> Self {
        Avx2([combine(self.0[0], other.0[0]), combine(self.0[1], other.0[1])])
    }
}

bitwise!(Avx2, |a, b| unsafe { _mm256_and_si256(a, b) }, |a, b| unsafe { _mm256_or_si256(a, b) }, |a, b| unsafe {
    _mm256_xor_si256(a, b)
});

impl Bits for Avx2 {
    #[inline(always)]
    fn load(line: &Line) -> Self {
        unsafe { transmute(*line) }
    }

    #[inline(always)]
    fn line(self) -> Line {
        unsafe { transmute(self) }
    }

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Avx2([unsafe { _mm256_set1_epi64x(word as i64) }; 2])
    }

    #[inline(always)]
    fn any(self) -> bool {
        unsafe {
            let both = _mm256_or_si256(self.0[0], self.0[1]);
            _mm256_testz_si256(both, both) == 0
        }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.zip(
            other,
            #[inline(always)]
            |a, b| unsafe { _mm256_add_epi64(a, b) },
        )
    }

    #[inline(always)]
    fn shift_left(self, bits: u64) -> Self {
        self.zip(
            Self::splat(bits),
            #[inline(always)]
            |a, b| unsafe { _mm256_sllv_epi64(a, b) },
        )
    }

    #[inline(always)]
    fn shift_right(self, bits: u64) -> Self {
        self.zip(
            Self::splat(bits),
            #[inline(always)]
            |a, b| unsafe { _mm256_srlv_epi64(a, b) },
        )
    }

    #[inline(always)]
    fn ones(self) -> Self {
        let (mask, table) = (Self::splat(LOW_NIBBLES), Self::load(&NIBBLE_ONES).0[0]);
        (self & mask).zip(
            self.shift_right(4) & mask,
            #[inline(always)]
            |low, high| unsafe {
                let bytes = _mm256_add_epi8(_mm256_shuffle_epi8(table, low), _mm256_shuffle_epi8(table, high));
                _mm256_sad_epu8(bytes, _mm256_setzero_si256())
            },
        )
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx512<const POPCOUNT: bool>(__m512i);

impl<const POPCOUNT: bool> Avx512<POPCOUNT> {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(__m512i, __m512i) -> __m512i) -> Self {
        Self(combine(self.0, other.0))
    }
}

bitwise!(
    Avx512<false>,
    |a, b| unsafe { _mm512_and_si512(a, b) },
    |a, b| unsafe { _mm512_or_si512(a, b) },
    |a, b| unsafe { _mm512_xor_si512(a, b) }
);
bitwise!(
    Avx512<true>,
    |a, b| unsafe { _mm512_and_si512(a, b) },
    |a, b| unsafe { _mm512_or_si512(a, b) },
    |a, b| unsafe { _mm512_xor_si512(a, b) }
);

impl<const POPCOUNT: bool> Bits for Avx512<POPCOUNT>
where
    Self: BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>,
{
    #[inline(always)]
    fn load(line: &Line) -> Self {
        Self(unsafe { transmute::<Line, __m512i>(*line) })
    }

    #[inline(always)]
    fn line(self) -> Line {
        unsafe { transmute(self.0) }
    }

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(unsafe { _mm512_set1_epi64(word as i64) })
    }

    #[inline(always)]
    fn any(self) -> bool {
        unsafe { _mm512_test_epi64_mask(self.0, self.0) != 0 }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(unsafe { _mm512_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn shift_left(self, bits: u64) -> Self {
        Self(unsafe { _mm512_sllv_epi64(self.0, Self::splat(bits).0) })
    }

    #[inline(always)]
    fn shift_right(self, bits: u64) -> Self {
        Self(unsafe { _mm512_srlv_epi64(self.0, Self::splat(bits).0) })
    }

    #[inline(always)]
    fn ones(self) -> Self {
        if POPCOUNT {
            return Self(unsafe { _mm512_popcnt_epi64(self.0) });
        }
        let (mask, table) = (Self::splat(LOW_NIBBLES), Self::load(&NIBBLE_ONES).0);
        let (low, high) = (self & mask, self.shift_right(4) & mask);
        Self(unsafe {
            let bytes = _mm512_add_epi8(_mm512_shuffle_epi8(table, low.0), _mm512_shuffle_epi8(table, high.0));
            _mm512_sad_epu8(bytes, _mm512_setzero_si512())
        })
    }

    #[inline(always)]
    fn times(self, factor: u64) -> Self {
        Self(unsafe { _mm512_mullo_epi64(self.0, Self::splat(factor).0) })
    }

    #[inline(always)]
    fn sum(self) -> u64 {
        unsafe { _mm512_reduce_add_epi64(self.0) as u64 }
    }

    #[inline(always)]
    fn lut<const TABLE: i32>(a: Self, b: Self, c: Self) -> Self {
        // With fewer inputs, the plain operations spare a load.
        if const { depends_on(TABLE as u8, 0) && depends_on(TABLE as u8, 1) && depends_on(TABLE as u8, 2) } {
            Self(unsafe { _mm512_ternarylogic_epi64::<TABLE>(c.0, b.0, a.0) })
        } else {
            by_expansion::<Self, TABLE>(a, b, c)
        }
    }
}
