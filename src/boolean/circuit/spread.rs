//! How far a fault has to be followed, from the structure alone.
//!
//! A node is an exit if no other path of the fault meets its own paths again. What happens beyond it
//! is the node's own observability, so the walk ends there. A post-dominator is the last exit.

use crate::index::LutId;
use crate::netlist::{Logic, Queue};

/// A walk with more open ends than this does not look for exits.
const MAX_PENDING: usize = 256;

/// The outputs that a node has a path to, folded to 256 bits: disjoint bits mean disjoint cones.
type Reach = [u64; 4];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Visit {
    pub node: LutId,
    pub is_exit: bool,
}

pub(crate) struct Spread<'a> {
    logic: &'a Logic,
    reach: Vec<Reach>,
    queue: Queue,
}

impl<'a> Spread<'a> {
    pub fn new(logic: &'a Logic) -> Self {
        let mut reach = vec![Reach::default(); logic.len()];
        for (index, &(_, node)) in logic.outputs().iter().enumerate() {
            reach[node][index / 64 % 4] |= 1 << (index % 64);
        }
        for node in logic.nodes().rev() {
            for &signal in logic.lut(node).signals() {
                reach[signal] = std::array::from_fn(|at| reach[signal][at] | reach[node][at]);
            }
        }
        Spread { logic, reach, queue: Queue::new(logic.len()) }
    }

    /// The nodes that faults at `sites` reach, these included, in rising order.
    pub fn up_to_outputs(&mut self, sites: &[LutId]) -> Vec<Visit> {
        self.walk(sites, false)
    }

    /// The same up to the exits. The flip of an output always shows, and need not be followed.
    pub fn up_to_exits(&mut self, site: LutId) -> Vec<Visit> {
        if self.logic.is_output(site) { vec![Visit { node: site, is_exit: false }] } else { self.walk(&[site], true) }
    }

    fn walk(&mut self, sites: &[LutId], to_exits: bool) -> Vec<Visit> {
        let mut visits = Vec::new();
        sites.iter().for_each(|&site| self.queue.push(site));
        while let Some(node) = self.queue.pop() {
            let meets = |other: LutId| (0..4).any(|at| self.reach[node][at] & self.reach[other][at] != 0);
            let is_exit =
                to_exits && !visits.is_empty() && self.queue.len() <= MAX_PENDING && !self.queue.iter().any(meets);
            visits.push(Visit { node, is_exit });
            if !is_exit {
                self.logic.readers(node).iter().for_each(|&reader| self.queue.push(reader));
            }
        }
        visits
    }
}
