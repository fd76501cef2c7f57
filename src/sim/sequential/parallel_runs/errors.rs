//! The first errors of a batch of targets, in the runs of a block.

use std::ops::Range;

use crate::simd::Line;

#[derive(Default)]
pub(super) struct Errors {
    first_target: usize,
    lines: usize,
    /// By target, and then by line: the runs that have had one.
    shown: Vec<Line>,
    /// By target, and then by run: the cycle of that error. It is empty unless runs are merged.
    cycles: Vec<u32>,
}

impl Errors {
    pub fn reset(&mut self, targets: Range<usize>, lines: usize, has_cycles: bool) {
        (self.first_target, self.lines) = (targets.start, lines);
        self.shown.clear();
        self.shown.resize(targets.len() * lines, Line::ZERO);
        self.cycles.resize(if has_cycles { self.shown.len() * Line::LANES } else { 0 }, 0);
    }

    #[inline(always)]
    pub fn note(&mut self, target: usize, run: usize, cycle: u32) {
        let at = (target - self.first_target) * self.lines * Line::LANES + run;
        self.shown[at / Line::LANES].0[at / 64 % Line::WORDS] |= 1 << (at % 64);
        if let Some(own) = self.cycles.get_mut(at) {
            *own = cycle;
        }
    }

    /// Gives each `merged` run the error of the next run, which for it comes a cycle later, if it lasts that long.
    pub fn inherit(&mut self, target: usize, merged: &[Line], cycles: u32) {
        let first = (target - self.first_target) * self.lines * Line::LANES;
        for word in (0..merged.len() * Line::WORDS).rev() {
            let mut bits = merged[word / Line::WORDS].0[word % Line::WORDS];
            while bits != 0 {
                let run = 64 * word + bits.ilog2() as usize;
                let next = first + run + 1;
                if self.shown[next / Line::LANES].lane(next % Line::LANES) && self.cycles[next] + 1 < cycles {
                    self.note(target, run, self.cycles[next] + 1);
                }
                bits ^= 1 << (run % 64);
            }
        }
    }

    pub fn shown(&self, target: usize) -> &[Line] {
        &self.shown[(target - self.first_target) * self.lines..][..self.lines]
    }
}
