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
pub(crate) mod engines;
pub(crate) mod formats;
mod model;
pub mod noted;
pub(crate) mod questions;
#[cfg(test)]
mod tests;

pub use engines::perturbative::{Decomposition, Interpolation};
pub use formats::{ReadOptions, parse, read};
pub use model::FaultTree;
pub use questions::cut_sets::{CutSet, CutSetMethod, CutSetOptions, CutSets, cut_sets};
pub use questions::importance::{ImportanceRow, importance};
pub use questions::probability::{ProbabilityMethod, ProbabilityOptions, probability};
pub use questions::sequences::{SequenceRow, sequences};
pub use questions::sil::{Integrity, sil};
pub use questions::subject::choose::phases;
pub use questions::time::{Curve, TimeOptions, over_time};
pub use questions::uncertainty::{Uncertainty, UncertaintyOptions, uncertainty};
pub(crate) use questions::{DEFAULT_BUDGET, budget};
