//! Counts, latencies, and two metrics in the terms of ISO 26262.

use foldhash::HashMap;

use super::faults::{Faults, Weights};
use super::{Campaign, CampaignClass, Verdict};
use crate::analysis::groups::{GroupBy, Grouping};
use crate::fault::{FaultSite, SingleFault};
use crate::netlist::Netlist;
use crate::stats::{Basis, Estimate, Intervals};

/// What some faults of a campaign add up to.
///
/// Shares are weighted by the rates. They are exact for these faults on this trace, or else those of a sample,
/// with its interval. A share of nothing is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CampaignMetrics {
    counts: [usize; CampaignClass::ALL.len()],
    /// How many have a class that depends on values which nobody gave.
    pub unknown: usize,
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
    /// Given how many faults take each number of cycles.
    fn of(histogram: &HashMap<u64, usize>) -> Option<Latency> {
        let mut bins = Vec::from_iter(histogram.iter().map(|(&cycles, &faults)| (cycles, faults)));
        bins.sort_unstable();
        let all: usize = histogram.values().sum();
        let percentile = |percent: usize| {
            let mut below = 0;
            let has_enough = |&&(_, faults): &&(u64, usize)| {
                below += faults;
                below >= (all * percent).div_ceil(100)
            };
            bins.iter().find(has_enough).map(|&(cycles, _)| cycles)
        };
        Some(Latency { median: percentile(50)?, ninetieth_percentile: percentile(90)?, max: percentile(100)? })
    }
}

/// The sums from which the metrics follow. Its size does not grow with the number of faults.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    counts: [usize; CampaignClass::ALL.len()],
    weights: [f64; CampaignClass::ALL.len()],
    unknown: usize,
    /// How many faults take each number of cycles to their first error, and to their alarm.
    latencies: [HashMap<u64, usize>; 2],
}

impl Tally {
    pub fn add(&mut self, fault: SingleFault, verdict: Verdict, weights: &Weights) {
        self.counts[verdict.class as usize] += 1;
        self.weights[verdict.class as usize] += weights.of(fault.site());
        self.unknown += usize::from(verdict.is_unknown);
        for (histogram, first) in self.latencies.iter_mut().zip(verdict.firsts()) {
            first.into_iter().for_each(|cycle| *histogram.entry(cycle - fault.start()).or_default() += 1);
        }
    }

    pub fn unknown(&self) -> usize {
        self.unknown
    }

    fn metrics(&self, intervals: Option<&Intervals>) -> CampaignMetrics {
        let share = |part: f64, rest: f64| {
            let whole = Some(part + rest).filter(|&whole| whole > 0.0)?;
            Some(match intervals {
                Some(intervals) => Estimate::between(part / whole, intervals.around(part, whole), Basis::MonteCarlo),
                None => Estimate::exact(part / whole),
            })
        };
        let [undetected, detected, alarm_only, safe, latent, unobserved, in_mechanism] = self.weights;
        let (handled, open) = (detected + alarm_only + safe + in_mechanism, latent + unobserved);
        // They are those of the worst classes that were found, and so not exact.
        let labelled = |share: Estimate| if self.unknown > 0 { share.labelled(Basis::Unknown) } else { share };
        CampaignMetrics {
            counts: self.counts,
            unknown: self.unknown,
            diagnostic_coverage: share(detected, undetected).map(labelled),
            spfm_low: share(handled, undetected + open).map(labelled),
            spfm_high: share(handled + open, undetected).map(labelled),
            error_latency: Latency::of(&self.latencies[0]),
            alarm_latency: Latency::of(&self.latencies[1]),
        }
    }
}

/// A tally for each group, in the order of their first faults.
pub(super) struct GroupTallies<'a> {
    pub tallies: Vec<(&'a str, Tally)>,
    positions: HashMap<FaultSite, usize>,
}

impl<'a> GroupTallies<'a> {
    pub fn new(netlist: &'a Netlist, by: GroupBy, faults: &Faults) -> Self {
        let groups = Grouping::new(netlist, by).split(faults.by_site().into_iter().map(|(site, _)| (site, site)));
        let members = groups.iter().enumerate().flat_map(|(at, (_, sites))| sites.iter().map(move |&site| (site, at)));
        GroupTallies {
            positions: members.collect(),
            tallies: groups.iter().map(|&(name, _)| (name, Tally::default())).collect(),
        }
    }

    pub fn of(&mut self, site: FaultSite) -> &mut Tally {
        &mut self.tallies[self.positions[&site]].1
    }
}

impl<'a> Campaign<'a> {
    /// Those of all faults.
    pub fn metrics(&self) -> CampaignMetrics {
        self.total.metrics(self.intervals().as_ref())
    }

    /// Those of each group of sites, with its name.
    ///
    /// # Panics
    ///
    /// If [`CampaignOptions::group_by`](super::CampaignOptions::group_by) chose another kind of group, and so kept no rows.
    pub fn groups(&self, by: GroupBy) -> Vec<(&'a str, CampaignMetrics)> {
        let intervals = self.intervals();
        let metrics = |(name, tally): &(&'a str, Tally)| (*name, tally.metrics(intervals.as_ref()));
        if let Some((folded_by, tallies)) = &self.folded {
            assert_eq!(by, *folded_by, "the campaign kept only the sums of its own groups");
            return tallies.iter().map(metrics).collect();
        }
        let mut groups = GroupTallies::new(self.netlist, by, &self.faults);
        for (index, &verdict) in self.verdicts.iter().enumerate() {
            let fault = self.faults.get(index);
            groups.of(fault.site()).add(fault, verdict, &self.weights);
        }
        groups.tallies.iter().map(metrics).collect()
    }

    fn intervals(&self) -> Option<Intervals> {
        if let Weights::Drawn { confidence } = self.weights { Some(Intervals::new(confidence)) } else { None }
    }
}
