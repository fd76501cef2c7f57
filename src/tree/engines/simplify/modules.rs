//! Modules: gates whose descendants are used nowhere else, so that they are independent events.
//!
//! One depth-first walk visits every visit. A gate is a module if all visits of its descendants fall
//! between entering and leaving it (Dutuit and Rauzy).

use crate::boolean::formula::{Formula, Literal};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Leaf {
    Event(usize),
    Module(usize),
}

/// A formula whose events stand for its leaves.
pub(crate) struct Module {
    pub formula: Formula,
    pub leaves: Vec<Leaf>,
}

struct VisitTimes {
    /// When each node was entered and left.
    inside: Vec<(usize, usize)>,
    /// The first and last visit of each node or a descendant.
    span: Vec<(usize, usize)>,
}

impl VisitTimes {
    fn of(formula: &Formula) -> VisitTimes {
        let (mut inside, mut last) = (vec![(0, 0); formula.nodes()], vec![0; formula.nodes()]);
        let (mut stack, mut date) = (vec![(formula.top.node(), false)], 0);
        while let Some((node, is_leaving)) = stack.pop() {
            date += 1;
            last[node] = date;
            if is_leaving {
                inside[node].1 = date;
            } else if inside[node].0 == 0 {
                inside[node].0 = date;
                stack.push((node, true));
                stack.extend(formula.arguments(node).iter().rev().map(|argument| (argument.node(), false)));
            }
        }
        let mut span: Vec<_> = inside.iter().zip(last).map(|(inside, last)| (inside.0, last)).collect();
        for (node, gate) in formula.numbered() {
            let below = gate.arguments.iter().map(|argument| span[argument.node()]);
            span[node] = below.fold(span[node], |all, one| (all.0.min(one.0), all.1.max(one.1)));
        }
        VisitTimes { inside, span }
    }

    fn is_within(&self, argument: Literal, node: usize) -> bool {
        self.inside[node].0 < self.span[argument.node()].0 && self.span[argument.node()].1 < self.inside[node].1
    }
}

/// Makes a module of each set of a gate's arguments that shares nothing with the others or the rest.
pub(super) fn group(mut formula: Formula) -> Formula {
    let (visits, first) = (VisitTimes::of(&formula), formula.first_gate());
    for node in first..formula.nodes() {
        let gate = formula.gates[node - first].clone();
        if gate.connective.deciding().is_none() {
            continue;
        }
        let mut by_date = gate.arguments.clone();
        by_date.sort_by_key(|argument| visits.span[argument.node()]);
        let (mut clusters, mut end) = (Vec::<Vec<Literal>>::new(), 0);
        for argument in by_date {
            let span = visits.span[argument.node()];
            match clusters.last_mut().filter(|_| span.0 <= end) {
                Some(cluster) => cluster.push(argument),
                None => clusters.push(vec![argument]),
            }
            end = end.max(span.1);
        }
        clusters.retain(|cluster| cluster.iter().all(|&argument| visits.is_within(argument, node)));
        let mut grouped: Vec<Literal> = clusters.concat();
        grouped.sort_unstable();
        let mut rest = gate.arguments;
        rest.retain(|argument| grouped.binary_search(argument).is_err());
        if grouped.len() < 2 || rest.is_empty() && clusters.len() == 1 {
            continue;
        }
        let mut join = |all: Vec<Literal>| if all.len() == 1 { all[0] } else { formula.add(gate.connective, all) };
        let modules: Vec<Literal> = clusters.into_iter().map(&mut join).collect();
        rest.extend(if rest.is_empty() { modules } else { vec![join(modules)] });
        formula.gates[node - first].arguments = rest;
    }
    formula.compact()
}

/// The modules, each after those that it uses. The last is the top.
pub(crate) fn split(formula: &Formula) -> Vec<Module> {
    let visits = VisitTimes::of(formula);
    let is_module = |node: usize| formula.arguments(node).iter().all(|&argument| visits.is_within(argument, node));
    let mut leaf_of: Vec<Option<Leaf>> = vec![None; formula.nodes()];
    (0..formula.events).for_each(|event| leaf_of[event + 1] = Some(Leaf::Event(event)));
    let (mut local, mut seen) = (vec![Literal::FALSE; formula.nodes()], vec![false; formula.nodes()]);
    let inner = (formula.first_gate()..formula.nodes()).filter(|&node| node != formula.top.node() && is_module(node));
    let mut modules = Vec::new();
    for root in inner.map(Literal::of).chain([formula.top]) {
        let (mut stack, mut gates, mut leaves) = (vec![root.node()], Vec::new(), Vec::new());
        while let Some(node) = stack.pop() {
            if node == 0 || std::mem::replace(&mut seen[node], true) {
                continue;
            }
            if let Some(leaf) = leaf_of[node] {
                local[node] = Literal::event(leaves.len());
                leaves.push(leaf);
            } else {
                gates.push(node);
                stack.extend(formula.arguments(node).iter().rev().map(|argument| argument.node()));
            }
        }
        gates.sort_unstable();
        let mut part = Formula::new(leaves.len());
        for node in gates {
            let gate = &formula.gates[node - formula.first_gate()];
            local[node] = part.add(gate.connective, gate.arguments.iter().map(|of| of.through(&local)).collect());
        }
        part.top = root.through(&local);
        (leaf_of[root.node()], seen[root.node()]) = (Some(Leaf::Module(modules.len())), false);
        modules.push(Module { formula: part, leaves });
    }
    modules
}
