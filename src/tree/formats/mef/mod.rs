//! The Open-PSA Model Exchange Format.
//!
//! All definitions are listed first, so that a name may be used before it, or in another file.
//! An element that is not understood is refused: only labels, attributes and consequences are passed over.
//! Within an event tree, alignment or substitution, the refusal waits for a question that needs that part.

mod alignment;
mod common_cause;
mod element;
mod event_tree;
mod expression;
mod formula;
mod include;
mod initiator;
mod instruction;
mod names;
mod substitution;
mod units;

use std::cell::Cell;

use foldhash::{HashMap, HashSet};

use super::builder::TreeBuilder;
use crate::error::{Remedy, Result};
use crate::formats::document;
use crate::index::Id;
use crate::source::{Outcome, Source, refuse};
use crate::tree::model::risk::{Text, Word};
use crate::tree::model::{Operator, ValueId};
use element::{Element, Files};
use event_tree::Directory;
pub(super) use include::with_includes;
use names::{Definition, Kind, Names};

/// Each costs a pass over the text to find its line.
const MAX_DEFERRED: usize = 100;

struct Reader<'a> {
    sources: &'a [Source],
    names: &'a Names<'a>,
    builder: &'a mut TreeBuilder,
    /// The node of each parameter and the law of each basic event, by definition.
    values: HashMap<usize, ValueId>,
    /// Whether any element states a unit.
    has_units: bool,
    /// Whether the parameter that is being read has used a time or a rate so far.
    has_converted: bool,
    /// The parameters that did and state no unit, by definition. Nothing tells how to convert them.
    in_hours_unstated: HashSet<usize>,
    words: HashMap<&'a str, Word>,
    /// The expressions that test the path through an event tree.
    tests: Vec<(Element<'a>, Operator)>,
    directory: Directory<'a>,
    is_in_gates: bool,
    deferred: usize,
}

pub(super) fn parse(sources: &[Source], text: &Text, builder: &mut TreeBuilder) -> Outcome<()> {
    let documents = sources.iter().map(document).collect::<Outcome<Vec<_>>>()?;
    let files = Files { documents: &documents, includes: &text.includes, budget: Cell::new(builder.budget) };
    let (mut names, mut models) = (Names::default(), Vec::from_iter(0..text.given as u32));
    let mut next = 0;
    while let Some(root) = models.get(next).map(|&file| files.root(file)) {
        if !root.is_model() {
            let refusal = root.refuse("is not the root of an Open-PSA model, <opsa-mef>");
            return refusal.map_err(|cause| cause.or(Remedy::With("gate", "make a tree of a netlist")));
        }
        names.list(root, "", false, &mut builder.budget)?;
        for file in root.models() {
            models.extend((!models.contains(&file)).then_some(file));
        }
        next += 1;
    }
    builder.needs_a_gate = names.others.is_empty();
    let mut reader = Reader {
        sources,
        names: &names,
        builder,
        values: HashMap::default(),
        has_units: documents.iter().any(|document| document.descendants().any(|node| node.has_attribute("unit"))),
        has_converted: false,
        in_hours_unstated: HashSet::default(),
        words: HashMap::default(),
        tests: Vec::new(),
        directory: Directory::default(),
        is_in_gates: true,
        deferred: 0,
    };
    reader.parameters()?;
    names.definitions.iter().enumerate().try_for_each(|(index, definition)| reader.define(index, definition))?;
    reader.is_in_gates = false;
    reader.event_trees()?;
    reader.alignments()?;
    reader.substitutions()?;
    reader.check_tests(&documents)
}

impl<'a> Reader<'a> {
    fn define(&mut self, index: usize, definition: &Definition<'a>) -> Outcome<()> {
        let &Definition { element, ref name, ref scope, kind } = definition;
        let place = element.place();
        match kind {
            Kind::Gate => {
                let formula = self.formula(element.only_child()?, scope)?;
                self.builder.gate(name, formula, place)?;
            }
            Kind::HouseEvent => {
                let value = match element.children()?[..] {
                    [] => false,
                    [value] if matches!(value.tag(), "constant" | "bool") => value.truth()?,
                    _ => return element.refuse("must hold one <constant>"),
                };
                let constant = self.builder.constant(value, place)?;
                self.builder.synonym(name, constant, place)?;
            }
            Kind::BasicEvent if definition.lacks_probability() => {}
            Kind::BasicEvent => {
                let law = self.probability(element, "define-basic-event", scope)?;
                self.builder.event_by_law(name, law, place)?;
                self.values.insert(index, law);
            }
            Kind::Group => self.common_cause(definition)?,
            Kind::Member | Kind::Parameter => {}
        }
        Ok(())
    }

    fn word(&mut self, name: &'a str) -> Word {
        let next = Word::new(self.words.len());
        *self.words.entry(name).or_insert(next)
    }

    /// Keeps a refusal for later, unless there are too many.
    fn defer<T>(&mut self, outcome: Outcome<T>) -> Outcome<Result<T>> {
        self.deferred += usize::from(outcome.is_err());
        match outcome {
            Err(refusal) if self.deferred > MAX_DEFERRED => Err(refusal),
            outcome => Ok(outcome.map_err(|refusal| refusal.located(self.sources))),
        }
    }

    /// A test of a misspelt name would be false without a word. A fault tree may be read without its event trees.
    fn check_tests(&mut self, documents: &[roxmltree::Document]) -> Outcome<()> {
        const TESTED: [&str; 3] =
            ["define-functional-event", "define-initiating-event", "define-initiating-event-group"];
        let nodes = documents.iter().filter(|_| !self.tests.is_empty()).flat_map(|document| document.descendants());
        let definitions = nodes.filter(|node| TESTED.contains(&node.tag_name().name()));
        let defined: HashSet<&str> = definitions.filter_map(|node| Some(node.attribute("name")?.trim())).collect();
        for (element, test) in self.tests.iter().filter(|_| self.deferred == 0) {
            if !self.directory.can_hold(*test) {
                let cause = format!("<{}> is never true: no event tree has this event or state", element.tag());
                if !defined.is_empty() && !defined.contains(element.attribute("name")?) {
                    return refuse(element.place(), cause);
                }
                self.builder.draft.warn(element.place(), cause);
            }
        }
        Ok(())
    }
}
