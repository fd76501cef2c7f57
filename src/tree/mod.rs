//! Fault trees and whole risk models: probabilities, cut sets, importance, sequences, uncertainty and safety integrity.
//!
//! A question's top is a gate, or a sequence as `initiating_event/sequence`. With `@phase` after it, the settings
//! of that phase apply; without, those of none. [`noted`] has the same questions, with what each answer assumed.
//!
//! ```
//! use errprop::tree;
//!
//! let model = tree::parse("pumps.expr", "top = power | a & b\np(*) = 0.5", &Default::default())?;
//! assert_eq!(tree::probability(&model, "top", &Default::default())?.value(), 0.625);
//! assert_eq!(tree::cut_sets(&model, "top", &Default::default())?.iter().count(), 2);
//! # Ok::<(), errprop::Error>(())
//! ```

pub(crate) mod ask;
mod cut_sets;
mod importance;
mod lanes;
pub mod noted;
mod of_fault;
mod probability;
mod quadrature;
mod sequences;
mod sil;
#[cfg(feature = "python")]
mod stored;
pub(crate) mod subject;
#[cfg(test)]
mod tests;
mod time;
mod uncertainty;

pub use cut_sets::{CutSet, CutSetMethod, CutSetOptions, CutSets, cut_sets};
pub use importance::{ImportanceRow, importance};
pub use probability::{ProbabilityMethod, ProbabilityOptions, probability};
pub use sequences::{SequenceRow, sequences};
pub use sil::{Integrity, sil};
pub use subject::choose::phases;
pub use time::{Curve, TimeOptions, over_time};
pub use uncertainty::{Uncertainty, UncertaintyOptions, uncertainty};

use crate::boolean::bdd::Budget;

pub use crate::boolean::tree::perturbative::{Decomposition, Interpolation};

use crate::error::{Error, Remedy, Result};
pub use crate::formats::tree::{ReadOptions, parse, read};
pub use crate::netlist::FaultTree;

/// In nodes of a decision diagram, of about 60 bytes each.
pub(crate) const DEFAULT_BUDGET: u64 = 1 << 25;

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
