//! Turns lines, which have a lane for each vector, into words with a bit for each line, and back.

use super::{Bits, Kernel, Level, Line};

/// Transposes each square of `N` by `N` bits that lies in these lines. `N` is 32 or 64.
#[inline(always)]
pub(crate) fn transpose<V: Bits, const N: usize>(lines: &mut [Line; N]) {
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
pub(crate) struct Transposable(pub Vec<[Line; 64]>);

impl Transposable {
    pub fn new(groups: usize) -> Self {
        Transposable(vec![[Line::ZERO; 64]; groups])
    }

    pub fn transpose(&mut self, level: Level) {
        level.run(self);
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
