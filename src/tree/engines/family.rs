//! A family of sets of literals as a graph, which is counted and summed without being listed.
//!
//! A node stands for `low ∪ factor × high`, where the factor is a literal or another family.

use std::collections::BinaryHeap;

use crate::boolean::formula::Literal;

/// The family of no set.
pub(crate) const EMPTY: u32 = 0;
/// The family of the empty set.
pub(crate) const BASE: u32 = 1;

/// A product depends on the order of its factors by less than this, so a cutoff gives it that much room.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Factor {
    Literal(Literal),
    Sets(u32),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Family {
    /// From node 2 on, each after those that it uses.
    nodes: Vec<(Factor, u32, u32)>,
    pub root: u32,
}

/// Which sets are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Filter {
    pub max_order: usize,
    pub cutoff: f64,
}

pub(crate) fn chance(literal: Literal, probabilities: &[f64]) -> f64 {
    let probability = probabilities[literal.node() - 1];
    if literal.is_negated() { 1.0 - probability } else { probability }
}

impl Family {
    pub fn of_sets(sets: &[Vec<Literal>]) -> Family {
        let mut family = Family::default();
        for set in sets.iter().rev() {
            let Some((&first, rest)) = set.split_first() else { return Family { nodes: Vec::new(), root: BASE } };
            let rest = rest.iter().fold(BASE, |rest, &literal| family.add(Factor::Literal(literal), EMPTY, rest));
            family.root = family.add(Factor::Literal(first), family.root, rest);
        }
        family
    }

    pub fn add(&mut self, factor: Factor, low: u32, high: u32) -> u32 {
        self.nodes.push((factor, low, high));
        self.nodes.len() as u32 + 1
    }

    /// The factor, low and high of each node from 2 on.
    pub fn nodes(&self) -> &[(Factor, u32, u32)] {
        &self.nodes
    }

    /// A value for every node, from those of `EMPTY` and `BASE` and a rule for `(low, factor, high)`.
    fn fold<T>(&self, ends: [T; 2], of: impl Fn(Literal) -> T, rule: impl Fn(&T, &T, &T) -> T) -> Vec<T> {
        let mut values = Vec::from(ends);
        for &(factor, low, high) in &self.nodes {
            let factor = match factor {
                Factor::Literal(literal) => &of(literal),
                Factor::Sets(sets) => &values[sets as usize],
            };
            values.push(rule(&values[low as usize], factor, &values[high as usize]));
        }
        values
    }

    /// The sum of the sets' probabilities, each raised to `power`.
    pub fn sum(&self, probabilities: &[f64], power: i32) -> f64 {
        let of = |literal| (0..power).map(|_| chance(literal, probabilities)).product::<f64>();
        self.fold([0.0, 1.0], of, |low, factor, high| (low + factor * high).min(f64::MAX))[self.root as usize]
    }

    /// `1 - Π(1 - p)` over the sets, by the series of `ln(1 - p)`. The few likely sets get its tail too.
    pub fn independent_union(&self, probabilities: &[f64]) -> f64 {
        const TERMS: i32 = 60;
        let likely = self.walk(probabilities, Filter { max_order: usize::MAX, cutoff: 0.5 }, false);
        let likely: Vec<f64> = likely.map(|(probability, _)| probability).take(TERMS as usize).collect();
        let (mut rate, mut heads, mut powers) = (0.0, 0.0, likely.clone());
        for power in 1..=TERMS {
            let term = self.sum(probabilities, power) / f64::from(power);
            rate += term;
            heads += powers.iter().sum::<f64>() / f64::from(power);
            powers.iter_mut().zip(&likely).for_each(|(power, probability)| *power *= probability);
            if term <= rate * f64::EPSILON / 8.0 {
                break;
            }
        }
        let tails = -likely.iter().map(|probability| (-probability).ln_1p()).sum::<f64>() - heads;
        -(-(rate + tails.max(0.0))).exp_m1()
    }

    /// The wanted sets with their probabilities. Ranking them takes memory for each one that is taken.
    pub fn walk<'a>(&'a self, probabilities: &'a [f64], filter: Filter, likeliest_first: bool) -> Walk<'a> {
        let of = |literal| Best { probability: chance(literal, probabilities), order: 1 };
        let ends = [Best { probability: 0.0, order: usize::MAX }, Best::ONE];
        let best = self.fold(ends, of, |low, factor, high| {
            let with = factor.times(*high);
            Best { probability: low.probability.max(with.probability), order: low.order.min(with.order) }
        });
        let (ranked, stack, cells) = (likeliest_first.then(BinaryHeap::new), Vec::new(), Vec::new());
        let mut walk = Walk { family: self, probabilities, filter, best, cells, stack, ranked };
        walk.push(Branch { node: self.root, so_far: Best::ONE, chosen: None, pending: None, cells: 0, rank: 2.0 });
        walk
    }
}

/// The highest probability and, apart from it, the lowest order among some sets.
#[derive(Clone, Copy)]
struct Best {
    probability: f64,
    order: usize,
}

impl Best {
    const ONE: Best = Best { probability: 1.0, order: 0 };

    fn times(self, other: Best) -> Best {
        Best { probability: self.probability * other.probability, order: self.order.saturating_add(other.order) }
    }
}

/// The sets `chosen × node × pending`, where the two lists are chains of cells.
#[derive(Clone, Copy)]
struct Branch {
    node: u32,
    so_far: Best,
    chosen: Option<usize>,
    pending: Option<usize>,
    /// How many cells there were when it was put aside.
    cells: usize,
    /// Its best probability, or its parent's if the two differ only by rounding.
    rank: f64,
}

pub(crate) struct Walk<'a> {
    family: &'a Family,
    probabilities: &'a [f64],
    filter: Filter,
    best: Vec<Best>,
    /// A factor, the next cell, and for pending ones the best of the chain.
    cells: Vec<(Factor, Option<usize>, Best)>,
    stack: Vec<Branch>,
    /// The bits of each open branch's rank, and its place in `stack`, which then only grows.
    ranked: Option<BinaryHeap<(u64, usize)>>,
}

impl Walk<'_> {
    fn best_of(&self, node: u32, pending: Option<usize>) -> Best {
        self.best[node as usize].times(pending.map_or(Best::ONE, |cell| self.cells[cell].2))
    }

    fn push(&mut self, branch: Branch) {
        let best = branch.so_far.times(self.best_of(branch.node, branch.pending));
        let is_wanted =
            best.order <= self.filter.max_order && best.probability >= self.filter.cutoff * (1.0 - ROUNDING);
        if branch.node != EMPTY && is_wanted {
            // Among ties the newest branch is followed to its end, however many there are.
            let rank = if best.probability >= branch.rank * (1.0 - ROUNDING) { branch.rank } else { best.probability };
            self.ranked.iter_mut().for_each(|heap| heap.push((rank.to_bits(), self.stack.len())));
            self.stack.push(Branch { cells: self.cells.len(), rank, ..branch });
        }
    }

    fn pop(&mut self) -> Option<Branch> {
        match &mut self.ranked {
            Some(heap) => heap.pop().map(|(_, at)| self.stack[at]),
            None => self.stack.pop().inspect(|branch| self.cells.truncate(branch.cells)),
        }
    }

    fn cell(&mut self, factor: Factor, next: Option<usize>, best: Best) -> Option<usize> {
        self.cells.push((factor, next, best));
        Some(self.cells.len() - 1)
    }

    fn advance(&mut self) -> Option<Branch> {
        loop {
            let branch = self.pop()?;
            if branch.node == BASE {
                match branch.pending.map(|cell| self.cells[cell]) {
                    Some((Factor::Sets(node), pending, _)) => self.push(Branch { node, pending, ..branch }),
                    _ => return Some(branch),
                }
                continue;
            }
            let (factor, low, high) = self.family.nodes[branch.node as usize - 2];
            self.push(Branch { node: low, ..branch });
            let with = match factor {
                Factor::Literal(literal) => {
                    let so_far =
                        branch.so_far.times(Best { probability: chance(literal, self.probabilities), order: 1 });
                    Branch { node: high, so_far, chosen: self.cell(factor, branch.chosen, so_far), ..branch }
                }
                Factor::Sets(node) => {
                    let best = self.best_of(high, branch.pending);
                    Branch { node, pending: self.cell(Factor::Sets(high), branch.pending, best), ..branch }
                }
            };
            self.push(with);
        }
    }

    /// Only the order of each set.
    pub fn orders(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || self.advance().map(|branch| branch.so_far.order))
    }
}

impl Iterator for Walk<'_> {
    type Item = (f64, Vec<Literal>);

    fn next(&mut self) -> Option<Self::Item> {
        let branch = self.advance()?;
        let cells = std::iter::successors(branch.chosen, |&cell| self.cells[cell].1);
        let literal =
            |cell: usize| if let Factor::Literal(literal) = self.cells[cell].0 { Some(literal) } else { None };
        Some((branch.so_far.probability, cells.filter_map(literal).collect()))
    }
}
