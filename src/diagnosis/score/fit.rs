//! How well uncertain rates fit the counts of failures in a log.
//!
//! The counts are the failing tests and, among those, each output's failures. So an error in a gate's overall rate
//! counts once, and outputs that fail together tell against gates that would fail them in turn.
//!
//! The broken gate's own rates scatter around the given ones, which widens each count's binomial variance. The count
//! is discounted by that factor (a quasi-likelihood), and again for outputs that repeat each other. How wide the
//! scatter is overall is integrated out, which gives Student's tails: where nothing fits, the scores are flat.

use super::rates::Epps;
use crate::diagnosis::evidence::Evidence;
use crate::simd::Line;

/// Keeps a logarithm finite.
const LEAST: f64 = 1e-9;
/// Whether a test fails is taken as known if every output is observed in this share of the tests.
const MOSTLY: f64 = 0.9;

/// How far a broken gate's rates may lie from those of a source. `scripts/fit_spreads.py` fits these.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    /// The variance of the log odds of a test failing, and of an output failing in a failing test.
    any_variance: f64,
    share_variance: f64,
    /// The same share's variance that stays when it is near 0 or 1.
    share_scatter: f64,
    /// How far each of the two is drawn from 0 and 1.
    any_floor: f64,
    share_floor: f64,
    /// An output's weight is this, over the mean number of outputs that fail at once to the power `overlap`.
    weight: f64,
    overlap: f64,
    /// Student's degrees of freedom.
    freedom: f64,
    /// The vectors on which the rates were counted.
    sample: f64,
}

impl Spread {
    pub fn of_sample(sample: f64) -> Spread {
        tuned("S", Spread { any_variance: 0.005, share_variance: 0.01, share_scatter: 0.001, any_floor: 0.0, share_floor: 0.0, weight: 0.8, overlap: 0.3, freedom: 20.0, sample })
    }

    /// The deterministic model's.
    pub const MODELLED: Spread = Spread { any_variance: 0.3, share_variance: 0.3, share_scatter: 0.05, any_floor: 0.005, share_floor: 0.02, weight: 0.8, overlap: 0.3, freedom: 8.0, sample: f64::INFINITY };

    /// Of the models that take all signals for fair coins.
    pub const ROUGH: Spread = Spread { any_variance: 1.0, share_variance: 1.0, share_scatter: 0.1, any_floor: 0.01, share_floor: 0.05, weight: 0.5, overlap: 0.3, freedom: 8.0, sample: f64::INFINITY };
}
pub fn tuned(name: &str, s: Spread) -> Spread { // TUNE
    let Ok(text) = std::env::var(name) else { return s }; // TUNE
    let v: Vec<f64> = text.split(',').map(|x| x.parse().unwrap()).collect(); // TUNE
    Spread { any_variance: v[0], share_variance: v[1], share_scatter: v[2], any_floor: v[3], share_floor: v[4], weight: v[5], overlap: v[6], freedom: v[7], ..s } // TUNE
} // TUNE

/// A discounted count of hits and misses.
#[derive(Clone, Copy)]
struct Count {
    hits: f64,
    misses: f64,
    /// The logarithm of its likelihood at the best probability.
    peak: f64,
}

impl Count {
    fn new(hits: f64, tries: f64, weight: f64) -> Count {
        let count = Count { hits: hits * weight, misses: (tries - hits) * weight, peak: 0.0 };
        Count { peak: -count.misfit(hits / tries), ..count }
    }

    /// By how much the logarithm of its likelihood lies below the peak.
    fn misfit(self, probability: f64) -> f64 {
        let probability = probability.clamp(LEAST, 1.0 - LEAST);
        self.peak - self.hits * probability.ln() - self.misses * (1.0 - probability).ln()
    }
}

/// What one or more faults would do in the terms of a log.
#[derive(Clone)]
pub(crate) struct Profile {
    /// The probability that a test fails, and that it does at each failed output.
    any: f64,
    at_failed: Vec<f64>,
    /// The misfit at the outputs that never failed, times `any`.
    at_passed: f64,
}

#[derive(Clone, Copy)]
enum Column {
    /// Its position among those.
    Failed(usize),
    /// Its discounted passes.
    Passed(f64),
}

/// A log's counts.
pub(crate) struct Counted {
    spread: Spread,
    /// The failing tests. If so much is unobserved that they are not known, every test is a try at each output.
    any: Option<Count>,
    /// The weightiest first.
    failed: Vec<Count>,
    /// By output; empty for a go/no-go log.
    columns: Vec<Column>,
    /// The number of independent counts.
    dimension: f64,
}

impl Counted {
    pub fn new(evidence: &Evidence, spread: Spread) -> Counted {
        let (tests, failures) = (Line::count_of(&evidence.observed) as f64, evidence.failures as f64);
        let sampling = 1.0 + tests / spread.sample;
        let variance = |hits: f64, tries: f64| hits * (1.0 - hits / tries.max(1.0));
        let any = Count::new(failures, tests, 1.0 / (sampling + spread.any_variance * variance(failures, tests)));
        let mut counted = Counted { spread, any: Some(any), failed: Vec::new(), columns: Vec::new(), dimension: 1.0 };
        if evidence.is_go_no_go() {
            return counted;
        }

        let is_whole = evidence.known.iter().all(|known| evidence.count(known) as f64 >= MOSTLY * tests);
        let (tried, share_variance) = match is_whole {
            true => (&evidence.failing, spread.share_variance),
            false => (&evidence.observed, spread.share_variance + spread.any_variance),
        };
        let at_once = evidence.wrong.iter().map(|wrong| evidence.count(wrong)).sum::<usize>() as f64 / failures;
        let weight = spread.weight / at_once.powf(spread.overlap);
        let mut failed = Vec::new();
        for (output, (known, wrong)) in evidence.known.iter().zip(&evidence.wrong).enumerate() {
            let tries = known.iter().zip(tried).map(|(&known, &tried)| (known & tried).count()).sum::<usize>() as f64;
            let hits = evidence.count(wrong) as f64;
            let weight = weight / (sampling + share_variance * variance(hits, tries) + spread.share_scatter * tries);
            counted.columns.push(Column::Passed(weight * tries));
            failed.extend((hits > 0.0).then(|| (output, Count::new(hits, tries, weight))));
        }
        failed.sort_by(|(_, one), (_, other)| other.hits.total_cmp(&one.hits));
        for (output, count) in failed {
            counted.columns[output] = Column::Failed(counted.failed.len());
            counted.failed.push(count);
        }
        counted.dimension += weight * counted.failed.len() as f64;
        Counted { any: counted.any.filter(|_| is_whole), ..counted }
    }

    pub(super) fn profile(&self, epps: &Epps) -> Profile {
        let Spread { any_floor, share_floor, sample, .. } = self.spread;
        let any_floor = any_floor + 0.5 / sample;
        let any = (epps.any + any_floor) / (1.0 + 2.0 * any_floor);
        // The floor draws a share towards that of a fault that shows at one output, each as likely.
        let (floor, even) = (2.0 * share_floor + 1.0 / (any * sample + 1.0), 1.0 / (epps.outputs.len() + 1) as f64);
        let mut profile = Profile { any, at_failed: vec![0.0; self.failed.len()], at_passed: 0.0 };
        for &(output, epp) in epps.outputs.iter().filter(|_| !self.columns.is_empty()) {
            let share = ((epp / epps.any.max(LEAST)).min(1.0) + floor * even) / (1.0 + floor);
            match (self.columns[output], self.any) {
                (Column::Failed(position), _) => profile.at_failed[position] = any * share,
                (Column::Passed(passes), Some(_)) => profile.at_passed -= any * passes * (-share).ln_1p(),
                (Column::Passed(passes), None) => profile.at_passed -= passes * (-any * share).ln_1p(),
            }
        }
        profile
    }

    /// Faults show independently of each other.
    pub fn joined<'a>(&self, profiles: impl Iterator<Item = &'a Profile>) -> Profile {
        let mut all = Profile { any: 0.0, at_failed: vec![0.0; self.failed.len()], at_passed: 0.0 };
        for profile in profiles {
            all.any = either(all.any, profile.any);
            all.at_failed.iter_mut().zip(&profile.at_failed).for_each(|(all, &own)| *all = either(*all, own));
            all.at_passed += profile.at_passed;
        }
        all
    }

    /// Unknown faults that cause half of all failures.
    pub fn half(&self) -> Profile {
        let rate = |count: &Count| count.hits / (count.hits + count.misses);
        let any = self.any.as_ref().map_or(1.0, rate) / 2.0;
        Profile { any, at_failed: self.failed.iter().map(|count| any * rate(count)).collect(), at_passed: 0.0 }
    }

    /// Half the deviance of both together. It stops counting once that is above `limit`.
    pub fn misfit(&self, one: &Profile, other: &Profile, limit: f64) -> f64 {
        let any = if self.any.is_some() { either(one.any, other.any) } else { 1.0 };
        let mut misfit = self.any.map_or(0.0, |count| count.misfit(any)) + (one.at_passed + other.at_passed) / any;
        for (count, (&one, &other)) in self.failed.iter().zip(one.at_failed.iter().zip(&other.at_failed)) {
            if misfit > limit {
                break;
            }
            misfit += count.misfit(either(one, other) / any);
        }
        misfit
    }

    /// It is 0 for a perfect fit.
    pub fn ln_likelihood(&self, misfit: f64) -> f64 {
        let freedom = self.spread.freedom;
        -(freedom + self.dimension) / 2.0 * (2.0 * misfit / freedom).ln_1p()
    }
}

fn either(one: f64, other: f64) -> f64 {
    one + other - one * other
}
