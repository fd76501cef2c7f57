//! The faults of a campaign, and how much each weighs in its metrics.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{CampaignOptions, Injections};
use crate::analysis::rates::Rates;
use crate::error::{Remedy, Result};
use crate::fault::{FaultModel, FaultSite, MemoryBit, Selection, SingleFault, Site};
use crate::memory;
use crate::netlist::Netlist;
use crate::workload::substream;

/// What a fault of a sample takes while the sample is drawn.
const BYTES_PER_DRAW: u64 = (size_of::<(usize, u32, u64)>() + size_of::<SingleFault>()) as u64;
/// What a site takes while all its faults are sorted into groups and run.
const BYTES_PER_SITE: u64 = 96;
/// The stream of a seed that draws upsets.
const UPSETS_STREAM: u64 = u64::MAX - 16;

#[derive(Clone, Debug)]
pub(super) enum Weights {
    /// The rate of each net, which its pins share.
    Rates(Rates),
    /// The faults were drawn in proportion to their rates, and so all weigh the same.
    Drawn { confidence: f64 },
}

impl Weights {
    pub fn of(&self, site: FaultSite) -> f64 {
        if let Weights::Rates(rates) = self { rates.of(site.net()) } else { 1.0 }
    }
}

/// The faults of a campaign, in the order of its rows.
#[derive(Clone, Debug)]
pub(super) enum Faults {
    Listed(Vec<SingleFault>),
    /// Each site with each model in each cycle. These can be billions, so they are made only when asked for.
    All {
        sites: Vec<FaultSite>,
        models: Vec<FaultModel>,
        cycles: Range<u64>,
    },
}

impl Faults {
    pub fn len(&self) -> usize {
        match self {
            Faults::Listed(faults) => faults.len(),
            Faults::All { sites, models, cycles } => sites.len() * models.len() * (cycles.end - cycles.start) as usize,
        }
    }

    pub fn get(&self, index: usize) -> SingleFault {
        match self {
            Faults::Listed(faults) => faults[index],
            Faults::All { sites, models, cycles } => {
                let length = (cycles.end - cycles.start) as usize;
                let (kind, cycle) = (index / length, cycles.start + (index % length) as u64);
                SingleFault::of_model(sites[kind / models.len()], models[kind % models.len()], cycle)
            }
        }
    }

    /// Cuts the faults into stretches with one site, in which all are flips or none is.
    pub fn by_site(&self) -> Vec<(FaultSite, Range<usize>)> {
        match self {
            Faults::Listed(faults) => {
                let kind = |fault: &SingleFault| (fault.site(), fault.effect().acts_on_storage());
                let stretch = |done: &mut usize, own: &[SingleFault]| {
                    *done += own.len();
                    Some((own[0].site(), *done - own.len()..*done))
                };
                faults.chunk_by(|one, next| kind(one) == kind(next)).scan(0, stretch).collect()
            }
            Faults::All { sites, .. } => {
                let each = self.len() / sites.len().max(1);
                sites.iter().enumerate().map(|(at, &site)| (site, at * each..(at + 1) * each)).collect()
            }
        }
    }
}

/// The faults that start in `cycles`, their weights, and the sum of their sites' rates.
pub(super) fn list(netlist: &Netlist, options: &CampaignOptions, cycles: Range<u64>) -> Result<(Faults, Weights, f64)> {
    if let Some(faults) = &options.faults {
        // A warm-up that only a reset brought about takes no cycle away from the user's list.
        let earliest = options.conditions.start.map_or(0, |_| cycles.start);
        let faults = faults.resolved(netlist, earliest, cycles)?;
        let mut sites = Vec::from_iter(faults.iter().map(|fault| fault.site()));
        sites.sort_unstable();
        sites.dedup();
        let rates = Rates::new(netlist, &options.rates, &sites)?;
        let whole = sites.iter().map(|site| rates.of(site.net())).sum();
        return Ok((Faults::Listed(faults), Weights::Rates(rates), whole));
    }
    // A bit of a memory's first word stands for that bit of all its words, so that a sample never lists those.
    let selection = Selection::new(netlist, &options.conditions.only, &options.conditions.exclude)?;
    let bits = MemoryBit::of_first_words(netlist).filter(|_| options.sites.contains(&Site::Memories));
    let nets = FaultSite::all(netlist, &options.sites).filter(|site| !site.is_at_memory_cut(netlist));
    let sites: Vec<FaultSite> = nets.chain(bits.map(FaultSite::Bit)).filter(|&site| selection.has(site)).collect();
    let rates = Weights::Rates(Rates::new(netlist, &options.rates, &sites)?);
    let whole = sites.iter().map(|&site| rates.of(site) * f64::from(words(netlist, site))).sum();
    let first = cycles.start..cycles.start + 1;
    let (models, cycles) = match (options.fault_model, options.injections) {
        (FaultModel::Flip, Injections::Sample(count)) => {
            memory::check(count.saturating_mul(BYTES_PER_DRAW), || format!("{count} sampled upsets"))
                .map_err(|error| error.or(Remedy::Lower("injections")))?;
            let weights = Weights::Drawn { confidence: options.confidence };
            return Ok((Faults::Listed(draw(netlist, &sites, &rates, cycles, count, options.seed)), weights, whole));
        }
        (FaultModel::Flip, Injections::All) => (vec![FaultModel::Flip], cycles),
        (FaultModel::Stuck, _) => (vec![FaultModel::StuckAt0, FaultModel::StuckAt1], first),
        (model, _) => (vec![model], first),
    };
    Ok((Faults::All { sites: in_all_words(netlist, &sites)?, models, cycles }, rates, whole))
}

/// How many sites this one stands for.
fn words(netlist: &Netlist, site: FaultSite) -> u32 {
    if let FaultSite::Bit(bit) = site { bit.words(netlist) } else { 1 }
}

fn in_word(site: FaultSite, word: u32) -> FaultSite {
    if let FaultSite::Bit(bit) = site { FaultSite::Bit(MemoryBit { word, ..bit }) } else { site }
}

/// The bits of memories come last, and then by word.
fn in_all_words(netlist: &Netlist, sites: &[FaultSite]) -> Result<Vec<FaultSite>> {
    let count: u64 = sites.iter().map(|&site| u64::from(words(netlist, site))).sum();
    memory::check(count.saturating_mul(BYTES_PER_SITE), || format!("{count} sites"))
        .map_err(|error| error.or(Remedy::With("injections", "draw a sample of upsets")))?;
    let mut all =
        Vec::from_iter(sites.iter().flat_map(|&site| (0..words(netlist, site)).map(move |word| in_word(site, word))));
    let nets = sites.partition_point(|site| !matches!(site, FaultSite::Bit(_)));
    all[nets..].sort_unstable();
    Ok(all)
}

/// Independent draws, so a pair may come twice. They are returned by site and cycle.
fn draw(
    netlist: &Netlist,
    sites: &[FaultSite],
    rates: &Weights,
    cycles: Range<u64>,
    count: u64,
    seed: u64,
) -> Vec<SingleFault> {
    if sites.is_empty() {
        return Vec::new();
    }
    let highest = sites.iter().map(|&site| rates.of(site)).fold(0.0, f64::max);
    let add = |sum: &mut f64, &site: &FaultSite| {
        *sum += rates.of(site) / highest * f64::from(words(netlist, site));
        Some(*sum)
    };
    let sums: Vec<f64> = sites.iter().scan(0.0, add).collect();
    let (mut rng, total) = (Xoshiro256PlusPlus::seed_from_u64(substream(seed, UPSETS_STREAM)), sums[sums.len() - 1]);
    let pair = |_| {
        // It is above 0 and at most the total, so it falls on a site whose rate is not 0.
        let point = (1.0 - rng.random::<f64>()) * total;
        let site = sums.partition_point(|&sum| sum < point);
        let word = if let FaultSite::Bit(bit) = sites[site] { rng.random_range(0..bit.words(netlist)) } else { 0 };
        (site, word, rng.random_range(cycles.clone()))
    };
    let mut pairs: Vec<(usize, u32, u64)> = (0..count).map(pair).collect();
    pairs.sort_unstable();
    let upset = |(site, word, cycle): (usize, u32, u64)| {
        SingleFault::of_model(in_word(sites[site], word), FaultModel::Flip, cycle)
    };
    let mut upsets = Vec::from_iter(pairs.into_iter().map(upset));
    let nets = upsets.partition_point(|upset| !matches!(upset.site(), FaultSite::Bit(_)));
    upsets[nets..].sort_by_key(|upset| upset.site());
    upsets
}
