//! What a run has to say beside its numbers.

use super::Assumptions;
use crate::error::Warning;

#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    pub assumptions: Assumptions,
    pub warnings: Vec<Warning>,
    /// Those of the readers of its files. A front end tells them as it reads, and only stores them with the result.
    pub file_warnings: Vec<Warning>,
    /// If the inputs come from a waveform.
    pub check: Option<Check>,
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
    #[cfg(feature = "cli")]
    pub fn all_warnings(&self) -> impl Iterator<Item = &Warning> {
        self.file_warnings.iter().chain(&self.warnings)
    }

    /// Adds a warning, unless it is there already.
    pub fn warn(&mut self, warning: Warning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Those that start with the assumptions of a netlist's reader.
    pub fn assuming(assumptions: &[super::Assumption]) -> Self {
        let mut notes = Notes::default();
        assumptions.iter().for_each(|assumption| notes.assumptions.add(assumption.kind, &assumption.text));
        notes
    }
}
