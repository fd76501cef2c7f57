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
mod reliability;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
pub(crate) mod upset;

pub use accuracy::{AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub use campaign::{
    Campaign, CampaignClass, CampaignMetrics, CampaignOptions, CampaignRow, Injections, Latency, campaign,
};
pub(crate) use coverage::Status;
pub use coverage::{Coverage, CoverageClass, CoverageOptions, CoverageRow, coverage};
pub(crate) use explain::{Explanation, explain};
pub use groups::{GroupBy, GroupRow};
pub use harden::{HardenOptions, Hardening, HardeningGoal, HardeningRow, harden};

pub use options::PredictOptions;
pub use predict::{Prediction, PredictionRow, predict};

pub(crate) use reliability::noted_reliability;
pub use reliability::{ReliabilityOptions, ReliabilityRow, reliability};
