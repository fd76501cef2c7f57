//! The cycles of a faulty run that need no simulation.

use super::description::{Reaching, System, Word};
use super::history::NO_CELL;
use super::memories::{LaneMemories, Overlay};
use super::monitor::Monitor;
use super::{Fate, FaultFree, Outcome, Target, Trial};

/// A run skips at least so many cycles. Fewer are not worth looking for.
const LEAST_SKIP: u32 = 32;
/// The most looks at a run from one try to skip to the next.
const MOST_PATIENCE: u32 = 8;

/// The first cycle in which a fault can do anything, or its fate if there is none.
pub(super) fn first_effect(
    system: &System,
    fault_free: &FaultFree,
    reaching: &Reaching,
    trial: &Trial,
) -> Result<u32, Fate> {
    let unseen = |is_latent| Fate {
        outcome: Outcome { is_latent, ..Outcome::default() },
        done: system.done.map(|_| fault_free.last),
    };
    let history = &fault_free.history;
    match (&trial.target, trial.stuck) {
        _ if trial.start > fault_free.last || !reaching.has(&trial.target) => Err(unseen(false)),
        (Target::Bit(bit), None) => {
            history.follow(bit.word, 1 << bit.position, trial.start..u32::MAX).map_err(|wrong| unseen(wrong != 0))
        }
        (Target::Bit(bit), Some(stuck)) if history.events(bit.word, 0).is_empty() => {
            Err(unseen(history.place(&system.banks, bit.word).initial >> bit.position & 1 != u32::from(stuck)))
        }
        _ => Ok(trial.start),
    }
}

/// A faulty run, but for its registers and memories.
#[derive(Default)]
pub(super) struct Run {
    pub trial: usize,
    /// The first of the cycles that are being simulated.
    pub cycle: u32,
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
        if self.run.looks < self.run.next_try
            || matches!((&self.trial.target, self.trial.stuck), (Target::Nodes(_), Some(_)))
        {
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
        let Look { monitor, run, state, memories, lane, .. } = self;
        if monitor.system.done.is_none() || run.cycle < monitor.steady {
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
        let stuck = if let (Target::Bit(bit), Some(_)) = (&self.trial.target, self.trial.stuck) {
            Some(bit.word)
        } else {
            None
        };
        // A write to the word of a stuck bit does not do what it does in the fault-free run.
        let mut until = stuck
            .and_then(|word| history.events(word, from).iter().find(|event| event.mask != 0))
            .map(|event| event.cycle);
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
            if cell != NO_CELL {
                self.memories.cells(lane)[cell as usize] ^= wrong;
            }
        }
        (self.run.cycle, self.run.offered) = (cycle as u32, self.monitor.offered_before(to).collect());
        Some(Shortcut::Skip(to))
    }
}
