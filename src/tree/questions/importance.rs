//! How much each basic event matters to a top event.

use super::budget;
use super::probability::{ProbabilityMethod, ProbabilityOptions, or_exactness};
use super::result::{TopResult, TopValue};
use super::subject::Subject;
use super::subject::choose::Top;
use crate::boolean::formula::Formula;
use crate::error::{Error, Remedy, Result, Warning};
use crate::stats::Basis;
use crate::table::text::counted;
use crate::table::{Cell, Row, Rows, Schema};
use crate::tree::FaultTree;
use crate::tree::engines::modular::Modular;
use crate::tree::engines::simplify::prepared;
use crate::tree::engines::zbdd;

/// One event's measures. `P` is the top probability; `P1` and `P0` are the same with and without the event.
///
/// A ratio is infinite or NaN where it divides by 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ImportanceRow<'a> {
    /// The event's name.
    pub event: &'a str,
    /// The event's own probability, `p`.
    pub probability: f64,
    /// `P1 - P0`.
    pub birnbaum: f64,
    /// `birnbaum · p / P`.
    pub criticality: f64,
    /// The probability of the union of the cut sets that hold the event, over `P`; exact, or else absent.
    pub fussell_vesely: Option<f64>,
    /// The risk achievement worth, `P1 / P`.
    pub raw: f64,
    /// The risk reduction worth, `P / P0`.
    pub rrw: f64,
    /// How the measures were obtained.
    pub basis: Basis,
}

impl ImportanceRow<'_> {
    /// A warning if exact rows lack a measure.
    fn shortfall(top: &str, rows: &[Self]) -> Option<Warning> {
        let is_lacking = rows.iter().any(|row| row.basis != Basis::Perturbative && row.fussell_vesely.is_none());
        is_lacking.then(|| {
            Warning::new(format!("{top}: fussell_vesely does not fit the budget and is left out"))
                .or(Remedy::Raise("budget"))
        })
    }
}

impl ProbabilityMethod {
    /// Those that [`importance`] takes.
    pub const FOR_IMPORTANCE: [ProbabilityMethod; 2] = [ProbabilityMethod::Exact, ProbabilityMethod::Perturbative];
}

/// A row for each basic event below a top event, by the exact or the perturbative method.
pub fn importance<'a>(
    tree: &'a FaultTree,
    top: impl Into<Top>,
    options: &ProbabilityOptions,
) -> Result<TopResult<Vec<ImportanceRow<'a>>>> {
    let is_exact = options.method == ProbabilityMethod::Exact;
    let meaning = if is_exact { "" } else { "from the perturbative estimate, with no error bound" };
    TopResult::of(tree, top.into(), options.limits(), meaning.to_owned(), |subject, top, notes| {
        let rows = measured(tree, subject, options)?;
        subject.note(notes);
        notes.warnings.extend(ImportanceRow::shortfall(top, &rows));
        Ok(rows)
    })
}

fn cells<'a>(top: &'a str, row: &ImportanceRow<'a>) -> Row<'a> {
    let numbers =
        [row.probability, row.birnbaum, row.criticality, row.fussell_vesely.unwrap_or(f64::NAN), row.raw, row.rrw];
    let (names, method) = ([top.into(), row.event.into()], row.basis.name().into());
    names.into_iter().chain(numbers.map(Cell::Number)).chain([method]).collect()
}

impl TopValue for Vec<ImportanceRow<'_>> {
    fn columns(_: Option<&Self>) -> Schema {
        let columns = &["top", "event", "probability", "birnbaum", "criticality", "fussell_vesely", "raw", "rrw"];
        Schema { columns, further: &["method"] }
    }

    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        Box::new(self.iter().map(|row| cells(top, row)))
    }

    fn ranked_cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        let mut rows: Vec<_> = self.iter().collect();
        rows.sort_by(|one, other| other.criticality.abs().total_cmp(&one.criticality.abs()));
        Box::new(rows.into_iter().map(|row| cells(top, row)))
    }

    fn row_count(&self) -> usize {
        self.len()
    }

    fn summary_of(values: &[&Self], meaning: &str) -> String {
        let events = counted(values.iter().map(|rows| rows.len()).sum::<usize>(), "event");
        let bases = values.iter().filter_map(|rows| rows.first()).map(|row| row.basis);
        format!("{events} by criticality: {}", or_exactness(meaning, bases))
    }
}

/// What the measures of one event are made of. Those of a sequence are the sums over its terms.
#[derive(Clone, Copy)]
struct Sums {
    total: f64,
    without: f64,
    with: f64,
    slope: f64,
    /// The union of the cut sets that hold the event.
    union: Option<f64>,
}

type Solver = fn(&Formula, &[usize], &[f64], &ProbabilityOptions) -> Result<Vec<Sums>>;

impl Sums {
    fn add(&mut self, factor: f64, term: Sums) {
        self.total += factor * term.total;
        self.without += factor * term.without;
        self.with += factor * term.with;
        self.slope += factor * term.slope;
        self.union = self.union.zip(term.union).map(|(sum, union)| sum + factor * union);
    }
}

fn measured<'a>(
    tree: &'a FaultTree,
    subject: &Subject,
    options: &ProbabilityOptions,
) -> Result<Vec<ImportanceRow<'a>>> {
    options.check()?;
    let (basis, solve): (Basis, Solver) = match options.method {
        ProbabilityMethod::Exact => (subject.basis(), exactly),
        ProbabilityMethod::Perturbative => (Basis::Perturbative, perturbatively),
        other => return Err(Error::options(format!("importance takes the method exact or perturbative, not {other}"))),
    };
    let united = subject.united()?;
    let (events, probabilities) = (united.formula.used_events(), subject.probabilities(&united)?);
    let mut sums = vec![Sums { total: 0.0, without: 0.0, with: 0.0, slope: 0.0, union: Some(0.0) }; events.len()];
    for term in &subject.terms {
        let (factor, formula) = (subject.factor(term)?, prepared(term.formula.clone()));
        let parts = solve(&formula, &events, &probabilities, options)?;
        sums.iter_mut().zip(parts).for_each(|(sum, part)| sum.add(factor, part));
    }
    let row = |(event, Sums { total, without, with, slope, union }): (usize, Sums)| ImportanceRow {
        event: tree.event_name(subject.events[event]),
        probability: probabilities[event],
        birnbaum: slope,
        criticality: slope * probabilities[event] / total,
        fussell_vesely: union.map(|union| union / total),
        raw: with / total,
        rrw: total / without,
        basis,
    };
    Ok(events.into_iter().zip(sums).map(row).collect())
}

fn exactly(
    formula: &Formula,
    events: &[usize],
    probabilities: &[f64],
    options: &ProbabilityOptions,
) -> Result<Vec<Sums>> {
    let (budget, progress) = (budget(options.budget), &options.progress);
    let diagram = Modular::new(formula, budget, progress)?;
    let (total, slopes) = (diagram.probability(probabilities), diagram.derivatives(probabilities));
    let conditionals = diagram.conditionals(probabilities);
    let unions = zbdd::unions(diagram, probabilities, budget, progress)?;
    let sums = |&event: &usize| {
        let [without, with] = conditionals[event];
        Sums { total, without, with, slope: slopes[event], union: unions.as_ref().map(|unions| unions[event]) }
    };
    Ok(events.iter().map(sums).collect())
}

/// The probability is linear in that of each event, so its two ends give the derivative.
fn perturbatively(
    formula: &Formula,
    events: &[usize],
    probabilities: &[f64],
    options: &ProbabilityOptions,
) -> Result<Vec<Sums>> {
    let mut perturbation = options.perturbation();
    perturbation.work /= events.len().max(1) as u64;
    let sums = |&event: &usize| {
        let end = |value: f64| {
            let mut changed = probabilities.to_vec();
            changed[event] = value;
            perturbation.bounds(formula, &changed, &options.progress).map(|bounds| bounds.0)
        };
        let (without, with) = (end(0.0)?, end(1.0)?);
        let total = (1.0 - probabilities[event]) * without + probabilities[event] * with;
        Ok(Sums { total, without, with, slope: with - without, union: None })
    };
    events.iter().map(sums).collect()
}
