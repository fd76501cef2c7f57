//! The table of `coverage`, and the file of its top-up.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Map, Value, json};

use super::{NO_SITES, count_or_empty, percent};
use crate::analysis::coverage::Status;
use crate::analysis::{Coverage, CoverageClass, CoverageRow};
use crate::stats::Notes;
use crate::table::text::counted;
use crate::table::{Cell, Ranked, Row, Rows, Schema, Tabular, figures, write_csv};
use crate::workload::Patterns;

const SCHEMA: Schema = Schema { columns: &["site", "fault", "class", "first_pattern"], further: &[] };

fn cells(row: CoverageRow<'_>) -> Row<'_> {
    vec![Cell::Text(row.site), row.fault.name().into(), row.class.name().into(), count_or_empty(row.first_pattern)]
}

/// How many faults the first 1, 10, 100 and so on of the patterns detect, and then all of them.
fn growth(coverage: &Coverage) -> Vec<(u64, usize)> {
    let all = coverage.patterns.end - coverage.patterns.start;
    let powers = std::iter::successors(Some(1_u64), |power| power.checked_mul(10)).take_while(|&power| power < all);
    let firsts = coverage.faults.iter().filter_map(|fault| fault.first_pattern());
    let detected = |count| firsts.clone().filter(|first| first - coverage.patterns.start < count).count();
    powers.chain([all]).map(|count| (count, detected(count))).collect()
}

fn coverage_figures(coverage: &Coverage) -> Value {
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PatternFormat {
    /// With a header of names.
    Csv,
    /// As a `.test` file of Atalanta or HOPE.
    Numbered,
    /// Plain rows of 0 and 1.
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

    /// Writes the patterns.
    pub fn write(self, out: &mut dyn Write, patterns: &Patterns) -> io::Result<()> {
        if self == PatternFormat::Csv {
            let rows = patterns.vectors().map(|vector| vector.into_iter().map(|bit| Cell::Count(bit.into())).collect());
            return write_csv(out, &Vec::from_iter(patterns.names()), rows);
        }
        patterns.vectors().zip(1..).try_for_each(|(vector, number): (_, u64)| {
            let bits: String = vector.into_iter().map(|bit| if bit { '1' } else { '0' }).collect();
            if self == PatternFormat::Numbered { writeln!(out, "{number}: {bits}") } else { writeln!(out, "{bits}") }
        })
    }
}

impl Tabular for Coverage<'_> {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows().map(cells))
    }

    /// The undetected faults, the redundant ones, and then those that were the hardest to detect.
    fn ranked(&self) -> Ranked<'_> {
        let mut faults = Vec::from_iter(&self.faults);
        faults.sort_by_key(|fault| std::cmp::Reverse((fault.class() as u8, fault.first_pattern())));
        Ranked::new(SCHEMA, faults.len(), faults.into_iter().map(|fault| cells(self.row(fault))))
    }

    fn summary(&self) -> String {
        let (coverage, options) = (self, &self.asked);
        let (name, faults) = (coverage.netlist.name(), coverage.faults.len());
        let Some(fault_coverage) = coverage.fault_coverage() else {
            return format!("{name}: {NO_SITES}");
        };
        let classes = [CoverageClass::Detected, CoverageClass::Redundant, CoverageClass::Undetected];
        let patterns = coverage.patterns.end - coverage.patterns.start;
        let growth = growth(coverage).into_iter();
        let growth = growth.map(|(count, detected)| format!("{count}: {}", percent(detected as f64 / faults as f64)));
        let mut lines = vec![
            format!(
                "{name}: {} on {}: {}",
                counted(faults, if options.collapse { "collapsed stuck-at fault" } else { "stuck-at fault" }),
                counted(patterns, if options.has_patterns { "pattern" } else { "random pattern" }),
                classes.map(|class| format!("{} {class}", coverage.count(class))).join(", "),
            ),
            format!(
                "Fault coverage {}, test coverage {}",
                percent(fault_coverage),
                match (coverage.test_coverage(), coverage.test_coverage_upper()) {
                    (Some(lower), Some(upper)) if lower < upper =>
                        format!("from {} to {}", percent(lower), percent(upper)),
                    (share, _) => share.map_or("not defined".to_owned(), percent),
                },
            ),
            format!("Fault coverage by the number of patterns: {}", Vec::from_iter(growth).join(", ")),
        ];
        if let Some(patterns) = coverage.top_up() {
            let faults = counted(coverage.with_status(Status::Testable), "undetected fault");
            let (random, first) = if options.with_random {
                (coverage.patterns.end as usize, "the random patterns, and ")
            } else {
                (0, "")
            };
            lines.push(format!("The top-up has {first}{} for {faults}", counted(patterns.len() - random, "pattern")));
        }
        let is_scan = options.is_scan;
        if let on_clocks @ 1.. = coverage.with_status(Status::Unseen)
            && !is_scan
        {
            let faults = counted(on_clocks, "undetected fault");
            lines.push(format!(
                "{faults} can act only through clock pins, which a cut flip-flop lacks, unobserved state, or constants at X; campaign follows them"
            ));
        }
        if let constrained @ 1.. = coverage.with_status(Status::Constrained) {
            let faults = counted(constrained, "undetected fault");
            lines.push(format!("{faults} would need a reset, or an input with a probability of 0 or 1, to change"));
        }
        if is_scan {
            lines.push(
                "The patterns are run as a tester runs them; only compared bits that are surely wrong count".to_owned(),
            );
        } else if !coverage.netlist.flip_flops().is_empty() {
            lines.push("Flip-flops are cut as in full scan".to_owned());
        }
        lines.join("\n")
    }

    fn figures(&self) -> Map<String, Value> {
        figures(coverage_figures(self))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
