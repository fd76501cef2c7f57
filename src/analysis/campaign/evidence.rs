//! What an FMEDA needs of a campaign beyond its rows and its groups.

use super::proofs::in_words;
use super::{Campaign, CampaignClass, CampaignOptions, CampaignRow};
use crate::analysis::GroupBy;
use crate::error::{Error, Result};
use crate::fault::{FaultModel, Waiver};

fn refuse_mixture() -> Error {
    Error::options("an FMEDA never adds up stuck faults and upsets, and this list has both; make one of each")
}

impl CampaignOptions {
    /// Has the campaign keep what an [`Fmeda`](crate::Fmeda) with these groups needs, or fails now if there can be none.
    pub fn prepare_fmeda(&mut self, by: GroupBy) -> Result<()> {
        let mut kinds = self.faults.iter().flat_map(|list| &list.entries).map(|entry| entry.fault == FaultModel::Flip);
        if kinds.next().is_some_and(|first| kinds.any(|other| other != first)) {
            return Err(refuse_mixture());
        }
        // All upsets of a program may be billions. None of them stays open, so their sums are enough.
        let is_all = self.fault_model == FaultModel::Flip && self.faults.is_none() && self.sample().is_none();
        self.group_by = (is_all && self.done.is_some()).then_some(by);
        Ok(())
    }
}

impl<'a> Campaign<'a> {
    /// Whether its faults are upsets, and not permanent.
    pub(crate) fn is_transient(&self) -> Result<bool> {
        let faults = &self.population.faults;
        if faults.is_mixed() {
            Err(refuse_mixture())
        } else {
            Ok(faults.len() > 0 && faults.get(0).timing.is_transient())
        }
    }

    fn rated(&self, index: usize) -> (CampaignRow<'a>, f64) {
        (self.row(index), self.population.weight(index) * self.rate_per_weight())
    }

    /// Each with its rate, and with what became of its proof in the place of a reason.
    pub(crate) fn open_faults(&self) -> impl Iterator<Item = (CampaignRow<'a>, f64)> {
        let is_open = |&index: &usize| self.verdicts[index].is_open(self.population.faults.get(index).timing);
        (0..self.verdicts.len()).filter(is_open).map(|index| {
            let (row, rate) = self.rated(index);
            let reason = self.verdicts[index].proof.map_or("no proof was attempted", in_words);
            (CampaignRow { reason: Some(reason.into()), ..row }, rate)
        })
    }

    /// Those of the classes `safe` and `waived`, each with its rate.
    pub(crate) fn safe_faults(&self) -> impl Iterator<Item = (CampaignRow<'a>, f64)> {
        let is_safe =
            |&index: &usize| matches!(self.verdicts[index].class, CampaignClass::Safe | CampaignClass::Waived);
        (0..self.verdicts.len()).filter(is_safe).map(|index| self.rated(index))
    }

    /// Each with the count and the rate of its faults.
    pub(crate) fn waivers(&self) -> impl Iterator<Item = (&Waiver, usize, f64)> {
        let all = self.waived.list.entries.iter().zip(&self.of_waivers);
        all.map(|(waiver, &(count, weight))| (waiver, count, weight * self.rate_per_weight()))
    }
}
