//! Substitutions: delete terms, recovery rules and exchange events.

use super::formula::EVENT_TAGS;
use super::names::Kind;
use super::{Element, Reader};
use crate::netlist::{GateKind, NetId};
use crate::source::Outcome;
use crate::tree::model::risk::{Rule, Substitution};

impl<'a> Reader<'a> {
    pub(super) fn substitutions(&mut self) -> Outcome<()> {
        for (element, scope) in self.names.tagged("define-substitution") {
            let mut references = Vec::new();
            let listed = element.descendants(&EVENT_TAGS, &mut references);
            let rule = listed.and_then(|()| self.rule(element, &references, scope));
            let rule = self.defer(rule)?;
            // A misspelt event would otherwise make the substitution vanish.
            if let Err(error) = &rule {
                let cause = format!("this substitution stops any question about its events: {}", error.message());
                self.builder.draft.warn(element.place(), cause);
            }
            let events = references.iter().filter_map(|&reference| Some(self.event(reference, None, scope).ok()?.1));
            let events = events.collect();
            self.builder.model.substitutions.push(Substitution { events, rule });
        }
        Ok(())
    }

    fn rule(&mut self, element: Element<'a>, references: &[Element], scope: &str) -> Outcome<Rule> {
        let parts = element.children()?;
        let (hypothesis, source, target) = match parts.iter().map(|part| part.tag()).collect::<Vec<_>>()[..] {
            ["hypothesis", "target"] => (parts[0], Vec::new(), parts[1]),
            ["hypothesis", "source", "target"] => (parts[0], parts[1].children()?, parts[2]),
            _ => return element.refuse("must hold a <hypothesis>, perhaps a <source>, and a <target>"),
        };
        for &reference in references {
            match self.names.definitions[self.names.find(reference, scope)?].kind {
                Kind::BasicEvent => {}
                Kind::Member if source.is_empty() => {}
                Kind::Member => return reference.refuse("is in a common-cause group, and so in no cut set to rewrite"),
                _ => return reference.refuse("names no basic event, as all in a substitution must"),
            }
        }
        let hypothesis = self.formula(hypothesis.only_child()?, scope)?;
        let targets = match target.children()?[..] {
            [] => return target.refuse("needs basic events or a <constant>"),
            [value] if matches!(value.tag(), "constant" | "bool") => value.truth()?.then(Vec::new),
            ref events => Some(self.basic_events(events, scope)?),
        };
        if !source.is_empty() {
            return Ok(Rule::Rewrite { hypothesis, sources: self.basic_events(&source, scope)?, targets });
        }
        let (builder, place) = (&mut *self.builder, element.place());
        let follows = match targets {
            Some(events) if !events.is_empty() => builder.connect(GateKind::And, &events, place)?,
            constant => builder.constant(constant.is_some(), place)?,
        };
        let absent = builder.connect(GateKind::Not, &[hypothesis], place)?;
        Ok(Rule::Constraint(builder.connect(GateKind::Or, &[absent, follows], place)?))
    }

    fn basic_events(&mut self, references: &[Element], scope: &str) -> Outcome<Vec<NetId>> {
        let net = |&reference: &Element| match reference.tag() {
            "basic-event" | "event" => self.formula(reference, scope),
            _ => reference.refuse("stands where a <basic-event> belongs"),
        };
        references.iter().map(net).collect()
    }
}
