//! The structure of event trees: branches, forks and sequences. Each named part becomes a routine.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::{Element, Reader};
use crate::error::did_you_mean;
use crate::index::Id;
use crate::source::{Outcome, refuse, refuse_second};
use crate::tree::model::Operator;
use crate::tree::model::risk::{Action, Instruction, Routine, RoutineId, Word};

/// The definitions of one kind, by name.
pub(super) struct Listed<'a, T>(BTreeMap<&'a str, Vec<(Element<'a>, T)>>);

impl<T> Default for Listed<'_, T> {
    fn default() -> Self {
        Listed(BTreeMap::new())
    }
}

impl<'a, T: Copy> Listed<'a, T> {
    pub fn add(&mut self, definition: Element<'a>, value: T) {
        if let Ok(name) = definition.attribute("name") {
            self.0.entry(name).or_default().push((definition, value));
        }
    }

    /// The one `what` that an attribute of `reference` names.
    pub fn find(&self, reference: Element, attribute: &str, what: &str) -> Outcome<T> {
        let name = reference.attribute(attribute)?;
        match self.0.get(name).map_or(&[][..], Vec::as_slice) {
            [] => {
                let hint = did_you_mean(name, self.0.keys().copied());
                refuse(reference.place(), format!("the {what} `{name}` is not defined{hint}"))
            }
            [(_, value)] => Ok(*value),
            [(first, _), (second, _), ..] => {
                refuse_second(second.place(), first.place(), format!("the {what} `{name}` is defined twice"))
            }
        }
    }
}

/// What the whole model may refer to.
#[derive(Default)]
pub(super) struct Directory<'a> {
    pub trees: Listed<'a, RoutineId>,
    pub rules: Listed<'a, RoutineId>,
    sequences: Listed<'a, RoutineId>,
    /// Each functional event with each state that a fork gives it.
    states: HashSet<(Word, Word)>,
    pub initiators: HashSet<Word>,
}

impl Directory<'_> {
    pub fn can_hold(&self, test: Operator) -> bool {
        match test {
            Operator::Initiated(name) => self.initiators.contains(&name),
            Operator::InState(event, state) => self.states.contains(&(event, state)),
            _ => true,
        }
    }
}

/// What one event tree defines.
#[derive(Default)]
struct Tree<'a> {
    functional_events: Listed<'a, ()>,
    branches: Listed<'a, RoutineId>,
    sequences: Listed<'a, RoutineId>,
    /// The tree itself, and then its branches and sequences.
    routines: Vec<(Element<'a>, RoutineId)>,
}

impl<'a> Reader<'a> {
    /// A routine with the name of `definition`, and so far without instructions.
    pub(super) fn declare(&mut self, definition: Element, owner: &str) -> RoutineId {
        let (routines, name) = (&mut self.builder.model.routines, definition.attribute("name").unwrap_or_default());
        routines.push(Routine { name: name.to_owned(), owner: owner.to_owned(), body: Ok(Vec::new()) });
        RoutineId::new(routines.len() - 1)
    }

    pub(super) fn fill(&mut self, routine: RoutineId, body: Outcome<Vec<Instruction>>) -> Outcome<()> {
        self.builder.model.routines[routine].body = self.defer(body)?;
        Ok(())
    }

    pub(super) fn event_trees(&mut self) -> Outcome<()> {
        let names = self.names;
        let trees: Vec<Tree> = names.tagged("define-event-tree").map(|(tree, _)| self.list_tree(tree)).collect();

        let mut rules = Vec::new();
        for (rule, _) in names.tagged("define-rule") {
            let routine = self.declare(rule, "");
            self.directory.rules.add(rule, routine);
            rules.push((rule, routine));
        }
        for (rule, routine) in rules {
            let body = self.block(rule);
            self.fill(routine, body)?;
        }
        for tree in &trees {
            for &(element, routine) in &tree.routines {
                let body = match element.tag() {
                    "define-sequence" => self.block(element),
                    "define-branch" => self.branch(element, tree),
                    _ => initial_state(element).and_then(|start| self.branch(start, tree)),
                };
                self.fill(routine, body)?;
            }
        }
        let initiators = self.initiators();
        self.builder.model.initiators = self.defer(initiators)?;
        Ok(())
    }

    /// What is wrong with the tree's parts is found when they are read.
    fn list_tree(&mut self, element: Element<'a>) -> Tree<'a> {
        let (start, owner) = (self.declare(element, ""), element.attribute("name").unwrap_or_default());
        self.directory.trees.add(element, start);
        let mut tree = Tree { routines: vec![(element, start)], ..Tree::default() };
        for part in element.children().unwrap_or_default() {
            let listed = match part.tag() {
                "define-branch" => &mut tree.branches,
                "define-sequence" => &mut tree.sequences,
                "define-functional-event" => {
                    tree.functional_events.add(part, ());
                    continue;
                }
                _ => continue,
            };
            let routine = self.declare(part, owner);
            listed.add(part, routine);
            tree.routines.push((part, routine));
            if part.tag() == "define-sequence" {
                self.directory.sequences.add(part, routine);
            }
        }
        tree
    }

    /// Instructions, and then a fork or an end.
    fn branch(&mut self, holder: Element<'a>, tree: &Tree) -> Outcome<Vec<Instruction>> {
        let mut children = holder.children()?;
        let Some(last) = children.pop_if(|last| matches!(last.tag(), "fork" | "sequence" | "branch")) else {
            return holder.refuse("must end with a <fork>, a <sequence> or a <branch>");
        };
        let mut body = self.instructions(&children)?;
        let action = match last.tag() {
            "fork" => self.fork(last, tree)?,
            "branch" => Action::Call(tree.branches.find(last, "name", "branch")?),
            _ if tree.sequences.0.contains_key(last.attribute("name")?) => {
                Action::End(tree.sequences.find(last, "name", "sequence")?)
            }
            _ => Action::End(self.directory.sequences.find(last, "name", "sequence")?),
        };
        if last.tag() != "fork" {
            last.exactly::<0>()?;
        }
        body.push(Instruction { action, place: last.place() });
        Ok(body)
    }

    fn fork(&mut self, fork: Element<'a>, tree: &Tree) -> Outcome<Action> {
        tree.functional_events.find(fork, "functional-event", "functional event")?;
        let event = self.word(fork.attribute("functional-event")?);
        let (mut paths, mut seen) = (Vec::new(), BTreeMap::new());
        for path in fork.children()? {
            if path.tag() != "path" {
                return path.refuse("stands in a <fork>, which holds only <path>");
            }
            let name = path.attribute("state")?;
            if let Some(first) = seen.insert(name, path.place()) {
                return refuse_second(path.place(), first, format!("this fork has the state `{name}` twice"));
            }
            let state = self.word(name);
            self.directory.states.insert((event, state));
            paths.push((state, self.branch(path, tree)?));
        }
        if paths.is_empty() { fork.refuse("has no <path>") } else { Ok(Action::Fork { event, paths }) }
    }
}

fn initial_state(tree: Element) -> Outcome<Element> {
    let mut found = None;
    for part in tree.children()? {
        match part.tag() {
            "define-functional-event" | "define-sequence" | "define-branch" => _ = part.attribute("name")?,
            "initial-state" if found.is_none() => found = Some(part),
            "initial-state" => return part.refuse("is the second of its event tree"),
            _ => return part.refuse("is no part of an event tree"),
        }
    }
    found.map_or_else(|| tree.refuse("has no <initial-state>"), Ok)
}
