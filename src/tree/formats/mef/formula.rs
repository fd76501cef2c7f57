//! Boolean formulas, and the events in them.

use super::names::Kind;
use super::{Element, Reader};
use crate::netlist::{GateKind, NetId};
use crate::source::{Outcome, refuse};

pub(super) const EVENT_TAGS: [&str; 4] = ["event", "gate", "basic-event", "house-event"];

impl Reader<'_> {
    /// The definition and net of the event that `reference` names, which must be of the `stated` kind.
    pub(super) fn event(&mut self, reference: Element, stated: Option<&str>, scope: &str) -> Outcome<(usize, NetId)> {
        let (index, place) = (self.names.find(reference, scope)?, reference.place());
        let found = &self.names.definitions[index];
        if let Some(stated) = stated.filter(|&stated| stated != found.kind.tag()) {
            return refuse(place, format!("`{}` is a {}, not a {stated}", found.name, found.kind.tag()));
        }
        if found.kind == Kind::BasicEvent && !self.values.contains_key(&index) && found.lacks_probability() {
            let complaint = format!("the basic event `{}` has no probability", found.name);
            let law = self.builder.blank_event(&found.name, complaint, found.element.place())?;
            self.values.insert(index, law);
        }
        // A gate stays a top event however many event trees use it.
        let net = match self.is_in_gates {
            true => self.builder.refer(&found.name, place),
            false => self.builder.draft.net(&found.name, place),
        };
        Ok((index, net))
    }

    pub(super) fn formula(&mut self, element: Element, scope: &str) -> Outcome<NetId> {
        let (tag, place) = (element.tag(), element.place());
        match tag {
            _ if EVENT_TAGS.contains(&tag) => {
                element.exactly::<0>()?;
                let stated = if tag == "event" { element.node.attribute("type") } else { Some(tag) };
                return Ok(self.event(element, stated, scope)?.1);
            }
            "constant" => return self.builder.constant(element.truth()?, place),
            "and" | "or" | "not" | "xor" | "iff" | "nand" | "nor" | "atleast" | "cardinality" | "imply" => {}
            _ => return element.refuse("is no event or connective of a static fault tree"),
        }
        let arguments = element.children()?.into_iter().map(|child| self.formula(child, scope));
        let arguments = arguments.collect::<Outcome<Vec<_>>>()?;
        self.connective(element, &arguments)
    }

    fn connective(&mut self, element: Element, arguments: &[NetId]) -> Outcome<NetId> {
        let (builder, place) = (&mut *self.builder, element.place());
        match (element.tag(), arguments) {
            (_, []) => element.refuse("has no arguments"),
            ("not", [_]) => builder.connect(GateKind::Not, arguments, place),
            ("and", _) => builder.connect(GateKind::And, arguments, place),
            ("or", _) => builder.connect(GateKind::Or, arguments, place),
            ("nand", _) => builder.connect(GateKind::Nand, arguments, place),
            ("nor", _) => builder.connect(GateKind::Nor, arguments, place),
            ("xor", _) => builder.connect(GateKind::Xor, arguments, place),
            // The chain `(a iff b) iff c`: each link negates the parity once.
            ("iff", all) => {
                builder.connect(if all.len() % 2 == 0 { GateKind::Xnor } else { GateKind::Xor }, all, place)
            }
            ("imply", &[cause, effect]) => {
                let absent = builder.connect(GateKind::Not, &[cause], place)?;
                builder.connect(GateKind::Or, &[absent, effect], place)
            }
            ("atleast", _) => builder.at_least(element.count("min")?, arguments, place),
            ("cardinality", _) => {
                let (least, most) = (element.count("min")?, element.count("max")?);
                if least > most {
                    return element.refuse(format!("has a min of {least} above its max of {most}"));
                }
                let mut both = vec![builder.at_least(least, arguments, place)?];
                if most < arguments.len() {
                    let too_many = builder.at_least(most + 1, arguments, place)?;
                    both.push(builder.connect(GateKind::Not, &[too_many], place)?);
                }
                builder.connect(GateKind::And, &both, place)
            }
            _ => element.refuse(format!("cannot have {} arguments", arguments.len())),
        }
    }
}
