//! The questions that users ask, answered by whichever engine suits.

mod accuracy;
mod combinations;
mod explain;
mod harden;
mod knapsack;
mod options;
mod predict;
mod reliability;
#[cfg(test)]
mod tests;

pub use accuracy::{AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub(crate) use explain::{Explanation, explain};
pub use harden::{HardenOptions, Hardening, HardeningGoal, HardeningRow, harden};

pub use options::PredictOptions;
pub use predict::{Prediction, PredictionRow, predict};

pub use reliability::{ReliabilityOptions, ReliabilityRow, reliability};
