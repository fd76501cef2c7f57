//! The circuit as the search sees it, and the names of its variables.

use crate::index::{Id, LutId, index_type};
use crate::netlist::lut::Lut;
use crate::netlist::{Folded, Lists, Logic};

index_type! {
    /// One of the three variables of a node.
    Variable
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Healthy,
    Faulty,
    OnPath,
}

impl Variable {
    pub(super) const PER_NODE: usize = 4;

    pub(super) fn of(node: u32, kind: Kind) -> Variable {
        Variable(Self::PER_NODE as u32 * node + kind as u32)
    }

    pub(super) fn node(self) -> u32 {
        self.0 / Self::PER_NODE as u32
    }

    pub(super) fn kind(self) -> Kind {
        match self.index() % Self::PER_NODE {
            0 => Kind::Healthy,
            1 => Kind::Faulty,
            _ => Kind::OnPath,
        }
    }
}

/// A variable, and the value that makes the literal true.
pub(super) type Literal = (Variable, bool);

pub(super) struct Node {
    /// The unused ones are the circuit's `ground`.
    pub fanins: [u32; 3],
    pub table: u8,
    pub is_output: bool,
    /// The fewest nodes from here to an output.
    pub distance: u32,
    /// How often it would be 1 if all fan-ins were independent. This only guides the search.
    pub ones: f32,
}

pub(crate) struct SearchCircuit {
    /// The logic's inputs come first.
    pub(super) nodes: Vec<Node>,
    pub(super) inputs: u32,
    /// The last node. It is always 0, and is the reader of none.
    pub(super) ground: u32,
    pub(super) readers: Lists<u32>,
    signals: Vec<u32>,
}

impl SearchCircuit {
    /// For faults at `sites`.
    pub fn new(logic: &Logic, sites: impl Iterator<Item = LutId>) -> SearchCircuit {
        let outputs = logic.outputs().iter().map(|&(_, node)| node);
        let Folded { luts, signals } = Folded::new(logic, sites, outputs.clone());
        let (inputs, ground) = (logic.inputs().len(), luts.len() as u32);
        let mut nodes: Vec<Node> = Vec::with_capacity(luts.len() + 1);
        for lut in luts.iter().chain([&Lut::FALSE]) {
            let chance = |row: usize| -> f32 {
                let pins = lut.signals().iter().enumerate().map(|(pin, &signal)| (pin, nodes[signal as usize].ones));
                pins.map(|(pin, ones)| if row >> pin & 1 == 1 { ones } else { 1.0 - ones }).product()
            };
            let ones = (0..1 << lut.arity()).filter(|row| lut.table >> row & 1 == 1).map(chance).sum();
            nodes.push(Node {
                fanins: std::array::from_fn(|pin| lut.signals().get(pin).copied().unwrap_or(ground)),
                table: lut.table,
                is_output: false,
                distance: u32::MAX,
                ones: if nodes.len() < inputs { 0.5 } else { ones },
            });
        }
        for output in outputs.map(|node| signals[node] as usize) {
            (nodes[output].is_output, nodes[output].distance) = (true, 0);
        }
        for (node, lut) in luts.iter().enumerate().rev() {
            let further = nodes[node].distance.saturating_add(1);
            for &signal in lut.signals() {
                nodes[signal as usize].distance = nodes[signal as usize].distance.min(further);
            }
        }
        let reads =
            luts.iter().zip(0..).flat_map(|(lut, node)| lut.signals().iter().map(move |&pin| (pin as usize, node)));
        SearchCircuit { readers: Lists::grouped(nodes.len(), reads), nodes, inputs: inputs as u32, ground, signals }
    }

    pub(super) fn node_of(&self, site: LutId) -> u32 {
        self.signals[site]
    }
}
