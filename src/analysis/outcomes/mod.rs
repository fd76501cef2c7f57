//! Questions that are answered by the outcomes of a program's runs.

mod harden;

pub use harden::{OutcomeHardening, OutcomeOptions, OutcomeRow, harden_outcomes};
