//! The widest vector instructions that the CPU has, chosen at run time.
//!
//! A [`Kernel`] is generic over [`Bits`] and inlined into one function per instruction set, so one
//! binary is fast everywhere.

#![allow(unsafe_code)]

mod bits;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use bits::{Bits, Line};

/// Code to compile once per instruction set. Mark `run`, and all that it calls, `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    fn run<V: Bits>(self) -> Self::Output;
}

/// Plain loops, which the compiler vectorises for each instruction set by itself.
impl<T, F: FnOnce() -> T> Kernel for F {
    type Output = T;

    #[inline(always)]
    fn run<V: Bits>(self) -> T {
        self()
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

    pub fn has_avx512(self) -> bool {
        self.name().starts_with("avx512")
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

    /// As `run`, for a closure that is `#[inline(always)]`. This bound makes it one that is called only once. Any other
    /// is called through a wrapper, which a long body keeps from being inlined, and so from the instruction set.
    #[inline(always)]
    pub fn with<T>(self, work: impl FnOnce() -> T) -> T {
        self.run(work)
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[inline(never)]
        fn baseline<K: Kernel>(kernel: K) -> K::Output {
            kernel.run::<Line>()
        }
        match self.0 {
            Instructions::Baseline => baseline(kernel),
            // SAFETY, all three: only `available` makes levels, after detecting these features.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::avx2(kernel) },
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::avx512(kernel) },
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512Popcount => unsafe { x86::avx512_popcount(kernel) },
        }
    }
}
