//! A campaign as a workbook for a failure modes, effects and diagnostic analysis (FMEDA).
//!
//! The rates are numbers and the metrics are formulas, so an assessor can follow them and try other rates. Each formula
//! also carries its value, for readers that compute nothing. A name is always written as text, never as a formula.

use std::io::{self, Write};

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Formula, Workbook, Worksheet, XlsxError};

use crate::analysis::{Campaign, CampaignClass, CampaignMetrics, CampaignRow, GroupBy};
use crate::error::{Error, Remedy, Result};
use crate::stats::{Estimate, Notes};
use crate::table::{Cell, Row, Tabular};

/// What a sheet holds, less its header and two last rows.
const MOST_ROWS: usize = (1 << 20) - 3;
const MOST_LETTERS: usize = 32_767;

/// The first sheet's columns, from A on. Formulas refer to them by their letters.
const GROUP_COLUMNS: &str = "group kind faults rate_total rate_single_point rate_multi_point_detected \
    rate_multi_point_latent rate_safe rate_open rate_dangerous_detected \
    diagnostic_coverage spfm_low spfm_high lfm_low lfm_high unknown_faults";
const TOTAL: &str = "SUM(E#:I#)";
/// The share that each metric is: its part, and its whole. A `#` stands for the row.
const METRICS: [[&str; 2]; 5] = [
    ["J#", "(J#+E#)"],
    ["(F#+G#+H#)", "D#"],
    ["(F#+G#+H#+I#)", "D#"],
    ["(F#+H#)", "SUM(F#:I#)"],
    ["(F#+H#+I#)", "SUM(F#:I#)"],
];
const SAMPLED: &str =
    "These are estimates from a sample, in which a group may have few faults or none; the CSV has their intervals";
const DEFINITIONS: [&str; 6] = [
    "rate_single_point is the rate of the dangerous-undetected faults: single-point and residual faults",
    "rate_multi_point_detected is that of the dangerous-detected and the alarm-only faults",
    "rate_multi_point_latent is that of the mechanism-undetected faults",
    "rate_safe is that of the safe and the waived faults, and of upsets that left a program's results right",
    "rate_open is that of the latent and the unobserved faults; the class latent means only that the state still differs",
    "the low end of a metric counts the open faults against it, and the high end counts them as safe",
];

/// The workbook of a campaign: the rates and metrics of its groups, and sheets for the alarms, the assumptions, the
/// waivers, the open faults and the safe ones.
pub struct Fmeda<'a> {
    campaign: &'a Campaign<'a>,
    groups: Vec<(&'a str, CampaignMetrics)>,
    /// What all of its faults are.
    kind: &'static str,
}

/// What a cell holds: a value, and perhaps the formula that gives it.
struct Entry<'a> {
    cell: Cell<'a>,
    formula: Option<String>,
    is_share: bool,
}

impl<'a> From<Cell<'a>> for Entry<'a> {
    fn from(cell: Cell<'a>) -> Self {
        Entry { cell, formula: None, is_share: false }
    }
}

impl Entry<'_> {
    fn share(share: Option<Estimate>, [part, whole]: [&str; 2], row: usize) -> Self {
        let formula = format!("=IF({whole}>0,{part}/{whole},\"\")").replace('#', &row.to_string());
        Entry {
            cell: share.map_or(Cell::Empty, |own| Cell::Number(own.value())),
            formula: Some(formula),
            is_share: true,
        }
    }
}

impl<'a> Fmeda<'a> {
    /// The campaign's options went through [`prepare_fmeda`](crate::CampaignOptions::prepare_fmeda) with the same groups,
    /// or it has kept its rows.
    pub fn new(campaign: &'a Campaign<'a>, by: GroupBy) -> Result<Self> {
        let (kind, groups) = (if campaign.is_transient()? { "transient" } else { "permanent" }, campaign.groups(by));
        if groups.len() > MOST_ROWS {
            let cause = format!("a sheet holds {MOST_ROWS} groups, and these are {}", groups.len());
            return Err(Error::limit(cause).or(Remedy::Use("group_by", "module")));
        }
        Ok(Fmeda { campaign, groups, kind })
    }

    /// What the campaign assumed, and has to warn of.
    pub fn notes(&self) -> &Notes {
        self.campaign.notes()
    }

    /// Writes it as an `.xlsx` file. `command` is what reproduces it.
    pub fn write(&self, out: &mut dyn Write, command: &str) -> io::Result<()> {
        out.write_all(&self.workbook(command).and_then(|mut own| own.save_to_buffer()).map_err(io::Error::other)?)
    }

    fn workbook(&self, command: &str) -> std::result::Result<Workbook, XlsxError> {
        let (campaign, all, mut book) = (self.campaign, self.campaign.metrics(), Workbook::new());
        // A fixed date, so that the same run gives the same bytes.
        book.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));

        let groups = self.groups.iter().zip(2..).map(|((name, metrics), row)| self.group(name, metrics, row));
        let is_sampled = all.spfm_low.is_some_and(|own| own.interval().is_some_and(|(lower, upper)| lower < upper));
        let warning = is_sampled.then(|| entries(vec![SAMPLED.into()]));
        sheet(&mut book, "FMEDA", GROUP_COLUMNS, groups.chain([self.total(&all)]).chain(warning))?;
        let whole = format!("SUM(C$2:C${})", all.alarms.len() + 1);
        let alarms = campaign.alarms().iter().zip(&all.alarms).zip(2..).map(|((&name, own), row)| {
            let cells = [name.into(), own.faults.into(), Cell::Number(own.rate)].map(Entry::from);
            cells.into_iter().chain([Entry::share(own.share, ["C#", &whole], row)]).collect()
        });
        sheet(&mut book, "Alarms", "alarm faults rate share", alarms)?;
        sheet(&mut book, "Assumptions", "kind text", self.assumptions(command).into_iter().map(entries))?;
        let waivers = campaign.waivers().map(|(waiver, faults, rate)| {
            let texts = [&waiver.site, &waiver.fault, &waiver.reason].map(|text| Cell::from(text.as_str()));
            entries(texts.into_iter().chain([faults.into(), Cell::Number(rate)]).collect())
        });
        sheet(&mut book, "Waivers", "site fault reason faults rate", waivers)?;
        sheet(&mut book, "Open faults", "site fault cycle class rate proof", campaign.open_faults().map(fault))?;
        let unlisted = all.count(CampaignClass::Safe) + all.count(CampaignClass::Waived);
        let unlisted = (unlisted > 0 && campaign.rows().len() == 0)
            .then(|| format!("{unlisted} upsets, which were only summed up"));
        let safe = campaign.safe_faults().map(fault).chain(unlisted.map(|text| entries(vec![text.into()])));
        sheet(&mut book, "Safe faults", "site fault cycle class rate reason", safe)?;
        Ok(book)
    }

    /// The row with that number, counted from 1.
    fn group<'n>(&self, name: &'n str, metrics: &CampaignMetrics, row: usize) -> Vec<Entry<'n>> {
        let rates = metrics.rates.in_order().into_iter().chain([metrics.rates.dangerous_detected]).map(Cell::Number);
        let mut cells =
            entries([name.into(), self.kind.into(), metrics.faults().into()].into_iter().chain(rates).collect());
        cells[3].formula = Some(format!("={}", TOTAL.replace('#', &row.to_string())));
        let shares =
            [metrics.diagnostic_coverage, metrics.spfm_low, metrics.spfm_high, metrics.lfm_low, metrics.lfm_high];
        cells.extend(shares.into_iter().zip(METRICS).map(|(share, formula)| Entry::share(share, formula, row)));
        cells.push(Cell::from(metrics.unknown).into());
        cells
    }

    fn total(&self, all: &CampaignMetrics) -> Vec<Entry<'static>> {
        let last = self.groups.len() + 1;
        let mut cells = self.group("(total)", all, last + 1);
        for (cell, column) in
            cells.iter_mut().zip('A'..).filter(|(cell, _)| last > 1 && !matches!(cell.cell, Cell::Text(_)))
        {
            cell.formula.get_or_insert_with(|| format!("=SUM({column}2:{column}{last})"));
        }
        cells
    }

    fn assumptions(&self, command: &str) -> Vec<Row<'static>> {
        let (summary, notes) = (self.campaign.summary(), self.notes());
        let made = [("version", format!("errprop {}", env!("CARGO_PKG_VERSION"))), ("command", command.to_owned())];
        let lines = summary.lines().map(|line| ("summary", line.trim().to_owned()));
        let assumed = notes.assumptions().iter().map(|own| (own.kind.name(), own.text.clone()));
        let warnings = notes.all_warnings().map(|warning| ("warning", warning.to_string()));
        let all = made.into_iter().chain(lines).chain(assumed).chain(warnings);
        all.chain(DEFINITIONS.map(|text| ("definition", text.to_owned())))
            .map(|(kind, text)| vec![kind.into(), text.into()])
            .collect()
    }
}

fn entries(row: Row<'_>) -> Vec<Entry<'_>> {
    row.into_iter().map(Entry::from).collect()
}

fn fault((row, rate): (CampaignRow<'_>, f64)) -> Vec<Entry<'_>> {
    let (site, reason) = (Cell::Text(row.site), row.reason.map_or(Cell::Empty, Cell::Text));
    entries(vec![
        site,
        row.fault.name().into(),
        Cell::Count(row.cycle),
        row.class.name().into(),
        Cell::Number(rate),
        reason,
    ])
}

/// Adds a sheet. Rows beyond its size are only counted.
fn sheet<'e>(
    book: &mut Workbook,
    name: &str,
    columns: &str,
    mut rows: impl Iterator<Item = Vec<Entry<'e>>>,
) -> std::result::Result<(), XlsxError> {
    let (sheet, bold) = (book.add_worksheet_with_constant_memory()?.set_name(name)?, Format::new().set_bold());
    for (column, heading) in (0..).zip(columns.split_whitespace()) {
        let width = match heading {
            "text" | "reason" | "proof" => 80,
            "group" | "site" | "alarm" => 40,
            _ => heading.len().max(12) as u32 + 2,
        };
        sheet.set_column_width(column, width)?.write_string_with_format(0, column, heading, &bold)?;
    }
    // A metric that is not defined has an empty result, which would otherwise be stored as 0.
    sheet.set_freeze_panes(1, 1)?.set_formula_result_default("");
    let formats = [Format::new(), Format::new().set_num_format("0.00%")];
    let mut last = 0;
    for (row, cells) in (1..).zip(rows.by_ref().take(MOST_ROWS + 1)) {
        (0..)
            .zip(&cells)
            .try_for_each(|(column, entry)| put(sheet, row, column, entry, &formats[usize::from(entry.is_share)]))?;
        last = row;
    }
    if let left_out @ 1.. = rows.count() {
        sheet.write_string(
            last,
            7,
            format!("and {left_out} more rows, for which a sheet has no room; the CSV has all"),
        )?;
    }
    Ok(())
}

fn put(
    sheet: &mut Worksheet,
    row: u32,
    column: u16,
    entry: &Entry,
    format: &Format,
) -> std::result::Result<(), XlsxError> {
    let number = if let Cell::Count(count) = entry.cell { Some(count as f64) } else { entry.cell.number() };
    match (&entry.formula, &entry.cell, number) {
        (Some(formula), ..) => {
            let result = number.map_or(String::new(), |number| number.to_string());
            sheet.write_formula_with_format(row, column, Formula::new(formula).set_result(result), format)
        }
        (_, Cell::Text(text), _) => sheet.write_string(row, column, String::from_iter(text.chars().take(MOST_LETTERS))),
        (_, _, Some(number)) => sheet.write_number(row, column, number),
        _ => return Ok(()),
    }
    .map(|_| ())
}
