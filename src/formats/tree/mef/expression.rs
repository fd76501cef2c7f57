//! Numeric expressions and parameters.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::names::Kind;
use super::{Element, Reader};
use crate::formats::tree::sketch::number;
use crate::netlist::tree::{Operator, Origin, ValueId};
use crate::source::{Outcome, refuse};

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
            let value = self.expression(element.only_child()?, &all[index].scope)?;
            let named = self.operate(Operator::Named, &[value], element.origin("define-parameter"));
            self.sketch.check(named, "the parameter")?;
            self.values.insert(index, named);
            if matches!(element.node.attribute("unit"), Some("years" | "years-1" | "fit")) {
                self.sketch.draft.warn(element.place(), "units are not converted, and the mission time is in hours");
            }
        }
        Ok(())
    }

    pub(super) fn operate(&mut self, operator: Operator, arguments: &[ValueId], origin: Origin) -> ValueId {
        self.sketch.model.expressions_mut().add(operator, arguments, origin)
    }

    /// The one expression in `holder`, as a value that must lie in [0, 1].
    pub(super) fn probability(&mut self, holder: Element<'a>, tag: &'static str, scope: &str) -> Outcome<ValueId> {
        let value = self.expression(holder.only_child()?, scope)?;
        Ok(self.operate(Operator::Probability, &[value], holder.origin(tag)))
    }

    pub(super) fn expression(&mut self, element: Element<'a>, scope: &str) -> Outcome<ValueId> {
        let (tag, children) = (element.tag(), element.children()?);
        match (tag, &children[..]) {
            (_, []) => self.leaf(element, scope),
            ("switch", [cases @ .., otherwise]) if cases.iter().all(|case| case.tag() == "case") => {
                let mut rest = self.expression(*otherwise, scope)?;
                for case in cases.iter().rev() {
                    let [condition, value] = self.pair(*case, scope)?;
                    rest = self.operate(Operator::Choice, &[condition, value, rest], case.origin("case"));
                }
                Ok(rest)
            }
            ("histogram", [start, bins @ ..]) if !bins.is_empty() && bins.iter().all(|bin| bin.tag() == "bin") => {
                let mut arguments = vec![self.expression(*start, scope)?];
                for &bin in bins {
                    arguments.extend(self.pair(bin, scope)?);
                }
                let remark =
                    "each bin of this histogram is read as an upper bound and a weight, as SCRAM does, not as a value";
                self.sketch.draft.warn(start.place(), remark);
                Ok(self.operate(Operator::Histogram, &arguments, element.origin("histogram")))
            }
            _ => {
                let arguments = children.into_iter().map(|child| self.expression(child, scope));
                let arguments = arguments.collect::<Outcome<Vec<_>>>()?;
                self.operation(element, &arguments)
            }
        }
    }

    fn pair(&mut self, holder: Element<'a>, scope: &str) -> Outcome<[ValueId; 2]> {
        let [first, second] = holder.exactly()?;
        Ok([self.expression(first, scope)?, self.expression(second, scope)?])
    }

    fn leaf(&mut self, element: Element<'a>, scope: &str) -> Outcome<ValueId> {
        let unit = element.node.attribute("unit");
        let operator = match element.tag() {
            "float" | "int" => Operator::Number(number(element.attribute("value")?, element.place())?),
            "bool" | "constant" => Operator::Number(element.truth()?.into()),
            "pi" => Operator::Number(std::f64::consts::PI),
            "system-mission-time" | "mission-time" if unit.is_none_or(|unit| unit == "hours") => Operator::Time,
            "system-mission-time" | "mission-time" => return element.refuse("is known in hours only"),
            "test-initiating-event" => Operator::Initiated(self.word(element.attribute("name")?)),
            "test-functional-event" => {
                Operator::InState(self.word(element.attribute("name")?), self.word(element.attribute("state")?))
            }
            "parameter" => {
                let index = self.names.find(element, scope)?;
                let defined = self.names.definitions[index].element.node.attribute("unit");
                return match unit.zip(defined).filter(|(unit, defined)| unit != defined) {
                    Some((unit, defined)) => element.refuse(format!("is used in {unit} but defined in {defined}")),
                    None => Ok(self.values[&index]),
                };
            }
            _ => return self.operation(element, &[]),
        };
        if matches!(operator, Operator::Initiated(_) | Operator::InState(..)) {
            self.tests.push((element, operator));
        }
        Ok(self.operate(operator, &[], element.origin("constant")))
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
