//! Events of unequal probability as monotone functions of coins that all have probability `t`.
//!
//! An event is its first coin, or, with a fixed chance `|w|`, the OR (`w > 0`) or AND of its `d` coins.
//! Fix all those choices: the top event is then a monotone function of the coins, whose `β` rise.
//! The true `β` are an average of such sequences, so they rise too, which is all that the bounds need.
//!
//! `w = 1` is the logarithmic decomposition. `d = 2` is the polynomial one, `t + w t (1 - t)`; a wider
//! spread of probabilities takes more coins. What does not fit exactly is rounded down for the lower
//! bound and up for the upper one, which is sound as the event is monotone.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::MAX_COINS;
use crate::boolean::formula::Formula;

/// Weights are multiples of `2^-WEIGHT_BITS`, so that the series have whole coefficients.
pub(super) const WEIGHT_BITS: usize = 40;
const ONE: i64 = 1 << WEIGHT_BITS;
/// Covers the rounding of the few operations that fit a curve.
const SLACK: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Curve {
    pub coins: usize,
    pub weight: i64,
}

#[derive(Clone, Debug)]
pub(super) struct Coins {
    pub t: f64,
    pub curves: Vec<Curve>,
}

fn any_of(coins: usize, t: f64) -> f64 {
    -((-t).ln_1p() * coins as f64).exp_m1()
}

impl Coins {
    /// Coins that give each event at most the first end of its range, and coins that give at least the second.
    pub fn logarithmic(ranges: &[[f64; 2]]) -> [Coins; 2] {
        if ranges.iter().all(|range| *range == ranges[0]) {
            return ranges[0].map(|t| Coins { t, curves: vec![Curve { coins: 1, weight: 0 }; ranges.len()] });
        }
        let rate = |probability: f64| -(-probability).ln_1p();
        let rates: Vec<f64> = ranges.iter().map(|range| rate(range[0])).collect();
        let least = rates.iter().copied().fold(f64::MAX, f64::min);
        let finest = rates.iter().sum::<f64>() / (MAX_COINS / 4) as f64;
        let fits = |unit: &f64| rates.iter().all(|rate| (rate / unit - (rate / unit).round()).abs() < 1e-6);
        let whole = (1..=12).map(|parts| least / f64::from(parts)).filter(|&unit| unit >= finest).find(fits);
        let unit = whole.unwrap_or((least / 8.0).max(finest)).max(f64::MIN_POSITIVE);
        let curve = |rate: &f64| Curve { coins: ((rate / unit).round() as usize).max(1), weight: ONE };
        let curves: Vec<Curve> = rates.iter().map(curve).collect();
        let units =
            |end: usize| ranges.iter().zip(&curves).map(move |(range, curve)| rate(range[end]) / curve.coins as f64);
        let ends = [units(0).fold(f64::MAX, f64::min) * (1.0 - SLACK), units(1).fold(0.0, f64::max) * (1.0 + SLACK)];
        let [below, above] = ends.map(|unit| -(-unit).exp_m1());
        [below.next_down().max(0.0), above.next_up().min(1.0)].map(|t| Coins { t, curves: curves.clone() })
    }

    /// As `logarithmic`. If no allowed number of coins spans the probabilities, the two `t` move apart.
    pub fn polynomial(ranges: &[[f64; 2]]) -> [Coins; 2] {
        let least = ranges.iter().map(|range| range[0]).fold(1.0, f64::min);
        let most = ranges.iter().map(|range| range[1]).fold(0.0, f64::max);
        // The highest `t` whose AND is below all events, and the lowest whose OR is above all.
        let limits = |coins: usize| {
            let (highest, lowest) = (least.powf(1.0 / coins as f64), -((-most).ln_1p() / coins as f64).exp_m1());
            (highest * (1.0 - SLACK), (lowest * (1.0 + SLACK)).min(1.0))
        };
        let most_coins = (MAX_COINS / ranges.len()).clamp(2, 32);
        let coins = (2..most_coins).find(|&coins| limits(coins).1 <= limits(coins).0).unwrap_or(most_coins);
        let ((highest, lowest), middle) = (limits(coins), (least + most) / 2.0);
        [(0, middle.max(lowest).min(highest)), (1, middle.min(highest).max(lowest))].map(|(end, t)| {
            let (any, all) = (any_of(coins, t), (0..coins).map(|_| t).product::<f64>());
            let curve = |range: &[f64; 2]| {
                if range[end] == t {
                    return Curve { coins: 1, weight: 0 };
                }
                let outwards = if end == 0 { -1.0 } else { 1.0 };
                let distance = range[end] - t + outwards * SLACK * range[end].max(t);
                let weight = distance / (if distance > 0.0 { any - t } else { t - all }).max(f64::MIN_POSITIVE);
                Curve { coins, weight: (((weight * ONE as f64 * outwards).ceil() * outwards) as i64).clamp(-ONE, ONE) }
            };
            Coins { t, curves: ranges.iter().map(curve).collect() }
        })
    }

    pub fn count(&self) -> usize {
        self.curves.iter().map(|curve| curve.coins).sum()
    }

    /// The probability for these `β`, by de Casteljau's algorithm.
    pub fn weigh(&self, betas: &[f64]) -> f64 {
        let mut row = betas.to_vec();
        for length in (1..row.len()).rev() {
            (0..length).for_each(|k| row[k] = (1.0 - self.t) * row[k] + self.t * row[k + 1]);
        }
        row[0]
    }

    /// Bounds the relative error of `weigh`, which only adds and multiplies positive numbers.
    pub fn margin(&self) -> f64 {
        (2 * self.count() + 2) as f64 * f64::EPSILON
    }

    /// Estimates every `β` from random orders of the coins: bisection finds where the event sets in.
    pub fn sample(&self, formula: &Formula, work: u64, rng: &mut impl Rng) -> Vec<f64> {
        let count = self.count();
        let batches = (work as usize / (512 * (count + formula.edges()))).clamp(1, 256);
        let (mut onsets, mut values) = (vec![0_u32; count + 1], Vec::new());
        let mut turns: Vec<usize> = (1..=count).collect();
        let mut starts = vec![[0; 64]; self.curves.len()];
        for _ in 0..batches {
            for lane in 0..64 {
                turns.shuffle(rng);
                let mut rest = &turns[..];
                for (curve, starts) in self.curves.iter().zip(&mut starts) {
                    let own = rest.split_off(..curve.coins).unwrap_or_default().iter().copied();
                    let start = match rng.random_range(0..ONE) < curve.weight.abs() {
                        true if curve.weight > 0 => own.min(),
                        true => own.max(),
                        false => own.clone().next(),
                    };
                    starts[lane] = start.unwrap_or(count);
                }
            }
            let mut without = [0; 64];
            for stride in (0..=count.ilog2()).rev().map(|bit| 1 << bit) {
                let word =
                    |event: usize| (0..64).map(|at| u64::from(starts[event][at] <= without[at] + stride) << at).sum();
                let holds = formula.evaluate(word, &mut values);
                (0..64).filter(|lane| holds >> lane & 1 == 0).for_each(|lane| without[lane] += stride);
            }
            without.iter().for_each(|&last| onsets[(last + 1).min(count)] += 1);
        }
        let mut so_far = 0;
        let share = |onsets: u32| {
            so_far += onsets;
            f64::from(so_far) / (64 * batches) as f64
        };
        onsets.into_iter().map(share).collect()
    }
}
