//! The tables of `campaign`: a row for each fault, or for each group.

use serde_json::{Map, Value, json};

use super::{NO_SITES, count_or_empty, level, percent};
use crate::analysis::{Campaign, CampaignClass, CampaignMetrics, CampaignOutcome, CampaignRow, GroupBy, Latency};
use crate::stats::{Estimate, Notes};
use crate::table::text::{counted, significant};
use crate::table::{Cell, Ranked, Row, Rows, Schema, Sources, Tabular};

const FAULTS: &[&str] =
    &["site", "fault", "cycle", "class", "first_error", "first_alarm", "unknown", "outcome", "last_cycle"];

impl Campaign<'_> {
    /// The last so many columns are there only if the faults have outcomes.
    fn schema_of(&self, columns: &'static [&'static str], of_outcomes: usize) -> Schema {
        Schema { columns: &columns[..columns.len() - self.timeout.map_or(of_outcomes, |_| 0)], further: &[] }
    }
}

fn cells(row: CampaignRow<'_>) -> Row<'_> {
    let [error, alarm] = [row.first_error, row.first_alarm].map(count_or_empty);
    let unknown = count_or_empty(row.is_unknown.then_some(1));
    let ending = row.outcome.into_iter().flat_map(|outcome| [outcome.name().into(), count_or_empty(row.last_cycle)]);
    [
        Cell::Text(row.site),
        row.fault.name().into(),
        Cell::Count(row.cycle),
        row.class.name().into(),
        error,
        alarm,
        unknown,
    ]
    .into_iter()
    .chain(ending)
    .collect()
}

const GROUPS: &[&str] = &[
    "group",
    "faults",
    "dangerous_undetected",
    "dangerous_detected",
    "alarm_only",
    "safe",
    "latent",
    "unobserved",
    "diagnostic_coverage",
    "spfm_low",
    "spfm_high",
    "diagnostic_coverage_lower",
    "diagnostic_coverage_upper",
    "spfm_lower",
    "spfm_upper",
    "mechanism_undetected",
    "unknown_faults",
    "masked",
    "masked_share",
    "masked_lower",
    "masked_upper",
    "masked_rate",
    "mistimed",
    "mistimed_share",
    "mistimed_lower",
    "mistimed_upper",
    "mistimed_rate",
    "corrupted",
    "corrupted_share",
    "corrupted_lower",
    "corrupted_upper",
    "corrupted_rate",
    "hung",
    "hung_share",
    "hung_lower",
    "hung_upper",
    "hung_rate",
    "detected",
    "detected_share",
    "detected_lower",
    "detected_upper",
    "detected_rate",
];
const OUTCOME_COLUMNS: usize = 5 * CampaignOutcome::ALL.len();

/// What people see of groups whose faults have outcomes.
const SHARES: Schema = Schema {
    columns: &["group", "faults", "masked_share", "mistimed_share", "corrupted_share", "hung_share", "detected_share"],
    further: &[],
};

fn share_cell(share: Option<Estimate>) -> Cell<'static> {
    share.map_or(Cell::Empty, |share| Cell::Number(share.value()))
}

fn share_cells<'a>((name, metrics): &(&'a str, CampaignMetrics)) -> Row<'a> {
    let shares = CampaignOutcome::ALL.map(|outcome| share_cell(metrics.outcome(outcome).and_then(|own| own.share)));
    [(*name).into(), metrics.faults().into()].into_iter().chain(shares).collect()
}

/// The interval of a sample's share.
fn sampled(share: Option<Estimate>) -> Option<(f64, f64)> {
    share?.interval().filter(|(lower, upper)| lower < upper)
}

/// The four cells after the metrics are the ends of a sample's intervals, and else empty.
fn group_cells<'a>((name, metrics): &(&'a str, CampaignMetrics)) -> Row<'a> {
    let mut cells = vec![(*name).into(), metrics.faults().into()];
    let [classes @ .., in_mechanism] = CampaignClass::ALL.map(|class| Cell::from(metrics.count(class)));
    cells.extend(classes);
    let shares = [metrics.diagnostic_coverage, metrics.spfm_low, metrics.spfm_high];
    cells.extend(shares.map(share_cell));
    for interval in intervals(metrics) {
        cells.extend(interval.map_or([Cell::Empty, Cell::Empty], Cell::ends));
    }
    cells.extend([in_mechanism, metrics.unknown.into()]);
    for own in CampaignOutcome::ALL.into_iter().filter_map(|outcome| metrics.outcome(outcome)) {
        let [lower, upper] = sampled(own.share).map_or([Cell::Empty, Cell::Empty], Cell::ends);
        cells.extend([own.faults.into(), share_cell(own.share), lower, upper, Cell::Number(own.rate)]);
    }
    cells
}

/// For a sample: that of the diagnostic coverage, and the outer ends of those of the single-point fault metric.
fn intervals(metrics: &CampaignMetrics) -> [Option<(f64, f64)>; 2] {
    let range = sampled(metrics.spfm_low).zip(sampled(metrics.spfm_high)).map(|(low, high)| (low.0, high.1));
    [sampled(metrics.diagnostic_coverage), range]
}

/// The columns of a group of all faults, and the latencies.
fn figures(metrics: &CampaignMetrics) -> Map<String, Value> {
    let value = |cell: Cell| if let Cell::Count(count) = cell { json!(count) } else { json!(cell.number()) };
    let cells = GROUPS.iter().zip(group_cells(&("", metrics.clone()))).skip(1);
    let mut figures: Map<String, Value> = cells.map(|(&name, cell)| (name.to_owned(), value(cell))).collect();
    for (name, latency) in [("error_latency", metrics.error_latency), ("alarm_latency", metrics.alarm_latency)] {
        let spelled = |Latency { median, ninetieth_percentile, max }| json!({"median": median, "ninetieth_percentile": ninetieth_percentile, "max": max});
        figures.insert(name.to_owned(), json!(latency.map(spelled)));
    }
    figures
}

impl Tabular for Campaign<'_> {
    fn schema(&self) -> Schema {
        self.schema_of(FAULTS, 2)
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows().map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked::new(self.schema(), self.rows().len(), self.worst_first().map(cells))
    }

    fn summary(&self) -> String {
        let (campaign, options, metrics) = (self, &self.asked, self.metrics());
        let name = campaign.netlist.name();
        if metrics.faults() == 0 {
            return format!("{name}: {NO_SITES}");
        }
        let cycles = campaign.cycles.end - campaign.cycles.start;
        let cycles =
            counted(cycles, if options.has_patterns || self.timeout.is_some() { "cycle" } else { "random cycle" });
        let start =
            if campaign.cycles.start > 0 { format!(" from cycle {}", campaign.cycles.start) } else { String::new() };
        let mut lines = vec![
            format!("{name}: {} on {cycles}{start}; no timing", counted(metrics.faults(), options.noun)),
            CampaignClass::ALL.map(|class| format!("{} {class}", metrics.count(class))).join(", "),
        ];
        lines.extend(self.outcomes(&metrics));
        if metrics.unknown > 0 {
            lines.push(format!("{} of them are unknown, and count as the worst class that was found", metrics.unknown));
        }
        for (event, latency) in [("first error", metrics.error_latency), ("alarm", metrics.alarm_latency)] {
            lines.extend(latency.map(|Latency { median, ninetieth_percentile: most, max }| {
                format!("Cycles from a fault to its {event}: median {median}, 90% within {most}, at most {max}")
            }));
        }
        lines.extend(self.safety_metrics(&metrics));
        lines.join("\n")
    }

    fn figures(&self) -> Map<String, Value> {
        let mut figures = figures(&self.metrics());
        if let Some(timeout) = self.timeout {
            figures.extend([
                ("last_cycle".to_owned(), json!(self.cycles.end - 1)),
                ("timeout".to_owned(), json!(timeout)),
            ]);
        }
        figures
    }

    fn sources(&self) -> Option<Sources<'_>> {
        Some(Box::new(self.netlist.rtl_sources()?))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

impl Campaign<'_> {
    /// It starts with a blank, unless it is empty.
    fn spelled(&self, interval: Option<(f64, f64)>) -> String {
        let level = level(self.asked.confidence);
        // Rounded outwards, so that it stays an interval of that level.
        let ends =
            interval.map(|(lower, upper)| [(lower * 1e4).floor(), (upper * 1e4).ceil()].map(|end| percent(end / 1e4)));
        ends.map_or(String::new(), |[lower, upper]| format!(" ({level}% interval {lower} to {upper})"))
    }

    fn outcomes(&self, metrics: &CampaignMetrics) -> Vec<String> {
        let Some(timeout) = self.timeout else { return Vec::new() };
        let line = |outcome: CampaignOutcome| {
            let own = metrics.outcome(outcome)?;
            let share = own.share.map_or(String::new(), |share| format!(", {}", percent(share.value())));
            let rate =
                if self.asked.has_rates { format!(", at a rate of {}", significant(own.rate)) } else { String::new() };
            Some(format!("  {outcome}: {}{share}{}{rate}", own.faults, self.spelled(sampled(own.share))))
        };
        let head =
            format!("The fault-free run is done in cycle {}, and the timeout is cycle {timeout}", self.cycles.end - 1);
        [head].into_iter().chain(CampaignOutcome::ALL.into_iter().filter_map(line)).collect()
    }

    fn safety_metrics(&self, metrics: &CampaignMetrics) -> Vec<String> {
        let [of_coverage, of_range] = intervals(metrics).map(|interval| self.spelled(interval));
        let coverage = match metrics.diagnostic_coverage {
            _ if !self.asked.has_alarms => "No alarm is watched, so no fault is detected; --alarm names one".to_owned(),
            Some(share) => format!("Diagnostic coverage {}{of_coverage}", percent(share.value())),
            None => "Diagnostic coverage is not defined: no fault with a rate was dangerous".to_owned(),
        };
        let range = metrics.spfm_low.zip(metrics.spfm_high).map(|(low, high)| {
            let [low, high] = [low, high].map(|share| percent(share.value()));
            if self.timeout.is_some() && low == high {
                return format!("Single-point fault metric {low}{of_range}; an upset that leaves the results right is safe");
            }
            format!("Single-point fault metric {low} to {high}{of_range}, as latent and unobserved faults are dangerous or safe")
        });
        let weights =
            if !self.asked.has_rates { "every fault weighs the same" } else { "faults are weighted by their rates" };
        let scope = format!("The metrics hold for this workload, {weights}, and they certify nothing");
        [coverage].into_iter().chain(range).chain([scope]).collect()
    }
}

/// The table of a campaign, with a row of counts and metrics for each group.
pub struct CampaignGroups<'a> {
    campaign: &'a Campaign<'a>,
    groups: Vec<(&'a str, CampaignMetrics)>,
}

impl<'a> CampaignGroups<'a> {
    /// The rows are those of [`Campaign::groups`].
    pub fn new(campaign: &'a Campaign<'a>, by: GroupBy) -> Self {
        CampaignGroups { campaign, groups: campaign.groups(by) }
    }
}

impl Tabular for CampaignGroups<'_> {
    fn schema(&self) -> Schema {
        self.campaign.schema_of(GROUPS, OUTCOME_COLUMNS)
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.groups.iter().map(group_cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let mut ranked = Vec::from_iter(&self.groups);
        ranked.sort_by_key(|(_, metrics)| std::cmp::Reverse(metrics.count(CampaignClass::DangerousUndetected)));
        match self.campaign.timeout {
            Some(_) => Ranked::new(SHARES, ranked.len(), ranked.into_iter().map(share_cells)),
            None => Ranked::new(self.schema(), ranked.len(), ranked.into_iter().map(group_cells)),
        }
    }

    fn summary(&self) -> String {
        self.campaign.summary()
    }

    fn figures(&self) -> Map<String, Value> {
        self.campaign.figures()
    }

    fn notes(&self) -> &Notes {
        self.campaign.notes()
    }
}
