//! Which sites to protect. It assumes one fault at a time, and that a hardened site does not fail.
//!
//! The circuit's failure rate is then the sum of each site's rate times its EPP, and the choice is a knapsack.

use super::knapsack::Item;
use super::predict::predict_in;
use super::rates::{self, Rates};
use super::{Glitches, PredictOptions, Prediction, SerOptions, knapsack, manifest, ser};
use crate::error::{Error, Result};
use crate::fault::Site;
use crate::netlist::{Netlist, NodeId};
use crate::solve::Counter;
use crate::stats::Estimate;

/// Sums of rates and costs may be off by this share through rounding.
const ROUNDING: f64 = 1e-12;

/// When enough is protected.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum HardeningGoal {
    /// The cheapest sites that carry at least this share of the failure rate.
    Share(f64),
    /// The sites that carry the most of it for at most this cost.
    MaxCost(f64),
}

impl HardeningGoal {
    /// Refuses a goal out of range, and kinds of site that cannot be protected.
    pub(super) fn check(self, sites: &[Site]) -> Result<()> {
        Err(Error::options(match self {
            HardeningGoal::Share(share) if !(0.0..=1.0).contains(&share) => {
                "the target is a share from 0 to 1, such as 0.9 for 90%"
            }
            HardeningGoal::MaxCost(cost) if !(0.0..=f64::MAX).contains(&cost) => "the cost must not be negative",
            _ if sites.contains(&Site::Pins) => "hardening protects gates and flip-flops, not pins",
            _ => return Ok(()),
        }))
    }
}

/// The settings of [`harden`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HardenOptions {
    /// Which sites can fail, and how their EPPs are obtained. Here the default is gates and flip-flops.
    pub predict: PredictOptions,
    /// How often sites fail, in any unit: by the name of a site, a bus, a module instance or a type, by a pattern of
    /// those, or `*`. The most specific entry counts. Without any, every site has the rate 1; with some, each needs one.
    pub rates: Vec<(String, f64)>,
    /// What it costs to harden sites, named in the same way. The others cost their cell's area, or else 1.
    pub costs: Vec<(String, f64)>,
    /// If set, sites count by how often a glitch there is latched, as in [`ser`], and not by their EPP.
    pub glitches: Option<Glitches>,
}

impl Default for HardenOptions {
    fn default() -> Self {
        let predict = PredictOptions { sites: vec![Site::Gates, Site::FlipFlops], ..PredictOptions::default() };
        HardenOptions { predict, rates: Vec::new(), costs: Vec::new(), glitches: None }
    }
}

impl HardenOptions {
    /// The options that sites are weighed under.
    pub fn asked(&self) -> Result<PredictOptions> {
        if self.glitches.is_some() { self.predict.for_glitches() } else { Ok(self.predict.clone()) }
    }

    /// Rates, costs and the goal do not change the counts, so one checkpoint serves them all.
    fn begin(&self, netlist: &Netlist) -> Result<Option<Counter>> {
        Ok(self.predict.execution.begin(|| manifest::harden(netlist, &self.predict))?.counter(0))
    }
}

/// One site to protect.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HardeningRow<'a> {
    /// The site.
    pub gate: &'a str,
    /// Its EPP at `*`.
    pub epp: Estimate,
    /// With glitches, the probability that one is latched. It then counts in place of the EPP.
    pub latched: Option<Estimate>,
    /// How often it fails.
    pub rate: f64,
    /// What it costs to harden.
    pub cost: f64,
    /// The share of the failure rate that it and the rows before it carry.
    pub cumulative: f64,
}

impl HardeningRow<'_> {
    /// The probability that a fault here counts.
    pub(crate) fn shows(&self) -> Estimate {
        self.latched.unwrap_or(self.epp)
    }
}

/// The result of [`harden`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hardening<'a> {
    /// The chosen sites, those that give most for their cost first.
    pub rows: Vec<HardeningRow<'a>>,
    /// The sum of rate times EPP over all sites.
    pub failure_rate: f64,
    /// The least and the most that the failure rate is while every EPP lies in its interval. The models have none.
    pub failure_rate_interval: Option<(f64, f64)>,
    /// Likewise for the share of it that the chosen sites carry.
    pub share_interval: Option<(f64, f64)>,
    /// The cost of hardening all sites.
    pub full_cost: f64,
    /// Whether no other choice is better for these EPPs. It is false only if the search was cut short.
    pub is_optimal: bool,
    /// The EPPs of all sites.
    pub prediction: Prediction<'a>,
    /// All sites, chosen or not, in the order of the prediction.
    pub(crate) sites: Vec<HardeningRow<'a>>,
    /// With glitches, the most vectors that any site was struck on.
    pub(crate) struck_vectors: u64,
    pub(crate) glitches: Option<Glitches>,
}

/// Chooses the sites to harden, given one fault at a time and that a hardened site does not fail.
pub fn harden<'a>(netlist: &'a Netlist, goal: HardeningGoal, options: &HardenOptions) -> Result<Hardening<'a>> {
    goal.check(&options.predict.sites)?;
    if !options.predict.fault_sets.is_empty() {
        return Err(Error::options("hardening takes one fault at a time, not sets of them"));
    }
    let rates = Rates::new(netlist, &options.rates, options.asked()?.faults(netlist)?.sites())?;
    let costs = netlist.site_values(&options.costs, "cost", f64::MAX)?;
    let cost = |site: NodeId| costs[site.index()].or(netlist.area(site)).unwrap_or(1.0);
    let (mut prediction, latched, struck_vectors) = match &options.glitches {
        None => (predict_in(netlist, &options.predict, options.begin(netlist)?)?, Vec::new(), 0),
        Some(glitches) => {
            let timed = ser(netlist, glitches, &SerOptions { predict: options.predict.clone(), rates: Vec::new() })?;
            (timed.logical, timed.rows, timed.vectors)
        }
    };
    rates::unused(netlist, &options.rates, &options.asked()?.sites)
        .into_iter()
        .for_each(|warning| prediction.notes.warn(warning));
    let row = |(at, site): (usize, NodeId)| HardeningRow {
        gate: netlist.name_of(site),
        epp: prediction.answers.faults[at].any,
        latched: latched.get(at).map(|row| row.latched),
        rate: rates.of(site),
        cost: cost(site),
        cumulative: 0.0,
    };
    let sites: Vec<_> = prediction.faults.sites().iter().map(|site| site.net()).enumerate().map(row).collect();
    let (failure_rate, full_cost) = (sites.iter().map(failures).sum(), sites.iter().map(|row| row.cost).sum());
    let mut hardening = Hardening {
        rows: Vec::new(),
        failure_rate_interval: None,
        share_interval: None,
        failure_rate,
        full_cost,
        is_optimal: true,
        prediction,
        sites,
        struck_vectors,
        glitches: options.glitches.clone(),
    };
    hardening.choose(goal);
    Ok(hardening)
}

fn failures(row: &HardeningRow) -> f64 {
    row.rate * row.shows().value()
}

impl<'a> Hardening<'a> {
    pub(crate) fn choose(&mut self, goal: HardeningGoal) {
        let choice = self.choice(goal);
        (self.rows, self.is_optimal) = (self.ranked(&choice), choice.is_optimal);
        (self.failure_rate_interval, self.share_interval) = choice.intervals.unzip();
    }

    fn choice(&self, goal: HardeningGoal) -> Choice {
        let candidate = |row: &HardeningRow| Candidate { shows: row.shows(), rate: row.rate, cost: row.cost };
        choose(&Vec::from_iter(self.sites.iter().map(candidate)), goal)
    }

    fn ranked(&self, choice: &Choice) -> Vec<HardeningRow<'a>> {
        choice.ranked.iter().map(|&(at, cumulative)| HardeningRow { cumulative, ..self.sites[at].clone() }).collect()
    }
}

/// What can be protected.
pub(crate) struct Candidate {
    /// The probability that a fault there counts.
    pub shows: Estimate,
    pub rate: f64,
    pub cost: f64,
}

impl Candidate {
    pub fn failures(&self) -> f64 {
        self.rate * self.shows.value()
    }
}

pub(crate) struct Choice {
    /// The positions of the chosen candidates that ever fail, those that give most for their cost first. Each has the
    /// share of the failure rate that it and those before it carry.
    pub ranked: Vec<(usize, f64)>,
    /// Whether no choice is better.
    pub is_optimal: bool,
    /// Those of the failure rate and of the chosen share of it, if all candidates have one.
    pub intervals: Option<((f64, f64), (f64, f64))>,
}

pub(crate) fn choose(all: &[Candidate], goal: HardeningGoal) -> Choice {
    let failure_rate: f64 = all.iter().map(Candidate::failures).sum();
    let (chosen, is_optimal) = match goal {
        HardeningGoal::MaxCost(most) => {
            let items: Vec<Item> = all.iter().map(|own| Item { profit: own.failures(), weight: own.cost }).collect();
            knapsack::solve(&items, most * (1.0 + ROUNDING))
        }
        // What is left unprotected should save the most, within the failures that may remain.
        HardeningGoal::Share(share) => {
            let items: Vec<Item> =
                all.iter().rev().map(|own| Item { profit: own.cost, weight: own.failures() }).collect();
            let (spared, is_optimal) = knapsack::solve(&items, failure_rate * (1.0 - share) * (1.0 + ROUNDING));
            (spared.into_iter().rev().map(|spared| !spared).collect(), is_optimal)
        }
    };
    let (mut taken, spared): (Vec<usize>, Vec<usize>) =
        (0..all.len()).partition(|&at| chosen[at] && all[at].failures() > 0.0);
    let yield_of = |at: usize| all[at].failures() / all[at].cost;
    taken.sort_by(|&one, &other| yield_of(other).total_cmp(&yield_of(one)));
    let share = |removed: f64, left: f64| if removed > 0.0 { removed / (removed + left) } else { 0.0 };
    let intervals = failures_between(all, &taken).zip(failures_between(all, &spared)).map(|(removed, left)| {
        ((removed.0 + left.0, removed.1 + left.1), (share(removed.0, left.1), share(removed.1, left.0)))
    });
    let carry = |carried: &mut f64, at: usize| {
        *carried += all[at].failures();
        Some((at, (*carried / failure_rate).min(1.0)))
    };
    Choice { ranked: taken.into_iter().scan(0.0, carry).collect(), is_optimal, intervals }
}

/// The failure rate of some candidates with every probability at its lower end, and at its upper. Their errors need not
/// be independent, as they may share their vectors, so the widths add up.
fn failures_between(all: &[Candidate], positions: &[usize]) -> Option<(f64, f64)> {
    positions.iter().map(|&at| &all[at]).try_fold((0.0, 0.0), |(least, most), own| {
        let (lower, upper) = own.shows.interval()?;
        Some((least + own.rate * lower, most + own.rate * upper))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::generate;
    use crate::{Method, ReliabilityOptions, reliability};

    #[test]
    fn the_share_has_an_interval_that_holds_its_exact_value() {
        let netlist = generate::random(5, 14, 0, 120);
        let by = |method| {
            let predict = PredictOptions { method, vectors: 2000, ..Default::default() };
            harden(&netlist, HardeningGoal::Share(0.6), &HardenOptions { predict, ..Default::default() }).unwrap()
        };
        let (sampled, exact) = (by(Method::MonteCarlo), by(Method::Exact));
        let is_chosen = |gate: &str| sampled.rows.iter().any(|row| row.gate == gate);
        let removed: f64 = exact.prediction.rows().filter(|row| is_chosen(&row.gate)).map(|row| row.epp.value()).sum();
        let [(least, most), (lower, upper)] =
            [sampled.failure_rate_interval, sampled.share_interval].map(Option::unwrap);
        assert!((least..most).contains(&exact.failure_rate));
        assert!((lower..upper).contains(&(removed / exact.failure_rate)) && upper - lower < 0.1);
        assert!(exact.share_interval.is_some_and(|(lower, upper)| lower == upper));
        assert_eq!(by(Method::Deterministic).share_interval, None);
    }

    #[test]
    fn injection_confirms_the_promised_share() {
        let netlist = generate::random(5, 30, 0, 300);
        let rates = vec![("*".to_owned(), 1e-9), ("XOR".to_owned(), 5e-9)];
        let options =
            HardenOptions { rates: rates.clone(), costs: vec![("NAND".to_owned(), 2.5)], ..Default::default() };
        let failures = |rates| {
            let options = ReliabilityOptions {
                rates,
                method: Method::MonteCarlo,
                vectors: Some(400_000),
                seed: 9,
                ..Default::default()
            };
            reliability(&netlist, &options).unwrap()[0].probability.value()
        };
        for target in [0.3, 0.9] {
            let hardening = harden(&netlist, HardeningGoal::Share(target), &options).unwrap();
            let (promised, cost) =
                (hardening.rows.last().unwrap().cumulative, hardening.rows.iter().map(|row| row.cost).sum());
            let hardened = hardening.rows.iter().map(|row| (row.gate.to_owned(), 0.0)).chain(rates.clone()).collect();
            let removed = 1.0 - failures(hardened) / failures(rates.clone());
            assert!(
                hardening.is_optimal && promised >= target - 1e-9 && (removed - promised).abs() < 0.005,
                "{removed} against {promised}"
            );
            let share = |cost| {
                harden(&netlist, HardeningGoal::MaxCost(cost), &options).unwrap().rows.last().unwrap().cumulative
            };
            assert!(share(cost) >= promised - 1e-9 && share(cost - 0.5) < target);
        }
    }
}
