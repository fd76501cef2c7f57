//! What the block RAMs of Xilinx, ECP5 and Gowin share: ports of several widths on the same bytes.
//!
//! An address counts data bits, so a wider port ignores its low bits. A port of 9, 18, 36 or 72 bits also has the parity
//! bit of each byte, above that byte's data. A word of the memory is as wide as the widest port.

use super::builder::{Builder, Register};
use crate::design::Bit;
use crate::netlist::Signal;
use crate::stats::Assumed;

/// What a port puts out while it writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WhileWriting {
    New,
    Old,
    Unchanged,
}

#[derive(Clone, Copy)]
pub(super) enum Reset {
    /// At an edge while the port is enabled.
    Enabled(Bit),
    AtEdge(Bit),
    AtOnce(Bit),
}

/// One of the registers behind a read port.
pub(super) struct Stage {
    pub name: &'static str,
    pub enable: Bit,
    pub reset: Reset,
}

pub(super) struct Read {
    pub mode: WhileWriting,
    /// The first takes the word, and any second takes the first.
    pub stages: Vec<Stage>,
    /// A value for each bit of the port.
    pub initial: Vec<Option<bool>>,
    pub reset_to: Vec<Option<bool>>,
}

pub(super) struct Write {
    pub data: Vec<Bit>,
    /// One for each byte. It includes the port's enable.
    pub enables: Vec<Bit>,
}

pub(super) struct BlockPort {
    /// An unused port has none.
    pub clock: Option<Signal<Bit>>,
    pub address: Vec<Bit>,
    pub write: Option<Write>,
    pub read: Option<Read>,
}

fn has_parity(width: usize) -> bool {
    width.is_multiple_of(9)
}

/// How many low bits of an address a port of that width ignores.
fn low_bits(width: usize) -> usize {
    width.ilog2() as usize
}

/// For each bit of a port, its position in a word if the address picks that lane.
fn positions(word: usize, port: usize, lane: usize) -> impl Iterator<Item = usize> {
    (lane * port..(lane + 1) * port)
        .map(move |bit| if has_parity(word) && !has_parity(port) { bit + bit / 8 } else { bit })
}

/// Nine bits for each byte, from eight data bits and one parity bit for each. A narrower port has only its data.
pub(super) fn interleaved<T: Copy>(width: usize, data: &[T], parity: &[T]) -> Vec<T> {
    (0..width).map(|at| if has_parity(width) && at % 9 == 8 { parity[at / 9] } else { data[at - at / 9] }).collect()
}

/// Adds the memory, and returns what each port puts out. `bytes` has nine bits for each byte of the block.
pub(super) fn build(ram: &mut Builder, bytes: &[Option<bool>], ports: &[BlockPort]) -> Vec<Vec<Bit>> {
    let widths = |port: &BlockPort| {
        [port.write.as_ref().map(|own| own.data.len()), port.read.as_ref().map(|own| own.initial.len())]
    };
    let used = ports.iter().filter(|port| port.clock.is_some());
    let width = used.clone().flat_map(widths).flatten().max().unwrap_or(9);
    let initial = bytes.iter().enumerate().filter(|(at, _)| has_parity(width) || at % 9 < 8).map(|(_, &bit)| bit);
    ram.memory("mem", (bytes.len() / 9 * 8) >> low_bits(width), width, initial);
    if used.count() > 1 {
        let text = "gives the old word where one port reads what another writes, and of two writes that of port B wins";
        ram.module.assume(Assumed::Storage, text);
    }
    let outputs = ports.iter().map(|port| add_port(ram, width, port)).collect();
    if ram.module.memories[0].read_ports.is_empty() {
        ram.read(&[]);
    }
    outputs
}

fn add_port(ram: &mut Builder, width: usize, port: &BlockPort) -> Vec<Bit> {
    let Some(clock) = port.clock else {
        return port.read.iter().flat_map(|read| &read.initial).map(|&bit| ram.constant(bit)).collect();
    };
    let (address, never) = (&port.address[low_bits(width)..], ram.constant(Some(false)));
    let lane_bits = |own: usize| &port.address[low_bits(own)..low_bits(width)];
    let (mut data, mut enables) = (vec![never; width], vec![never; width]);
    if let Some(write) = &port.write {
        let own = write.data.len();
        for lane in 0..1 << lane_bits(own).len() {
            let of_bytes =
                Vec::from_iter(write.enables.iter().map(|&enable| ram.decoded(enable, lane_bits(own), lane)));
            for (bit, position) in positions(width, own, lane).enumerate() {
                (data[position], enables[position]) = (write.data[bit], of_bytes[bit * of_bytes.len() / own]);
            }
        }
        ram.write(Some(clock), address, &data, &enables);
    }

    let Some(Read { mode, stages, initial, reset_to }) = &port.read else { return Vec::new() };
    let (mut word, own) = (ram.read(address), initial.len());
    if *mode == WhileWriting::New && port.write.is_some() {
        word = (0..width).map(|at| ram.choose(&[enables[at]], &[word[at], data[at]])).collect();
    }
    let lanes = Vec::from_iter((0..1 << lane_bits(own).len()).map(|lane| Vec::from_iter(positions(width, own, lane))));
    let pick = |bit: usize| ram.choose(lane_bits(own), &Vec::from_iter(lanes.iter().map(|lane| word[lane[bit]])));
    let mut values = Vec::from_iter((0..own).map(pick));
    for (at, &Stage { name, mut enable, reset }) in stages.iter().enumerate() {
        let (resets, clear) = match reset {
            Reset::Enabled(pin) => (Some(ram.all([(pin, true), (enable, true)])), None),
            Reset::AtEdge(pin) => (Some(pin), None),
            Reset::AtOnce(pin) => (None, Some(pin)),
        };
        if let Some(write) = port.write.as_ref().filter(|_| *mode == WhileWriting::Unchanged && at == 0) {
            enable = ram.all(write.enables.iter().map(|&own| (own, false)).chain([(enable, true)]));
        }
        if let Some(resets) = resets {
            enable = ram.or([enable, resets]);
            for (value, &level) in values.iter_mut().zip(reset_to) {
                let level = ram.constant(level);
                *value = ram.choose(&[resets], &[*value, level]);
            }
        }
        values = ram.register(Register { name, clock, enable, data: &values, initial, clear });
    }
    values
}

/// The enables of a port that takes those of its bytes from the low bits of its address, if it has several bytes.
pub(super) fn enables_in_address(ram: &mut Builder, writes: Bit, address: &[Bit], width: usize) -> Vec<Bit> {
    if width < 16 {
        vec![writes]
    } else {
        address[..width / 8].iter().map(|&own| ram.all([(writes, true), (own, true)])).collect()
    }
}
