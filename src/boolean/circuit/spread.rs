//! How far a fault has to be followed, from the structure alone.
//!
//! A node is an exit if no other path of the fault meets its own paths again. What happens beyond it
//! is the node's own observability, so the walk ends there. A post-dominator is the last exit.

use crate::index::LutId;
use crate::netlist::{Logic, Queue};

/// A walk with more open ends than this does not look for exits.
const MAX_PENDING: usize = 256;

/// The outputs that a node has a path to, by their indices. Disjoint bits or disjoint ranges mean disjoint cones.
#[derive(Clone, Copy)]
struct Reach {
    /// The indices modulo 256.
    bits: [u64; 4],
    first: u32,
    last: u32,
}

impl Reach {
    const NONE: Reach = Reach { bits: [0; 4], first: u32::MAX, last: 0 };

    fn of(index: u32) -> Reach {
        let bits = std::array::from_fn(|at| u64::from(at == index as usize / 64 % 4) << (index % 64));
        Reach { bits, first: index, last: index }
    }

    fn with(self, other: Reach) -> Reach {
        let bits = std::array::from_fn(|at| self.bits[at] | other.bits[at]);
        Reach { bits, first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    fn may_meet(&self, other: &Reach) -> bool {
        self.first <= other.last && other.first <= self.last && (0..4).any(|at| self.bits[at] & other.bits[at] != 0)
    }
}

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
        let mut reach = vec![Reach::NONE; logic.len()];
        for (index, &(_, node)) in logic.outputs().iter().enumerate() {
            reach[node] = reach[node].with(Reach::of(index as u32));
        }
        for node in logic.nodes().rev() {
            for &signal in logic.lut(node).signals() {
                reach[signal] = reach[signal].with(reach[node]);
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
        let (first, readers) = (Visit { node: site, is_exit: false }, self.logic.readers(site));
        if self.logic.is_output(site) {
            vec![first]
        } else if readers.len() > MAX_PENDING && self.lie_apart(readers) {
            [first].into_iter().chain(readers.iter().map(|&node| Visit { node, is_exit: true })).collect()
        } else {
            self.walk(&[site], true)
        }
    }

    /// Whether each node has a range of outputs to itself, as the readers of an address bit have.
    fn lie_apart(&self, nodes: &[LutId]) -> bool {
        let mut ranges = Vec::from_iter(nodes.iter().map(|&node| (self.reach[node].first, self.reach[node].last)));
        ranges.sort_unstable();
        ranges.is_sorted_by(|one, next| one.1 < next.0)
    }

    fn walk(&mut self, sites: &[LutId], to_exits: bool) -> Vec<Visit> {
        let mut visits = Vec::new();
        sites.iter().for_each(|&site| self.queue.push(site));
        while let Some(node) = self.queue.pop() {
            let meets = |other: LutId| self.reach[node].may_meet(&self.reach[other]);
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
