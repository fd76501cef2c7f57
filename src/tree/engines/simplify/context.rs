//! The passes that use what a gate's ancestors tell about a shared node.

use foldhash::HashMap;

use super::SEARCH_WORK;
use super::local::constants;
use crate::boolean::formula::{Connective, Formula, Literal};

/// The most facts kept for a gate. Dropping one is safe, since it can only lose a simplification.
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
    let (mut users, mut size) = (users_of(&formula), formula.edges() + formula.nodes());
    let (mut node, mut work) = (1, 0);
    while node < formula.nodes() && work < SEARCH_WORK {
        if users[node].len() > 1 {
            work += 2 * size;
            let literals = [Literal::of(node), !Literal::of(node)];
            if literals.into_iter().any(|shared| hang(&mut formula, &users, shared)) {
                formula = constants(&formula.compact());
                (users, size) = (users_of(&formula), formula.edges() + formula.nodes());
                work += 16 * size;
            }
        }
        node += 1;
    }
    formula
}

/// For each node, the gate of each use, negated if the use is.
fn users_of(formula: &Formula) -> Vec<Vec<Literal>> {
    let mut users = vec![Vec::new(); formula.nodes()];
    for (node, gate) in formula.numbered() {
        gate.arguments.iter().for_each(|of| users[of.node()].push(Literal::of(node).negated_if(of.is_negated())));
    }
    users
}

/// The gates that `shared` alone decides, with their values. It looks only at their users.
fn decided_by(formula: &Formula, users: &[Vec<Literal>], shared: Literal) -> HashMap<usize, bool> {
    let (mut values, mut passed) = (HashMap::default(), HashMap::<usize, usize>::default());
    let mut waiting = vec![(shared.node(), !shared.is_negated())];
    while let Some((node, value)) = waiting.pop() {
        for user in &users[node] {
            let gate = &formula.gates[user.node() - formula.first_gate()];
            let (value, passed) = (value ^ user.is_negated(), passed.entry(user.node()).or_default());
            let Some(deciding) = gate.connective.deciding() else { continue };
            *passed += usize::from(value != deciding);
            if (value == deciding || *passed == gate.arguments.len()) && values.insert(user.node(), value).is_none() {
                waiting.push((user.node(), value));
            }
        }
    }
    values
}

/// Whether a gate has a path from the top that passes no decided gate. `known` starts with the top.
fn is_exposed(
    gate: usize,
    users: &[Vec<Literal>],
    decided: &HashMap<usize, bool>,
    known: &mut HashMap<usize, bool>,
) -> bool {
    let mut path = vec![(gate, 0)];
    while let Some((node, next)) = path.pop() {
        match (known.get(&node), users[node].get(next)) {
            (Some(true), _) => known.extend(path.drain(..).map(|(below, _)| (below, true))),
            (Some(false), _) => {}
            (None, None) => _ = known.insert(node, false),
            (None, Some(user)) => {
                path.push((node, next + 1));
                path.extend((!decided.contains_key(&user.node())).then_some((user.node(), 0)));
            }
        }
    }
    known[&gate]
}

/// If `shared` makes a gate `g` true, then `g = shared | g(shared = 0)`, and dually.
/// Rewrites the highest such gates if that drops more uses than it adds.
fn hang(formula: &mut Formula, users: &[Vec<Literal>], shared: Literal) -> bool {
    let (decided, mut known) = (decided_by(formula, users, shared), HashMap::from_iter([(formula.top.node(), true)]));
    let mut is_exposed = |gate: usize| is_exposed(gate, users, &decided, &mut known);
    let mut hosts: Vec<(usize, bool)> = decided.iter().map(|(&gate, &value)| (gate, value)).collect();
    hosts.retain(|&(gate, _)| is_exposed(gate));
    hosts.sort_unstable();
    let users = users[shared.node()].iter().map(|user| user.node());
    let users: Vec<usize> = users.filter(|&user| decided.contains_key(&user) || !is_exposed(user)).collect();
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
