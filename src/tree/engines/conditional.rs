//! The top's probability given each event, for all events in one pass down the diagrams.
//!
//! A path to a terminal either tests a variable or skips its level. So the probability given its value is
//! that of the paths that take this value's branch, plus that of those that skip. Nothing is subtracted,
//! which keeps every digit where one event carries nearly all the risk.

use std::ops::Range;

use foldhash::HashMap;

use super::modular::{Modular, Variable};

/// Sums over ranges of positions, as a segment tree.
struct RangeSums(Vec<f64>);

impl RangeSums {
    fn add(&mut self, range: Range<u32>, value: f64) {
        let leaves = self.0.len() / 2;
        let (mut from, mut to) = (leaves + range.start as usize, leaves + range.end as usize);
        while from < to {
            self.0[from] += if from % 2 == 1 { value } else { 0.0 };
            self.0[to - 1] += if to % 2 == 1 { value } else { 0.0 };
            (from, to) = (from.div_ceil(2), to / 2);
        }
    }

    fn at(&self, position: u32) -> f64 {
        let leaf = self.0.len() / 2 + position as usize;
        std::iter::successors(Some(leaf), |&node| (node > 1).then_some(node / 2)).map(|node| self.0[node]).sum()
    }
}

impl Modular {
    /// For each event, the top's probability without it and with it.
    pub fn conditionals(&self, probabilities: &[f64]) -> Vec<[f64; 2]> {
        let chances = self.chances(probabilities);
        let mut by_event = vec![[chances[self.top() as usize].min(1.0); 2]; self.events];
        let mut by_module = HashMap::from_iter([(self.top(), [0.0, 1.0])]);
        let (mut reached, mut tested) = (vec![0.0; chances.len()], vec![[0.0; 2]; self.variables.len()]);
        let mut skipped = RangeSums(vec![0.0; 2 * self.variables.len()]);
        for (root, levels) in self.modules.iter().rev().filter(|module| module.0 > 1) {
            let Some(&[without, with]) = by_module.get(root) else { continue };
            // The top's probability, once a path through this module has come to an edge.
            let outcome = |edge: u32| with * chances[edge as usize] + without * chances[edge as usize ^ 1];
            let level_of = |edge: u32| self.store.branches(edge).0;
            reached[*root as usize] = 1.0;
            skipped.add(levels.start..level_of(*root), outcome(*root));
            for edge in (2..=root | 1).rev().take_while(|&edge| levels.contains(&level_of(edge))) {
                let (mass, (level, low, high)) = (reached[edge as usize], self.store.branches(edge));
                if mass == 0.0 {
                    continue;
                }
                let weights = self.weights(level, probabilities, &chances);
                for (value, child) in [low, high].into_iter().enumerate() {
                    tested[level as usize][value] += mass * outcome(child);
                    reached[child as usize] += mass * weights[value];
                    skipped.add(level + 1..level_of(child).min(levels.end), mass * weights[value] * outcome(child));
                }
            }
            for level in levels.clone() {
                let given = tested[level as usize].map(|sum| (sum + skipped.at(level)).min(1.0));
                match self.variables[level as usize] {
                    Variable::Event(event) => by_event[event] = given,
                    Variable::Module(edge) => _ = by_module.insert(edge, given),
                }
            }
        }
        by_event
    }
}
