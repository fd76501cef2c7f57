//! Which sites the user chose, by net, instance or module.

use std::collections::BTreeSet;

use super::{FaultSite, Pin, Reader};
use crate::error::Result;
use crate::netlist::Netlist;
use crate::pattern::{matches, unmatched};

pub(crate) struct Selection<'a> {
    netlist: &'a Netlist,
    only: Option<Named>,
    exclude: Option<Named>,
}

/// What some patterns name.
struct Named {
    nodes: Vec<bool>,
    /// Those for pins.
    patterns: Vec<String>,
    /// The input pins of instances.
    pins: Vec<Pin>,
}

impl<'a> Selection<'a> {
    pub fn new(netlist: &'a Netlist, only: &[String], exclude: &[String]) -> Result<Self> {
        let named = |patterns: &[String]| (!patterns.is_empty()).then(|| Named::new(netlist, patterns)).transpose();
        Ok(Selection { netlist, only: named(only)?, exclude: named(exclude)? })
    }

    pub fn has(&self, site: FaultSite) -> bool {
        let is_in = |named: &Named| named.has(self.netlist, site);
        self.only.as_ref().is_none_or(is_in) && !self.exclude.as_ref().is_some_and(is_in)
    }
}

impl Named {
    fn new(netlist: &Netlist, patterns: &[String]) -> Result<Self> {
        let mut named = Named { nodes: vec![false; netlist.node_count()], patterns: Vec::new(), pins: Vec::new() };
        for pattern in patterns {
            let nodes = netlist.sites_matching(pattern);
            if nodes.is_empty() && netlist.instance_pin(pattern).is_some() && !pattern.contains(['*', '?']) {
                match FaultSite::find(netlist, pattern)? {
                    FaultSite::Pin(pin) => named.pins.push(pin),
                    site => named.nodes[site.net().index()] = true,
                }
            } else if nodes.is_empty() {
                let is_pin = |pin: Pin| matches(pattern, &pin.name(netlist));
                if !(pattern.contains(Pin::ARROW) && Pin::all(netlist).into_iter().any(is_pin)) {
                    let modules = netlist.nodes().map(|node| netlist.module_of(node)).filter(|path| !path.is_empty());
                    let names = netlist.nets().map(|(name, _)| name).chain(BTreeSet::from_iter(modules));
                    return Err(unmatched(pattern, "net, instance or module", names));
                }
                named.patterns.push(pattern.clone());
            }
            nodes.into_iter().for_each(|node| named.nodes[node.index()] = true);
        }
        Ok(named)
    }

    /// A pin goes with its net, and with the gate that it is a pin of.
    fn has(&self, netlist: &Netlist, site: FaultSite) -> bool {
        let FaultSite::Pin(pin) = site else { return self.nodes[site.net().index()] };
        self.nodes[pin.net.index()]
            || matches!(pin.reader, Reader::Gate(node, _) | Reader::FlipFlop(node) if self.nodes[node.index()])
            || self.pins.contains(&pin)
            || self.patterns.iter().any(|pattern| matches(pattern, &pin.name(netlist)))
    }
}
