//! The numeric expressions of a model as one graph, in which each node comes after its arguments.
//!
//! A parameter is one node for all its users, so a deviate below it is drawn once per trial.

use std::sync::Arc;

use foldhash::HashSet;

use super::operator::Operator;
use crate::index::{Id, ids, index_type};
use crate::netlist::Place;

index_type! {
    /// A node of [`Expressions`].
    ValueId
}

impl ValueId {
    pub const ZERO: ValueId = ValueId(0);
    pub const ONE: ValueId = ValueId(1);
}

/// What a value changes with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depends {
    pub on_time: bool,
    pub on_draws: bool,
    /// Whether it depends on the path taken through an event tree.
    pub on_path: bool,
}

/// The element that a node was made of.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin {
    pub tag: &'static str,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub operator: Operator,
    pub arguments: Box<[ValueId]>,
    pub origin: Origin,
    /// At the end of the mission, with each deviate at its mean. NaN if it has none.
    pub value: f64,
    pub depends: Depends,
}

#[derive(Clone, Debug)]
pub(crate) struct Expressions {
    /// The first nodes, which copies share. Each top event of a large model may add a few of its own.
    shared: Arc<Vec<Expression>>,
    added: Vec<Expression>,
    hours: f64,
}

impl std::ops::Index<ValueId> for Expressions {
    type Output = Expression;

    fn index(&self, id: ValueId) -> &Expression {
        self.shared.get(id.index()).unwrap_or_else(|| &self.added[id.index() - self.shared.len()])
    }
}

impl Expressions {
    pub fn new(hours: f64) -> Expressions {
        let mut expressions = Expressions { shared: Arc::default(), added: Vec::new(), hours };
        for value in [0.0, 1.0] {
            expressions.number(value, Place::default());
        }
        expressions
    }

    /// The length of the mission.
    pub fn hours(&self) -> f64 {
        self.hours
    }

    pub fn set_hours(&mut self, hours: f64) {
        self.hours = hours;
        for id in ids::<ValueId>(self.all_mut().len()) {
            if self[id].depends.on_time {
                self.all_mut()[id].value = self.evaluated(self[id].operator, &self[id].arguments);
            }
        }
    }

    fn all_mut(&mut self) -> &mut Vec<Expression> {
        let all = Arc::make_mut(&mut self.shared);
        all.append(&mut self.added);
        all
    }

    fn evaluated(&self, operator: Operator, arguments: &[ValueId]) -> f64 {
        match operator {
            Operator::Time => self.hours,
            _ => operator.value(&arguments.iter().map(|&id| self[id].value).collect::<Vec<_>>()),
        }
    }

    pub fn add(&mut self, operator: Operator, arguments: &[ValueId], origin: Origin) -> ValueId {
        let any = |does: fn(Depends) -> bool| arguments.iter().any(|&id| does(self[id].depends));
        let depends = Depends {
            on_time: operator == Operator::Time || any(|depends| depends.on_time),
            on_draws: operator.is_deviate() || any(|depends| depends.on_draws),
            on_path: matches!(operator, Operator::Initiated(_) | Operator::InState(..))
                || any(|depends| depends.on_path),
        };
        let value = self.evaluated(operator, arguments);
        let nodes = Arc::get_mut(&mut self.shared).filter(|_| self.added.is_empty()).unwrap_or(&mut self.added);
        nodes.push(Expression { operator, arguments: arguments.into(), origin, value, depends });
        ValueId::new(self.shared.len() + self.added.len() - 1)
    }

    pub fn number(&mut self, value: f64, place: Place) -> ValueId {
        self.add(Operator::Number(value), &[], Origin { tag: "float", place })
    }

    /// Makes a constant of a node that no other uses.
    pub fn fix(&mut self, id: ValueId, value: f64) {
        self.number(value, self[id].origin.place);
        self.all_mut().swap_remove(id.index());
    }

    /// The roots and their arguments, each after its own. Only nodes that pass `is_open` are looked into.
    pub fn below(&self, roots: &[ValueId], is_open: impl Fn(&Expression) -> bool) -> Vec<ValueId> {
        let (mut seen, mut stack) = (HashSet::default(), roots.to_vec());
        while let Some(id) = stack.pop() {
            if seen.insert(id) && is_open(&self[id]) {
                stack.extend(&self[id].arguments);
            }
        }
        let mut found: Vec<ValueId> = seen.into_iter().collect();
        found.sort_unstable();
        found
    }

    /// The place and cause of the error if `root` has no value, given the values of the nodes. The message calls it `what`.
    pub fn fault(&self, root: ValueId, what: &str, value: impl Fn(ValueId) -> f64) -> (Place, String) {
        let culprit = |&id: &ValueId| match self[id].arguments[..] {
            [condition, then, otherwise] if self[id].operator == Operator::Choice && !value(condition).is_nan() => {
                Some(if value(condition) != 0.0 { then } else { otherwise })
            }
            ref arguments => arguments.iter().copied().find(|&argument| !value(argument).is_finite()),
        };
        let id = std::iter::successors(Some(root), culprit).last().unwrap_or(root);
        let Expression { operator, origin: Origin { tag, place }, .. } = self[id];
        let arguments: Vec<f64> = self[id].arguments.iter().map(|&argument| value(argument)).collect();
        let cause = match (operator, operator.apply(&arguments)) {
            (Operator::Unknown, _) => format!("{what} is not given"),
            (Operator::Probability, _) if id == root => format!("{what} is {}, outside [0, 1]", arguments[0]),
            (Operator::Probability, _) => format!("<{tag}> is {}, outside [0, 1]", arguments[0]),
            (_, Err(cause)) => format!("<{tag}> {cause}, and has {arguments:?}"),
            (_, Ok(_)) => format!("<{tag}> has no finite value for {arguments:?}"),
        };
        (place, cause)
    }
}
