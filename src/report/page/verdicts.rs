//! The page of a `campaign` or a `coverage`: the classes, the curve, and the rows.

use std::ops::Range;

use serde_json::{Value, json};

use super::figures::markup;
use super::{Page, Plot};
use crate::analysis::{Campaign, CampaignClass, CampaignGroups, Coverage, CoverageClass, GroupBy};
use crate::report::plots;
use crate::table::{Cell, Ranked, Tabular};

/// More would make the page slow to open.
const MAX_ROWS: usize = 200_000;

impl Page {
    /// The classes of a campaign, and its faults or their groups. It must have kept its rows.
    pub fn of_campaign(campaign: &Campaign, group_by: Option<GroupBy>) -> Page {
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
        let classes = CampaignClass::ALL.map(|class| (class.name(), metrics.count(class)));
        let (groups, curve) = (
            group_by.map(|by| CampaignGroups::new(campaign, by)),
            Plot { name: "coverage", caption: caption.to_owned(), svg },
        );
        let table = groups.as_ref().map_or(campaign as &dyn Tabular, |groups| groups);
        Page::of_verdicts(campaign.netlist.name(), "campaign", &classes, curve, table)
    }

    /// The classes of a coverage, its curve, and its faults.
    pub fn of_coverage(coverage: &Coverage) -> Page {
        let Range { start, end } = coverage.patterns.clone();
        let firsts = coverage.faults.iter().filter_map(|fault| Some(fault.first_pattern()? - start));
        let svg =
            plots::coverage(["patterns", "fault coverage, %"], firsts.collect(), coverage.faults.len(), end - start);
        let classes = [CoverageClass::Undetected, CoverageClass::Redundant, CoverageClass::Detected];
        let curve = Plot { name: "coverage", caption: "How the coverage grows with the patterns.".to_owned(), svg };
        let classes = classes.map(|class| (class.name(), coverage.count(class)));
        Page::of_verdicts(coverage.netlist.name(), "coverage", &classes, curve, coverage)
    }

    /// `classes` tells how many faults each has.
    fn of_verdicts(
        name: &str,
        kind: &'static str,
        classes: &[(&str, usize)],
        curve: Plot,
        table: &dyn Tabular,
    ) -> Page {
        let Ranked { columns, rows, len, .. } = table.ranked();
        let value = |cell: Cell| match cell {
            Cell::Text(text) => json!(text),
            Cell::Count(count) => json!(count),
            _ => json!(cell.number()),
        };
        let rows: Vec<Value> = rows.take(MAX_ROWS).map(|row| row.into_iter().map(value).collect()).collect();
        let plots = vec![curve];
        Page {
            name: name.to_owned(),
            summary: table.summary(),
            notes: table.notes().clone(),
            remarks: Vec::new(),
            sections: include_str!("assets/verdicts.html").replace("{{curve}}", &markup(&plots)),
            script: include_str!("assets/verdicts.js"),
            data: json!({ "classes": classes, "columns": columns, "rows": rows, "allRows": len }),
            kind,
            plots,
        }
    }
}
