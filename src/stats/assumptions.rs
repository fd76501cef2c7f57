//! What a result rests on, beside the netlist and the vectors.

use std::fmt;

use crate::keyword::keywords;

keywords! {
    /// What an [`Assumption`] is about.
    pub enum Assumed("kind of assumption") {
        /// Flip-flops start in a state that neither the design nor the waveform gives.
        InitialState = "initial-state",
        /// Macros are cut at their pins.
        Macros = "macros",
        /// Tri-state nets have two values only.
        TriState = "tri-state",
        /// Nets without a driver have a chosen value.
        Undriven = "undriven",
        /// Something is taken for the flip-flop or latch that its author meant.
        Storage = "storage",
        /// Which inputs are clocks, and how their edges follow each other.
        Clocks = "clocks",
        /// Inputs that set or clear flip-flops hold for a whole cycle what a waveform has before its edge.
        SampledControls = "sampled-controls",
        /// Inputs that were not named as resets were found to be some.
        Resets = "resets",
        /// Inputs are constant in the field.
        Ties = "ties",
        /// Faults are safe because the user says so.
        Waivers = "waivers",
        /// What a proof that a fault is harmless takes for granted.
        Proofs = "proofs",
        /// The fault-free run differs from its waveform before the start.
        EarlyDifferences = "early-differences",
        /// How sites fail that have no rate of their own.
        Rates = "rates",
        /// What stands for an X or Z, of an input or of a constant.
        UnknownInputs = "unknown-inputs",
        /// An edge sees the new value of an input that a waveform changes at the same time.
        Races = "races",
        /// Flip-flops that differ from a two-state waveform do so only where the RTL does not care.
        DontCares = "dont-cares",
        /// Recorded inputs do not react to a wrong output.
        Replay = "replay",
        /// What counts as the results of a program.
        Results = "results",
        /// Where delays come from, and what glitches do not do.
        Timing = "timing",
        /// Voters do not fail.
        Voters = "voters",
        /// The distributions of a risk model are replaced by their means.
        Means = "means",
        /// Substitutions rewrote a fault tree's cut sets, whose union then stands for the top event.
        Substitutions = "substitutions",
        /// The gates are made from RTL, and are not those of a chip.
        GenericGates = "generic-gates",
    }
}

/// One thing that a result takes for granted. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assumption {
    /// What it is about.
    pub kind: Assumed,
    /// What exactly was assumed.
    pub text: String,
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Distinct assumptions, in the order in which they were made.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Assumptions(Vec<Assumption>);

impl Assumptions {
    pub fn add(&mut self, kind: Assumed, text: impl Into<String>) {
        let assumption = Assumption { kind, text: text.into() };
        if !self.0.contains(&assumption) {
            self.0.push(assumption);
        }
    }
}

impl std::ops::Deref for Assumptions {
    type Target = [Assumption];

    fn deref(&self) -> &[Assumption] {
        &self.0
    }
}
