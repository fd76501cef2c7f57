//! An AND or OR of two BDDs that skips the tests which matter too little.
//!
//! It goes down level by level, so the probability of reaching each pair of edges is known before the pair
//! is expanded. A skipped pair gives way to something that still implies the gate: false in an AND, one
//! operand in an OR, or, where the top and so the gate is monotone in the tested event, the branch in which
//! that event has its less favourable value.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::boolean::bdd::{Budget, Fixed};
use crate::progress::Progress;

/// A pair takes about as long as this many steps of a plain operation.
const STEPS_PER_PAIR: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pruning {
    /// The probability that skipping one test may lose.
    pub loss: f64,
    /// A level of at most this many pairs is kept whole.
    pub width: usize,
}

impl Pruning {
    pub const FIRST: Pruning = Pruning { loss: 1e-3, width: 4 };
    pub(super) const NONE: Pruning = Pruning { loss: 0.0, width: 0 };
}

/// The operands of an AND. An OR is worked out as the AND of the complements.
type Pair = [u32; 2];

struct Variable {
    /// The probabilities of a 0 and of a 1.
    weights: [f64; 2],
    /// The value of the result that can only make the top event likelier, if the top is monotone in it.
    helping: Option<bool>,
}

/// Diagrams that know their probabilities. Operations give `None` once the budget is spent.
pub(super) struct Pruner<'a> {
    store: Fixed,
    variables: Vec<Variable>,
    chances: Vec<f64>,
    budget: &'a mut Budget,
    progress: &'a Progress,
}

impl<'a> Pruner<'a> {
    pub fn new(budget: &'a mut Budget, progress: &'a Progress) -> Self {
        Pruner { store: Fixed::new(*budget), variables: Vec::new(), chances: vec![0.0, 1.0], budget, progress }
    }

    pub fn len(&self) -> usize {
        self.store.len()
    }

    pub fn chance(&self, edge: u32) -> f64 {
        self.chances[edge as usize]
    }

    /// A new variable, below all others.
    pub fn variable(&mut self, weights: [f64; 2], helping: Option<bool>) -> Option<u32> {
        let edge = self.store.node(self.variables.len() as u32, 0, 1)?;
        self.variables.push(Variable { weights, helping });
        self.weigh();
        Some(edge)
    }

    /// Drops all that `edges` do not lead to, and moves them along.
    pub fn keep(&mut self, edges: &mut [u32]) {
        self.store.keep(edges);
        self.chances.truncate(2);
        self.weigh();
    }

    fn weigh(&mut self) {
        self.store.weigh(&mut self.chances, |level, _| self.variables[level as usize].weights);
    }

    /// The OR or else the AND, less what is pruned. `helps` tells whether its truth helps the top.
    pub fn join(&mut self, is_or: bool, operands: [u32; 2], helps: bool, pruning: Pruning) -> Option<u32> {
        let (mut search, mut expanded) = (Search::default(), Vec::new());
        let root = search.reach(&self.store, operands.map(|edge| edge ^ u32::from(is_or)), 1.0);
        while let Some((level, waiting)) = search.waiting.pop_first() {
            self.budget.steps = self.budget.steps.checked_sub(STEPS_PER_PAIR * waiting.len() as u64)?;
            if search.pairs.len() + self.len() > self.budget.nodes || self.progress.check().is_err() {
                return None;
            }
            let is_whole = waiting.len() <= pruning.width || pruning.loss == 0.0;
            for index in waiting {
                let (pair, mass) = search.pairs[index as usize];
                let instead = (!is_whole).then(|| self.fallback(pair, level, is_or, helps));
                let children = match instead.filter(|&(_, loss)| mass * loss <= pruning.loss) {
                    Some((instead, _)) => [search.reach(&self.store, instead, mass); 2],
                    None => [false, true].map(|value| {
                        let weight = self.variables[level as usize].weights[usize::from(value)];
                        search.reach(&self.store, self.cofactors(pair, level, value), mass * weight)
                    }),
                };
                expanded.push((index, level, children));
            }
        }
        let mut edges = vec![0; expanded.len()];
        for (index, level, [low, high]) in expanded.into_iter().rev() {
            edges[index as usize] = self.store.node(level, low.edge(&edges), high.edge(&edges))?;
        }
        self.weigh();
        Some(root.edge(&edges) ^ u32::from(is_or))
    }

    fn cofactors(&self, pair: Pair, level: u32, value: bool) -> Pair {
        pair.map(|edge| match self.store.branches(edge) {
            (own, low, high) if own == level => [low, high][usize::from(value)],
            _ => edge,
        })
    }

    /// What may stand in for a pair, and about how much probability that loses.
    fn fallback(&self, pair: Pair, level: u32, is_or: bool, helps: bool) -> (Pair, f64) {
        let smaller = pair[usize::from(self.chance(pair[1]) < self.chance(pair[0]))];
        let plain = if is_or { [smaller, 1] } else { [0, 0] };
        let branch = self.variables[level as usize].helping.map(|value| self.cofactors(pair, level, value != helps));
        let with_loss = |instead: Pair| (instead, self.excess(pair, instead) * if is_or { -1.0 } else { 1.0 });
        let plain = with_loss(plain);
        let (instead, loss) = branch.map(with_loss).filter(|branch| branch.1 < plain.1).unwrap_or(plain);
        (instead, loss.abs())
    }

    /// How much likelier one AND is than another, if operands were independent.
    fn excess(&self, one: Pair, other: Pair) -> f64 {
        let both = |[first, second]: Pair| self.chance(first) * self.chance(second);
        let not_both = |[first, second]: Pair| self.chance(first ^ 1) + both([first, second ^ 1]);
        // Near 1, the complements have more digits.
        if both(one) > 0.5 { not_both(other) - not_both(one) } else { both(one) - both(other) }
    }
}

#[derive(Clone, Copy)]
enum Target {
    Edge(u32),
    Pair(u32),
}

impl Target {
    fn edge(self, of_pairs: &[u32]) -> u32 {
        match self {
            Target::Edge(edge) => edge,
            Target::Pair(index) => of_pairs[index as usize],
        }
    }
}

/// The pairs that one operation has met.
#[derive(Default)]
struct Search {
    /// Each with the probability of reaching it.
    pairs: Vec<(Pair, f64)>,
    index_of: HashMap<Pair, u32>,
    /// Those that are not yet expanded, by level.
    waiting: BTreeMap<u32, Vec<u32>>,
}

impl Search {
    fn reach(&mut self, store: &Fixed, [one, other]: Pair, mass: f64) -> Target {
        let pair = match [one.min(other), one.max(other)] {
            [0, _] => return Target::Edge(0),
            [1, last] => return Target::Edge(last),
            [first, last] if first ^ last <= 1 => return Target::Edge(if first == last { first } else { 0 }),
            pair => pair,
        };
        let index = *self.index_of.entry(pair).or_insert_with(|| {
            let (index, level) = (self.pairs.len() as u32, store.branches(pair[0]).0.min(store.branches(pair[1]).0));
            self.waiting.entry(level).or_default().push(index);
            self.pairs.push((pair, 0.0));
            index
        });
        self.pairs[index as usize].1 += mass;
        Target::Pair(index)
    }
}
