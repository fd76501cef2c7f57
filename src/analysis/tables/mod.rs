//! Each question's result as a table: its columns, its rows for programs and for people, and its summary.

mod accuracy;
mod campaign;
mod coverage;
mod groups;
mod harden;
mod inventory;
mod outcomes;
mod predict;
mod reliability;
mod soft_errors;

pub use campaign::CampaignGroups;
pub(crate) use campaign::{outer_ends, sampled};
pub use coverage::PatternFormat;
pub use groups::Grouped;
pub(crate) use harden::hardening_sites;
pub use inventory::Inventory;

use crate::table::Cell;

const NO_SITES: &str = "there is no site of that kind to fail; --sites chooses the kinds";

fn count_or_empty(count: Option<u64>) -> Cell<'static> {
    count.map_or(Cell::Empty, Cell::Count)
}

/// With two decimals. Only all prints as `100%`, and only nothing as `0%`.
pub(crate) fn percent(share: f64) -> String {
    match share {
        0.0 | 1.0 => format!("{}%", 100.0 * share),
        _ => format!("{:.2}%", (100.0 * share).clamp(0.01, 99.99)),
    }
}

/// The ends of an interval, rounded outwards so that it stays one of its level.
pub(crate) fn percent_ends((lower, upper): (f64, f64)) -> String {
    [(lower * 1e4).floor(), (upper * 1e4).ceil()].map(|end| percent(end / 1e4)).join(" to ")
}

/// A confidence level in percent, without the noise of its binary form.
pub(crate) fn level(confidence: f64) -> f64 {
    (confidence * 1e8).round() / 1e6
}
