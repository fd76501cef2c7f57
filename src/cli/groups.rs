//! `--group-by`: a command's sites, summed up.

use serde_json::{Value, json};

use super::output::Listing;
use crate::report::{Row, Schema, rows};
use crate::stats::Notes;
use crate::{GroupBy, GroupRow};

/// The rows take the place of those of the listing.
pub(super) struct Grouped<'a, L> {
    pub listing: L,
    pub by: GroupBy,
    pub rows: Vec<GroupRow<'a>>,
}

impl<L: Listing> Listing for Grouped<'_, L> {
    const COMMAND: &'static str = L::COMMAND;
    const SCHEMA: Schema = rows::GROUPS;

    fn settings(&self) -> Value {
        let mut settings = self.listing.settings();
        settings["group_by"] = json!(self.by.name());
        settings
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(rows::group)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let mut ranked: Vec<&GroupRow> = self.rows.iter().collect();
        ranked.sort_by(|one, other| other.rate.total_cmp(&one.rate));
        ranked.into_iter().map(rows::group)
    }

    fn summary(&self) -> String {
        self.listing.summary()
    }

    fn notes(&self) -> Option<&Notes> {
        self.listing.notes()
    }
}
