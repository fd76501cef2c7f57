//! A netlist, or a part of it, with its clock pins and latches, laid out for three-valued simulation.

use super::{Cycle, Ternary};
use crate::netlist::{Control, Function, Lists, Netlist, Node, NodeId, Signal};

const OUTSIDE: u32 = u32::MAX;
/// An unknown clock is traced back over so many nodes, and else taken to have changed.
const MAX_TRACED: usize = 64;

/// Its nodes are numbered from 0, each after its pins.
pub(crate) struct Circuit<'a> {
    pub netlist: &'a Netlist,
    /// Inputs, states and constants at X have none.
    pub functions: Vec<Option<&'a Function>>,
    pub pins: Lists<u32>,
    pub readers: Lists<u32>,
    /// The flip-flops and latches that it updates. The states of others are inputs to it.
    pub storage: Vec<Storage>,
    /// By node. A latch is none.
    is_flip_flop: Vec<bool>,
    numbers: Vec<u32>,
}

pub(crate) struct Storage {
    /// Its position among the netlist's flip-flops.
    pub flip_flop: usize,
    pub state: u32,
    pub control: Control<u32>,
}

impl<'a> Circuit<'a> {
    /// Its `storage` is in the order of the netlist's flip-flops.
    pub fn whole(netlist: &'a Netlist) -> Self {
        Circuit::part(netlist, 0..netlist.flip_flops().len(), &vec![true; netlist.node_count()])
    }

    /// With these flip-flops and nodes. All that they read must be among the nodes.
    pub fn part(netlist: &'a Netlist, flip_flops: impl Iterator<Item = usize>, has: &[bool]) -> Self {
        let nodes: Vec<NodeId> = netlist.order().iter().copied().filter(|node| has[node.index()]).collect();
        let mut numbers = vec![OUTSIDE; netlist.node_count()];
        nodes.iter().zip(0..).for_each(|(node, number)| numbers[node.index()] = number);
        let number = |node: NodeId| numbers[node.index()];
        let pins: Lists<u32> = nodes.iter().map(|&node| netlist.pins(node).iter().copied().map(number)).collect();
        let reads = (0..nodes.len()).flat_map(|node| pins[node].iter().map(move |&pin| (pin as usize, node as u32)));
        let storage = |flip_flop: usize| {
            let state = number(netlist.flip_flops()[flip_flop].state);
            Storage { flip_flop, state, control: netlist.control(flip_flop).map(number) }
        };
        let is_flip_flop = |&node: &NodeId| {
            matches!(netlist.node(node), Node::FlipFlop(_))
                && !netlist.control(netlist.flip_flop_position(node)).is_latch
        };
        let unknown = foldhash::HashSet::from_iter(netlist.unknown_constants());
        Circuit {
            netlist,
            functions: nodes.iter().map(|&node| netlist.function(node).filter(|_| !unknown.contains(&node))).collect(),
            readers: Lists::grouped(nodes.len(), reads),
            is_flip_flop: nodes.iter().map(is_flip_flop).collect(),
            storage: flip_flops.map(storage).collect(),
            pins,
            numbers,
        }
    }

    pub fn len(&self) -> usize {
        self.functions.len()
    }

    /// The number of a netlist's node, if it is in this part.
    pub fn find(&self, node: NodeId) -> Option<u32> {
        Some(self.numbers[node.index()]).filter(|&number| number != OUTSIDE)
    }

    /// The number of a node that is known to be in this part.
    pub fn number(&self, node: NodeId) -> u32 {
        self.numbers[node.index()]
    }

    /// Whether a flip-flop's clock rises from the frame before to this one. Phase 0 only applies the inputs.
    pub fn edge(
        &self,
        storage: &Storage,
        cycle: &Cycle,
        (phase, frame): (usize, usize),
        before: impl Fn(u32) -> Ternary,
        now: impl Fn(u32) -> Ternary,
    ) -> Ternary {
        let clock = match (cycle.implied_edges.get(storage.flip_flop).copied().flatten(), storage.control.clock) {
            (Some(edge), _) if (phase, frame) == (1, 0) => return edge,
            (None, Some(clock)) if phase > 0 => clock,
            _ => return Ternary::ZERO,
        };
        let edge = !level(Some(clock), &before) & level(Some(clock), &now);
        let unknown = |node: u32| !(before(node).known() | now(node).known());
        if unknown(clock.net) == 0 {
            return edge;
        }
        // A clock that is unknown in both frames has stayed the same, unless a change reaches it through unknown nodes.
        let (mut open, mut steady) = (vec![(clock.net, unknown(clock.net))], unknown(clock.net));
        for _ in 0..MAX_TRACED {
            let Some((node, lanes)) = open.pop() else { break };
            let (was, is) = (before(node), now(node));
            let may_have_loaded = if frame > 0 && self.is_flip_flop[node as usize] { unknown(node) } else { 0 };
            steady &= !(lanes & ((was.zeros ^ is.zeros) | (was.ones ^ is.ones) | may_have_loaded));
            if let lanes @ 1.. = lanes & steady & unknown(node) {
                open.extend(self.pins[node as usize].iter().map(|&pin| (pin, lanes)));
            }
        }
        edge.overridden(Ternary::ZERO.within(open.iter().fold(steady, |steady, (_, lanes)| steady & !lanes)))
    }

    /// For each node, whether it has a path to one of these.
    pub fn fan_in(&self, tops: impl Iterator<Item = u32>) -> Vec<bool> {
        let mut has = vec![false; self.len()];
        tops.for_each(|top| has[top as usize] = true);
        for node in (0..self.len()).rev() {
            if has[node] {
                self.pins[node].iter().for_each(|&pin| has[pin as usize] = true);
            }
        }
        has
    }
}

/// The level of a pin, which is 0 if the flip-flop lacks it.
fn level(signal: Option<Signal<u32>>, value: impl Fn(u32) -> Ternary) -> Ternary {
    signal.map_or(Ternary::ZERO, |signal| value(signal.net).inverted_if(signal.inverted))
}

impl Storage {
    /// The nodes that act on it at any time: all but the data of a flip-flop.
    pub fn controls(&self) -> impl Iterator<Item = u32> + Clone {
        let Control { clock, clear, preset, data, is_latch, .. } = self.control;
        [clock, clear, preset].into_iter().flatten().map(|signal| signal.net).chain(is_latch.then_some(data))
    }

    /// Whether it is set or cleared.
    pub fn is_forced(&self, value: impl Fn(u32) -> Ternary) -> Ternary {
        level(self.control.clear, &value) | level(self.control.preset, &value)
    }

    /// Its state in the next frame. At an edge, a flip-flop takes the `data` of the frame before.
    pub fn next(&self, edge: Ternary, data: Ternary, now: impl Fn(u32) -> Ternary) -> Ternary {
        let loaded = if self.control.is_latch { now(self.control.data) } else { edge.choose(data, now(self.state)) };
        (loaded | level(self.control.preset, &now)) & !level(self.control.clear, &now)
    }
}
