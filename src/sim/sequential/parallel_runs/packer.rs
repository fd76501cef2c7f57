//! One thread's choice of the runs that leave their block, and the lanes that they go to.

use std::ops::Range;

use super::Cycles;
use super::errors::Errors;
use super::merging::{Merging, followed_at_once};
use super::packed::{Packed, Task};
use super::packing::Packing;
use super::recording::Recording;
use crate::fault::Timing;
use crate::sim::Run;
use crate::sim::program::block::{Block, VALID_SLOT};
use crate::sim::program::good::Good;
use crate::sim::sequential::faulty_run::FaultyRun;
use crate::simd::{Bits, Kernel, Line};

/// Before this cycle, half of the runs are expected to merge, whatever they have done so far.
const FIRST_MERGES: u32 = 3;
/// The lines of wrong registers that a batch may hold: 256 MB. Beyond that, its runs are packed whatever that costs.
const MOST_DIFFERENCES: usize = 1 << 22;

pub(super) struct Packer<'a> {
    packing: &'a Packing<'a>,
    recording: Recording,
    /// By share of the targets, once it has had a run.
    lanes: Vec<Option<Packed<'a>>>,
    /// By target: the events of its first cycle, in the last block in which that had any.
    first_events: Vec<u32>,
    /// If runs can merge: those that may.
    followed: Option<Vec<Line>>,
    errors: Errors,
}

/// A target while it is followed in a block.
pub(super) struct Followed {
    pub target: usize,
    /// The runs that have `left`, as they cannot show or are accounted for elsewhere, count in its `any`.
    pub run: FaultyRun,
    left: Vec<Line>,
    /// How many nodes its last cycle evaluated.
    pub events: usize,
    /// Unless all its runs have left or erred.
    pub is_open: bool,
    merging: Option<Merging>,
}

impl Followed {
    pub fn new(target: usize, lines: usize, packer: Option<&Packer>) -> Self {
        let mut run = FaultyRun::new(lines);
        let candidates = packer.map_or(&[][..], |packer| packer.recording.candidates(target));
        run.any.iter_mut().zip(candidates).for_each(|(any, &own)| *any = !own);
        let merging = packer.and_then(|packer| packer.followed.as_ref()).map(|_| Merging::new(lines));
        Followed { target, left: run.any.clone(), run, events: 0, is_open: true, merging }
    }

    /// Its run, with an error just where there was one. The packer has been drained.
    pub fn finish(mut self, packer: Option<&mut Packer>) -> FaultyRun {
        if let Some(Packer { errors, packing, .. }) = packer {
            self.merging.iter().for_each(|own| errors.inherit(self.target, &own.merged, packing.cycles.count));
            let lines = self.run.any.iter_mut().zip(self.left).zip(errors.shown(self.target));
            lines.for_each(|((any, left), &elsewhere)| *any = *any & !left | elsewhere);
        }
        self.run
    }

    /// As that cycle begins. Merged runs need to know in which cycle each error was.
    fn note_errors(&mut self, cycle: u32, errors: &mut Errors) {
        if self.merging.is_none() {
            return;
        }
        for (line, (&any, left)) in self.run.any.iter().zip(&mut self.left).enumerate() {
            (any & !*left).for_lanes(|lane| errors.note(self.target, line * Line::LANES + lane, cycle - 1));
            *left = any;
        }
    }
}

impl<'a> Packer<'a> {
    pub fn new(packing: &'a Packing<'a>) -> Self {
        let (lanes, first_events) = (packing.shares().map(|_| None).collect(), vec![0; packing.targets.len()]);
        Packer {
            packing,
            recording: Recording::default(),
            lanes,
            first_events,
            followed: None,
            errors: Errors::default(),
        }
    }

    /// Turns to the block that begins at vector `first`, whose runs begin in that state.
    pub fn begin(&mut self, good: &Good, (run, first): (&Run, u64), start: &[Line], block: &mut Block) {
        let cycles = self.packing.cycles;
        self.recording.record(self.packing, good, (run, first), start, block);
        let (starts, valid) = (cycles.timeline.starts(), &block.slot(VALID_SLOT)[..self.recording.lines]);
        let followed =
            starts.filter(|_| cycles.timing == Timing::From(0)).map(|own| followed_at_once(own, first, valid));
        // A sample of starts has too few neighbours.
        self.followed = followed.filter(|followed| 2 * Line::count_of(followed) > Line::count_of(valid));
    }

    /// Turns to a batch of the targets.
    pub fn begin_batch(&mut self, targets: Range<usize>) {
        self.errors.reset(targets, self.recording.lines, self.followed.is_some());
    }

    /// As a cycle begins, drops the runs whose upsets are over, and packs those that would cost more in the block.
    pub fn pack(&mut self, batch: &mut [&mut Followed], cycle: u32, is_over: bool) {
        self.packing.level.run(Pack { packer: self, batch, cycle, is_over });
    }

    #[inline(always)]
    fn pack_with<V: Bits>(&mut self, batch: &mut [&mut Followed], cycle: u32, is_over: bool) {
        let Packer { packing, recording, lanes, first_events, followed, errors } = self;
        let Packing { layout, cycles: cycles @ Cycles { count, .. }, .. } = packing;
        let ([fault_free, event], of_run) =
            (packing.times_in_block(recording.lines), packing.time_of_run(count - cycle));
        let (shared, mut open, mut held) = (fault_free / batch.len() as f32, Vec::new(), 0);
        for own in batch {
            own.note_errors(cycle, errors);
            let Followed { target, run, left, events, merging, .. } = &mut **own;
            open.clear();
            open.resize(run.any.len(), Line::filled(!is_over));
            for &(node, start) in run.states.iter().filter(|_| is_over) {
                let relevant = recording.relevant_in(cycle, layout.register_of[node] as usize);
                for ((open, wrong), relevant) in open.iter_mut().zip(&run.differences[start..]).zip(relevant) {
                    *open = (V::load(open) | V::load(wrong) & V::load(relevant)).line();
                }
            }
            let mut counts = V::splat(0);
            for (open, any) in open.iter_mut().zip(&run.any) {
                *open = (V::load(open) & !V::load(any)).line();
                counts = counts.plus(V::load(open).ones());
            }
            let (before, mut worth) = (counts.sum() as usize, 0.0);
            let runs = match (&mut *merging, &followed, cycle) {
                (Some(merging), Some(followed), 1..) => before - merging.merge(run, &mut open, followed),
                _ => before,
            };
            if merging.is_some() {
                // In the block, as many may merge as have just done so, and save all their other cycles.
                let merges = if cycle < FIRST_MERGES { runs / 2 } else { (before - runs).min(runs) };
                worth = merges as f32 * (count - cycle) as f32 / 2.0;
            }
            match cycle {
                0 => *events = first_events[*target] as usize,
                1 => first_events[*target] = *events as u32,
                _ => {}
            }
            let is_cheaper = (runs as f32 + worth) * of_run < shared + event * (*events + 4) as f32;
            let is_packed = runs > 0 && (is_cheaper || held > MOST_DIFFERENCES);
            held += if is_packed { 0 } else { run.differences.len() };
            if is_packed {
                let share = *target / packing.share;
                let packed = lanes[share].get_or_insert_with(|| packing.lanes(share));
                packed.take(&mut Task { recording, cycles: *cycles, errors }, *target, (cycle, !is_over), run, &open);
                (run.states, run.differences) = (Vec::new(), Vec::new());
            }
            if is_packed || is_over || runs < before {
                for ((any, left), open) in run.any.iter_mut().zip(left).zip(&open) {
                    let leaving = !V::load(any) & (V::filled(is_packed) | !V::load(open));
                    (*any, *left) = ((V::load(any) | leaving).line(), (V::load(left) | leaving).line());
                }
            }
            own.is_open = runs > 0 && !is_packed;
        }
    }

    /// After the last cycle in the block: follows the packed runs to their ends.
    pub fn drain(&mut self, batch: &mut [Followed]) {
        let mut task = Task { recording: &self.recording, cycles: self.packing.cycles, errors: &mut self.errors };
        batch.iter_mut().for_each(|own| own.note_errors(task.cycles.count, task.errors));
        self.lanes.iter_mut().flatten().for_each(|packed| packed.drain(&mut task));
    }
}

struct Pack<'a, 'b, 'c> {
    packer: &'a mut Packer<'b>,
    batch: &'a mut [&'c mut Followed],
    cycle: u32,
    is_over: bool,
}

impl Kernel for Pack<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        self.packer.pack_with::<V>(self.batch, self.cycle, self.is_over);
    }
}
