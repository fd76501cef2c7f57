//! The *subject* of a question is its top event, a gate or a sequence, with its phase and substitutions applied.
//!
//! All that a risk model adds to a fault tree ends here as formulas and expressions, so no engine knows of it.

pub(crate) mod choose;
mod gates;
mod reach;
mod sequence;
mod substitute;
mod values;
mod walk;

use std::sync::Arc;

use crate::boolean::formula::{Connective, Formula, Literal};
use crate::error::{Error, Remedy, Result};
use crate::netlist::NodeId;
use crate::progress::Progress;
use crate::stats::Basis;
use crate::stats::{Assumed, Notes};
use crate::tree::FaultTree;
use crate::tree::model::risk::Model;
use crate::tree::model::{Expressions, Operator, ValueId};
pub(crate) use sequence::Sequences;

/// A top event as a sum of terms, each a factor times the probability of a formula. A gate has one term, with the
/// factor 1. A sequence has one for each set of expressions that its paths collect.
pub(crate) struct Subject<'a> {
    pub tree: &'a FaultTree,
    pub expressions: Arc<Expressions>,
    /// The positions in the tree of the basic events below it, in rising order. Its terms number them by this list.
    pub events: Vec<usize>,
    pub terms: Vec<Term>,
    /// Whether substitutions rewrote cut sets, so that the formulas are the unions of those.
    is_rewritten: bool,
}

pub(crate) struct Term {
    pub factor: ValueId,
    pub formula: Formula,
    /// The expression for the probability of each basic event.
    pub laws: Arc<Vec<ValueId>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    /// In nodes of a diagram.
    pub budget: u64,
    pub progress: &'a Progress,
}

/// What is left of the budget for walking an event tree, in units that take about as much memory as a node.
struct WalkBudget<'a> {
    limits: Limits<'a>,
    /// The budget plus the size of the model's text, so that one copy of the model always fits.
    allowance: u64,
    spent: u64,
}

impl<'a> WalkBudget<'a> {
    fn new(tree: &FaultTree, limits: Limits<'a>) -> WalkBudget<'a> {
        let bytes: usize = tree.model.text.files.iter().map(|file| file.contents.len()).sum();
        WalkBudget { limits, allowance: limits.budget.saturating_add(bytes as u64), spent: 0 }
    }

    fn renew(&mut self) {
        self.spent = 0;
    }

    fn spend(&mut self, amount: usize) -> Result<()> {
        self.spent += amount as u64;
        if self.spent > self.allowance {
            let cause =
                format!("the paths, settings and substitutions do not fit the budget of {}", self.limits.budget);
            return Err(Error::limit(cause).or(Remedy::Raise("budget")));
        }
        self.limits.progress.check()
    }
}

fn value_of(model: &Model, expressions: &Expressions, id: ValueId, what: impl Fn() -> String) -> Result<f64> {
    if !expressions[id].value.is_nan() {
        return Ok(expressions[id].value);
    }
    let (place, cause) = expressions.fault(id, &what(), |id| expressions[id].value);
    Err(model.error(place, cause))
}

impl<'a> Subject<'a> {
    fn of_gate(tree: &'a FaultTree, gate: NodeId) -> Subject<'a> {
        let (formula, events) = Formula::of(tree, gate);
        let laws = Arc::new(events.iter().map(|&event| tree.model.laws[event]).collect());
        let term = Term { factor: ValueId::ONE, formula, laws };
        Subject { tree, expressions: tree.model.expressions.clone(), events, terms: vec![term], is_rewritten: false }
    }

    pub fn factor(&self, term: &Term) -> Result<f64> {
        value_of(&self.tree.model, &self.expressions, term.factor, || "the collected expression".into())
    }

    pub fn event_name(&self, event: usize) -> &'a str {
        self.tree.event_name(self.events[event])
    }

    /// How errors name an event's law.
    pub fn law_name(&self, event: usize) -> String {
        format!("the probability of `{}`", self.event_name(event))
    }

    /// Whether the event was given no probability.
    pub fn lacks_probability(&self, term: &Term, event: usize) -> bool {
        self.expressions[term.laws[event]].operator == Operator::Unknown
    }

    /// By event, and 0 for those that the term does not use.
    pub fn probabilities(&self, term: &Term) -> Result<Vec<f64>> {
        for event in term.formula.used_events() {
            self.probability_of(term, event)?;
        }
        Ok(term.laws.iter().map(|&law| self.expressions[law].value.max(0.0)).collect())
    }

    pub fn probability_of(&self, term: &Term, event: usize) -> Result<f64> {
        let (model, law) = (&self.tree.model, term.laws[event]);
        match self.lacks_probability(term, event) {
            true => Err(model.error(self.expressions[law].origin.place, &model.no_probability[&self.events[event]])),
            false => value_of(model, &self.expressions, law, || self.law_name(event)),
        }
    }

    /// The union of the terms, without their factors. They must agree on the laws of their events.
    pub fn united(&self) -> Result<Term> {
        if let [Term { formula, laws, .. }] = &self.terms[..] {
            return Ok(Term { factor: ValueId::ONE, formula: formula.clone(), laws: laws.clone() });
        }
        let (mut formula, mut tops) = (Formula::new(self.events.len()), Vec::new());
        let mut laws = vec![None; formula.events];
        for term in &self.terms {
            for event in term.formula.used_events() {
                if laws[event].replace(term.laws[event]).is_some_and(|other| other != term.laws[event]) {
                    let cause = "differs between the paths of this sequence, so it has no one list of events";
                    return Err(Error::input(format!("{} {cause}", self.law_name(event))));
                }
            }
            let mut moved: Vec<Literal> = (0..formula.first_gate()).map(Literal::of).collect();
            for gate in &term.formula.gates {
                moved.push(formula.add(gate.connective, gate.arguments.iter().map(|of| of.through(&moved)).collect()));
            }
            tops.push(term.formula.top.through(&moved));
        }
        formula.top = formula.add(Connective::Or, tops);
        let laws = laws.into_iter().map(|law| law.unwrap_or(ValueId::ZERO)).collect();
        Ok(Term { factor: ValueId::ONE, formula, laws: Arc::new(laws) })
    }

    pub fn has_factors(&self) -> bool {
        self.terms.iter().any(|term| term.factor != ValueId::ONE)
    }

    /// The factors, and the laws of the events that are used.
    pub fn values(&self) -> impl Iterator<Item = ValueId> {
        let of_term = |term: &Term| {
            let laws = term.formula.used_events().into_iter().map(|event| term.laws[event]);
            laws.chain([term.factor]).collect::<Vec<_>>()
        };
        self.terms.iter().flat_map(of_term)
    }

    pub fn is_uncertain(&self) -> bool {
        self.values().any(|id| self.expressions[id].depends.on_draws)
    }

    /// The basis of a value that the engines computed exactly from the terms, which may only approximate the model.
    pub fn basis(&self) -> Basis {
        match (self.is_rewritten, self.is_uncertain()) {
            (true, _) => Basis::Substituted,
            (false, true) => Basis::ExactAtMeans,
            (false, false) => Basis::Exact,
        }
    }

    /// Adds the assumptions of a result that takes each distribution at its mean.
    pub fn note(&self, notes: &mut Notes) {
        self.note_structure(notes);
        if self.is_uncertain() {
            let text =
                "each distribution is at its mean, which need not give the mean result; `tree uncertainty` draws them";
            notes.assumptions.add(Assumed::Means, text);
        }
    }

    /// Adds the assumptions that hold whether or not the distributions are drawn.
    pub fn note_structure(&self, notes: &mut Notes) {
        for assumption in self.tree.netlist.assumptions() {
            notes.assumptions.add(assumption.kind, &assumption.text);
        }
        if self.is_rewritten {
            let text = "where substitutions rewrite the minimal cut sets, the top event is the union of the new sets";
            notes.assumptions.add(Assumed::Substitutions, text);
        }
    }
}
