//! The tables of `campaign`: a row for each fault, or for each group.

mod groups;
mod summary;

use std::sync::LazyLock;

pub use groups::CampaignGroups;
pub(crate) use groups::{outer_ends, sampled};
use serde_json::{Map, Value};

use super::count_or_empty;
use crate::analysis::{Campaign, CampaignRow};
use crate::stats::Notes;
use crate::table::{Cell, Ranked, Row, Rows, Schema, Sources, Tabular};

const ALWAYS: [&str; 7] = ["site", "fault", "cycle", "class", "first_error", "first_alarm", "unknown"];
/// The columns that follow if the campaign has something to put in them.
const OPTIONAL: [&str; 6] = ["outcome", "last_cycle", "alarm", "reason", "test", "site_cycles"];

/// The columns for each choice of the optional ones, which is the bits of its position.
static COLUMNS: LazyLock<Vec<Vec<&str>>> = LazyLock::new(|| {
    let chosen = |bits: usize| (0..OPTIONAL.len()).filter(move |at| bits >> at & 1 == 1).map(|at| OPTIONAL[at]);
    (0..1 << OPTIONAL.len()).map(|bits| ALWAYS.into_iter().chain(chosen(bits)).collect()).collect()
});

impl Campaign<'_> {
    fn has_optional(&self) -> [bool; OPTIONAL.len()] {
        let (asked, ends) = (&self.asked, self.timeout.is_some());
        [ends, ends, asked.has_alarms, asked.has_reasons, !self.tests.names.is_empty(), asked.has_site_cycles]
    }

    fn cells_of<'r>(&self, row: CampaignRow<'r>) -> Row<'r> {
        let text = |text: Option<&'r str>| text.map_or(Cell::Empty, Cell::from);
        let always = [
            Cell::Text(row.site),
            row.fault.name().into(),
            Cell::Count(row.cycle),
            row.class.name().into(),
            count_or_empty(row.first_error),
            count_or_empty(row.first_alarm),
            count_or_empty(row.is_unknown.then_some(1)),
        ];
        let site_cycles = Vec::from_iter(row.site_cycles.iter().map(u64::to_string));
        let optional = [
            text(row.outcome.map(|own| own.name())),
            count_or_empty(row.last_cycle),
            text(row.alarm),
            row.reason.map_or(Cell::Empty, Cell::Text),
            row.test.map_or(Cell::Empty, Cell::from),
            if site_cycles.is_empty() { Cell::Empty } else { site_cycles.join(" ").into() },
        ];
        let mut cells = Vec::with_capacity(ALWAYS.len() + OPTIONAL.len());
        cells.extend(always);
        cells.extend(optional.into_iter().zip(self.has_optional()).filter_map(|(cell, has)| has.then_some(cell)));
        cells
    }
}

impl Tabular for Campaign<'_> {
    fn schema(&self) -> Schema {
        let bits = self.has_optional().into_iter().rev().fold(0, |bits, has| 2 * bits + usize::from(has));
        Schema { columns: &COLUMNS[bits], further: &[] }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows().map(|row| self.cells_of(row)))
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked::new(self.schema(), self.rows().len(), self.worst_first().map(|row| self.cells_of(row)))
    }

    fn summary(&self) -> String {
        summary::text(self)
    }

    fn figures(&self) -> Map<String, Value> {
        summary::figures(self)
    }

    fn sources(&self) -> Option<Sources<'_>> {
        let source_of = self.netlist.rtl_sources()?;
        Some(Box::new(move |sites| source_of(sites).or_else(|| source_of(sites.split_once(' ')?.0))))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
