//! Runs of one trace that have become the same.
//!
//! A permanent fault that starts a cycle later meets the same inputs. Once the two runs have the same state at the same
//! point of the trace, they stay the same. The earlier one is then *merged* into the later, which lasts longer, and
//! needs no more simulation. Most runs merge in their first few cycles.

use crate::index::LutId;
use crate::sim::sequential::faulty_run::FaultyRun;
use crate::simd::{Bits, Line};
use crate::workload::Starts;

/// The runs of a block whose next run starts one cycle later.
pub(super) fn followed_at_once(starts: &Starts, first: u64, valid: &[Line]) -> Vec<Line> {
    let count = Line::count_of(valid) as u64;
    let is_followed = |run: u64| run + 1 < count && starts.cycle(first + run) + 1 == starts.cycle(first + run + 1);
    (0..valid.len() as u64).map(|line| Line::from_lanes(|lane| is_followed(line * Line::BITS + lane as u64))).collect()
}

/// The runs of one target. Each has the state that its next run had as the last cycle began.
pub(super) struct Merging {
    pub merged: Vec<Line>,
    /// The runs for which that state is known, and the registers in which it differs from the fault-free one.
    known: Vec<Line>,
    states: Vec<(LutId, usize)>,
    differences: Vec<Line>,
}

impl Merging {
    /// For the first cycle, in which no run differs.
    pub fn new(lines: usize) -> Self {
        Merging {
            merged: vec![Line::ZERO; lines],
            known: vec![!Line::ZERO; lines],
            states: Vec::new(),
            differences: Vec::new(),
        }
    }

    /// As a later cycle begins, takes the runs that merge out of the `open` ones. Returns how many they are.
    #[inline(never)]
    pub fn merge(&mut self, run: &mut FaultyRun, open: &mut [Line], followed: &[Line]) -> usize {
        let (lines, mut same) = (open.len(), std::mem::take(&mut self.known));
        run.states.sort_unstable();
        let rows = self.states.iter().map(|&(node, start)| (node, &self.differences[start..][..lines]));
        let mut rows = Vec::from_iter(
            rows.chain(run.states.iter().map(|&(node, start)| (node, &run.differences[start..][..lines]))),
        );
        rows.sort_by_key(|&(node, _)| node);
        for register in rows.chunk_by(|one, other| one.0 == other.0) {
            for (line, same) in same.iter_mut().enumerate() {
                *same = *same & !register.iter().fold(Line::ZERO, |sum, (_, row)| sum ^ row[line]);
            }
        }
        self.known = of_next_runs(open).collect();
        self.states.clone_from(&run.states);
        self.differences = run.differences.chunks(lines).flat_map(of_next_runs).collect();
        for (line, open) in open.iter_mut().enumerate() {
            same[line] = same[line] & *open & followed[line];
            (self.merged[line], *open) = (self.merged[line] | same[line], *open & !same[line]);
        }
        Line::count_of(&same)
    }
}

/// Gives each run the bit of the next.
#[inline(always)]
fn of_next_runs(lines: &[Line]) -> impl Iterator<Item = Line> {
    lines.iter().enumerate().map(|(at, line)| {
        let after = lines.get(at + 1).map_or(0, |next| next.0[0]);
        let higher = Line(std::array::from_fn(|word| line.0.get(word + 1).copied().unwrap_or(after)));
        line.shift_right(1) | higher.shift_left(63)
    })
}
