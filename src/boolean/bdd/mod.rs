//! Reduced ordered binary decision diagrams with complement edges, sifting and a budget.
//!
//! A [`Manager`] holds the nodes and a [`Bdd`] is a counted handle on one. Between operations the
//! manager drops what no handle leads to, and reorders the variables when the rest has grown.
//! All its decisions depend on counts alone, so the same calls always give the same diagrams.
//!
//! Operations recurse once per variable: run a manager of many variables in [`with_stack_for`].

mod count;
mod fixed;
mod sift;
mod store;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::rc::Rc;

pub(crate) use count::{LEAST_POSSIBLE, product};
pub(crate) use fixed::Fixed;
use store::{Edge, FALSE, Store};

use crate::netlist::lut::{A, B, C, compose, depends_on};
use crate::progress::Progress;

/// What a computation may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    /// The nodes in memory at once. Each takes about 60 bytes.
    pub nodes: usize,
    /// The nodes visited in all. Each takes some tens of nanoseconds.
    pub steps: u64,
}

/// The part of a budget that ran out. The manager and all handles stay valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spent {
    Nodes,
    /// Also if the run was cancelled.
    Steps,
}

pub(crate) type Bounded<T> = Result<T, Spent>;

/// A Boolean function of one manager's variables.
#[derive(Clone, Debug)]
pub(crate) struct Bdd {
    root: Rc<Cell<Edge>>,
    inverted: bool,
}

impl Bdd {
    fn edge(&self) -> Edge {
        self.root.get() ^ Edge::from(self.inverted)
    }

    pub fn inverted_if(&self, invert: bool) -> Bdd {
        Bdd { root: self.root.clone(), inverted: self.inverted ^ invert }
    }

    pub fn is(&self, constant: bool) -> bool {
        self.edge() == Edge::from(constant)
    }
}

impl PartialEq for Bdd {
    fn eq(&self, other: &Bdd) -> bool {
        self.edge() == other.edge()
    }
}

impl std::ops::Not for &Bdd {
    type Output = Bdd;

    fn not(self) -> Bdd {
        self.inverted_if(true)
    }
}

/// Edges are 32 bits, one of which is the complement mark.
const MAX_NODES: usize = 1 << 30;
const FIRST_COLLECTION: usize = 1 << 14;
/// What sifting usually takes for each node, and the most that it may.
const SIFTING_STEPS: (u64, u64) = (20, 256);

pub(crate) struct Manager {
    store: Store,
    roots: Vec<Rc<Cell<Edge>>>,
    zero: Bdd,
    variable_at: Vec<u32>,
    level_of: Vec<u32>,
    /// The probabilities of a 0 and of a 1, by variable.
    weights: Vec<[f64; 2]>,
    /// The probabilities of a 0 and of a 1, for the nodes that have been weighed.
    chances: Vec<[f64; 2]>,
    max_nodes: usize,
    collect_at: usize,
    sift_at: usize,
    /// Up to this many nodes, the order stays as it is.
    tolerated: usize,
    /// The steps of operations since the last sifting, and what that one took.
    steps_since_sifting: u64,
    sifting_steps: u64,
    progress: Progress,
}

impl Manager {
    /// A manager of one variable per weight, which is its probability of a 1. `order` lists them from the top.
    pub fn new(weights: Vec<f64>, order: Vec<u32>, budget: Budget, progress: &Progress) -> Manager {
        let mut manager = Manager {
            store: Store::new(budget.steps),
            roots: Vec::new(),
            zero: Bdd { root: Rc::new(Cell::new(FALSE)), inverted: false },
            variable_at: Vec::new(),
            level_of: vec![0; order.len()],
            weights: weights.into_iter().map(|one| [1.0 - one, one]).collect(),
            chances: Vec::new(),
            max_nodes: budget.nodes.min(MAX_NODES),
            collect_at: FIRST_COLLECTION,
            sift_at: FIRST_COLLECTION / 4,
            tolerated: 0,
            steps_since_sifting: 0,
            sifting_steps: 0,
            progress: progress.clone(),
        };
        manager.set_order(order);
        manager
    }

    /// Trusts the first order while there are at most so many nodes, and they leave room.
    pub fn tolerate(&mut self, nodes: usize) {
        self.tolerated = nodes.min(self.max_nodes / 8);
    }

    fn set_order(&mut self, order: Vec<u32>) {
        order.iter().zip(0..).for_each(|(&variable, level)| self.level_of[variable as usize] = level);
        self.variable_at = order;
    }

    /// The variables that have nodes, from the top.
    pub fn top_variables(&self) -> impl Iterator<Item = usize> {
        let mut is_used = vec![false; self.variable_at.len()];
        self.store.nodes[1..].iter().for_each(|node| is_used[node.level as usize] = true);
        self.variable_at.iter().zip(is_used).filter_map(|(&variable, is_used)| is_used.then_some(variable as usize))
    }

    pub fn steps_left(&self) -> u64 {
        self.store.steps_left
    }

    /// Counts a caller's own work against the budget.
    pub fn charge(&mut self, steps: u64) -> Bounded<()> {
        self.store.steps_left = self.store.steps_left.saturating_sub(steps);
        if self.store.steps_left == 0 || self.progress.check().is_err() { Err(Spent::Steps) } else { Ok(()) }
    }

    /// Takes away all but that many steps, and returns what it took.
    pub fn hold_back(&mut self, keep: u64) -> u64 {
        let held_back = self.store.steps_left.saturating_sub(keep);
        self.store.steps_left -= held_back;
        held_back
    }

    pub fn grant(&mut self, steps: u64) {
        self.store.steps_left += steps;
    }

    pub fn constant(&self, value: bool) -> Bdd {
        self.zero.inverted_if(value)
    }

    pub fn variable(&mut self, variable: u32) -> Bounded<Bdd> {
        self.operate(|manager| manager.store.node(manager.level_of[variable as usize], FALSE, FALSE ^ 1))
    }

    pub fn and(&mut self, one: &Bdd, other: &Bdd) -> Bounded<Bdd> {
        self.operate(|manager| manager.store.and(one.edge(), other.edge()))
    }

    pub fn or(&mut self, one: &Bdd, other: &Bdd) -> Bounded<Bdd> {
        Ok(!&self.and(&!one, &!other)?)
    }

    pub fn xor(&mut self, one: &Bdd, other: &Bdd) -> Bounded<Bdd> {
        self.operate(|manager| manager.store.xor(one.edge(), other.edge()))
    }

    /// A truth table of three functions. Those that it does not depend on are not looked at.
    pub fn table(&mut self, table: u8, pins: &[Bdd; 3]) -> Bounded<Bdd> {
        let cofactors = |pin: usize| {
            [0, !0].map(|value| compose(table, std::array::from_fn(|at| if at == pin { value } else { [A, B, C][at] })))
        };
        let is_constant = |table: u8| table == 0 || table == !0;
        let is_simple = |&pin: &usize| matches!(cofactors(pin), [low, high] if is_constant(low) || is_constant(high) || low == !high);
        let used = (0..3).rev().filter(|&pin| depends_on(table, pin));
        let Some(pin) = used.clone().find(is_simple).or(used.clone().next()) else {
            return Ok(self.constant(table != 0));
        };
        let (select, [low, high]) = (&pins[pin], cofactors(pin));
        if is_constant(low) && is_constant(high) {
            return Ok(select.inverted_if(high == 0));
        }
        if is_constant(low) || is_constant(high) {
            let (fixed, rest) = if is_constant(low) { (low, high) } else { (high, low) };
            let rest = self.table(rest ^ fixed, pins)?;
            return Ok(self.and(&select.inverted_if(is_constant(high)), &rest)?.inverted_if(fixed != 0));
        }
        let where_low = self.table(low, pins)?;
        if low == !high {
            return self.xor(select, &where_low);
        }
        let where_high = self.table(high, pins)?;
        let (where_low, where_high) = (self.and(&!select, &where_low)?, self.and(select, &where_high)?);
        self.or(&where_low, &where_high)
    }

    /// Runs an operation. One that outgrows its room is tried again in a better order, with more room.
    fn operate(&mut self, operation: impl Fn(&mut Manager) -> Option<Edge>) -> Bounded<Bdd> {
        self.charge(2)?;
        if self.store.len().max(self.roots.len()) >= self.collect_at {
            self.tidy(false);
        }
        let mut tries = 0;
        loop {
            self.store.room = self.collect_at.saturating_mul(2).min(self.max_nodes);
            let (steps, had_all_room) = (self.store.steps_left, self.store.room == self.max_nodes);
            let result = operation(self);
            let taken = steps - self.store.steps_left;
            self.steps_since_sifting += taken;
            self.store.steps_left = steps.saturating_sub(taken.saturating_mul(self.slowness()));
            if let Some(edge) = result {
                let root = Rc::new(Cell::new(edge));
                self.roots.push(root.clone());
                return Ok(Bdd { root, inverted: false });
            }
            self.charge(0)?;
            if had_all_room && tries > 0 {
                return Err(Spent::Nodes);
            }
            let room = self.store.room;
            self.tidy(!had_all_room || self.store.len() < 2 * self.sift_at);
            self.collect_at = self.collect_at.max(room);
            tries += 1;
        }
    }

    /// Drops the nodes that no handle leads to, and sifts if that is due.
    fn tidy(&mut self, overflowed: bool) {
        self.roots.retain(|root| Rc::strong_count(root) > 1);
        self.chances.clear();
        self.store.collect(&self.roots);
        let nodes = self.store.len();
        // With few nodes to a function there is nothing to gain.
        let has_grown = nodes >= self.sift_at.max(3 * self.roots.len());
        let is_stale = self.steps_since_sifting > 8 * self.sifting_steps.max(SIFTING_STEPS.0 * nodes as u64);
        let is_tolerated = nodes.max(if overflowed { self.store.room } else { 0 }) <= self.tolerated;
        if (has_grown || overflowed || is_stale) && !is_tolerated {
            self.sift();
        }
        self.collect_at = FIRST_COLLECTION.max(self.store.len() / 2 * 5).max(2 * self.roots.len());
        self.store.index(self.collect_at.min(self.max_nodes));
    }

    /// The steps that one visit counts for: a large diagram is slow, as no cache holds it.
    fn slowness(&self) -> u64 {
        (1 + self.store.len() as u64 / 750_000).min(4)
    }

    /// Leaves the store without its index.
    fn sift(&mut self) {
        let slowness = self.slowness();
        let allowed = (self.store.steps_left / 4 / slowness).min(SIFTING_STEPS.1 * self.store.len() as u64);
        // Sifting is hasty while it costs more than the operations do, and thorough where they dominate.
        let patience = 2.0 * self.steps_since_sifting as f64 / self.sifting_steps.max(100_000) as f64;
        let growth = 1.0 + patience.clamp(1.0, 20.0) / 100.0;
        let (levels, steps) = sift::sift(&mut self.store.nodes, &self.roots, self.variable_at.len(), allowed, growth);
        self.set_order(levels.into_iter().map(|level| self.variable_at[level as usize]).collect());
        self.store.steps_left = self.store.steps_left.saturating_sub(steps * slowness);
        (self.sift_at, self.sifting_steps, self.steps_since_sifting) = (2 * self.store.len(), steps, 0);
    }
}

/// Runs `work` on a stack that is deep enough for diagrams of that many variables.
pub(crate) fn with_stack_for<T: Send>(variables: usize, work: impl FnOnce() -> T + Send) -> crate::Result<T> {
    const FIT_ANY_STACK: usize = 1000;
    const BYTES_PER_VARIABLE: usize = 512;
    if variables <= FIT_ANY_STACK {
        return Ok(work());
    }
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size((2 << 20) + variables * BYTES_PER_VARIABLE);
        let thread = builder.spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| crate::Error::limit(format!("cannot start a thread: {cause}")))?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
