//! Closing the faults that the tests leave open, by proofs that no inputs could show them.

use std::ops::Range;

use super::CampaignOptions;
use super::alarms::Watch;
use super::faults::Faults;
use crate::error::Result;
use crate::fault::{FaultSite, Part};
use crate::harness::by_reach;
use crate::netlist::{Lists, Netlist, NodeId};
use crate::solve::experiment::proofs::{Claim, Counts, Proof};
use crate::stats::Notes;
use crate::workload::{Field, Fill, Observer, Watched, Workload};

/// What a proof adds to the progress, beside what following a fault does.
const WORK_PER_PROOF: u64 = 4 * super::run::WORK_PER_FAULT;

/// What became of the open faults under [`prove`](super::CampaignOptions::prove).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProofCounts {
    /// Those that are proved harmless, and so `safe`.
    pub proved: usize,
    /// Those that some inputs show, at least for some contents of the memories and some unknown values.
    pub refuted: usize,
    /// Those for which the budget did not last.
    pub undecided: usize,
}

impl ProofCounts {
    pub(super) fn add(&mut self, proof: Proof, faults: usize) {
        *match proof {
            Proof::Refuted => &mut self.refuted,
            Proof::OutOfBudget => &mut self.undecided,
            _ => &mut self.proved,
        } += faults;
    }
}

/// Why a fault is safe, or what keeps it open.
pub(super) fn in_words(proof: Proof) -> &'static str {
    match proof {
        Proof::NeverExcited => "proved: the site has this value in every reachable state",
        Proof::Blocked => "proved: nets that are constant in every reachable state block all its paths",
        Proof::Masked => "proved: in every reachable state it is masked within the cycle",
        Proof::Contained => "proved: the state that it changes never changes an observed net or an alarm",
        Proof::NeverRead => "proved: no reachable state reads its word",
        Proof::Refuted => "some inputs may show it",
        Proof::OutOfBudget => "the budget did not last for a proof",
    }
}

pub(super) struct Prover<'p> {
    /// With the values that the user chose for its constants at X.
    netlist: &'p Netlist,
    field: Field<'p>,
    observer: Observer<'p>,
    counts: Vec<Counts>,
    open_constants: Vec<NodeId>,
    options: &'p CampaignOptions,
}

impl<'p> Prover<'p> {
    /// `filled` is the `netlist` with values for its constants at X.
    pub fn new(
        [netlist, filled]: [&'p Netlist; 2],
        watch: &Watch<'p>,
        tests: &[Workload<'p>],
        options: &'p CampaignOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        // What enters a macro may always come out.
        let (mut watched, results) = (watch.observer.unwatched_macro_pins(netlist), &watch.observer.watched);
        watched.extend(watch.alarm_nets().cloned());
        let mut counts = vec![Counts::WhileStrobed; watched.len()];
        let is_final = |own: &Watched| own.strobe.is_none() && watch.done.is_some();
        counts.extend(results.iter().map(|own| if is_final(own) { Counts::AtTheEnd } else { Counts::WhileStrobed }));
        counts.extend(watch.done.iter().map(|_| Counts::AsTheEnd));
        watched.extend(results.iter().chain(&watch.done).cloned());
        let is_open = matches!(options.conditions.unknown, Fill::Open | Fill::Random);
        Ok(Prover {
            netlist: filled,
            field: Field::new(filled, tests, notes)?,
            observer: Observer { watched, ..watch.observer.clone() },
            counts,
            open_constants: netlist.unknown_constants().filter(|_| is_open).collect(),
            options,
        })
    }

    /// A proof, or its failure, for each range of faults. Those of one range differ only in their cycles.
    pub fn prove<'r>(
        &self,
        faults: &Faults,
        open: impl Iterator<Item = &'r Range<usize>>,
        notes: &mut Notes,
    ) -> Result<Vec<Proof>> {
        // A proof is for all cycles, so the upsets of one site share theirs.
        let (mut distinct, mut positions) = (Lists::<Part<FaultSite>>::default(), foldhash::HashMap::default());
        let position = |range: &Range<usize>| {
            let parts = Vec::from_iter(faults.parts(range.start).flat_map(|part| part.parts));
            *positions.entry(parts).or_insert_with_key(|parts| distinct.push(parts.iter().copied()))
        };
        let of_ranges = Vec::from_iter(open.map(position));
        let sites = Lists::from_iter(distinct.iter().map(|parts| parts.iter().map(|part| part.0)));
        let groups = by_reach(self.netlist, sites.iter()).into_iter().flat_map(|alike| {
            <[Vec<usize>; 2]>::from(alike.into_iter().partition(|&fault| distinct[fault][0].1.acts_on_storage()))
        });
        let groups = Vec::from_iter(groups.filter(|group| !group.is_empty()));

        let Prover { netlist, field, observer, counts, open_constants, options } = self;
        let mut claim =
            Claim { netlist, field, observer, counts, open_constants, budget: options.budget, classes: Vec::new() };
        let mut proofs = vec![Proof::OutOfBudget; distinct.len()];
        options.progress.plan(distinct.len() as u64 * WORK_PER_PROOF);
        for group in groups {
            let own = Lists::from_iter(group.iter().map(|&fault| distinct[fault].iter().copied()));
            let found = claim.prove(&own, &options.progress.portion(group.len() as u64 * WORK_PER_PROOF), notes)?;
            group.into_iter().zip(found).for_each(|(fault, proof)| proofs[fault] = proof);
        }
        Ok(of_ranges.into_iter().map(|fault| proofs[fault]).collect())
    }
}
