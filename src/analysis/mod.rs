//! The questions that users ask, answered by whichever engine suits.

mod accuracy;
mod campaign;
mod combinations;
mod coverage;
mod explain;
mod groups;
mod harden;
mod knapsack;
mod options;
mod predict;
mod rates;
mod reliability;
mod ser;
#[cfg(test)]
mod tests;
mod triplicate;
pub(crate) mod upset;

pub use accuracy::{AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub use campaign::{
    Campaign, CampaignClass, CampaignMetrics, CampaignOptions, CampaignRow, Injections, Latency, campaign,
};
pub(crate) use coverage::Status;
pub use coverage::{Coverage, CoverageClass, CoverageOptions, CoverageRow, coverage};
pub(crate) use explain::{Explanation, explain};
pub(crate) use groups::Grouping;
pub use groups::{GroupBy, GroupRow};
pub use harden::{HardenOptions, Hardening, HardeningGoal, HardeningRow, harden};

pub use options::PredictOptions;
pub use predict::{Prediction, PredictionRow, predict};

pub(crate) use reliability::noted_reliability;
pub use reliability::{ReliabilityOptions, ReliabilityRow, reliability};
pub use ser::{Glitches, Pulse, SerOptions, SerRow, SoftErrors, ser};
pub use triplicate::{FailureRate, TriplicateOptions, Triplication, triplicate};
