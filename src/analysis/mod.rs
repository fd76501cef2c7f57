//! The questions that users ask, answered by whichever engine suits.

mod accuracy;
mod combinations;
mod explain;
mod groups;
mod harden;
mod knapsack;
mod options;
mod predict;
mod reliability;
mod ser;
#[cfg(test)]
mod tests;
mod triplicate;
#[cfg(feature = "cli")]
pub(crate) mod upset;

pub use accuracy::{AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub(crate) use explain::{Explanation, explain};
pub use groups::{GroupBy, GroupRow};
pub use harden::{HardenOptions, Hardening, HardeningGoal, HardeningRow, harden};

pub use options::PredictOptions;
pub use predict::{Prediction, PredictionRow, predict};

pub(crate) use reliability::noted_reliability;
pub use reliability::{ReliabilityOptions, ReliabilityRow, reliability};
pub use ser::{Glitches, Pulse, SerOptions, SerRow, SoftErrors, ser};
pub use triplicate::{FailureRate, TriplicateOptions, Triplication, triplicate};
