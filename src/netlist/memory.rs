//! Memories: arrays of words with ports, which are never expanded into flip-flops.
//!
//! The gate graph is cut at a memory's pins, as it is at a macro's. Each bit of read data is a primary input. Each
//! other pin is a primary output, named as in `ram/write0_address[3]`. A [`Memory`] says which pin is which.
//!
//! A read address may depend on read data, of the same memory or another. The reader has checked that this closes no loop.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{NodeId, Signal};

/// One array of words. Addresses, data and enables are lists of bits, the least significant first.
///
/// An address is an unsigned number of at most 64 bits, and ports may differ in how many they have. It selects the word
/// at the *offset* `address - first_address`. Outside `0..words`, a write does nothing and a read gives unknown bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Memory<Net = NodeId> {
    /// With the path of its module instance, as in `cpu/registers`.
    pub name: String,
    /// The lowest declared index of a word. A word's declared index is its address.
    pub first_address: u64,
    pub words: u64,
    /// The declared indices of a word's most and least significant bit: `(7, 0)` for `reg [7:0]`.
    pub bit_range: (i32, i32),
    pub initial: InitialWords,
    pub read_ports: Vec<ReadPort<Net>>,
    /// Where several write one bit at the same time, the last of them wins. A ROM has none.
    pub write_ports: Vec<WritePort<Net>>,
    /// Where its addresses, write data, enables and clocks stand among the primary outputs of the netlist as it was
    /// read. They come after all other outputs.
    pub outputs: Range<usize>,
}

/// Asynchronous: `data` is the word at `address` within the same cycle, and shows a write only after its edge.
///
/// The register of a synchronous read is a flip-flop of the netlist, before the address or behind the data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ReadPort<Net = NodeId> {
    pub address: Vec<Net>,
    /// Primary inputs, one for each bit of a word.
    pub data: Vec<Net>,
}

/// When `clock` rises, each bit of the word at `address` whose `enable` is 1 takes its `data`.
///
/// Like a flip-flop, the port takes the values from just before the edge. An inverted clock is a falling edge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WritePort<Net = NodeId> {
    pub clock: Signal<Net>,
    pub address: Vec<Net>,
    pub data: Vec<Net>,
    /// One for each bit of a word. The bits of a byte usually share one node.
    pub enable: Vec<Net>,
}

impl<Net: Copy> Memory<Net> {
    /// The bits in a word.
    pub fn width(&self) -> usize {
        self.bit_range.0.abs_diff(self.bit_range.1) as usize + 1
    }

    /// The declared index of the bit at that position, counted from the least significant.
    pub fn bit_index(&self, position: usize) -> i32 {
        let (left, right) = self.bit_range;
        if left >= right { right + position as i32 } else { right - position as i32 }
    }

    /// About how many pins and given words it has.
    pub fn size(&self) -> usize {
        (self.read_ports.len() + 2 * self.write_ports.len()) * (self.width() + 64) + self.initial.limbs.len()
    }

    /// The pins that are outputs of the netlist, in the order of those.
    pub fn output_pins(&mut self) -> impl Iterator<Item = &mut Net> {
        let (mut clocks, mut buses) =
            (Vec::new(), Vec::from_iter(self.read_ports.iter_mut().map(|port| &mut port.address)));
        for WritePort { clock, address, data, enable } in &mut self.write_ports {
            clocks.push(&mut clock.net);
            buses.extend([address, data, enable]);
        }
        clocks.into_iter().chain(buses.into_iter().flat_map(|bus| bus.iter_mut().rev()))
    }

    /// The same memory, with each pin converted.
    pub fn map<Other>(self, convert: impl Fn(Net) -> Other) -> Memory<Other> {
        let all = |nets: Vec<Net>| nets.into_iter().map(&convert).collect();
        let read = |ReadPort { address, data }| ReadPort { address: all(address), data: all(data) };
        let write = |port: WritePort<Net>| WritePort {
            clock: port.clock.map(&convert),
            address: all(port.address),
            data: all(port.data),
            enable: all(port.enable),
        };
        let Memory { name, first_address, words, bit_range, initial, outputs, .. } = self;
        let read_ports = self.read_ports.into_iter().map(read).collect();
        let write_ports = self.write_ports.into_iter().map(write).collect();
        Memory { name, first_address, words, bit_range, initial, read_ports, write_ports, outputs }
    }
}

/// What a memory holds at first. It costs only what is given: every other bit is unknown.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct InitialWords {
    /// By the word's offset, and the position in the word divided by 64.
    limbs: BTreeMap<(u64, u32), Limb>,
}

/// Up to 64 bits of a word. Bit `k` of limb `n` is the word's bit at position `64 * n + k`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Limb {
    /// 0 where the bit is unknown.
    pub value: u64,
    pub known: u64,
}

impl InitialWords {
    /// Sets the bit at that position of the word at that offset. `None` makes it unknown.
    pub fn set(&mut self, offset: u64, position: usize, bit: Option<bool>) {
        let (key, mask) = ((offset, (position / 64) as u32), 1 << (position % 64));
        let limb = self.limbs.entry(key).or_default();
        limb.value = limb.value & !mask | if bit == Some(true) { mask } else { 0 };
        limb.known = limb.known & !mask | if bit.is_some() { mask } else { 0 };
        if limb.known == 0 {
            self.limbs.remove(&key);
        }
    }

    pub fn limb(&self, offset: u64, limb: u32) -> Limb {
        self.limbs.get(&(offset, limb)).copied().unwrap_or_default()
    }

    pub fn bit(&self, offset: u64, position: usize) -> Option<bool> {
        let (limb, mask) = (self.limb(offset, (position / 64) as u32), 1 << (position % 64));
        (limb.known & mask != 0).then_some(limb.value & mask != 0)
    }

    /// Those of the words with a known bit, in order.
    pub fn offsets(&self) -> Vec<u64> {
        let mut offsets: Vec<u64> = self.limbs.keys().map(|&(offset, _)| offset).collect();
        offsets.dedup();
        offsets
    }

    /// The limbs with a known bit, in order: each with its word's offset and its number in the word.
    pub fn limbs(&self) -> impl Iterator<Item = (u64, u32, Limb)> {
        self.limbs.iter().map(|(&(offset, number), &limb)| (offset, number, limb))
    }
}

impl FromIterator<(u64, u32, Limb)> for InitialWords {
    fn from_iter<Limbs: IntoIterator<Item = (u64, u32, Limb)>>(limbs: Limbs) -> Self {
        InitialWords { limbs: limbs.into_iter().map(|(offset, number, limb)| ((offset, number), limb)).collect() }
    }
}
