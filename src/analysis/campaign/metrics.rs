//! What a campaign's faults add up to: counts, rates, latencies, and the metrics of ISO 26262.

use super::{CampaignClass, CampaignOutcome};
use crate::stats::Estimate;

/// What some faults of a campaign add up to.
///
/// Shares are weighted by the rates. They are exact for these faults on this trace, or else those of a sample,
/// with its interval. A share of nothing is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CampaignMetrics {
    pub(super) counts: [usize; CampaignClass::ALL.len()],
    pub(super) outcomes: Option<[OutcomeShare; CampaignOutcome::ALL.len()]>,
    /// How many have a class that depends on values which nobody gave.
    pub unknown: usize,
    /// The detected share of the dangerous faults.
    pub diagnostic_coverage: Option<Estimate>,
    /// The single-point fault metric if all latent and unobserved faults were dangerous and undetected.
    pub spfm_low: Option<Estimate>,
    /// The same if they all were safe.
    pub spfm_high: Option<Estimate>,
    /// The latent-fault metric if all latent and unobserved faults were latent in the standard's sense.
    pub lfm_low: Option<Estimate>,
    /// The same if they all were safe.
    pub lfm_high: Option<Estimate>,
    /// How often faults of each kind happen.
    pub rates: ClassRates,
    /// What each of [`Campaign::alarms`](super::Campaign::alarms) was the first to detect.
    pub alarms: Vec<AlarmShare>,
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

    /// How many had an outcome, if the runs ended when they were [done](super::CampaignOptions::done).
    pub fn outcome(&self, outcome: CampaignOutcome) -> Option<OutcomeShare> {
        self.outcomes.map(|outcomes| outcomes[outcome as usize])
    }
}

/// Failure rates in the terms of ISO 26262, in the unit of the sites' rates. Those of a sample are estimates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClassRates {
    /// Of all faults.
    pub total: f64,
    /// Of single-point and residual faults: `dangerous-undetected`.
    pub single_point: f64,
    /// Of detected multi-point faults: `dangerous-detected` and `alarm-only`.
    pub multi_point_detected: f64,
    /// The part of that which is `dangerous-detected`.
    pub dangerous_detected: f64,
    /// Of latent multi-point faults: `mechanism-undetected`.
    pub multi_point_latent: f64,
    /// Of `safe` and `waived` faults, and of upsets that left a program's results right.
    pub safe: f64,
    /// Of those that are not yet classified: `latent` and `unobserved`.
    pub open: f64,
}

impl ClassRates {
    /// The columns of [`in_order`](Self::in_order).
    pub(crate) const NAMES: [&str; 6] = [
        "rate_total",
        "rate_single_point",
        "rate_multi_point_detected",
        "rate_multi_point_latent",
        "rate_safe",
        "rate_open",
    ];

    pub(crate) fn in_order(self) -> [f64; 6] {
        [self.total, self.single_point, self.multi_point_detected, self.multi_point_latent, self.safe, self.open]
    }
}

/// The faults that raised one alarm before any other. Of several in the same cycle, the first in the design counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AlarmShare {
    /// How many there are.
    pub faults: usize,
    /// Their share of all faults that raised an alarm.
    pub share: Option<Estimate>,
    /// How often they happen. Those of all alarms add up to [`ClassRates::multi_point_detected`].
    pub rate: f64,
}

/// The faults with one outcome.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutcomeShare {
    /// How many there are.
    pub faults: usize,
    /// Their share of all outcomes.
    pub share: Option<Estimate>,
    /// How often they happen, in the unit of the rates. All outcomes of all groups add up to the rates of all sites.
    pub rate: f64,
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
