//! Elementary functions without branches or calls, so that a loop over lanes vectorises.
//!
//! Each is a Taylor series after a reduction of the range, good to a few units in the last place.
//! They use only IEEE operations, so every machine gives the same digits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding this rounds to a whole number, which then is the low bits of the sum.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// ln 2 in two parts, of which the first times an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
const ONE_BITS: u64 = 1.0_f64.to_bits();

const INVERSE_FACTORIALS: [f64; 18] = {
    let (mut all, mut next) = ([1.0; 18], 1);
    while next < all.len() {
        all[next] = all[next - 1] / next as f64;
        next += 1;
    }
    all
};

/// `Σ coefficient(k) · x^k` for `k` below 12. Pairs of terms are summed first, which halves the chain of steps.
#[inline(always)]
fn series(x: f64, coefficient: impl Fn(usize) -> f64) -> f64 {
    let (square, pair) = (
        x * x,
        #[inline(always)]
        |k: usize| coefficient(k) + coefficient(k + 1) * x,
    );
    pair(0) + square * (pair(2) + square * (pair(4) + square * (pair(6) + square * (pair(8) + square * pair(10)))))
}

/// A power of two and a small `rise` with `e^x = power · (1 + rise)`.
#[inline(always)]
fn exp_in_parts(x: f64) -> (f64, f64) {
    let x = x.clamp(-708.0, 709.0);
    let rounded = x * LOG2_E + ROUNDER;
    let exponent = rounded - ROUNDER;
    let rest = x - exponent * LN_2_HIGH - exponent * LN_2_LOW;
    let power = f64::from_bits((rounded.to_bits() << 52).wrapping_add(ONE_BITS));
    (
        power,
        rest + rest
            * rest
            * series(
                rest,
                #[inline(always)]
                |k| INVERSE_FACTORIALS[k + 2],
            ),
    )
}

/// It stays between about 1e-308 and 1e308.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (power, rise) = exp_in_parts(x);
    power + power * rise
}

/// `1 - e^-x`.
#[inline(always)]
pub(crate) fn fails(x: f64) -> f64 {
    let (power, rise) = exp_in_parts(-x);
    (1.0 - power) - power * rise
}

/// Of a positive number.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let biased = x.to_bits().wrapping_add(ONE_BITS - FRAC_1_SQRT_2.to_bits()) >> 52;
    let exponent = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(ONE_BITS));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2
        + ratio
            * series(
                ratio * ratio,
                #[inline(always)]
                |k| 2.0 / (2 * k + 1) as f64,
            )
}

/// Of an angle within ±π/4.
#[inline(always)]
pub(crate) fn sin(x: f64) -> f64 {
    let (square, term) = (
        -x * x,
        #[inline(always)]
        |k: usize| INVERSE_FACTORIALS[2 * k + 1],
    );
    let tail = term(4) + square * (term(5) + square * (term(6) + square * term(7)));
    x * (1.0 + square * (term(1) + square * (term(2) + square * (term(3) + square * tail))))
}

/// Strictly between 0 and 1, from the high bits.
#[inline(always)]
pub(crate) fn unit(bits: u64) -> f64 {
    f64::from_bits(ONE_BITS | bits >> 12) - (1.0 - f64::EPSILON / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_have_the_digits_of_the_library() {
        let is_close = |found: f64, wanted: f64| (found - wanted).abs() <= 2e-15 * wanted.abs();
        for x in (-7000..7000).map(|step| f64::from(step) * 0.1003) {
            let positive = x.exp();
            assert!(is_close(exp(x), positive) && is_close(ln(positive), positive.ln()), "{x}");
            assert!(is_close(fails(positive), -(-positive).exp_m1()), "{x}");
            assert!(is_close(sin(x / 900.0), (x / 900.0).sin()), "{x}");
        }
        assert!(exp(f64::NAN).is_nan() && fails(f64::NAN).is_nan() && fails(0.0) == 0.0);
        assert!(unit(0) > 0.0 && unit(u64::MAX) < 1.0);
    }
}
