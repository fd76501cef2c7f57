//! Counts, latencies, and two metrics in the terms of ISO 26262.

use std::ops::Range;

use foldhash::HashMap;

use super::faults::{Faults, Weights};
use super::{Campaign, CampaignClass, CampaignOutcome, Verdict};
use crate::analysis::groups::{GroupBy, Grouping};
use crate::fault::{FaultSite, MemoryBit, SingleFault};
use crate::netlist::{Netlist, NodeId};
use crate::stats::{Basis, Estimate, Intervals};

/// What some faults of a campaign add up to.
///
/// Shares are weighted by the rates. They are exact for these faults on this trace, or else those of a sample,
/// with its interval. A share of nothing is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CampaignMetrics {
    counts: [usize; CampaignClass::ALL.len()],
    outcomes: Option<[OutcomeShare; CampaignOutcome::ALL.len()]>,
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

    /// How many had an outcome, if the runs ended when they were [done](super::CampaignOptions::done).
    pub fn outcome(&self, outcome: CampaignOutcome) -> Option<OutcomeShare> {
        self.outcomes.map(|outcomes| outcomes[outcome as usize])
    }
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

/// The sums from which the metrics follow. Its size does not grow with the number of faults.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    counts: [usize; CampaignClass::ALL.len()],
    weights: [f64; CampaignClass::ALL.len()],
    unknown: usize,
    /// The count and the weight of each outcome.
    outcomes: [(usize, f64); CampaignOutcome::ALL.len()],
    /// The cycles from a fault to its first error, and to its alarm.
    latencies: [Histogram; 2],
}

impl Tally {
    /// Adds so many faults: this one, and the same in the cycles that follow.
    pub fn add(&mut self, fault: SingleFault, count: usize, verdict: Verdict, weights: &Weights) {
        let (weight, outcome) = (weights.of(fault.site()) * count as f64, verdict.ending().map(|(outcome, _)| outcome));
        // An upset that did no harm until the program was done is over.
        let is_over =
            fault.timing.is_transient() && matches!(outcome, Some(CampaignOutcome::Masked | CampaignOutcome::Mistimed));
        self.counts[verdict.class as usize] += count;
        self.weights[if is_over { CampaignClass::Safe } else { verdict.class } as usize] += weight;
        self.unknown += usize::from(verdict.is_unknown) * count;
        if let Some(sums) = outcome.map(|outcome| &mut self.outcomes[outcome as usize]) {
            *sums = (sums.0 + count, sums.1 + weight);
        }
        for (histogram, first) in self.latencies.iter_mut().zip(verdict.firsts()) {
            let longest = first.map(|cycle| cycle - fault.start());
            longest.into_iter().for_each(|longest| histogram.add(longest + 1 - count as u64..longest + 1));
        }
    }

    pub fn unknown(&self) -> usize {
        self.unknown
    }

    /// `rate_per_weight` is there if the faults have outcomes.
    fn metrics(&self, intervals: Option<&Intervals>, rate_per_weight: Option<f64>) -> CampaignMetrics {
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
        let outcome = |at: usize, rate_per_weight: f64| {
            let ((faults, weight), all) = (self.outcomes[at], self.outcomes.iter().enumerate());
            let others = all.filter(|&(other, _)| other != at).map(|(_, own)| own.1).sum();
            OutcomeShare { faults, share: share(weight, others).map(labelled), rate: weight * rate_per_weight }
        };
        CampaignMetrics {
            outcomes: rate_per_weight.map(|rate| std::array::from_fn(|at| outcome(at, rate))),
            counts: self.counts,
            unknown: self.unknown,
            diagnostic_coverage: share(detected, undetected).map(labelled),
            spfm_low: share(handled, undetected + open).map(labelled),
            spfm_high: share(handled + open, undetected).map(labelled),
            error_latency: self.latencies[0].latency(),
            alarm_latency: self.latencies[1].latency(),
        }
    }
}

/// The name of a group. That of a word is spelled only when it is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Group<'a> {
    Named(&'a str),
    /// A memory, and the offset of a word.
    Word(u16, u32),
}

pub(super) type WordNames = HashMap<Group<'static>, String>;

/// A tally for each group, in the order of their first faults.
pub(super) struct GroupTallies<'a> {
    pub tallies: Vec<(Group<'a>, Tally)>,
    by: GroupBy,
    positions: HashMap<FaultSite, usize>,
}

impl<'a> GroupTallies<'a> {
    pub fn new(netlist: &'a Netlist, by: GroupBy, faults: &Faults) -> Self {
        let (grouping, mut known) = (Grouping::new(netlist, by), HashMap::default());
        let mut groups = GroupTallies { tallies: Vec::new(), by, positions: HashMap::default() };
        for (site, _) in faults.by_site() {
            groups.positions.entry(groups.stand_in(site)).or_insert_with(|| {
                let group = match site {
                    FaultSite::Bit(bit) if by == GroupBy::Word => Group::Word(bit.memory, bit.word),
                    _ => Group::Named(grouping.of(site)),
                };
                *known.entry(group).or_insert_with(|| {
                    groups.tallies.push((group, Tally::default()));
                    groups.tallies.len() - 1
                })
            });
        }
        groups
    }

    /// A site that is sure to be in the same group. It spares an entry for each bit of a memory.
    fn stand_in(&self, site: FaultSite) -> FaultSite {
        let FaultSite::Bit(bit) = site else { return site };
        let word = if self.by == GroupBy::Word { bit.word } else { 0 };
        FaultSite::Bit(MemoryBit { word, position: 0, net: NodeId::new(0), ..bit })
    }

    pub fn of(&mut self, site: FaultSite) -> &mut Tally {
        let position = self.positions[&self.stand_in(site)];
        &mut self.tallies[position].1
    }
}

impl<'a> Campaign<'a> {
    /// Those of all faults.
    pub fn metrics(&self) -> CampaignMetrics {
        self.total.metrics(self.intervals().as_ref(), self.rate_per_weight())
    }

    /// Those of each group of sites, with its name.
    ///
    /// # Panics
    ///
    /// If [`CampaignOptions::group_by`](super::CampaignOptions::group_by) chose another kind of group, and so kept no rows.
    pub fn groups(&self, by: GroupBy) -> Vec<(&str, CampaignMetrics)> {
        let intervals = self.intervals();
        let metrics = |(group, tally): &(Group<'a>, Tally)| {
            (self.name_of(*group), tally.metrics(intervals.as_ref(), self.rate_per_weight()))
        };
        if let Some((folded_by, tallies)) = &self.folded {
            assert_eq!(by, *folded_by, "the campaign kept only the sums of its own groups");
            return tallies.iter().map(metrics).collect();
        }
        let mut groups = GroupTallies::new(self.netlist, by, &self.faults);
        for (index, &verdict) in self.verdicts.iter().enumerate() {
            let fault = self.faults.get(index);
            groups.of(fault.site()).add(fault, 1, verdict, &self.weights);
        }
        groups.tallies.iter().map(metrics).collect()
    }

    fn name_of(&self, group: Group<'a>) -> &str {
        let words = || {
            let mut names = WordNames::default();
            for (site, _) in self.faults.by_site() {
                let FaultSite::Bit(bit) = site else { continue };
                names.entry(Group::Word(bit.memory, bit.word)).or_insert_with(|| bit.word_name(self.netlist));
            }
            names
        };
        match group {
            Group::Named(name) => name,
            Group::Word(memory, word) => &self.word_names.get_or_init(words)[&Group::Word(memory, word)],
        }
    }

    fn rate_per_weight(&self) -> Option<f64> {
        self.timeout.map(|_| self.rate / self.total.weights.iter().sum::<f64>().max(f64::MIN_POSITIVE))
    }

    fn intervals(&self) -> Option<Intervals> {
        if let Weights::Drawn { confidence } = self.weights { Some(Intervals::new(confidence)) } else { None }
    }
}
