//! Lists of waivers: `site,fault,reason`. Other columns are passed over, so rows of a campaign's result can be copied.

use std::sync::Arc;

use super::faults::{CYCLE_HEADINGS, FAULT_HEADINGS, SITE_HEADINGS};
use super::{Cell, NOTES, Table, column};
use crate::error::Result;
use crate::fault::{FaultModel, Waiver, Waivers};
use crate::source::Source;

const REASON_HEADINGS: [&str; 5] = ["reason", "reasons", "justification", "rationale", "why"];

/// Reads a table of `site,fault,reason`, as in [`Waivers::push`].
///
/// The sites are checked by the campaign, whose errors name their lines.
pub fn read_waivers(file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Waivers> {
    let source = Source::decode(file_name, contents.into())?;
    let columns = |row: &[Cell]| column(row, &SITE_HEADINGS).zip(column(row, &FAULT_HEADINGS));
    let missing = || source.error_at(0, "expected a header with the columns `site`, `fault` and `reason`");
    let mut table = Table::find(&source, |row| usize::from(columns(row).is_some()))?.ok_or_else(missing)?;
    let header = table.header();
    let ((site, fault), cycle) = (columns(&header).ok_or_else(missing)?, column(&header, &CYCLE_HEADINGS));
    let reason = column(&header, &REASON_HEADINGS).or_else(|| column(&header, &NOTES));
    let reason =
        reason.ok_or_else(|| header[0].error("each waiver needs a reason, and the header has no column `reason`"))?;

    let (mut entries, mut row) = (Vec::new(), Vec::new());
    while table.next_row(&mut row)? {
        let [site, fault, reason] = [site, fault, reason].map(|at| &row[at]);
        let [own_site, own_fault, own_reason] = [site, fault, reason].map(|cell| cell.text.to_string());
        let waiver = Waiver { site: own_site, fault: own_fault, reason: own_reason, offset: Some(site.offset) };
        let cycle = cycle.map(|at| &row[at]).filter(|cell| !cell.text.is_empty());
        if site.text.is_empty() {
            return Err(site.expected("a site"));
        } else if waiver.models().next().is_none() {
            return Err(fault.expected("the fault sa0, sa1 or flip, or * for all"));
        } else if reason.text.is_empty() {
            return Err(reason.expected("the reason for this waiver"));
        } else if let Some(cycle) = cycle.filter(|_| waiver.models().any(|model| model == FaultModel::Flip)) {
            return Err(cycle.error("a waiver is for the upsets in all cycles; leave the cycle out"));
        }
        entries.push(waiver);
    }
    Ok(Waivers { entries, source: Some(Arc::new(source)) })
}
