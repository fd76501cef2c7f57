//! Which sites the user chose, by net, instance or module.

use std::collections::BTreeSet;

use super::{FaultSite, Pin, Reader};
use crate::error::{Error, Result};
use crate::netlist::{Netlist, WordValues};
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
    /// Each bit that is named has a value.
    words: WordValues,
}

impl<'a> Selection<'a> {
    /// For a question that cuts memories at their pins.
    pub fn new(netlist: &'a Netlist, only: &[String], exclude: &[String]) -> Result<Self> {
        for pattern in only.iter().chain(exclude) {
            if !netlist.words_named(pattern)?.is_empty() {
                return Err(Error::options(format!(
                    "`{pattern}` is in a memory, whose bits are sites only in a campaign"
                )));
            }
        }
        Selection::with_words(netlist, only, exclude)
    }

    pub fn with_words(netlist: &'a Netlist, only: &[String], exclude: &[String]) -> Result<Self> {
        let named = |patterns: &[String]| (!patterns.is_empty()).then(|| Named::new(netlist, patterns)).transpose();
        Ok(Selection { netlist, only: named(only)?, exclude: named(exclude)? })
    }

    /// The words and bits of memories that are named, to be chosen or not.
    pub fn words(&self) -> impl Iterator<Item = &WordValues> {
        self.only.iter().chain(&self.exclude).map(|named| &named.words)
    }

    /// Whether some words are among the only sites.
    pub fn has_only_words(&self) -> bool {
        self.only.as_ref().is_some_and(|named| !named.words.is_empty())
    }

    pub fn has(&self, site: FaultSite) -> bool {
        let is_in = |named: &Named| named.has(self.netlist, site);
        self.only.as_ref().is_none_or(is_in) && !self.exclude.as_ref().is_some_and(is_in)
    }
}

impl Named {
    fn new(netlist: &Netlist, patterns: &[String]) -> Result<Self> {
        let words = WordValues::new(netlist, patterns.iter().map(|pattern| (pattern.as_str(), 1.0)), "choice")?;
        let mut named =
            Named { nodes: vec![false; netlist.node_count()], patterns: Vec::new(), pins: Vec::new(), words };
        for pattern in patterns {
            if !netlist.words_named(pattern)?.is_empty() {
                continue;
            }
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
                    let memories = netlist.memories().iter().map(|memory| memory.name.as_str());
                    let names =
                        netlist.nets().map(|(name, _)| name).chain(memories).chain(BTreeSet::from_iter(modules));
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
        let FaultSite::Pin(pin) = site else {
            return self.nodes[site.net().index()] || site.value_in(&self.words).is_some();
        };
        self.nodes[pin.net.index()]
            || matches!(pin.reader, Reader::Gate(node, _) | Reader::FlipFlop(node) if self.nodes[node.index()])
            || self.pins.contains(&pin)
            || self.patterns.iter().any(|pattern| matches(pattern, &pin.name(netlist)))
    }
}
