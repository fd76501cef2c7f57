//! Counts, latencies, and two metrics in the terms of ISO 26262.

use super::faults::Weights;
use super::{Campaign, CampaignClass};
use crate::analysis::groups::{GroupBy, Grouping};
use crate::stats::{Basis, Estimate, Intervals};

/// What some faults of a campaign add up to.
///
/// Shares are weighted by the rates. They are exact for these faults on this trace, or else those of a sample,
/// with its interval. A share of nothing is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CampaignMetrics {
    counts: [usize; CampaignClass::ALL.len()],
    /// The detected share of the dangerous faults.
    pub diagnostic_coverage: Option<Estimate>,
    /// The single-point fault metric if all latent and unobserved faults were dangerous and undetected.
    pub spfm_low: Option<Estimate>,
    /// The same if they all were safe.
    pub spfm_high: Option<Estimate>,
    /// From the start of a fault to its first error.
    pub error_latency: Option<Latency>,
    /// From the start of a fault to its alarm.
    pub alarm_latency: Option<Latency>,
}

impl CampaignMetrics {
    /// How many faults there are.
    pub fn faults(&self) -> usize {
        self.counts.iter().sum()
    }

    /// How many are of a class.
    pub fn count(&self, class: CampaignClass) -> usize {
        self.counts[class as usize]
    }
}

/// Numbers of cycles, over the faults that have one. They are not weighted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Latency {
    /// At least half take no longer.
    pub median: u64,
    /// At least nine in ten take no longer.
    pub ninetieth_percentile: u64,
    /// None takes longer.
    pub max: u64,
}

impl Latency {
    fn of(mut cycles: Vec<u64>) -> Option<Latency> {
        let count = Some(cycles.len()).filter(|&count| count > 0)?;
        let mut percentile = |percent: usize| *cycles.select_nth_unstable((count * percent).div_ceil(100) - 1).1;
        Some(Latency { median: percentile(50), ninetieth_percentile: percentile(90), max: percentile(100) })
    }
}

impl<'a> Campaign<'a> {
    /// Those of all faults.
    pub fn metrics(&self) -> CampaignMetrics {
        self.metrics_of(0..self.faults.len(), self.intervals().as_ref())
    }

    /// Those of each group of sites, with its name.
    pub fn groups(&self, by: GroupBy) -> Vec<(&'a str, CampaignMetrics)> {
        let groups = Grouping::new(self.netlist, by).split(self.faults.iter().map(|fault| fault.site).zip(0..));
        let intervals = self.intervals();
        groups
            .into_iter()
            .map(|(name, faults)| (name, self.metrics_of(faults.into_iter(), intervals.as_ref())))
            .collect()
    }

    fn intervals(&self) -> Option<Intervals> {
        if let Weights::Drawn { confidence } = self.weights { Some(Intervals::new(confidence)) } else { None }
    }

    fn metrics_of(&self, faults: impl Iterator<Item = usize>, intervals: Option<&Intervals>) -> CampaignMetrics {
        let (mut counts, mut weights) = ([0; CampaignClass::ALL.len()], [0.0; CampaignClass::ALL.len()]);
        let (mut to_errors, mut to_alarms) = (Vec::new(), Vec::new());
        for (fault, verdict) in faults.map(|index| (self.faults[index], self.verdicts[index])) {
            counts[verdict.class as usize] += 1;
            weights[verdict.class as usize] += self.weights.of(fault.site);
            to_errors.extend(verdict.first_error.map(|cycle| u64::from(cycle) - fault.cycle));
            to_alarms.extend(verdict.first_alarm.map(|cycle| u64::from(cycle) - fault.cycle));
        }
        let share = |part: f64, rest: f64| {
            let whole = Some(part + rest).filter(|&whole| whole > 0.0)?;
            Some(match intervals {
                Some(intervals) => Estimate::between(part / whole, intervals.around(part, whole), Basis::MonteCarlo),
                None => Estimate::exact(part / whole),
            })
        };
        let [undetected, detected, alarm_only, safe, latent, unobserved] = weights;
        let (handled, unknown) = (detected + alarm_only + safe, latent + unobserved);
        CampaignMetrics {
            counts,
            diagnostic_coverage: share(detected, undetected),
            spfm_low: share(handled, undetected + unknown),
            spfm_high: share(handled + unknown, undetected),
            error_latency: Latency::of(to_errors),
            alarm_latency: Latency::of(to_alarms),
        }
    }
}
