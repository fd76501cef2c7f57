//! Yosys's JSON. RTL is written as Yosys elaborated it, and any other netlist as one module of tables.

use std::io::{self, Write};

use foldhash::{HashMap, HashSet};
use serde_json::Value;

use super::clocking::controls;
use super::plan::split;
use crate::design::cover::table_of;
use crate::formats::netlist::json::document::{
    ASSUMPTIONS, BIT_RANGE, Document, Entries, GLUE, JsonBit, JsonCell, JsonDirection, JsonMemory, JsonModule,
    JsonWire, OWN_NAME, Values,
};
use crate::netlist::memory::Memory;
use crate::netlist::{Function, Netlist, Node, NodeId, SourceLine};

/// A gate with more pins is written in pieces, of which the last is the fault site.
const TABLE_PINS: usize = 8;
/// Yosys keeps the numbers 0 and 1 for the constants.
const FIRST_NET: u32 = 2;

struct Writer<'a> {
    netlist: &'a Netlist,
    module: JsonModule,
    /// By node.
    bits: Vec<JsonBit>,
    next_net: u32,
}

pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> io::Result<()> {
    if let Some(json) = netlist.json() {
        return out.write_all(json);
    }
    let bit = |node: NodeId| match netlist.function(node).filter(|function| function.pin_count() == 0) {
        Some(constant) if matches!(netlist.node(node), Node::Glue(_)) && netlist.undriven(node).is_none() => {
            JsonBit::of((!netlist.is_unknown(node)).then_some(constant.result().is_inverted()))
        }
        _ => JsonBit::Net(FIRST_NET + node.index() as u32),
    };
    let mut bits: Vec<JsonBit> = netlist.nodes().map(bit).collect();
    // The cell of a flip-flop applies its set and clear itself.
    controls(netlist)
        .zip(netlist.flip_flops())
        .for_each(|(control, own)| bits[control.output.index()] = bit(own.state));
    let next_net = FIRST_NET + bits.len() as u32;
    let mut writer = Writer { netlist, module: JsonModule::default(), bits, next_net };
    writer.names();
    netlist.nodes().for_each(|node| writer.gate(node));
    writer.flip_flops();
    netlist.memories().iter().for_each(|memory| writer.memory(memory));
    let assumptions: Vec<String> =
        netlist.assumptions().iter().map(|own| format!("{} {}", own.kind.name(), own.text)).collect();
    writer.module.attributes.set(ASSUMPTIONS, assumptions.join("\n"));
    writer.module.attributes.set("top", "1");
    let modules = Entries(vec![(netlist.name().to_owned(), writer.module)]);
    Ok(serde_json::to_writer(out, &Document { creator: "errprop".to_owned(), modules })?)
}

fn source(line: Option<SourceLine>) -> Values {
    Values(line.into_iter().map(|line| ("src".to_owned(), line.to_string().into())).collect())
}

fn binary(bits: impl DoubleEndedIterator<Item = bool>) -> Value {
    bits.rev().map(|bit| if bit { '1' } else { '0' }).collect::<String>().into()
}

impl Writer<'_> {
    fn all(&self, nodes: &[NodeId]) -> Vec<JsonBit> {
        nodes.iter().map(|node| self.bits[node.index()]).collect()
    }

    fn cell(
        &mut self,
        kind: &str,
        attributes: Values,
        parameters: Vec<(&str, Value)>,
        pins: Vec<(&str, Vec<JsonBit>)>,
    ) {
        let parameters = Values(parameters.into_iter().map(|(name, value)| (name.to_owned(), value)).collect());
        let connections = Entries(pins.into_iter().map(|(pin, bits)| (pin.to_owned(), bits)).collect());
        let cell = JsonCell { kind: kind.to_owned(), parameters, attributes, connections, ..JsonCell::default() };
        self.module.cells.0.push((format!("${}", self.module.cells.0.len()), cell));
    }

    /// The ports and all names, each bit by itself. The pins of memories are neither.
    fn names(&mut self) {
        let netlist = self.netlist;
        let wire = |node: NodeId| JsonWire { bits: vec![self.bits[node.index()]], ..JsonWire::default() };
        let read_data: HashSet<NodeId> = netlist
            .memories()
            .iter()
            .flat_map(|memory| &memory.read_ports)
            .flat_map(|port| port.data.clone())
            .collect();
        let first_pin =
            netlist.memories().first().map_or(netlist.primary_outputs().len(), |memory| memory.outputs.start);
        let (outputs, pins) = netlist.primary_outputs().split_at(first_pin);
        let mut taken: HashSet<&str> = pins
            .iter()
            .map(|pin| pin.name.as_str())
            .chain(read_data.iter().map(|&node| netlist.name_of(node)))
            .collect();

        let inputs = netlist.primary_inputs().iter().filter(|node| !read_data.contains(node));
        let inputs = inputs.map(|&node| (netlist.name_of(node), node, JsonDirection::Input));
        let mut ports = Vec::new();
        let mut port_names = HashSet::default();
        for (name, node, direction) in
            inputs.chain(outputs.iter().map(|own| (own.name.as_str(), own.node, JsonDirection::Output)))
        {
            // A port has one direction, so an input that is an output too needs a second name.
            let name = if port_names.insert(name) { name.to_owned() } else { format!("{name}/out") };
            ports.push((name, JsonWire { direction: Some(direction), ..wire(node) }));
        }
        let initial: HashMap<NodeId, bool> =
            netlist.flip_flops().iter().filter_map(|own| Some((own.state, own.initial?))).collect();
        let own_names = netlist.nodes().map(|node| (netlist.name_of(node), node));
        let mut names = Vec::new();
        for (name, node) in own_names.filter(|&(name, node)| netlist.find(name) == Some(node)).chain(netlist.nets()) {
            if taken.insert(name) {
                let mut attributes = source(netlist.source_of(node));
                if name == netlist.name_of(node) {
                    attributes.set(OWN_NAME, "1");
                }
                initial.get(&node).inspect(|&&value| attributes.set("init", binary([value].into_iter())));
                names.push((name.to_owned(), JsonWire { attributes, ..wire(node) }));
            }
        }
        (self.module.ports, self.module.netnames) = (Entries(ports), Entries(names));
    }

    fn gate(&mut self, node: NodeId) {
        let own = JsonBit::Net(FIRST_NET + node.index() as u32);
        let is_driven_here = self.bits[node.index()] == own && self.netlist.undriven(node).is_none();
        let Some(function) = self.netlist.function(node).filter(|_| is_driven_here) else { return };
        let mut values = self.all(self.netlist.pins(node));
        let pieces: Vec<(Function, Vec<usize>)> = if values.len() <= TABLE_PINS {
            vec![(function.clone(), (0..values.len()).collect())]
        } else {
            split(function)
        };
        for (at, (piece, pins)) in pieces.iter().enumerate() {
            let (is_last, mut attributes) = (at + 1 == pieces.len(), source(self.netlist.source_of(node)));
            if !is_last || matches!(self.netlist.node(node), Node::Glue(_)) {
                attributes.set(GLUE, "1");
            }
            self.next_net += 1;
            let output = if is_last { own } else { JsonBit::Net(self.next_net) };
            let parameters = vec![("WIDTH", pins.len().into()), ("LUT", binary(table_of(piece).into_iter()))];
            let pins = vec![("A", pins.iter().map(|&pin| values[pin]).collect()), ("Y", vec![output])];
            self.cell("$lut", attributes, parameters, pins);
            values.push(output);
        }
    }

    fn flip_flops(&mut self) {
        for (control, flip_flop) in controls(self.netlist).zip(self.netlist.flip_flops()) {
            let mut pins = vec![("D", self.all(&[control.data])), ("Q", self.all(&[flip_flop.state]))];
            let mut parameters = vec![("WIDTH", 1.into())];
            let is_forced = control.clear.or(control.preset).is_some();
            let clock = if control.is_latch { ("EN", "EN_POLARITY") } else { ("CLK", "CLK_POLARITY") };
            let forcing = [(("CLR", "CLR_POLARITY"), control.clear), (("SET", "SET_POLARITY"), control.preset)];
            let clock = control.clock.map(|signal| (clock, Some(signal)));
            for ((pin, polarity), signal) in clock.into_iter().chain(forcing.into_iter().filter(|_| is_forced)) {
                pins.push((pin, vec![signal.map_or(JsonBit::of(Some(false)), |own| self.bits[own.net.index()])]));
                parameters.push((polarity, binary([signal.is_none_or(|own| !own.inverted)].into_iter())));
            }
            let family = if control.is_latch { "$dlatch" } else { "$dff" };
            let kind =
                control.clock.map_or("$ff".to_owned(), |_| format!("{family}{}", if is_forced { "sr" } else { "" }));
            self.cell(&kind, Values::default(), parameters, pins);
        }
    }

    fn memory(&mut self, memory: &Memory) {
        let (width, mut attributes) = (memory.width(), source(self.netlist.source_line(&memory.name)));
        attributes.set(BIT_RANGE, format!("{}:{}", memory.bit_range.0, memory.bit_range.1));
        let (start_offset, size) = (memory.first_address as i64, memory.words as i64);
        self.module
            .memories
            .0
            .push((memory.name.clone(), JsonMemory { attributes, width: width as u32, start_offset, size }));
        let common = |address_bits: usize, own: Vec<(&'static str, Value)>| {
            let name = format!("\\{}", memory.name);
            [vec![("MEMID", name.into()), ("WIDTH", width.into()), ("ABITS", address_bits.into())], own].concat()
        };
        for port in &memory.read_ports {
            let own = ["CLK_ENABLE", "CLK_POLARITY", "TRANSPARENT"].map(|name| (name, "0".into()));
            let idle = ["CLK", "EN"].map(|pin| (pin, vec![JsonBit::UNKNOWN]));
            let pins = [[("ADDR", self.all(&port.address)), ("DATA", self.all(&port.data))], idle].concat();
            self.cell("$memrd", Values::default(), common(port.address.len(), own.into()), pins);
        }
        for (priority, port) in memory.write_ports.iter().enumerate() {
            let polarity = binary([!port.clock.inverted].into_iter());
            let own = vec![("CLK_ENABLE", "1".into()), ("CLK_POLARITY", polarity), ("PRIORITY", priority.into())];
            let pins =
                [("CLK", &vec![port.clock.net]), ("ADDR", &port.address), ("DATA", &port.data), ("EN", &port.enable)];
            let pins = pins.map(|(pin, nodes)| (pin, self.all(nodes)));
            self.cell("$memwr", Values::default(), common(port.address.len(), own), pins.into());
        }
        for run in memory.initial.offsets().chunk_by(|one, next| one + 1 == *next) {
            let address = (0..32).map(|at| JsonBit::of(Some((memory.first_address + run[0]) >> at & 1 == 1)));
            let word =
                |&offset: &u64| (0..width).map(move |position| JsonBit::of(memory.initial.bit(offset, position)));
            let pins = vec![("ADDR", address.collect()), ("DATA", run.iter().flat_map(word).collect())];
            let own = vec![("WORDS", run.len().into()), ("PRIORITY", 0.into())];
            self.cell("$meminit", Values::default(), common(32, own), pins);
        }
    }
}
