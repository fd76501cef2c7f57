//! The probability of each sequence of the event trees.

use std::ops::Deref;

use super::probability::{ProbabilityOptions, of_subject, or_exactness};
use super::subject::choose::{
    Selection, in_phase, initiators_of, is_meant, no_initiator, no_path, phase, phases_shown,
};
use super::subject::{Sequences, Subject};
use crate::error::{ErrorKind, Result};
use crate::stats::{Estimate, Notes};
use crate::table::text::counted;
use crate::table::{Cell, Ranked, Rows, Schema, Tabular};
use crate::tree::FaultTree;
use crate::tree::model::risk::Initiator;

/// One sequence after one initiating event.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SequenceRow<'a> {
    /// The initiating event's name.
    pub initiating_event: &'a str,
    /// The sequence's name; `sequence@phase` where there is a row for each phase.
    pub sequence: String,
    /// It is a frequency if the path collects one.
    pub probability: Estimate,
}

/// The result of [`sequences`]. It dereferences to its rows, and is [`Tabular`].
#[derive(Clone, Debug)]
pub struct SequenceRows<'a> {
    rows: Vec<SequenceRow<'a>>,
    /// What the summary says of the method.
    meaning: String,
    notes: Notes,
}

/// A row for each selected sequence that a path ends in. The selection may also be just a phase, or `None`.
///
/// The other questions take a sequence as their top, by the name `initiating_event/sequence`.
pub fn sequences<'a>(
    tree: &'a FaultTree,
    selection: impl Into<Selection>,
    options: &ProbabilityOptions,
) -> Result<SequenceRows<'a>> {
    let (Selection { names, phase }, mut notes) = (selection.into(), Notes::of_tree(tree));
    let rows = chosen_sequences(tree, &names, phase.as_deref(), options, |subject| subject.note(&mut notes))?;
    notes.warnings.extend(rows.iter().filter_map(|row| options.shortfall(&row.sequence, &row.probability)));
    Ok(SequenceRows { rows, meaning: options.meaning(), notes })
}

impl<'a> Deref for SequenceRows<'a> {
    type Target = [SequenceRow<'a>];

    fn deref(&self) -> &Self::Target {
        &self.rows
    }
}

impl<'a> IntoIterator for SequenceRows<'a> {
    type Item = SequenceRow<'a>;
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.rows.into_iter()
    }
}

impl<'a, 'b> IntoIterator for &'b SequenceRows<'a> {
    type Item = &'b SequenceRow<'a>;
    type IntoIter = std::slice::Iter<'b, SequenceRow<'a>>;

    fn into_iter(self) -> Self::IntoIter {
        self.rows.iter()
    }
}

impl Tabular for SequenceRows<'_> {
    fn schema(&self) -> Schema {
        Schema { columns: &["initiating_event", "sequence", "probability", "lower", "upper", "method"], further: &[] }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().map(|row| {
            [row.initiating_event.into()].into_iter().chain(Cell::estimate(&row.sequence, &row.probability)).collect()
        }))
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked { top: 100, ..Ranked::new(self.schema(), self.len(), self.cells()) }
    }

    fn summary(&self) -> String {
        let meaning = or_exactness(&self.meaning, self.iter().map(|row| row.probability.basis()));
        format!("{}: {meaning}", counted(self.len(), "sequence"))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

/// The rows of the sequences that `names` stand for, or all. `inspect` sees each of them.
fn chosen_sequences<'a>(
    tree: &'a FaultTree,
    names: &[String],
    wanted: Option<&str>,
    options: &ProbabilityOptions,
    mut inspect: impl FnMut(&Subject),
) -> Result<Vec<SequenceRow<'a>>> {
    options.check()?;
    let (initiators, phases) = (initiators(tree, names)?, phases_shown(tree, wanted)?);
    let (mut rows, mut unmet) = (Vec::new(), Vec::from_iter(names));
    for (initiator, shown) in
        initiators.into_iter().flat_map(|one| phases.iter().map(move |phase| (one, phase.as_deref())))
    {
        let applied = shown.map(|name| phase(tree, name)).transpose()?;
        let mut all = Sequences::of(tree, initiator, applied, options.limits())?;
        for (at, own) in all.names().into_iter().enumerate() {
            if !names.is_empty() && !names.iter().any(|name| is_meant(name, initiator, &own)) {
                continue;
            }
            unmet.retain(|name| !is_meant(name, initiator, &own));
            let sequence = in_phase(&own, shown.filter(|_| wanted.is_none()));
            let solved = all.subject(at).inspect(&mut inspect).and_then(|subject| of_subject(&subject, options));
            let probability = solved.map_err(|error| match error.kind() {
                ErrorKind::Limit => error.within(format!("{}/{sequence}", initiator.name)),
                _ => error,
            })?;
            rows.push(SequenceRow { initiating_event: &initiator.name, sequence, probability });
        }
    }
    unmet.first().map_or(Ok(rows), |name| Err(no_path(name)))
}

/// In the model's order.
fn initiators<'a>(tree: &'a FaultTree, names: &[String]) -> Result<Vec<&'a Initiator>> {
    let mut found: Vec<&Initiator> = Vec::new();
    for name in names {
        found.extend(initiators_of(tree, name)?);
    }
    if names.is_empty() {
        found.extend(tree.model.initiators.as_ref().map_err(Clone::clone)?);
    }
    found.sort_by_key(|initiator| initiator.start);
    found.dedup_by_key(|initiator| initiator.start);
    if found.is_empty() { Err(no_initiator(tree)) } else { Ok(found) }
}
