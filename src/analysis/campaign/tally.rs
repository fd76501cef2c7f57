//! The sums from which a campaign's metrics follow.

use std::ops::Range;

use foldhash::HashMap;

use super::metrics::{AlarmShare, CampaignMetrics, ClassRates, Latency, OutcomeShare};
use super::{CampaignClass, CampaignOutcome, Verdict};
use crate::fault::Timing;
use crate::stats::{Basis, Estimate, Intervals};

/// What turns the sums of any group into its metrics.
pub(super) struct Scale {
    /// There are none unless the faults are a sample.
    pub intervals: Option<Intervals>,
    pub rate_per_weight: f64,
    pub has_outcomes: bool,
    /// How many are watched.
    pub alarms: usize,
}

/// How many faults take each number of cycles. Billions of upsets may come as a few ranges of such numbers, so it
/// keeps only by how much the count changes from one number to the next.
#[derive(Clone, Debug, Default)]
struct Histogram {
    changes: HashMap<u64, i64>,
    faults: u64,
}

impl Histogram {
    /// One fault for each of these numbers.
    fn add(&mut self, cycles: Range<u64>) {
        *self.changes.entry(cycles.start).or_default() += 1;
        *self.changes.entry(cycles.end).or_default() -= 1;
        self.faults += cycles.end - cycles.start;
    }

    fn latency(&self) -> Option<Latency> {
        let mut changes = Vec::from_iter(self.changes.iter().map(|(&cycles, &change)| (cycles, change)));
        changes.sort_unstable();
        let percentile = |percent: u64| {
            let (mut missing, mut each) = ((self.faults * percent).div_ceil(100), 0_u64);
            changes.windows(2).find_map(|ends| {
                each = each.wrapping_add_signed(ends[0].1);
                let here = each * (ends[1].0 - ends[0].0);
                let found = (here >= missing).then(|| ends[0].0 + (missing - 1) / each);
                missing = missing.saturating_sub(here);
                found
            })
        };
        Some(Latency { median: percentile(50)?, ninetieth_percentile: percentile(90)?, max: percentile(100)? })
    }
}

/// Its size does not grow with the number of faults.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    counts: [usize; CampaignClass::ALL.len()],
    weights: [f64; CampaignClass::ALL.len()],
    unknown: usize,
    /// The count and the weight of each outcome.
    outcomes: [(usize, f64); CampaignOutcome::ALL.len()],
    /// The same of each alarm, up to the last that was raised.
    alarms: Vec<(usize, f64)>,
    /// The cycles from a fault to its first error, and to its alarm.
    latencies: [Histogram; 2],
}

impl Tally {
    /// Adds so many faults of that weight each: one with this timing, and the same in the cycles that follow.
    pub fn add(&mut self, timing: Timing, count: usize, verdict: Verdict, weight: f64) {
        let (weight, outcome) = (weight * count as f64, verdict.ending().map(|(outcome, _)| outcome));
        self.counts[verdict.class as usize] += count;
        self.weights[if verdict.is_over(timing) { CampaignClass::Safe } else { verdict.class } as usize] += weight;
        self.unknown += usize::from(verdict.is_unknown) * count;
        if let Some(sums) = outcome.map(|outcome| &mut self.outcomes[outcome as usize]) {
            *sums = (sums.0 + count, sums.1 + weight);
        }
        if let Some(alarm) = verdict.alarm() {
            self.alarms.resize(self.alarms.len().max(alarm + 1), (0, 0.0));
            self.alarms[alarm] = (self.alarms[alarm].0 + count, self.alarms[alarm].1 + weight);
        }
        for (histogram, first) in self.latencies.iter_mut().zip(verdict.firsts()) {
            let longest = first.map(|cycle| cycle - timing.cycles().start);
            longest.into_iter().for_each(|longest| histogram.add(longest + 1 - count as u64..longest + 1));
        }
    }

    pub fn unknown(&self) -> usize {
        self.unknown
    }

    pub fn weight(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn metrics(&self, scale: &Scale) -> CampaignMetrics {
        let share = |part: f64, rest: f64| {
            let whole = Some(part + rest).filter(|&whole| whole > 0.0)?;
            let share = match &scale.intervals {
                Some(intervals) => Estimate::between(part / whole, intervals.around(part, whole), Basis::MonteCarlo),
                None => Estimate::exact(part / whole),
            };
            // They are those of the worst classes that were found, and so not exact.
            Some(if self.unknown > 0 { share.labelled(Basis::Unknown) } else { share })
        };
        // The count, the share and the rate of one of some sums.
        let among = |sums: &[(usize, f64)], whole: f64, at: usize| {
            let (faults, weight) = sums.get(at).copied().unwrap_or_default();
            (faults, share(weight, whole - weight), weight * scale.rate_per_weight)
        };
        let [of_outcomes, of_alarms] =
            [&self.outcomes[..], &self.alarms].map(|sums| sums.iter().map(|own| own.1).sum());
        let outcome = |(faults, share, rate)| OutcomeShare { faults, share, rate };
        let alarm = |(faults, share, rate)| AlarmShare { faults, share, rate };

        let [undetected, dangerous_detected, alarm_only, safe, latent, unobserved, in_mechanism, waived] = self.weights;
        let (detected, safe, open) = (dangerous_detected + alarm_only, safe + waived, latent + unobserved);
        let handled = detected + safe + in_mechanism;
        let rate = |weight: f64| weight * scale.rate_per_weight;
        CampaignMetrics {
            outcomes: scale
                .has_outcomes
                .then(|| std::array::from_fn(|at| outcome(among(&self.outcomes, of_outcomes, at)))),
            counts: self.counts,
            unknown: self.unknown,
            diagnostic_coverage: share(dangerous_detected, undetected),
            spfm_low: share(handled, undetected + open),
            spfm_high: share(handled + open, undetected),
            lfm_low: share(detected + safe, in_mechanism + open),
            lfm_high: share(detected + safe + open, in_mechanism),
            rates: ClassRates {
                total: rate(self.weight()),
                single_point: rate(undetected),
                multi_point_detected: rate(detected),
                dangerous_detected: rate(dangerous_detected),
                multi_point_latent: rate(in_mechanism),
                safe: rate(safe),
                open: rate(open),
            },
            alarms: (0..scale.alarms).map(|at| alarm(among(&self.alarms, of_alarms, at))).collect(),
            error_latency: self.latencies[0].latency(),
            alarm_latency: self.latencies[1].latency(),
        }
    }
}
