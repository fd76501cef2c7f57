//! Pins: the branches of a net, each of which one gate, flip-flop or output reads.
//!
//! Glue, such as an inverted edge or a flip-flop's enable, belongs to what reads it. So a pin lies where a net
//! enters that glue, and all that a flip-flop reads of one net is one pin.

use foldhash::{HashMap, HashSet};

use crate::error::{Error, Result, did_you_mean};
use crate::index::{Id, OutputId, ids};
use crate::netlist::{Netlist, Node, NodeId};

const OUTPUT: &str = "(output)";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Reader {
    /// A gate, and the position of its pin.
    Gate(NodeId, u32),
    /// By its state.
    FlipFlop(NodeId),
    Output(OutputId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Pin {
    pub net: NodeId,
    pub reader: Reader,
    /// Counts from 1 the pins that would else have the same name.
    number: u32,
}

impl Pin {
    pub const ARROW: &str = "->";

    /// Every pin, reader by reader: the gates and flip-flops in the order of the file, then the outputs.
    pub fn all(netlist: &Netlist) -> Vec<Pin> {
        let (wiring, mut pins) = (Wiring::new(netlist), Vec::new());
        netlist.nodes().for_each(|node| wiring.list_pins_of(node, &mut pins));
        wiring.list(ids(netlist.primary_outputs().len()).map(Reader::Output), &mut pins);
        pins
    }

    /// The pins of the nets that have several.
    pub fn branches(netlist: &Netlist) -> Vec<Pin> {
        let (mut pins, mut readers) = (Pin::all(netlist), vec![0_u32; netlist.node_count()]);
        pins.iter().for_each(|pin| readers[pin.net.index()] += 1);
        pins.retain(|pin| readers[pin.net.index()] > 1);
        pins
    }

    pub fn name(self, netlist: &Netlist) -> String {
        let reader = match self.reader {
            Reader::Gate(node, _) | Reader::FlipFlop(node) => netlist.name_of(node),
            Reader::Output(output) if netlist.is_memory_pin(output.0 as usize) => &netlist.scan_outputs()[output].name,
            Reader::Output(_) => OUTPUT,
        };
        let number = if self.number > 1 { format!("#{}", self.number) } else { String::new() };
        format!("{}{}{reader}{number}", netlist.name_of(self.net), Pin::ARROW)
    }
}

/// Tells nets from the glue between them and their readers.
pub(crate) struct Wiring<'a> {
    netlist: &'a Netlist,
    /// The state behind each piece of glue that is a flip-flop's output.
    states: HashMap<NodeId, NodeId>,
}

impl<'a> Wiring<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let pair = |(position, flip_flop): (usize, &crate::netlist::FlipFlop)| {
            Some((netlist.control(position).output, flip_flop.state)).filter(|(output, state)| output != state)
        };
        Wiring { netlist, states: netlist.flip_flops().iter().enumerate().filter_map(pair).collect() }
    }

    /// The site whose net this node is, unless it is glue.
    pub fn net(&self, node: NodeId) -> Option<NodeId> {
        match self.netlist.node(node) {
            Node::Glue(_) => self.states.get(&node).copied(),
            _ => Some(node),
        }
    }

    /// The nodes that a reader reads, be they glue or not.
    fn read_by(&self, reader: Reader) -> Vec<NodeId> {
        match reader {
            Reader::Gate(gate, pin) => vec![self.netlist.pins(gate)[pin as usize]],
            Reader::Output(output) => vec![self.netlist.scan_outputs()[output].node],
            Reader::FlipFlop(state) => {
                let control = self.netlist.control(self.netlist.flip_flop_position(state));
                let signals = [control.clock, control.clear, control.preset].into_iter().flatten();
                [control.data].into_iter().chain(signals.map(|signal| signal.net)).collect()
            }
        }
    }

    /// The distinct nets that enter a reader's glue, or the one that it reads directly.
    pub fn nets_of(&self, reader: Reader) -> Vec<NodeId> {
        let mut open = self.read_by(reader);
        if let ([only], Reader::Gate(..) | Reader::Output(_)) = (&open[..], reader)
            && let Some(net) = self.net(*only)
        {
            return vec![net];
        }
        let direct = open.clone();
        let (mut nets, mut seen) = (Vec::new(), HashSet::default());
        open.reverse();
        while let Some(node) = open.pop() {
            match self.net(node) {
                _ if !seen.insert(node) => {}
                // The path on which a flip-flop holds its value lies inside it.
                Some(net) if reader == Reader::FlipFlop(net) && !direct.contains(&node) => {}
                Some(net) => nets.push(net),
                None => open.extend(self.netlist.pins(node).iter().rev()),
            }
        }
        nets
    }

    pub(super) fn list_pins_of(&self, node: NodeId, pins: &mut Vec<Pin>) {
        match self.netlist.node(node) {
            Node::Gate(_) => {
                self.list((0..self.netlist.pins(node).len() as u32).map(|pin| Reader::Gate(node, pin)), pins)
            }
            Node::FlipFlop(_) => self.list([Reader::FlipFlop(node)], pins),
            Node::Input | Node::Glue(_) => {}
        }
    }

    /// Appends the pins of readers that have one name.
    fn list(&self, readers: impl IntoIterator<Item = Reader>, pins: &mut Vec<Pin>) {
        let mut so_far = HashMap::<NodeId, u32>::default();
        for reader in readers {
            // A pin of a memory has a name of its own. Those come after all true outputs.
            if matches!(reader, Reader::Output(output) if self.netlist.is_memory_pin(output.0 as usize)) {
                so_far.clear();
            }
            for net in self.nets_of(reader) {
                let number = so_far.entry(net).or_default();
                *number += 1;
                pins.push(Pin { net, reader, number: *number });
            }
        }
    }

    /// Reads `net->gate`, `net->gate#2`, `net->(output)` or `net->ram/read0_address[3]`, with any names of the net and the gate.
    pub fn find(&self, name: &str) -> Result<Pin> {
        // Names may hold an arrow or a `#` themselves, so every reading is tried.
        for (at, _) in name.match_indices(Pin::ARROW) {
            let (net, rest) = (name[..at].trim(), name[at + Pin::ARROW.len()..].trim());
            let numbered = rest.rsplit_once('#').and_then(|(reader, number)| Some((reader, number.parse().ok()?)));
            for (reader, number) in [(rest, 1)].into_iter().chain(numbered) {
                let mut pins = Vec::new();
                let outputs = self.netlist.primary_outputs();
                let mut of_memories = self.netlist.memories().iter().flat_map(|memory| memory.outputs.clone());
                let of_memory = of_memories.find(|&at| outputs[at].name == reader);
                match self.netlist.site(reader) {
                    _ if of_memory.is_some() => {
                        self.list(of_memory.map(|at| Reader::Output(OutputId::new(at))), &mut pins)
                    }
                    Ok(node) => self.list_pins_of(node, &mut pins),
                    Err(_) if reader == OUTPUT => {
                        self.list(ids(self.netlist.primary_outputs().len()).map(Reader::Output), &mut pins)
                    }
                    Err(_) => {}
                }
                let net = self.netlist.site(net).ok();
                if let Some(pin) = pins.into_iter().find(|pin| Some(pin.net) == net && pin.number == number) {
                    return Ok(pin);
                }
            }
        }
        let names: Vec<String> = Pin::all(self.netlist).into_iter().map(|pin| pin.name(self.netlist)).collect();
        let hint = did_you_mean(name, names.iter().map(String::as_str));
        Err(Error::input(format!("{} has no pin `{name}`{hint}", self.netlist.name())))
    }
}
