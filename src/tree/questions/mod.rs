//! What can be asked of a fault tree: a file for each question, with its options and its result.

pub(super) mod codegen;
pub(super) mod cut_sets;
mod evaluator;
mod formulas;
pub(super) mod importance;
mod plot;
pub(super) mod probability;
mod quadrature;
pub(super) mod result;
pub(super) mod sequences;
pub(super) mod sil;
pub(super) mod simplify;
pub(super) mod subject;
pub(super) mod time;
pub(super) mod uncertainty;

use crate::boolean::bdd::Budget;
use crate::error::{Error, Remedy, Result};

/// The budget of every question unless it is given another, in nodes of a decision diagram of about 60 bytes each.
pub const DEFAULT_BUDGET: u64 = 1 << 25;

/// The nodes in memory, and the work that goes with that many.
pub(crate) fn budget(nodes: u64) -> Budget {
    Budget { nodes: usize::try_from(nodes).unwrap_or(usize::MAX), steps: nodes.saturating_mul(16) }
}

/// Memory for that many results, of which eight take about as much as a node.
fn room_for(count: u64, budget: u64, what: &str) -> Result<Vec<f64>> {
    let mut results = Vec::new();
    let fits = |count: &usize| *count as u64 / 8 <= budget && results.try_reserve_exact(*count).is_ok();
    let Some(count) = usize::try_from(count).ok().filter(fits) else {
        let cause = format!("the results of {count} {what} do not fit the budget of {budget} nodes, or the memory");
        return Err(Error::limit(cause).or(Remedy::Raise("budget")));
    };
    results.resize(count, 0.0);
    Ok(results)
}

/// A level of confidence in percent, without the rounding error of the product.
fn percent(level: f64) -> f64 {
    (level * 1e8).round() / 1e6
}

fn check_confidence(confidence: f64) -> Result<()> {
    match confidence > 0.0 && confidence < 1.0 {
        true => Ok(()),
        false => Err(Error::options(format!("the confidence lies between 0 and 1, not at {confidence}"))),
    }
}

fn check_cutoff(cutoff: f64) -> Result<()> {
    match (0.0..=1.0).contains(&cutoff) {
        true => Ok(()),
        false => Err(Error::options(format!("the cutoff is a probability from 0 to 1, not {cutoff}"))),
    }
}
