//! Which registers, memories or words to protect, by how often their faults corrupt a program's results or hang it.
//!
//! A campaign draws its upsets by their rates, which leaves next to none for a register beside a large memory. So the
//! sample here is stratified: half of it is spread evenly over the rows, and half by their rates.

use foldhash::HashMap;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::analysis::campaign::sites::{self, SiteRun};
use crate::analysis::harden::Candidate;
use crate::analysis::rates::Rates;
use crate::analysis::{Campaign, CampaignMetrics, CampaignOptions, CampaignOutcome, GroupBy, Grouping};
use crate::analysis::{HardeningGoal, Injections, campaign, harden};
use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultModel, FaultSite, ListedFaults, Site};
use crate::memory;
use crate::netlist::{Netlist, WordValues};
use crate::solve::execution::Execution;
use crate::stats::{Basis, Estimate, Intervals, Notes};
use crate::workload::substream;

/// Unless the user chooses, all upsets are run if they are at most so many.
const FEW_UPSETS: u64 = 1 << 20;
/// Else the sample has so many, and at least the second number for each row.
const USUAL_SAMPLE: (u64, u64) = (100_000, 64);
/// What a bit of a word, or a fault of the sample, takes until the rows are summed up.
const BYTES_PER_ITEM: u64 = 160;
/// The stream of a seed that draws the sample.
const SAMPLE_STREAM: u64 = u64::MAX - 27;

/// The settings of [`harden_outcomes`]. Start from the default, and set `campaign.done`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutcomeOptions {
    /// The program, its results, and what fails at which rate: by default, upsets of flip-flops and memories.
    ///
    /// Its `group_by` says what is protected as one, by default a [site](GroupBy::Site). Its `injections` are not used.
    pub campaign: CampaignOptions,
    /// Which upsets to run. By default all of them if they are at most 2^20, and else 100,000, or 64 for each row.
    pub injections: Option<Injections>,
    /// What it costs to harden each site or bit, as in [`HardenOptions`](crate::HardenOptions).
    pub costs: Vec<(String, f64)>,
}

impl Default for OutcomeOptions {
    fn default() -> Self {
        let (fault_model, sites) = (FaultModel::Flip, vec![Site::FlipFlops, Site::Memories]);
        let campaign = CampaignOptions { fault_model, sites, ..CampaignOptions::default() };
        OutcomeOptions { campaign, injections: None, costs: Vec::new() }
    }
}

/// A site, a memory, a word or another group, which is protected as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutcomeRow {
    /// Its name.
    pub name: String,
    /// How many gates, flip-flops and bits it has.
    pub sites: u64,
    /// How many of their faults were run.
    pub faults: usize,
    /// The share of its faults that corrupt the results or hang the run.
    pub fails: Estimate,
    shares: [f64; CampaignOutcome::ALL.len()],
    /// The sum of its sites' rates.
    pub rate: f64,
    /// The sum of their costs.
    pub cost: f64,
    /// In a chosen row: the share of the failure rate that it and the rows before it carry.
    pub cumulative: f64,
}

impl OutcomeRow {
    /// The share of its faults with that outcome.
    pub fn share(&self, outcome: CampaignOutcome) -> f64 {
        self.shares[outcome as usize]
    }
}

/// The result of [`harden_outcomes`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutcomeHardening<'a> {
    /// What is chosen, those that give most for their cost first.
    pub rows: Vec<OutcomeRow>,
    /// All that can fail, chosen or not, in the order of the netlist.
    pub all: Vec<OutcomeRow>,
    /// How often the results are corrupted or the run hangs, in the unit of the rates.
    pub failure_rate: f64,
    /// The least and the most that it is while every row's `fails` lies in its interval.
    pub failure_rate_interval: Option<(f64, f64)>,
    /// Likewise for the share of it that the chosen rows carry.
    pub share_interval: Option<(f64, f64)>,
    /// The cost of hardening everything.
    pub full_cost: f64,
    /// Whether no other choice is better for these shares. It is false only if the search was cut short.
    pub is_optimal: bool,
    /// The last cycle of the fault-free run, and that of any faulty one.
    pub last_cycles: (u64, u64),
    pub(crate) netlist: &'a Netlist,
    pub(crate) by: GroupBy,
    /// What one fault is called.
    pub(crate) noun: &'static str,
    pub(crate) notes: Notes,
}

/// A row before its faults have run.
#[derive(Default)]
struct Unit {
    name: String,
    runs: Vec<SiteRun>,
    sites: u64,
    rate: f64,
    cost: f64,
}

/// Chooses what to protect against corrupted results and hung runs, given one fault at a time and that what is
/// protected does not fail.
pub fn harden_outcomes<'a>(
    netlist: &'a Netlist,
    goal: HardeningGoal,
    options: &OutcomeOptions,
) -> Result<OutcomeHardening<'a>> {
    let by = options.campaign.group_by.unwrap_or(GroupBy::Site);
    let asked = CampaignOptions { group_by: Some(by), injections: Injections::All, ..options.campaign.clone() };
    goal.check(&asked.sites)?;
    if options.injections.is_some() && asked.fault_model != FaultModel::Flip {
        return Err(Error::options("injections are of upsets, as hardening runs all stuck faults")
            .or(Remedy::Use("fault_model", "flip")));
    } else if asked.burst != 1 || asked.upsets != 1 {
        return Err(Error::options("hardening is against one fault of one site at a time"));
    } else if asked.done.is_none() {
        return Err(Error::options("outcomes are of runs that end").or(Remedy::With("done", "say when they do")));
    } else if asked.faults.is_some() {
        return Err(Error::options("hardening takes the faults of all sites, not a list"));
    }
    let of_list = |faults| {
        let faults = ListedFaults { is_sample: true, ..faults };
        let mut listed = CampaignOptions { faults: Some(faults), rates: Vec::new(), ..asked.clone() };
        (listed.conditions.only, listed.conditions.exclude) = (Vec::new(), Vec::new());
        listed
    };
    // Only the fault-free run tells in which cycles upsets can start.
    let cycles =
        campaign(netlist, &CampaignOptions { execution: Execution::default(), ..of_list(ListedFaults::new()) })?.cycles;
    let (units, rates) = units(netlist, options, by)?;
    let upsets = units.iter().map(|unit| unit.sites).sum::<u64>().saturating_mul(cycles.end - cycles.start);
    let sample = match options.injections {
        Some(Injections::Sample(count)) => Some(count),
        None | Some(Injections::Auto) if asked.fault_model == FaultModel::Flip && upsets > FEW_UPSETS => {
            Some(USUAL_SAMPLE.0.max(USUAL_SAMPLE.1 * units.len() as u64))
        }
        _ => None,
    };
    let list = sample.map(|count| draw(netlist, &units, &rates, cycles.clone(), count, asked.seed)).transpose()?;
    let run = campaign(netlist, list.map(of_list).as_ref().unwrap_or(&asked))?;

    let (groups, intervals) = (HashMap::from_iter(run.groups(by)), sample.map(|_| Intervals::new(asked.confidence)));
    let all = Vec::from_iter(units.iter().map(|unit| unit.row(&groups[unit.name.as_str()], intervals.as_ref())));
    let Campaign { notes, timeout, .. } = &run;
    let mut hardening = OutcomeHardening {
        rows: Vec::new(),
        failure_rate: all.iter().map(|row| row.rate * row.fails.value()).sum(),
        failure_rate_interval: None,
        share_interval: None,
        full_cost: all.iter().map(|row| row.cost).sum(),
        is_optimal: true,
        last_cycles: (cycles.end - 1, timeout.unwrap_or_default()),
        noun: if sample.is_some() { "sampled upset" } else { run.asked.noun },
        notes: notes.clone(),
        all,
        netlist,
        by,
    };
    hardening.choose(goal);
    Ok(hardening)
}

impl OutcomeHardening<'_> {
    /// Chooses again, for another goal. No fault is run.
    pub fn choose(&mut self, goal: HardeningGoal) {
        let candidate = |row: &OutcomeRow| Candidate { shows: row.fails, rate: row.rate, cost: row.cost };
        let choice = harden::choose(&Vec::from_iter(self.all.iter().map(candidate)), goal);
        let row = |&(at, cumulative): &(usize, f64)| OutcomeRow { cumulative, ..self.all[at].clone() };
        (self.rows, self.is_optimal) = (choice.ranked.iter().map(row).collect(), choice.is_optimal);
        (self.failure_rate_interval, self.share_interval) = choice.intervals.unzip();
    }
}

/// The groups that can fail, with their rates and costs.
fn units(netlist: &Netlist, options: &OutcomeOptions, by: GroupBy) -> Result<(Vec<Unit>, Rates)> {
    let of_nodes = netlist.site_values(&options.costs, "cost", f64::MAX)?;
    let of_words = WordValues::new(netlist, options.costs.iter().map(|(name, cost)| (&**name, *cost)), "cost")?;
    let (runs, rates) = sites::chosen(netlist, &options.campaign, &of_words)?;
    if by == GroupBy::Word {
        let count: u64 = runs.iter().map(|run| u64::from(run.count)).sum();
        memory::check(count.saturating_mul(BYTES_PER_ITEM), || format!("{count} sites, word by word"))
            .map_err(|error| error.or(Remedy::With("only", "choose some words")))?;
    }
    let (grouping, mut units, mut positions) = (Grouping::new(netlist, by), Vec::new(), HashMap::default());
    let mut add = |name: String, run: SiteRun| {
        let position = *positions.entry(name).or_insert_with_key(|name: &String| {
            units.push(Unit { name: name.clone(), ..Unit::default() });
            units.len() - 1
        });
        let (unit, net, count) = (&mut units[position], run.first.net(), f64::from(run.count));
        let cost = run.first.value_in(&of_words).or(of_nodes[net.index()]).or(netlist.area(net)).unwrap_or(1.0);
        (unit.rate, unit.cost) = (unit.rate + count * rates.at(run.first), unit.cost + count * cost);
        unit.sites += u64::from(run.count);
        unit.runs.push(run);
    };
    for run in runs {
        if by != GroupBy::Word || !matches!(run.first, FaultSite::Bit(_)) {
            add(grouping.of(run.first).to_owned(), run);
            continue;
        }
        for first in run.sites() {
            let FaultSite::Bit(bit) = first else { continue };
            add(bit.word_name(netlist), SiteRun { first, count: 1 });
        }
    }
    units.retain(|unit| unit.rate > 0.0);
    if units.is_empty() {
        return Err(Error::input("there is no site of that kind to fail").or(Remedy::With("sites", "choose others")));
    }
    Ok((units, rates))
}

/// Within each unit the sites are drawn by their rates, so its faults all weigh the same.
fn draw(
    netlist: &Netlist,
    units: &[Unit],
    rates: &Rates,
    cycles: std::ops::Range<u64>,
    count: u64,
    seed: u64,
) -> Result<ListedFaults> {
    let even = count / 2 / units.len() as u64;
    if even == 0 {
        let cause = format!("{count} upsets are too few for the shares of {} rows", units.len());
        return Err(Error::options(cause).or(Remedy::Raise("injections")));
    }
    memory::check(count.saturating_mul(BYTES_PER_ITEM), || format!("{count} sampled upsets"))
        .map_err(|error| error.or(Remedy::Lower("injections")))?;
    let (rest, whole) = (count - even * units.len() as u64, units.iter().map(|unit| unit.rate).sum::<f64>());
    let (mut rng, mut list) = (Xoshiro256PlusPlus::seed_from_u64(substream(seed, SAMPLE_STREAM)), ListedFaults::new());
    let (mut carried, mut given) = (0.0, 0);
    for unit in units {
        carried += unit.rate;
        let before = std::mem::replace(&mut given, (rest as f64 * (carried / whole)).round() as u64);
        let drawn = sites::draw(&unit.runs, rates, &cycles, even + given - before, &mut rng);
        drawn.into_iter().for_each(|(site, cycle)| list.push(site.name(netlist), FaultModel::Flip, Some(cycle)));
    }
    Ok(list)
}

impl Unit {
    /// There are `intervals` if the faults are a sample.
    fn row(&self, metrics: &CampaignMetrics, intervals: Option<&Intervals>) -> OutcomeRow {
        let share = |outcome| metrics.outcome(outcome).and_then(|own| own.share).map_or(0.0, |share| share.value());
        let (faults, value) =
            (metrics.faults(), (share(CampaignOutcome::Corrupted) + share(CampaignOutcome::Hung)).min(1.0));
        let fails = intervals.map_or(Estimate::exact(value), |intervals| {
            let ends = intervals.around((value * faults as f64).round(), faults as f64);
            Estimate::between(value, ends, Basis::MonteCarlo)
        });
        let fails = if metrics.unknown > 0 { fails.labelled(Basis::Unknown) } else { fails };
        let (&Unit { sites, rate, cost, .. }, shares) = (self, CampaignOutcome::ALL.map(share));
        OutcomeRow { name: self.name.clone(), sites, faults, fails, shares, rate, cost, cumulative: 0.0 }
    }
}
