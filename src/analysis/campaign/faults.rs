//! The faults of a campaign, and how much each weighs in its metrics.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{CampaignOptions, Injections};
use crate::analysis::rates::Rates;
use crate::error::{Error, Remedy, Result};
use crate::fault::{Effect, FaultModel, FaultSite, Injection, Selection};
use crate::netlist::Netlist;
use crate::stats::Notes;
use crate::workload::substream;

/// Each takes about 200 bytes while it runs.
const MAX_FAULTS: u64 = 1 << 26;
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

/// The faults that start in `cycles`.
pub(super) fn list(
    netlist: &Netlist,
    options: &CampaignOptions,
    cycles: Range<u64>,
    notes: &mut Notes,
) -> Result<(Vec<Injection>, Weights)> {
    let rates = Rates::new(netlist, &options.rates)?;
    if let Some(faults) = &options.faults {
        let faults = faults.resolved(netlist, cycles)?;
        rates.note_missing(netlist, faults.iter().map(|fault| fault.site.net()), notes);
        return Ok((faults, Weights::Rates(rates)));
    }
    let selection = Selection::new(netlist, &options.conditions.only, &options.conditions.exclude)?;
    let sites: Vec<FaultSite> = FaultSite::all(netlist, &options.sites).filter(|&site| selection.has(site)).collect();
    rates.note_missing(netlist, sites.iter().map(|site| site.net()), notes);
    let rates = Weights::Rates(rates);
    let at_all_sites = |effects: &[Effect], cycles: Range<u64>| {
        within_limit((sites.len() * effects.len()) as u64 * (cycles.end - cycles.start))?;
        let kinds = sites.iter().flat_map(|&site| effects.iter().map(move |&effect| (site, effect)));
        Ok(kinds
            .flat_map(|(site, effect)| cycles.clone().map(move |cycle| Injection { site, effect, cycle }))
            .collect())
    };
    let first = cycles.start..cycles.start + 1;
    let faults: Result<Vec<Injection>> = match (options.fault_model, options.injections) {
        (FaultModel::Flip, Injections::Sample(count)) => {
            within_limit(count)?;
            let weights = Weights::Drawn { confidence: options.confidence };
            return Ok((draw(&sites, &rates, cycles, count, options.seed)?, weights));
        }
        (FaultModel::Flip, Injections::All) => at_all_sites(&[Effect::Flip], cycles),
        (FaultModel::Stuck, _) => at_all_sites(&[Effect::Stuck(false), Effect::Stuck(true)], first),
        (model, _) => at_all_sites(&[model.into()], first),
    };
    Ok((faults?, rates))
}

fn within_limit(faults: u64) -> Result<()> {
    let cause = || Error::limit(format!("{faults} faults are more than the {MAX_FAULTS} that a campaign takes"));
    (faults <= MAX_FAULTS)
        .then_some(())
        .ok_or_else(|| cause().or(Remedy::Lower("injections")).or(Remedy::With("only", "take some sites")))
}

/// Independent draws, so a pair may come twice. They are returned by site and cycle.
fn draw(sites: &[FaultSite], rates: &Weights, cycles: Range<u64>, count: u64, seed: u64) -> Result<Vec<Injection>> {
    if sites.is_empty() {
        return Ok(Vec::new());
    }
    let highest = sites.iter().map(|&site| rates.of(site)).fold(0.0, f64::max);
    if highest == 0.0 {
        return Err(Error::input("every site that can fail has the rate 0, so none can be drawn"));
    }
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
    Ok(pairs.into_iter().map(|(site, cycle)| Injection { site: sites[site], effect: Effect::Flip, cycle }).collect())
}
