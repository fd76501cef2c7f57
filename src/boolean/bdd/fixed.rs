//! The engine's nodes without the manager: a fixed order, and edges that stay valid and can be followed.
//!
//! An edge is twice a node's index, plus 1 for its complement; 0 is false. A node comes after its
//! children, and a plain edge is false where all variables are.

use std::cell::Cell;
use std::rc::Rc;

use super::store::Store;
use super::{Bdd, Budget, Manager};

/// Operations give `None` once the budget is spent.
pub(crate) struct Fixed(Store);

impl Fixed {
    pub fn new(budget: Budget) -> Fixed {
        let mut fixed = Fixed(Store::new(budget.steps));
        fixed.allow(budget);
        fixed
    }

    pub fn allow(&mut self, budget: Budget) {
        (self.0.room, self.0.steps_left) = (budget.nodes.min(super::MAX_NODES), budget.steps);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn steps_left(&self) -> u64 {
        self.0.steps_left
    }

    /// The level of an edge, and its two cofactors.
    pub fn branches(&self, edge: u32) -> (u32, u32, u32) {
        let node = &self.0.nodes[edge as usize / 2];
        (node.level, node.low ^ edge & 1, node.high ^ edge & 1)
    }

    pub fn node(&mut self, level: u32, low: u32, high: u32) -> Option<u32> {
        self.0.node(level, low, high)
    }

    pub fn and(&mut self, one: u32, other: u32) -> Option<u32> {
        self.0.and(one, other)
    }

    pub fn or(&mut self, one: u32, other: u32) -> Option<u32> {
        Some(self.and(one ^ 1, other ^ 1)? ^ 1)
    }

    pub fn xor(&mut self, one: u32, other: u32) -> Option<u32> {
        self.0.xor(one, other)
    }

    /// Extends `chances`, which starts as `[0, 1]`, to the probability of every edge. `weights` gives those of a
    /// 0 and a 1 at a level. Nothing is subtracted, so small ones keep their digits.
    pub fn weigh(&self, chances: &mut Vec<f64>, weights: impl Fn(u32, &[f64]) -> [f64; 2]) {
        chances.reserve(2 * self.len() - chances.len());
        for edge in chances.len() as u32..2 * self.len() as u32 {
            let (level, low, high) = self.branches(edge);
            let [zero, one] = weights(level, chances);
            chances.push(zero * chances[low as usize] + one * chances[high as usize]);
        }
    }

    /// Drops all that `edges` do not lead to, and moves them along. No other edge stays valid.
    pub fn keep(&mut self, edges: &mut [u32]) {
        let roots: Vec<_> = edges.iter().map(|&edge| Rc::new(Cell::new(edge))).collect();
        self.0.collect(&roots);
        self.0.index(2 * self.len());
        edges.iter_mut().zip(roots).for_each(|(edge, root)| *edge = root.get());
    }

    /// Copies a function of `other`, with its levels moved down by `offset`.
    pub fn copy(&mut self, other: &Fixed, edge: u32, offset: u32) -> Option<u32> {
        self.copy_from(&other.0, edge, offset)
    }

    /// As `copy`, in the order that the manager has now, which it returns too.
    pub fn freeze(&mut self, manager: &Manager, function: &Bdd, offset: u32) -> Option<(u32, Vec<u32>)> {
        Some((self.copy_from(&manager.store, function.edge(), offset)?, manager.variable_at.clone()))
    }

    fn copy_from(&mut self, store: &Store, edge: u32, offset: u32) -> Option<u32> {
        let nodes = &store.nodes[..=edge as usize / 2];
        let mut needed = vec![false; nodes.len()];
        needed[nodes.len() - 1] = true;
        for (index, node) in nodes.iter().enumerate().rev() {
            if needed[index] {
                (needed[node.low as usize / 2], needed[node.high as usize / 2]) = (true, true);
            }
        }
        let mut copies = vec![0; nodes.len()];
        let copied = |copies: &[u32], edge: u32| copies[edge as usize / 2] ^ edge & 1;
        for (index, node) in nodes.iter().enumerate().skip(1).filter(|&(index, _)| needed[index]) {
            copies[index] = self.node(node.level + offset, copied(&copies, node.low), copied(&copies, node.high))?;
        }
        Some(copied(&copies, edge))
    }
}
