//! Cuts one instance of a memory at its pins.

use super::flat::FlatDriver;
use super::{Flattener, Scope};
use crate::design::Bit;
use crate::netlist::memory::{Memory, ReadPort, WritePort};
use crate::netlist::{NetId, Place};

impl Flattener<'_, '_> {
    pub(super) fn memory(&mut self, scope: &mut Scope, memory: &Memory<Bit>, place: Place) {
        let name = format!("{}{}", scope.prefix, memory.name);
        let mut outputs = Vec::new();
        let mut pin = |pin: String, bit: Bit, is_input: bool| {
            let (net, pin) = (self.net(scope, bit), self.flat.fresh(&format!("{name}/{pin}"), place));
            if is_input {
                self.flat.drive(pin, FlatDriver::Input, place);
                self.flat.drive(net, FlatDriver::Alias(pin), place);
            } else {
                self.flat.drive(pin, FlatDriver::Alias(net), place);
                outputs.push((pin, place));
            }
            pin
        };
        let clock =
            |(at, port): (usize, &WritePort<Bit>)| port.clock.map(|bit| pin(format!("write{at}_clock"), bit, false));
        let clocks: Vec<_> = memory.write_ports.iter().enumerate().map(clock).collect();
        // Each bus from left to right, as the ports of the top are.
        let mut bus = |bus: String, bits: &[Bit], is_input: bool| {
            let pins = bits.iter().enumerate().rev().map(|(at, &bit)| pin(format!("{bus}[{at}]"), bit, is_input));
            pins.collect::<Vec<NetId>>().into_iter().rev().collect()
        };
        let read = |(at, port): (usize, &ReadPort<Bit>)| ReadPort {
            address: bus(format!("read{at}_address"), &port.address, false),
            data: bus(format!("read{at}_data"), &port.data, true),
        };
        let read_ports = memory.read_ports.iter().enumerate().map(read).collect();
        let write = |(at, port): (usize, &WritePort<Bit>)| WritePort {
            clock: clocks[at],
            address: bus(format!("write{at}_address"), &port.address, false),
            data: bus(format!("write{at}_data"), &port.data, false),
            enable: bus(format!("write{at}_enable"), &port.enable, false),
        };
        let write_ports = memory.write_ports.iter().enumerate().map(write).collect();

        let (&Memory { first_address, words, bit_range, .. }, initial) = (memory, memory.initial.clone());
        let first = self.flat.memory_pins.len();
        self.flat.memory_pins.extend(outputs);
        let outputs = first..self.flat.memory_pins.len();
        let memory = Memory { name, first_address, words, bit_range, initial, read_ports, write_ports, outputs };
        self.flat.memories.push((memory, place));
    }
}
