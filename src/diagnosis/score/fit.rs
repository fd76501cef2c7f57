//! The likelihood of the method `bayes`: how well a candidate's predicted failure rates fit the counts in the log.
//!
//! The log is reduced to counts ([`Counted`]): the failing tests, and among those the failures of each output. A fault
//! is reduced to a [`Profile`]: the probability that a test fails, and each output's *share* of the failing tests. So
//! an error in a gate's overall rate counts only once. The *misfit* is how far the log-likelihood lies below that of a
//! perfect prediction.
//!
//! The true rates of the broken gate scatter around the predicted ones, which widens each count's binomial variance.
//! The count is discounted by that factor (a quasi-likelihood), and again for outputs that tend to fail together. How
//! wide the scatter is overall is integrated out, which gives the heavy tails of Student's distribution: where nothing
//! fits, the scores are flat. Where many paths reconverge, a model's shares are in *doubt*, and count for less.

use super::rates::Epps;
use super::spread::Spread;
use crate::diagnosis::evidence::Evidence;
use crate::index::OutputId;
use crate::simd::Line;

/// Keeps a logarithm finite.
const LEAST: f64 = 1e-9;
/// Whether a test fails is taken as known if every output is observed in this share of the tests.
const MOSTLY: f64 = 0.9;
/// Student's degrees of freedom.
const FREEDOM: f64 = 20.0;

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
    /// How little the shares are believed, times `any`; and the misfit that stands in for them.
    doubt: f64,
    of_structure: f64,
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
    /// The failed outputs, discounted to independent ones.
    independent: f64,
    failures: f64,
}

impl Counted {
    pub fn new(evidence: &Evidence, spread: Spread) -> Counted {
        let (tests, failures) = (Line::count_of(&evidence.observed) as f64, evidence.failures as f64);
        let sampling = 1.0 + tests / spread.sample;
        let variance = |hits: f64, tries: f64| hits * (1.0 - hits / tries.max(1.0));
        let any = Count::new(
            failures,
            tests,
            spread.any_weight / (sampling + spread.any_variance * variance(failures, tests)),
        );
        let mut counted =
            Counted { spread, any: Some(any), failed: Vec::new(), columns: Vec::new(), independent: 0.0, failures };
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
        counted.independent = weight * counted.failed.len() as f64;
        Counted { any: counted.any.filter(|_| is_whole), ..counted }
    }

    /// `ln_paths` counts the gate's paths to the outputs.
    pub(super) fn profile(&self, epps: &Epps, ln_paths: f64) -> Profile {
        let (spread, reached) = (&self.spread, epps.outputs.len());
        let any_floor = spread.any_floor + 0.5 / spread.sample;
        let any = (epps.any + any_floor) / (1.0 + 2.0 * any_floor);
        let mut profile = Profile { any, ..self.nothing() };
        if self.columns.is_empty() {
            return profile;
        }
        // The floor draws a share towards that of a fault that shows at one output, each as likely.
        let (floor, even) = (2.0 * spread.share_floor + 1.0 / (any * spread.sample + 1.0), 1.0 / (reached + 1) as f64);
        for &(output, epp) in &epps.outputs {
            let share = (((epp / epps.any.max(LEAST)).min(1.0) + floor * even) / (1.0 + floor)).min(1.0 - LEAST);
            match (self.columns[output], self.any) {
                (Column::Failed(position), _) => profile.at_failed[position] = any * share,
                (Column::Passed(passes), Some(_)) => profile.at_passed -= any * passes * (-share).ln_1p(),
                (Column::Passed(passes), None) => profile.at_passed -= passes * (-any * share).ln_1p(),
            }
        }
        let is_silent =
            |&&(output, _): &&(OutputId, f64)| matches!(self.columns[output], Column::Passed(passes) if passes > 0.0);
        let (doubt, silent) = (spread.doubt(ln_paths, reached), epps.outputs.iter().filter(is_silent).count() as f64);
        let in_doubt = spread.failed_cost * self.independent + spread.passed_cost * silent * self.failures.ln_1p();
        Profile { doubt: any * doubt, of_structure: doubt * in_doubt + spread.reach_cost * silent.ln_1p(), ..profile }
    }

    fn nothing(&self) -> Profile {
        Profile { any: 0.0, at_failed: vec![0.0; self.failed.len()], at_passed: 0.0, doubt: 0.0, of_structure: 0.0 }
    }

    /// The profile of several faults together, which are taken to show independently of each other.
    pub fn joined<'a>(&self, profiles: impl Iterator<Item = &'a Profile>) -> Profile {
        let mut all = self.nothing();
        for profile in profiles {
            all.any = either(all.any, profile.any);
            all.at_failed.iter_mut().zip(&profile.at_failed).for_each(|(all, &own)| *all = either(*all, own));
            all.at_passed += profile.at_passed;
            all.doubt = all.doubt.max(profile.doubt);
            all.of_structure += profile.of_structure;
        }
        all
    }

    /// The profile of unknown further faults that cause half of all failures.
    pub fn half(&self) -> Profile {
        let rate = |count: &Count| count.hits / (count.hits + count.misses);
        let any = self.any.as_ref().map_or(1.0, rate) / 2.0;
        Profile { any, at_failed: self.failed.iter().map(|count| any * rate(count)).collect(), ..self.nothing() }
    }

    /// The misfit, or half the deviance, of two profiles together. It returns early once that is above `limit`.
    pub fn misfit(&self, one: &Profile, other: &Profile, limit: f64) -> f64 {
        let any = if self.any.is_some() { either(one.any, other.any) } else { 1.0 };
        let trust = 1.0 - one.doubt.max(other.doubt) / either(one.any, other.any);
        let mut misfit = self.any.map_or(0.0, |count| count.misfit(any)) + one.of_structure + other.of_structure;
        misfit += trust * (one.at_passed + other.at_passed) / any;
        for (count, (&one, &other)) in self.failed.iter().zip(one.at_failed.iter().zip(&other.at_failed)) {
            if misfit > limit {
                break;
            }
            misfit += trust * count.misfit(either(one, other) / any);
        }
        misfit
    }

    /// The logarithm of the likelihood for a misfit. It is 0 for a perfect fit.
    pub fn ln_likelihood(&self, misfit: f64) -> f64 {
        -(FREEDOM + 1.0 + self.independent) / 2.0 * (2.0 * misfit / FREEDOM).ln_1p()
    }
}

fn either(one: f64, other: f64) -> f64 {
    one + other - one * other
}
