//! Copies of a model's expressions under different settings of parameters and states of functional events.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::WalkBudget;
use crate::error::Result;
use crate::tree::model::risk::Word;
use crate::tree::model::{Expressions, Operator, Origin, ValueId};

/// What an expression can see of the path that it is evaluated on.
#[derive(Clone, Default)]
pub(super) struct PathContext<'a> {
    pub settings: Rc<BTreeMap<ValueId, ValueId>>,
    pub initiator: &'a [Word],
    /// Each functional event that was passed, with its state.
    pub states: Vec<(Word, Word)>,
}

impl PathContext<'_> {
    fn replacement(&self, id: ValueId, operator: Operator) -> Option<ValueId> {
        let holds = match operator {
            Operator::Initiated(name) => self.initiator.contains(&name),
            Operator::InState(event, state) => self.states.contains(&(event, state)),
            _ => return self.settings.get(&id).copied(),
        };
        Some(if holds { ValueId::ONE } else { ValueId::ZERO })
    }
}

pub(super) struct Values {
    pub expressions: Arc<Expressions>,
    /// The copies, by their original and arguments. Reusing them keeps a deviate that two paths copy alike one draw.
    copies: HashMap<(ValueId, Vec<ValueId>), ValueId>,
}

impl Values {
    pub fn new(expressions: Arc<Expressions>) -> Values {
        Values { expressions, copies: HashMap::default() }
    }

    pub fn add(&mut self, operator: Operator, arguments: &[ValueId], origin: Origin) -> ValueId {
        Arc::make_mut(&mut self.expressions).add(operator, arguments, origin)
    }

    /// The expression that each root stands for in that context.
    pub fn copy(&mut self, roots: &[ValueId], there: &PathContext, work: &mut WalkBudget) -> Result<Vec<ValueId>> {
        let nodes = self.expressions.below(roots, |node| node.depends.on_path || !there.settings.is_empty());
        work.spend(nodes.len())?;
        let mut moved: HashMap<ValueId, ValueId> = HashMap::default();
        for id in nodes {
            let node = &self.expressions[id];
            let (operator, origin) = (node.operator, node.origin);
            if let Some(replacement) = there.replacement(id, operator) {
                moved.insert(id, replacement);
            } else if node.arguments.iter().any(|argument| moved.contains_key(argument)) {
                let arguments =
                    node.arguments.iter().map(|argument| *moved.get(argument).unwrap_or(argument)).collect();
                let add =
                    |key: &(ValueId, Vec<ValueId>)| Arc::make_mut(&mut self.expressions).add(operator, &key.1, origin);
                moved.insert(id, *self.copies.entry((id, arguments)).or_insert_with_key(add));
            }
        }
        Ok(roots.iter().map(|root| *moved.get(root).unwrap_or(root)).collect())
    }
}
