//! Questions that are answered by the outcomes of a program's runs.

mod follow;
mod harden;

pub(crate) use follow::{Followed, follow};
pub use harden::{OutcomeHardening, OutcomeOptions, OutcomeRow, harden_outcomes};
