//! The table of `harden`, with or without a hardened netlist.

use serde_json::{Map, Value, json};

use super::soft_errors::{followed, methods, pulses, with_interval};
use crate::analysis::{FailureRate, Hardening, Triplication};
use crate::stats::Notes;
use crate::table::text::{counted, outwards, significant};
use crate::table::{Cell, Rows, Schema, Tabular, figures};

const BY_EPP: Schema =
    Schema { columns: &["rank", "gate", "epp", "rate", "cost", "cumulative"], further: &["lower", "upper", "method"] };
/// `lower`, `upper` and `method` are then those of `latched`.
const BY_LATCHED: Schema = Schema {
    columns: &["rank", "gate", "epp", "rate", "cost", "cumulative", "latched"],
    further: &["lower", "upper", "method", "epp_lower", "epp_upper", "epp_method"],
};

/// All sites, and how the values that they are ranked by were obtained.
pub(crate) fn hardening_sites(hardening: &Hardening) -> String {
    let Hardening { sites, prediction, struck_vectors, failure_rate, failure_rate_interval, .. } = hardening;
    let Some(glitches) = &hardening.glitches else { return super::predict::summary(prediction) };
    let rate = with_interval(*failure_rate, failure_rate_interval.unwrap_or_default());
    let first = format!("{}: {}; soft-error rate {rate}", prediction.netlist.name(), counted(sites.len(), "site"));
    let (latched, epps) = (sites.iter().map(|row| row.shows()), sites.iter().map(|row| row.epp));
    let methods = methods(latched, *struck_vectors, epps, prediction.vectors(), &prediction.asked);
    let (period, pulses) = (glitches.period, pulses(glitches));
    let ranking =
        format!("Sites count by how often a glitch is latched, for the period {period} and the pulse {pulses}");
    let lines = [Some(first), followed(prediction.netlist, &prediction.asked), methods, Some(ranking)];
    Vec::from_iter(lines.into_iter().flatten()).join("\n")
}

/// The line that tells what protecting `chosen` gives, from the failure rate, their cost, and that of all.
pub(super) fn removal(chosen: &str, share: f64, figures: [f64; 3]) -> String {
    // The sum of no costs is a negative zero.
    let (percent, [rate, cost, full_cost]) = (significant(100.0 * share), figures.map(|own| significant(own + 0.0)));
    format!(
        "Hardening {chosen} removes {percent}% of the failure rate {rate}, for a cost of {cost} out of {full_cost}.\n"
    )
}

/// The line for the interval of that share, unless it is exact.
pub(super) fn within(intervals: &str, ends: Option<(f64, f64)>) -> String {
    ends.filter(|(lower, upper)| lower < upper).map_or(String::new(), |(lower, upper)| {
        let (lower, upper) = (outwards(100.0 * lower, -1.0), outwards(100.0 * upper, 1.0));
        format!("Within {intervals}, that share is {lower}% to {upper}%.\n")
    })
}

fn summary(hardening: &Hardening, has_voters: bool) -> String {
    let Hardening { rows, failure_rate, full_cost, is_optimal, glitches, .. } = hardening;
    let (share, cost) = (rows.last().map_or(0.0, |row| row.cumulative), rows.iter().map(|row| row.cost).sum());
    let removal = removal(&counted(rows.len(), "site"), share, [*failure_rate, cost, *full_cost]);
    let intervals = if glitches.is_some() { "the intervals of `latched`" } else { "the EPPs' intervals" };
    let ends = within(intervals, hardening.share_interval);
    let choice = match (is_optimal, glitches) {
        (true, None) => "No choice is better for these EPPs.",
        (true, Some(_)) => "No choice is better for these values of `latched`.",
        (false, _) if has_voters => "With its voters, a slightly better choice may exist.",
        (false, _) => "The search was cut short: a slightly better choice may exist.",
    };
    format!(
        "{removal}{ends}{choice} Assumed: one fault at a time, and a hardened site does not fail.\n{}",
        hardening_sites(hardening)
    )
}

impl Tabular for Hardening<'_> {
    fn schema(&self) -> Schema {
        if self.glitches.is_some() { BY_LATCHED } else { BY_EPP }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().zip(1_usize..).map(|(row, rank)| {
            let mut cells = vec![rank.into(), row.gate.into()];
            cells.extend([row.epp.value(), row.rate, row.cost, row.cumulative].map(Cell::Number));
            cells.extend(row.latched.map(|own| Cell::Number(own.value())));
            cells.extend(row.latched.iter().chain([&row.epp]).flat_map(Cell::provenance));
            cells
        }))
    }

    fn summary(&self) -> String {
        summary(self, false)
    }

    fn figures(&self) -> Map<String, Value> {
        figures(json!({
            "failure_rate": self.failure_rate,
            "full_cost": self.full_cost,
            "optimal": self.is_optimal,
            "share_interval": self.share_interval,
        }))
    }

    fn notes(&self) -> &Notes {
        &self.prediction.notes
    }
}

impl Triplication<'_> {
    /// The lines of the summary that are about the hardened netlist.
    pub fn outcome(&self) -> String {
        let rate = |own: FailureRate| with_interval(own.value, own.interval.unwrap_or((own.value, own.value)));
        let (voters, added) = (counted(self.voters, "net"), counted(self.added_gates, "gate"));
        format!(
            "Proved equivalent, with voters on {voters} and {added} beside the copies; with those the cost is {}.\n\
         Failure rate before:    {}\nFailure rate predicted: {}\nFailure rate measured:  {}",
            significant(self.cost),
            rate(self.before),
            rate(self.predicted),
            rate(self.measured),
        )
    }
}

impl Tabular for Triplication<'_> {
    fn schema(&self) -> Schema {
        self.hardening.schema()
    }

    fn cells(&self) -> Rows<'_> {
        self.hardening.cells()
    }

    fn summary(&self) -> String {
        format!("{}\n{}", summary(&self.hardening, true), self.outcome())
    }

    fn figures(&self) -> Map<String, Value> {
        let rate = |FailureRate { value, interval, .. }| json!({"value": value, "lower": interval.map(|ends| ends.0), "upper": interval.map(|ends| ends.1)});
        let mut all = figures(json!({
            "voters": self.voters,
            "added_gates": self.added_gates,
            "cost": self.cost,
            "before": rate(self.before),
            "predicted": rate(self.predicted),
            "measured": rate(self.measured),
        }));
        all.extend(self.hardening.figures());
        all
    }

    fn notes(&self) -> &Notes {
        self.hardening.notes()
    }
}
