//! One thread's faulty runs, each in a lane and at a cycle of its own.
//!
//! They are simulated a *period* at a time. Between two periods each run is looked at for a shortcut, and the lanes
//! that have become free take new trials.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::description::BANK_BITS;
use super::fault_free::state_of;
use super::kernel::Program;
use super::memories::LaneMemories;
use super::monitor::{ALARM, DONE, Monitor, WRONG};
use super::shortcuts::{Look, Run, Shortcut};
use super::{Fate, Outcome, Part, Target, Trial};
use crate::error::Result;
use crate::progress::Progress;
use crate::sim::sequential::cycle::{Gather, STATE, Transposable, line_of};
use crate::simd::{Bits, Level, Line};

/// The cycles of a period. A loop is seen when its length divides the cycles between two looks, so it has many divisors.
const PERIOD: usize = 60;

pub(super) struct Lanes<'a> {
    monitor: &'a Monitor<'a>,
    trials: &'a [&'a Trial],
    /// The first trial that no thread has taken.
    next: &'a AtomicUsize,
    level: Level,
    /// By slot of the programs.
    lines: Vec<Line>,
    memories: LaneMemories<'a>,
    /// By lane.
    runs: Vec<Run>,
    /// The lanes with a run, those whose run has had no error, and those in which a node is stuck.
    active: Line,
    right: Line,
    stuck: Line,
    /// By column: its line in each cycle of the period.
    feeds: Transposable,
    /// By cycle of the period: the lanes in which a part of the fault begins, and those for which it is the last.
    starting: [Line; PERIOD],
    ending: [Line; PERIOD],
    /// Room for the cells of the fault-free run.
    cells: Vec<u32>,
    fates: Vec<(usize, Fate)>,
}

impl<'a> Lanes<'a> {
    pub fn new(monitor: &'a Monitor<'a>, trials: &'a [&'a Trial], next: &'a AtomicUsize, level: Level) -> Self {
        let (history, programs) = (&monitor.fault_free.history, monitor.injecting.iter());
        Lanes {
            lines: vec![Line::ZERO; programs.map(|own| own.slots).fold(monitor.plain.slots, usize::max)],
            memories: LaneMemories::new(&monitor.system.banks, history, monitor.lanes),
            runs: (0..monitor.lanes).map(|_| Run::default()).collect(),
            active: Line::ZERO,
            right: Line::ZERO,
            stuck: Line::ZERO,
            feeds: Transposable::new(monitor.columns.len()),
            starting: [Line::ZERO; PERIOD],
            ending: [Line::ZERO; PERIOD],
            cells: history.initial.clone(),
            fates: Vec::new(),
            monitor,
            trials,
            next,
            level,
        }
    }

    /// Follows trials until none is left, and returns the position and the fate of each.
    pub fn run(mut self, progress: &Progress) -> Result<Vec<(usize, Fate)>> {
        let (mut states, mut reported) = (Transposable::new(self.monitor.fault_free.final_state.len()), 0);
        loop {
            self.look(&mut states);
            progress.advance((self.fates.len() - std::mem::replace(&mut reported, self.fates.len())) as u64)?;
            if !self.active.any() {
                return Ok(self.fates);
            }
            self.plan_period();
            for step in 0..PERIOD {
                if self.active.any() {
                    self.cycle(step);
                }
            }
            self.active.lanes().for_each(|lane| self.runs[lane].cycle += PERIOD as u32);
        }
    }

    fn look(&mut self, states: &mut Transposable) {
        let (monitor, registers) = (self.monitor, STATE..self.monitor.first_feed());
        states.load(&self.lines[registers.clone()], self.level);
        let (mut state, mut has_trials) = (Vec::new(), true);
        for lane in 0..monitor.lanes {
            let (mut resumed, trial) = (None, self.trials[self.runs[lane].trial]);
            if self.active.lane(lane) && self.runs[lane].begun > 0 {
                state.clear();
                state.extend(states.words_of(lane).map(|word| *word));
                let Lanes { runs, memories, cells, .. } = self;
                match (Look { monitor, trial, run: &mut runs[lane], state: &state, memories, lane, cells }).shortcut() {
                    Some(Shortcut::Skip(cycle)) => resumed = Some(cycle),
                    Some(Shortcut::End(fate)) => self.finish(lane, fate),
                    None => {}
                }
            }
            if !self.active.lane(lane) && has_trials {
                resumed = self.admit(lane);
                has_trials = resumed.is_some();
            }
            let loaded = resumed.and_then(|cycle| monitor.fault_free.state(cycle)).unwrap_or_default();
            states.words_of(lane).zip(loaded).for_each(|(word, &good)| *word = good);
        }
        states.unload(&mut self.lines[registers], self.level);
    }

    /// Takes the next trial, and returns the cycle of the fault-free run from which it sets out.
    fn admit(&mut self, lane: usize) -> Option<u32> {
        let (trial, fault_free) = (self.next.fetch_add(1, Relaxed), self.monitor.fault_free);
        let start = self.trials.get(trial)?.0[0].start;
        let cycle = start - start % fault_free.stride;
        self.runs[lane] = Run::new(trial, cycle, self.monitor.offered_before(cycle).collect());
        self.memories.reset(lane, cycle);
        self.active.set(lane, true);
        self.right.set(lane, true);
        Some(cycle)
    }

    fn finish(&mut self, lane: usize, fate: Fate) {
        self.fates.push((self.runs[lane].trial, fate));
        self.active.set(lane, false);
        if self.stuck.lane(lane) {
            self.stuck.set(lane, false);
            self.trials[self.runs[lane].trial].0.iter().for_each(|part| _ = self.set_masks(lane, part, false));
        }
    }

    fn plan_period(&mut self) {
        let monitor = self.monitor;
        (self.starting, self.ending) = ([Line::ZERO; PERIOD], [Line::ZERO; PERIOD]);
        for lane in self.active.lanes() {
            let Run { cycle, trial, begun, .. } = self.runs[lane];
            let mark = |lines: &mut [Line], at: u32| {
                let line = at.checked_sub(cycle).and_then(|step| lines.get_mut(step as usize));
                line.into_iter().for_each(|line| line.set(lane, true));
            };
            self.trials[trial].0[begun..].iter().for_each(|part| mark(&mut self.starting, part.start));
            mark(&mut self.ending, monitor.timeout);
            self.feeds.words_of(lane).zip(&monitor.columns).for_each(|(word, column)| *word = column.word_from(cycle));
        }
        self.feeds.transpose(self.level);
    }

    /// Turns a part of a lane's fault on or off at the nodes that have masks. Returns whether there are any.
    fn set_masks(&mut self, lane: usize, part: &Part, is_on: bool) -> bool {
        let Target::Nodes(nodes) = &part.target else { return false };
        let slots = nodes.iter().map(|&node| self.monitor.slots[&(node, part.stuck)]);
        let masks = slots.filter(|&slot| slot >= self.monitor.first_feed());
        masks.map(|slot| self.lines[slot].set(lane, is_on)).count() > 0
    }

    /// Begins a part of a lane's fault. Returns whether it takes the injecting program.
    fn inject(&mut self, lane: usize, part: &Part) -> bool {
        match (&part.target, part.stuck) {
            (Target::Bit(bit), stuck) => self.memories.inject(lane, *bit, stuck),
            (Target::Nodes(_), Some(_)) => {
                self.stuck.set(lane, true);
                return self.set_masks(lane, part, true);
            }
            (Target::Nodes(nodes), None) => {
                // The slot is a register or a mask. Either is inverted, so two upsets in one cycle cancel.
                let slots = nodes.iter().map(|&node| self.monitor.slots[&(node, None)]);
                slots.clone().for_each(|slot| self.lines[slot].0[lane / 64] ^= 1 << (lane % 64));
                return slots.into_iter().any(|slot| slot >= self.monitor.first_feed());
            }
        }
        false
    }

    fn cycle(&mut self, step: usize) {
        let (monitor, mut masked) = (self.monitor, Vec::new());
        (self.starting[step] & self.active).for_lanes(|lane| {
            let Run { cycle, trial, begun, .. } = self.runs[lane];
            for part in self.trials[trial].0[begun..].iter().take_while(|part| part.start == cycle + step as u32) {
                masked.extend(self.inject(lane, part).then_some((lane, part)));
                self.runs[lane].begun += 1;
            }
        });
        let program = monitor.injecting.as_ref().filter(|_| !masked.is_empty() || self.stuck.any());
        let program = program.unwrap_or(&monitor.plain);
        self.lines[monitor.first_feed()..].iter_mut().zip(&self.feeds.0).for_each(|(line, feed)| *line = feed[step]);

        program.run(&mut self.lines, self.active, &mut self.memories);
        let [wrong, raised, done] =
            [WRONG, ALARM, DONE].map(|at| line_of(&self.lines, program.outputs[at]) & self.active);
        let wrong = wrong | self.wrong_results(program);
        for (lane, upset) in masked.into_iter().filter(|(_, part)| part.stuck.is_none()) {
            self.set_masks(lane, upset, false);
        }

        (wrong & self.right | raised | done | self.ending[step] & self.active).for_lanes(|lane| {
            let cycle = self.runs[lane].cycle + step as u32;
            let alarms = &program.outputs[program.outputs.len() - monitor.alarms..];
            let alarm = raised.lane(lane).then(|| alarms.iter().position(|&own| line_of(&self.lines, own).lane(lane)));
            self.judge(lane, cycle, [wrong, done].map(|line| line.lane(lane)), alarm.flatten());
        });
    }

    /// Takes the results that are offered in this cycle, and returns the lanes with a wrong or surplus one.
    fn wrong_results(&mut self, program: &Program) -> Line {
        let mut wrong = Line::ZERO;
        for (at, sequence) in self.monitor.sequences.iter().enumerate() {
            let outputs = &program.outputs[sequence.outputs.clone()];
            let offering = line_of(&self.lines, outputs[0]) & self.active & self.right;
            if !offering.any() {
                continue;
            }
            for (bits, values) in outputs[1..].chunks(BANK_BITS).zip(&sequence.values) {
                let numbers = self.level.run(Gather { lines: &self.lines, bits });
                let differs =
                    |&lane: &usize| values.get(self.runs[lane].offered[at] as usize) != Some(&numbers.get(lane));
                offering.lanes().filter(differs).for_each(|lane| wrong.set(lane, true));
            }
            offering.lanes().for_each(|lane| self.runs[lane].offered[at] += 1);
        }
        wrong
    }

    /// Notes what a run showed in a cycle, whose edge has passed, and ends the run if that decides it.
    fn judge(&mut self, lane: usize, cycle: u32, [is_wrong, is_done]: [bool; 2], alarm: Option<usize>) {
        let (monitor, Run { outcome, offered, .. }) = (self.monitor, &mut self.runs[lane]);
        let circuit = &monitor.system.circuit;
        outcome.first_error = outcome.first_error.or(is_wrong.then_some(cycle));
        let is_in_time = outcome.first_error.is_none_or(|error| cycle - error <= circuit.within);
        if let Some(alarm) = alarm.filter(|_| is_in_time && outcome.first_alarm.is_none()) {
            (outcome.first_alarm, outcome.alarm) = (Some(cycle), alarm as u32);
        }
        let is_done = is_done && outcome.first_alarm.is_none();
        if is_done && !monitor.offered_before(u32::MAX).eq(offered.iter().copied()) {
            outcome.first_error.get_or_insert(cycle);
        }
        self.right.set(lane, outcome.first_error.is_none());
        let is_decided = match monitor.system.done {
            Some(_) => is_done || outcome.first_alarm.is_some(),
            None => outcome.first_error.is_some() && (outcome.first_alarm.is_some() || monitor.alarms == 0),
        };
        if is_decided || cycle == monitor.timeout {
            let outcome = *outcome;
            let is_latent = outcome == Outcome::default() && self.differs_from_end(lane);
            self.finish(lane, Fate { outcome: Outcome { is_latent, ..outcome }, done: is_done.then_some(cycle) });
        }
    }

    /// Whether the state of a lane is another than that of the fault-free run after its last edge.
    fn differs_from_end(&mut self, lane: usize) -> bool {
        let Monitor { fault_free, users, .. } = self.monitor;
        let mut state = vec![0; fault_free.final_state.len()];
        state_of(&self.lines[STATE..self.monitor.first_feed()], lane, &mut state);
        fault_free.history.cells_at(u32::MAX, &mut self.cells);
        state.iter().zip(&fault_free.final_state).zip(users).any(|((own, good), users)| (own ^ good) & users != 0)
            || self.memories.differences(lane, &self.cells).next().is_some()
    }
}
