//! The values of numeric expressions. A random deviate stands for its mean.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::names::{Kind, Names};
use super::{Element, laws};
use crate::formats::tree::sketch::number;
use crate::netlist::Place;
use crate::source::{Outcome, refuse};

pub(super) struct Values<'a> {
    names: &'a Names<'a>,
    hours: f64,
    /// By definition.
    parameters: Vec<f64>,
    pub remarks: Vec<(Place, &'static str)>,
}

impl<'a> Values<'a> {
    /// Evaluates the parameters, each after those that it uses.
    pub fn new(names: &'a Names<'a>, hours: f64) -> Outcome<Values<'a>> {
        let all = &names.definitions;
        let mut uses = DiGraph::<(), ()>::new();
        all.iter().for_each(|_| _ = uses.add_node(()));
        for (index, definition) in all.iter().enumerate().filter(|(_, known)| known.kind == Kind::Parameter) {
            for node in definition.element.node.descendants().filter(|node| node.has_tag_name("parameter")) {
                let used = names.find(Element { node, ..definition.element }, &definition.scope)?;
                uses.add_edge(NodeIndex::new(used), NodeIndex::new(index), ());
            }
        }
        let order = toposort(&uses, None).or_else(|cycle| {
            let member = &all[cycle.node_id().index()];
            refuse(member.element.place(), format!("the parameter `{}` depends on itself in a cycle", member.name))
        })?;
        let mut values = Values { names, hours, parameters: vec![f64::NAN; all.len()], remarks: Vec::new() };
        for index in order.into_iter().map(NodeIndex::index).filter(|&index| all[index].kind == Kind::Parameter) {
            let element = all[index].element;
            values.parameters[index] = values.of(element.exactly::<1>()?[0], &all[index].scope)?;
            if matches!(element.node.attribute("unit"), Some("years" | "years-1" | "fit")) {
                values.remarks.push((element.place(), "units are not converted, and the mission time is in hours"));
            }
        }
        Ok(values)
    }

    pub fn of(&mut self, element: Element, scope: &str) -> Outcome<f64> {
        let (tag, children) = (element.tag(), element.children()?);
        let unit = element.node.attribute("unit");
        match (tag, &children[..]) {
            ("float" | "int", []) => return number(element.attribute("value")?, element.place()),
            ("bool" | "constant", []) => return Ok(element.truth()?.into()),
            ("system-mission-time" | "mission-time", []) if unit.is_none_or(|unit| unit == "hours") => {
                return Ok(self.hours);
            }
            ("system-mission-time" | "mission-time", []) => return element.refuse("is known in hours only"),
            ("parameter", []) => {
                let index = self.names.find(element, scope)?;
                let defined = self.names.definitions[index].element.node.attribute("unit");
                return match unit.zip(defined).filter(|(unit, defined)| unit != defined) {
                    Some((unit, defined)) => element.refuse(format!("is used in {unit} but defined in {defined}")),
                    None => Ok(self.parameters[index]),
                };
            }
            ("ite", &[condition, then, otherwise]) => {
                let chosen = if self.of(condition, scope)? != 0.0 { then } else { otherwise };
                return self.of(chosen, scope);
            }
            ("switch", [cases @ .., otherwise]) if cases.iter().all(|case| case.tag() == "case") => {
                for case in cases {
                    let [condition, value] = case.exactly()?;
                    if self.of(condition, scope)? != 0.0 {
                        return self.of(value, scope);
                    }
                }
                return self.of(*otherwise, scope);
            }
            ("histogram", [start, bins @ ..]) if !bins.is_empty() => return self.histogram(*start, bins, scope),
            _ => {}
        }
        let arguments = children.into_iter().map(|child| self.of(child, scope)).collect::<Outcome<Vec<f64>>>()?;
        match operation(tag, &arguments).map(Ok).or_else(|| laws::mean(tag, &arguments)) {
            Some(Ok(value)) if value.is_finite() => Ok(value),
            Some(Ok(_)) => element.refuse(format!("has no finite value for {arguments:?}")),
            Some(Err(cause)) => element.refuse(cause),
            None => element.refuse(format!("with {} arguments is no supported expression", arguments.len())),
        }
    }

    fn histogram(&mut self, start: Element, bins: &[Element], scope: &str) -> Outcome<f64> {
        let (mut from, mut total, mut weighted) = (self.of(start, scope)?, 0.0, 0.0);
        for &bin in bins {
            let [to, weight] = bin.exactly()?;
            let (to, weight) = (self.of(to, scope)?, self.of(weight, scope)?);
            if bin.tag() != "bin" || to <= from || weight < 0.0 {
                return bin.refuse("must be a <bin> with a rising bound and a weight from 0 up");
            }
            (from, total, weighted) = (to, total + weight, weighted + weight * (from + to) / 2.0);
        }
        let remark = "each bin of this histogram is read as an upper bound and a weight, as SCRAM does, not as a value";
        self.remarks.push((start.place(), remark));
        if total > 0.0 { Ok(weighted / total) } else { bins[0].refuse("and the other bins all have weight 0") }
    }
}

fn operation(tag: &str, arguments: &[f64]) -> Option<f64> {
    let all = arguments.iter().copied();
    Some(match (tag, arguments) {
        ("pi", []) => std::f64::consts::PI,
        (_, []) => return None,
        ("add", _) => all.sum(),
        ("sub", _) => all.reduce(|a, b| a - b)?,
        ("mul", _) => all.product(),
        ("div", _) => all.reduce(|a, b| a / b)?,
        ("min", _) => all.reduce(f64::min)?,
        ("max", _) => all.reduce(f64::max)?,
        ("mean", _) => all.sum::<f64>() / arguments.len() as f64,
        ("and", _) => arguments.iter().all(|&value| value != 0.0).into(),
        ("or", _) => arguments.iter().any(|&value| value != 0.0).into(),
        ("not", &[x]) => (x == 0.0).into(),
        ("neg", &[x]) => -x,
        ("abs", &[x]) => x.abs(),
        ("acos", &[x]) => x.acos(),
        ("asin", &[x]) => x.asin(),
        ("atan", &[x]) => x.atan(),
        ("cos", &[x]) => x.cos(),
        ("cosh", &[x]) => x.cosh(),
        ("sin", &[x]) => x.sin(),
        ("sinh", &[x]) => x.sinh(),
        ("tan", &[x]) => x.tan(),
        ("tanh", &[x]) => x.tanh(),
        ("exp", &[x]) => x.exp(),
        ("log", &[x]) => x.ln(),
        ("log10", &[x]) => x.log10(),
        ("sqrt", &[x]) => x.sqrt(),
        ("ceil", &[x]) => x.ceil(),
        ("floor", &[x]) => x.floor(),
        ("mod", &[x, y]) => x % y,
        ("pow", &[x, y]) => x.powf(y),
        ("eq", [x, y]) => (x == y).into(),
        ("df", [x, y]) => (x != y).into(),
        ("lt", [x, y]) => (x < y).into(),
        ("gt", [x, y]) => (x > y).into(),
        ("leq", [x, y]) => (x <= y).into(),
        ("geq", [x, y]) => (x >= y).into(),
        _ => return None,
    })
}
