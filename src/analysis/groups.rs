//! Sites summed up by module, bus or cell.

use foldhash::HashMap;

use super::Prediction;
use super::rates::Rates;
use crate::error::{Error, Result};
use crate::fault::{FaultSite, Reader};
use crate::keyword::keywords;
use crate::netlist::{Netlist, TypeNames};
use crate::pattern::split_bit;
use crate::stats::{Basis, Estimate};

const TOP: &str = "(top)";
const NO_SOURCE: &str = "(no source)";

keywords! {
    /// What makes sites one group.
    pub enum GroupBy("kind of group") {
        /// The instance of a module that holds them; `(top)` outside all.
        Module = "module",
        /// The bus that they drive. A net that is no bit of one is a group by itself, and so is a memory.
        Bus = "bus",
        /// The word of a memory that they are bits of. Other sites go by their bus.
        Word = "word",
        /// Their library cell, or else their type, such as `NAND`.
        Cell = "cell",
        /// The file and line at which the Verilog has them, as in `cpu.v:12`; `(no source)` if that is not known.
        Source = "source",
        /// Each net by itself, with its pins. A memory is one group.
        Site = "site",
    }
}

/// Names the group of each site.
pub(crate) struct Grouping<'a> {
    netlist: &'a Netlist,
    by: GroupBy,
    types: TypeNames<'a>,
}

impl<'a> Grouping<'a> {
    pub fn new(netlist: &'a Netlist, by: GroupBy) -> Self {
        Grouping { netlist, by, types: TypeNames::new(netlist) }
    }

    /// A pin is of the bus of its net, but of the module and the cell of its gate.
    pub fn of(&self, site: FaultSite) -> &'a str {
        let reader = if let FaultSite::Pin(pin) = site { Some(pin.reader) } else { None };
        let owner = if let Some(Reader::Gate(node, _) | Reader::FlipFlop(node)) = reader { node } else { site.net() };
        let name = self.netlist.name_of(site.net());
        let memory =
            if let FaultSite::Bit(bit) = site { self.netlist.memories().get(usize::from(bit.memory)) } else { None };
        match self.by {
            GroupBy::Module => Some(self.netlist.module_of(owner)).filter(|path| !path.is_empty()).unwrap_or(TOP),
            GroupBy::Bus | GroupBy::Word => {
                memory.map_or(split_bit(name).map_or(name, |(bus, _)| bus), |own| &own.name)
            }
            GroupBy::Site => memory.map_or(name, |own| &own.name),
            GroupBy::Cell => self.types.of(owner),
            GroupBy::Source => self.netlist.source_label(owner).unwrap_or(NO_SOURCE),
        }
    }

    /// The items of each group. Groups come in the order of their first.
    pub fn split<T>(&self, items: impl IntoIterator<Item = (FaultSite, T)>) -> Vec<(&'a str, Vec<T>)> {
        let (mut groups, mut positions) = (Vec::new(), HashMap::default());
        for (site, item) in items {
            let position = *positions.entry(self.of(site)).or_insert_with_key(|&name| {
                groups.push((name, Vec::new()));
                groups.len() - 1
            });
            groups[position].1.push(item);
        }
        groups
    }
}

/// The sites of one module, bus or cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupRow<'a> {
    /// Its name.
    pub group: &'a str,
    /// How many there are.
    pub sites: usize,
    /// Their mean EPP at `*`. Its interval runs between the means of their ends, however their errors correlate.
    pub mean: Estimate,
    /// Their highest EPP.
    pub max: f64,
    /// The sum of rate times EPP.
    pub rate: f64,
    /// That sum's part of the whole.
    pub share: f64,
}

/// A site's EPP, and how often it fails.
#[derive(Clone, Copy)]
pub(crate) struct Rated {
    pub epp: Estimate,
    pub rate: f64,
}

/// `whole` is the failure rate that shares are of.
pub(crate) fn summed<'a>(
    grouping: &Grouping<'a>,
    sites: impl IntoIterator<Item = (FaultSite, Rated)>,
    whole: f64,
) -> Vec<GroupRow<'a>> {
    let row = |(name, members): (&'a str, Vec<Rated>)| {
        let rate = members.iter().fold(0.0, |sum, site| sum + site.rate * site.epp.value());
        GroupRow {
            group: name,
            sites: members.len(),
            mean: mean(&members),
            max: members.iter().map(|site| site.epp.value()).fold(0.0, f64::max),
            rate,
            share: if whole > 0.0 { rate / whole } else { 0.0 },
        }
    };
    grouping.split(sites).into_iter().map(row).collect()
}

/// It is exact only if all are.
fn mean(members: &[Rated]) -> Estimate {
    let (epps, count) = (members.iter().map(|site| site.epp), members.len() as f64);
    let value = epps.clone().map(|epp| epp.value()).sum::<f64>() / count;
    let mut bases = epps.clone().map(|epp| epp.basis());
    let unknown = bases.clone().find(|&basis| basis == Basis::Unknown);
    let Some(basis) = unknown.or_else(|| bases.find(|&basis| basis != Basis::Exact)) else {
        return Estimate::exact(value);
    };
    let add = |(lower, upper): (f64, f64), epp: Estimate| epp.interval().map(|own| (lower + own.0, upper + own.1));
    match epps.into_iter().try_fold((0.0, 0.0), add) {
        Some((lower, upper)) => Estimate::between(value, (lower / count, upper / count), basis),
        None => Estimate::unbounded(value, basis),
    }
}

impl<'a> Prediction<'a> {
    /// A row for each group of sites. `rates` are as in [`HardenOptions`](crate::HardenOptions).
    pub fn groups(&self, by: GroupBy, rates: &[(String, f64)]) -> Result<Vec<GroupRow<'a>>> {
        let sites = self.rated(rates)?;
        let whole = sites.iter().map(|(_, site)| site.rate * site.epp.value()).sum();
        Ok(summed(&Grouping::new(self.netlist, by), sites, whole))
    }

    fn rated(&self, rates: &[(String, f64)]) -> Result<Vec<(FaultSite, Rated)>> {
        if self.faults.sites().len() != self.faults.len() {
            return Err(Error::options("groups are of single sites, not of sets of faults"));
        }
        let rates = Rates::new(self.netlist, rates, self.faults.sites())?;
        let sites = self.faults.sites().iter().zip(&self.answers.faults);
        Ok(sites.map(|(&site, answer)| (site, Rated { epp: answer.any, rate: rates.of(site.net()) })).collect())
    }
}

impl<'a> super::Hardening<'a> {
    /// A row for each group of the chosen sites. Shares are of the failure rate of all sites.
    pub fn groups(&self, by: GroupBy) -> Vec<GroupRow<'a>> {
        let netlist = self.prediction.netlist;
        let nodes: HashMap<&str, FaultSite> =
            self.prediction.faults.sites().iter().map(|&site| (netlist.name_of(site.net()), site)).collect();
        let sites = self.rows.iter().map(|row| (nodes[row.gate], Rated { epp: row.shows(), rate: row.rate }));
        summed(&Grouping::new(netlist, by), sites, self.failure_rate)
    }
}
