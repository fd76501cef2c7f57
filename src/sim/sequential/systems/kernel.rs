//! One cycle of 512 runs with memories.
//!
//! Gates work on all runs at once. A memory works on one run at a time, so the lines of an address are transposed
//! into a number for each lane, and the words that were read are transposed back.

use crate::sim::program::block::Stored;
use crate::sim::sequential::cycle::{Numbers, Routine, line_of};
use crate::simd::{Bits, Kernel, Level, Line};

/// One access to a bank. It is made in the lanes in which `enable` is 1.
pub(super) struct Port<Value> {
    pub bank: u32,
    pub enable: Value,
    pub address: Vec<Value>,
    pub data: Vec<Value>,
    /// The bits that are written. A read has none.
    pub mask: Vec<Value>,
}

impl<Value: Copy> Port<Value> {
    pub fn is_read(&self) -> bool {
        self.mask.is_empty()
    }

    pub fn map<Other>(&self, convert: impl Fn(Value) -> Other) -> Port<Other> {
        let [address, data, mask] =
            [&self.address, &self.data, &self.mask].map(|all| all.iter().copied().map(&convert).collect());
        Port { bank: self.bank, enable: convert(self.enable), address, data, mask }
    }

    /// All that has to be known before the access.
    pub fn pins(&self) -> impl Iterator<Item = Value> {
        let written = if self.is_read() { &[][..] } else { &self.data };
        [self.enable].into_iter().chain(self.address.iter().chain(written).chain(&self.mask).copied())
    }
}

/// The memories of all lanes.
pub(super) trait Memories {
    /// Puts the word at each lane's address into `data`.
    fn read(&mut self, lanes: Line, bank: u32, addresses: &Numbers, data: &mut Numbers);

    /// `written` gives the data of a lane, and the bits of it that are written.
    fn write(&mut self, lanes: Line, bank: u32, addresses: &Numbers, written: impl Fn(usize) -> [u32; 2]);
}

pub(super) struct Program {
    /// Each access, after the gates that it needs.
    pub accesses: Vec<(Routine, Port<Stored>)>,
    /// The other gates, and the clock edge.
    pub rest: Routine,
    /// They have their values from before the edge.
    pub outputs: Vec<Stored>,
    /// How many lines it works on.
    pub slots: usize,
    pub level: Level,
}

impl Program {
    /// Takes the registers through a cycle, and makes the accesses of the `active` lanes.
    pub fn run(&self, lines: &mut [Line], active: Line, memories: &mut impl Memories) {
        for (gates, port) in &self.accesses {
            gates.run(lines);
            let lanes = line_of(lines, port.enable) & active;
            if lanes.any() {
                self.level.run(Access { port, lines, lanes, memories });
            }
        }
        self.rest.run(lines);
    }
}

struct Access<'a, M> {
    port: &'a Port<Stored>,
    lines: &'a mut [Line],
    lanes: Line,
    memories: &'a mut M,
}

impl<M: Memories> Kernel for Access<'_, M> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let Access { port, lines, lanes, memories } = self;
        let addresses = &Numbers::of::<V>(lines, &port.address);
        if port.is_read() {
            let mut data = Numbers::ZERO;
            memories.read(lanes, port.bank, addresses, &mut data);
            return data.scatter::<V>(lines, &port.data);
        }
        let data = Numbers::of::<V>(lines, &port.data);
        if port.mask.iter().all(|&bit| bit == port.enable) {
            let all = u32::MAX >> (u32::BITS as usize - port.mask.len());
            memories.write(lanes, port.bank, addresses, |lane| [data.get(lane), all]);
        } else {
            let masks = Numbers::of::<V>(lines, &port.mask);
            memories.write(lanes, port.bank, addresses, |lane| [data.get(lane), masks.get(lane)]);
        }
    }
}
