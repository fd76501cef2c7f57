//! What a campaign is made of: a circuit with one clock, the faults to try on it, and what becomes of them.

use serde::{Deserialize, Serialize};

use crate::fault::Effect;
use crate::index::{Id, LutId, index_type};
use crate::netlist::lut::{VARIABLES, compose};
use crate::netlist::{Lists, Logic};

index_type! {
    /// One of the registers of a `Circuit`.
    RegisterId
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Register {
    /// One of the logic's inputs, or none if nothing reads it.
    pub state: Option<LutId>,
    pub next: LutId,
    /// The node whose value it takes at each load, if it only remembers a clock's level.
    pub level: Option<LutId>,
    /// Whether it is part of the state that makes a fault latent.
    pub is_users: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Watched {
    pub node: LutId,
    /// It counts only while this node is 1 in the fault-free run.
    pub strobe: Option<LutId>,
    pub is_alarm: bool,
}

/// A circuit with one clock, and what is watched on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Circuit {
    pub logic: Logic,
    pub registers: Vec<Register>,
    pub watched: Vec<Watched>,
    /// An alarm counts up to so many cycles after the first error.
    pub within: u32,
}

/// A faulty node. Its effect has no coin.
pub(crate) type Defect = (LutId, Effect);

/// A fault acts from `start` on, and is followed up to the edge before cycle `stop`, which is later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Window {
    pub start: u32,
    pub stop: u32,
}

/// Faults to follow one at a time. The defects of one fault are at distinct nodes; all stay, or all act for one cycle.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Trials {
    pub defects: Lists<Defect>,
    pub windows: Vec<Window>,
}

impl Trials {
    pub fn push(&mut self, defects: impl IntoIterator<Item = Defect>, window: Window) {
        self.defects.push(defects);
        self.windows.push(window);
    }

    pub fn len(&self) -> usize {
        self.windows.len()
    }

    /// Each trial's defects and window.
    pub fn iter(&self) -> impl Iterator<Item = (&[Defect], Window)> {
        self.defects.iter().zip(self.windows.iter().copied())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub first_error: Option<u32>,
    /// None if it came too late.
    pub first_alarm: Option<u32>,
    /// Whether there was neither, and the state differs after the last edge. Not known of a fault without a
    /// path to an observed node.
    pub is_latent: bool,
}

impl Circuit {
    /// The nodes whose differences outlast a cycle or are seen.
    pub(super) fn ends(&self) -> impl Iterator<Item = LutId> + Clone {
        self.registers.iter().map(|register| register.next).chain(self.watched.iter().map(|watched| watched.node))
    }

    /// Whether each node has a path, in any number of cycles, to an alarm or else to an observed node.
    pub fn reaching(&self, alarms: bool) -> Vec<bool> {
        let mut next_of = vec![None; self.logic.len()];
        for register in &self.registers {
            register.state.into_iter().for_each(|state| next_of[state] = Some(register.next));
        }
        let targets = self.watched.iter().filter(|watched| watched.is_alarm == alarms);
        let mut open: Vec<LutId> = targets.map(|watched| watched.node).collect();
        let mut reaches = vec![false; self.logic.len()];
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut reaches[node], true) {
                open.extend(self.logic.lut(node).signals().iter().chain(&next_of[node]));
            }
        }
        reaches
    }
}

/// For each lone defect, the one nearest to the ends that has the same consequences in every cycle.
pub(crate) struct Equivalents(Vec<[Defect; 3]>);

impl Equivalents {
    const EFFECTS: [Effect; 3] = [Effect::Stuck(false), Effect::Stuck(true), Effect::Flip];

    pub fn new(logic: &Logic, ends: impl Iterator<Item = LutId>) -> Self {
        let mut is_end = vec![false; logic.len()];
        ends.for_each(|end| is_end[end] = true);
        let own = |node| Self::EFFECTS.map(|effect| (node, effect));
        let mut all = Equivalents(logic.nodes().map(own).collect());
        for node in logic.nodes().rev().filter(|&node| !is_end[node]) {
            let &[reader] = logic.readers(node) else { continue };
            let lut = logic.lut(reader);
            for value in [false, true] {
                let stuck = Effect::Stuck(value).table();
                let pin = |pin: usize| if lut.signals().get(pin) == Some(&node) { stuck } else { VARIABLES[pin] };
                if let forced @ (0 | u8::MAX) = compose(lut.table, std::array::from_fn(pin)) {
                    all.0[node][usize::from(value)] = all.of((reader, Effect::Stuck(forced != 0)));
                }
            }
            if lut.is_wire() {
                all.0[node][2] = all.of((reader, Effect::Flip));
            }
        }
        all
    }

    pub fn of(&self, (node, effect): Defect) -> Defect {
        self.0[node][Self::kind(effect)]
    }

    /// One defect for each class among these, by rising `index`.
    pub fn distinct(&self, defects: impl Iterator<Item = Defect>) -> Vec<Defect> {
        let mut is_taken = vec![false; self.len()];
        let mut classes: Vec<Defect> = defects.map(|defect| self.of(defect)).collect();
        classes.retain(|&class| !std::mem::replace(&mut is_taken[Self::index(class)], true));
        classes.sort_unstable_by_key(|&class| Self::index(class));
        classes
    }

    /// A number of the defect's own, below `len`.
    pub fn index((node, effect): Defect) -> usize {
        Self::EFFECTS.len() * node.index() + Self::kind(effect)
    }

    pub fn len(&self) -> usize {
        Self::EFFECTS.len() * self.0.len()
    }

    fn kind(effect: Effect) -> usize {
        debug_assert!(!effect.has_coin());
        if let Effect::Stuck(value) = effect { value.into() } else { 2 }
    }
}
