//! Equivalence classes of single faults on the nodes of a [`Logic`], so that an engine simulates one fault of each.
//!
//! Two rules apply to a node with one reader. If its stuck value decides the reader's value, the fault is equivalent
//! to the reader being stuck. If the reader is a buffer or an inverter, the flips of both are equivalent. Both rules
//! hold in each cycle by itself, and so under any timing. A class is represented by its fault nearest to the outputs.
//! The classes that `coverage` reports are those of the user's gates, in `collapse`.

use super::{Effect, Part};
use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::netlist::lut::{VARIABLES, compose};

/// For each node, the representatives of its stuck-at-0, its stuck-at-1 and its flip.
pub(crate) struct Equivalents(Vec<[Part<LutId>; 3]>);

impl Equivalents {
    const EFFECTS: [Effect; 3] = [Effect::Stuck(false), Effect::Stuck(true), Effect::Flip];

    /// `ends` are the nodes whose own values matter: those that are observed or feed a register.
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

    /// The representative of a fault's class.
    pub fn of(&self, (node, effect): Part<LutId>) -> Part<LutId> {
        self.0[node][Self::kind(effect)]
    }

    /// The representatives of these faults, once each and by rising `index`.
    pub fn distinct(&self, parts: impl Iterator<Item = Part<LutId>>) -> Vec<Part<LutId>> {
        let mut is_taken = vec![false; self.len()];
        let mut classes: Vec<Part<LutId>> = parts.map(|part| self.of(part)).collect();
        classes.retain(|&class| !std::mem::replace(&mut is_taken[Self::index(class)], true));
        classes.sort_unstable_by_key(|&class| Self::index(class));
        classes
    }

    /// A number below `len` that no other fault has.
    pub fn index((node, effect): Part<LutId>) -> usize {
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
