//! The passes that look at one gate and its children.

use foldhash::{HashMap, HashSet};

use crate::boolean::formula::{Connective, Formula, Gate, Literal};

/// Adds a gate, unless it comes down to a constant or to one of its arguments.
pub(crate) fn folded(formula: &mut Formula, connective: Connective, mut arguments: Vec<Literal>) -> Literal {
    let ones = arguments.iter().filter(|&&argument| argument == Literal::TRUE).count();
    let decides = connective.deciding().is_some_and(|value| arguments.contains(&Literal::constant(value)));
    arguments.retain(|argument| argument.node() != 0);
    match connective {
        Connective::AtLeast(least) => match (least as usize).saturating_sub(ones) {
            0 => Literal::TRUE,
            least if least > arguments.len() => Literal::FALSE,
            1 => folded(formula, Connective::Or, arguments),
            least if least == arguments.len() => folded(formula, Connective::And, arguments),
            least => formula.add(Connective::AtLeast(least as u32), arguments),
        },
        Connective::Xor => {
            let negate = (ones + arguments.iter().filter(|argument| argument.is_negated()).count()) % 2 == 1;
            arguments.sort_unstable();
            let runs = arguments.chunk_by(|one, next| one.node() == next.node());
            let odd: Vec<Literal> =
                runs.filter(|run| run.len() % 2 == 1).map(|run| Literal::of(run[0].node())).collect();
            match odd[..] {
                [] => Literal::FALSE,
                [only] => only,
                _ => formula.add(connective, odd),
            }
            .negated_if(negate)
        }
        Connective::And | Connective::Or => {
            let decided = Literal::constant(connective == Connective::Or);
            let mut sorted = arguments.clone();
            sorted.sort_unstable();
            sorted.dedup();
            if decides || sorted.windows(2).any(|pair| pair[0] == !pair[1]) {
                return decided;
            }
            // The author's order is kept, as it is a fair guide to a variable order.
            if sorted.len() < arguments.len() {
                let mut seen = HashSet::default();
                arguments.retain(|&argument| seen.insert(argument));
            }
            match arguments[..] {
                [] => !decided,
                [only] => only,
                _ => formula.add(connective, arguments),
            }
        }
    }
}

pub(super) fn constants(formula: &Formula) -> Formula {
    formula.rebuilt(Literal::event, folded)
}

pub(crate) fn normalize(formula: &Formula) -> Formula {
    formula.rebuilt(Literal::event, |copy, connective, arguments| {
        let mut both = |connective, one, other| folded(copy, connective, vec![one, other]);
        match connective {
            Connective::And | Connective::Or => copy.add(connective, arguments),
            Connective::Xor => arguments.into_iter().fold(Literal::FALSE, |odd, next| {
                let (only_odd, only_next) = (both(Connective::And, odd, !next), both(Connective::And, !odd, next));
                both(Connective::Or, only_odd, only_next)
            }),
            Connective::AtLeast(least) => {
                let least = least as usize;
                let mut reached = vec![Literal::FALSE; least + 1];
                reached[0] = Literal::TRUE;
                for (before, &argument) in arguments.iter().enumerate().rev() {
                    for count in (least.saturating_sub(before).max(1)..=least.min(arguments.len() - before)).rev() {
                        let with = both(Connective::And, argument, reached[count - 1]);
                        reached[count] = both(Connective::Or, with, reached[count]);
                    }
                }
                reached[least]
            }
        }
    })
}

pub(super) fn complements(formula: &Formula) -> Formula {
    let mut copy = Formula::new(formula.events);
    let mut moved: Vec<Literal> =
        (0..formula.first_gate()).flat_map(|node| [Literal::of(node), !Literal::of(node)]).collect();
    for Gate { connective, arguments } in &formula.gates {
        let dual = match *connective {
            Connective::And => Connective::Or,
            Connective::Or => Connective::And,
            Connective::Xor => Connective::Xor,
            Connective::AtLeast(least) => Connective::AtLeast((arguments.len() as u32 + 1).saturating_sub(least)),
        };
        let negated_up_to = |count: usize| -> Vec<Literal> {
            arguments.iter().enumerate().map(|(at, argument)| moved[argument.negated_if(at < count).index()]).collect()
        };
        let (plain, negated) = (negated_up_to(0), negated_up_to(if dual == Connective::Xor { 1 } else { usize::MAX }));
        moved.extend([copy.add(*connective, plain), copy.add(dual, negated)]);
    }
    copy.top = moved[formula.top.index()];
    copy.compact()
}

/// A shared child stays, since joining it would copy it.
pub(super) fn coalesce(mut formula: Formula) -> Formula {
    let (uses, first) = (formula.uses(), formula.first_gate());
    for index in (0..formula.gates.len()).rev() {
        let Some(value) = formula.gates[index].connective.deciding() else { continue };
        let mut waiting = std::mem::take(&mut formula.gates[index].arguments);
        waiting.reverse();
        while let Some(argument) = waiting.pop() {
            let joins = |child: &Gate| child.connective.deciding() == Some(value ^ argument.is_negated());
            if uses[argument.node()] == 1 && formula.gate(argument.node()).is_some_and(joins) {
                let inner = std::mem::take(&mut formula.gates[argument.node() - first].arguments);
                waiting.extend(inner.into_iter().rev().map(|inner| inner.negated_if(argument.is_negated())));
            } else {
                formula.gates[index].arguments.push(argument);
            }
        }
    }
    constants(&formula.compact())
}

pub(super) fn duplicates(formula: &Formula) -> Formula {
    let mut known = HashMap::default();
    formula.rebuilt(Literal::event, |copy, connective, arguments| {
        let mut sorted = arguments.clone();
        sorted.sort_unstable();
        *known.entry((connective, sorted)).or_insert_with(|| folded(copy, connective, arguments))
    })
}
