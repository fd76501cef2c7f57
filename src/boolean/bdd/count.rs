//! Weighted counting, and drawing from the assignments that were counted.
//!
//! Each node carries the probability of its function and that of the complement. Both are sums of
//! positive terms, so neither loses digits however small it is.

use std::collections::BTreeMap;

use rand::Rng;

use super::store::Edge;
use super::{Bdd, Bounded, Manager};

/// What is possible keeps at least this probability, so that 0 always means "never".
pub(crate) const LEAST_POSSIBLE: f64 = 1e-320;

/// The probability of two independent events.
pub(crate) fn product(one: f64, other: f64) -> f64 {
    if one > 0.0 && other > 0.0 { (one * other).max(LEAST_POSSIBLE) } else { 0.0 }
}

impl Manager {
    /// Gives a variable that no node has yet the probabilities of a function.
    pub fn weigh_like(&mut self, variable: u32, function: &Bdd) {
        self.weights[variable as usize] = [self.probability(&!function), self.probability(function)];
    }

    /// A variable, or its value if the other is impossible.
    pub fn variable_or_constant(&mut self, variable: u32) -> Bounded<Bdd> {
        match self.weights[variable as usize] {
            [0.0, _] => Ok(self.constant(true)),
            [_, 0.0] => Ok(self.constant(false)),
            _ => self.variable(variable),
        }
    }

    pub fn probability(&mut self, function: &Bdd) -> f64 {
        if self.chances.is_empty() {
            self.chances.push([1.0, 0.0]);
        }
        let last = function.edge() as usize / 2;
        for node in self.store.nodes.get(self.chances.len()..=last).unwrap_or_default() {
            let [zero, one] = self.weights[self.variable_at[node.level as usize] as usize];
            let chances = [1, 0]
                .map(|mark| product(zero, self.chance(node.low ^ mark)) + product(one, self.chance(node.high ^ mark)));
            self.chances.push(chances);
        }
        self.chance(function.edge()).min(1.0)
    }

    fn chance(&self, edge: Edge) -> f64 {
        self.chances[edge as usize / 2][1 - edge as usize % 2]
    }

    /// Independent random assignments given that `function` holds, which it must be able to: for each
    /// variable that many words of 64.
    ///
    /// The assignments of a word walk down the diagram together, and take each branch with its
    /// conditional probability. A variable that a walk skips keeps its own.
    pub fn draw(&mut self, function: &Bdd, words: usize, rng: &mut impl Rng) -> Vec<Vec<u64>> {
        self.probability(function);
        let column = |&[_, weight]: &[f64; 2]| (0..words).map(|_| toss(rng, !0, weight)).collect();
        let mut columns: Vec<Vec<u64>> = self.weights.iter().map(column).collect();
        let mut visits = columns.len();
        // Parents come after their children, so all walks have arrived when an edge is the last one.
        let mut arrived = BTreeMap::from([(function.edge(), vec![!0_u64; words])]);
        while let Some((edge @ 2.., walks)) = arrived.pop_last() {
            let node = self.store.nodes[edge as usize / 2];
            let (low, high) = (node.low ^ edge & 1, node.high ^ edge & 1);
            let variable = self.variable_at[node.level as usize] as usize;
            let share = self.weights[variable][1] * self.chance(high) / self.chance(edge);
            let share = if self.chance(low) == 0.0 { 1.0 } else { share };
            let column = &mut columns[variable];
            column.iter_mut().zip(&walks).for_each(|(word, &walks)| *word = *word & !walks | toss(rng, walks, share));
            for (child, mask) in [(low, !0), (high, 0)] {
                let onward = walks.iter().zip(&*column).map(|(walks, word)| walks & (word ^ mask));
                if onward.clone().any(|walks| walks != 0) {
                    let all = arrived.entry(child).or_insert_with(|| vec![0; words]);
                    all.iter_mut().zip(onward).for_each(|(all, walks)| *all |= walks);
                }
            }
            visits += 2;
        }
        _ = self.charge((visits * (8 + words / 8)) as u64);
        columns
    }
}

/// A coin for each of the `lanes`: whether a uniform number, drawn bit by bit, is below `chance`.
fn toss(rng: &mut impl Rng, mut lanes: u64, mut chance: f64) -> u64 {
    let mut ones = 0;
    while lanes != 0 && chance > 0.0 && chance < 1.0 {
        let (digit, settled) = (chance >= 0.5, lanes & rng.next_u64());
        ones |= if digit { settled } else { 0 };
        (lanes, chance) = (lanes & !settled, 2.0 * chance - f64::from(digit));
    }
    if chance >= 1.0 { ones | lanes } else { ones }
}
