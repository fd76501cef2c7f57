//! Where each test of a log lies among the bits (*lanes*) of lines.
//!
//! A long log takes several lines of 512 lanes. A short one is repeated to fill its one line, so that a single
//! simulation can try other values of the faulty gates in each *copy*.

use crate::simd::Line;

/// How tests lie in lanes: test `t` is in lane `t + period * copy` of one line, or lane `t` of many.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub tests: usize,
    /// The lanes of one copy: a power of two.
    pub period: usize,
    pub lines: usize,
}

impl Layout {
    pub fn new(tests: usize) -> Self {
        Layout { tests, period: tests.next_power_of_two().min(Line::LANES), lines: tests.div_ceil(Line::LANES).max(1) }
    }

    pub fn copies(self) -> usize {
        Line::LANES / self.period
    }

    /// A column with a bit for each test, as lines, in all copies.
    pub fn spread(self, column: &[u64]) -> Vec<Line> {
        let word = |index: usize| column.get(index).copied().unwrap_or(0);
        let repeated = |index: usize| match self.period {
            Line::LANES => word(index),
            64.. => word(index % (self.period / 64)),
            short => word(0).wrapping_mul(u64::MAX / ((1 << short) - 1)),
        };
        (0..self.lines).map(|line| Line(std::array::from_fn(|at| repeated(line * Line::WORDS + at)))).collect()
    }

    /// The tests that are set in any copy, in the lanes of the first.
    pub fn fold(self, line: Line) -> Line {
        let (mut folded, words) = (Line::ZERO, self.period.div_ceil(64));
        line.0.iter().enumerate().for_each(|(at, word)| folded.0[at & (words - 1)] |= word);
        for half in [32, 16, 8, 4, 2, 1].into_iter().take_while(|&half| half >= self.period) {
            folded.0[0] = (folded.0[0] | folded.0[0] >> half) & ((1 << half) - 1);
        }
        folded
    }
}
