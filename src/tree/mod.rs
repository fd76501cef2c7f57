//! Fault trees: top-event probabilities, cut sets and importance.
//!
//! ```
//! use errprop::tree;
//!
//! let model = tree::parse("pumps.expr", "top = power | a & b\np(*) = 0.5", &Default::default())?;
//! assert_eq!(tree::probability(&model, "top", &Default::default())?.value(), 0.625);
//! assert_eq!(tree::cut_sets(&model, "top", &Default::default())?.iter().count(), 2);
//! # Ok::<(), errprop::Error>(())
//! ```

mod cut_sets;
mod importance;
mod probability;
#[cfg(test)]
mod tests;

pub use cut_sets::{CutSet, CutSetMethod, CutSetOptions, CutSets, cut_sets};
pub use importance::{ImportanceRow, importance};
pub use probability::{ProbabilityMethod, ProbabilityOptions, probability};

use crate::boolean::bdd::Budget;
use crate::boolean::tree::formula::Formula;
pub use crate::boolean::tree::perturbative::{Decomposition, Interpolation};
use crate::boolean::tree::simplify::prepared;
use crate::error::{Error, Result};
pub use crate::formats::tree::{ReadOptions, parse, read};
pub use crate::netlist::FaultTree;

/// In nodes of a decision diagram, of about 60 bytes each.
pub(crate) const DEFAULT_BUDGET: u64 = 1 << 25;

/// The nodes in memory, and the work that goes with that many.
pub(crate) fn budget(nodes: u64) -> Budget {
    Budget { nodes: usize::try_from(nodes).unwrap_or(usize::MAX), steps: nodes.saturating_mul(16) }
}

pub(crate) fn simplified(tree: &FaultTree, top: &str) -> Result<Formula> {
    Ok(prepared(Formula::of(tree, tree.top(top)?)))
}

fn check_cutoff(cutoff: f64) -> Result<()> {
    match (0.0..=1.0).contains(&cutoff) {
        true => Ok(()),
        false => Err(Error::options(format!("the cutoff is a probability from 0 to 1, not {cutoff}"))),
    }
}
