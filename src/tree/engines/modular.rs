//! An event as one BDD per module. A module is a single variable of the one above it.
//!
//! All diagrams lie in one store, lower modules first, so that a pass up the nodes gives the
//! probability and a pass down all derivatives.

use std::ops::Range;

use super::construct::construct;
use super::simplify::{Leaf, folded, split};
use crate::boolean::bdd::{Budget, Fixed, with_stack_for};
use crate::boolean::formula::{Formula, Literal};
use crate::error::{Error, Remedy, Result};
use crate::progress::Progress;

/// What a level of the diagrams tests.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Variable {
    Event(usize),
    /// A module's edge: not constant, and false where no event occurs.
    Module(u32),
}

pub(crate) struct Modular {
    pub store: Fixed,
    pub variables: Vec<Variable>,
    /// The edge and the levels of each module, as `Variable` has it. The last is the top, as it is.
    pub modules: Vec<(u32, Range<u32>)>,
    pub events: usize,
    pub is_coherent: bool,
}

pub(crate) fn spent(what: &str, budget: Budget) -> Error {
    Error::limit(format!("{what} does not fit the budget of {} nodes", budget.nodes)).or(Remedy::Raise("budget"))
}

impl Modular {
    pub fn new(formula: &Formula, budget: Budget, progress: &Progress) -> Result<Modular> {
        let modules = split(formula);
        let mut all = Modular {
            store: Fixed::new(budget),
            variables: Vec::new(),
            modules: Vec::new(),
            events: formula.events,
            is_coherent: formula.is_coherent(),
        };
        let widest = modules.iter().map(|module| module.leaves.len()).max().unwrap_or(0);
        let built = with_stack_for(widest, || {
            let mut edges: Vec<u32> = Vec::new();
            for module in &modules {
                let leaf = |leaf: usize| match module.leaves[leaf] {
                    Leaf::Event(_) => Literal::event(leaf),
                    Leaf::Module(below) if edges[below] <= 1 => Literal::constant(edges[below] == 1),
                    Leaf::Module(below) => Literal::event(leaf).negated_if(edges[below] & 1 == 1),
                };
                let offset = all.variables.len() as u32;
                let (edge, order) =
                    construct(&module.formula.rebuilt(leaf, folded), (&mut all.store, offset), budget, progress)?;
                all.variables.extend(order.into_iter().map(|leaf| match module.leaves[leaf as usize] {
                    Leaf::Event(event) => Variable::Event(event),
                    Leaf::Module(below) => Variable::Module(edges[below] & !1),
                }));
                edges.push(edge);
                let is_top = edges.len() == modules.len();
                all.modules.push((if is_top { edge } else { edge & !1 }, offset..all.variables.len() as u32));
            }
            Some(())
        })?;
        progress.check()?;
        built.map(|()| all).ok_or_else(|| spent("the BDD", budget))
    }

    pub fn top(&self) -> u32 {
        self.modules.last().map_or(0, |module| module.0)
    }

    /// The most levels that an operation may recurse through.
    pub fn widest(&self) -> usize {
        self.modules.iter().map(|module| module.1.len()).max().unwrap_or(0)
    }

    /// The probabilities that a level's variable is 0 and 1.
    pub(super) fn weights(&self, level: u32, probabilities: &[f64], chances: &[f64]) -> [f64; 2] {
        match self.variables[level as usize] {
            Variable::Event(event) => [1.0 - probabilities[event], probabilities[event]],
            Variable::Module(edge) => [chances[edge as usize ^ 1], chances[edge as usize]],
        }
    }

    /// The probability of every edge.
    pub(super) fn chances(&self, probabilities: &[f64]) -> Vec<f64> {
        let mut chances = vec![0.0, 1.0];
        self.store.weigh(&mut chances, |level, chances| self.weights(level, probabilities, chances));
        chances
    }

    pub fn probability(&self, probabilities: &[f64]) -> f64 {
        self.chances(probabilities)[self.top() as usize].min(1.0)
    }
}
