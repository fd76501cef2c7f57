//! The metrics of a whole campaign, and of its groups of sites.

use foldhash::HashMap;

use super::faults::Faults;
use super::population::Weights;
use super::tally::{Scale, Tally};
use super::{Campaign, CampaignMetrics};
use crate::analysis::groups::{GroupBy, Grouping};
use crate::fault::{FaultSite, MemoryBit};
use crate::netlist::{Netlist, NodeId};
use crate::stats::Intervals;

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
    pub by: GroupBy,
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
        self.total.metrics(&self.scale())
    }

    /// Those of each group of sites, with its name. A fault of several sites is in the group of its first.
    ///
    /// # Panics
    ///
    /// If [`CampaignOptions::group_by`](super::CampaignOptions::group_by) chose another kind of group, and so kept no rows.
    pub fn groups(&self, by: GroupBy) -> Vec<(&str, CampaignMetrics)> {
        let scale = self.scale();
        let metrics = |(group, tally): &(Group<'a>, Tally)| (self.name_of(*group), tally.metrics(&scale));
        if let Some((folded_by, tallies)) = &self.folded {
            assert_eq!(by, *folded_by, "the campaign kept only the sums of its own groups");
            return tallies.iter().map(metrics).collect();
        }
        let mut groups = GroupTallies::new(self.netlist, by, &self.population.faults);
        for (index, &verdict) in self.verdicts.iter().enumerate() {
            let fault = self.tests.timed(self.population.faults.get(index), verdict.test());
            groups.of(fault.site()).add(fault.timing, 1, verdict, self.population.weight(index));
        }
        groups.tallies.iter().map(metrics).collect()
    }

    fn name_of(&self, group: Group<'a>) -> &str {
        let words = || {
            let mut names = WordNames::default();
            for (site, _) in self.population.faults.by_site() {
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

    pub(super) fn rate_per_weight(&self) -> f64 {
        self.population.rate / self.total.weight().max(f64::MIN_POSITIVE)
    }

    pub(super) fn scale(&self) -> Scale {
        Scale {
            intervals: if let Weights::Drawn { confidence } = self.population.weights {
                Some(Intervals::new(confidence))
            } else {
                None
            },
            rate_per_weight: self.rate_per_weight(),
            has_outcomes: self.timeout.is_some(),
            alarms: self.alarms.len(),
        }
    }
}
