//! The instructions of event trees, rules and phases.

use super::{Element, Reader};
use crate::source::Outcome;
use crate::tree::model::risk::{Action, Instruction};

impl<'a> Reader<'a> {
    /// The instructions that `holder` holds.
    pub(super) fn block(&mut self, holder: Element<'a>) -> Outcome<Vec<Instruction>> {
        self.instructions(&holder.children()?)
    }

    pub(super) fn instructions(&mut self, elements: &[Element<'a>]) -> Outcome<Vec<Instruction>> {
        let mut all = Vec::new();
        for &element in elements {
            match element.tag() {
                "block" => all.extend(self.block(element)?),
                _ => all.push(Instruction { action: self.action(element)?, place: element.place() }),
            }
        }
        Ok(all)
    }

    fn action(&mut self, element: Element<'a>) -> Outcome<Action> {
        Ok(match element.tag() {
            "collect-formula" => Action::CollectFormula(self.formula(element.only_child()?, "")?),
            "collect-expression" => Action::CollectValue(self.expression(element.only_child()?, "")?),
            "set-gate" | "set-house-event" | "set-basic-event" | "set-parameter" => self.setting(element)?,
            "rule" | "event-tree" if !element.children()?.is_empty() => return element.refuse("must be empty"),
            "rule" => Action::Call(self.directory.rules.find(element, "name", "rule")?),
            "event-tree" => Action::Link(self.directory.trees.find(element, "name", "event tree")?),
            "if" => match &element.children()?[..] {
                [condition, then, otherwise @ ..] if otherwise.len() <= 1 => Action::If {
                    condition: self.expression(*condition, "")?,
                    then: self.instructions(&[*then])?,
                    otherwise: self.instructions(otherwise)?,
                },
                _ => return element.refuse("must hold a condition and one or two instructions"),
            },
            "fork" | "sequence" | "branch" => return element.refuse("can only be the last element of a branch"),
            _ => return element.refuse("is no instruction"),
        })
    }

    fn setting(&mut self, element: Element<'a>) -> Outcome<Action> {
        if let Some(direction) = element.node.attribute("direction").filter(|&direction| direction != "forward") {
            return element.refuse(format!("has the direction `{direction}`; only forward is supported"));
        }
        let (given, kind) = (element.only_child()?, element.tag().strip_prefix("set-"));
        if kind == Some("parameter") {
            let index = self.names.find(element, "")?;
            let value = self.value_of_parameter(self.names.definitions[index].element, given, "")?;
            return Ok(Action::SetValue { target: self.values[&index], value });
        }
        let (index, gate) = self.event(element, kind, "")?;
        Ok(match kind {
            Some("gate") => Action::SetGate { gate, formula: self.formula(given, "")? },
            Some("house-event") if matches!(given.tag(), "constant" | "bool") => {
                Action::SetGate { gate, formula: self.builder.constant(given.truth()?, given.place())? }
            }
            Some("house-event") => return element.refuse("must hold one <constant>"),
            _ => match self.values.get(&index) {
                Some(&target) => Action::SetValue { target, value: self.probability(element, "set-basic-event", "")? },
                None => return element.refuse("cannot set a member of a common-cause group"),
            },
        })
    }
}
