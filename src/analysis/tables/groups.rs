//! A result's sites, summed up by module, bus or cell.

use serde_json::{Map, Value};

use crate::analysis::GroupRow;
use crate::stats::Notes;
use crate::table::{Cell, Ranked, Row, Rows, Schema, Tabular};

const SCHEMA: Schema =
    Schema { columns: &["group", "sites", "mean", "max", "rate", "share", "lower", "upper"], further: &["method"] };

/// The table of a result, with the rows of its groups in place of its own.
pub struct Grouped<'a> {
    result: &'a dyn Tabular,
    rows: Vec<GroupRow<'a>>,
}

impl<'a> Grouped<'a> {
    /// `rows` are what the result's `groups` gives.
    pub fn new(result: &'a dyn Tabular, rows: Vec<GroupRow<'a>>) -> Self {
        Grouped { result, rows }
    }
}

fn cells<'a>(row: &GroupRow<'a>) -> Row<'a> {
    let numbers = [row.mean.value(), row.max, row.rate, row.share].map(Cell::Number);
    [row.group.into(), row.sites.into()].into_iter().chain(numbers).chain(Cell::provenance(&row.mean)).collect()
}

impl Tabular for Grouped<'_> {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let mut ranked = Vec::from_iter(&self.rows);
        ranked.sort_by(|one, other| other.rate.total_cmp(&one.rate));
        Ranked::new(SCHEMA, ranked.len(), ranked.into_iter().map(cells))
    }

    fn summary(&self) -> String {
        self.result.summary()
    }

    fn figures(&self) -> Map<String, Value> {
        self.result.figures()
    }

    fn notes(&self) -> &Notes {
        self.result.notes()
    }
}
