//! The probability of each sequence of the event trees.

use super::probability::{ProbabilityOptions, of_subject};
use super::subject::choose::{in_phase, initiators_of, is_meant, no_initiator, no_path, phase, phases_shown};
use super::subject::{Sequences, Subject};
use crate::error::{ErrorKind, Result};
use crate::stats::Estimate;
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

/// A row for each sequence that a path ends in, in that phase or else in each.
///
/// The other questions take a sequence as their top, by the name `initiating_event/sequence`.
pub fn sequences<'a>(
    tree: &'a FaultTree,
    phase: Option<&str>,
    options: &ProbabilityOptions,
) -> Result<Vec<SequenceRow<'a>>> {
    chosen_sequences(tree, &[], phase, options, |_| {})
}

/// As [`sequences`], for those that `names` stand for, or all. `inspect` sees each of them.
pub(crate) fn chosen_sequences<'a>(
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
