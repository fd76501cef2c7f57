//! Substitutions. One without a source is a constraint on the formula; the others rewrite its minimal cut sets.

use std::collections::{BTreeMap, BTreeSet};

use super::gates::SettingId;
use super::walk::Walker;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::error::Result;
use crate::netlist::NetId;
use crate::tree::budget;
use crate::tree::engines::family::{Factor, Family};
use crate::tree::engines::modular::Modular;
use crate::tree::engines::simplify::{folded, prepared};
use crate::tree::engines::zbdd;
use crate::tree::model::risk::Rule;

type Events = BTreeSet<usize>;

struct Rewrite {
    hypothesis: Formula,
    sources: Events,
    /// `None` drops the set.
    targets: Option<Events>,
}

impl Rewrite {
    fn applies_to(&self, set: &Events) -> bool {
        self.hypothesis.evaluate(|event| set.contains(&event).into(), &mut Vec::new()) & 1 == 1
    }
}

impl Walker<'_> {
    /// The formula of `top` after the substitutions that bear on it, and whether they rewrote a cut set.
    pub fn substituted(&mut self, mut top: Literal) -> Result<(Formula, bool)> {
        let (mut rewrites, mut named) = (Vec::new(), Events::new());
        for (rule, events) in self.bearing_on(top)? {
            match rule {
                Rule::Constraint(net) => {
                    let constraint = self.plain(net)?;
                    top = self.gates.and(top, constraint);
                }
                Rule::Rewrite { hypothesis, sources, targets } => {
                    let hypothesis = self.plain(hypothesis)?;
                    rewrites.push(Rewrite {
                        hypothesis: self.gates.extract(hypothesis, &mut self.work)?,
                        sources: self.events(&sources)?,
                        targets: targets.map(|targets| self.events(&targets)).transpose()?,
                    });
                    named.extend(events);
                }
            }
        }
        let formula = self.gates.extract(top, &mut self.work)?;
        if rewrites.is_empty() {
            return Ok((formula, false));
        }
        let (room, progress) = (budget(self.work.limits.budget), self.work.limits.progress);
        let sets = zbdd::family(Modular::new(&prepared(formula.clone()), room, progress)?, false, room, progress)?;
        Ok(self.rewritten(&sets, &rewrites, &named)?.map_or((formula, false), |rewritten| (rewritten, true)))
    }

    fn plain(&mut self, net: NetId) -> Result<Literal> {
        self.gates.copy(self.tree.node_of(net), SettingId::default(), &mut self.work)
    }

    fn events(&mut self, nets: &[NetId]) -> Result<Events> {
        let mut events = Events::new();
        for &net in nets {
            let literal = self.plain(net)?;
            events.extend(self.gates.events_of(literal, &mut self.work)?);
        }
        Ok(events)
    }

    /// The rules that share an event with `top` or with another such rule, in the model's order, with their events.
    fn bearing_on(&mut self, top: Literal) -> Result<Vec<(Rule, Events)>> {
        let all = &self.tree.model.substitutions;
        if all.is_empty() {
            return Ok(Vec::new());
        }
        let events = all.iter().map(|rule| self.events(&rule.events)).collect::<Result<Vec<Events>>>()?;
        let mut users: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (rule, events) in events.iter().enumerate() {
            self.work.spend(events.len())?;
            events.iter().for_each(|&event| users.entry(event).or_default().push(rule));
        }
        let (mut waiting, mut needed) = (self.gates.events_of(top, &mut self.work)?, BTreeSet::new());
        while let Some(event) = waiting.pop() {
            let new = users.remove(&event).into_iter().flatten().filter(|&rule| needed.insert(rule));
            waiting.extend(new.flat_map(|rule| &events[rule]));
        }
        needed.into_iter().map(|rule| Ok((all[rule].rule.clone()?, events[rule].clone()))).collect()
    }

    /// The union of the rewritten sets, unless none changes.
    ///
    /// The sets are not listed. The rules treat all sets alike that have the same subset of the `named` events,
    /// so each such class of sets is rewritten as one formula.
    fn rewritten(&mut self, sets: &Family, rewrites: &[Rewrite], named: &Events) -> Result<Option<Formula>> {
        let mut formula = Formula::new(self.gates.formula.events);
        // For each node: by the named events of its sets, the union of what else these hold.
        let mut parts = vec![BTreeMap::new(), BTreeMap::from([(Events::new(), Literal::TRUE)])];
        for &(factor, low, high) in sets.nodes() {
            let factors = match factor {
                Factor::Literal(event) if named.contains(&(event.node() - 1)) => {
                    &BTreeMap::from([(Events::from([event.node() - 1]), Literal::TRUE)])
                }
                Factor::Literal(event) => &BTreeMap::from([(Events::new(), event)]),
                Factor::Sets(node) => &parts[node as usize],
            };
            let (without, with) = (&parts[low as usize], &parts[high as usize]);
            self.work.spend(4 * (without.len() + factors.len() * with.len()))?;
            let mut own = without.clone();
            for (one, other) in factors.iter().flat_map(|one| with.iter().map(move |other| (one, other))) {
                let both = folded(&mut formula, Connective::And, vec![*one.1, *other.1]);
                let any = own.entry(one.0 | other.0).or_insert(Literal::FALSE);
                *any = folded(&mut formula, Connective::Or, vec![*any, both]);
            }
            parts.push(own);
        }
        let (mut products, mut is_changed) = (Vec::new(), false);
        for (before, &rest) in &parts[sets.root as usize] {
            self.work.spend(rewrites.len())?;
            let after = rewrites.iter().try_fold(before.clone(), |set, rewrite| match rewrite.applies_to(&set) {
                true => Some(&(&set - &rewrite.sources) | rewrite.targets.as_ref()?),
                false => Some(set),
            });
            is_changed |= after.as_ref() != Some(before);
            if let Some(after) = after {
                let literals = after.into_iter().map(Literal::event).chain([rest]).collect();
                products.push(folded(&mut formula, Connective::And, literals));
            }
        }
        formula.top = folded(&mut formula, Connective::Or, products);
        Ok(is_changed.then(|| formula.compact()))
    }
}
