//! Tables as people and spreadsheets save them.
//!
//! Cells are separated by commas, semicolons, tabs, bars or blanks, and may be quoted. The caller
//! says what its header looks like; that settles the separator, and what stands above it is a title.
//! Empty rows and `#` comments are skipped.

pub(crate) mod bus;
pub(crate) mod columns;
pub(super) mod faults;
pub(crate) mod inputs;
mod meaning;
pub(crate) mod model;
pub(crate) mod patterns;
pub(crate) mod probabilities;
mod rows;
pub(crate) mod site_values;
pub(super) mod waivers;

use std::borrow::Cow;

use nom::bytes::complete::{is_not, tag, take_till};
use nom::combinator::recognize;
use nom::multi::many0_count;
use nom::sequence::delimited;
use nom::{IResult, Parser, branch::alt};

use crate::error::{Error, Location, Result};
use crate::source::Source;

/// A blank stands for any run of blanks and tabs.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
const NOTES: [&str; 6] = ["note", "notes", "comment", "comments", "remark", "remarks"];
const MAX_TITLE_ROWS: usize = 50;
/// A row is held as cells, so a longer one could take gigabytes.
const MAX_CELLS: usize = 1 << 21;

#[derive(Clone)]
pub(crate) struct Cell<'a> {
    /// Without quotes, surrounding blanks, and the `'` that keeps a spreadsheet from computing it.
    pub text: Cow<'a, str>,
    offset: usize,
    source: &'a Source,
}

impl<'a> Cell<'a> {
    /// A cell in the same place that says something else.
    pub fn with_text(&self, text: impl Into<Cow<'a, str>>) -> Self {
        Cell { text: text.into(), ..*self }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.source.error_at(self.offset, message)
    }

    /// Whether it is one of `names`, whatever its case and any unit in brackets.
    pub fn is_one_of(&self, names: &[&str]) -> bool {
        let word = self.text.split(['(', '[', '%']).next().unwrap_or_default().trim_matches(['#', ' ']);
        names.iter().any(|name| name.eq_ignore_ascii_case(word) || name.eq_ignore_ascii_case(&self.text))
    }

    pub fn as_bit(&self) -> Option<bool> {
        let is = |words: [&str; 3]| words.iter().any(|word| word.eq_ignore_ascii_case(&self.text));
        match &*self.text {
            "0" => Some(false),
            "1" => Some(true),
            _ if is(["true", "wahr", "vrai"]) => Some(true),
            _ if is(["false", "falsch", "faux"]) => Some(false),
            text if text.contains('\'') => bus::value(text, 1)?[0],
            // `1.00` and `1E+00` are formatted cells; `01` is something else.
            text if text.contains(['e', 'E']) => self.as_number().filter(|n| [0.0, 1.0].contains(n)).map(|n| n == 1.0),
            text => match text.split_once(['.', ',']) {
                Some((bit @ ("0" | "1"), zeros)) if zeros.bytes().all(|byte| byte == b'0') => Some(bit == "1"),
                _ => None,
            },
        }
    }

    pub fn bit(&self) -> Result<bool> {
        self.as_bit().ok_or_else(|| self.expected("0 or 1"))
    }

    /// A finite number, with a decimal point or comma, or a percentage.
    pub fn as_number(&self) -> Option<f64> {
        let text = self.text.replace(',', ".").replace('\u{2212}', "-");
        let number = match text.strip_suffix('%') {
            Some(percent) => shifted(percent.trim_end().parse().ok()?, 2),
            None => text.parse().ok()?,
        };
        Some(number).filter(|number: &f64| number.is_finite())
    }

    /// A whole number that is not negative. `1,000` and `1.000` are none, as they may be a thousand.
    pub fn as_count(&self) -> Option<u64> {
        let is_grouped = self.text.rsplit_once([',', '.']).is_some_and(|(_, decimals)| decimals.len() == 3);
        let is_count =
            |number: &f64| *number >= 0.0 && number.fract() == 0.0 && !is_grouped && !self.text.ends_with('%');
        self.text.parse().ok().or_else(|| self.as_number().filter(is_count).map(|number| number as u64))
    }

    /// The number in the column under `heading`, which may say that it holds percentages or parts per million.
    pub fn number(&self, heading: Option<&Cell>) -> Result<f64> {
        let number = self.as_number().ok_or_else(|| self.expected("a number"))?;
        let decimals = heading.filter(|_| !self.text.ends_with('%')).map_or(0, meaning::decimals_of);
        Ok(if decimals > 0 { shifted(number, decimals) } else { number })
    }

    /// As `number`, from 0 to 1.
    pub fn probability(&self, heading: &Cell) -> Result<f64> {
        let number = Some(self.number(Some(heading))?).filter(|number| (0.0..=1.0).contains(number));
        number.ok_or_else(|| self.expected("a probability from 0 to 1, or a percentage with its %"))
    }

    pub fn expected(&self, what: &str) -> Error {
        match &*self.text {
            "" => self.error(format!("expected {what}, found an empty cell")),
            text => self.error(format!("expected {what}, found `{text:.60}`")),
        }
    }
}

/// The position in a header of the first of `names` that it has.
pub(super) fn column(header: &[Cell], names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| header.iter().position(|cell| cell.is_one_of(&[name])))
}

/// Whether a line starts with what a spreadsheet shows for a failed formula, such as `#N/A`, and not with a comment.
pub(super) fn is_error_value(line: &str) -> bool {
    let cell = line.trim_start().split([',', ';', '\t', '|', ' ', '\n']).next().unwrap_or_default();
    cell.strip_prefix('#').is_some_and(|word| {
        let is_shouted = word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
        is_shouted || matches!(word, "N/A" | "NV")
    })
}

/// Refuses a line with more cells than a table may have, before any of them is made.
pub(crate) fn check_rows(source: &Source) -> Result<()> {
    for line in source.text.split('\n').filter(|line| line.len() > MAX_CELLS) {
        let is_full = |separator: char| {
            let cells = line.split(separator).filter(|cell| separator != ' ' || !cell.is_empty());
            cells.take(MAX_CELLS + 1).count() > MAX_CELLS
        };
        if SEPARATORS.into_iter().any(is_full) {
            let cause = format!("this row has more than the {MAX_CELLS} cells that a table may have");
            return Err(Error::limit(cause).at(Location::in_text(
                &source.name,
                &source.text,
                source.place(line).offset as usize,
            )));
        }
    }
    Ok(())
}

/// Moves the decimal point, so that 7% is the same number as 0.07.
fn shifted(number: f64, decimals: u32) -> f64 {
    format!("{number}e-{decimals}").parse().unwrap_or(number)
}

#[derive(Clone)]
pub(crate) struct Table<'a> {
    source: &'a Source,
    pub(super) rest: &'a str,
    pub(super) separator: char,
    /// Once the header is read, the number of its cells.
    width: Option<usize>,
    /// Whether blanks split some heading in two, so that the others stand above the wrong columns.
    is_misaligned: bool,
}

fn quoted(input: &str) -> IResult<&str, &str, ()> {
    delimited(tag("\""), recognize(many0_count(alt((is_not("\""), tag("\"\""))))), tag("\"")).parse(input)
}

impl<'a> Table<'a> {
    /// The table from the first of the rows that `score` likes best, if it likes any.
    pub fn find(source: &'a Source, score: impl Fn(&[Cell]) -> usize) -> Result<Option<Table<'a>>> {
        check_rows(source)?;
        let (mut best, mut row) = (None, Vec::new());
        for separator in SEPARATORS {
            let mut table = Table { source, rest: &source.text, separator, width: None, is_misaligned: false };
            for _ in 0..MAX_TITLE_ROWS {
                let start = table.clone();
                if !table.read(&mut row) {
                    break;
                }
                // Blanks split a title too, and its words may be those of the header.
                let rank = (score(&row), separator != ' ' && row.len() > 1, start.rest.len());
                if rank.0 > 0 && best.as_ref().is_none_or(|(known, _)| rank > *known) {
                    best = Some((rank, start));
                }
            }
        }
        Ok(best.map(|(_, table)| table))
    }

    /// Reads the next row as the header. Later rows are filled up to its width, and may not exceed it.
    pub fn header(&mut self) -> Vec<Cell<'a>> {
        let mut header = Vec::new();
        self.read(&mut header);
        self.width = Some(header.len());
        let has_notes = header.last().is_some_and(|last| last.is_one_of(&NOTES));
        let is_short = || !self.has_row_of(header.len() - usize::from(has_notes));
        self.is_misaligned = self.separator == ' ' && is_short();
        header
    }

    fn has_row_of(&self, cells: usize) -> bool {
        let (mut ahead, mut row) = (self.clone(), Vec::new());
        std::iter::from_fn(|| ahead.read(&mut row).then_some(row.len())).any(|width| width >= cells)
    }

    /// The last row above this table, split as its own rows are.
    pub fn row_above(&self) -> Vec<Cell<'a>> {
        let above = &self.source.text[..self.source.text.len() - self.rest.len()];
        let (mut titles, mut row, mut last) = (Table { rest: above, ..self.clone() }, Vec::new(), Vec::new());
        while titles.read(&mut row) {
            std::mem::swap(&mut row, &mut last);
        }
        last
    }

    /// Reads the next row into `row`, or returns false at the end.
    pub fn next_row(&mut self, row: &mut Vec<Cell<'a>>) -> Result<bool> {
        if !self.read(row) {
            return Ok(false);
        }
        let width = self.width.unwrap_or(row.len());
        if self.is_misaligned {
            let cause =
                format!("this row has {} cells under {width} headings; quote a heading with a blank in it", row.len());
            return Err(row[0].error(cause));
        }
        if let Some(extra) = row.iter().skip(width).find(|cell| !cell.text.is_empty()) {
            let hint = if self.separator == ',' { "; a decimal comma needs quotes" } else { "" };
            return Err(extra.error(format!("this row has more cells than the {width} of the header{hint}")));
        }
        let offset = row.last().map_or(0, |last| last.offset + last.text.len());
        row.resize_with(width, || Cell { text: "".into(), offset, source: self.source });
        Ok(true)
    }

    /// Reads a row with something in it, up to its last cell that is not empty.
    fn read(&mut self, row: &mut Vec<Cell<'a>>) -> bool {
        row.clear();
        while row.is_empty() && !self.rest.is_empty() {
            let start = self.rest.trim_start_matches([' ', '\t']);
            // `#` alone heads a column of row numbers.
            let is_comment =
                start.strip_prefix('#').is_some_and(|rest| self.separator == ' ' || !rest.starts_with(self.separator));
            if (is_comment && !is_error_value(start)) || start.starts_with("//") {
                self.rest = self.rest.split_once('\n').map_or(&self.rest[self.rest.len()..], |(_, rest)| rest);
                continue;
            }
            // Empty cells at a row's end are passed over at once, as there may be any number of them.
            let mut is_filled = true;
            while self.read_cell(row) {
                let was_filled =
                    std::mem::replace(&mut is_filled, row.last().is_some_and(|cell| !cell.text.is_empty()));
                if was_filled && !is_filled {
                    let after = self.rest.trim_start_matches([self.separator, ' ']);
                    self.rest = if after.is_empty() || after.starts_with('\n') { after } else { self.rest };
                }
            }
            row.truncate(row.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1));
        }
        !row.is_empty()
    }

    /// Whether the row goes on.
    fn read_cell(&mut self, row: &mut Vec<Cell<'a>>) -> bool {
        let separator = self.separator;
        let is_blank = |c: char| c.is_whitespace() && c != '\n' && (c != separator || c == ' ');
        let ends = |c: char| c == separator || c == '\n' || (separator == ' ' && c.is_whitespace());
        let start = self.rest.trim_start_matches(is_blank);
        let till_end = |text: &'a str| take_till::<_, _, ()>(ends).parse(text).unwrap_or((text, ""));
        let (rest, mut text): (_, Cow<str>) = match quoted(start).map(|(rest, inside)| (till_end(rest), inside.trim()))
        {
            Ok(((rest, after), inside)) if after.trim().is_empty() => {
                (rest, if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() })
            }
            _ => (till_end(start).0, till_end(start).1.trim_end().into()),
        };
        if text.strip_prefix('\'').is_some_and(|rest| rest.starts_with(['=', '+', '-', '@'])) {
            text.to_mut().remove(0);
        }
        row.push(Cell { text, offset: self.source.place(start).offset as usize, source: self.source });
        let mut after = rest.chars();
        let goes_on = after.next().is_some_and(|c| c != '\n');
        self.rest = after.as_str();
        goes_on
    }
}
