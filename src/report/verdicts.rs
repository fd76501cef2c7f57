//! The rows and figures of `coverage` and `campaign`. The command and the Python package share them.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Map, Value, json};

use super::{Cell, Row, Schema, data, rows};
use crate::{
    CampaignClass, CampaignMetrics, CampaignRow, Coverage, CoverageClass, CoverageRow, Estimate, Latency, Patterns,
};

pub(crate) const COVERAGE: Schema = Schema { columns: &["site", "fault", "class", "first_pattern"], further: &[] };

pub(crate) fn graded(row: CoverageRow<'_>) -> Row<'_> {
    vec![Cell::Text(row.site), row.fault.name().into(), row.class.name().into(), count_or_empty(row.first_pattern)]
}

fn count_or_empty(count: Option<u64>) -> Cell<'static> {
    count.map_or(Cell::Empty, Cell::Count)
}

/// How many faults the first 1, 10, 100 and so on of the patterns detect, and then all of them.
pub(crate) fn growth(coverage: &Coverage) -> Vec<(u64, usize)> {
    let all = coverage.patterns.end - coverage.patterns.start;
    let powers = std::iter::successors(Some(1_u64), |power| power.checked_mul(10)).take_while(|&power| power < all);
    let firsts = coverage.faults.iter().filter_map(|fault| fault.first_pattern());
    let detected = |count| firsts.clone().filter(|first| first - coverage.patterns.start < count).count();
    powers.chain([all]).map(|count| (count, detected(count))).collect()
}

pub(crate) fn coverage_figures(coverage: &Coverage) -> Value {
    let growth =
        growth(coverage).into_iter().map(|(patterns, detected)| json!({"patterns": patterns, "detected": detected}));
    json!({
        "faults": coverage.faults.len(),
        "patterns": coverage.patterns.end - coverage.patterns.start,
        "detected": coverage.count(CoverageClass::Detected),
        "redundant": coverage.count(CoverageClass::Redundant),
        "undetected": coverage.count(CoverageClass::Undetected),
        "unresolved": coverage.unresolved(),
        "fault_coverage": coverage.fault_coverage(),
        "test_coverage": coverage.test_coverage(),
        "test_coverage_upper": coverage.test_coverage_upper(),
        "top_up_patterns": coverage.top_up().map(Patterns::len),
        "growth": growth.collect::<Value>(),
    })
}

/// How a file of patterns is written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PatternFormat {
    Csv,
    Numbered,
    Rows,
}

impl PatternFormat {
    /// As the file's extension says.
    pub fn of(path: &Path) -> crate::Result<Self> {
        match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "csv" => Ok(PatternFormat::Csv),
            "test" => Ok(PatternFormat::Numbered),
            "txt" | "" => Ok(PatternFormat::Rows),
            other => Err(crate::Error::options(format!(
                "{}: patterns are not written as .{other}; use .csv, .test, or .txt for plain rows",
                path.display()
            ))),
        }
    }

    pub fn write(self, out: &mut dyn Write, patterns: &Patterns) -> io::Result<()> {
        if self == PatternFormat::Csv {
            return data::write_csv(out, &Vec::from_iter(patterns.names()), rows::vectors(patterns));
        }
        patterns.vectors().zip(1..).try_for_each(|(vector, number): (_, u64)| {
            let bits: String = vector.into_iter().map(|bit| if bit { '1' } else { '0' }).collect();
            if self == PatternFormat::Numbered { writeln!(out, "{number}: {bits}") } else { writeln!(out, "{bits}") }
        })
    }
}

pub(crate) const CAMPAIGN: Schema =
    Schema { columns: &["site", "fault", "cycle", "class", "first_error", "first_alarm", "unknown"], further: &[] };

pub(crate) fn followed(row: CampaignRow<'_>) -> Row<'_> {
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

pub(crate) const CAMPAIGN_GROUPS: Schema = Schema {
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
pub(crate) fn campaign_group<'a>((name, metrics): &(&'a str, CampaignMetrics)) -> Row<'a> {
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
pub(crate) fn intervals(metrics: &CampaignMetrics) -> [Option<(f64, f64)>; 2] {
    let sampled = |share: Option<Estimate>| share?.interval().filter(|(lower, upper)| lower < upper);
    let range = sampled(metrics.spfm_low).zip(sampled(metrics.spfm_high)).map(|(low, high)| (low.0, high.1));
    [sampled(metrics.diagnostic_coverage), range]
}

/// The columns of a group of all faults, and the latencies.
pub(crate) fn campaign_figures(metrics: &CampaignMetrics) -> Value {
    let value = |cell: Cell| if let Cell::Count(count) = cell { json!(count) } else { json!(cell.number()) };
    let cells = CAMPAIGN_GROUPS.columns.iter().zip(campaign_group(&("", metrics.clone()))).skip(1);
    let mut figures: Map<String, Value> = cells.map(|(&name, cell)| (name.to_owned(), value(cell))).collect();
    for (name, latency) in [("error_latency", metrics.error_latency), ("alarm_latency", metrics.alarm_latency)] {
        let spelled = |Latency { median, ninetieth_percentile, max }| json!({"median": median, "ninetieth_percentile": ninetieth_percentile, "max": max});
        figures.insert(name.to_owned(), json!(latency.map(spelled)));
    }
    figures.into()
}

/// With two decimals. Only all prints as `100%`, and only nothing as `0%`.
pub(crate) fn percent(share: f64) -> String {
    match share {
        0.0 | 1.0 => format!("{}%", 100.0 * share),
        _ => format!("{:.2}%", (100.0 * share).clamp(0.01, 99.99)),
    }
}
