//! Takes a campaign's verdicts as they come, applies the waivers and the proofs, and keeps the rows or only their sums.

use std::ops::Range;

use super::groups::GroupTallies;
use super::population::Population;
use super::proofs::{ProofCounts, Prover};
use super::suite::Tests;
use super::tally::Tally;
use super::waivers::Waived;
use super::{CampaignClass, CampaignOptions, Verdict};
use crate::error::{Remedy, Result};
use crate::memory;
use crate::netlist::Netlist;
use crate::stats::Notes;
use crate::table::text::counted;

pub(super) struct Ledger<'l, 'a> {
    population: &'l Population,
    tests: &'l Tests,
    waived: &'l Waived,
    /// By fault, unless `folded` has their sums.
    pub verdicts: Vec<Verdict>,
    pub folded: Option<GroupTallies<'a>>,
    pub total: Tally,
    /// The count and the weight of each waiver's faults.
    pub of_waivers: Vec<(usize, f64)>,
    /// If there are to be proofs: the open faults, which wait for those.
    open: Option<Vec<(Range<usize>, Verdict)>>,
    /// The first fault that is waived and dangerous, and how many there are.
    refuted: Option<(usize, Verdict)>,
    refutations: usize,
}

impl<'l, 'a> Ledger<'l, 'a> {
    pub fn new(
        netlist: &'a Netlist,
        (population, tests, waived): (&'l Population, &'l Tests, &'l Waived),
        options: &CampaignOptions,
    ) -> Result<Self> {
        let rows = if options.group_by.is_some() { 0 } else { population.faults.len() };
        let bytes = (rows as u64).saturating_mul(size_of::<Verdict>() as u64 + options.bytes_per_row);
        memory::check(bytes, || format!("the rows of {rows} faults")).map_err(|error| {
            error.or(Remedy::With("group_by", "sum them up in a table")).or(Remedy::With("injections", "draw a sample"))
        })?;
        Ok(Ledger {
            population,
            tests,
            waived,
            verdicts: vec![Verdict::new(CampaignClass::Safe, None, None); rows],
            folded: options.group_by.map(|by| GroupTallies::new(netlist, by, &population.faults)),
            total: Tally::default(),
            of_waivers: vec![(0, 0.0); waived.list.entries.len()],
            open: options.prove.then(Vec::new),
            refuted: None,
            refutations: 0,
        })
    }

    /// The faults of the range differ only in their cycles, which are consecutive.
    pub fn take(&mut self, range: Range<usize>, mut verdict: Verdict) {
        let waiver = self.waived.of(&self.population.faults, range.start);
        if waiver.is_some() && verdict.class.is_dangerous() {
            self.refuted = self.refuted.filter(|own| own.0 < range.start).or(Some((range.start, verdict)));
            self.refutations += range.len();
        } else if let Some(waiver) = waiver {
            let (count, weight) = &mut self.of_waivers[waiver];
            *count += range.len();
            *weight += self.population.weight(range.start) * range.len() as f64;
            verdict.class = CampaignClass::Waived;
        }
        // A listed fault may start in the warm-up, before the states that proofs are for.
        let fault = self.population.faults.get(range.start);
        let is_provable = verdict.is_open(fault.timing) && fault.start() >= self.tests.longest().start;
        match self.open.as_mut().filter(|_| is_provable) {
            Some(open) => open.push((range, verdict)),
            None => self.record(range, verdict),
        }
    }

    /// Ends the wait of the open faults, once all verdicts are in.
    pub fn close(&mut self, prover: &Prover, notes: &mut Notes) -> Result<ProofCounts> {
        let (open, mut counts) = (self.open.take().unwrap_or_default(), ProofCounts::default());
        let proofs = prover.prove(&self.population.faults, open.iter().map(|own| &own.0), notes)?;
        for ((range, verdict), proof) in open.into_iter().zip(proofs) {
            counts.add(proof, range.len());
            self.record(range, verdict.after(proof));
        }
        Ok(counts)
    }

    fn record(&mut self, range: Range<usize>, verdict: Verdict) {
        let fault = self.tests.timed(self.population.faults.get(range.start), verdict.test());
        let weight = self.population.weight(range.start);
        self.total.add(fault.timing, range.len(), verdict, weight);
        match &mut self.folded {
            Some(groups) => groups.of(fault.site()).add(fault.timing, range.len(), verdict, weight),
            None => self.verdicts[range].fill(verdict),
        }
    }

    /// Refuses the waivers if a fault of theirs was seen to be dangerous.
    pub fn check_waivers(&self, netlist: &Netlist) -> Result<()> {
        let Some((fault, verdict)) = self.refuted else { return Ok(()) };
        let faults = &self.population.faults;
        let (sites, model, class) = (faults.name(netlist, fault), faults.get(fault).model(), verdict.class);
        let how = verdict.firsts()[0].map_or("the run hangs".to_owned(), |cycle| format!("it shows in cycle {cycle}"));
        let test = self.tests.names.get(verdict.test()).map_or(String::new(), |name| format!(" of {name}"));
        let others = match self.refutations - 1 {
            0 => String::new(),
            others => format!(", and so for {}", counted(others, "more waived fault")),
        };
        let waiver = self.waived.of(faults, fault).expect("it was waived");
        Err(self
            .waived
            .list
            .error(waiver, &format!("`{sites}` {model} cannot be waived: {how}{test}, so it is {class}{others}")))
    }
}
