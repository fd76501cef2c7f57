//! What a model defines, and what a name means where it is used.
//!
//! Everything has a path, `tree.component.name`. What is public is known by its plain name as well.

use foldhash::HashMap;

use super::Element;
use crate::error::did_you_mean;
use crate::source::limits::Budget;
use crate::source::{Outcome, refuse, refuse_second};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Gate,
    BasicEvent,
    HouseEvent,
    /// A basic event that its common-cause group defines.
    Member,
    Group,
    Parameter,
}

impl Kind {
    pub fn tag(self) -> &'static str {
        match self {
            Kind::Gate => "gate",
            Kind::BasicEvent | Kind::Member => "basic-event",
            Kind::HouseEvent => "house-event",
            Kind::Group => "CCF-group",
            Kind::Parameter => "parameter",
        }
    }

    /// Events share their names; parameters and groups have their own.
    fn space(self) -> usize {
        usize::from(self == Kind::Parameter) + 2 * usize::from(self == Kind::Group)
    }
}

pub(super) struct Definition<'a> {
    pub kind: Kind,
    pub element: Element<'a>,
    /// The plain name if it is public, else the path.
    pub name: String,
    pub scope: String,
}

impl Definition<'_> {
    pub fn lacks_probability(&self) -> bool {
        self.kind == Kind::BasicEvent && self.element.children().is_ok_and(|children| children.is_empty())
    }
}

#[derive(Default)]
pub(super) struct Names<'a> {
    pub definitions: Vec<Definition<'a>>,
    /// What belongs to event trees, alignments and substitutions, each with its scope.
    pub others: Vec<(Element<'a>, String)>,
    known: [HashMap<String, usize>; 3],
}

fn path(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { [scope, ".", name].concat() }
}

impl<'a> Names<'a> {
    pub fn list(&mut self, container: Element<'a>, scope: &str, is_private: bool, budget: &mut Budget) -> Outcome<()> {
        for element in container.children()? {
            budget.spend(scope.len() as u64, element.place())?;
            let is_private = match element.node.attribute("role") {
                None => is_private,
                Some(role @ ("private" | "public")) => role == "private",
                Some(role) => return element.refuse(format!("has the role `{role}`, not private or public")),
            };
            let mut add = |kind, element| self.add(kind, element, scope, is_private);
            match element.tag() {
                "define-gate" => add(Kind::Gate, element)?,
                "define-basic-event" => add(Kind::BasicEvent, element)?,
                "define-house-event" => add(Kind::HouseEvent, element)?,
                "define-parameter" => add(Kind::Parameter, element)?,
                "define-CCF-group" => {
                    add(Kind::Group, element)?;
                    for members in element.children()?.into_iter().filter(|child| child.tag() == "members") {
                        budget.spend((scope.len() * members.children()?.len()) as u64, members.place())?;
                        members.children()?.into_iter().try_for_each(|member| add(Kind::Member, member))?;
                    }
                }
                "model-data" => self.list(element, scope, is_private, budget)?,
                "define-fault-tree" | "define-component" => {
                    self.list(element, &path(scope, element.attribute("name")?), is_private, budget)?;
                }
                "define-event-tree"
                | "define-initiating-event"
                | "define-initiating-event-group"
                | "define-rule"
                | "define-alignment"
                | "define-substitution" => self.others.push((element, scope.to_owned())),
                // These only give names to sequences, and change no value.
                "define-consequence" | "define-consequence-group" => {}
                "define-extern-library" | "define-extern-function" => {
                    return element.refuse("is refused: a model never loads code");
                }
                _ => return element.refuse("is not supported"),
            }
        }
        Ok(())
    }

    pub fn tagged(&self, tag: &str) -> impl Iterator<Item = (Element<'a>, &str)> {
        let found = self.others.iter().filter(move |(element, _)| element.tag() == tag);
        found.map(|(element, scope)| (*element, scope.as_str()))
    }

    fn add(&mut self, kind: Kind, element: Element<'a>, scope: &str, is_private: bool) -> Outcome<()> {
        let (plain, index) = (element.attribute("name")?, self.definitions.len());
        let name = if is_private { path(scope, plain) } else { plain.to_owned() };
        for key in [path(scope, plain), name.clone()] {
            if let Some(first) = self.known[kind.space()].insert(key, index).filter(|&first| first != index) {
                let first = self.definitions[first].element.place();
                return refuse_second(element.place(), first, format!("`{plain}` is defined twice"));
            }
        }
        self.definitions.push(Definition { kind, element, name, scope: scope.to_owned() });
        Ok(())
    }

    /// The event or parameter that `reference` names: in its own container, in public, or further out.
    pub fn find(&self, reference: Element, scope: &str) -> Outcome<usize> {
        let (name, known) =
            (reference.attribute("name")?, &self.known[usize::from(reference.tag().ends_with("parameter"))]);
        let outer = scope.rmatch_indices('.').map(|(at, _)| &scope[..at]);
        let found = [scope, ""].into_iter().chain(outer).find_map(|scope| known.get(&path(scope, name)));
        found.copied().map(Ok).unwrap_or_else(|| {
            let mut others: Vec<&str> = known.values().map(|&index| self.definitions[index].name.as_str()).collect();
            others.sort_unstable();
            refuse(reference.place(), format!("`{name}` is not defined{}", did_you_mean(name, others)))
        })
    }
}
