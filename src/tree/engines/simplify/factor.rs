//! The passes that pull out what several gates have in common.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};

use super::SEARCH_WORK;
use super::local::constants;
use crate::boolean::formula::{Connective, Formula, Literal};

pub(super) fn distribute(formula: Formula) -> Formula {
    let mut formula = constants(&formula);
    let (mut uses, first) = (formula.uses(), formula.first_gate());
    let (mut index, mut work) = (0, 0);
    while index < formula.gates.len() && work < SEARCH_WORK {
        let outer = formula.gates[index].connective;
        let inner = outer.deciding().map(|value| Connective::decided_by(!value));
        let is_own = |child: &&Literal| {
            let kind = formula.gate(child.node()).map(|gate| gate.connective);
            !child.is_negated() && uses[child.node()] == 1 && kind.is_some() && kind == inner
        };
        let mut holders: HashMap<Literal, Vec<Literal>> = HashMap::default();
        for &child in formula.gates[index].arguments.iter().filter(is_own) {
            formula.arguments(child.node()).iter().for_each(|&common| holders.entry(common).or_default().push(child));
        }
        work += 8 * holders.len() + formula.gates[index].arguments.len();
        // A count may be out of date, and is then too high.
        let mut commonest: BinaryHeap<_> = holders.iter().map(|(&common, all)| (all.len(), Reverse(common))).collect();
        // What takes the place of each child that was factored. Only the first of a group leaves something.
        let mut moved: HashMap<Literal, Option<Literal>> = HashMap::default();
        while let (Some(inner), Some((count @ 2.., Reverse(common)))) = (inner, commonest.pop()) {
            let children = holders.entry(common).or_default();
            children.retain(|child| !moved.contains_key(child));
            if children.len() < count {
                commonest.push((children.len(), Reverse(common)));
                continue;
            }
            children.iter().for_each(|child| formula.gates[child.node() - first].arguments.retain(|&of| of != common));
            let rest = formula.add(outer, children.clone());
            let mut factored = Some(formula.add(inner, vec![common, rest]));
            uses.extend([1, 1]);
            moved.extend(children.iter().map(|&child| (child, factored.take())));
        }
        let arguments = &mut formula.gates[index].arguments;
        *arguments = arguments.iter().filter_map(|child| moved.get(child).copied().unwrap_or(Some(*child))).collect();
        index += 1;
    }
    constants(&formula.compact())
}

/// Puts `by` in the place of the first of `members`, and drops the others.
fn replace(arguments: &mut Vec<Literal>, members: &HashSet<Literal>, by: Literal) {
    let at = arguments.iter().position(|argument| members.contains(argument)).unwrap_or(0);
    arguments.retain(|argument| !members.contains(argument));
    arguments.insert(at, by);
}

/// Each gate in turn gives up the most arguments that it shares with another of its kind.
pub(super) fn merge(formula: Formula) -> Formula {
    let mut formula = constants(&formula);
    let mut holders: HashMap<(Connective, Literal), Vec<usize>> = HashMap::default();
    for (index, gate) in formula.gates.iter().enumerate().filter(|(_, gate)| gate.connective.deciding().is_some()) {
        gate.arguments.iter().for_each(|&argument| holders.entry((gate.connective, argument)).or_default().push(index));
    }
    let (mut index, mut work, mut shared) = (0, 0, Vec::new());
    while index < formula.gates.len() && work < SEARCH_WORK {
        let kind = formula.gates[index].connective;
        let holding = |argument: &Literal| holders.get(&(kind, *argument)).into_iter().flatten().copied();
        // The gates that hold some of `arguments`, and how many.
        let mut overlaps = |arguments: &[Literal]| -> Vec<(usize, usize)> {
            shared.resize(formula.gates.len(), 0);
            let others: Vec<usize> = arguments.iter().flat_map(holding).collect();
            work += others.len();
            others.iter().for_each(|&other| shared[other] += 1);
            let counted = others.into_iter().map(|other| (std::mem::take(&mut shared[other]), other));
            counted.filter(|&(count, _)| count > 1).collect()
        };
        let own = &formula.gates[index].arguments;
        let Some((_, partner)) = overlaps(own).into_iter().filter(|&(_, other)| other != index).max() else {
            index += 1;
            continue;
        };
        let theirs: HashSet<Literal> = formula.gates[partner].arguments.iter().copied().collect();
        let common: Vec<Literal> = own.iter().copied().filter(|argument| theirs.contains(argument)).collect();
        let full = overlaps(&common).into_iter().filter(|&(count, _)| count == common.len());
        let users: HashSet<usize> = full.map(|(_, user)| user).collect();
        let members: HashSet<Literal> = common.iter().copied().collect();
        let (new_index, merged) = (formula.gates.len(), formula.add(kind, common));
        for &member in &members {
            let list = holders.entry((kind, member)).or_default();
            list.retain(|holder| !users.contains(holder));
            list.push(new_index);
        }
        users.iter().for_each(|&user| replace(&mut formula.gates[user].arguments, &members, merged));
        holders.insert((kind, merged), users.into_iter().collect());
    }
    constants(&formula.compact())
}
