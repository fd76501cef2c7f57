//! Between a line for each value and a number for each lane.

use crate::index::Id;
use crate::netlist::lut::{A, B, C};
use crate::sim::program::block::{Stored, ZERO_SLOT};
use crate::simd::{Bits, Kernel, Level, Line};

/// A number of 32 bits for each lane.
pub(crate) struct Numbers([Line; 32]);

impl Numbers {
    pub const ZERO: Numbers = Numbers([Line::ZERO; 32]);

    /// Writes their bits to these values, but for those in the zero slot.
    #[inline(always)]
    pub fn scatter<V: Bits>(&mut self, lines: &mut [Line], bits: &[Stored]) {
        transpose::<V, 32>(&mut self.0);
        for (value, line) in bits.iter().zip(&self.0).filter(|(value, _)| value.slot != ZERO_SLOT) {
            lines[value.slot.index()] = *line;
        }
    }

    /// Those whose bits these values are, the least significant first.
    #[inline(always)]
    pub fn of<V: Bits>(lines: &[Line], bits: &[Stored]) -> Numbers {
        let mut numbers = [Line::ZERO; 32];
        for (line, &bit) in numbers.iter_mut().zip(bits) {
            *line = (V::load(&lines[bit.slot.index()]) ^ V::filled(bit.inverted)).line();
        }
        transpose::<V, 32>(&mut numbers);
        Numbers(numbers)
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> u32 {
        (self.0[lane % 32].0[lane / 64 % Line::WORDS] >> (lane & 32)) as u32
    }

    /// `convert` gets each lane and its number.
    #[inline(always)]
    pub fn map(&self, mut convert: impl FnMut(usize, u32) -> u32) -> Numbers {
        let mut numbers = Numbers::ZERO;
        for at in 0..32 {
            for word in 0..Line::WORDS {
                let (lane, both) = (64 * word + at, self.0[at].0[word]);
                let (low, high) = (convert(lane, both as u32), convert(lane + 32, (both >> 32) as u32));
                numbers.0[at].0[word] = u64::from(low) | u64::from(high) << 32;
            }
        }
        numbers
    }

    /// For a lane that still has 0, or that number.
    #[inline(always)]
    pub fn put(&mut self, lane: usize, number: u32) {
        self.0[lane % 32].0[lane / 64 % Line::WORDS] |= u64::from(number) << (lane & 32);
    }
}

/// [`Numbers::of`], outside a kernel.
pub(crate) struct Gather<'a> {
    pub lines: &'a [Line],
    pub bits: &'a [Stored],
}

impl Kernel for Gather<'_> {
    type Output = Numbers;

    #[inline(always)]
    fn run<V: Bits>(self) -> Numbers {
        Numbers::of::<V>(self.lines, self.bits)
    }
}

/// Transposes each square of `N` by `N` bits that lies in these lines. `N` is 32 or 64.
///
/// That takes one exchange of bits for each power of two below `N`. They are made in two passes, each of which keeps
/// a few lines in registers through several exchanges.
#[inline(always)]
fn transpose<V: Bits, const N: usize>(lines: &mut [Line; N]) {
    /// Among `COUNT` lines that are `STRIDE` apart.
    #[inline(always)]
    fn pass<V: Bits, const COUNT: usize, const STRIDE: usize>(lines: &mut [Line]) {
        let mut own = [V::splat(0); COUNT];
        for at in 0..COUNT {
            own[at] = V::load(&lines[at * STRIDE]);
        }
        exchange::<V, COUNT, STRIDE, 4>(&mut own);
        exchange::<V, COUNT, STRIDE, 2>(&mut own);
        exchange::<V, COUNT, STRIDE, 1>(&mut own);
        for at in 0..COUNT {
            lines[at * STRIDE] = own[at].line();
        }
    }
    #[inline(always)]
    fn exchange<V: Bits, const COUNT: usize, const STRIDE: usize, const APART: usize>(own: &mut [V; COUNT]) {
        const CHOOSE: i32 = (C & A | !C & B) as i32;
        let shift = (APART * STRIDE) as u64;
        let mask = V::splat(u64::MAX / ((1 << shift) + 1));
        for pair in 0..if APART < COUNT { COUNT / 2 } else { 0 } {
            let low = pair / APART * 2 * APART + pair % APART;
            let (one, other) = (own[low], own[low + APART]);
            own[low] = V::lut::<CHOOSE>(one, other.shift_left(shift), mask);
            own[low + APART] = V::lut::<CHOOSE>(one.shift_right(shift), other, mask);
        }
    }
    for first in 0..8 {
        if N == 64 { pass::<V, 8, 8>(&mut lines[first..]) } else { pass::<V, 4, 8>(&mut lines[first..]) }
    }
    for some in lines.as_chunks_mut::<8>().0 {
        pass::<V, 8, 1>(some);
    }
}

/// Transposes each group of 64 lines. It then has a word for each lane, whose bits are that lane's in those lines.
pub(crate) fn transpose_groups(level: Level, groups: &mut [Group]) {
    struct Groups<'a>(&'a mut [Group]);

    impl Kernel for Groups<'_> {
        type Output = ();

        #[inline(always)]
        fn run<V: Bits>(self) {
            for group in self.0 {
                transpose::<V, 64>(group.first_chunk_mut().expect("a group is longer"));
            }
        }
    }
    level.run(Groups(groups));
}

/// A group has one line more, which is not used. With 4,096 bytes, the words of a lane would all share one cache set.
pub(crate) const GROUP: usize = 65;
pub(crate) type Group = [Line; GROUP];

/// The word of a lane in a group that is transposed.
#[inline(always)]
pub(crate) fn word_of(group: &mut Group, lane: usize) -> &mut u64 {
    &mut group[lane % 64].0[lane / 64 % Line::WORDS]
}

/// Groups that are not part of a program's lines.
pub(crate) struct Transposable(pub Vec<Group>);

impl Transposable {
    pub fn new(groups: usize) -> Self {
        Transposable(vec![[Line::ZERO; GROUP]; groups])
    }

    pub fn transpose(&mut self, level: Level) {
        transpose_groups(level, &mut self.0);
    }

    /// Takes these lines, and zeros for the rest of their last group, and transposes them.
    pub fn load(&mut self, lines: &[Line], level: Level) {
        for (group, lines) in self.0.iter_mut().zip(lines.chunks(64)) {
            group[..lines.len()].copy_from_slice(lines);
            group[lines.len()..].fill(Line::ZERO);
            transpose_groups(level, std::slice::from_mut(group));
        }
    }

    /// The reverse of `load`.
    pub fn unload(&mut self, lines: &mut [Line], level: Level) {
        for (group, lines) in self.0.iter_mut().zip(lines.chunks_mut(64)) {
            transpose_groups(level, std::slice::from_mut(group));
            lines.copy_from_slice(&group[..lines.len()]);
        }
    }

    /// While it is transposed: a lane's word of each group.
    pub fn words_of(&mut self, lane: usize) -> impl Iterator<Item = &mut u64> {
        self.0.iter_mut().map(move |group| word_of(group, lane))
    }
}
