//! The derivatives of the top's probability by those of all events, in one pass down the diagrams.
//!
//! A node adds the difference between its two branches. Where they nearly agree, subtracting their
//! probabilities leaves only rounding. Then both are followed down together, until they meet or differ enough.

use foldhash::HashMap;

use super::modular::{Modular, Variable};

/// A difference below this share of its terms has lost too many digits.
const LEAST_DIFFERENCE: f64 = 1e-7;
/// How many pairs may be followed, for each node and beyond that. After that, differences are taken as they are.
const PAIRS_PER_NODE: usize = 4;
const FREE_PAIRS: usize = 1 << 18;

struct Differences<'a> {
    diagram: &'a Modular,
    probabilities: &'a [f64],
    chances: &'a [f64],
    followed: HashMap<[u32; 2], f64>,
}

impl Differences<'_> {
    /// The probability of `high` less that of `low`, unless the pair must be followed first.
    fn known(&self, [low, high]: [u32; 2]) -> Option<f64> {
        // Near 1, subtracting the complements loses fewer digits.
        let [less, more] = if self.chances[low as usize] > 0.5 { [high ^ 1, low ^ 1] } else { [low, high] };
        let (less, more) = (self.chances[less as usize], self.chances[more as usize]);
        let is_plain = low == high || (more - less).abs() >= LEAST_DIFFERENCE * less || low.max(high) <= 1;
        let is_spent = self.followed.len() > FREE_PAIRS + PAIRS_PER_NODE * self.diagram.store.len();
        let followed = if is_plain { None } else { self.followed.get(&[low, high]).copied() };
        followed.or((is_plain || is_spent).then_some(more - less))
    }

    fn of(&mut self, pair: [u32; 2]) -> f64 {
        let (store, mut stack) = (&self.diagram.store, Vec::new());
        loop {
            if let Some(difference) = self.known(pair) {
                return difference;
            }
            let next = stack.pop().unwrap_or(pair);
            let level = store.branches(next[0]).0.min(store.branches(next[1]).0);
            let cofactors = |edge: u32| match store.branches(edge) {
                (own, low, high) if own == level => [low, high],
                _ => [edge; 2],
            };
            let below = [0, 1].map(|value| next.map(|edge| cofactors(edge)[value]));
            match below.map(|pair| self.known(pair)) {
                [Some(without), Some(with)] => {
                    let [zero, one] = self.diagram.weights(level, self.probabilities, self.chances);
                    self.followed.insert(next, zero * without + one * with);
                }
                [first, _] => stack.extend([next, below[usize::from(first.is_some())]]),
            }
        }
    }
}

impl Modular {
    /// By event.
    pub fn derivatives(&self, probabilities: &[f64]) -> Vec<f64> {
        let chances = &self.chances(probabilities);
        let mut differences = Differences { diagram: self, probabilities, chances, followed: HashMap::default() };
        let (mut by_node, mut by_event) = (vec![0.0; self.store.len()], vec![0.0; self.events]);
        let sign = |edge: u32| if edge & 1 == 1 { -1.0 } else { 1.0 };
        by_node[self.top() as usize / 2] = sign(self.top());
        for node in (1..self.store.len()).rev() {
            let (level, low, high) = self.store.branches(2 * node as u32);
            let (slope, [zero, one]) = (by_node[node], self.weights(level, probabilities, chances));
            by_node[low as usize / 2] += slope * zero * sign(low);
            by_node[high as usize / 2] += slope * one * sign(high);
            let rise = slope * differences.of([low, high]);
            match self.variables[level as usize] {
                Variable::Event(event) => by_event[event] += rise,
                Variable::Module(edge) => by_node[edge as usize / 2] += rise,
            }
        }
        by_event
    }
}
