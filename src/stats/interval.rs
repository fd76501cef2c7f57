//! Confidence intervals for a share of random vectors.
//!
//! Wilson's score interval with continuity correction keeps its level except for few hits
//! or misses. There the near end comes from the exact Poisson limit, which is conservative.

use std::sync::OnceLock;

use statrs::distribution::{ContinuousCDF, Gamma, Normal};

/// Counts up to this one get the Poisson limit.
const FEW: usize = 100;

pub(crate) struct Intervals {
    tail: f64,
    z: f64,
    poisson_limits: [OnceLock<f64>; FEW + 1],
}

impl Intervals {
    pub fn new(confidence: f64) -> Self {
        let tail = (1.0 - confidence) / 2.0;
        Intervals {
            tail,
            z: -Normal::standard().inverse_cdf(tail),
            poisson_limits: [const { OnceLock::new() }; FEW + 1],
        }
    }

    /// The normal quantile of the confidence level.
    pub fn z(&self) -> f64 {
        self.z
    }

    /// The interval for `hits` out of `trials`. A trial may score between 0 and 1, which only
    /// lowers its variance.
    pub fn around(&self, hits: f64, trials: f64) -> (f64, f64) {
        let upper = match trials - hits {
            misses if misses < hits => 1.0 - self.lower(misses, trials),
            _ => self.wilson(hits + 0.5, trials, self.z).min(1.0),
        };
        (self.lower(hits, trials), upper)
    }

    /// As `around`, but with the exact Poisson limit above no hit at all, where Wilson's is a third too high.
    pub fn around_rare(&self, hits: f64, trials: f64) -> (f64, f64) {
        if hits == 0.0 { (0.0, (-libm::log(self.tail) / trials).min(1.0)) } else { self.around(hits, trials) }
    }

    /// The trials with which no interval's half-width is more than this.
    pub fn trials_for(&self, half_width: f64) -> f64 {
        let ratio = self.z / (2.0 * half_width);
        ratio * ratio + 1.0 / half_width + 1.0
    }

    fn lower(&self, hits: f64, trials: f64) -> f64 {
        if hits < 1.0 {
            return 0.0;
        }
        let wilson = self.wilson(hits - 0.5, trials, -self.z).max(0.0);
        let poisson = self.poisson_limits.get(hits as usize).map(|limit| {
            *limit.get_or_init(|| Gamma::new(hits.floor(), 1.0).expect("the shape is positive").inverse_cdf(self.tail))
        });
        // Out of few trials the Poisson limit is needlessly low, and Wilson's is sound.
        poisson.filter(|_| hits * 4.0 <= trials).map_or(wilson, |limit| wilson.min(limit / trials))
    }

    fn wilson(&self, hits: f64, trials: f64, z: f64) -> f64 {
        let spread = (hits * (1.0 - hits / trials)).max(0.0) + z * z / 4.0;
        (hits + z * z / 2.0 + z * spread.sqrt()) / (trials + z * z)
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, Discrete};

    use super::*;

    #[test]
    fn coverage_is_at_the_stated_level_for_every_probability() {
        for (confidence, trials) in [(0.95, 1), (0.95, 7), (0.95, 100), (0.95, 2000), (0.999, 2000), (0.8, 300)] {
            let intervals = Intervals::new(confidence);
            let ends: Vec<_> = (0..=trials).map(|hits| intervals.around(hits as f64, trials as f64)).collect();
            assert!(ends.iter().all(|&(lower, upper)| 0.0 <= lower && lower < upper && upper <= 1.0));
            for step in 1..150 {
                for p in [0.93_f64.powi(step), 1.0 - 0.93_f64.powi(step)] {
                    let binomial = Binomial::new(p, trials).unwrap();
                    let covering = ends.iter().zip(0..).filter(|&(&(lower, upper), _)| lower <= p && p <= upper);
                    let missed = 1.0 - covering.map(|(_, hits)| binomial.pmf(hits)).sum::<f64>();
                    assert!(missed <= 1.05 * (1.0 - confidence), "{missed} at p = {p}, n = {trials}");
                }
            }
        }
    }
}
