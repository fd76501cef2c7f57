//! Which sites the user chose, by net, instance or module.

use std::collections::BTreeSet;

use super::{FaultSite, Pin, Reader, Site};
use crate::error::Result;
use crate::netlist::{Netlist, NodeId};
use crate::pattern::{matches, select, select_plain, unmatched};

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
        let mut named = Named { nodes: vec![false; netlist.node_count()], patterns: Vec::new() };
        for pattern in patterns {
            let nodes = nodes_named(netlist, pattern);
            if nodes.is_empty() {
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
            || self.patterns.iter().any(|pattern| matches(pattern, &pin.name(netlist)))
    }
}

/// A pattern tries a net's other names last: the ports of a module are names of nets that are driven outside it.
fn nodes_named(netlist: &Netlist, pattern: &str) -> Vec<NodeId> {
    let nets = netlist.nets();
    let nodes = |found: Vec<(&str, NodeId)>| Vec::from_iter(found.into_iter().map(|(_, node)| node));
    let plain = nodes(select_plain(pattern, nets.clone()));
    if !plain.is_empty() {
        return plain;
    }
    let fits = |&node: &NodeId| {
        let (name, module) = (netlist.name_of(node), netlist.module_of(node));
        let mut enclosing = module.match_indices(['/', '.']).map(|(at, _)| &module[..at]).chain([module]);
        matches(pattern, name)
            || enclosing.any(|outer| {
                !outer.is_empty() && (matches(pattern, outer) || pattern.strip_suffix("/*") == Some(outer))
            })
            || netlist
                .design()
                .and_then(|design| design.instance_path(node))
                .is_some_and(|path| matches(pattern, &path))
    };
    let own: Vec<NodeId> = netlist.nodes().filter(|&node| Site::of(netlist, node).is_some()).filter(fits).collect();
    if own.is_empty() { nodes(select(pattern, nets)) } else { own }
}
