//! Random deviates, a block of lanes at a time.

use std::f64::consts::FRAC_PI_2;

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::math::{exp, ln, sin, unit};
use crate::tree::engines::sweep::{LANES, Lanes};

/// A xoshiro256++ generator per lane. Their states lie side by side, which the crate's own do not.
pub(crate) struct Draws {
    state: [[u64; LANES]; 4],
    /// Normal deviates come in pairs.
    spare: Option<Lanes>,
    /// A normal and a uniform deviate for each further try at a gamma deviate, and how many are used.
    retries: [Lanes; 2],
    retried: usize,
}

impl Draws {
    pub fn new(seed: u64, stream: u64) -> Draws {
        let mixed = |seed| SplitMix64::seed_from_u64(seed).next_u64();
        let mut words = SplitMix64::seed_from_u64(mixed(mixed(seed) ^ stream));
        Draws {
            state: [[0; LANES]; 4].map(|part| part.map(|_| words.next_u64())),
            spare: None,
            retries: [Lanes::ZERO; 2],
            retried: LANES,
        }
    }

    #[inline(always)]
    fn bits(&mut self) -> [u64; LANES] {
        let ([a, b, c, d], mut bits) = (&mut self.state, [0; LANES]);
        for lane in 0..LANES {
            bits[lane] = a[lane].wrapping_add(d[lane]).rotate_left(23).wrapping_add(a[lane]);
            let shifted = b[lane] << 17;
            c[lane] ^= a[lane];
            d[lane] ^= b[lane];
            b[lane] ^= c[lane];
            a[lane] ^= d[lane];
            c[lane] ^= shifted;
            d[lane] = d[lane].rotate_left(45);
        }
        bits
    }

    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes {
        let bits = self.bits();
        Lanes::each(
            #[inline(always)]
            |lane| unit(bits[lane]),
        )
    }

    /// By Box and Muller. The angle is twice one within ±π/4, mirrored by a spare bit.
    #[inline(always)]
    pub fn normal(&mut self) -> Lanes {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        let (uniform, bits) = (self.uniform(), self.bits());
        let radius = Lanes::each(
            #[inline(always)]
            |lane| (-2.0 * ln(uniform[lane])).sqrt(),
        );
        let sine = Lanes::each(
            #[inline(always)]
            |lane| sin((unit(bits[lane]) - 0.5) * FRAC_PI_2),
        );
        self.spare = Some(Lanes::each(
            #[inline(always)]
            |lane| radius[lane] * 2.0 * sine[lane] * (1.0 - sine[lane] * sine[lane]).sqrt(),
        ));
        Lanes::each(
            #[inline(always)]
            |lane| {
                let plain = radius[lane] * (1.0 - 2.0 * sine[lane] * sine[lane]);
                f64::from_bits(plain.to_bits() ^ bits[lane] << 63)
            },
        )
    }

    /// Of scale 1, by Marsaglia and Tsang; NaN where the shape is not above 0.
    #[inline(always)]
    pub fn gamma(&mut self, shape: &Lanes) -> Lanes {
        // A shape below 1 is drawn as one more, and scaled down after.
        let centre = Lanes::each(
            #[inline(always)]
            |lane| {
                let raised = if shape[lane] < 1.0 { shape[lane] + 1.0 } else { shape[lane] };
                if (1.0..f64::MAX).contains(&raised) { raised - 1.0 / 3.0 } else { 1.0 }
            },
        );
        let spread = Lanes::each(
            #[inline(always)]
            |lane| 1.0 / (9.0 * centre[lane]).sqrt(),
        );
        let (normal, uniform) = (self.normal(), self.uniform());
        let mut drawn = Lanes::each(
            #[inline(always)]
            |lane| gamma_or_zero(centre[lane], spread[lane], normal[lane], uniform[lane]),
        );
        // Few lanes fail, so they try again one by one.
        let mut failed = (0..LANES).fold(0_u64, |failed, lane| failed | u64::from(drawn[lane] == 0.0) << lane);
        while failed != 0 {
            if self.retried == LANES {
                (self.retries, self.retried) = ([self.normal(), self.uniform()], 0);
            }
            let (lane, [normal, uniform]) = (failed.trailing_zeros() as usize, &self.retries);
            drawn[lane] = gamma_or_zero(centre[lane], spread[lane], normal[self.retried], uniform[self.retried]);
            failed &= !(u64::from(drawn[lane] != 0.0) << lane);
            self.retried += 1;
        }
        if shape.0.iter().fold(true, |all, &shape| all & (shape >= 1.0)) {
            return drawn;
        }
        let uniform = self.uniform();
        Lanes::each(
            #[inline(always)]
            |lane| {
                let scaled = drawn[lane] * exp(ln(uniform[lane]) / shape[lane]);
                let small = if shape[lane] > 0.0 { scaled } else { f64::NAN };
                if shape[lane] >= 1.0 { drawn[lane] } else { small }
            },
        )
    }
}

/// One try at a gamma deviate.
#[inline(always)]
fn gamma_or_zero(centre: f64, spread: f64, normal: f64, uniform: f64) -> f64 {
    let root = 1.0 + spread * normal;
    let cube = root * root * root;
    let level = normal * normal / 2.0 + centre * (1.0 - cube + ln(cube));
    if (cube > 0.0) & (ln(uniform) < level) { centre * cube } else { 0.0 }
}
