//! Where a fault can be, and what users call it.

use std::borrow::Cow;

use super::{MemoryBit, Pin, Reader, Wiring, instance_pin};
use crate::error::{Error, Result};
use crate::keyword::keywords;
use crate::netlist::{Netlist, Node, NodeId, WordValues};

keywords! {
    /// A kind of place that can fail.
    pub enum Site("kind of site") {
        /// Gates, cells, LUTs and covers.
        Gates = "gates",
        /// Primary inputs.
        Inputs = "inputs",
        /// The states of flip-flops.
        FlipFlops = "flip-flops",
/// The branches of nets with several readers, named `net->gate`.
Pins = "pins",
        /// The bits of memories, named as in `ram[17][3]`. Only a campaign takes them, and hardening by outcomes.
        Memories = "memories",
    }
}

impl Site {
    /// For a question that cuts memories at their pins.
    pub(crate) fn refuse_memories(kinds: &[Site]) -> Result<()> {
        let refusal =
            || Error::options("only `campaign` takes the bits of memories as sites, and `harden` by outcomes");
        (!kinds.contains(&Site::Memories)).then_some(()).ok_or_else(refusal)
    }

    pub(crate) fn of(netlist: &Netlist, node: NodeId) -> Option<Site> {
        match netlist.node(node) {
            Node::Gate(_) => Some(Site::Gates),
            Node::Input => Some(Site::Inputs),
            Node::FlipFlop(_) => Some(Site::FlipFlops),
            Node::Glue(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum FaultSite {
    /// The output of a gate, input or flip-flop, with all its branches.
    Net(NodeId),
    Pin(Pin),
    Bit(MemoryBit),
}

impl FaultSite {
    /// The net or pin of that name. A pin is `net->gate`, or `instance/pin`.
    pub fn find(netlist: &Netlist, name: &str) -> Result<FaultSite> {
        match netlist.find(name) {
            Some(_) => netlist.site(name).map(FaultSite::Net),
            None => FaultSite::find_in(netlist, &Wiring::new(netlist), name),
        }
    }

    /// As [`find`](Self::find), for many names.
    pub fn find_in(netlist: &Netlist, wiring: &Wiring, name: &str) -> Result<FaultSite> {
        // Pins go first, as looking one up as a net would search all names for the nearest.
        if name.contains(Pin::ARROW) && netlist.find(name).is_none() {
            return wiring.find(name).map(FaultSite::Pin);
        }
        match netlist.instance_pin(name) {
            Some(found) => instance_pin::site(netlist, wiring, name, &found?),
            None => netlist.site(name).map(FaultSite::Net),
        }
    }

    /// All of these kinds: the nets in the order of the file, then the pins. The bits of memories are not listed.
    pub fn all(netlist: &Netlist, kinds: &[Site]) -> impl Iterator<Item = FaultSite> {
        let nets = netlist.nodes().filter(|&node| Site::of(netlist, node).is_some_and(|kind| kinds.contains(&kind)));
        let pins = if kinds.contains(&Site::Pins) { Pin::branches(netlist) } else { Vec::new() };
        nets.map(FaultSite::Net).chain(pins.into_iter().map(FaultSite::Pin))
    }

    pub fn name(self, netlist: &Netlist) -> Cow<'_, str> {
        match self {
            FaultSite::Net(node) => netlist.name_of(node).into(),
            FaultSite::Pin(pin) => pin.name(netlist).into(),
            FaultSite::Bit(bit) => bit.name(netlist).into(),
        }
    }

    /// Whether it is an input only because the graph is cut at a memory.
    pub fn is_read_data(self, netlist: &Netlist) -> bool {
        matches!(self, FaultSite::Net(net) if netlist.memory_behind(net).is_some())
    }

    /// Whether it lies in a fan-in cone of flip-flops' pins, given by node. A flip-flop's own pin goes with its net.
    pub fn is_in(self, cone: &[bool]) -> bool {
        match self {
            FaultSite::Net(net) | FaultSite::Pin(Pin { net, reader: Reader::FlipFlop(_), .. }) => cone[net.index()],
            FaultSite::Pin(Pin { reader: Reader::Gate(gate, _), .. }) => cone[gate.index()],
            FaultSite::Pin(Pin { reader: Reader::Output(_), .. }) | FaultSite::Bit(_) => false,
        }
    }

    /// Its value, if it is a bit of a memory that has one.
    pub fn value_in(self, values: &WordValues) -> Option<f64> {
        let FaultSite::Bit(bit) = self else { return None };
        values.get(bit.memory.into(), bit.word.into(), bit.position.into())
    }

    /// The net, or the one that the pin is a branch of, or the one that stands for a memory's bit.
    pub fn net(self) -> NodeId {
        match self {
            FaultSite::Net(net) | FaultSite::Pin(Pin { net, .. }) | FaultSite::Bit(MemoryBit { net, .. }) => net,
        }
    }
}
