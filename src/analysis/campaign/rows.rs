//! A campaign's result, fault by fault.

use std::borrow::Cow;

use super::proofs::in_words;
use super::{Campaign, CampaignClass, CampaignOutcome, Verdict};
use crate::fault::FaultModel;

/// One fault, and what it did. Cycles are those of the trace, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CampaignRow<'a> {
    /// The net, the pin, or the bit of a memory. Those of a fault with several have blanks between them.
    pub site: Cow<'a, str>,
    /// `StuckAt0`, `StuckAt1` or `Flip`.
    pub fault: FaultModel,
    /// When it starts.
    pub cycle: u64,
    /// If its sites fail in different cycles: that of each. Otherwise it is empty.
    pub site_cycles: Vec<u64>,
    /// What it did.
    pub class: CampaignClass,
    /// When an observed output was first wrong. With `done`: when a result was first wrong, surplus or found missing.
    pub first_error: Option<u64>,
    /// When an alarm was first raised, unless that was too late.
    pub first_alarm: Option<u64>,
    /// Which alarm that was. Of several in the same cycle, it is the first in the design.
    pub alarm: Option<&'a str>,
    /// Whether the class depends on values that nobody gave, or on what a macro does. It is then the worst that was found.
    pub is_unknown: bool,
    /// With [`done`](super::CampaignOptions::done): what became of the run.
    pub outcome: Option<CampaignOutcome>,
    /// And in which cycle it ended.
    pub last_cycle: Option<u64>,
    /// Why it is safe or waived.
    pub reason: Option<Cow<'a, str>>,
    /// With [several tests](super::CampaignOptions::tests): the first that gave it this class, if any showed it or left
    /// it in the state.
    pub test: Option<String>,
}

impl<'a> Campaign<'a> {
    /// The faults in the order of your list, or else of the netlist and then of the cycles.
    /// There are none after [`group_by`](super::CampaignOptions::group_by).
    pub fn rows(&self) -> impl ExactSizeIterator<Item = CampaignRow<'a>> {
        (0..self.verdicts.len()).map(|fault| self.row(fault))
    }

    /// The same rows, by class, and the dangerous ones by the cycles that they take to show.
    pub fn worst_first(&self) -> impl Iterator<Item = CampaignRow<'a>> {
        // Tables stop after a few rows, so of very many rows only the next so many are sorted at a time.
        const SORTED_AT_ONCE: usize = 1 << 20;
        let key = move |fault: usize| {
            let verdict = self.verdicts[fault];
            (verdict.class as u8, verdict.firsts()[0].map(|cycle| cycle - self.start_of(fault)), fault)
        };
        let next = move |after: Option<(u8, Option<u64>, usize)>| {
            let mut keys = Vec::new();
            for key in (0..self.verdicts.len()).map(key).filter(|&key| Some(key) > after) {
                keys.push(key);
                if keys.len() == 2 * SORTED_AT_ONCE {
                    keys.select_nth_unstable(SORTED_AT_ONCE);
                    keys.truncate(SORTED_AT_ONCE);
                }
            }
            keys.sort_unstable();
            keys.truncate(SORTED_AT_ONCE);
            keys
        };
        let mut last = None;
        let chunks = std::iter::from_fn(move || {
            Some(next(last)).filter(|keys| !keys.is_empty()).inspect(|keys| last = keys.last().copied())
        });
        chunks.flatten().map(|(_, _, fault)| self.row(fault))
    }

    pub(super) fn row(&self, index: usize) -> CampaignRow<'a> {
        let (faults, verdict) = (&self.population.faults, self.verdicts[index]);
        let (Verdict { class, is_unknown, .. }, [first_error, first_alarm]) = (verdict, verdict.firsts());
        let (outcome, last_cycle) = verdict.ending().unzip();
        let starts = || faults.parts(index).map(|part| part.start()).collect();
        CampaignRow {
            site: faults.name(self.netlist, index),
            fault: faults.get(index).model(),
            cycle: self.start_of(index),
            site_cycles: if faults.is_staggered(index) { starts() } else { Vec::new() },
            class,
            first_error,
            first_alarm,
            alarm: verdict.alarm().map(|alarm| self.alarms[alarm]),
            is_unknown,
            outcome,
            last_cycle,
            reason: self.reason(index),
            test: self.tests.names.get(verdict.test()).filter(|_| verdict.is_of_a_test()).cloned(),
        }
    }

    fn start_of(&self, index: usize) -> u64 {
        self.tests.timed(self.population.faults.get(index), self.verdicts[index].test()).start()
    }

    fn reason(&self, index: usize) -> Option<Cow<'a, str>> {
        match self.verdicts[index].class {
            CampaignClass::Safe => {
                Some(self.verdicts[index].proof.map_or("no path to an observed net or an alarm", in_words).into())
            }
            CampaignClass::Waived => {
                Some(self.waived.list.entries[self.waived.of(&self.population.faults, index)?].reason.clone().into())
            }
            _ => None,
        }
    }
}
