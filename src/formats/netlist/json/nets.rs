//! The nets of one module: their names, their values, and the gates that those need.
//!
//! The file numbers its nets, and lists names for them. One name stands for each net, and the others are aliases.

use foldhash::{HashMap, HashSet};

use super::ModuleReader;
use super::document::{JsonBit, JsonDirection, JsonWire, OWN_NAME};
use super::gates::{Gate, Literal};
use crate::design::{Bit, Direction, Item, Port, Signal, Span};
use crate::netlist::{Function, GateKind, Place};
use crate::source::limits::check_width;
use crate::source::{Outcome, refuse};

#[derive(Default)]
pub(super) struct Nets<'a> {
    /// The bit that stands for each net.
    bits: HashMap<u32, Bit>,
    /// The nets that operators drive.
    pub values: HashMap<u32, Literal>,
    /// The named bits, each with what the file connects it to.
    named: Vec<(Bit, JsonBit, Place)>,
    taken_names: HashSet<&'a str>,
    /// The bit that is to carry a value, if it has a name.
    wanted: HashMap<Literal, Bit>,
    /// The bit that carries a value, once its gate is in the module.
    emitted: HashMap<Literal, Bit>,
    made_up_names: usize,
}

impl<'a> ModuleReader<'a, '_> {
    /// Declares the ports and the names that the user gave.
    pub fn declare(&mut self, is_top: bool) -> Outcome<()> {
        let json = self.json;
        let ports: HashMap<&str, &JsonWire> = json.ports.iter().collect();
        self.nets.taken_names = json.netnames.iter().chain(json.ports.iter()).map(|(name, _)| name).collect();
        let names: HashSet<&str> = json.netnames.iter().map(|(name, _)| name).collect();
        let only_ports = json.ports.iter().filter(|(name, _)| !names.contains(name));
        let is_shown = |(name, wire): &(&str, &JsonWire)| wire.hide_name == 0 || ports.contains_key(name);
        let mut wires: Vec<_> = json.netnames.iter().chain(only_ports).filter(is_shown).collect();
        // The first name of a net stands for it.
        wires.sort_by_key(|(name, wire)| match ports.get(name).map(|port| port.direction) {
            Some(Some(JsonDirection::Input | JsonDirection::Inout)) => 0,
            _ if wire.attributes.is_set(OWN_NAME) => 1,
            Some(_) => 2,
            None => 3,
        });
        let mut port_bits = HashMap::default();
        for (name, wire) in wires.into_iter().filter(|(_, wire)| !wire.bits.is_empty()) {
            let (place, port) = (self.place(&wire.attributes), ports.get(name));
            self.design.budget.spend(check_width(wire.bits.len() as u64, place)? as u64, place)?;
            let mut own = self.module.add_wire(name, wire.range(), false, place);
            if own.width() as usize != wire.bits.len() {
                return refuse(place, format!("the indices of `{name}` are too large"));
            }
            self.name_bits(own.first, wire, port.is_some(), place);
            // A port would take the name of the net outside. A register keeps its own, behind a port without one.
            if !is_top
                && wire.attributes.is_set(OWN_NAME)
                && port.is_some_and(|port| port.direction == Some(JsonDirection::Output))
            {
                own = self.module.add_wire(name, wire.range(), true, place);
                self.name_bits(own.first, wire, true, place);
            }
            port_bits.extend(port.map(|_| (name, own)));
        }
        for (name, port) in json.ports.iter() {
            let Some(wire) = port_bits.get(name) else { continue };
            let direction = match port.direction {
                Some(JsonDirection::Input) => Direction::Input,
                Some(JsonDirection::Output) => Direction::Output,
                Some(JsonDirection::Inout) => Direction::Inout,
                None => return refuse(wire.place, format!("the port `{name}` has no direction")),
            };
            let bits = Span::pushed(&mut self.module.bits, wire.bits());
            self.module.ports.push(Port { name, direction, bits, is_signed: port.signed != 0, place: wire.place });
        }
        Ok(())
    }

    fn name_bits(&mut self, first: Bit, wire: &JsonWire, is_port: bool, place: Place) {
        for (bit, &connected) in (first..).zip(&wire.bits).filter(|&(_, &own)| is_port || own != JsonBit::UNKNOWN) {
            connected.net().inspect(|&net| _ = self.nets.bits.entry(net).or_insert(bit));
            self.nets.named.push((bit, connected, place));
        }
    }

    /// A bit with a name in the style of Yosys's netlists.
    pub fn new_bit(&mut self, place: Place) -> Bit {
        loop {
            self.nets.made_up_names += 1;
            let name = format!("_{}_", self.nets.made_up_names);
            if !self.nets.taken_names.contains(name.as_str()) {
                return self.module.add_wire(self.reading.names.alloc(name), None, false, place).first;
            }
        }
    }

    pub fn hidden_bit(&mut self, label: &'a str, place: Place) -> Bit {
        self.module.add_wire(label, None, true, place).first
    }

    /// The bit that stands for a net, for its driver to drive.
    pub fn own_bit(&mut self, net: u32) -> Bit {
        self.nets.bits.get(&net).copied().unwrap_or_else(|| {
            let bit = self.new_bit(self.gates.place);
            *self.nets.bits.entry(net).or_insert(bit)
        })
    }

    /// The wire that stands for a net, and where it is declared.
    pub fn name_of(&self, net: u32) -> Option<(&'a str, Place)> {
        self.nets.bits.get(&net).map(|&bit| self.module.wire(bit)).map(|wire| (wire.name, wire.place))
    }

    pub fn value(&mut self, bit: JsonBit) -> Literal {
        match (bit, bit.value()) {
            (JsonBit::Net(net), _) => self.nets.values.get(&net).copied().unwrap_or_else(|| self.gates.net(net)),
            (_, Some(value)) => Literal::of(value),
            (_, None) => self.gates.unknown(),
        }
    }

    /// A bit that has the value of a pin.
    pub fn read(&mut self, bit: JsonBit) -> Bit {
        let value = self.value(bit);
        self.bit_for(value)
    }

    /// Gives the values of operators the names of their nets. It comes before any gate is needed.
    pub fn name_values(&mut self) {
        for &(bit, connected, _) in &self.nets.named {
            if let Some(&value) = connected.net().and_then(|net| self.nets.values.get(&net)) {
                self.nets.wanted.entry(value).or_insert(bit);
            }
        }
    }

    /// Connects every name to its net, unless `is_left_out` says that of the net.
    pub fn connect_names(&mut self, is_left_out: impl Fn(u32) -> bool) {
        for (bit, connected, place) in std::mem::take(&mut self.nets.named) {
            if !connected.net().is_some_and(&is_left_out) {
                self.gates.place = place;
                self.connect(bit, connected);
            }
        }
    }

    /// Drives `bit` from a pin's value, unless it carries that already.
    pub fn connect(&mut self, bit: Bit, connected: JsonBit) {
        let target = self.read(connected);
        if target != bit {
            self.module.items.push((Item::Alias { net: bit, target }, self.gates.place));
        }
    }

    /// A bit with that value or its inverse, which costs no inverter.
    pub fn signal_for(&mut self, value: Literal) -> Signal<Bit> {
        let mut open = vec![value];
        while let Some(&last) = open.last() {
            let before = open.len();
            if self.emitted_signal(last).is_none() {
                open.extend(self.gates.pins(last).filter(|&pin| self.emitted_signal(pin).is_none()));
                if open.len() > before {
                    continue;
                }
                self.emit(last);
            }
            open.pop();
        }
        self.emitted_signal(value).expect("it was just emitted")
    }

    /// A bit with that value. It adds the gates that are missing.
    pub fn bit_for(&mut self, value: Literal) -> Bit {
        let signal = self.signal_for(value);
        self.nets.emitted.get(&value).copied().unwrap_or_else(|| {
            let place = self.gates.place;
            let (bit, inverter) = (self.bit_to_carry(value, place), self.design.functions.primitive(GateKind::Not, 1));
            self.module.add_logic(bit, inverter, &[signal.net], true, place);
            bit
        })
    }

    /// Readers prefer the gate itself to an inverter behind it. Each constant has a bit of its own.
    fn emitted_signal(&self, value: Literal) -> Option<Signal<Bit>> {
        let first = self.first_polarity(value);
        Some(Signal { net: *self.nets.emitted.get(&first)?, inverted: first != value })
    }

    /// Whether a gate computes a value or its inverse: the one with a name, else an OR rather than a NOR.
    fn first_polarity(&self, value: Literal) -> Literal {
        let plain = value.inverted_if(value.is_inverted());
        match self.gates.gate(plain) {
            Gate::False => value,
            Gate::Net(_) | Gate::Unknown => plain,
            _ if self.nets.wanted.contains_key(&plain) => plain,
            _ if self.nets.wanted.contains_key(&!plain) => !plain,
            Gate::And(pins) => plain.inverted_if(pins.iter().all(|pin| pin.is_inverted())),
            _ => plain,
        }
    }

    /// Adds one gate, whose pins are there.
    fn emit(&mut self, value: Literal) {
        let (value, place) = (self.first_polarity(value), self.gates.place_of(value));
        match *self.gates.gate(value) {
            Gate::Net(net) => {
                let bit = self.own_bit(net);
                self.nets.emitted.insert(value, bit);
            }
            Gate::Unknown => {
                let bit = self.hidden_bit("unknown", place);
                self.nets.emitted.insert(value, bit);
                self.module.items.push((Item::Unknown(bit), place));
            }
            Gate::False => {
                let bit = self.hidden_bit(if value.is_inverted() { "const1" } else { "const0" }, place);
                self.nets.emitted.insert(value, bit);
                let constant = self.design.functions.id(Function::constant(value.is_inverted()));
                self.module.add_logic(bit, constant, &[], false, place);
            }
            _ => {
                let pins = self.gates.pins(value).filter_map(|pin| self.emitted_signal(pin));
                let (pins, is_inverted): (Vec<Bit>, Vec<bool>) = pins.map(|pin| (pin.net, pin.inverted)).unzip();
                let function = self.design.functions.id(self.gates.function(value, &is_inverted));
                let bit = self.bit_to_carry(value, place);
                self.module.add_logic(bit, function, &pins, true, place);
            }
        }
    }

    fn bit_to_carry(&mut self, value: Literal, place: Place) -> Bit {
        let bit = self.nets.wanted.get(&value).copied().unwrap_or_else(|| self.new_bit(place));
        *self.nets.emitted.entry(value).or_insert(bit)
    }
}
