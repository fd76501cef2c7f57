//! The short cut sets of a coherent tree, gate by gate and without a BDD, which may be out of reach.

use foldhash::HashMap;

use super::{Node, Zbdd};
use crate::boolean::bdd::{Budget, with_stack_for};
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::error::Result;
use crate::progress::Progress;
use crate::tree::engines::family::{BASE, EMPTY, Factor, Family};
use crate::tree::engines::modular::spent;
use crate::tree::engines::simplify::{Pass, normalize};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Union,
    /// Keeps the sets of at most this many events.
    Product(usize),
}

struct Direct<'a> {
    zbdd: Zbdd<'a>,
    known: HashMap<(Operation, u32, u32), u32>,
}

impl Direct<'_> {
    /// Takes and gives families in which no set contains another.
    fn apply(&mut self, operation: Operation, one: u32, other: u32) -> Option<u32> {
        let (one, other) = (one.min(other), one.max(other));
        match (operation, one) {
            (Operation::Union, EMPTY) => return Some(other),
            (Operation::Union, _) if one == BASE || one == other => return Some(one),
            (Operation::Product(_), _) if one == EMPTY || other == BASE => return Some(one),
            (Operation::Product(0), _) => return Some(EMPTY),
            _ => {}
        }
        if let Some(&known) = self.known.get(&(operation, one, other)) {
            return Some(known);
        }
        self.zbdd.budget.steps = self.zbdd.budget.steps.checked_sub(4)?;
        let item = self.zbdd.nodes[one as usize].item.min(self.zbdd.nodes[other as usize].item);
        let [first, second] = [one, other].map(|sets| match self.zbdd.nodes[sets as usize] {
            node if node.item == item => node,
            _ => Node { item, low: sets, high: EMPTY },
        });
        let low = self.apply(operation, first.low, second.low)?;
        let high = match operation {
            Operation::Union => self.apply(operation, first.high, second.high)?,
            Operation::Product(order) => {
                let any = self.apply(Operation::Union, second.low, second.high)?;
                let with_first = self.apply(Operation::Product(order - 1), first.high, any)?;
                let with_second = self.apply(Operation::Product(order - 1), first.low, second.high)?;
                self.apply(Operation::Union, with_first, with_second)?
            }
        };
        let high = self.zbdd.without(high, low)?;
        let result = self.zbdd.node(item, low, high)?;
        if self.known.len() > self.zbdd.budget.nodes / 2 {
            self.known.clear();
        }
        self.known.insert((operation, one, other), result);
        Some(result)
    }
}

/// The minimal cut sets of at most `order` events. No event of the formula may occur negated.
pub(crate) fn short_cut_sets(formula: &Formula, order: usize, budget: Budget, progress: &Progress) -> Result<Family> {
    let formula = Pass::Complements.run(normalize(formula));
    let events: Vec<usize> = formula.depth_first().into_iter().filter(|at| (1..=formula.events).contains(at)).collect();
    let family = with_stack_for(4 * events.len(), || {
        let mut direct = Direct { zbdd: Zbdd::new(false, false, budget, progress), known: HashMap::default() };
        let mut sets = vec![EMPTY; formula.first_gate()];
        for (&node, level) in events.iter().zip(0..).filter(|_| order > 0) {
            sets[node] = direct.zbdd.node(2 * level, EMPTY, BASE)?;
        }
        let of = |sets: &[u32], literal: Literal| if literal == Literal::TRUE { BASE } else { sets[literal.node()] };
        for gate in &formula.gates {
            let (operation, neutral) = if gate.connective == Connective::And {
                (Operation::Product(order), BASE)
            } else {
                (Operation::Union, EMPTY)
            };
            let mut arguments = gate.arguments.iter().rev().map(|&argument| of(&sets, argument));
            sets.push(arguments.try_fold(neutral, |so_far, next| direct.apply(operation, so_far, next))?);
        }
        let (root, mut family) = (of(&sets, formula.top), Family::default());
        let factor = |item: u32| Factor::Literal(Literal::of(events[item as usize / 2]));
        family.root = direct.zbdd.export(root, &mut family, factor);
        Some(family)
    })?;
    progress.check()?;
    family.ok_or_else(|| spent("the diagram of the cut sets", budget))
}
