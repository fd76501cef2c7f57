//! An XML element with its place. Its children are seen with the includes among them spliced in.

use std::cell::Cell;
use std::collections::BTreeMap;

use roxmltree::{Document, Node};

use super::include::selected;
use crate::netlist::Place;
use crate::source::limits::{Budget, MAX_NESTING};
use crate::source::{Outcome, Refusal, is_undecoded, refuse, undecoded};
use crate::tree::model::Origin;

/// The parsed files of a model.
pub(super) struct Files<'a> {
    pub documents: &'a [Document<'a>],
    pub includes: &'a BTreeMap<(u32, u32), u32>,
    /// Pays for what is included, as that may be so many times over.
    pub budget: Cell<Budget>,
}

impl<'a> Files<'a> {
    pub fn root(&'a self, file: u32) -> Element<'a> {
        Element { node: self.documents[file as usize].root_element(), file, depth: 0, files: self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub node: Node<'a, 'a>,
    file: u32,
    /// Below the root of the model, through all includes.
    depth: u32,
    files: &'a Files<'a>,
}

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn place(self) -> Place {
        Place { file: self.file, offset: self.node.range().start as u32 }
    }

    pub fn origin(self, tag: &'static str) -> Origin {
        Origin { tag, place: self.place() }
    }

    pub fn refuse<T>(self, cause: impl std::fmt::Display) -> Outcome<T> {
        refuse(self.place(), format!("<{}> {cause}", self.tag()))
    }

    pub fn is_model(self) -> bool {
        matches!(self.tag(), "opsa-mef" | "open-psa")
    }

    /// The root of the file that this element includes.
    fn included(self) -> Option<Element<'a>> {
        let file = (self.tag() == "include").then(|| self.files.includes.get(&(self.file, self.place().offset)))??;
        Some(Element { depth: self.depth + 1, ..self.files.root(*file) })
    }

    /// The file that this element includes, if it takes a whole model.
    fn included_model(self) -> Option<u32> {
        let is_whole = self.node.attribute("xpointer").is_none_or(|part| part == "xpointer(/opsa-mef/*)");
        self.included().filter(|root| is_whole && root.is_model()).map(|root| root.file)
    }

    fn own_children(self) -> impl Iterator<Item = Element<'a>> {
        self.node.children().filter(Node::is_element).map(move |node| Element { node, depth: self.depth + 1, ..self })
    }

    /// The whole models that a root includes. They are no children of it: each is read once, as a root.
    pub fn models(self) -> impl Iterator<Item = u32> {
        self.own_children().filter_map(Element::included_model)
    }

    /// Without labels and attributes.
    pub fn children(self) -> Outcome<Vec<Element<'a>>> {
        if self.node.children().any(|child| child.is_text() && !child.text().unwrap_or("").trim().is_empty()) {
            return self.refuse("holds text where elements belong");
        }
        let mut children = Vec::new();
        for child in self.own_children().filter(|child| self.depth > 0 || child.included_model().is_none()) {
            child.splice(&mut children)?;
        }
        Ok(children)
    }

    fn splice(self, children: &mut Vec<Element<'a>>) -> Outcome<()> {
        if self.depth as usize > MAX_NESTING {
            let cause = format!("includes are in a cycle, or nest elements deeper than the limit of {MAX_NESTING}");
            return Err(Refusal::limit(self.place(), cause));
        }
        let Some(root) = self.included() else {
            children.extend((!matches!(self.tag(), "label" | "attributes")).then_some(self));
            return Ok(());
        };
        let mut budget = self.files.budget.get();
        budget.spend(root.node.range().len() as u64, self.place())?;
        self.files.budget.set(budget);
        if self.included_model().is_some() {
            children.extend(root.children()?);
            return Ok(());
        }
        selected(self, root.node)?.into_iter().try_for_each(|node| Element { node, ..root }.splice(children))
    }

    /// The elements at any depth below this one that have one of these tags.
    pub fn descendants(self, tags: &[&str], found: &mut Vec<Element<'a>>) -> Outcome<()> {
        for child in self.children()? {
            found.extend(tags.contains(&child.tag()).then_some(child));
            child.descendants(tags, found)?;
        }
        Ok(())
    }

    pub fn exactly<const N: usize>(self) -> Outcome<[Element<'a>; N]> {
        let wrong = |found: Vec<_>| self.refuse(format!("must hold {N} element(s), not {}", found.len()));
        self.children()?.try_into().or_else(wrong)
    }

    pub fn only_child(self) -> Outcome<Element<'a>> {
        self.exactly().map(|[child]| child)
    }

    pub fn attribute(self, name: &str) -> Outcome<&'a str> {
        let value = self.node.attribute(name).map(str::trim).filter(|value| !value.is_empty());
        if let Some(value) = value.filter(|value| is_undecoded(value)) {
            return Err(undecoded(value, self.place()));
        }
        value.map_or_else(|| self.refuse(format!("needs the attribute `{name}`")), Ok)
    }

    pub fn count(self, name: &str) -> Outcome<usize> {
        let text = self.attribute(name)?;
        text.parse().or_else(|_| self.refuse(format!("has `{text}` where a whole number belongs")))
    }

    pub fn truth(self) -> Outcome<bool> {
        match self.attribute("value")? {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            other => self.refuse(format!("is `{other}`, not true or false")),
        }
    }
}
