//! The faults of a campaign, and how much each weighs in its metrics.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{CampaignOptions, Injections};
use crate::analysis::rates::Rates;
use crate::error::{Remedy, Result};
use crate::fault::{FaultModel, FaultSite, Selection, SingleFault};
use crate::memory;
use crate::netlist::Netlist;
use crate::workload::substream;

/// What a fault of a sample takes while the sample is drawn.
const BYTES_PER_DRAW: u64 = (size_of::<(usize, u64)>() + size_of::<SingleFault>()) as u64;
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

/// The faults that start in `cycles`.
pub(super) fn list(netlist: &Netlist, options: &CampaignOptions, cycles: Range<u64>) -> Result<(Faults, Weights)> {
    if let Some(faults) = &options.faults {
        // A warm-up that only a reset brought about takes no cycle away from the user's list.
        let earliest = options.conditions.start.map_or(0, |_| cycles.start);
        let faults = faults.resolved(netlist, earliest, cycles)?;
        let rates = Rates::new(netlist, &options.rates, &Vec::from_iter(faults.iter().map(|fault| fault.site())))?;
        return Ok((Faults::Listed(faults), Weights::Rates(rates)));
    }
    let selection = Selection::new(netlist, &options.conditions.only, &options.conditions.exclude)?;
    let sites: Vec<FaultSite> = FaultSite::all(netlist, &options.sites).filter(|&site| selection.has(site)).collect();
    let rates = Weights::Rates(Rates::new(netlist, &options.rates, &sites)?);
    let first = cycles.start..cycles.start + 1;
    let (models, cycles) = match (options.fault_model, options.injections) {
        (FaultModel::Flip, Injections::Sample(count)) => {
            memory::check(count.saturating_mul(BYTES_PER_DRAW), || format!("{count} sampled upsets"))
                .map_err(|error| error.or(Remedy::Lower("injections")))?;
            let weights = Weights::Drawn { confidence: options.confidence };
            return Ok((Faults::Listed(draw(&sites, &rates, cycles, count, options.seed)), weights));
        }
        (FaultModel::Flip, Injections::All) => (vec![FaultModel::Flip], cycles),
        (FaultModel::Stuck, _) => (vec![FaultModel::StuckAt0, FaultModel::StuckAt1], first),
        (model, _) => (vec![model], first),
    };
    Ok((Faults::All { sites, models, cycles }, rates))
}

/// Independent draws, so a pair may come twice. They are returned by site and cycle.
fn draw(sites: &[FaultSite], rates: &Weights, cycles: Range<u64>, count: u64, seed: u64) -> Vec<SingleFault> {
    if sites.is_empty() {
        return Vec::new();
    }
    let highest = sites.iter().map(|&site| rates.of(site)).fold(0.0, f64::max);
    let add = |sum: &mut f64, &site: &FaultSite| {
        *sum += rates.of(site) / highest;
        Some(*sum)
    };
    let sums: Vec<f64> = sites.iter().scan(0.0, add).collect();
    let (mut rng, total) = (Xoshiro256PlusPlus::seed_from_u64(substream(seed, UPSETS_STREAM)), sums[sums.len() - 1]);
    let pair = |_| {
        // It is above 0 and at most the total, so it falls on a site whose rate is not 0.
        let point = (1.0 - rng.random::<f64>()) * total;
        (sums.partition_point(|&sum| sum < point), rng.random_range(cycles.clone()))
    };
    let mut pairs: Vec<(usize, u64)> = (0..count).map(pair).collect();
    pairs.sort_unstable();
    pairs.into_iter().map(|(site, cycle)| SingleFault::of_model(sites[site], FaultModel::Flip, cycle)).collect()
}
