//! Fault trees and whole risk models: probabilities, cut sets, importance, sequences, uncertainty and safety integrity.
//!
//! A question's top is a gate, or a sequence as `initiating_event/sequence`. With `@phase` after it, the settings
//! of that phase apply; without, those of none. The [result](TopResult) dereferences to the value, and carries the
//! assumptions and warnings.
//!
//! ```
//! use errprop::tree;
//!
//! let model = tree::parse("pumps.expr", "top = power | a & b\np(*) = 0.5", &Default::default())?;
//! assert_eq!(tree::probability(&model, "top", &Default::default())?.value(), 0.625);
//! assert_eq!(tree::cut_sets(&model, "top", &Default::default())?.iter().count(), 2);
//! # Ok::<(), errprop::Error>(())
//! ```
//!
//! A [`Selection`] lists all top events in each phase, as the command does, and their results make one table:
//!
//! ```
//! use errprop::table::Tabular;
//! use errprop::tree::{self, ProbabilityOptions, Selection, TopResults};
//!
//! let model = tree::parse("two.expr", "both = a & b\neither = a | b\np(*) = 0.5", &Default::default())?;
//! let options = ProbabilityOptions::default();
//! let tops = Selection::default().tops(&model, options.budget, &options.progress)?;
//! let results = tops.into_iter().map(|top| tree::probability(&model, top, &options));
//! let results: TopResults<_> = results.collect::<errprop::Result<_>>()?;
//! assert_eq!(results.summary(), "2 top events: exact, up to floating-point rounding");
//! # Ok::<(), errprop::Error>(())
//! ```

mod engines;
mod formats;
mod model;
mod questions;
#[cfg(test)]
mod tests;

pub use engines::perturbative::{Decomposition, Interpolation};
pub use engines::simplify::Pass;
pub use formats::code::Language;
pub use formats::write::Syntax;
pub use formats::{ReadOptions, parse, parse_files, read};
pub use model::FaultTree;
pub use questions::DEFAULT_BUDGET;
use questions::budget;
pub use questions::codegen::{Code, CodegenOptions, codegen};
pub use questions::cut_sets::{CutSet, CutSetMethod, CutSetOptions, CutSets, cut_sets};
pub use questions::importance::{ImportanceRow, importance};
pub use questions::probability::{ProbabilityMethod, ProbabilityOptions, probabilities, probability};
pub use questions::result::{TopResult, TopResults};
pub use questions::sequences::{SequenceRow, SequenceRows, sequences};
pub use questions::sil::{Integrity, sil};
pub use questions::simplify::{Simplified, SimplifyOptions, simplify};
pub use questions::subject::choose::{Selection, Top, phases};
pub use questions::time::{Curve, TimeOptions, over_time};
pub use questions::uncertainty::{Uncertainty, UncertaintyOptions, uncertainty};
