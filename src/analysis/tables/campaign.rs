//! The tables of `campaign`: a row for each fault, or for each group.

use serde_json::{Map, Value, json};

use super::{NO_SITES, count_or_empty, level, percent};
use crate::analysis::{Campaign, CampaignClass, CampaignMetrics, CampaignRow, GroupBy, Latency};
use crate::stats::{Estimate, Notes};
use crate::table::text::counted;
use crate::table::{Cell, Ranked, Row, Rows, Schema, Sources, Tabular};

const FAULTS: Schema =
    Schema { columns: &["site", "fault", "cycle", "class", "first_error", "first_alarm", "unknown"], further: &[] };

fn cells(row: CampaignRow<'_>) -> Row<'_> {
    let [error, alarm] = [row.first_error, row.first_alarm].map(count_or_empty);
    let unknown = count_or_empty(row.is_unknown.then_some(1));
    vec![
        Cell::Text(row.site),
        row.fault.name().into(),
        Cell::Count(row.cycle),
        row.class.name().into(),
        error,
        alarm,
        unknown,
    ]
}

const GROUPS: Schema = Schema {
    columns: &[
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
    ],
    further: &[],
};

/// The four cells after the metrics are the ends of a sample's intervals, and else empty.
fn group_cells<'a>((name, metrics): &(&'a str, CampaignMetrics)) -> Row<'a> {
    let mut cells = vec![(*name).into(), metrics.faults().into()];
    let [classes @ .., in_mechanism] = CampaignClass::ALL.map(|class| Cell::from(metrics.count(class)));
    cells.extend(classes);
    let shares = [metrics.diagnostic_coverage, metrics.spfm_low, metrics.spfm_high];
    cells.extend(shares.map(|share| share.map_or(Cell::Empty, |share| Cell::Number(share.value()))));
    for interval in intervals(metrics) {
        cells.extend(interval.map_or([Cell::Empty, Cell::Empty], Cell::ends));
    }
    cells.extend([in_mechanism, metrics.unknown.into()]);
    cells
}

/// For a sample: that of the diagnostic coverage, and the outer ends of those of the single-point fault metric.
fn intervals(metrics: &CampaignMetrics) -> [Option<(f64, f64)>; 2] {
    let sampled = |share: Option<Estimate>| share?.interval().filter(|(lower, upper)| lower < upper);
    let range = sampled(metrics.spfm_low).zip(sampled(metrics.spfm_high)).map(|(low, high)| (low.0, high.1));
    [sampled(metrics.diagnostic_coverage), range]
}

/// The columns of a group of all faults, and the latencies.
fn figures(metrics: &CampaignMetrics) -> Map<String, Value> {
    let value = |cell: Cell| if let Cell::Count(count) = cell { json!(count) } else { json!(cell.number()) };
    let cells = GROUPS.columns.iter().zip(group_cells(&("", metrics.clone()))).skip(1);
    let mut figures: Map<String, Value> = cells.map(|(&name, cell)| (name.to_owned(), value(cell))).collect();
    for (name, latency) in [("error_latency", metrics.error_latency), ("alarm_latency", metrics.alarm_latency)] {
        let spelled = |Latency { median, ninetieth_percentile, max }| json!({"median": median, "ninetieth_percentile": ninetieth_percentile, "max": max});
        figures.insert(name.to_owned(), json!(latency.map(spelled)));
    }
    figures
}

impl Tabular for Campaign<'_> {
    fn schema(&self) -> Schema {
        FAULTS
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows().map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked::new(FAULTS, self.rows().len(), self.worst_first().map(cells))
    }

    fn summary(&self) -> String {
        let (campaign, options, metrics) = (self, &self.asked, self.metrics());
        let name = campaign.netlist.name();
        if metrics.faults() == 0 {
            return format!("{name}: {NO_SITES}");
        }
        let cycles = campaign.cycles.end - campaign.cycles.start;
        let cycles = counted(cycles, if options.has_patterns { "cycle" } else { "random cycle" });
        let start =
            if campaign.cycles.start > 0 { format!(" from cycle {}", campaign.cycles.start) } else { String::new() };
        let mut lines = vec![
            format!("{name}: {} on {cycles}{start}; no timing", counted(metrics.faults(), options.noun)),
            CampaignClass::ALL.map(|class| format!("{} {class}", metrics.count(class))).join(", "),
        ];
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
        figures(&self.metrics())
    }

    fn sources(&self) -> Option<Sources<'_>> {
        Some(Box::new(self.netlist.rtl_sources()?))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

impl Campaign<'_> {
    fn safety_metrics(&self, metrics: &CampaignMetrics) -> Vec<String> {
        let level = level(self.asked.confidence);
        let [of_coverage, of_range] = intervals(metrics).map(|interval| {
            // Rounded outwards, so that it stays an interval of that level.
            let ends = interval
                .map(|(lower, upper)| [(lower * 1e4).floor(), (upper * 1e4).ceil()].map(|end| percent(end / 1e4)));
            ends.map_or(String::new(), |[lower, upper]| format!(" ({level}% interval {lower} to {upper})"))
        });
        let coverage = match metrics.diagnostic_coverage {
            _ if !self.asked.has_alarms => "No alarm is watched, so no fault is detected; --alarm names one".to_owned(),
            Some(share) => format!("Diagnostic coverage {}{of_coverage}", percent(share.value())),
            None => "Diagnostic coverage is not defined: no fault with a rate was dangerous".to_owned(),
        };
        let range = metrics.spfm_low.zip(metrics.spfm_high).map(|(low, high)| {
            let [low, high] = [low, high].map(|share| percent(share.value()));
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
        GROUPS
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.groups.iter().map(group_cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let mut ranked = Vec::from_iter(&self.groups);
        ranked.sort_by_key(|(_, metrics)| std::cmp::Reverse(metrics.count(CampaignClass::DangerousUndetected)));
        Ranked::new(GROUPS, ranked.len(), ranked.into_iter().map(group_cells))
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
