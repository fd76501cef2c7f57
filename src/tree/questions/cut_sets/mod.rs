//! Minimal cut sets and prime implicants: counted, or listed one at a time.

mod tabular;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use num_bigint::BigUint;

use super::result::TopResult;
use super::subject::choose::Top;
use super::subject::{Limits, Subject};
use super::{DEFAULT_BUDGET, budget, check_cutoff};
use crate::boolean::bdd::with_stack_for;
use crate::boolean::formula::Literal;
use crate::error::{Error, Remedy, Result};
use crate::keyword::keywords;
use crate::progress::Progress;
use crate::tree::FaultTree;
use crate::tree::engines::family::{Family, Filter, chance};
use crate::tree::engines::modular::Modular;
use crate::tree::engines::nelson::Nelson;
use crate::tree::engines::simplify::prepared;
use crate::tree::engines::zbdd;

keywords! {
    /// How to find cut sets. Both give the same sets.
    #[derive(Default)]
    pub enum CutSetMethod("method") {
        /// From the BDD, as a diagram that can hold any number of them.
        #[default]
        Zbdd = "zbdd",
        /// By multiplying out twice, which suits some thousands.
        Nelson = "nelson",
    }
}

/// The settings of [`cut_sets`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CutSetOptions {
    /// How to find them.
    pub method: CutSetMethod,
    /// Whether to find prime implicants, which keep the events that must not occur.
    pub prime_implicants: bool,
    /// If set, only sets of at most this many literals count.
    pub max_order: Option<usize>,
    /// Only sets of at least this probability count; 0 by default.
    pub cutoff: f64,
    /// Whether the table has the number of sets of each order, in place of the sets.
    pub count: bool,
    /// If set, only so many sets are listed, the likeliest first. The counts are still those of all.
    pub likeliest: Option<usize>,
    /// The nodes that a diagram may have. It limits other work in proportion.
    pub budget: u64,
    /// Cancels the run.
    pub progress: Progress,
}

impl Default for CutSetOptions {
    fn default() -> Self {
        CutSetOptions {
            method: CutSetMethod::default(),
            prime_implicants: false,
            max_order: None,
            cutoff: 0.0,
            count: false,
            likeliest: None,
            budget: DEFAULT_BUDGET,
            progress: Progress::new(),
        }
    }
}

/// The cut sets of one top event, in a form far smaller than their list.
#[derive(Clone, Debug)]
pub struct CutSets<'a> {
    tree: &'a FaultTree,
    /// The positions in the tree of the events, which the other fields number by this list.
    events: Vec<usize>,
    family: Family,
    /// By event, and NaN where none was given.
    probabilities: Vec<f64>,
    /// The same with one half for NaN, which ranks short sets first.
    weights: Vec<f64>,
    filter: Filter,
    options: CutSetOptions,
    /// The number of sets of each order, once that was needed. With a cutoff it takes as long as listing them.
    numbers: OnceLock<Result<Vec<(usize, BigUint)>>>,
}

/// A minimal cut set or a prime implicant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CutSet<'a> {
    /// Each event by name, and whether it occurs; sorted by name, with `e2` before `e10`.
    pub literals: Vec<(&'a str, bool)>,
    /// The product of the literals' probabilities; NaN if an event was given none.
    pub probability: f64,
}

impl CutSet<'_> {
    /// Each literal as a table writes it: `a`, or `!b` for an event that must not occur.
    pub(super) fn spelled(&self) -> Vec<String> {
        self.literals.iter().map(|&(name, occurs)| [if occurs { "" } else { "!" }, name].concat()).collect()
    }
}

/// The least sets of events whose failure, with all others working, causes a top event.
pub fn cut_sets<'a>(
    tree: &'a FaultTree,
    top: impl Into<Top>,
    options: &CutSetOptions,
) -> Result<TopResult<CutSets<'a>>> {
    if options.count && options.likeliest.is_some() {
        return Err(Error::options("give count or likeliest, not both"));
    }
    let limits = Limits { budget: options.budget, progress: &options.progress };
    TopResult::of(tree, top.into(), limits, String::new(), |subject, top, notes| {
        let sets = found(tree, subject, options)?;
        sets.note(subject, top, notes);
        if options.count {
            sets.numbers()?;
        }
        Ok(sets)
    })
}

pub(super) fn found<'a>(tree: &'a FaultTree, subject: &Subject, options: &CutSetOptions) -> Result<CutSets<'a>> {
    check_cutoff(options.cutoff)?;
    let united = subject.united()?;
    let mut probabilities = vec![0.0; united.laws.len()];
    for event in united.formula.used_events() {
        let may_lack_one = options.cutoff == 0.0 && subject.lacks_probability(&united, event);
        probabilities[event] = if may_lack_one { f64::NAN } else { subject.probability_of(&united, event)? };
    }
    let weights: Vec<f64> = probabilities.iter().map(|&value| if value.is_nan() { 0.5 } else { value }).collect();
    let (formula, budget, progress) = (prepared(united.formula), budget(options.budget), &options.progress);
    let family = match options.method {
        CutSetMethod::Zbdd => {
            let all = |room| {
                zbdd::family(Modular::new(&formula, room, progress)?, options.prime_implicants, budget, progress)
            };
            match longest(&weights, options).filter(|_| formula.is_coherent()) {
                None => all(budget)?,
                Some(order) => all(super::budget(options.budget / 32))
                    .or_else(|_| zbdd::short_cut_sets(&formula, order, budget, progress))
                    .or_else(|_| all(budget))?,
            }
        }
        CutSetMethod::Nelson => {
            let mut nelson = Nelson { work: budget.steps.saturating_mul(16), progress: progress.clone() };
            let find = if options.prime_implicants { Nelson::prime_implicants } else { Nelson::cut_sets };
            let sets = with_stack_for(2 * formula.events, || find(&mut nelson, &formula))?;
            progress.check()?;
            let cause = "the sums of Nelson's algorithm outgrow the budget";
            Family::of_sets(
                &sets
                    .ok_or_else(|| Error::limit(cause).or(Remedy::Use("method", "zbdd")).or(Remedy::Raise("budget")))?,
            )
        }
    };
    let filter = Filter { max_order: options.max_order.unwrap_or(usize::MAX), cutoff: options.cutoff };
    let events = subject.events.clone();
    Ok(CutSets {
        tree,
        events,
        family,
        probabilities,
        weights,
        filter,
        options: options.clone(),
        numbers: OnceLock::new(),
    })
}

/// The most events in a wanted cut set, if the options limit that.
fn longest(probabilities: &[f64], options: &CutSetOptions) -> Option<usize> {
    let (mut falling, mut product) = (probabilities.to_vec(), 1.0);
    falling.sort_by(|one, other| other.total_cmp(one));
    let by_cutoff = falling.into_iter().position(|probability| {
        product *= probability;
        product < options.cutoff / 2.0
    });
    by_cutoff.into_iter().chain(options.max_order).min()
}

/// Puts `e2` before `e10`.
fn natural(name: &str) -> (&str, usize, &str) {
    (name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len(), name)
}

impl<'a> CutSets<'a> {
    /// The sets, one at a time and in constant memory. With `likeliest` set, this is `ranked`.
    pub fn iter(&self) -> impl Iterator<Item = CutSet<'a>> {
        self.walk(self.options.likeliest.is_some())
    }

    /// The sets, the likeliest first. Memory grows with the number taken.
    pub fn ranked(&self) -> impl Iterator<Item = CutSet<'a>> {
        self.walk(true)
    }

    /// Each order that occurs and its number of sets, in decimal digits, as it may exceed any integer type.
    ///
    /// With a cutoff the sets are counted one by one, which can exhaust the budget.
    pub fn counts(&self) -> Result<Vec<(usize, String)>> {
        Ok(self.numbers()?.iter().map(|(order, count)| (*order, count.to_string())).collect())
    }

    fn numbers(&self) -> Result<&[(usize, BigUint)]> {
        self.numbers.get_or_init(|| self.count_by_order()).as_deref().map_err(Clone::clone)
    }

    fn count_by_order(&self) -> Result<Vec<(usize, BigUint)>> {
        if self.filter.cutoff == 0.0 {
            return Ok(self.family.counts(self.filter.max_order));
        }
        let (mut counts, most) = (BTreeMap::<usize, u64>::new(), self.options.budget.saturating_mul(4));
        for (order, so_far) in self.family.walk(&self.weights, self.filter, false).orders().zip(1..) {
            self.options.progress.check()?;
            if most < so_far {
                return Err(Error::limit(format!("more than {most} sets pass the cutoff"))
                    .or(Remedy::Raise("cutoff"))
                    .or(Remedy::Raise("budget")));
            }
            *counts.entry(order).or_default() += 1;
        }
        Ok(counts.into_iter().map(|(order, count)| (order, count.into())).collect())
    }

    /// Adds the assumptions, and warns of what the sets' probabilities leave out.
    fn note(&self, subject: &Subject, top: &str, notes: &mut crate::stats::Notes) {
        subject.note(notes);
        let remarks = &mut notes.warnings;
        let mut blank = (0..self.probabilities.len()).filter(|&event| self.probabilities[event].is_nan());
        // If other events have probabilities, one without may be the misspelt name of a gate.
        if let Some(event) = blank.next().filter(|_| self.tree.probabilities.iter().any(|value| !value.is_nan())) {
            let (name, others) = (subject.event_name(event), blank.count());
            let who = if others == 0 { format!("`{name}` has") } else { format!("`{name}` and {others} more have") };
            remarks.push(crate::Warning::new(format!("{top}: {who} no probability")));
        }
        if subject.has_factors() {
            let remark = "the probabilities of the sets leave out the expressions that its paths collect";
            remarks.push(crate::Warning::new(format!("{top}: {remark}")));
        }
    }

    fn walk(&self, likeliest_first: bool) -> impl Iterator<Item = CutSet<'a>> {
        let event_name = |event: usize| self.tree.event_name(self.events[event]);
        let name = move |literal: &Literal| event_name(literal.node() - 1);
        let mut by_name: Vec<usize> = (0..self.weights.len()).collect();
        by_name.sort_by_cached_key(|&event| natural(event_name(event)));
        let mut ranks = vec![0; by_name.len() + 1];
        by_name.into_iter().enumerate().for_each(|(rank, event)| ranks[event + 1] = rank);
        self.family
            .walk(&self.weights, self.filter, likeliest_first)
            .take(self.options.likeliest.unwrap_or(usize::MAX))
            .map(move |(_, mut literals)| {
                literals.sort_unstable_by_key(|literal| ranks[literal.node()]);
                CutSet {
                    probability: literals.iter().map(|&literal| chance(literal, &self.probabilities)).product(),
                    literals: literals.iter().map(|literal| (name(literal), !literal.is_negated())).collect(),
                }
            })
    }
}
