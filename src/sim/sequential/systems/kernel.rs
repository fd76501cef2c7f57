//! The inner loop: one cycle of 512 runs, with a line for each value.
//!
//! Gates work on all runs at once. A memory works on one run at a time, so the lines of an address are transposed
//! into a number for each lane, and the words that were read are transposed back.
//!
//! `unsafe` skips the bounds checks of the gates: [`Program::new`] checks every slot once, and each run the lines.

#![allow(unsafe_code)]

use super::description::BANK_BITS;
use crate::index::Id;
use crate::sim::program::block::{Slot, Stored, ZERO_SLOT};
use crate::sim::program::shape::match_shape;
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

pub(super) enum Step {
    /// Gates with one of the tables of `Shape`. Each has three operands and then its target.
    Gates {
        table: u8,
        inverted: bool,
        slots: Vec<[Slot; 4]>,
    },
    Access(Port<Stored>),
}

/// The memories of all lanes.
pub(super) trait Memories {
    fn read(&mut self, lane: usize, bank: u32, address: u32) -> u32;

    fn write(&mut self, lane: usize, bank: u32, address: u32, data: u32, mask: u32);
}

pub(super) struct Program {
    settle: Vec<Step>,
    clock: Vec<Step>,
    pub outputs: Vec<Stored>,
    slots: usize,
}

impl Program {
    pub fn new(settle: Vec<Step>, clock: Vec<Step>, outputs: Vec<Stored>, count: usize) -> Program {
        for step in settle.iter().chain(&clock) {
            if let Step::Gates { slots, .. } = step {
                assert!(slots.as_flattened().iter().all(|slot| slot.index() < count));
            }
        }
        Program { settle, clock, outputs, slots: count }
    }

    /// How many lines it works on.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// Computes the outputs from the registers and the feeds, and makes the accesses of the `active` lanes.
    pub fn settle(&self, level: Level, lines: &mut [Line], active: Line, memories: &mut impl Memories) {
        level.run(Execute { steps: &self.settle, lines: &mut lines[..self.slots], active, memories });
    }

    /// The clock edge, after `settle`: every register takes its next state.
    pub fn clock(&self, level: Level, lines: &mut [Line], memories: &mut impl Memories) {
        level.run(Execute { steps: &self.clock, lines: &mut lines[..self.slots], active: Line::ZERO, memories });
    }
}

#[inline(always)]
pub(super) fn line_of(lines: &[Line], value: Stored) -> Line {
    lines[value.slot.index()] ^ Line::filled(value.inverted)
}

struct Execute<'a, M> {
    steps: &'a [Step],
    /// One for each slot of the program.
    lines: &'a mut [Line],
    active: Line,
    memories: &'a mut M,
}

impl<M: Memories> Kernel for Execute<'_, M> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let Execute { steps, lines, active, memories } = self;
        for step in steps {
            match step {
                Step::Gates { table, inverted, slots } => {
                    let (base, invert) = (lines.as_mut_ptr(), V::filled(*inverted));
                    match_shape!(*table, T => for &[a, b, c, target] in slots {
                        // SAFETY: `Program::new` checked that these slots are the program's, and each has a line.
                        unsafe {
                            let (a, b) = (V::load(&*base.add(a.index())), V::load(&*base.add(b.index())));
                            let value = V::lut::<T>(a, b, V::load(&*base.add(c.index())));
                            *base.add(target.index()) = (value ^ invert).line();
                        }
                    }, _ => unreachable!("every function has a shape"));
                }
                Step::Access(port) => access::<V>(port, lines, active, memories),
            }
        }
    }
}

#[inline(always)]
fn access<V: Bits>(port: &Port<Stored>, lines: &mut [Line], active: Line, memories: &mut impl Memories) {
    let enabled = line_of(lines, port.enable) & active;
    if !enabled.any() {
        return;
    }
    let addresses = Numbers::of::<V>(lines, &port.address);
    if port.is_read() {
        let mut data = Numbers([Line::ZERO; BANK_BITS]);
        for_lanes(
            enabled,
            #[inline(always)]
            |lane| data.put(lane, memories.read(lane, port.bank, addresses.get(lane))),
        );
        transpose::<V, BANK_BITS>(&mut data.0);
        for (value, line) in port.data.iter().zip(&data.0).filter(|(value, _)| value.slot != ZERO_SLOT) {
            lines[value.slot.index()] = *line;
        }
    } else {
        let (data, masks) = (Numbers::of::<V>(lines, &port.data), Numbers::of::<V>(lines, &port.mask));
        for_lanes(
            enabled,
            #[inline(always)]
            |lane| memories.write(lane, port.bank, addresses.get(lane), data.get(lane), masks.get(lane)),
        );
    }
}

#[inline(always)]
fn for_lanes(lanes: Line, mut act: impl FnMut(usize)) {
    for (at, mut word) in lanes.0.into_iter().enumerate() {
        while word != 0 {
            act(64 * at + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

/// A number of 32 bits for each lane.
pub(super) struct Numbers([Line; BANK_BITS]);

impl Numbers {
    /// Those whose bits these values are, the least significant first.
    #[inline(always)]
    pub fn of<V: Bits>(lines: &[Line], bits: &[Stored]) -> Numbers {
        let mut numbers = [Line::ZERO; BANK_BITS];
        for (line, &bit) in numbers.iter_mut().zip(bits) {
            *line = (V::load(&lines[bit.slot.index()]) ^ V::filled(bit.inverted)).line();
        }
        transpose::<V, BANK_BITS>(&mut numbers);
        Numbers(numbers)
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> u32 {
        (self.0[lane % 32].0[lane / 64 % Line::WORDS] >> (lane & 32)) as u32
    }

    /// For a lane that still has 0.
    #[inline(always)]
    fn put(&mut self, lane: usize, number: u32) {
        self.0[lane % 32].0[lane / 64 % Line::WORDS] |= u64::from(number) << (lane & 32);
    }
}

/// Transposes each square of `N` by `N` bits that lies in these lines. `N` is 32 or 64.
#[inline(always)]
fn transpose<V: Bits, const N: usize>(lines: &mut [Line; N]) {
    #[inline(always)]
    fn exchange<V: Bits, const N: usize, const SHIFT: usize>(lines: &mut [Line; N]) {
        let mask = V::splat(u64::MAX / ((1 << SHIFT) + 1));
        for pair in 0..N / 2 {
            let low = pair / SHIFT * 2 * SHIFT + pair % SHIFT;
            let (one, other) = (V::load(&lines[low]), V::load(&lines[low + SHIFT]));
            let moved = (one.shift_right(SHIFT as u64) ^ other) & mask;
            (lines[low], lines[low + SHIFT]) = ((one ^ moved.shift_left(SHIFT as u64)).line(), (other ^ moved).line());
        }
    }
    if N == 64 {
        exchange::<V, N, 32>(lines);
    }
    exchange::<V, N, 16>(lines);
    exchange::<V, N, 8>(lines);
    exchange::<V, N, 4>(lines);
    exchange::<V, N, 2>(lines);
    exchange::<V, N, 1>(lines);
}

/// Lines in groups of 64. Transposed, a group has a word for each lane, whose bits are that lane's in the 64 lines.
pub(super) struct Transposable(pub Vec<[Line; 64]>);

impl Transposable {
    pub fn new(groups: usize) -> Self {
        Transposable(vec![[Line::ZERO; 64]; groups])
    }

    pub fn transpose(&mut self, level: Level) {
        level.run(self);
    }

    /// While it is transposed: a lane's word of each group.
    pub fn words_of(&mut self, lane: usize) -> impl Iterator<Item = &mut u64> {
        self.0.iter_mut().map(move |group| &mut group[lane % 64].0[lane / 64])
    }
}

impl Kernel for &mut Transposable {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        for group in &mut self.0 {
            transpose::<V, 64>(group);
        }
    }
}
