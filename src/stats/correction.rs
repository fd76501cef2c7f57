//! A share that is approximated on many vectors, and corrected on the first of them.
//!
//! The estimate is the approximate share plus the mean of (truth − approximation). That is a control variate, which has
//! no bias however bad the approximation is. Its variance is that of a plain sample of all the vectors, plus `1/checked
//! − 1/all` times that of the difference. The interval adds up the distances to the ends of the three counts' own
//! intervals in that way (Zou and Donner's MOVER), so an approximation that was never seen to be wrong still widens it.

use super::Intervals;

/// Counts of vectors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correction {
    pub all: f64,
    /// Of all.
    pub approximated: f64,
    pub checked: f64,
    /// Of those checked: where the event holds, where the approximation misses it, and where it claims it wrongly.
    pub hits: f64,
    pub missed: f64,
    pub false_hits: f64,
}

impl Correction {
    /// Whether the approximation varies less around the truth than the truth does.
    pub fn helps(&self) -> bool {
        self.missed + self.false_hits <= self.hits.min(self.checked - self.hits)
    }

    /// What these counts would be, were that many vectors checked.
    pub fn projected(&self, checked: f64) -> Correction {
        let growth = checked / self.checked;
        let [hits, missed, false_hits] = [self.hits, self.missed, self.false_hits].map(|count| count * growth);
        Correction { checked, hits, missed, false_hits, ..*self }
    }

    /// The estimate, within what the checked vectors alone prove of all.
    pub fn value(&self) -> f64 {
        let value = self.approximated / self.all + (self.missed - self.false_hits) / self.checked;
        value.clamp(self.hits / self.all, 1.0 - (self.checked - self.hits) / self.all)
    }

    pub fn interval(&self, intervals: &Intervals) -> (f64, f64) {
        let value = self.value();
        let of_errors = |count: f64| reach(count / self.checked, intervals.around_rare(count, self.checked));
        let plain = reach(value, intervals.around(value * self.all, self.all));
        let (missed, false_hits) = (of_errors(self.missed), of_errors(self.false_hits));
        let unchecked = 1.0 - self.checked / self.all;
        let below = (plain[0] + unchecked * (missed[0] + false_hits[1])).sqrt();
        let above = (plain[1] + unchecked * (missed[1] + false_hits[0])).sqrt();
        // What was seen to happen is possible, so an end is 0 or 1 only where a plain sample's would be.
        let (least, _) = intervals.around(self.hits, self.all);
        let (_, most) = intervals.around(self.all - (self.checked - self.hits), self.all);
        ((value - below).max(least), (value + above).min(most))
    }
}

/// A rare share: the approximate one, times the part of its hits that are true, plus the share that it misses.
///
/// The middle factor comes from hits that were `tried` exactly, which may lie far beyond the checked vectors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ratio {
    pub all: f64,
    /// Of all.
    pub approximated: f64,
    /// Of those approximated, and at least 1.
    pub tried: f64,
    /// Of those tried.
    pub confirmed: f64,
    pub checked: f64,
    /// Of those checked.
    pub missed: f64,
}

impl Ratio {
    pub fn value(&self) -> f64 {
        (self.approximated / self.all * (self.confirmed / self.tried) + self.missed / self.checked).min(1.0)
    }

    pub fn interval(&self, intervals: &Intervals) -> (f64, f64) {
        let (value, share) = (self.value(), self.approximated / self.all);
        let plain = reach(value, intervals.around(value * self.all, self.all));
        let missed = reach(self.missed / self.checked, intervals.around_rare(self.missed, self.checked));
        let part = reach(self.confirmed / self.tried, intervals.around(self.confirmed, self.tried));
        let (unchecked, untried) = (1.0 - self.checked / self.all, 1.0 - self.tried / self.approximated);
        let [below, above] =
            [0, 1].map(|end| (plain[end] + unchecked * missed[end] + untried * share * share * part[end]).sqrt());
        let (least, _) = intervals.around(self.confirmed + self.missed, self.all);
        ((value - below).max(least.min(value)), (value + above).min(1.0))
    }
}

/// The squared distances from a share to the ends of its interval.
fn reach(share: f64, (lower, upper): (f64, f64)) -> [f64; 2] {
    [share - lower, upper - share].map(|gap| gap * gap)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn it_has_no_bias_and_covers_the_truth_however_the_approximation_errs() {
        let (intervals, mut rng) = (Intervals::new(0.95), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
        let (all, checked, runs) = (2000, 200, 600);
        for (both, missed, false_hits) in [(0.5, 0.0, 0.0), (0.4, 0.012, 0.0), (0.3, 0.02, 0.1), (0.02, 0.0, 0.015)] {
            let (truth, mut covered, mut sum) = (both + missed, 0, 0.0);
            for _ in 0..runs {
                let draws: Vec<f64> = (0..all).map(|_| rng.random()).collect();
                let within = |count: usize, from: f64, length: f64| {
                    draws[..count].iter().filter(|&draw| (from..from + length).contains(draw)).count() as f64
                };
                let correction = Correction {
                    all: all as f64,
                    approximated: within(all, missed, both + false_hits),
                    checked: checked as f64,
                    hits: within(checked, 0.0, truth),
                    missed: within(checked, 0.0, missed),
                    false_hits: within(checked, truth, false_hits),
                };
                let (lower, upper) = correction.interval(&intervals);
                assert!((lower..=upper).contains(&correction.value()));
                covered += usize::from((lower..=upper).contains(&truth));
                sum += correction.value();
            }
            assert!(covered * 100 >= runs * 94, "{covered} of {runs} around {truth}");
            assert!((sum / runs as f64 - truth).abs() < 0.003, "{} against {truth}", sum / runs as f64);
        }
    }
}
