//! Common-cause groups. Each set of members that can fail together becomes an independent basic
//! event, `group[a+b]`, and each member the OR of the events that hold it.

use super::Element;
use super::expression::Values;
use super::names::{Definition, Names};
use crate::formats::tree::sketch::Sketch;
use crate::netlist::GateKind;
use crate::source::Outcome;

pub(super) fn expand(group: &Definition, names: &Names, values: &mut Values, sketch: &mut Sketch) -> Outcome<()> {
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
    let mut probability = |part: Element| match values.of(part.exactly::<1>()?[0], scope)? {
        value @ 0.0..=1.0 => Ok(value),
        value => part.refuse(format!("is {value}, outside [0, 1]")),
    };
    let total = probability(part(&["distribution"])?)?;
    let (model, size) = (element.attribute("model")?, members.len());
    let lowest = match model {
        "beta-factor" => size,
        "MGL" => 2,
        "alpha-factor" | "phi-factor" => 1,
        _ => {
            return element
                .refuse(format!("has the model `{model}`, not beta-factor, MGL, alpha-factor or phi-factor"));
        }
    };
    let listed = part(&["factors", "factor"])?;
    let (mut factors, mut level) = (vec![None; size + 2], lowest - 1);
    for factor in if listed.tag() == "factor" { vec![listed] } else { listed.children()? } {
        level = if factor.node.has_attribute("level") { factor.count("level")? } else { level + 1 };
        if factor.tag() != "factor" || !(lowest..=size).contains(&level) || factors[level].is_some() {
            return factor.refuse(format!("must be the only <factor> of its level, from {lowest} to {size}"));
        }
        factors[level] = Some(probability(factor)?);
    }
    let highest = factors.iter().rposition(Option::is_some).unwrap_or(lowest);
    if let Some(missing) = (lowest..=highest).find(|&level| factors[level].is_none()) {
        return listed.refuse(format!("has no factor of level {missing}"));
    }
    let factors: Vec<f64> = factors.into_iter().map(|factor| factor.unwrap_or(0.0)).collect();
    let weighted: f64 = factors.iter().zip(0..).map(|(factor, level)| factor * f64::from(level)).sum();
    if model == "phi-factor" && (factors.iter().sum::<f64>() - 1.0).abs() > 1e-4 || lowest == 1 && weighted == 0.0 {
        return listed.refuse("must add up to 1");
    }

    let members = members.iter().map(|&member| Ok(names.definitions[names.find(member, scope)?].name.as_str()));
    let members = members.collect::<Outcome<Vec<&str>>>()?;
    let mut causes = vec![Vec::new(); size];
    for level in (1..=highest).filter(|&level| level == 1 || level >= lowest) {
        // How many sets of this size hold a given member.
        let sets = || (1..level).map(|taken| (size - taken) as f64 / taken as f64).product::<f64>();
        let share = match model {
            "beta-factor" if level == 1 => 1.0 - factors[size],
            "MGL" => factors[2..level + 1].iter().product::<f64>() * (1.0 - factors[level + 1]) / sets(),
            "alpha-factor" => level as f64 * factors[level] / weighted / sets(),
            _ => factors[level],
        };
        let mut set: Vec<usize> = (0..level).collect();
        loop {
            let joined = set.iter().map(|&member| members[member]).collect::<Vec<_>>().join("+");
            sketch.budget.spend((joined.len() + group.name.len()) as u64, place)?;
            let event = sketch.event(&format!("{}[{joined}]", group.name), share * total, place)?;
            set.iter().for_each(|&member| causes[member].push(event));
            let Some(at) = (0..level).rfind(|&at| set[at] < size - level + at) else { break };
            set[at] += 1;
            (at + 1..level).for_each(|next| set[next] = set[next - 1] + 1);
        }
    }
    for (member, causes) in members.into_iter().zip(causes) {
        let any = sketch.connect(GateKind::Or, &causes, place)?;
        sketch.synonym(member, any, place)?;
    }
    Ok(())
}
