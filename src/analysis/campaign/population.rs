//! Which faults a campaign has, and how much each weighs in its metrics.
//!
//! A site's rate is divided evenly among its faults, and a fault of several sites has its share of each. A sample is
//! drawn in proportion to those weights.

use std::ops::Range;

use foldhash::HashMap;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::CampaignOptions;
use super::bursts::Bursts;
use super::faults::Faults;
use super::sites::{self, SiteRun};
use crate::analysis::rates::Rates;
use crate::error::{Remedy, Result};
use crate::fault::{FaultModel, FaultSite, ListedFaults, SingleFault};
use crate::memory;
use crate::netlist::{Lists, Netlist, WordValues};
use crate::stats::{Assumed, Notes};
use crate::workload::substream;

/// What a part of a fault takes while a sample is drawn.
const BYTES_PER_DRAW: u64 = (size_of::<(FaultSite, u64)>() + size_of::<SingleFault>()) as u64;
/// What a site takes while all its faults are sorted into groups and run.
const BYTES_PER_SITE: u64 = 96;
/// The stream of a seed that draws faults.
const SAMPLE_STREAM: u64 = u64::MAX - 16;

#[derive(Clone, Debug)]
pub(super) enum Weights {
    /// All sites have equally many faults, so each weighs as its site's rate.
    Rates(Rates),
    /// What each site adds to the weight of each of its faults.
    Shares(HashMap<FaultSite, f64>),
    /// The faults were drawn in proportion to their rates, and so all weigh the same.
    Drawn { confidence: f64 },
}

impl Weights {
    /// `sites` has each site as often as it has faults.
    fn shared(rates: &Rates, sites: impl Iterator<Item = FaultSite>) -> Self {
        let mut shares = HashMap::<FaultSite, f64>::default();
        sites.for_each(|site| *shares.entry(site).or_default() += 1.0);
        shares.iter_mut().for_each(|(&site, count)| *count = rates.at(site) / *count);
        Weights::Shares(shares)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Population {
    pub faults: Faults,
    pub weights: Weights,
    /// The sum of the rates of all sites.
    pub rate: f64,
}

/// The faults that a campaign stands for, be they in its sample or not: sites, each with a model.
pub(super) type Kinds = Vec<(SiteRun, FaultModel)>;

impl Population {
    /// The faults that start in `cycles`. Their kinds are told only if there are waivers to check.
    pub fn new(
        netlist: &Netlist,
        options: &CampaignOptions,
        cycles: Range<u64>,
        notes: &mut Notes,
    ) -> Result<(Self, Kinds)> {
        if let Some(list) = &options.faults {
            return Self::listed(netlist, list, options, cycles);
        }
        let (mut runs, rates) = sites::chosen(netlist, options, &WordValues::default())?;
        let bursts =
            (options.burst > 1).then(|| Bursts::new(netlist, options, &mut runs, &rates, notes)).transpose()?;
        let rate = runs.iter().map(|run| rates.at(run.first) * f64::from(run.count)).sum();
        let models = match options.fault_model {
            FaultModel::Stuck => vec![FaultModel::StuckAt0, FaultModel::StuckAt1],
            model => vec![model],
        };
        let kinds = runs.iter().filter(|_| options.waivers.is_some());
        let kinds = kinds.flat_map(|&run| models.iter().map(move |&model| (run, model))).collect();
        let cycles = if options.fault_model == FaultModel::Flip { cycles } else { cycles.start..cycles.start + 1 };

        if let Some(count) = options.sample() {
            let parts = count.saturating_mul(options.burst).saturating_mul(options.upsets);
            memory::check(parts.saturating_mul(BYTES_PER_DRAW), || format!("{count} sampled faults"))
                .map_err(|error| error.or(Remedy::Lower("injections")))?;
            if options.upsets > 1 {
                let text = format!(
                    "each run has {} upsets; the rates leave out how seldom so many come together",
                    options.upsets
                );
                notes.assumptions.add(Assumed::Rates, text);
            }
            let sample = Sample { runs: &runs, rates: &rates, models: &models, cycles, bursts: bursts.as_ref() };
            let (faults, weights) = (sample.draw(count, options), Weights::Drawn { confidence: options.confidence });
            return Ok((Population { faults, weights, rate }, kinds));
        }
        let (mut sites, width) = (in_all_words(&runs, options.burst)?, options.burst as usize);
        let weights = match &bursts {
            Some(bursts) => {
                sites = sites.iter().filter_map(|&site| bursts.beginning_at(site)).flatten().collect();
                Weights::shared(&rates, sites.iter().copied())
            }
            None => Weights::Rates(rates),
        };
        Ok((Population { faults: Faults::All { sites, width, models, cycles }, weights, rate }, kinds))
    }

    fn listed(
        netlist: &Netlist,
        list: &ListedFaults,
        options: &CampaignOptions,
        cycles: Range<u64>,
    ) -> Result<(Self, Kinds)> {
        // A warm-up that only a reset brought about takes no cycle away from the user's list.
        let earliest = options.conditions.start.map_or(0, |_| cycles.start);
        let sets = list.resolved(netlist, earliest, cycles)?;
        let all = sets.items().iter().map(|part| part.site());
        let mut sites = Vec::from_iter(all.clone());
        sites.sort_unstable();
        sites.dedup();
        let rates = Rates::new(netlist, &options.rates, &sites)?;
        let rate = sites.iter().map(|&site| rates.at(site)).sum();
        let weights = if list.is_sample { Weights::Rates(rates) } else { Weights::shared(&rates, all) };
        let kinds = sets.items().iter().filter(|_| options.waivers.is_some());
        let kinds = kinds.map(|part| (SiteRun { first: part.site(), count: 1 }, part.model())).collect();
        Ok((Population { faults: Faults::of_sets(sets), weights, rate }, kinds))
    }

    pub fn weight(&self, fault: usize) -> f64 {
        match &self.weights {
            Weights::Rates(rates) => rates.at(self.faults.get(fault).site()),
            Weights::Shares(shares) => self.faults.parts(fault).map(|part| shares[&part.site()]).sum(),
            Weights::Drawn { .. } => 1.0,
        }
    }
}

/// The bits of memories come last, and then by word. Each is to be in up to `width` faults.
fn in_all_words(runs: &[SiteRun], width: u64) -> Result<Vec<FaultSite>> {
    let count: u64 = runs.iter().map(|run| u64::from(run.count)).sum();
    memory::check(count.saturating_mul(BYTES_PER_SITE).saturating_mul(width), || format!("{count} sites"))
        .map_err(|error| error.or(Remedy::With("injections", "draw a sample")))?;
    let mut all = Vec::from_iter(runs.iter().flat_map(|run| run.sites()));
    let nets = runs.partition_point(|run| !matches!(run.first, FaultSite::Bit(_)));
    all[nets..].sort_unstable();
    Ok(all)
}

/// What faults are drawn from.
struct Sample<'s> {
    runs: &'s [SiteRun],
    rates: &'s Rates,
    models: &'s [FaultModel],
    cycles: Range<u64>,
    bursts: Option<&'s Bursts<'s>>,
}

impl Sample<'_> {
    /// Independent draws, so a fault may come twice. They are returned by site and cycle.
    fn draw(&self, count: u64, options: &CampaignOptions) -> Faults {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(substream(options.seed, SAMPLE_STREAM));
        let mut pairs = sites::draw(self.runs, self.rates, &self.cycles, count * options.upsets, rng);
        let nets = pairs.partition_point(|(site, _)| !matches!(site, FaultSite::Bit(_)));
        pairs[nets..].sort_by_key(|&(site, _)| site);
        if options.burst == 1 && options.upsets == 1 {
            let fault =
                |(site, cycle)| SingleFault::of_model(site, self.models[rng.random_range(0..self.models.len())], cycle);
            return Faults::Listed(pairs.into_iter().map(fault).collect());
        }
        if options.upsets > 1 {
            pairs.shuffle(rng);
        }
        let mut sets = Vec::from_iter(pairs.chunks_mut(options.upsets as usize).map(|run| self.upsets(run, rng)));
        sets.sort_by_key(|set| (set[0].site(), set[0].start()));
        Faults::Sets(Lists::from_iter(sets))
    }

    /// The flips of one run, by cycle. A bit that two of its upsets hit in the same cycle flips once.
    fn upsets(&self, run: &mut [(FaultSite, u64)], rng: &mut Xoshiro256PlusPlus) -> Vec<SingleFault> {
        run.sort_by_key(|&(_, cycle)| cycle);
        let mut flips = Vec::new();
        for &mut (site, cycle) in run {
            let burst = self.bursts.and_then(|bursts| bursts.around(site).choose(rng).cloned());
            flips.extend(burst.unwrap_or(vec![site]).into_iter().map(|site| (site, cycle)));
        }
        let mut known = foldhash::HashSet::default();
        flips.retain(|&flip| known.insert(flip));
        flips.into_iter().map(|(site, cycle)| SingleFault::of_model(site, FaultModel::Flip, cycle)).collect()
    }
}
