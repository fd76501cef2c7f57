//! A flat design as parts on wires, with the user's ports, cells and instance names: to be changed, and written.
//!
//! Its first wires are the nodes of the netlist that it comes from.

mod lift;
mod text;

use foldhash::HashSet;

use super::write::verilog::legal;
use crate::design::record::{LeafId, Parameter, TopPort};
use crate::index::{Id, index_type};
use crate::netlist::{Control, Function, NodeId};

index_type! {
    /// A net of a `Structure`.
    WireId
}

impl From<NodeId> for WireId {
    fn from(node: NodeId) -> WireId {
        WireId::new(node.index())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Wire {
    /// Unique, and as a reader will know it. Empty for one that is not written.
    pub name: String,
    /// It is then written as a number.
    pub constant: Option<bool>,
    /// What it starts as, if a cell's flip-flop drives it.
    pub initial: Option<bool>,
}

#[derive(Clone)]
pub(crate) struct Connection {
    pub pin: String,
    pub wire: Option<WireId>,
    pub drives: bool,
}

#[derive(Clone)]
pub(crate) enum Body {
    /// With all its signal pins; those of a bus from the right.
    Cell {
        cell: String,
        parameters: Vec<Parameter>,
        connections: Vec<Connection>,
        is_macro: bool,
    },
    Logic {
        function: Function,
        output: WireId,
        pins: Vec<WireId>,
    },
    /// A flip-flop or latch that is no cell. Its output is its state.
    Storage {
        control: Control<WireId>,
        initial: Option<bool>,
    },
}

#[derive(Clone)]
pub(crate) struct Part {
    /// Empty for logic that is no instance.
    pub name: String,
    pub body: Body,
    /// The instance that it is, or is a copy of.
    pub leaf: Option<LeafId>,
    /// The nodes of the netlist that it is or copies, and that can fail.
    pub sites: Vec<NodeId>,
    pub has_state: bool,
    /// One of several that synthesis must not merge.
    pub is_copy: bool,
}

#[derive(Clone)]
pub(crate) struct Structure {
    pub module: String,
    pub ports: Vec<TopPort>,
    pub wires: Vec<Wire>,
    pub parts: Vec<Part>,
    /// For each primary output of the netlist that is a port, its name here and its wire.
    pub outputs: Vec<Option<(String, WireId)>>,
    /// Further names of wires.
    pub aliases: Vec<(String, WireId)>,
    /// Wires and instances share their names.
    taken: HashSet<String>,
}

impl Part {
    pub fn new(name: String, body: Body) -> Part {
        Part { name, body, leaf: None, sites: Vec::new(), has_state: false, is_copy: false }
    }

    /// Each of its wires, and whether it drives that.
    pub fn wires(&self) -> Vec<(WireId, bool)> {
        let mut wires = Vec::new();
        self.body.clone().rewire(|wire, drives| {
            wires.push((wire, drives));
            wire
        });
        wires
    }
}

impl Body {
    /// Moves every pin. `moved` also gets whether the pin drives its wire.
    pub fn rewire(&mut self, mut moved: impl FnMut(WireId, bool) -> WireId) {
        match self {
            Body::Cell { connections, .. } => {
                connections.iter_mut().for_each(|own| own.wire = own.wire.map(|wire| moved(wire, own.drives)));
            }
            Body::Logic { output, pins, .. } => {
                *output = moved(*output, true);
                pins.iter_mut().for_each(|pin| *pin = moved(*pin, false));
            }
            Body::Storage { control, .. } => {
                control.output = moved(control.output, true);
                control.data = moved(control.data, false);
                let signals = [&mut control.clock, &mut control.clear, &mut control.preset];
                signals.into_iter().flatten().for_each(|signal| signal.net = moved(signal.net, false));
            }
        }
    }
}

impl Structure {
    /// A name like that one, which Verilog can hold and nothing else has.
    pub fn claim(&mut self, wanted: &str) -> String {
        let stem = if wanted.is_empty() { "_".to_owned() } else { legal(wanted) };
        let numbered = (2..).map(|number| format!("{stem}_{number}"));
        let name = [stem.clone()].into_iter().chain(numbered).find(|name| !self.taken.contains(name));
        self.taken.extend(name.clone());
        name.expect("the numbers never end")
    }

    pub fn add_wire(&mut self, wanted: &str) -> WireId {
        let name = self.claim(wanted);
        self.wires.push(Wire { name, ..Wire::default() });
        WireId::new(self.wires.len() - 1)
    }

    pub fn add_constant(&mut self, value: bool) -> WireId {
        self.wires.push(Wire { constant: Some(value), ..Wire::default() });
        WireId::new(self.wires.len() - 1)
    }

    /// A further port of one bit. Returns its name.
    pub fn add_port(&mut self, wanted: &str, direction: crate::design::Direction) -> String {
        let name = self.claim(wanted);
        self.ports.push(TopPort {
            name: name.clone(),
            direction,
            range: None,
            is_signed: false,
            nets: vec![name.clone()],
        });
        name
    }
}
