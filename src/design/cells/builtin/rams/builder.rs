//! Makes the module for one instance of a RAM. It has a port for each pin that the instance connects.

use super::super::Parameters;
use crate::design::cover::multiplexer;
use crate::design::expression::Digit;
use crate::design::hierarchy::Functions;
use crate::design::{Bit, Connection, Direction, Item, Module, Port, Span, Storage};
use crate::netlist::memory::{InitialWords, Memory, ReadPort, WritePort};
use crate::netlist::{Function, GateKind, Signal};
use crate::source::{Outcome, refuse};

pub(crate) struct Builder<'a, 'b> {
    pub module: Module<'a>,
    pub parameters: &'b mut dyn Parameters,
    pub connections: &'b [Connection<'a>],
    pub functions: &'b mut Functions,
}

/// What a register loads, and when.
pub(super) struct Register<'r> {
    pub name: &'static str,
    pub clock: Signal<Bit>,
    pub enable: Bit,
    pub data: &'r [Bit],
    pub initial: &'r [Option<bool>],
    /// At once, and to zeros.
    pub clear: Option<Bit>,
}

impl<'a> Builder<'a, '_> {
    /// Refuses pins that the model has not asked for.
    pub fn finish(self) -> Outcome<Module<'a>> {
        let is_unknown = |own: &&Connection| self.module.ports.iter().all(|port| port.name != own.port);
        match self.connections.iter().find(is_unknown).map(|own| own.port) {
            Some("") => refuse(self.module.place, format!("connect the pins of `{}` by their names", self.module.name)),
            Some(pin) => refuse(self.module.place, format!("`{}` has no pin `{pin}`", self.module.name)),
            None => Ok(self.module),
        }
    }

    pub(super) fn unsupported<T>(&self, parameter: &str, what: &str) -> Outcome<T> {
        refuse(self.parameters.place(parameter), format!("{what} is not modelled"))
    }

    /// A parameter's bits, the lowest first. They are 0 unless it is set, and an X is `None`.
    pub(super) fn bits(&mut self, name: &str, width: usize) -> Outcome<Vec<Option<bool>>> {
        let digits = self.parameters.bits(name, width)?.unwrap_or(vec![Digit::Zero; width]);
        Ok(digits.into_iter().map(|own| matches!(own, Digit::Zero | Digit::One).then_some(own == Digit::One)).collect())
    }

    /// A parameter that must be one of `allowed`. It is the first unless it is set.
    pub(super) fn number(&mut self, name: &str, allowed: &[usize]) -> Outcome<usize> {
        let Some(digits) = self.parameters.bits(name, 32)? else { return Ok(allowed[0]) };
        let value = digits.iter().rev().fold(0, |value, &digit| value << 1 | usize::from(digit == Digit::One));
        if allowed.contains(&value) { Ok(value) } else { self.unsupported(name, &format!("{value} for `{name}`")) }
    }

    /// Refuses these parameters unless they have that value, which is their default.
    pub(super) fn only(&mut self, names: &str, value: &str) -> Outcome<()> {
        for name in names.split(' ') {
            if self.parameters.word(name, &[value]).is_err() {
                return self.unsupported(name, &format!("another `{name}` than \"{value}\""));
            }
        }
        Ok(())
    }

    /// Parameters and input pins without a bearing on the modes that are modelled. A pin may end in `*`.
    pub(super) fn ignore(&mut self, parameters: &str, pins: &str) -> Outcome<()> {
        parameters.split_whitespace().try_for_each(|name| self.parameters.bits(name, 1).map(drop))?;
        let is_listed =
            |own: &&Connection| pins.split_whitespace().any(|pin| crate::pattern::matches(pin, bus_of(own.port)));
        for own in self.connections.iter().filter(is_listed) {
            self.port(own.port, own.bits.len.max(1) as usize, Direction::Input);
        }
        Ok(())
    }

    /// Outputs that are 0 in the modes that are modelled.
    pub(super) fn idle_outputs(&mut self, pins: &str) {
        let is_listed =
            |own: &&Connection| pins.split_whitespace().any(|pin| crate::pattern::matches(pin, bus_of(own.port)));
        for own in self.connections.iter().filter(is_listed) {
            self.output(own.port, own.bits.len.max(1) as usize, &[]);
        }
    }

    fn wire(&mut self, name: &'a str, width: usize, hidden: bool) -> Vec<Bit> {
        let range = (width > 1).then_some((width as i32 - 1, 0));
        self.module.add_wire(name, range, hidden, self.module.place).bits().collect()
    }

    /// The bits of a port, if the instance connects something to it.
    fn port(&mut self, name: &str, width: usize, direction: Direction) -> Option<Vec<Bit>> {
        let connection = self.connections.iter().find(|own| own.port == name)?;
        if self.module.ports.iter().all(|port| port.name != name) {
            let bits = self.wire(connection.port, width, false);
            let (bits, place) = (Span::pushed(&mut self.module.bits, bits), self.module.place);
            self.module.ports.push(Port { name: connection.port, direction, bits, is_signed: false, place });
        }
        let port = self.module.ports.iter().find(|port| port.name == name)?;
        (connection.bits.len > 0).then(|| port.bits.of(&self.module.bits).to_vec())
    }

    /// A bus, or the pins `NAME0`, `NAME1` and so on, or in BLIF `NAME[0]`. Each bit is there if it is connected.
    fn pins(&mut self, name: &str, width: usize, direction: Direction) -> Vec<Option<Bit>> {
        if let Some(bits) = self.port(name, width, direction) {
            return bits.into_iter().map(Some).collect();
        }
        let mut pin = |name: String| self.port(&name, 1, direction).map(|bits| bits[0]);
        (0..width).map(|at| pin(format!("{name}{at}")).or_else(|| pin(format!("{name}[{at}]")))).collect()
    }

    /// What is left open has the value `open`, where `None` is X.
    pub(super) fn inputs_or(&mut self, name: &str, width: usize, open: Option<bool>) -> Vec<Bit> {
        self.pins(name, width, Direction::Input)
            .into_iter()
            .map(|bit| bit.unwrap_or_else(|| self.constant(open)))
            .collect()
    }

    pub(super) fn inputs(&mut self, name: &str, width: usize) -> Vec<Bit> {
        self.inputs_or(name, width, None)
    }

    pub(super) fn input(&mut self, name: &str, open: bool) -> Bit {
        self.inputs_or(name, 1, Some(open))[0]
    }

    /// It is none if the pin is open or tied, as that of an unused port is.
    pub(super) fn clock(&mut self, name: &str, inverted: bool) -> Option<Signal<Bit>> {
        let net = self.pins(name, 1, Direction::Input)[0]?;
        self.connections.iter().all(|own| own.port != name || !own.is_constant).then_some(Signal { net, inverted })
    }

    /// Its bits beyond `values` are 0.
    pub(super) fn output(&mut self, name: &str, width: usize, values: &[Bit]) {
        for (at, net) in self.pins(name, width, Direction::Output).into_iter().enumerate() {
            let Some(net) = net else { continue };
            let target = values.get(at).copied().unwrap_or_else(|| self.constant(Some(false)));
            self.module.items.push((Item::Alias { net, target }, self.module.place));
        }
    }

    fn glue(&mut self, function: Function, pins: &[Bit]) -> Bit {
        let (net, function) = (self.wire("logic", 1, true)[0], self.functions.id(function));
        self.module.add_logic(net, function, pins, false, self.module.place);
        net
    }

    pub(super) fn constant(&mut self, value: Option<bool>) -> Bit {
        let Some(value) = value else {
            let net = self.wire("unknown", 1, true)[0];
            self.module.items.push((Item::Unknown(net), self.module.place));
            return net;
        };
        self.glue(Function::constant(value), &[])
    }

    /// Whether all these bits have these values.
    pub(super) fn all(&mut self, wanted: impl IntoIterator<Item = (Bit, bool)>) -> Bit {
        let (pins, values): (Vec<Bit>, Vec<bool>) = wanted.into_iter().unzip();
        let mut function = Function::new(pins.len());
        let all = function.and(values.iter().enumerate().map(|(at, &value)| Function::pin(at).inverted_if(!value)));
        self.glue(function.returning(all), &pins)
    }

    /// Whether `enable` is 1 while the bits, the lowest first, spell the number.
    pub(super) fn decoded(&mut self, enable: Bit, bits: &[Bit], number: usize) -> Bit {
        self.all(bits.iter().enumerate().map(|(at, &bit)| (bit, number >> at & 1 == 1)).chain([(enable, true)]))
    }

    pub(super) fn or(&mut self, pins: [Bit; 2]) -> Bit {
        self.glue(Function::primitive(GateKind::Or, 2), &pins)
    }

    /// The one of `values` whose position the bits of `select` spell.
    pub(super) fn choose(&mut self, select: &[Bit], values: &[Bit]) -> Bit {
        let halve = |values: Vec<Bit>, &bit: &Bit| {
            values.chunks(2).map(|pair| self.glue(multiplexer(), &[bit, pair[0], pair[1]])).collect()
        };
        select.iter().fold(values.to_vec(), halve)[0]
    }

    pub(super) fn register(&mut self, Register { name, clock, enable, data, initial, clear }: Register) -> Vec<Bit> {
        let (states, clear) = (self.wire(name, data.len(), false), clear.map(|net| Signal { net, inverted: false }));
        for (at, &state) in states.iter().enumerate() {
            let (next, clock) = (self.choose(&[enable], &[state, data[at]]), Some(clock));
            let storage = Storage { state, next, cut: None, clock, clear, preset: None, is_latch: false };
            self.module.add_storage(storage, self.module.place);
            self.module.initial.extend(initial.get(at).copied().flatten().map(|value| (state, value)));
        }
        states
    }

    /// A new memory, to which the next ports belong. `initial` gives each word's bits in turn, or none of them.
    pub(super) fn memory(
        &mut self,
        name: &str,
        words: usize,
        width: usize,
        initial: impl IntoIterator<Item = Option<bool>>,
    ) {
        let mut given = InitialWords::default();
        initial.into_iter().enumerate().for_each(|(at, bit)| given.set((at / width) as u64, at % width, bit));
        let memory = Memory {
            name: name.to_owned(),
            first_address: 0,
            words: words as u64,
            bit_range: (width as i32 - 1, 0),
            initial: given,
            read_ports: Vec::new(),
            write_ports: Vec::new(),
            outputs: 0..0,
        };
        self.module.add_memory(memory, self.module.place);
    }

    fn last_memory(&mut self) -> &mut Memory<Bit> {
        self.module.memories.last_mut().expect("a memory is added before its ports")
    }

    /// The word at an address, within the same cycle.
    pub(super) fn read(&mut self, address: &[Bit]) -> Vec<Bit> {
        let width = self.last_memory().width();
        let data = self.wire("word", width, true);
        self.last_memory().read_ports.push(ReadPort { address: address.to_vec(), data: data.clone() });
        data
    }

    /// Without a clock nothing is written. One enable may stand for all bits.
    pub(super) fn write(&mut self, clock: Option<Signal<Bit>>, address: &[Bit], data: &[Bit], enable: &[Bit]) {
        let enable = enable.iter().copied().cycle().take(data.len()).collect();
        let port = clock.map(|clock| WritePort { clock, address: address.to_vec(), data: data.to_vec(), enable });
        self.last_memory().write_ports.extend(port);
    }
}

/// The name of a pin, without the index that it has in BLIF.
fn bus_of(pin: &str) -> &str {
    crate::pattern::split_bit(pin).map_or(pin, |(bus, _)| bus)
}
