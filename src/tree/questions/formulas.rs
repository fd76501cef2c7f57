//! The formulas of several top events, for one file that is to hold them all.

use super::subject::Limits;
use super::subject::choose::{Selection, Top};
use crate::boolean::formula::Formula;
use crate::error::{Error, Remedy, Result};
use crate::stats::Notes;
use crate::tree::FaultTree;

pub(super) struct Formulas<'a> {
    /// Each with the positions in `events` of the events of its formula.
    pub tops: Vec<(Top, Formula, Vec<usize>)>,
    /// Each basic event's name and probability, which a phase may have changed.
    pub events: Vec<(&'a str, f64)>,
    pub notes: Notes,
}

impl<'a> Formulas<'a> {
    /// If the file is to hold probabilities too, each event needs one, on which the tops must agree.
    pub fn of(tree: &'a FaultTree, selection: &Selection, limits: Limits, with_probabilities: bool) -> Result<Self> {
        let (mut tops, mut notes) = (Vec::new(), Notes::of_tree(tree));
        let mut probabilities = vec![None; tree.probabilities.len()];
        for top in selection.tops(tree, limits.budget, limits.progress)? {
            let (formula, events) = top.solve(tree, limits, |subject| {
                let united = subject.united()?;
                if subject.has_factors() {
                    let top = top.label();
                    return Err(Error::input(format!("{top} collects expressions, and so is no formula of events")));
                }
                for event in united.formula.used_events().into_iter().filter(|_| with_probabilities) {
                    let value = subject.probability_of(&united, event)?;
                    if probabilities[subject.events[event]].replace(value).is_some_and(|other| other != value) {
                        let error = Error::input(format!("{} differs between the tops", subject.law_name(event)));
                        return Err(error
                            .or(Remedy::With("phase", "choose one"))
                            .or(Remedy::With("top", "choose one")));
                    }
                }
                if with_probabilities {
                    subject.note(&mut notes)
                } else {
                    subject.note_structure(&mut notes)
                }
                Ok((united.formula, subject.events.clone()))
            })?;
            tops.push((top, formula, events));
        }
        let events = tree.events().zip(probabilities).map(|((name, own), used)| (name, used.unwrap_or(own.max(0.0))));
        Ok(Formulas { tops, events: events.collect(), notes })
    }
}
