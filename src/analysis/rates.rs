//! How often each site fails.

use std::collections::BTreeSet;

use crate::error::{Result, listed};
use crate::netlist::{Netlist, NodeId, TypeNames};
use crate::stats::{Assumed, Notes};

#[derive(Clone, Debug)]
pub(super) struct Rates {
    /// By node.
    given: Vec<Option<f64>>,
    otherwise: f64,
}

impl Rates {
    /// Without any entry all are 1. Else those that no entry covers are 0.
    pub fn new(netlist: &Netlist, named: &[(String, f64)]) -> Result<Rates> {
        Ok(Rates { given: netlist.site_values(named, "rate", f64::MAX)?, otherwise: f64::from(named.is_empty()) })
    }

    pub fn of(&self, node: NodeId) -> f64 {
        self.given[node.index()].unwrap_or(self.otherwise)
    }

    /// A misspelt cell leaves its sites without a rate, and must not pass unseen.
    pub fn note_missing(&self, netlist: &Netlist, sites: impl Iterator<Item = NodeId>, notes: &mut Notes) {
        if self.otherwise > 0.0 {
            return;
        }
        let missing: BTreeSet<NodeId> = sites.filter(|node| self.given[node.index()].is_none()).collect();
        let names = TypeNames::new(netlist);
        let types: BTreeSet<&str> = missing.iter().map(|&node| names.of(node)).collect();
        if !missing.is_empty() {
            let text = format!("sites without a rate never fail: {}, of type {}", missing.len(), listed(types));
            notes.assumptions.add(Assumed::Rates, text);
        }
    }
}
