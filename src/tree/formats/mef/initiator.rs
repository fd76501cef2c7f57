//! Initiating events and their groups.

use std::collections::BTreeSet;

use super::event_tree::Listed;
use super::{Element, Reader};
use crate::source::Outcome;
use crate::tree::model::risk::{Action, Initiator, Instruction};

impl<'a> Reader<'a> {
    /// Those that have an event tree, of their own or by a group.
    pub(super) fn initiators(&mut self) -> Outcome<Vec<Initiator>> {
        let tagged = |tag| self.names.tagged(tag).map(|(element, _)| element).collect::<Vec<_>>();
        let (events, groups) = (tagged("define-initiating-event"), tagged("define-initiating-event-group"));
        let holders = self.holders(&events, &groups)?;
        let mut initiators = Vec::new();
        for (event, holders) in events.into_iter().zip(holders) {
            let definitions: Vec<Element> = [event].into_iter().chain(holders.iter().map(|&at| groups[at])).collect();
            let names = definitions.iter().map(|definition| Ok(self.word(definition.attribute("name")?)));
            let words = names.collect::<Outcome<Vec<_>>>()?;
            self.directory.initiators.extend(&words);
            let choosers: Vec<Element> =
                definitions.into_iter().filter(|of| of.node.has_attribute("event-tree")).collect();
            if !choosers.is_empty() {
                let (start, body) = (self.declare(event, ""), self.start(event, &choosers));
                self.fill(start, body)?;
                initiators.push(Initiator { name: event.attribute("name")?.to_owned(), words, start });
            }
        }
        Ok(initiators)
    }

    /// For each initiating event, the groups that hold it at any depth.
    fn holders(&mut self, events: &[Element<'a>], groups: &[Element<'a>]) -> Outcome<Vec<BTreeSet<usize>>> {
        let listed = |all: &[Element<'a>], what| {
            let mut listed = Listed::default();
            all.iter().enumerate().for_each(|(at, &element)| listed.add(element, at));
            all.iter().try_for_each(|&element| listed.find(element, "name", what).map(drop)).map(|()| listed)
        };
        let (event_of, group_of) = (listed(events, "initiating event")?, listed(groups, "group")?);
        let mut holders = vec![BTreeSet::new(); events.len()];
        for outer in 0..groups.len() {
            let (mut seen, mut waiting) = (BTreeSet::new(), groups[outer].children()?);
            while let Some(member) = waiting.pop() {
                self.builder.budget.spend(1, member.place())?;
                match member.tag() {
                    "initiating-event" => _ = holders[event_of.find(member, "name", "initiating event")?].insert(outer),
                    "initiating-event-group" => match group_of.find(member, "name", "group")? {
                        inner if inner == outer => return member.refuse("closes a cycle of groups"),
                        inner if seen.insert(inner) => waiting.extend(groups[inner].children()?),
                        _ => {}
                    },
                    _ => return member.refuse("is no initiating event or group of them"),
                }
            }
        }
        Ok(holders)
    }

    /// `choosers` are the definitions that give the event a tree.
    fn start(&mut self, event: Element<'a>, choosers: &[Element]) -> Outcome<Vec<Instruction>> {
        let tree_of = |chooser: Element| self.directory.trees.find(chooser, "event-tree", "event tree");
        let tree = tree_of(choosers[0])?;
        for &other in &choosers[1..] {
            if tree_of(other)? != tree {
                return other.refuse(format!("gives `{}` a second event tree", event.attribute("name")?));
            }
        }
        let collected = match event.children()?[..] {
            [] => None,
            [item] if item.tag() == "parameter" => Some(Action::CollectValue(self.expression(item, "")?)),
            [item] if matches!(item.tag(), "gate" | "basic-event") => {
                Some(Action::CollectFormula(self.formula(item, "")?))
            }
            _ => return event.refuse("may hold one <basic-event>, <gate> or <parameter>, and nothing else"),
        };
        let actions = collected.into_iter().chain([Action::Call(tree)]);
        Ok(actions.map(|action| Instruction { action, place: event.place() }).collect())
    }
}
