//! A group: up to 512 faults, one in each lane, that are simulated together.
//!
//! This file keeps the books. It gives out lanes, switches each fault on and off in the cycles of its window, and
//! records its first error and first alarm. The logic is evaluated by a [`Region`]. Groups are formed anew after each
//! *epoch* of 32 cycles.

use std::ops::Range;

use super::kernel::DifferenceEvaluator;
use super::region::{Clock, Region, Seen};
use super::{Circuit, Outcome, Trials, Window};
use crate::index::{Id, LutId};
use crate::sim::propagate::network::Network;
use crate::sim::sequential::circuit::RegisterId;
use crate::simd::{Bits, Level, Line};

/// A fault whose outcome is not known yet.
pub(super) struct PendingFault {
    pub trial: u32,
    /// One of its nodes. Faults with near homes tend to disturb the same logic.
    pub home: LutId,
    /// Its `stop` is brought forward after the first error, to the cycle in which an alarm would be too late.
    pub window: Window,
    /// The registers that differ, while it has no lane.
    pub state: Vec<RegisterId>,
    pub has_lane: bool,
    pub outcome: Outcome,
    pub is_done: bool,
    awaits_error: bool,
    awaits_alarm: bool,
}

impl PendingFault {
    /// None for a fault that can reach neither an observed node nor an alarm.
    pub fn new(trials: &Trials, trial: u32, awaits_error: bool, awaits_alarm: bool) -> Option<PendingFault> {
        let &(home, _) = trials.parts[trial as usize].first().filter(|_| awaits_error || awaits_alarm)?;
        Some(PendingFault {
            trial,
            home,
            window: trials.windows[trial as usize],
            state: Vec::new(),
            has_lane: false,
            outcome: Outcome::default(),
            is_done: false,
            awaits_error,
            awaits_alarm,
        })
    }

    /// The first cycle in which its nodes are healthy again, or no longer matter.
    pub fn acts_until(&self) -> u32 {
        self.window.acts_until.min(self.window.stop)
    }

    /// Ends a fault without a lane if nothing more can happen from `cycle` on.
    pub fn settle(&mut self, cycle: u32) {
        self.is_done |= cycle >= if self.state.is_empty() { self.acts_until() } else { self.window.stop };
    }
}

/// The cycles between two regroupings, and the fault-free run in them.
pub(super) struct Epoch<'a> {
    pub circuit: &'a Circuit,
    pub trials: &'a Trials,
    pub network: &'a Network,
    pub evaluator: &'a DifferenceEvaluator,
    pub cycles: Range<u32>,
    pub level: Level,
}

/// What happens to a lane between two cycles.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Stop,
    Heal,
    Start,
}

pub(super) struct Group {
    /// For each lane that is taken, an index into the shard's faults.
    faults: Vec<u32>,
    taken: Line,
    /// The lanes in which registers differ. A register may have several entries.
    state: Vec<(RegisterId, Line)>,
}

impl Group {
    pub fn new() -> Group {
        Group { faults: vec![0; Line::LANES], taken: Line::ZERO, state: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.taken.count()
    }

    pub fn members(&self) -> impl Iterator<Item = u32> {
        self.taken.lanes().map(|lane| self.faults[lane])
    }

    /// Gives free lanes to some faults, and takes over their states.
    pub fn admit(&mut self, faults: &mut [PendingFault], members: &[u32]) {
        let registers = members.iter().flat_map(|&member| &faults[member as usize].state).max();
        let mut entries = vec![usize::MAX; registers.map_or(0, |last| last.index() + 1)];
        for (lane, &member) in (!self.taken).lanes().zip(members) {
            let fault = &mut faults[member as usize];
            (self.faults[lane], fault.has_lane) = (member, true);
            self.taken.set(lane, true);
            for register in fault.state.drain(..) {
                if entries[register] == usize::MAX {
                    entries[register] = self.state.len();
                    self.state.push((register, Line::ZERO));
                }
                self.state[entries[register]].1.set(lane, true);
            }
        }
    }

    /// Frees the lanes of the faults whose state is the fault-free one, unless `wakes` says that they are about to
    /// differ.
    pub fn release(&mut self, faults: &mut [PendingFault], wakes: impl Fn(usize) -> bool) {
        let awake = self.state.iter().fold(Line::ZERO, |awake, &(_, lanes)| awake | lanes);
        for lane in (self.taken & !awake).lanes() {
            let fault = self.faults[lane] as usize;
            faults[fault].has_lane = wakes(fault);
            self.taken.set(lane, wakes(fault));
        }
    }

    /// Ends the group, and gives each fault the list of its registers that differ.
    pub fn dissolve(self, faults: &mut [PendingFault]) {
        self.members().for_each(|member| faults[member as usize].has_lane = false);
        for &(register, lanes) in &self.state {
            lanes.lanes().for_each(|lane| faults[self.faults[lane] as usize].state.push(register));
        }
    }

    /// Follows the faults through an epoch. Those that get their verdict leave.
    #[inline(always)]
    pub fn run<V: Bits>(&mut self, epoch: &Epoch, region: &mut Region, faults: &mut [PendingFault]) {
        let (changes, mut awaited) = self.prepare(epoch, region, faults);
        let mut changes = &changes[..];
        for cycle in epoch.cycles.clone() {
            changes = self.apply(changes, cycle, epoch, region, faults);
            if !V::load(&self.taken).any() {
                break;
            }
            let seen = epoch.level.run(Clock { region, evaluator: epoch.evaluator, cycle, taken: &self.taken });
            let [errors, alarms] = [&seen.errors, &seen.alarms].map(V::load);
            let news = (errors & V::load(&awaited.errors)) | (alarms & V::load(&awaited.alarms));
            if (news & V::load(&self.taken)).any() {
                for lane in (news.line() & self.taken).lanes() {
                    let fault = &mut faults[self.faults[lane] as usize];
                    let alarm = seen.alarms.lane(lane).then(|| region.first_alarm(lane, epoch.evaluator, cycle));
                    note(fault, cycle, seen.errors.lane(lane), alarm.flatten(), epoch.circuit.within);
                    awaited.errors.set(lane, fault.awaits_error);
                    awaited.alarms.set(lane, fault.awaits_alarm);
                    if !fault.awaits_error && !fault.awaits_alarm {
                        self.finish(lane, fault);
                    }
                }
            }
        }
        self.apply(changes, epoch.cycles.end, epoch, region, faults);
        self.state = region.unload::<V>(&self.taken);
    }

    /// Puts the state and the acting faults into the region. Returns the later changes in order, and what is awaited.
    fn prepare(
        &mut self,
        epoch: &Epoch,
        region: &mut Region,
        faults: &mut [PendingFault],
    ) -> (Vec<(u32, Change, usize)>, Seen) {
        let (mut changes, mut awaited) = (Vec::new(), Seen::default());
        let Range { start: first, end } = epoch.cycles;
        for lane in self.taken.lanes() {
            let fault = &mut faults[self.faults[lane] as usize];
            let Window { start, acts_until, stop } = fault.window;
            if stop <= first {
                self.finish(lane, fault);
                continue;
            }
            awaited.errors.set(lane, fault.awaits_error);
            awaited.alarms.set(lane, fault.awaits_alarm);
            if start > first {
                changes.extend((start < end).then_some((start, Change::Start, lane)));
            } else if first < fault.acts_until() {
                switch(epoch, region, fault, lane, true);
            }
            let heals = first < acts_until && acts_until <= end && acts_until < stop;
            changes.extend(heals.then_some((acts_until, Change::Heal, lane)));
            changes.extend((stop <= end).then_some((stop, Change::Stop, lane)));
        }
        changes.sort_unstable();
        region.load(&self.state);
        (changes, awaited)
    }

    /// Makes the changes that come before `cycle`, and returns the rest.
    fn apply<'c>(
        &mut self,
        changes: &'c [(u32, Change, usize)],
        cycle: u32,
        epoch: &Epoch,
        region: &mut Region,
        faults: &mut [PendingFault],
    ) -> &'c [(u32, Change, usize)] {
        let (due, later) = changes.split_at(changes.iter().take_while(|change| change.0 <= cycle).count());
        let mut latent = None;
        for &(_, change, lane) in due {
            let fault = &mut faults[self.faults[lane] as usize];
            match change {
                Change::Stop if fault.is_done => {}
                Change::Stop => {
                    let is_silent = fault.awaits_error && fault.outcome.first_alarm.is_none();
                    fault.outcome.is_latent = is_silent && latent.get_or_insert_with(|| region.latent()).lane(lane);
                    self.finish(lane, fault);
                }
                Change::Heal | Change::Start => switch(epoch, region, fault, lane, change == Change::Start),
            }
        }
        later
    }

    fn finish(&mut self, lane: usize, fault: &mut PendingFault) {
        (fault.is_done, fault.has_lane) = (true, false);
        self.taken.set(lane, false);
    }
}

fn switch(epoch: &Epoch, region: &mut Region, fault: &PendingFault, lane: usize, is_on: bool) {
    for &(node, effect) in &epoch.trials.parts[fault.trial as usize] {
        region.inject(epoch.network.id_of(node), lane, is_on.then_some(effect));
    }
}

/// Records what a cycle showed of a fault.
fn note(fault: &mut PendingFault, cycle: u32, is_error: bool, alarm: Option<u32>, within: u32) {
    if is_error && std::mem::take(&mut fault.awaits_error) {
        fault.outcome.first_error = Some(cycle);
        fault.window.stop = fault.window.stop.min(cycle.saturating_add(within).saturating_add(1));
    }
    if let Some(alarm) = alarm
        && std::mem::take(&mut fault.awaits_alarm)
        && cycle < fault.window.stop
    {
        (fault.outcome.first_alarm, fault.outcome.alarm) = (Some(cycle), alarm);
    }
}
