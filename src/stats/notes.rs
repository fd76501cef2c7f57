//! What a run has to say beside its numbers.

use super::Assumptions;
use crate::error::Warning;

#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    pub assumptions: Assumptions,
    pub warnings: Vec<Warning>,
    /// If the inputs come from a waveform.
    pub check: Option<Check>,
}

/// How the fault-free run compared with a waveform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Check {
    pub compared: u64,
    pub different: u64,
}

impl Notes {
    /// Those that start with the assumptions of a netlist's reader.
    pub fn assuming(assumptions: &[super::Assumption]) -> Self {
        let mut notes = Notes::default();
        assumptions.iter().for_each(|assumption| notes.assumptions.add(assumption.kind, &assumption.text));
        notes
    }
}
