//! From the paths of an event tree to the terms of its sequences.
//!
//! Paths that differ only in formulas are events of one probability space, and are united. Paths that collected
//! different expressions or laws are not, and their probabilities are added.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use super::reach::Reachable;
use super::walk::{Collected, Walker};
use super::{Limits, Subject, Term};
use crate::boolean::formula::{Connective, Literal};

use crate::error::{Error, Result};
use crate::tree::FaultTree;
use crate::tree::model::risk::{Initiator, Phase};
use crate::tree::model::{Operator, ValueId};

type Laws = Rc<BTreeMap<usize, ValueId>>;

/// The sequences that some path from one initiating event ends in, in the order of their definitions.
pub(crate) struct Sequences<'a> {
    walker: Walker<'a>,
    ends: Vec<(String, Vec<Collected>)>,
}

impl<'a> Sequences<'a> {
    pub fn of(
        tree: &'a FaultTree,
        initiator: &'a Initiator,
        phase: Option<&Phase>,
        limits: Limits<'a>,
    ) -> Result<Self> {
        let (reach, mut walker) = (Reachable::of(&tree.model, [initiator.start])?, Walker::new(tree, phase, limits)?);
        let named = |error: Error| if error.location().is_none() { error.within(&initiator.name) } else { error };
        let mut paths = walker.paths(initiator, &reach).map_err(named)?;
        let ends = reach.names(&tree.model).into_iter().filter_map(|(id, name)| Some((name, paths.remove(&id)?)));
        Ok(Sequences { ends: ends.collect(), walker })
    }

    pub fn names(&self) -> Vec<String> {
        self.ends.iter().map(|(name, _)| name.clone()).collect()
    }

    /// By position among the names.
    pub fn subject(&mut self, sequence: usize) -> Result<Subject<'a>> {
        self.walker.work.renew();
        self.walker.subject(&self.ends[sequence].1)
    }
}

impl<'a> Walker<'a> {
    pub fn subject(&mut self, paths: &[Collected]) -> Result<Subject<'a>> {
        let (mut parts, mut events, mut is_rewritten) = (Vec::new(), BTreeSet::new(), false);
        for ((formula, noted), factors) in self.alike(paths)? {
            let origin = self.values.expressions[factors[0]].origin;
            let factor = if let [only] = factors[..] { only } else { self.values.add(Operator::Add, &factors, origin) };
            let (formula, is_changed) = self.substituted(formula)?;
            is_rewritten |= is_changed;
            events.extend(formula.few_used_events());
            parts.push((factor, formula, noted));
        }
        let events = Vec::from_iter(events);
        let (usual_laws, mut terms) = (Arc::new(self.laws_of(&events)?), Vec::new());
        for (factor, formula, noted) in parts {
            let mut laws = usual_laws.clone();
            self.work.spend(laws.len() / 4)?;
            for (at, &law) in noted.iter().filter_map(|(event, law)| Some((events.binary_search(event).ok()?, law))) {
                Arc::make_mut(&mut laws)[at] = law;
            }
            terms.push(Term { factor, formula: formula.over(&events), laws });
        }
        Ok(Subject { tree: self.tree, expressions: self.values.expressions.clone(), events, terms, is_rewritten })
    }

    /// The unions of paths, each with the factors that it occurs with.
    fn alike(&mut self, paths: &[Collected]) -> Result<BTreeMap<(Literal, Laws), Vec<ValueId>>> {
        let mut unions: BTreeMap<ValueId, Vec<(Laws, Vec<Literal>)>> = BTreeMap::new();
        for path in paths {
            let known = unions.entry(path.factor).or_default();
            self.work.spend(known.len() * path.laws.len())?;
            let agrees =
                |laws: &Laws| path.laws.iter().all(|(event, law)| laws.get(event).is_none_or(|own| own == law));
            match known.iter_mut().find(|(laws, _)| agrees(laws)) {
                Some((laws, formulas)) => {
                    Rc::make_mut(laws).extend(&*path.laws);
                    formulas.push(path.formula);
                }
                None => known.push((path.laws.clone(), vec![path.formula])),
            }
        }
        let mut alike: BTreeMap<(Literal, Laws), Vec<ValueId>> = BTreeMap::new();
        for (factor, unions) in unions {
            for (laws, formulas) in unions {
                // Not folded, since the events that the paths name decide which substitutions apply.
                let union = match formulas[..] {
                    [only] => only,
                    _ => self.gates.formula.add(Connective::Or, formulas),
                };
                alike.entry((union, laws)).or_default().push(factor);
            }
        }
        Ok(alike)
    }
}
