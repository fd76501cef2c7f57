//! Runs that are still undecided, packed into the lanes of one compiled cycle.
//!
//! In a block, a fault keeps all its lanes until the last of them is decided. Here a lane holds any run of any fault, at
//! a cycle of its own, and takes another as soon as it is free. Its inputs and its right outputs are looked up in the
//! [`Recording`].

use super::Cycles;
use super::errors::Errors;
use super::program::{Layout, Program};
use super::recording::Recording;
use crate::sim::sequential::cycle::{Group, line_of, transpose_groups, word_of};
use crate::sim::sequential::faulty_run::FaultyRun;
use crate::simd::{Bits, Level, Line};

/// The share of upsets that is taken to heal in each cycle.
const HEALING: f32 = 0.2;

/// One thread's lanes for one program. Between two calls, their registers are transposed.
pub(super) struct Packed<'a> {
    layout: &'a Layout,
    /// It has the masks of the targets from the first on.
    program: &'a Program,
    first_target: usize,
    level: Level,
    /// How long it takes to refill lanes, in cycles.
    refill_cost: f32,
    lines: Vec<Line>,
    active: Line,
    /// By lane: its target, its vector, and its cycle less the clock.
    targets: [u32; Line::LANES],
    vectors: [u32; Line::LANES],
    cycles: [u32; Line::LANES],
    /// The masks of upsets, which act only in the next cycle.
    once: Vec<usize>,
    /// The cycles that have been simulated.
    clock: u32,
    /// By the clock, modulo their number: the lanes whose last cycle that is.
    ending: Vec<Line>,
}

/// The block that the lanes are working on.
pub(super) struct Task<'a> {
    pub recording: &'a Recording,
    pub cycles: Cycles<'a>,
    pub errors: &'a mut Errors,
}

impl<'a> Packed<'a> {
    pub fn new(
        layout: &'a Layout,
        (program, first_target): (&'a Program, usize),
        cycles: u32,
        refill_cost: f32,
        level: Level,
    ) -> Self {
        Packed {
            layout,
            program,
            first_target,
            level,
            refill_cost,
            lines: vec![Line::ZERO; program.slots],
            active: Line::ZERO,
            targets: [0; Line::LANES],
            vectors: [0; Line::LANES],
            cycles: [0; Line::LANES],
            once: Vec::new(),
            clock: 0,
            ending: vec![Line::ZERO; (cycles as usize).next_power_of_two()],
        }
    }

    /// Takes over the `open` runs of a target as that cycle begins, given whether its fault acts in it.
    pub fn take(&mut self, task: &mut Task, target: usize, (cycle, acts): (u32, bool), run: &FaultyRun, open: &[Line]) {
        let level = self.level;
        level.with(
            #[inline(always)]
            || self.take_with_vectors(task, target, (cycle, acts), run, open),
        );
    }

    #[inline(always)]
    fn take_with_vectors(
        &mut self,
        task: &mut Task,
        target: usize,
        (cycle, acts): (u32, bool),
        run: &FaultyRun,
        open: &[Line],
    ) {
        let (Recording { lines, states, .. }, [mut runs, mut lanes, mut lane_of]) =
            (task.recording, [[0; Line::LANES]; 3]);
        for (line, mut waiting) in open.iter().copied().enumerate() {
            while waiting.any() {
                if !(!self.active).any() {
                    self.advance(task);
                }
                let count = (!self.active).count().min(waiting.count());
                let (taken, filled) =
                    (first_lanes(waiting, &mut runs[..count]), first_lanes(!self.active, &mut lanes[..count]));
                let pairs = runs[..count]
                    .iter()
                    .zip(&lanes)
                    .map(|(&own, &lane)| (usize::from(own), usize::from(lane) % Line::LANES));
                for (own, lane) in pairs.clone() {
                    (self.targets[lane], self.vectors[lane]) = (target as u32, (line * Line::LANES + own) as u32);
                    (self.cycles[lane], lane_of[own % Line::LANES]) = (cycle.wrapping_sub(self.clock), lane as u16);
                }
                let groups: &mut [Group] = self.lines[self.layout.state_slots()].as_chunks_mut().0;
                let rows = &states.words[(cycle as usize * lines + line) * Line::LANES * states.width..];
                for (at, group) in groups.iter_mut().enumerate() {
                    for (own, lane) in pairs.clone() {
                        *word_of(group, lane) = rows[own * states.width + at];
                    }
                }
                for &(node, start) in &run.states {
                    let (wrong, register) =
                        (run.differences[start + line] & taken, self.layout.register_of[node] as usize);
                    if wrong.any() {
                        let group = &mut groups[register / 64];
                        wrong.for_lanes(
                            #[inline(always)]
                            |own| *word_of(group, lane_of[own].into()) ^= 1 << (register % 64),
                        );
                    }
                }
                let end = self.end_of(cycle.wrapping_sub(self.clock), task.cycles.count);
                (self.active, self.ending[end], waiting) =
                    (self.active | filled, self.ending[end] | filled, waiting & !taken);
                for &slot in self.program.masks[target - self.first_target].iter().filter(|_| acts) {
                    self.lines[slot] = self.lines[slot] | filled;
                    self.once.extend(task.cycles.timing.is_transient().then_some(slot));
                }
            }
        }
    }

    /// The place in `ending` of a run of so many cycles, given its cycle less the clock.
    #[inline(always)]
    fn end_of(&self, cycle: u32, count: u32) -> usize {
        (count - 1).wrapping_sub(cycle) as usize & (self.ending.len() - 1)
    }

    /// Follows all runs to their ends.
    pub fn drain(&mut self, task: &mut Task) {
        while self.active.any() {
            self.advance(task);
        }
    }

    /// Simulates until the lanes that have become free have wasted as much time as it takes to refill them.
    fn advance(&mut self, task: &mut Task) {
        let level = self.level;
        level.with(
            #[inline(always)]
            || self.advance_with_vectors(task),
        );
    }

    #[inline(always)]
    fn advance_with_vectors(&mut self, task: &mut Task) {
        let (program, recording, level, count) = (self.program, task.recording, self.level, task.cycles.count);
        let (per_cycle, Recording { feeds, states, relevant, .. }) =
            ((recording.lines * Line::LANES) as u32, recording);
        let (at_first, mut wasted, is_transient) = (self.active, 0.0, task.cycles.timing.is_transient());
        transpose_groups(level, self.lines[self.layout.state_slots()].as_chunks_mut().0);
        while self.active.any() && (wasted < self.refill_cost || self.active == at_first && !is_transient) {
            let (groups, mut rows) = (self.lines[self.layout.feed_slots()].as_chunks_mut().0, [0; Line::LANES]);
            // A lane without a run may get any row.
            for ((row, vector), cycle) in rows.iter_mut().zip(&self.vectors).zip(&self.cycles) {
                *row = ((*vector).min(per_cycle - 1) * count + cycle.wrapping_add(self.clock).min(count - 1))
                    * feeds.width as u32;
            }
            gather(groups, &feeds.words, &rows);
            transpose_groups(level, groups);
            program.routine.run(&mut self.lines);
            self.once.drain(..).for_each(|slot| self.lines[slot] = Line::ZERO);

            let (wrong, end) =
                (line_of(&self.lines, program.wrong) & self.active, self.clock as usize & (self.ending.len() - 1));
            wrong.for_lanes(
                #[inline(always)]
                |lane| {
                    let (target, vector) = (self.targets[lane] as usize, self.vectors[lane] as usize);
                    task.errors.note(target, vector, self.cycles[lane].wrapping_add(self.clock));
                },
            );
            self.active = self.active & !wrong & !std::mem::take(&mut self.ending[end]);
            self.clock = self.clock.wrapping_add(1);
            // Upsets also end unseen, by healing.
            let unseen = if is_transient { HEALING } else { 0.0 };
            wasted += unseen + (at_first & !self.active).count() as f32 / at_first.count() as f32;
        }
        let groups = self.lines[self.layout.state_slots()].as_chunks_mut().0;
        transpose_groups(level, groups);
        if is_transient {
            let mut differs = Line::ZERO;
            self.active.for_lanes(
                #[inline(always)]
                |lane| {
                    let row = (self.cycles[lane].wrapping_add(self.clock) * per_cycle + self.vectors[lane]) as usize;
                    let mut wrong = 0;
                    for ((group, right), relevant) in groups.iter_mut().zip(states.row(row)).zip(relevant.row(row)) {
                        wrong |= (*word_of(group, lane) ^ right) & relevant;
                    }
                    differs.0[lane / 64] |= u64::from(wrong != 0) << (lane % 64);
                },
            );
            self.active = differs;
        }
        let (freed, mut cleared) = (at_first & !self.active, None);
        freed.for_lanes(
            #[inline(always)]
            |lane| {
                let (target, cycle) = (self.targets[lane], self.cycles[lane]);
                if cleared.replace((target, cycle)) != cleared {
                    let end = self.end_of(cycle, count);
                    self.ending[end] = self.ending[end] & !freed;
                    for &slot in program.masks[target as usize - self.first_target].iter().filter(|_| !is_transient) {
                        self.lines[slot] = self.lines[slot] & !freed;
                    }
                }
            },
        );
    }
}

/// Gives each lane the row that begins at its place in `firsts`.
#[inline(always)]
fn gather(groups: &mut [Group], words: &[u64], firsts: &[u32; Line::LANES]) {
    let (pairs, single) = groups.as_chunks_mut();
    for (at, [low, high]) in pairs.iter_mut().enumerate() {
        for (lane, &first) in firsts.iter().enumerate() {
            let pair = &words[first as usize + 2 * at..][..2];
            (*word_of(low, lane), *word_of(high, lane)) = (pair[0], pair[1]);
        }
    }
    for group in single {
        for (lane, &first) in firsts.iter().enumerate() {
            *word_of(group, lane) = words[first as usize + 2 * pairs.len()];
        }
    }
}

/// Fills the list with the first lanes of a line, and returns those.
#[inline(always)]
fn first_lanes(line: Line, list: &mut [u16]) -> Line {
    let (mut places, mut rest) = (list.iter_mut(), line);
    for (at, word) in rest.0.iter_mut().enumerate() {
        let mut left = *word;
        for place in places.by_ref().take(left.count_ones() as usize) {
            *place = 64 * at as u16 + left.trailing_zeros() as u16;
            left &= left - 1;
        }
        *word = left;
    }
    line & !rest
}
