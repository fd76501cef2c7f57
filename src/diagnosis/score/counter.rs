//! The number of mismatches in each test, and how a flip changes it.
//!
//! The numbers are bit-sliced: plane `k` has bit `k` of the numbers of 512 tests. So adding, subtracting and summing
//! take a few operations on lines for all tests at once.

use crate::simd::{Bits, Level, Line};

#[derive(Clone)]
pub(crate) struct Counter {
    depth: usize,
    /// Line by line, the lowest plane first.
    planes: Vec<Line>,
}

impl Counter {
    /// Zeros, with room to count to `most`.
    pub fn new(lines: usize, most: usize) -> Self {
        let depth = most.max(1).ilog2() as usize + 1;
        Counter { depth, planes: vec![Line::ZERO; lines * depth] }
    }

    /// One in these tests.
    pub fn of(tests: Vec<Line>) -> Self {
        Counter { depth: 1, planes: tests }
    }

    /// Changes the numbers of the tests in `moved` by one: down for those that are in `down` too, and up for the
    /// others.
    #[inline(always)]
    pub fn step(&mut self, line: usize, moved: Line, down: Line) {
        let mut carry = moved;
        for plane in &mut self.planes[line * self.depth..][..self.depth] {
            if !carry.any() {
                break;
            }
            (*plane, carry) = (*plane ^ carry, carry & (*plane ^ down));
        }
    }

    pub fn nonzero(&self) -> impl Iterator<Item = Line> {
        self.planes.chunks(self.depth).map(|planes| planes.iter().fold(Line::ZERO, |any, &plane| any | plane))
    }

    pub fn total(&self) -> usize {
        let of_line = |planes: &[Line]| planes.iter().zip(0..).map(|(plane, bit)| plane.count() << bit).sum::<usize>();
        self.planes.chunks(self.depth).map(of_line).sum()
    }

    /// The sum over some tests of a line.
    #[inline(always)]
    fn sum(&self, line: usize, tests: Line) -> usize {
        let mut sum = 0;
        for (bit, &plane) in self.planes[line * self.depth..][..self.depth].iter().enumerate() {
            sum += (plane & tests).count() << bit;
        }
        sum
    }

    /// Without the planes that are zero throughout.
    fn trimmed(self) -> Counter {
        let used = |planes: &[Line]| planes.iter().rposition(|plane| plane.any()).map_or(1, |last| last + 1);
        let depth = self.planes.chunks(self.depth).map(used).max().unwrap_or(1);
        Counter { depth, planes: self.planes.chunks(self.depth).flat_map(|planes| &planes[..depth]).copied().collect() }
    }
}

/// What flipping a node does to each test's number of mismatches, as a sign and a size.
pub(crate) struct Change {
    /// The tests in which it falls, and those in which it falls or rises.
    pub helps: Vec<Line>,
    pub matters: Vec<Line>,
    size: Counter,
}

impl Change {
    pub fn between(before: &Counter, after: &Counter) -> Change {
        let (mut size, mut helps) = (after.clone(), Vec::new());
        for (planes, before) in size.planes.chunks_mut(after.depth).zip(before.planes.chunks(after.depth)) {
            let mut borrow = Line::ZERO;
            for (plane, &subtracted) in planes.iter_mut().zip(before) {
                let differs = *plane ^ subtracted;
                (*plane, borrow) = (differs ^ borrow, (differs & subtracted) | (!differs & borrow));
            }
            // To negate a number, invert the bits above its lowest one.
            let mut has_lower = Line::ZERO;
            for plane in planes {
                (*plane, has_lower) = (*plane ^ (has_lower & borrow), has_lower | *plane);
            }
            helps.push(borrow);
        }
        let size = size.trimmed();
        Change { helps, matters: size.nonzero().collect(), size }
    }

    /// By how much the mismatches fall if the flip happens in these tests of a line.
    #[inline(always)]
    pub fn gain_in(&self, line: usize, tests: Line) -> isize {
        self.size.sum(line, tests & self.helps[line]) as isize - self.size.sum(line, tests & !self.helps[line]) as isize
    }

    /// The same over all lines.
    #[inline]
    pub fn gain(&self, tests: impl Fn(usize) -> Line) -> isize {
        Level::best().run(
            #[inline(always)]
            || {
                let mut gain = 0;
                for line in 0..self.helps.len() {
                    gain += self.gain_in(line, tests(line));
                }
                gain
            },
        )
    }

    /// Among some tests, in how many it must have happened and in how many it cannot have.
    pub fn chances(&self, tests: impl Fn(usize) -> Line) -> Chances {
        let count = |lines: &[Line]| lines.iter().enumerate().map(|(at, &line)| (line & tests(at)).count()).sum();
        let (acted, all): (usize, usize) = (count(&self.helps), count(&self.matters));
        Chances { acted, idle: all - acted }
    }
}

/// Of the tests in which it matters whether a defect acted: those that fit the log better if it did, and those that fit
/// better if it did not.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Chances {
    pub acted: usize,
    pub idle: usize,
}
