//! Results as tables, for people, programs and papers.
//!
//! Every result is [`Tabular`]: it has named columns, rows of [`Cell`]s, a summary and its [`Notes`]. [`write()`] puts
//! one out in any [`Format`], exactly as the command does. Each writer keeps users' names as text in its own syntax.

mod cell;
pub(crate) mod data;
pub(crate) mod paper;
pub(crate) mod text;

use std::io::{self, Write};

use cell::numeric_columns;
pub use cell::{Cell, Row};
pub use data::write_csv;
use serde_json::{Map, Value};
pub use text::{Printable, write_table};

use crate::keyword::keywords;
use crate::stats::Notes;

/// Rows that are made as they are read, since a result can have billions.
pub type Rows<'a> = Box<dyn Iterator<Item = Row<'a>> + 'a>;

/// Gives the file and line of a site, as in `cpu.v:12`, by its name.
pub type Sources<'a> = Box<dyn Fn(&str) -> Option<String> + 'a>;

/// The names of a result's columns. They are a contract with users' programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schema {
    /// Those of CSV.
    pub columns: &'static [&'static str],
    /// Those that JSON and Python have after them.
    pub further: &'static [&'static str],
}

impl Schema {
    /// That of a result whose columns are the nets of a circuit, such as a log. See [`Tabular::column_names`].
    pub const NETS: Schema = Schema { columns: &[], further: &[] };
}

/// A result's rows as people get them: those that matter most come first.
pub struct Ranked<'a> {
    /// The headings. A row may have more cells, which are not shown.
    pub columns: &'static [&'static str],
    /// The rows.
    pub rows: Rows<'a>,
    /// How many there are, or `usize::MAX` if that is more than can be listed.
    pub len: usize,
    /// How many a table on a terminal shows by default.
    pub top: usize,
}

impl<'a> Ranked<'a> {
    /// With the schema's columns, and 20 rows on a terminal.
    pub(crate) fn new(schema: Schema, len: usize, rows: impl Iterator<Item = Row<'a>> + 'a) -> Self {
        Ranked { columns: schema.columns, rows: Box::new(rows), len, top: 20 }
    }
}

/// A result that can be shown as a table.
pub trait Tabular {
    /// Its columns.
    fn schema(&self) -> Schema;

    /// The names of CSV's columns. A result with a column for each net has [`Schema::NETS`], and names them here.
    fn column_names(&self) -> Vec<&str> {
        self.schema().columns.to_vec()
    }

    /// All rows, in the order of the netlist or tree, with a cell for each column of the schema.
    fn cells(&self) -> Rows<'_>;

    /// The rows for people.
    fn ranked(&self) -> Ranked<'_> {
        Ranked::new(self.schema(), self.cells().count(), self.cells())
    }

    /// The lines under the table: what was asked, what came out, and how it was obtained.
    fn summary(&self) -> String;

    /// The numbers that hold for the whole result, by name: `summary` in JSON, and `attrs` in Python.
    fn figures(&self) -> Map<String, Value> {
        Map::new()
    }

    /// If each row starts with a site of RTL: where those are written. JSON has that as `source`.
    fn sources(&self) -> Option<Sources<'_>> {
        None
    }

    /// What it assumed, and has to warn of.
    fn notes(&self) -> &Notes;
}

/// The members of a JSON object.
pub(crate) fn figures(object: Value) -> Map<String, Value> {
    if let Value::Object(members) = object { members } else { Map::new() }
}

keywords! {
    /// How a table is written.
    #[derive(Default)]
    pub enum Format("format") {
        /// Aligned, rounded and cut to the top rows, with the summary and the assumptions.
        #[default]
        Table = "table",
        /// Every row and every digit.
        Csv = "csv",
        /// The same, with the settings, the figures, the assumptions and the warnings.
        Json = "json",
        /// The rows for people.
        Markdown = "markdown",
        /// The rows for people, as a `tabular`.
        Latex = "latex",
    }
}

impl Format {
    /// Whether it has room for the assumptions. Otherwise they must be told elsewhere.
    pub fn holds_notes(self) -> bool {
        matches!(self, Format::Table | Format::Json)
    }
}

/// The settings of [`write()`]. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// The format.
    pub format: Format,
    /// The most rows for people. By default a table has its top rows, and Markdown and LaTeX have all.
    pub rows: Option<usize>,
    /// For JSON: the name of the question, such as `predict`.
    pub command: String,
    /// For JSON: what reproduces the run.
    pub settings: Value,
    /// Whether a table goes without the summary under it.
    pub omit_summary: bool,
    /// Whether a table goes without the assumptions under it, which must then be told elsewhere.
    pub omit_notes: bool,
}

/// Writes a result.
pub fn write(out: &mut dyn Write, result: &dyn Tabular, layout: &Layout) -> io::Result<()> {
    let (names, further) = (result.column_names(), result.schema().further);
    let columns = &names[..];
    match layout.format {
        Format::Csv => return write_csv(out, columns, result.cells().map(|row| cut(row, columns))),
        Format::Json => {
            let mut facts = result.notes().facts();
            let figures = Some(result.figures()).filter(|figures| !figures.is_empty());
            facts.extend(figures.map(|figures| ("summary".to_owned(), figures.into())));
            let run = (&*layout.command, &layout.settings);
            let Some(source_of) = result.sources() else {
                return data::write_json_with(out, run, &facts, &[columns, further].concat(), result.cells());
            };
            let columns = [columns, further].concat();
            let rows = result.cells().map(|row| {
                let source = if let Some(Cell::Text(site)) = row.first() { source_of(site) } else { None };
                [cut(row, &columns), vec![source.map_or(Cell::Empty, |source| Cell::Text(source.into()))]].concat()
            });
            return data::write_json_with(out, run, &facts, &[&columns[..], &["source"]].concat(), rows);
        }
        Format::Table | Format::Markdown | Format::Latex => {}
    }
    let Ranked { columns, rows, len, top } = result.ranked();
    let columns = if columns.is_empty() { &names[..] } else { columns };
    let most = layout.rows.unwrap_or(if layout.format == Format::Table { top } else { usize::MAX });
    let rows: Vec<Row> = rows.take(most).map(|row| cut(row, columns)).collect();
    match layout.format {
        Format::Markdown => return paper::write_markdown(out, columns, &rows),
        Format::Latex => return paper::write_latex(out, columns, &rows),
        _ => {}
    }
    let out = &mut Printable::new(out);
    write_table(out, columns, &rows)?;
    if len == usize::MAX {
        writeln!(out, "... and more rows than can be listed")?;
    } else if let left_out @ 1.. = len - rows.len() {
        writeln!(out, "... and {}: --rows N, --all or --format csv shows them", text::counted(left_out, "more row"))?;
    }
    if !layout.omit_summary {
        writeln!(out, "\n{}", result.summary())?;
    }
    result.notes().lines().iter().filter(|_| !layout.omit_notes).try_for_each(|line| writeln!(out, "{line}"))
}

fn cut<'a>(mut row: Row<'a>, columns: &[&str]) -> Row<'a> {
    row.truncate(columns.len());
    row
}
