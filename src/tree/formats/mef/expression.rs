//! Numeric expressions and parameters.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::names::Kind;
use super::units::Unit;
use super::{Element, Reader};
use crate::source::{Outcome, refuse};
use crate::tree::formats::builder::number;
use crate::tree::model::{Operator, Origin, ValueId};

impl<'a> Reader<'a> {
    /// Reads the parameters, each after those that it uses.
    pub(super) fn parameters(&mut self) -> Outcome<()> {
        let all = &self.names.definitions;
        let mut uses = DiGraph::<(), ()>::new();
        all.iter().for_each(|_| _ = uses.add_node(()));
        for (index, definition) in all.iter().enumerate().filter(|(_, known)| known.kind == Kind::Parameter) {
            let mut references = Vec::new();
            definition.element.descendants(&["parameter"], &mut references)?;
            for reference in references {
                let used = self.names.find(reference, &definition.scope)?;
                uses.add_edge(NodeIndex::new(used), NodeIndex::new(index), ());
            }
        }
        let order = toposort(&uses, None).or_else(|cycle| {
            let member = &all[cycle.node_id().index()];
            refuse(member.element.place(), format!("the parameter `{}` depends on itself in a cycle", member.name))
        })?;
        for index in order.into_iter().map(NodeIndex::index).filter(|&index| all[index].kind == Kind::Parameter) {
            let element = all[index].element;
            self.has_converted = false;
            let value = self.value_of_parameter(element, element.only_child()?, &all[index].scope)?;
            let named = self.operate(Operator::Named, &[value], element.origin("define-parameter"));
            self.builder.check(named, "the parameter")?;
            self.values.insert(index, named);
            if self.has_converted && !element.node.has_attribute("unit") {
                self.in_hours_unstated.insert(index);
            }
        }
        Ok(())
    }

    pub(super) fn operate(&mut self, operator: Operator, arguments: &[ValueId], origin: Origin) -> ValueId {
        self.builder.model.expressions_mut().add(operator, arguments, origin)
    }

    /// The one expression in `holder`, as a value that must lie in [0, 1].
    pub(super) fn probability(&mut self, holder: Element<'a>, tag: &'static str, scope: &str) -> Outcome<ValueId> {
        let value = self.expression(holder.only_child()?, scope)?;
        Ok(self.operate(Operator::Probability, &[value], holder.origin(tag)))
    }

    /// With all times and rates in the unit of so many `hours`.
    pub(super) fn expression_in(&mut self, element: Element<'a>, scope: &str, hours: f64) -> Outcome<ValueId> {
        let (tag, children) = (element.tag(), element.children()?);
        match (tag, &children[..]) {
            (_, []) => self.leaf(element, scope, hours),
            ("switch", [cases @ .., otherwise]) if cases.iter().all(|case| case.tag() == "case") => {
                let mut rest = self.expression_in(*otherwise, scope, hours)?;
                for case in cases.iter().rev() {
                    let [condition, value] = self.pair(*case, scope, hours)?;
                    rest = self.operate(Operator::Choice, &[condition, value, rest], case.origin("case"));
                }
                Ok(rest)
            }
            ("histogram", [start, bins @ ..]) if !bins.is_empty() && bins.iter().all(|bin| bin.tag() == "bin") => {
                let mut arguments = vec![self.expression_in(*start, scope, hours)?];
                for &bin in bins {
                    arguments.extend(self.pair(bin, scope, hours)?);
                }
                let remark =
                    "each bin of this histogram is read as an upper bound and a weight, as SCRAM does, not as a value";
                self.builder.draft.warn(start.place(), remark);
                Ok(self.operate(Operator::Histogram, &arguments, element.origin("histogram")))
            }
            _ => {
                if self.has_units {
                    self.check_units(element, &children, scope, hours)?;
                }
                let arguments = children.into_iter().map(|child| self.expression_in(child, scope, hours));
                let arguments = arguments.collect::<Outcome<Vec<_>>>()?;
                self.operation(element, &arguments)
            }
        }
    }

    fn pair(&mut self, holder: Element<'a>, scope: &str, hours: f64) -> Outcome<[ValueId; 2]> {
        let [first, second] = holder.exactly()?;
        Ok([self.expression_in(first, scope, hours)?, self.expression_in(second, scope, hours)?])
    }

    fn leaf(&mut self, element: Element<'a>, scope: &str, hours: f64) -> Outcome<ValueId> {
        let mut unit = self.unit_of(element, scope)?;
        let operator = match element.tag() {
            "float" | "int" => Operator::Number(number(element.attribute("value")?, element.place())?),
            "bool" | "constant" => Operator::Number(element.truth()?.into()),
            "pi" => Operator::Number(std::f64::consts::PI),
            "system-mission-time" | "mission-time" => {
                if element.node.has_attribute("unit") && unit.is_none_or(|unit| unit.is_rate) {
                    return element.refuse("is in hours or years");
                }
                unit = Some(Unit { hours: 1.0, is_rate: false });
                Operator::Time
            }
            "test-initiating-event" => Operator::Initiated(self.word(element.attribute("name")?)),
            "test-functional-event" => {
                Operator::InState(self.word(element.attribute("name")?), self.word(element.attribute("state")?))
            }
            "parameter" => return self.parameter(element, unit, scope, hours),
            _ => return self.operation(element, &[]),
        };
        if matches!(operator, Operator::Initiated(_) | Operator::InState(..)) {
            self.tests.push((element, operator));
        }
        let value = self.operate(operator, &[], element.origin("constant"));
        self.has_converted |= unit.is_some();
        Ok(unit.map_or(value, |unit| self.converted(value, unit, hours, element)))
    }

    /// The value of the parameter that `reference` names, which is in `unit`.
    fn parameter(&mut self, reference: Element, unit: Option<Unit>, scope: &str, hours: f64) -> Outcome<ValueId> {
        let index = self.names.find(reference, scope)?;
        let (value, is_in_hours) = (self.values[&index], self.in_hours_unstated.contains(&index));
        self.has_converted |= unit.is_some() || is_in_hours;
        let Some(unit) = unit else {
            let cause = "is computed from times or rates, and needs a unit of its own to be used beside years or FIT";
            return if is_in_hours && hours != 1.0 { reference.refuse(cause) } else { Ok(value) };
        };
        // A parameter that states its unit was converted where it is defined.
        let is_converted = is_in_hours || self.names.definitions[index].element.node.has_attribute("unit");
        Ok(self.converted(value, if is_converted { Unit { hours: 1.0, ..unit } } else { unit }, hours, reference))
    }

    /// What does not change from trial to trial gets nodes of its own, so that it is computed once.
    fn operation(&mut self, element: Element, arguments: &[ValueId]) -> Outcome<ValueId> {
        let (tested, lognormal) = (element.origin("periodic-test"), element.origin("lognormal-deviate"));
        Ok(match (element.tag(), arguments) {
            ("periodic-test", &[rate, period, first, hours]) => {
                let since = self.operate(Operator::SinceTest, &[period, first, hours], tested);
                self.operate(Operator::Exponential, &[rate, since], tested)
            }
            ("lognormal-deviate", &[mean, factor, level]) => {
                let sigma = self.operate(Operator::LogDeviation, &[factor, level], lognormal);
                let mu = self.operate(Operator::LogMean, &[mean, sigma], lognormal);
                self.operate(Operator::Lognormal, &[mean, mu, sigma], lognormal)
            }
            ("lognormal-deviate", &[mu, sigma]) => {
                let mean = self.operate(Operator::LognormalMean, &[mu, sigma], lognormal);
                self.operate(Operator::Lognormal, &[mean, mu, sigma], lognormal)
            }
            ("extern-function", _) => return element.refuse("is refused: a model never loads code"),
            (tag, _) => match Operator::of(tag, arguments.len()) {
                Some((tag, operator)) => self.operate(operator, arguments, element.origin(tag)),
                None => {
                    return element.refuse(format!("with {} arguments is no supported expression", arguments.len()));
                }
            },
        })
    }
}
