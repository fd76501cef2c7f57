//! Which registers, memories or words to protect, by how often their faults corrupt a program's results or hang it.
//!
//! A campaign draws its upsets by their rates, which leaves next to none for a register beside a large memory. So the
//! sample here is stratified: half of it is spread evenly over the rows, and half by their rates. A fault in a word
//! that the fault-free run never reads is masked for certain, so none of the sample is spent on those.

use foldhash::HashMap;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::analysis::campaign::sites::{self, SiteRun};
use crate::analysis::harden::Candidate;
use crate::analysis::rates::Rates;
use crate::analysis::{Campaign, CampaignMetrics, CampaignOptions, CampaignOutcome, GroupBy, Grouping};
use crate::analysis::{HardeningGoal, Injections, campaign, harden};
use crate::error::{Error, Remedy, Result, Warning};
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
/// A sample is too small to rank by if the chosen share has a wider interval, or the failure rate one wider than the second
/// share of its value.
const WIDEST_INTERVALS: (f64, f64) = (0.15, 0.5);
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
    /// How many bits are in words that are never read, if their faults were not run.
    pub(crate) unread_bits: u64,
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
    /// The sites whose faults are run, and the sum of their rates.
    runs: Vec<SiteRun>,
    run_rate: f64,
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
    let Campaign { cycles, read_words, .. } =
        campaign(netlist, &CampaignOptions { execution: Execution::default(), ..of_list(ListedFaults::new()) })?;
    let (mut units, rates) = units(netlist, options, by)?;
    let sites_to_run =
        |units: &[Unit]| units.iter().flat_map(|unit| &unit.runs).map(|run| u64::from(run.count)).sum::<u64>();
    let (sites, length, mut whole) = (sites_to_run(&units), cycles.end - cycles.start, asked.clone());
    if sites.saturating_mul(length) > FEW_UPSETS || matches!(options.injections, Some(Injections::Sample(_))) {
        units.iter_mut().for_each(|unit| unit.keep_read(&read_words, &rates));
    }
    let (unread_bits, upsets) = (sites - sites_to_run(&units), sites_to_run(&units).saturating_mul(length));
    if unread_bits > 0 {
        whole.conditions.exclude.extend(unread(netlist, &read_words));
    }
    let live = Vec::from_iter(units.iter().filter(|unit| unit.run_rate > 0.0));
    let sample = match options.injections {
        _ if live.is_empty() => None,
        Some(Injections::Sample(count)) => Some(count),
        None | Some(Injections::Auto) if asked.fault_model == FaultModel::Flip && upsets > FEW_UPSETS => {
            Some(USUAL_SAMPLE.0.max(USUAL_SAMPLE.1 * live.len() as u64))
        }
        _ => None,
    };
    let list = sample.map(|count| draw(netlist, &live, &rates, cycles.clone(), count, asked.seed)).transpose()?;
    let list = list.or_else(|| live.is_empty().then(ListedFaults::new));
    let run = campaign(netlist, list.map(of_list).as_ref().unwrap_or(&whole))?;

    let (groups, intervals) = (HashMap::from_iter(run.groups(by)), sample.map(|_| Intervals::new(asked.confidence)));
    let all = Vec::from_iter(units.iter().map(|unit| unit.row(groups.get(unit.name.as_str()), intervals.as_ref())));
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
        unread_bits,
        netlist,
        by,
    };
    hardening.choose(goal);
    if hardening.is_too_uncertain() {
        let warning = Warning::new("the sample is too small to rank by").or(Remedy::Raise("injections"));
        hardening.notes.warn(warning.or(Remedy::Use("injections", "all")));
    }
    Ok(hardening)
}

/// The names of the ranges of words that are not among those `read`.
fn unread(netlist: &Netlist, read: &[(usize, u32)]) -> Vec<String> {
    let mut names = Vec::new();
    for (at, memory) in netlist.memories().iter().enumerate() {
        let offsets = read.iter().filter(|word| word.0 == at).map(|word| u64::from(word.1));
        let (first, mut from) = (memory.first_address, 0);
        for offset in offsets.filter(|&offset| offset < memory.words).chain([memory.words]) {
            names.extend((from < offset).then(|| format!("{}[{}:{}]", memory.name, first + from, first + offset - 1)));
            from = offset + 1;
        }
    }
    names
}

impl OutcomeHardening<'_> {
    /// Whether the intervals are so wide that another sample may well lead to a very different choice.
    pub(crate) fn is_too_uncertain(&self) -> bool {
        let width = |ends: Option<(f64, f64)>| ends.map_or(0.0, |(lower, upper)| upper - lower);
        width(self.share_interval) > WIDEST_INTERVALS.0
            || width(self.failure_rate_interval) > WIDEST_INTERVALS.1 * self.failure_rate
    }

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
        unit.run_rate = unit.rate;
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
    units: &[&Unit],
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
    let (rest, whole) = (count - even * units.len() as u64, units.iter().map(|unit| unit.run_rate).sum::<f64>());
    let (mut rng, mut list) = (Xoshiro256PlusPlus::seed_from_u64(substream(seed, SAMPLE_STREAM)), ListedFaults::new());
    let (mut carried, mut given) = (0.0, 0);
    for unit in units {
        carried += unit.run_rate;
        let before = std::mem::replace(&mut given, (rest as f64 * (carried / whole)).round() as u64);
        let drawn = sites::draw(&unit.runs, rates, &cycles, even + given - before, &mut rng);
        drawn.into_iter().for_each(|(site, cycle)| list.push(site.name(netlist), FaultModel::Flip, Some(cycle)));
    }
    Ok(list)
}

impl Unit {
    /// Of the bits of memories, only those in the words that are `read` are left to be run.
    fn keep_read(&mut self, read: &[(usize, u32)], rates: &Rates) {
        for run in std::mem::take(&mut self.runs) {
            let FaultSite::Bit(bit) = run.first else {
                self.runs.push(run);
                continue;
            };
            let position = |offset: u32| read.partition_point(|&word| word < (bit.memory.into(), offset));
            let stretches =
                read[position(bit.word)..position(bit.word + run.count)].chunk_by(|one, next| one.1 + 1 == next.1);
            self.runs
                .extend(stretches.map(|own| SiteRun { first: run.get(own[0].1 - bit.word), count: own.len() as u32 }));
        }
        self.run_rate = self.runs.iter().fold(0.0, |sum, run| sum + f64::from(run.count) * rates.at(run.first));
    }

    /// There are `metrics` if any of its faults were run, and `intervals` if those are a sample.
    fn row(&self, metrics: Option<&CampaignMetrics>, intervals: Option<&Intervals>) -> OutcomeRow {
        let share = |outcome| metrics.and_then(|own| own.outcome(outcome)?.share).map_or(0.0, |share| share.value());
        let faults = metrics.map_or(0, CampaignMetrics::faults);
        let value = (share(CampaignOutcome::Corrupted) + share(CampaignOutcome::Hung)).min(1.0);
        let fails = intervals.filter(|_| faults > 0).map_or(Estimate::exact(value), |intervals| {
            let ends = intervals.around((value * faults as f64).round(), faults as f64);
            Estimate::between(value, ends, Basis::MonteCarlo)
        });
        let fails = if metrics.is_some_and(|own| own.unknown > 0) { fails.labelled(Basis::Unknown) } else { fails };
        let (&Unit { sites, rate, cost, .. }, run) = (self, (self.run_rate / self.rate).min(1.0));
        let mut shares = CampaignOutcome::ALL.map(|outcome| run * share(outcome));
        shares[CampaignOutcome::Masked as usize] += 1.0 - run;
        let fails = fails.scaled(run);
        OutcomeRow { name: self.name.clone(), sites, faults, fails, shares, rate, cost, cumulative: 0.0 }
    }
}
