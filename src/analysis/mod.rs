//! The questions that users ask, answered by whichever engine suits.

mod accuracy;
mod campaign;
mod combinations;
mod coverage;
mod explain;
mod groups;
mod harden;
mod knapsack;
mod manifest;
mod options;
pub(crate) mod outcomes;
mod predict;
mod rates;
mod reliability;
mod ser;
mod settings;
mod signals;
mod tables;
#[cfg(test)]
mod tests;
mod triplicate;
pub(crate) mod upset;

pub use accuracy::{Accuracy, AccuracyOptions, AccuracyRow, ErrorMeasure, accuracy};
pub use campaign::{
    AlarmShare, Campaign, CampaignClass, CampaignMetrics, CampaignOptions, CampaignOutcome, CampaignRow, ClassRates,
    Injections, Latency, OutcomeShare, ProofCounts, campaign,
};
pub use coverage::{Coverage, CoverageClass, CoverageOptions, CoverageRow, coverage};
pub(crate) use explain::{Propagation, explain};
pub(crate) use groups::Grouping;
pub use groups::{GroupBy, GroupRow};
pub(crate) use harden::{Candidate, choose};
pub use harden::{HardenOptions, Hardening, HardeningGoal, HardeningRow, harden};

pub use options::PredictOptions;
pub use outcomes::{OutcomeHardening, OutcomeOptions, OutcomeRow, harden_outcomes};
pub use predict::{Prediction, PredictionRow, Predictions, predict};

pub use reliability::{Reliability, ReliabilityOptions, ReliabilityRow, reliability};
pub use ser::{Glitches, Pulse, SerOptions, SerRow, SoftErrors, ser};
pub use settings::check_settings;
pub use tables::{CampaignGroups, Grouped, Inventory, PatternFormat};
pub(crate) use tables::{hardening_sites, level, outer_ends, percent, percent_ends, sampled};
pub use triplicate::{FailureRate, TriplicateOptions, Triplication, triplicate};

/// Lets a result be indexed and iterated as its `rows` are.
macro_rules! list_of_rows {
    ($result:ident, $row:ident) => {
        impl<'a> std::ops::Deref for $result<'a> {
            type Target = Vec<$row<'a>>;

            fn deref(&self) -> &Self::Target {
                &self.rows
            }
        }

        impl<'a> IntoIterator for $result<'a> {
            type Item = $row<'a>;
            type IntoIter = std::vec::IntoIter<$row<'a>>;

            fn into_iter(self) -> Self::IntoIter {
                self.rows.into_iter()
            }
        }

        impl<'r, 'a> IntoIterator for &'r $result<'a> {
            type Item = &'r $row<'a>;
            type IntoIter = std::slice::Iter<'r, $row<'a>>;

            fn into_iter(self) -> Self::IntoIter {
                self.rows.iter()
            }
        }
    };
}
use list_of_rows;
