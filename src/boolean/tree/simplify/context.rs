//! The passes that use what a gate's ancestors tell about a shared node.

use super::SEARCH_WORK;
use super::local::constants;
use crate::boolean::tree::formula::{Connective, Formula, Literal};

/// Forgetting a fact only loses a simplification.
const MAX_FACTS: usize = 256;

/// An argument of an AND matters only where the earlier arguments are true, and dually for an OR.
/// What holds in that way on every path to a gate is a fact there, and replaces its uses.
///
/// All replacements can be made at once. By induction a gate keeps its value wherever its facts
/// hold: its earliest deciding argument keeps its value, and if there is none then all do.
pub(super) fn shannon(mut formula: Formula) -> Formula {
    let (uses, first) = (formula.uses(), formula.first_gate());
    let mut facts: Vec<Option<Vec<Literal>>> = vec![None; formula.gates.len()];
    for (index, gate) in formula.gates.iter_mut().enumerate().rev() {
        let mut known = facts[index].take().unwrap_or_default();
        for argument in &mut gate.arguments {
            let holds = |literal: Literal| known.binary_search(&literal).is_ok();
            if holds(*argument) || holds(!*argument) {
                *argument = Literal::constant(holds(*argument));
            }
        }
        if let Some(value) = gate.connective.deciding() {
            let shared = gate.arguments.iter().filter(|argument| argument.node() != 0 && uses[argument.node()] > 1);
            known.extend(shared.map(|argument| argument.negated_if(value)));
            known.sort_unstable();
            known.truncate(MAX_FACTS);
        }
        for child in gate.arguments.iter().map(|argument| argument.node()).filter(|&node| node >= first) {
            let earlier = &known[..known.partition_point(|fact| fact.node() < child)];
            match &mut facts[child - first] {
                Some(so_far) => so_far.retain(|fact| earlier.binary_search(fact).is_ok()),
                none => *none = Some(earlier.to_vec()),
            }
        }
    }
    constants(&formula)
}

pub(super) fn optimize(mut formula: Formula) -> Formula {
    let (mut uses, mut size) = (formula.uses(), formula.edges() + formula.nodes());
    let (mut node, mut work) = (1, 0);
    while node < formula.nodes() && work < SEARCH_WORK {
        if uses[node] > 1 {
            work += 2 * size;
            if [false, true].into_iter().any(|negate| hang(&mut formula, Literal::of(node).negated_if(negate))) {
                formula = constants(&formula.compact());
                (uses, size) = (formula.uses(), formula.edges() + formula.nodes());
                work += 16 * size;
            }
        }
        node += 1;
    }
    formula
}

/// If `shared` makes a gate `g` true, then `g = shared | g(shared = 0)`, and dually.
/// Rewrites the highest such gates if that drops more uses than it adds.
fn hang(formula: &mut Formula, shared: Literal) -> bool {
    let mut values: Vec<Option<bool>> = vec![None; formula.nodes()];
    values[shared.node()] = Some(!shared.is_negated());
    for (node, gate) in formula.numbered().filter(|&(node, _)| node > shared.node()) {
        let Some(deciding) = gate.connective.deciding() else { continue };
        let mut arguments = gate.arguments.iter().map(|of| values[of.node()].map(|value| value ^ of.is_negated()));
        let is_decided = arguments.clone().any(|value| value == Some(deciding));
        values[node] = (is_decided || arguments.all(|value| value.is_some())).then_some(deciding == is_decided);
    }
    // An exposed gate has a path from the top that passes no decided gate.
    let mut exposed = vec![false; formula.nodes()];
    exposed[formula.top.node()] = true;
    let (mut hosts, mut users) = (Vec::new(), Vec::new());
    for (node, gate) in formula.numbered().rev().take_while(|&(node, _)| node > shared.node()) {
        match (exposed[node], values[node]) {
            (true, None) => {
                gate.arguments.iter().for_each(|argument| exposed[argument.node()] = true);
                continue;
            }
            (true, Some(value)) => hosts.push((node, value)),
            (false, _) => {}
        }
        users.extend(gate.arguments.iter().filter(|argument| argument.node() == shared.node()).map(|_| node));
    }
    if users.len() <= hosts.len() {
        return false;
    }
    let first = formula.first_gate();
    for user in users {
        let uses = formula.gates[user - first].arguments.iter_mut().filter(|of| of.node() == shared.node());
        uses.for_each(|argument| *argument = Literal::constant(*argument != shared));
    }
    for (host, value) in hosts {
        let inner = formula.gates[host - first].clone();
        let inner = formula.add(inner.connective, inner.arguments);
        formula.gates[host - first].connective = Connective::decided_by(value);
        formula.gates[host - first].arguments = vec![shared.negated_if(!value), inner];
    }
    true
}
