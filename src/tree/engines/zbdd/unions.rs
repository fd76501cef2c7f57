//! For each event, the probability of the union of the minimal cut sets that hold it.
//!
//! The sets that hold an event of a module are those that hold the module, times the module's own
//! that hold the event. The two factors are independent, so each module is solved alone.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::{Node, Zbdd};
use crate::boolean::bdd::{Budget, Fixed, with_stack_for};
use crate::error::Result;
use crate::progress::Progress;
use crate::tree::engines::family::BASE;
use crate::tree::engines::modular::{Modular, Variable};

/// A node in a sweep takes about as long as this many in a pass.
const SWEEP_COST: usize = 32;

/// By event, if the budget allows.
pub(crate) fn unions(
    mut bdd: Modular,
    probabilities: &[f64],
    budget: Budget,
    progress: &Progress,
) -> Result<Option<Vec<f64>>> {
    let unions = with_stack_for(4 * bdd.widest(), || {
        let mut zbdd = Zbdd::new(bdd.is_coherent, false, budget, progress);
        // By level: the probability of the variable's own sets, and of the sets that hold it, given it.
        let (mut weights, mut given) = (Vec::new(), Vec::new());
        let (mut of_module, mut steps) = (HashMap::default(), budget.steps);
        for (edge, levels) in &bdd.modules {
            weights.extend(levels.clone().map(|level| match bdd.variables[level as usize] {
                Variable::Event(event) => probabilities[event],
                Variable::Module(below) => of_module[&below],
            }));
            let root = zbdd.sets(&mut bdd.store, *edge)?;
            let mut unions = Unions::new(&zbdd, root, Budget { steps, ..budget })?;
            of_module.insert(*edge, unions.weigh(unions.whole[unions.root], &weights));
            given.extend(unions.swept(levels.clone(), &weights, budget, progress)?);
            for level in given.len() as u32..levels.end {
                progress.check().ok()?;
                let edge = unions.holding(level)?;
                given.push(unions.weigh(edge, &weights));
            }
            steps = unions.store.steps_left();
        }
        let (mut above, mut by_event) = (HashMap::default(), vec![0.0; bdd.events]);
        above.insert(bdd.top(), 1.0);
        for (edge, levels) in bdd.modules.iter().rev().filter(|module| module.0 > 1) {
            let factor = above.get(edge).copied().unwrap_or(0.0);
            for level in levels.clone().map(|level| level as usize) {
                match bdd.variables[level] {
                    Variable::Event(event) => by_event[event] = factor * given[level] * weights[level],
                    Variable::Module(below) => _ = above.insert(below, factor * given[level]),
                }
            }
        }
        Some(by_event)
    })?;
    progress.check().map(|()| unions)
}

/// The BDDs of unions of one module's cut sets.
struct Unions {
    nodes: Vec<Node>,
    root: usize,
    store: Fixed,
    /// The union of all sets of each node.
    whole: Vec<u32>,
    chances: Vec<f64>,
    collect_at: usize,
}

impl Unions {
    fn new(zbdd: &Zbdd, root: u32, budget: Budget) -> Option<Unions> {
        let below = zbdd.below(root);
        let local = |node: u32| below.binary_search(&node).map_or(node, |at| at as u32 + 2);
        let (mut nodes, mut store, mut whole) = (zbdd.nodes[..2].to_vec(), Fixed::new(budget), vec![0, 1]);
        for Node { item, low, high } in below.iter().map(|&node| zbdd.nodes[node as usize]) {
            let (low, high) = (local(low), local(high));
            nodes.push(Node { item, low, high });
            let with = store.or(whole[low as usize], whole[high as usize])?;
            whole.push(store.node(item / 2, whole[low as usize], with)?);
        }
        let collect_at = (2 * store.len()).max(1 << 18).min(budget.nodes / 2);
        Some(Unions { nodes, root: local(root) as usize, store, whole, chances: vec![0.0, 1.0], collect_at })
    }

    fn tidy(&mut self) {
        if self.store.len() > self.collect_at {
            self.store.keep(&mut self.whole);
            self.chances.truncate(2);
        }
    }

    /// The probabilities of `holding` for the first levels, or all, in one sweep down.
    ///
    /// The variables above a level leave some nodes open: those that a subset of the events that occurred leads to.
    /// The sweep carries the probability of each such list. On a narrow diagram there are few, and the time is
    /// linear. Where there are many, it stops once a pass per level would have been cheaper.
    fn swept(&mut self, levels: Range<u32>, weights: &[f64], budget: Budget, progress: &Progress) -> Option<Vec<f64>> {
        let mut left = (self.nodes.len() / SWEEP_COST + 4).saturating_mul(levels.len()).min(budget.nodes);
        let (mut lists, mut found) = (BTreeMap::from([(vec![self.root as u32], 1.0)]), Vec::new());
        for level in levels {
            progress.check().ok()?;
            let Some(rest) = left.checked_sub(lists.keys().map(Vec::len).sum()) else { break };
            left = rest;
            self.tidy();
            let (mut next, mut sum) = (BTreeMap::new(), 0.0);
            for (list, mass) in lists {
                let (mut without, mut with, mut union) = (Vec::new(), Vec::new(), 0);
                for node in list {
                    let Node { item, low, high } = self.nodes[node as usize];
                    without.push(if item / 2 == level { low } else { node });
                    if item / 2 == level {
                        with.push(high);
                        union = self.store.or(union, self.whole[high as usize])?;
                    }
                }
                sum += mass * self.weigh(union, weights);
                with.extend(&without);
                let one = weights[level as usize];
                for (mut list, weight) in [(without, 1.0 - one), (with, one)] {
                    list.retain(|&node| node > BASE);
                    list.sort_unstable();
                    list.dedup();
                    *next.entry(list).or_insert(0.0) += mass * weight;
                }
            }
            lists = next;
            found.push(sum);
        }
        Some(found)
    }

    /// The union of the sets that hold a level's variable, without that variable, by a pass over all nodes.
    fn holding(&mut self, level: u32) -> Option<u32> {
        self.tidy();
        let mut edges = Vec::with_capacity(self.nodes.len());
        for &Node { item, low, high } in &self.nodes {
            edges.push(match (item / 2).cmp(&level) {
                std::cmp::Ordering::Greater => 0,
                std::cmp::Ordering::Equal => self.whole[high as usize],
                std::cmp::Ordering::Less => {
                    let with = self.store.or(edges[low as usize], edges[high as usize])?;
                    self.store.node(item / 2, edges[low as usize], with)?
                }
            });
        }
        Some(edges[self.root])
    }

    fn weigh(&mut self, edge: u32, weights: &[f64]) -> f64 {
        for edge in self.chances.len() as u32..=edge {
            let (level, low, high) = self.store.branches(edge);
            let one = weights[level as usize];
            self.chances.push((1.0 - one) * self.chances[low as usize] + one * self.chances[high as usize]);
        }
        self.chances[edge as usize]
    }
}
