//! Two pruned BDDs per gate: one that implies it, and one that implies its negation.
//!
//! AND, OR and NOT keep those implications, and so does [pruning](super::join). A leaf that is known only
//! within bounds enters as two events, "true" and "unknown". A gate may lose the more, the less the top
//! depended on it in the last build. That guess affects the bounds' width, and never their truth.

use super::Bracket;
use super::join::{Pruner, Pruning};
use crate::boolean::bdd::Budget;
use crate::boolean::formula::{Formula, Literal};
use crate::progress::Progress;
use crate::tree::engines::construct::in_pairs;

const FIRST_COLLECTION: usize = 1 << 16;

/// Where a node is surely false, and where it is surely true.
type BoundingPair = [u32; 2];

/// A formula in one order of its events.
pub(super) struct Diagrams {
    order: Vec<u32>,
    steps: Formula,
    /// By node, upper bounds from the last build on the probabilities of false and of true.
    at_most: Vec<[f64; 2]>,
}

impl Diagrams {
    pub fn new(formula: &Formula, order: Vec<u32>) -> Self {
        let steps = in_pairs(formula, &order);
        Diagrams { order, at_most: vec![[1.0; 2]; steps.nodes()], steps }
    }

    /// `None` if the budget ends first.
    pub fn build(
        &mut self,
        leaves: &[Bracket],
        pruning: Pruning,
        budget: &mut Budget,
        progress: &Progress,
    ) -> Option<Bracket> {
        let (influences, steps) = (self.influences(), &self.steps);
        let (mut pruner, senses) = (Pruner::new(budget, progress), steps.senses());
        let helping = |node: usize| {
            let [plain, negated] = [Literal::of(node), !Literal::of(node)].map(|literal| senses[literal.index()]);
            (plain != negated).then_some(plain)
        };
        let mut sure: Vec<BoundingPair> = vec![[1, 0]; steps.first_gate()];
        for node in self.order.iter().map(|&leaf| leaf as usize + 1) {
            sure[node] = leaf(&mut pruner, leaves[node - 1], helping(node))?;
        }
        let of = |sure: &[BoundingPair], literal: Literal| {
            [0, 1].map(|value| sure[literal.node()][value ^ usize::from(literal.is_negated())])
        };
        let (mut uses, mut collect_at) = (steps.uses(), FIRST_COLLECTION);
        for (node, gate) in steps.numbered() {
            if pruner.len() > collect_at {
                pruner.keep(sure.as_flattened_mut());
                collect_at = collect_at.max(2 * (pruner.len() + sure.len()));
            }
            let [one, other] = [0, 1].map(|at| of(&sure, gate.arguments[at]));
            let pruning = Pruning { loss: pruning.loss / influences[node].max(f64::MIN_POSITIVE), ..pruning };
            let mut join = |value: bool| {
                let (at, is_or) = (usize::from(value), gate.connective.deciding() == Some(value));
                pruner.join(is_or, [one[at], other[at]], helping(node) == Some(value), pruning)
            };
            sure.push([join(false)?, join(true)?]);
            for node in gate.arguments.iter().map(|argument| argument.node()).chain([node]) {
                self.at_most[node] = [1, 0].map(|opposite| pruner.chance(sure[node][opposite] ^ 1));
            }
            for node in gate.arguments.iter().map(|argument| argument.node()) {
                uses[node] -= 1;
                if uses[node] == 0 {
                    sure[node] = [0; 2];
                }
            }
        }
        let [no, yes] = of(&sure, steps.top);
        Some(match no == yes ^ 1 {
            true => Bracket::Exactly([pruner.chance(no), pruner.chance(yes)]),
            false => Bracket::Between(pruner.chance(yes), pruner.chance(no ^ 1)),
        })
    }

    /// Roughly, the probability that a change of each node changes the top.
    fn influences(&self) -> Vec<f64> {
        let mut influences = vec![0.0_f64; self.steps.nodes()];
        influences[self.steps.top.node()] = 1.0;
        for (node, gate) in self.steps.numbered().rev() {
            let passing = usize::from(gate.connective.deciding() == Some(false));
            influences[node] = influences[node].min(1.0);
            for argument in &gate.arguments {
                let own = self.at_most[argument.node()][passing ^ usize::from(argument.is_negated())];
                influences[argument.node()] += influences[node] * (self.at_most[node][passing] / own).min(1.0);
            }
        }
        influences
    }
}

fn leaf(pruner: &mut Pruner, known: Bracket, helping: Option<bool>) -> Option<BoundingPair> {
    match known {
        Bracket::Exactly(weights) => pruner.variable(weights, helping).map(|edge| [edge ^ 1, edge]),
        Bracket::Between(lower, upper) => {
            let surely = pruner.variable([1.0 - lower, lower], helping)?;
            let maybe = pruner.variable([1.0 - upper, upper - lower].map(|mass| mass / (1.0 - lower)), helping)?;
            Some([pruner.join(false, [surely ^ 1, maybe ^ 1], false, Pruning::NONE)?, surely])
        }
    }
}
