//! How often each site fails.

use std::collections::BTreeSet;

use crate::error::{Error, Remedy, Result, Warning, listed};
use crate::fault::{FaultSite, Site};
use crate::netlist::{Netlist, NodeId, TypeNames, WordValues};

#[derive(Clone, Debug)]
pub(crate) struct Rates {
    /// By node. It is empty if all are 1.
    given: Vec<Option<f64>>,
    /// They come before the rate of the whole memory.
    of_words: WordValues,
}

impl Rates {
    /// Without any entry all are 1. Otherwise each of `sites` needs a rate, and one of them a rate above 0.
    pub fn new(netlist: &Netlist, named: &[(String, f64)], sites: &[FaultSite]) -> Result<Rates> {
        if named.is_empty() {
            return Ok(Rates { given: Vec::new(), of_words: WordValues::default() });
        }
        let given = netlist.site_values(named, "rate", f64::MAX)?;
        let of_words = Rates::of_words(netlist, named)?;
        check(netlist, sites.iter().map(|site| (site.net(), site.value_in(&of_words).or(given[site.net().index()]))))?;
        Ok(Rates { given, of_words })
    }

    /// Those of the entries that name words or bits of memories.
    pub fn of_words(netlist: &Netlist, named: &[(String, f64)]) -> Result<WordValues> {
        WordValues::new(netlist, named.iter().map(|(name, rate)| (name.as_str(), *rate)), "rate")
    }

    /// A pin has the rate of its net.
    pub fn at(&self, site: FaultSite) -> f64 {
        site.value_in(&self.of_words).unwrap_or_else(|| self.of(site.net()))
    }

    pub fn of(&self, node: NodeId) -> f64 {
        self.given.get(node.index()).map_or(1.0, |rate| rate.unwrap_or(0.0))
    }
}

/// Refuses rates that leave a site out, as a misspelt cell does, or under which nothing fails.
pub(super) fn check(netlist: &Netlist, rates: impl Iterator<Item = (NodeId, Option<f64>)> + Clone) -> Result<()> {
    let missing: BTreeSet<NodeId> = rates.clone().filter(|(_, rate)| rate.is_none()).map(|(site, _)| site).collect();
    if let Some(&first) = missing.first() {
        let names = TypeNames::new(netlist);
        let types = listed(BTreeSet::from_iter(missing.iter().map(|&node| names.of(node))));
        let (count, first) = (missing.len(), netlist.name_of(first));
        let cause = format!("no rate is given for sites of type {types}: {count}, such as `{first}`");
        return Err(Error::input(cause)
            .about("rates")
            .or(Remedy::With("rates", "give one, or a row `*` for all others,")));
    }
    match rates.filter_map(|(_, rate)| rate).reduce(f64::max) {
        Some(0.0) => Err(Error::input("every site that can fail has the rate 0, so nothing fails").about("rates")),
        _ => Ok(()),
    }
}

/// A warning if a rate is given for a kind of site that does not fail.
pub(super) fn unused(netlist: &Netlist, rates: &[(String, f64)], kinds: &[Site]) -> Option<Warning> {
    let types = TypeNames::new(netlist);
    let kind_of_type: foldhash::HashMap<&str, Option<Site>> = netlist
        .nodes()
        .map(|node| (types.of(node), Site::of(netlist, node)))
        .filter(|(_, kind)| kind.is_some())
        .collect();
    let kind_left_out = |(name, _): &(String, f64)| {
        let kind = match netlist.find(name) {
            Some(node) => Site::of(netlist, node),
            None => kind_of_type.get(types.find(name)?).copied().flatten(),
        };
        kind.filter(|kind| !kinds.contains(kind))
    };
    let (name, kind) = rates.iter().find_map(|entry| Some((&entry.0, kind_left_out(entry)?)))?;
    Some(Warning::new(format!("the rate of `{name}` is not used")).or(Remedy::Use("sites", kind.name())))
}
