//! Each question of a subject, with what its answer assumed and has to warn of. All front ends ask through these.
//!
//! `top` is the subject's name in warnings.

use super::questions::subject::Subject;
use super::{
    Curve, CutSetOptions, CutSets, ImportanceRow, Integrity, ProbabilityOptions, SequenceRow, TimeOptions, Uncertainty,
    UncertaintyOptions,
};
use crate::error::Result;
use crate::stats::{Estimate, Notes};
use crate::tree::FaultTree;

/// What every answer starts with: the warnings of the model's reader.
pub(crate) fn notes_of(tree: &FaultTree) -> Notes {
    Notes { file_warnings: tree.warnings().to_vec(), ..Notes::default() }
}

pub(crate) fn probability(
    subject: &Subject,
    top: &str,
    options: &ProbabilityOptions,
    notes: &mut Notes,
) -> Result<Estimate> {
    let estimate = super::questions::probability::of_subject(subject, options)?;
    subject.note(notes);
    notes.warnings.extend(options.shortfall(top, &estimate));
    Ok(estimate)
}

pub(crate) fn cut_sets<'a>(
    subject: &Subject<'a>,
    top: &str,
    options: &CutSetOptions,
    notes: &mut Notes,
) -> Result<CutSets<'a>> {
    super::questions::cut_sets::found(subject.tree, subject, options).inspect(|sets| sets.note(subject, top, notes))
}

pub(crate) fn importance<'a>(
    subject: &Subject<'a>,
    top: &str,
    options: &ProbabilityOptions,
    notes: &mut Notes,
) -> Result<Vec<ImportanceRow<'a>>> {
    let rows = super::questions::importance::measured(subject.tree, subject, options)?;
    subject.note(notes);
    notes.warnings.extend(ImportanceRow::shortfall(top, &rows));
    Ok(rows)
}

/// Of the sequences that `names` stand for, or of all.
pub(crate) fn sequences<'a>(
    tree: &'a FaultTree,
    names: &[String],
    phase: Option<&str>,
    options: &ProbabilityOptions,
    notes: &mut Notes,
) -> Result<Vec<SequenceRow<'a>>> {
    let rows =
        super::questions::sequences::chosen_sequences(tree, names, phase, options, |subject| subject.note(notes))?;
    notes.warnings.extend(rows.iter().filter_map(|row| options.shortfall(&row.sequence, &row.probability)));
    Ok(rows)
}

pub(crate) fn uncertainty(
    subject: &Subject,
    top: &str,
    options: &UncertaintyOptions,
    notes: &mut Notes,
) -> Result<Uncertainty> {
    super::questions::uncertainty::sampled(subject, options)
        .inspect(|found| found.note(subject, top, options.trials, notes))
}

pub(crate) fn over_time(subject: &Subject, options: &TimeOptions, notes: &mut Notes) -> Result<Curve> {
    super::questions::time::curve(subject, options).inspect(|_| subject.note(notes))
}

pub(crate) fn sil(subject: &Subject, top: &str, options: &TimeOptions, notes: &mut Notes) -> Result<Integrity> {
    let found = super::questions::sil::integrity(subject, top, options)?;
    subject.note(notes);
    notes.warnings.extend_from_slice(&found.warnings);
    Ok(found)
}
