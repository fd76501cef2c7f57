//! Common-cause groups. Each set of members that can fail together becomes an independent basic
//! event, `group[a+b]`, and each member the OR of the events that hold it.

use super::names::Definition;
use super::{Element, Reader};
use crate::netlist::GateKind;
use crate::source::Outcome;
use crate::tree::model::{Operator, Origin, ValueId};

/// How a group's total probability is shared among the sets of members.
struct Factors<'a> {
    model: &'a str,
    size: usize,
    /// By level, and 0 where there is none.
    values: Vec<ValueId>,
    /// The levels that have a factor.
    lowest: usize,
    highest: usize,
    origin: Origin,
}

impl<'a> Reader<'a> {
    pub(super) fn common_cause(&mut self, group: &Definition<'a>) -> Outcome<()> {
        let (element, scope, place) = (group.element, &group.scope, group.element.place());
        let parts = element.exactly::<3>()?;
        let part = |tags: &[&str]| {
            let found = parts.into_iter().find(|part| tags.contains(&part.tag()));
            found.map_or_else(|| element.refuse(format!("has no <{}>", tags[0])), Ok)
        };
        let members = part(&["members"])?.children()?;
        if members.len() < 2 || members.iter().any(|member| member.tag() != "basic-event") {
            return element.refuse("needs two or more members, each a <basic-event>");
        }
        let total = self.probability(part(&["distribution"])?, "distribution", scope)?;
        self.builder.check(total, "<distribution>")?;
        let (size, names) = (members.len(), self.names);
        let factors = self.factors(group, part(&["factors", "factor"])?, size)?;
        let members = members.iter().map(|&member| Ok(names.definitions[names.find(member, scope)?].name.as_str()));
        let members = members.collect::<Outcome<Vec<&str>>>()?;

        let mut causes = vec![Vec::new(); size];
        for level in (1..=factors.highest).filter(|&level| level == 1 || level >= factors.lowest) {
            let share = self.share(&factors, level);
            let product = self.operate(Operator::Mul, &[share, total], factors.origin);
            let mut set: Vec<usize> = (0..level).collect();
            loop {
                let joined = set.iter().map(|&member| members[member]).collect::<Vec<_>>().join("+");
                self.builder.budget.spend((joined.len() + group.name.len()) as u64, place)?;
                let law = self.operate(Operator::Probability, &[product], factors.origin);
                let event = self.builder.event_by_law(&format!("{}[{joined}]", group.name), law, place)?;
                set.iter().for_each(|&member| causes[member].push(event));
                let Some(at) = (0..level).rfind(|&at| set[at] < size - level + at) else { break };
                set[at] += 1;
                (at + 1..level).for_each(|next| set[next] = set[next - 1] + 1);
            }
        }
        for (member, causes) in members.into_iter().zip(causes) {
            let any = self.builder.connect(GateKind::Or, &causes, place)?;
            self.builder.synonym(member, any, place)?;
        }
        Ok(())
    }

    fn factors(&mut self, group: &Definition<'a>, listed: Element<'a>, size: usize) -> Outcome<Factors<'a>> {
        let model = group.element.attribute("model")?;
        let lowest = match model {
            "beta-factor" => size,
            "MGL" => 2,
            "alpha-factor" | "phi-factor" => 1,
            _ => {
                let cause = format!("has the model `{model}`, not beta-factor, MGL, alpha-factor or phi-factor");
                return group.element.refuse(cause);
            }
        };
        let (mut given, mut level) = (vec![None; size + 2], lowest - 1);
        for factor in if listed.tag() == "factor" { vec![listed] } else { listed.children()? } {
            level = if factor.node.has_attribute("level") { factor.count("level")? } else { level + 1 };
            if factor.tag() != "factor" || !(lowest..=size).contains(&level) || given[level].is_some() {
                return factor.refuse(format!("must be the only <factor> of its level, from {lowest} to {size}"));
            }
            let value = self.probability(factor, "factor", &group.scope)?;
            self.builder.check(value, "<factor>")?;
            given[level] = Some(value);
        }
        let highest = given.iter().rposition(Option::is_some).unwrap_or(lowest);
        if let Some(missing) = (lowest..=highest).find(|&level| given[level].is_none()) {
            return listed.refuse(format!("has no factor of level {missing}"));
        }
        let values: Vec<ValueId> = given.into_iter().map(|factor| factor.unwrap_or(ValueId::ZERO)).collect();
        let sum: f64 = values.iter().map(|&factor| self.builder.model.expressions[factor].value).sum();
        if model == "phi-factor" && (sum - 1.0).abs() > 1e-4 || lowest == 1 && sum == 0.0 {
            return listed.refuse("must add up to 1");
        }
        Ok(Factors { model, size, values, lowest, highest, origin: group.element.origin("define-CCF-group") })
    }

    /// The share of one set of `level` members.
    fn share(&mut self, factors: &Factors, level: usize) -> ValueId {
        let &Factors { size, ref values, origin, .. } = factors;
        let expressions = self.builder.model.expressions_mut();
        // How many sets of this size hold a given member.
        let sets = (1..level).map(|taken| (size - taken) as f64 / taken as f64).product();
        let sets = expressions.number(sets, origin.place);
        match factors.model {
            "beta-factor" if level == 1 => expressions.add(Operator::Sub, &[ValueId::ONE, values[size]], origin),
            "MGL" => {
                let stops = expressions.add(Operator::Sub, &[ValueId::ONE, values[level + 1]], origin);
                let all = expressions.add(Operator::Mul, &[&values[2..level + 1], &[stops]].concat(), origin);
                expressions.add(Operator::Div, &[all, sets], origin)
            }
            "alpha-factor" => {
                let weigh = |level: usize| {
                    let weight = expressions.number(level as f64, origin.place);
                    expressions.add(Operator::Mul, &[weight, values[level]], origin)
                };
                let weighted: Vec<ValueId> = (1..=factors.highest).map(weigh).collect();
                let sum = expressions.add(Operator::Add, &weighted, origin);
                expressions.add(Operator::Div, &[weighted[level - 1], sum, sets], origin)
            }
            _ => values[level],
        }
    }
}
