//! One copy of the combinational logic, for one round of a time step.
//!
//! A frame maps each of the user's nodes to the node of the harness that has its value in that round. Copies are built
//! on demand, and a gate whose inputs are its usual ones stays itself.

use foldhash::HashMap;

use super::gates::Gates;
use crate::netlist::{Netlist, NodeId, Signal};

/// A stored value on which a set and a clear have acted.
#[derive(Clone, Copy)]
pub(super) struct Forced {
    pub before: NodeId,
    /// The values of the clear and the preset.
    pub by: [Option<NodeId>; 2],
}

/// A flip-flop whose output applies its set and clear once more.
#[derive(Clone)]
pub(super) struct Forcing {
    pub state: NodeId,
    pub controls: [Option<Signal<NodeId>>; 2],
    pub forced: Forced,
}

#[derive(Clone)]
pub(super) struct Frame<'a> {
    netlist: &'a Netlist,
    values: Vec<Option<NodeId>>,
    /// By output.
    pub forcings: HashMap<NodeId, Forcing>,
    /// How many of the cycle's writes to memories come before it.
    writes: usize,
}

impl<'a> Frame<'a> {
    /// Every input, clock and flip-flop must be `set`, but for the data that memories put out.
    pub fn new(netlist: &'a Netlist, writes: usize) -> Self {
        Frame { netlist, values: vec![None; netlist.node_count()], forcings: HashMap::default(), writes }
    }

    pub fn set(&mut self, source: NodeId, value: NodeId, gates: &mut Gates) {
        self.values[source.index()] = Some(gates.seen(source, value));
    }

    /// The node that has the value of one of the user's nodes in this round. It builds the copies that this takes.
    pub fn value(&mut self, top: NodeId, gates: &mut Gates) -> NodeId {
        let mut open = vec![top];
        while let Some(&node) = open.last() {
            if self.values[node.index()].is_some() {
                open.pop();
                continue;
            }
            let (read, waiting) = (gates.accesses.read_bits.get(&node).copied(), open.len());
            let address = read.map(|bit| &self.netlist.memories()[bit.memory].read_ports[bit.port].address[..]);
            let pins = address.unwrap_or(self.netlist.pins(node));
            open.extend(pins.iter().filter(|pin| self.values[pin.index()].is_none()));
            if let Some(bit) = read.filter(|_| open.len() == waiting) {
                let address = pins.iter().filter_map(|pin| self.values[pin.index()]).collect();
                self.values[node.index()] = Some(gates.read(self.netlist, bit, address, self.writes));
            } else if open.len() == waiting {
                let kind = self.netlist.type_of(node).expect("the sources are set");
                self.values[node.index()] = Some(gates.copy(node, kind, self.pins_of(node)));
            }
        }
        self.values[top.index()].expect("it was just built")
    }

    /// The nodes that a copy of this one reads. Applying the same set and clear twice is the same as once. So a
    /// flip-flop's output may read the stored value from before they acted, and then often needs no copy.
    fn pins_of(&self, node: NodeId) -> Vec<NodeId> {
        let is_same = |forcing: &&Forcing| {
            forcing.controls.map(|control| control.and_then(|own| self.values[own.net.index()])) == forcing.forced.by
        };
        let forcing = self.forcings.get(&node).filter(is_same);
        let value = |&pin: &NodeId| match forcing {
            Some(forcing) if pin == forcing.state => Some(forcing.forced.before),
            _ => self.values[pin.index()],
        };
        self.netlist.pins(node).iter().filter_map(value).collect()
    }
}
