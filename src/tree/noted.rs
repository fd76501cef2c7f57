//! The questions of [`tree`](super), each answered with the assumptions and warnings that the command prints.
//!
//! ```
//! use errprop::{Assumed, tree};
//!
//! let model = tree::read(&["circuits/trees/plant.xml"], &Default::default())?;
//! let answer = tree::noted::probability(&model, "no_isolation", &Default::default())?;
//! assert!(answer.value.value() < 1e-3);
//! assert_eq!(answer.assumptions()[0].kind, Assumed::Means);
//! # Ok::<(), errprop::Error>(())
//! ```

use super::questions::subject::{Limits, Subject};
use super::{
    Curve, CutSetOptions, CutSets, FaultTree, ImportanceRow, Integrity, ProbabilityOptions, SequenceRow, TimeOptions,
    Uncertainty, UncertaintyOptions, ask,
};
use crate::error::{Result, Warning};
use crate::stats::{Assumption, Estimate, Notes};

/// An answer, and what to know of it.
#[derive(Clone, Debug)]
pub struct Noted<T> {
    /// What the function of the same name in [`tree`](super) returns.
    pub value: T,
    notes: Notes,
}

impl<T> Noted<T> {
    fn of(tree: &FaultTree, answer: impl FnOnce(&mut Notes) -> Result<T>) -> Result<Self> {
        let mut notes = ask::notes_of(tree);
        let value = answer(&mut notes)?;
        notes.warnings.splice(0..0, std::mem::take(&mut notes.file_warnings));
        Ok(Noted { value, notes })
    }

    /// What the value rests on, beside the model.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.notes.assumptions
    }

    /// What the model's reader and the analysis had to remark.
    pub fn warnings(&self) -> &[Warning] {
        &self.notes.warnings
    }
}

/// As [`tree::probability`](super::probability()).
pub fn probability(tree: &FaultTree, top: &str, options: &ProbabilityOptions) -> Result<Noted<Estimate>> {
    let subject = Subject::named(tree, top, options.limits())?;
    Noted::of(tree, |notes| ask::probability(&subject, top, options, notes))
}

/// As [`tree::cut_sets`](super::cut_sets()).
pub fn cut_sets<'a>(tree: &'a FaultTree, top: &str, options: &CutSetOptions) -> Result<Noted<CutSets<'a>>> {
    let subject = Subject::named(tree, top, Limits { budget: options.budget, progress: &options.progress })?;
    Noted::of(tree, |notes| ask::cut_sets(&subject, top, options, notes))
}

/// As [`tree::importance`](super::importance()).
pub fn importance<'a>(
    tree: &'a FaultTree,
    top: &str,
    options: &ProbabilityOptions,
) -> Result<Noted<Vec<ImportanceRow<'a>>>> {
    let subject = Subject::named(tree, top, options.limits())?;
    Noted::of(tree, |notes| ask::importance(&subject, top, options, notes))
}

/// As [`tree::sequences`](super::sequences()).
pub fn sequences<'a>(
    tree: &'a FaultTree,
    phase: Option<&str>,
    options: &ProbabilityOptions,
) -> Result<Noted<Vec<SequenceRow<'a>>>> {
    Noted::of(tree, |notes| ask::sequences(tree, &[], phase, options, notes))
}

/// As [`tree::uncertainty`](super::uncertainty()).
pub fn uncertainty(tree: &FaultTree, top: &str, options: &UncertaintyOptions) -> Result<Noted<Uncertainty>> {
    let subject = Subject::named(tree, top, Limits { budget: options.budget, progress: &options.progress })?;
    Noted::of(tree, |notes| ask::uncertainty(&subject, top, options, notes))
}

/// As [`tree::over_time`](super::over_time()).
pub fn over_time(tree: &FaultTree, top: &str, options: &TimeOptions) -> Result<Noted<Curve>> {
    let subject = Subject::named(tree, top, options.limits())?;
    Noted::of(tree, |notes| ask::over_time(&subject, options, notes))
}

/// As [`tree::sil`](super::sil()).
pub fn sil(tree: &FaultTree, top: &str, options: &TimeOptions) -> Result<Noted<Integrity>> {
    let subject = Subject::named(tree, top, options.limits())?;
    Noted::of(tree, |notes| ask::sil(&subject, top, options, notes))
}
