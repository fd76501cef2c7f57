//! The cycles of a faulty run that need no simulation.

use super::description::{Bit, Reaching, System, Word};
use super::history::NO_CELL;
use super::memories::{LaneMemories, Overlay};
use super::monitor::Monitor;
use super::{Fate, FaultFree, Outcome, Part, Target, Trial};

/// A run skips at least so many cycles. Fewer are not worth looking for.
const LEAST_SKIP: u32 = 32;
/// The most looks at a run from one try to skip to the next.
const MOST_PATIENCE: u32 = 8;

/// The same fault without what has no effect, and with its parts in order. None starts before the first cycle in which
/// any can do something. If there is no such cycle, this is its fate.
pub(super) fn from_first_effect(
    system: &System,
    fault_free: &FaultFree,
    reaching: &Reaching,
    Trial(parts): &Trial,
) -> Result<Trial, Fate> {
    let history = &fault_free.history;
    let parts = parts.iter().filter(|part| reaching.has(&part.target));
    // Only a run that another part has delayed is still going after the fault-free one has ended.
    let is_in_time = |part: &&Part| part.start <= fault_free.last;
    let follow = |bit: &Bit, cycles| history.follow(bit.word, 1 << bit.position, cycles);
    let first_effect = |part: &Part| match (&part.target, part.stuck) {
        (Target::Bit(bit), None) => follow(bit, part.start..u32::MAX).ok(),
        (Target::Bit(bit), Some(_)) if history.events(bit.word, 0).is_empty() => None,
        _ => Some(part.start),
    };
    let first = parts.clone().filter(is_in_time).filter_map(first_effect).min().unwrap_or(u32::MAX);
    let is_overwritten = |part: &&Part| match (&part.target, part.stuck) {
        (Target::Bit(bit), None) => follow(bit, part.start..first) == Err(0),
        _ => false,
    };
    let mut left = Vec::from_iter(parts.filter(|part| !is_overwritten(part)).cloned());
    if first != u32::MAX {
        left.iter_mut().for_each(|part| part.start = part.start.max(first));
        left.sort_unstable();
        return Ok(Trial(left));
    }
    left.retain(|part| is_in_time(&part));
    // Only bits of memories are left. One that is stuck ends as it is stuck, and two upsets of a bit cancel.
    let ends_wrong = |part: &Part| match (&part.target, left.iter().filter(|own| own.target == part.target)) {
        (Target::Bit(bit), same) => match same.clone().find_map(|own| own.stuck) {
            Some(stuck) => history.place(&system.banks, bit.word).initial >> bit.position & 1 != u32::from(stuck),
            None => same.count() % 2 == 1,
        },
        (Target::Nodes(_), _) => false,
    };
    let outcome = Outcome { is_latent: left.iter().any(ends_wrong), ..Outcome::default() };
    Err(Fate { outcome, done: system.done.map(|_| fault_free.last) })
}

/// A faulty run, but for its registers and memories.
#[derive(Default)]
pub(super) struct Run {
    pub trial: usize,
    /// The first of the cycles that are being simulated.
    pub cycle: u32,
    /// How many parts of its fault have begun.
    pub begun: usize,
    pub outcome: Outcome,
    /// By sequence: how many results it has offered. They are not counted after a wrong one.
    pub offered: Vec<u32>,
    /// By how many cycles it was behind the fault-free run when their registers were last the same.
    delay: i64,
    /// How often it has been looked at, when it next tries to skip, and how often that has failed in a row.
    looks: u32,
    next_try: u32,
    failures: u32,
    earlier: Option<Box<Snapshot>>,
}

struct Snapshot {
    state: Vec<u64>,
    offered: Vec<u32>,
    cells: Vec<u32>,
    overlay: Overlay,
}

pub(super) enum Shortcut {
    /// The run goes on from its `cycle`, with the registers that the fault-free run has in this one.
    Skip(u32),
    End(Fate),
}

/// A run between two cycles, after its fault has begun.
pub(super) struct Look<'a, 'm> {
    pub monitor: &'a Monitor<'a>,
    pub trial: &'a Trial,
    pub run: &'a mut Run,
    pub state: &'a [u64],
    pub memories: &'a mut LaneMemories<'m>,
    pub lane: usize,
    /// Room for the cells of the fault-free run.
    pub cells: &'a mut [u32],
}

impl Run {
    pub fn new(trial: usize, cycle: u32, offered: Vec<u32>) -> Run {
        Run { trial, cycle, offered, ..Run::default() }
    }
}

impl Look<'_, '_> {
    pub fn shortcut(mut self) -> Option<Shortcut> {
        self.run.looks += 1;
        let is_too_late = |error: u32| self.run.cycle - error > self.monitor.system.circuit.within;
        let is_decided = self.monitor.system.done.is_none() && self.run.outcome.first_error.is_some_and(is_too_late);
        if is_decided || self.repeats() {
            return Some(self.never_done());
        }
        // A stuck node may act in any cycle.
        let is_stuck_node = |part: &Part| matches!((&part.target, part.stuck), (Target::Nodes(_), Some(_)));
        if self.run.looks < self.run.next_try || self.trial.0[..self.run.begun].iter().any(is_stuck_node) {
            return None;
        }
        let shortcut = self.fault_free_cycle().and_then(|cycle| self.skip_from(cycle));
        self.run.failures = if shortcut.is_some() { 0 } else { self.run.failures + 1 };
        self.run.next_try = self.run.looks + (self.run.failures / 4).min(MOST_PATIENCE);
        shortcut
    }

    fn never_done(&self) -> Shortcut {
        Shortcut::End(Fate { outcome: self.run.outcome, done: None })
    }

    /// Brent's search for a loop: the run is compared with a snapshot, which is renewed ever more rarely.
    fn repeats(&mut self) -> bool {
        let Look { monitor, trial, run, state, memories, lane, .. } = self;
        if monitor.system.done.is_none() || run.cycle < monitor.steady || run.begun < trial.0.len() {
            return false;
        }
        let is_same = |earlier: &Snapshot| {
            earlier.state == **state
                && (earlier.offered == run.offered || run.outcome.first_error.is_some())
                && earlier.overlay == memories.overlays[*lane]
                && earlier.cells == memories.cells(*lane)
        };
        if run.earlier.as_deref().is_some_and(is_same) {
            return true;
        }
        if run.looks >= 4 && run.looks.is_power_of_two() {
            let (cells, overlay) = (memories.cells(*lane).to_vec(), memories.overlays[*lane].clone());
            run.earlier =
                Some(Box::new(Snapshot { state: state.to_vec(), offered: run.offered.clone(), cells, overlay }));
        }
        false
    }

    /// A cycle in which the fault-free run has the same registers, the same inputs to come, and the same results to offer.
    fn fault_free_cycle(&self) -> Option<u32> {
        let Look { monitor, run, state, .. } = self;
        let is_steady = run.cycle >= monitor.steady;
        let as_before = u32::try_from(i64::from(run.cycle) - run.delay).ok().filter(|&cycle| {
            (cycle == run.cycle || (is_steady && cycle >= monitor.steady))
                && monitor.fault_free.state(cycle) == Some(state)
        });
        let cycle = as_before.or_else(|| monitor.cycle_with(state).filter(|_| is_steady))?;
        (run.outcome.first_error.is_some() || monitor.offered_before(cycle).eq(run.offered.iter().copied()))
            .then_some(cycle)
    }

    /// The run does as the fault-free one does from cycle `from` on, until that reads a word in which they differ.
    fn skip_from(&mut self, from: u32) -> Option<Shortcut> {
        let (fault_free, lane) = (self.monitor.fault_free, self.lane);
        let history = &fault_free.history;
        let (begun, to_come) = self.trial.0.split_at(self.run.begun);
        // A write to the word of a stuck bit does not do what it does in the fault-free run.
        let next_write = |part: &Part| match (&part.target, part.stuck) {
            (Target::Bit(bit), Some(_)) => history.events(bit.word, from).iter().find(|event| event.mask != 0),
            _ => None,
        };
        let next_part = to_come.first().map(|part| from.saturating_add(part.start - self.run.cycle));
        let stops = begun.iter().filter_map(next_write).map(|event| event.cycle).chain(next_part);
        let mut until = stops.filter(|&cycle| cycle <= fault_free.last).min();
        let resumed = |until: u32| Some(until - until % fault_free.stride).filter(|&cycle| cycle >= from + LEAST_SKIP);

        history.cells_at(from, self.cells);
        let mut differences: Vec<(Word, u32)> = Vec::new();
        for (word, wrong) in self.memories.differences(lane, self.cells) {
            if let Ok(read) = history.follow(word, wrong, from..until.unwrap_or(u32::MAX)) {
                resumed(read)?;
                until = Some(read);
            }
            differences.push((word, wrong));
        }
        let to = until.map_or(Some(fault_free.last + 1), resumed)?;
        for (word, wrong) in &mut differences {
            *wrong = history.follow(*word, *wrong, from..to).expect_err("no wrong word is read before");
        }

        self.run.delay = i64::from(self.run.cycle) - i64::from(from);
        let cycle = i64::from(to.min(fault_free.last)) + self.run.delay;
        if cycle > i64::from(self.monitor.timeout) {
            return Some(self.never_done());
        }
        if until.is_none() {
            let is_latent = self.run.outcome == Outcome::default() && differences.iter().any(|&(_, wrong)| wrong != 0);
            let done = self.monitor.system.done.map(|_| cycle as u32);
            return Some(Shortcut::End(Fate { outcome: Outcome { is_latent, ..self.run.outcome }, done }));
        }
        history.cells_at(to, self.memories.cells(lane));
        for (word, wrong) in differences {
            let cell = self.memories.place(word).cell;
            if cell != NO_CELL && (cell as usize) < history.written {
                self.memories.cells(lane)[cell as usize] ^= wrong;
            }
        }
        (self.run.cycle, self.run.offered) = (cycle as u32, self.monitor.offered_before(to).collect());
        Some(Shortcut::Skip(to))
    }
}
