//! A circuit's nodes as BDDs of its inputs, each built when it is first asked for.
//!
//! If modules are cut, each is a variable to its readers, with the probability of its own function.

use super::modules::modules;
use super::order::{depths, structural_order};
use crate::boolean::bdd::{Bdd, Bounded, Budget, Manager};
use crate::index::LutId;
use crate::netlist::Logic;
use crate::netlist::lut::{Lut, depends_on};
use crate::progress::Progress;

pub(crate) struct Symbolic<'a> {
    pub logic: &'a Logic,
    /// Its variables are the logic's inputs in their order, then the modules, then the coins.
    pub manager: Manager,
    pub(crate) depths: Vec<u32>,
    variable_of: Vec<Option<u32>>,
    first_coin: u32,
    good: Vec<Option<Bdd>>,
}

impl<'a> Symbolic<'a> {
    /// `weights` has the probability of each of the logic's inputs. Coins are further fair variables.
    pub fn new(logic: &'a Logic, weights: &[f64], coins: usize, budget: Budget, progress: &Progress) -> Self {
        Symbolic::cut_at((std::iter::empty(), false), logic, weights, coins, budget, progress)
    }

    /// The same with every module cut, which suits only single faults. If `is_wide`, the first order is that for
    /// [wide](super::order) logic.
    pub fn modular(logic: &'a Logic, weights: &[f64], is_wide: bool, budget: Budget, progress: &Progress) -> Self {
        let is_module = modules(logic);
        let cuts = logic.nodes().filter(|&node| is_module[node] && logic.lut(node).arity() > 1);
        Symbolic::cut_at((cuts, is_wide), logic, weights, 0, budget, progress)
    }

    fn cut_at(
        (cuts, is_wide): (impl Iterator<Item = LutId>, bool),
        logic: &'a Logic,
        weights: &[f64],
        coins: usize,
        budget: Budget,
        progress: &Progress,
    ) -> Self {
        let (mut variable_of, mut first_coin) = (vec![None; logic.len()], 0);
        for node in logic.inputs().iter().map(|&(_, node)| node).chain(cuts) {
            variable_of[node] = Some(first_coin);
            first_coin += 1;
        }
        let depths = depths(logic);
        let order: Vec<u32> =
            (first_coin..).take(coins).chain(structural_order(logic, &depths, &variable_of, is_wide)).collect();
        let all_weights = weights.iter().copied().chain(std::iter::repeat(0.5)).take(order.len()).collect();
        let budget = Budget { steps: budget.steps.saturating_sub(2 * logic.len() as u64), ..budget };
        let mut manager = Manager::new(all_weights, order, budget, progress);
        if is_wide {
            // In the best order, the functions of a tree of multiplexers have this many nodes.
            manager.tolerate(logic.len() * logic.inputs().len().ilog2() as usize);
        }
        Symbolic { logic, manager, depths, variable_of, first_coin, good: vec![None; logic.len()] }
    }

    pub fn coin(&mut self, index: usize) -> Bounded<Bdd> {
        self.manager.variable(self.first_coin + index as u32)
    }

    /// Whether the node is a module that has been cut.
    pub fn is_cut(&self, node: LutId) -> bool {
        self.variable_of[node].is_some_and(|variable| variable as usize >= self.logic.inputs().len())
    }

    /// Lets `work` use at most that many of the steps that are left.
    pub fn limited<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let held_back = self.manager.hold_back(steps);
        let result = work(self);
        self.manager.grant(held_back);
        result
    }

    /// A node's function without faults.
    pub fn good(&mut self, top: LutId) -> Bounded<Bdd> {
        if let Some(known) = &self.good[top] {
            return Ok(known.clone());
        }
        let mut stack = vec![top];
        while let Some(&node) = stack.last() {
            let lut = self.logic.lut(node);
            if let Some(&missing) = lut.signals().iter().find(|&&signal| self.good[signal].is_none()) {
                self.manager.charge(1)?;
                stack.push(missing);
                continue;
            }
            let mut function = self.apply(lut, |_| None)?;
            if let Some(variable) = self.variable_of[node] {
                if self.is_cut(node) {
                    self.manager.weigh_like(variable, &function);
                }
                function = self.manager.variable_or_constant(variable)?;
            }
            self.good[node] = Some(function);
            stack.pop();
        }
        self.good(top)
    }

    /// Lets go of a node's good function, so that it no longer takes room or sways the order.
    pub fn forget(&mut self, node: LutId) {
        if self.variable_of[node].is_none() {
            self.good[node] = None;
        }
    }

    /// A truth table of nodes: of their `changed` functions, or else their good ones.
    pub fn apply(&mut self, lut: &Lut, changed: impl Fn(LutId) -> Option<Bdd>) -> Bounded<Bdd> {
        let mut pins = [(); 3].map(|()| self.manager.constant(false));
        for (pin, &signal) in lut.signals().iter().enumerate() {
            if depends_on(lut.table, pin) {
                pins[pin] = changed(signal).map_or_else(|| self.good(signal), Ok)?;
            }
        }
        self.manager.table(lut.table, &pins)
    }
}

/// Another function of the same signals.
pub(crate) fn with_table(lut: &Lut, table: u8) -> Lut {
    let mut other = *lut;
    other.table = table;
    other
}
