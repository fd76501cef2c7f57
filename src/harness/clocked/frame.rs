//! The settled logic of one round: for each of the user's nodes, the node that has its value then.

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
pub(super) struct Forcing {
    pub state: NodeId,
    pub controls: [Option<Signal<NodeId>>; 2],
    pub forced: Forced,
}

pub(super) struct Frame<'a> {
    netlist: &'a Netlist,
    values: Vec<Option<NodeId>>,
    /// By output.
    pub forcings: HashMap<NodeId, Forcing>,
}

impl<'a> Frame<'a> {
    /// Every input, clock and flip-flop must be `set`.
    pub fn new(netlist: &'a Netlist) -> Self {
        Frame { netlist, values: vec![None; netlist.node_count()], forcings: HashMap::default() }
    }

    pub fn set(&mut self, source: NodeId, value: NodeId, gates: &mut Gates) {
        self.values[source.index()] = Some(gates.seen(source, value));
    }

    /// Builds what it takes.
    pub fn value(&mut self, top: NodeId, gates: &mut Gates) -> NodeId {
        let mut open = vec![top];
        while let Some(&node) = open.last() {
            if self.values[node.index()].is_some() {
                open.pop();
                continue;
            }
            let (pins, waiting) = (self.netlist.pins(node), open.len());
            open.extend(pins.iter().filter(|pin| self.values[pin.index()].is_none()));
            if open.len() == waiting {
                let kind = self.netlist.type_of(node).expect("the sources are set");
                self.values[node.index()] = Some(gates.copy(node, kind, self.pins_of(node)));
            }
        }
        self.values[top.index()].expect("it was just built")
    }

    /// Forcing twice with the same controls is forcing once. So the output skips the first, and stays the user's node.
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
