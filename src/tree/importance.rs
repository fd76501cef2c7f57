//! How much each basic event matters to a top event.

use super::{ProbabilityMethod, ProbabilityOptions, budget};
use crate::boolean::tree::formula::Formula;
use crate::boolean::tree::modular::Modular;
use crate::boolean::tree::simplify::prepared;
use crate::boolean::tree::zbdd;
use crate::error::{Error, Remedy, Result, Warning};
use crate::netlist::FaultTree;
use crate::stats::Basis;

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
    pub(crate) fn shortfall(top: &str, rows: &[Self]) -> Option<Warning> {
        let is_lacking = rows.iter().any(|row| row.basis == Basis::Exact && row.fussell_vesely.is_none());
        is_lacking.then(|| {
            Warning::new(format!("{top}: fussell_vesely does not fit the budget and is left out"))
                .or(Remedy::Raise("budget"))
        })
    }
}

/// A row for each basic event below the top event of that name, by the exact or the perturbative method.
pub fn importance<'a>(tree: &'a FaultTree, top: &str, options: &ProbabilityOptions) -> Result<Vec<ImportanceRow<'a>>> {
    options.check()?;
    let formula = Formula::of(tree, tree.top(top)?);
    let (events, formula) = (formula.used_events(), prepared(formula));
    let (probabilities, progress) = (&tree.probabilities, &options.progress);
    let given = |event: usize, value: f64| {
        let mut changed = probabilities.clone();
        changed[event] = value;
        changed
    };
    let row = |event: usize, total: f64, [without, with]: [f64; 2], birnbaum: f64, basis| ImportanceRow {
        event: tree.event_name(event),
        probability: probabilities[event],
        birnbaum,
        criticality: birnbaum * probabilities[event] / total,
        fussell_vesely: None,
        raw: with / total,
        rrw: total / without,
        basis,
    };
    match options.method {
        ProbabilityMethod::Exact => {
            let diagram = Modular::new(&formula, budget(options.budget), progress)?;
            let (total, slopes) = (diagram.probability(probabilities), diagram.derivatives(probabilities));
            let measure = |&event: &usize| {
                let ends = [0.0, 1.0].map(|value| match total + (value - probabilities[event]) * slopes[event] {
                    // Most digits have cancelled.
                    end if end < total / 16.0 => diagram.probability(&given(event, value)),
                    end => end,
                });
                row(event, total, ends, slopes[event], Basis::Exact)
            };
            let mut rows: Vec<ImportanceRow> = events.iter().map(measure).collect();
            if let Some(unions) = zbdd::unions(diagram, probabilities, budget(options.budget), progress)? {
                rows.iter_mut().zip(events).for_each(|(row, event)| row.fussell_vesely = Some(unions[event] / total));
            }
            Ok(rows)
        }
        ProbabilityMethod::Perturbative => {
            let mut perturbation = options.perturbation();
            perturbation.work /= events.len().max(1) as u64;
            // The probability is linear in that of each event, so its two ends give the derivative.
            let measure = |event: usize| {
                let end = |value| perturbation.bounds(&formula, &given(event, value), progress).map(|bounds| bounds.0);
                let (without, with) = (end(0.0)?, end(1.0)?);
                let total = (1.0 - probabilities[event]) * without + probabilities[event] * with;
                Ok(row(event, total, [without, with], with - without, Basis::Perturbative))
            };
            events.iter().copied().map(measure).collect()
        }
        other => Err(Error::options(format!("importance takes the method exact or perturbative, not {other}"))),
    }
}
