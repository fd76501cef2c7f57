//! What a run has to say beside its numbers.

use super::{Assumption, Assumptions};
use crate::error::Warning;

/// What a result assumed, what it has to warn of, and how it was checked.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    pub(crate) assumptions: Assumptions,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) file_warnings: Vec<Warning>,
    /// If the inputs come from a waveform.
    pub(crate) check: Option<Check>,
}

/// How the fault-free run compared with a waveform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Check {
    pub compared: u64,
    pub different: u64,
    /// The first cycle with a difference.
    pub first: Option<u64>,
}

impl Notes {
    /// What the result rests on, beside its inputs.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.assumptions
    }

    /// What the run had to remark.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the readers of its files had to remark.
    pub fn file_warnings(&self) -> &[Warning] {
        &self.file_warnings
    }

    /// What the readers of its files had to remark, and then what the run had.
    pub fn all_warnings(&self) -> impl Iterator<Item = &Warning> {
        self.file_warnings.iter().chain(&self.warnings)
    }

    /// How many values of a waveform the fault-free run was compared with, if the inputs come from one.
    pub fn values_checked(&self) -> Option<u64> {
        self.check.map(|check| check.compared)
    }

    /// Adds a warning, unless it is there already.
    pub(crate) fn warn(&mut self, warning: Warning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Those that start with the assumptions of a netlist's reader.
    pub(crate) fn assuming(assumptions: &[Assumption]) -> Self {
        let mut notes = Notes::default();
        assumptions.iter().for_each(|assumption| notes.assumptions.add(assumption.kind, &assumption.text));
        notes
    }

    /// Takes in those of one more test of the same design, whose comparisons with its waveform add to the others'.
    pub(crate) fn absorb_test(&mut self, test: Notes) {
        let both = self.check.zip(test.check).map(|(one, other)| Check {
            compared: one.compared + other.compared,
            different: one.different + other.different,
            first: one.first.or(other.first),
        });
        self.absorb(&test, "");
        self.check = both.or(self.check);
    }

    /// Takes in those of another part of the same result. Each assumption begins with `prefix`.
    pub(crate) fn absorb(&mut self, other: &Notes, prefix: &str) {
        other.assumptions.iter().for_each(|own| self.assumptions.add(own.kind, format!("{prefix}{own}")));
        other.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        let new = Vec::from_iter(other.file_warnings.iter().filter(|own| !self.file_warnings.contains(own)).cloned());
        self.file_warnings.extend(new);
        self.check = self.check.or(other.check);
    }
}
