//! The page of a `campaign` or a `coverage`: the classes, the curve, and the rows.

use std::io::{self, Write};
use std::ops::Range;

use serde_json::{Value, json};

use super::figures::markup;
use super::{Frame, Plot};
use crate::report::{Cell, Row, plots};
use crate::{Campaign, CampaignClass, Coverage, CoverageClass};

/// More would make the page slow to open.
const MAX_ROWS: usize = 200_000;

pub(crate) struct Verdicts<'a> {
    pub name: &'a str,
    /// How many faults each class has.
    pub classes: Vec<(&'static str, usize)>,
    pub curve: Plot,
}

impl<'n> Verdicts<'n> {
    pub fn of_campaign(campaign: &Campaign<'n>) -> Self {
        let (metrics, Range { start, end }) = (campaign.metrics(), campaign.cycles.clone());
        let firsts = campaign.rows().filter_map(|row| Some(row.first_error?.saturating_sub(start)));
        let svg = plots::coverage(
            ["cycles from the start", "faults that showed, %"],
            firsts.collect(),
            metrics.faults(),
            end - start,
        );
        let caption =
            "The share of all faults that have made an output wrong. While it rises, a longer workload finds more.";
        Verdicts {
            name: campaign.netlist.name(),
            classes: CampaignClass::ALL.map(|class| (class.name(), metrics.count(class))).into(),
            curve: Plot { name: "coverage", caption: caption.to_owned(), svg },
        }
    }

    pub fn of_coverage(coverage: &Coverage<'n>) -> Self {
        let Range { start, end } = coverage.patterns.clone();
        let firsts = coverage.faults.iter().filter_map(|fault| Some(fault.first_pattern()? - start));
        let svg =
            plots::coverage(["patterns", "fault coverage, %"], firsts.collect(), coverage.faults.len(), end - start);
        let classes = [CoverageClass::Undetected, CoverageClass::Redundant, CoverageClass::Detected];
        Verdicts {
            name: coverage.netlist.name(),
            classes: classes.map(|class| (class.name(), coverage.count(class))).into(),
            curve: Plot { name: "coverage", caption: "How the coverage grows with the patterns.".to_owned(), svg },
        }
    }

    /// `rows` are the first of `all_rows`.
    pub fn write<'a>(
        &self,
        out: &mut dyn Write,
        frame: &Frame,
        columns: &[&str],
        rows: impl Iterator<Item = Row<'a>>,
        all_rows: usize,
    ) -> io::Result<()> {
        let value = |cell: Cell| match cell {
            Cell::Text(text) => json!(text),
            Cell::Count(count) => json!(count),
            _ => json!(cell.number()),
        };
        let rows: Vec<Value> = rows.take(MAX_ROWS).map(|row| row.into_iter().map(value).collect()).collect();
        let data = json!({ "classes": self.classes, "columns": columns, "rows": rows, "allRows": all_rows });
        let sections =
            include_str!("assets/verdicts.html").replace("{{curve}}", &markup(std::slice::from_ref(&self.curve)));
        frame.write(out, &sections, include_str!("assets/verdicts.js"), data)
    }
}
