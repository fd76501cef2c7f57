//! The faults of a campaign, and how much each weighs in its metrics.

use std::ops::Range;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::sites::{self, SiteRun};
use super::{CampaignOptions, Injections};
use crate::analysis::rates::Rates;
use crate::error::{Remedy, Result};
use crate::fault::{FaultModel, FaultSite, SingleFault};
use crate::memory;
use crate::netlist::{Netlist, WordValues};
use crate::workload::substream;

/// What a fault of a sample takes while the sample is drawn.
const BYTES_PER_DRAW: u64 = (size_of::<(FaultSite, u64)>() + size_of::<SingleFault>()) as u64;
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
        if let Weights::Rates(rates) = self { rates.at(site) } else { 1.0 }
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
        let whole = sites.iter().map(|&site| rates.at(site)).sum();
        return Ok((Faults::Listed(faults), Weights::Rates(rates), whole));
    }
    let (runs, rates) = sites::chosen(netlist, options, &WordValues::default())?;
    let whole = runs.iter().map(|run| rates.at(run.first) * f64::from(run.count)).sum();
    let first = cycles.start..cycles.start + 1;
    let (models, cycles) = match (options.fault_model, options.injections) {
        (FaultModel::Flip, Injections::Sample(count)) => {
            memory::check(count.saturating_mul(BYTES_PER_DRAW), || format!("{count} sampled upsets"))
                .map_err(|error| error.or(Remedy::Lower("injections")))?;
            let weights = Weights::Drawn { confidence: options.confidence };
            return Ok((Faults::Listed(draw(&runs, &rates, cycles, count, options.seed)), weights, whole));
        }
        (FaultModel::Flip, Injections::All) => (vec![FaultModel::Flip], cycles),
        (FaultModel::Stuck, _) => (vec![FaultModel::StuckAt0, FaultModel::StuckAt1], first),
        (model, _) => (vec![model], first),
    };
    Ok((Faults::All { sites: in_all_words(&runs)?, models, cycles }, Weights::Rates(rates), whole))
}

/// The bits of memories come last, and then by word.
fn in_all_words(runs: &[SiteRun]) -> Result<Vec<FaultSite>> {
    let count: u64 = runs.iter().map(|run| u64::from(run.count)).sum();
    memory::check(count.saturating_mul(BYTES_PER_SITE), || format!("{count} sites"))
        .map_err(|error| error.or(Remedy::With("injections", "draw a sample of upsets")))?;
    let mut all = Vec::from_iter(runs.iter().flat_map(|run| run.sites()));
    let nets = runs.partition_point(|run| !matches!(run.first, FaultSite::Bit(_)));
    all[nets..].sort_unstable();
    Ok(all)
}

/// They are returned by site and cycle.
fn draw(runs: &[SiteRun], rates: &Rates, cycles: Range<u64>, count: u64, seed: u64) -> Vec<SingleFault> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(substream(seed, UPSETS_STREAM));
    let pairs = sites::draw(runs, rates, &cycles, count, rng).into_iter();
    let mut upsets = Vec::from_iter(pairs.map(|(site, cycle)| SingleFault::of_model(site, FaultModel::Flip, cycle)));
    let nets = upsets.partition_point(|upset| !matches!(upset.site(), FaultSite::Bit(_)));
    upsets[nets..].sort_by_key(|upset| upset.site());
    upsets
}
