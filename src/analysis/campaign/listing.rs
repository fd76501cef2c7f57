//! A campaign's faults for a page, which groups them in its own ways.

use super::population::Weights;
use super::tally::Tally;
use super::{Campaign, CampaignClass, CampaignMetrics};
use crate::fault::FaultSite;

/// What a row does not tell of its fault.
pub(crate) struct RatedFault {
    pub site: FaultSite,
    /// Those that fail together with it.
    pub further_sites: Vec<FaultSite>,
    pub class: CampaignClass,
    /// Whether it is an upset that left a program's results right, and so counts as safe.
    pub is_over: bool,
    /// Its part of the rates of all sites.
    pub rate: f64,
}

impl Campaign<'_> {
    /// One for each of the rows.
    pub(crate) fn rated_faults(&self) -> impl Iterator<Item = RatedFault> {
        let (faults, rate_per_weight) = (&self.population.faults, self.scale().rate_per_weight);
        self.verdicts.iter().enumerate().map(move |(index, verdict)| RatedFault {
            site: faults.get(index).site(),
            further_sites: faults.parts(index).skip(1).map(|part| part.site()).collect(),
            class: verdict.class,
            is_over: verdict.is_over(faults.get(index).timing),
            rate: self.population.weight(index) * rate_per_weight,
        })
    }

    /// Those of `count` groups, which may overlap. `groups_of` gives the groups of the row at a position.
    pub(crate) fn metrics_of<Groups: Iterator<Item = usize>>(
        &self,
        count: usize,
        groups_of: impl Fn(usize) -> Groups,
    ) -> impl Iterator<Item = CampaignMetrics> {
        let (mut tallies, scale) = (vec![Tally::default(); count], self.scale());
        for (index, &verdict) in self.verdicts.iter().enumerate() {
            let timing = self.tests.timed(self.population.faults.get(index), verdict.test()).timing;
            let weight = self.population.weight(index);
            groups_of(index).for_each(|group| tallies[group].add(timing, 1, verdict, weight));
        }
        tallies.into_iter().map(move |tally| tally.metrics(&scale))
    }

    /// Whether it has every single fault of its sites, and is no sample and no list.
    pub(crate) fn is_exhaustive(&self) -> bool {
        matches!(self.population.weights, Weights::Rates(_))
    }
}
