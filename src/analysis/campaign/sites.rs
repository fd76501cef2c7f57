//! The sites that can fail in a campaign. The bits of a memory come in runs of words, so that no sample lists them all.

use std::ops::Range;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::CampaignOptions;
use crate::analysis::rates::Rates;
use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultSite, MemoryBit, Selection, Site};
use crate::netlist::{Netlist, WordValues};

/// One site, or the same bit of so many consecutive words, which all have the same rate.
#[derive(Clone, Copy)]
pub(crate) struct SiteRun {
    pub first: FaultSite,
    pub count: u32,
}

impl SiteRun {
    pub fn get(self, index: u32) -> FaultSite {
        let FaultSite::Bit(bit) = self.first else { return self.first };
        FaultSite::Bit(MemoryBit { word: bit.word + index, ..bit })
    }

    pub fn sites(self) -> impl Iterator<Item = FaultSite> {
        (0..self.count).map(move |index| self.get(index))
    }
}

/// The chosen sites, with those in memories last, and their rates. No run spans a change of the `further` values.
pub(crate) fn chosen(
    netlist: &Netlist,
    options: &CampaignOptions,
    further: &WordValues,
) -> Result<(Vec<SiteRun>, Rates)> {
    if options.sites == [Site::Memories] && netlist.memories().is_empty() {
        let cause = format!("{} has no memory", netlist.name());
        return Err(Error::input(cause).or(Remedy::Use("sites", "flip-flops")));
    }
    let selection = Selection::with_words(netlist, &options.conditions.only, &options.conditions.exclude)?;
    let nets = FaultSite::all(netlist, &options.sites).filter(|site| !site.is_read_data(netlist));
    let mut runs = Vec::from_iter(nets.map(|first| SiteRun { first, count: 1 }));
    if options.sites.contains(&Site::Memories) {
        let rates = Rates::of_words(netlist, &options.rates)?;
        for bit in MemoryBit::of_first_words(netlist) {
            let values = selection.words().chain([&rates, further]);
            let changes = values.flat_map(|own| own.changes(bit.memory.into())).map(|word| word as u32);
            let mut bounds = Vec::from_iter(changes.chain([0, bit.words(netlist)]));
            bounds.sort_unstable();
            bounds.dedup();
            runs.extend(bounds.windows(2).map(|ends| SiteRun {
                first: FaultSite::Bit(MemoryBit { word: ends[0], ..bit }),
                count: ends[1] - ends[0],
            }));
        }
    } else if selection.has_only_words() {
        return Err(
            Error::options("the words of a memory are chosen, and are no sites").or(Remedy::Use("sites", "memories"))
        );
    }
    runs.retain(|run| selection.has(run.first));
    let rates = Rates::new(netlist, &options.rates, &Vec::from_iter(runs.iter().map(|run| run.first)))?;
    Ok((runs, rates))
}

/// Independent draws of a site, in proportion to the rates, and of a cycle. So a pair may come twice.
pub(crate) fn draw(
    runs: &[SiteRun],
    rates: &Rates,
    cycles: &Range<u64>,
    count: u64,
    rng: &mut Xoshiro256PlusPlus,
) -> Vec<(FaultSite, u64)> {
    let highest = runs.iter().map(|run| rates.at(run.first)).fold(0.0, f64::max);
    let add = |sum: &mut f64, run: &SiteRun| {
        *sum += rates.at(run.first) / highest * f64::from(run.count);
        Some(*sum)
    };
    let sums: Vec<f64> = runs.iter().scan(0.0, add).collect();
    let Some(&total) = sums.last() else { return Vec::new() };
    let triple = |_| {
        // It is above 0 and at most the total, so it falls on a site whose rate is not 0.
        let point = (1.0 - rng.random::<f64>()) * total;
        let run = sums.partition_point(|&sum| sum < point);
        let word = if let FaultSite::Bit(_) = runs[run].first { rng.random_range(0..runs[run].count) } else { 0 };
        (run, word, rng.random_range(cycles.clone()))
    };
    let mut triples: Vec<(usize, u32, u64)> = (0..count).map(triple).collect();
    triples.sort_unstable();
    triples.into_iter().map(|(run, word, cycle)| (runs[run].get(word), cycle)).collect()
}
