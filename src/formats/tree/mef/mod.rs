//! The fault-tree and stochastic layers of the Open-PSA Model Exchange Format, and common-cause groups.
//!
//! All definitions are listed first, so that a name may be used before it, or in another file.
//! An element that is not understood is refused: only labels and attributes are passed over.

mod common_cause;
mod expression;
mod include;
mod laws;
mod names;

use roxmltree::Node;

use super::sketch::Sketch;
use crate::error::Remedy;
use crate::formats::netlist::dxc::document;
use crate::netlist::{GateKind, NetId, Place};
use crate::source::{Outcome, Source, refuse};
use expression::Values;
pub(super) use include::with_includes;
use names::{Definition, Kind, Names};

/// An element, and the file that it is in.
#[derive(Clone, Copy)]
struct Element<'a> {
    node: Node<'a, 'a>,
    file: u32,
}

impl<'a> Element<'a> {
    fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    fn place(self) -> Place {
        Place { file: self.file, offset: self.node.range().start as u32 }
    }

    fn refuse<T>(self, cause: impl std::fmt::Display) -> Outcome<T> {
        refuse(self.place(), format!("<{}> {cause}", self.tag()))
    }

    fn children(self) -> Outcome<Vec<Element<'a>>> {
        if self.node.children().any(|child| child.is_text() && !child.text().unwrap_or("").trim().is_empty()) {
            return self.refuse("holds text where elements belong");
        }
        let children = self.node.children().filter(Node::is_element).map(|node| Element { node, ..self });
        Ok(children.filter(|child| !matches!(child.tag(), "label" | "attributes")).collect())
    }

    fn exactly<const N: usize>(self) -> Outcome<[Element<'a>; N]> {
        let wrong = |found: Vec<_>| self.refuse(format!("must hold {N} element(s), not {}", found.len()));
        self.children()?.try_into().or_else(wrong)
    }

    fn attribute(self, name: &str) -> Outcome<&'a str> {
        let value = self.node.attribute(name).map(str::trim).filter(|value| !value.is_empty());
        value.map_or_else(|| self.refuse(format!("needs the attribute `{name}`")), Ok)
    }

    fn count(self, name: &str) -> Outcome<usize> {
        let text = self.attribute(name)?;
        text.parse().or_else(|_| self.refuse(format!("has `{text}` where a whole number belongs")))
    }

    fn truth(self) -> Outcome<bool> {
        match self.attribute("value")? {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            other => self.refuse(format!("is `{other}`, not true or false")),
        }
    }
}

pub(super) fn parse(sources: &[Source], hours: f64, sketch: &mut Sketch) -> Outcome<()> {
    let documents = sources.iter().map(document).collect::<Outcome<Vec<_>>>()?;
    let mut names = Names::default();
    for (document, file) in documents.iter().zip(0..) {
        let root = Element { node: document.root_element(), file };
        if !matches!(root.tag(), "opsa-mef" | "open-psa") {
            let refusal = root.refuse("is not the root of an Open-PSA model, <opsa-mef>");
            return refusal.map_err(|cause| cause.or(Remedy::With("gate", "make a tree of a netlist")));
        }
        names.list(root, "", false, &mut sketch.budget)?;
    }
    let mut values = Values::new(&names, hours)?;
    for definition in &names.definitions {
        let Definition { element, name, scope, .. } = definition;
        let place = element.place();
        match definition.kind {
            Kind::Gate => {
                let formula = formula(element.exactly::<1>()?[0], scope, &names, sketch)?;
                sketch.gate(name, formula, place)?;
            }
            Kind::HouseEvent => {
                let value = match element.children()?[..] {
                    [] => false,
                    [value] if matches!(value.tag(), "constant" | "bool") => value.truth()?,
                    _ => return element.refuse("must hold one <constant>"),
                };
                let constant = sketch.constant(value, place)?;
                sketch.synonym(name, constant, place)?;
            }
            Kind::BasicEvent if definition.is_blank() => {}
            Kind::BasicEvent => _ = sketch.event(name, values.of(element.exactly::<1>()?[0], scope)?, place)?,
            Kind::Group => common_cause::expand(definition, &names, &mut values, sketch)?,
            Kind::Member | Kind::Parameter => {}
        }
    }
    values.remarks.into_iter().for_each(|(place, remark)| sketch.draft.warn(place, remark));
    Ok(())
}

fn formula(element: Element, scope: &str, names: &Names, sketch: &mut Sketch) -> Outcome<NetId> {
    let (tag, place) = (element.tag(), element.place());
    match tag {
        "event" | "gate" | "basic-event" | "house-event" => {
            element.exactly::<0>()?;
            let found = &names.definitions[names.find(element, scope)?];
            let stated = if tag == "event" { element.node.attribute("type") } else { Some(tag) };
            return match stated.filter(|&stated| stated != found.kind.tag()) {
                Some(stated) => refuse(place, format!("`{}` is a {}, not a {stated}", found.name, found.kind.tag())),
                None if found.is_blank() => {
                    refuse(found.element.place(), format!("the basic event `{}` has no probability", found.name))
                }
                None => Ok(sketch.refer(&found.name, place)),
            };
        }
        "constant" => return sketch.constant(element.truth()?, place),
        "and" | "or" | "not" | "xor" | "iff" | "nand" | "nor" | "atleast" | "cardinality" | "imply" => {}
        _ => return element.refuse("is no event or connective of a static fault tree"),
    }
    let arguments = element.children()?.into_iter().map(|child| formula(child, scope, names, sketch));
    let arguments = arguments.collect::<Outcome<Vec<_>>>()?;
    match (tag, &arguments[..]) {
        (_, []) => element.refuse("has no arguments"),
        ("not", [_]) => sketch.connect(GateKind::Not, &arguments, place),
        ("and", _) => sketch.connect(GateKind::And, &arguments, place),
        ("or", _) => sketch.connect(GateKind::Or, &arguments, place),
        ("nand", _) => sketch.connect(GateKind::Nand, &arguments, place),
        ("nor", _) => sketch.connect(GateKind::Nor, &arguments, place),
        ("xor", _) => sketch.connect(GateKind::Xor, &arguments, place),
        // The chain `(a iff b) iff c`: each link negates the parity once.
        ("iff", all) => sketch.connect(if all.len() % 2 == 0 { GateKind::Xnor } else { GateKind::Xor }, all, place),
        ("imply", &[cause, effect]) => {
            let absent = sketch.connect(GateKind::Not, &[cause], place)?;
            sketch.connect(GateKind::Or, &[absent, effect], place)
        }
        ("atleast", _) => sketch.at_least(element.count("min")?, &arguments, place),
        ("cardinality", _) => {
            let (least, most) = (element.count("min")?, element.count("max")?);
            if least > most {
                return element.refuse(format!("has a min of {least} above its max of {most}"));
            }
            let mut both = vec![sketch.at_least(least, &arguments, place)?];
            if most < arguments.len() {
                let too_many = sketch.at_least(most + 1, &arguments, place)?;
                both.push(sketch.connect(GateKind::Not, &[too_many], place)?);
            }
            sketch.connect(GateKind::And, &both, place)
        }
        _ => element.refuse(format!("cannot have {} arguments", arguments.len())),
    }
}
