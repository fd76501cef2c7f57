//! Lists of faults: `site,fault,cycle`. Other columns are passed over, so a campaign's own result is a list.

use std::sync::Arc;

use super::{Cell, Table, column};
use crate::error::Result;
use crate::fault::{Entry, FaultModel, ListedFaults};
use crate::source::Source;
use crate::workload::recording::TIME_UNITS;

pub(super) const SITE_HEADINGS: [&str; 6] = ["site", "gate", "net", "pin", "flip-flop", "name"];
pub(super) const FAULT_HEADINGS: [&str; 6] = ["fault", "fault_model", "fault model", "fault type", "kind", "type"];
pub(super) const CYCLE_HEADINGS: [&str; 4] = ["cycle", "start cycle", "start_cycle", "cycles"];
/// The further columns that cannot be a cycle under another name.
const RESULT_HEADINGS: [&str; 2] = ["class", "first_pattern"];

/// Reads a table of `site,fault,cycle`, where `fault` is `sa0`, `sa1` or `flip`.
///
/// A stuck fault needs no cycle. Sites that fail together stand in one cell, between blanks, and a column `site_cycles`
/// may give each a cycle of its own. Sites and cycles are checked by the campaign, whose errors name their lines.
pub fn read_faults(file_name: &str, contents: impl Into<Vec<u8>>) -> Result<ListedFaults> {
    let contents = contents.into();
    let (digest, source) = (Some(crate::files::digest(&contents)), Source::decode(file_name, contents)?);
    let columns = |row: &[Cell]| column(row, &SITE_HEADINGS).zip(column(row, &FAULT_HEADINGS));
    let missing = || source.error_at(0, "expected a header with the columns `site`, `fault` and `cycle`");
    let mut table = Table::find(&source, |row| usize::from(columns(row).is_some()))?.ok_or_else(missing)?;
    let header = table.header();
    let ((site, fault), cycle) = (columns(&header).ok_or_else(missing)?, column(&header, &CYCLE_HEADINGS));
    if let Some(heading) = cycle.map(|at| &header[at]).filter(|heading| names_a_time(heading)) {
        return Err(heading.expected("cycles, which are counted and have no unit of time"));
    }
    let site_cycles = column(&header, &["site_cycles", "site cycles", "site-cycles", "sitecycles"]);
    let is_known = |at: usize| {
        let heading = &header[at];
        [site, fault].contains(&at)
            || heading.text.is_empty()
            || heading.is_one_of(&RESULT_HEADINGS)
            || heading.is_one_of(&super::NOTES)
    };
    if let Some(unknown) = (0..header.len()).find(|&at| cycle.is_none() && !is_known(at)) {
        return Err(header[unknown].expected("the column `cycle`"));
    }

    let (mut entries, mut row, mut doubtful, mut has_thousands) = (Vec::new(), Vec::new(), None, false);
    while table.next_row(&mut row)? {
        if row[site].text.is_empty() {
            return Err(row[site].expected("a site"));
        }
        let (model, given) = (kind(&row[fault])?, cycle.map(|at| &row[at]).filter(|cell| !cell.text.is_empty()));
        if model == FaultModel::Flip && given.is_none() {
            return Err(row[fault].error("a flip needs a cycle"));
        }
        let number = given.map(whole_number).transpose()?;
        match number {
            Some((_, Reading::Doubtful)) => doubtful = doubtful.or(given.cloned()),
            Some((_, reading)) => has_thousands |= reading == Reading::Whole,
            None => {}
        }
        let offsets = Some([row[site].offset, given.unwrap_or(&row[site]).offset]);
        entries.push(Entry {
            site: row[site].text.to_string(),
            fault: model,
            cycle: number.map(|(cycle, _)| cycle),
            site_cycles: site_cycles.map_or(Ok(Vec::new()), |at| cycles_of_sites(&row[at]))?,
            offsets,
        });
    }
    match doubtful {
        Some(cell) if !has_thousands => {
            Err(cell
                .error(format!("`{}` may have a thousands separator or a decimal mark; write it without", cell.text)))
        }
        _ if entries.is_empty() => Err(source.error_at(source.end().offset as usize, "the file lists no fault")),
        _ => Ok(ListedFaults { entries, source: Some(Arc::new(source)), digest, ..ListedFaults::new() }),
    }
}

fn cycles_of_sites(cell: &Cell) -> Result<Vec<u64>> {
    let cycles = cell.text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>();
    cycles.ok_or_else(|| cell.expected("a cycle for each site, between blanks"))
}

fn names_a_time(heading: &Cell) -> bool {
    let is_unit = |word: &str| TIME_UNITS.contains(&word) || ["µs", "μs", "sec", "time"].contains(&word);
    heading.text.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(is_unit)
}

fn kind(cell: &Cell) -> Result<FaultModel> {
    match cell.text.to_ascii_lowercase().replace(['-', '_', ' '], "").as_str() {
        "sa0" | "stuckat0" => Ok(FaultModel::StuckAt0),
        "sa1" | "stuckat1" => Ok(FaultModel::StuckAt1),
        "flip" => Ok(FaultModel::Flip),
        _ => Err(cell.expected("the fault sa0, sa1 or flip")),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// It shows that the column has no decimals.
    Whole,
    Decimal,
    /// `1,000` or `1.000`, taken for a thousand.
    Doubtful,
}

/// A cycle as a spreadsheet may format it: `1200`, `1,200`, `1200.00` or `1.2E+03`.
fn whole_number(cell: &Cell) -> Result<(u64, Reading)> {
    let groups: Vec<&str> = cell.text.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']).collect();
    let is_digits = |group: &&str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads_thousands = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    let is_grouped = leads_thousands && groups[1..].iter().all(|group| group.len() == 3);
    let whole = match groups.concat().parse() {
        Ok(number) if groups.iter().all(is_digits) && (groups.len() == 1 || is_grouped) => {
            let is_doubtful = groups.len() == 2 && (cell.text.ends_with(",000") || cell.text.ends_with(".000"));
            Some((number, if is_doubtful { Reading::Doubtful } else { Reading::Whole }))
        }
        _ => {
            let is_cycle = |number: &f64| number.fract() == 0.0 && *number >= 0.0 && !cell.text.ends_with('%');
            cell.as_number().filter(is_cycle).map(|number| (number as u64, Reading::Decimal))
        }
    };
    whole.ok_or_else(|| cell.expected("a cycle, counted from 0"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cycles(cells: &[&str]) -> Option<Vec<u64>> {
        let rows: String = cells.iter().map(|cell| format!("g;SA0;{cell}\n")).collect();
        let list = read_faults("f.csv", format!("Site;Fault;Cycle\n{rows}")).ok()?;
        list.entries.iter().map(|entry| entry.cycle).collect()
    }

    #[test]
    fn cycles_are_read_as_spreadsheets_format_them_or_refused() {
        assert_eq!(
            cycles(&["0", "1,200", "1.200.300", "7,00", "1.2E+03", "2 000"]),
            Some(vec![0, 1200, 1_200_300, 7, 1200, 2000])
        );
        assert_eq!(cycles(&["41", "1,000"]), Some(vec![41, 1000]));
        for column in [&["41.000", "0.000"][..], &["1.5"], &["-1"], &["100%"], &["12ns"], &["0,500"]] {
            assert_eq!(cycles(column), None, "{column:?}");
        }
    }

    #[test]
    fn a_column_that_may_hold_the_cycles_is_not_passed_over() {
        assert!(read_faults("f.csv", "site,fault,time\ng,sa0,5\n").is_err());
        assert!(read_faults("f.csv", "site,fault,cycle (ns)\ng,flip,5\n").is_err());
        assert!(read_faults("f.csv", "site,fault,cycle (from 0)\ng,flip,5\n").is_ok());
        assert!(read_faults("f.csv", "site,fault,class,first_pattern\ng,sa0,detected,5\n").is_ok());
    }
}
