//! Where results go, and in which format.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::destination::{Printable, extension};
pub(super) use super::destination::{check_writable, spare_inputs, write_to};
use crate::Notes;
use crate::error::{Error, Result};
use crate::report::page::{Frame, Verdicts};
use crate::report::{Row, Schema, data, paper, text};
pub(super) use crate::table::Format;
use crate::table::{Layout, Tabular};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// CSV and JSON are complete and keep every digit [default: by the extension of -o, else table]
    #[arg(long, value_parser = super::keyword::<Format>())]
    format: Option<Format>,
    /// Write to this file, which changes only if the run succeeds
    #[arg(short = 'o', long = "out", value_name = "FILE")]
    path: Option<PathBuf>,
    /// Rows of the table to show
    #[arg(long, value_name = "N", conflicts_with = "all")]
    rows: Option<usize>,
    /// Show every row of the table
    #[arg(long)]
    all: bool,
}

/// A command's result, in both of its forms.
pub(super) trait Listing {
    const COMMAND: &str;
    const SCHEMA: Schema;
    /// The columns of `ranked`.
    const RANKED_COLUMNS: &[&str] = Self::SCHEMA.columns;
    /// The rows that a table shows unless the user says otherwise.
    const TOP_ROWS: usize = 20;

    /// How many of the columns, and of the further ones, all formats show.
    fn shown_columns(&self) -> usize {
        Self::SCHEMA.columns.len()
    }

    /// What reproduces the run.
    fn settings(&self) -> Value;

    /// Everything, in the order of the netlist.
    fn rows(&self) -> impl Iterator<Item = Row<'_>>;

    /// The rows for people, those that matter most first.
    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows()
    }

    /// How many rows `ranked` has.
    fn ranked_len(&self) -> usize {
        self.ranked().count()
    }

    /// The lines under the table.
    fn summary(&self) -> String;

    /// What a result on a netlist assumed, and has to warn of.
    fn notes(&self) -> Option<&Notes> {
        None
    }

    /// The numbers of the summary, for JSON.
    fn figures(&self) -> Option<Value> {
        None
    }
}

impl Output {
    /// Whether the result comes with its summary.
    pub fn is_table(&self) -> bool {
        self.format() == Format::Table
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn has_extension(&self, wanted: &str) -> bool {
        self.path.as_deref().is_some_and(|path| extension(path) == wanted)
    }

    pub fn most_rows(&self, default: usize) -> usize {
        if self.all { usize::MAX } else { self.rows.unwrap_or(if self.path.is_some() { usize::MAX } else { default }) }
    }

    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write_to(self.path.as_deref(), write)
    }

    pub fn format(&self) -> Format {
        self.format.unwrap_or(match self.path.as_deref().map(extension).as_deref() {
            Some("csv") => Format::Csv,
            Some("json") => Format::Json,
            Some("md" | "markdown") => Format::Markdown,
            Some("tex") => Format::Latex,
            _ => Format::Table,
        })
    }

    /// Whether the result is to be a web page, for the commands that have one.
    pub fn is_page(&self) -> bool {
        self.format.is_none() && (self.has_extension("html") || self.has_extension("htm"))
    }

    /// As `check`, for a command that has a page.
    pub fn check_or_page(&self) -> Result<()> {
        if self.is_page() { self.path.as_deref().map_or(Ok(()), check_writable) } else { self.check() }
    }

    /// Writes a listing of faults as a web page, with all that its run remarked.
    pub fn print_page<L: Listing>(
        &self,
        listing: &L,
        verdicts: &Verdicts,
        notes: Vec<String>,
        typed: &[OsString],
    ) -> Result<()> {
        listing.notes().into_iter().for_each(|notes| tell_notes(notes, true));
        let (summary, command_line) = (listing.summary(), super::report::command_line(typed));
        let frame = Frame { name: verdicts.name, kind: L::COMMAND, summary, notes, command_line };
        self.write(|out| verdicts.write(out, &frame, L::SCHEMA.columns, listing.ranked(), listing.ranked_len()))
    }

    /// Fails now if the result could not be written later.
    pub fn check(&self) -> Result<()> {
        const NOT_WRITTEN: [&str; 9] = ["tsv", "xls", "xlsx", "ods", "html", "htm", "pdf", "yaml", "parquet"];
        if self.format.is_none() && NOT_WRITTEN.iter().any(|extension| self.has_extension(extension)) {
            return Err(Error::options("end the output's name in .csv, .json, .md, .tex or .txt, or give --format"));
        }
        self.path.as_deref().map_or(Ok(()), check_writable)
    }

    /// Fails now if a command's second output could not be written later, or is its first.
    pub fn check_other(&self, other: &Path) -> Result<()> {
        let [first, second] = [self.path.as_deref(), Some(other)].map(|path| path.filter(|&path| path != "-"));
        if first.map(|path| std::path::absolute(path).ok()) == second.map(|path| std::path::absolute(path).ok()) {
            return Err(Error::options("the two outputs of this command need a file each"));
        }
        check_writable(other)
    }

    /// Takes `-o` for another use, so that the listing goes to standard output.
    pub fn take_path(&mut self) -> Option<PathBuf> {
        self.path.take()
    }

    /// How many rows `print` would write of an endless listing.
    pub fn most_printed<L: Listing>(&self) -> usize {
        match self.format() {
            Format::Table => self.most_rows(L::TOP_ROWS),
            Format::Markdown | Format::Latex => self.most_rows(usize::MAX),
            Format::Csv | Format::Json => usize::MAX,
        }
    }

    pub fn layout(&self, command: &str, settings: Value) -> Layout {
        let mut layout = Layout::default();
        (layout.format, layout.command, layout.settings) = (self.format(), command.to_owned(), settings);
        layout.rows = if self.all { Some(usize::MAX) } else { self.rows.or(self.path.as_ref().map(|_| usize::MAX)) };
        layout
    }

    /// Writes a command's result, and tells what the format has no room for.
    pub fn show(&self, command: &str, settings: Value, result: &dyn Tabular) -> Result<()> {
        tell_notes(result.notes(), self.format().holds_notes());
        self.write(|out| crate::table::write(out, result, &self.layout(command, settings)))
    }

    pub fn print<'a, L: Listing>(&self, listing: &'a L) -> Result<()> {
        let keys = [L::SCHEMA.columns, L::SCHEMA.further].concat();
        let columns = &keys[..listing.shown_columns()];
        let headings = if L::RANKED_COLUMNS == L::SCHEMA.columns { columns } else { L::RANKED_COLUMNS };
        let cut = |mut row: Row<'a>, columns: &[&str]| {
            row.truncate(columns.len());
            row
        };
        let ranked = |default: usize| {
            listing.ranked().take(self.most_rows(default)).map(|row| cut(row, headings)).collect::<Vec<Row>>()
        };
        if let Some(notes) = listing.notes() {
            tell_notes(notes, matches!(self.format(), Format::Table | Format::Json));
        }
        self.write(|out| match self.format() {
            Format::Csv => data::write_csv(out, columns, listing.rows().map(|row| cut(row, columns))),
            Format::Json => {
                let mut facts = listing.notes().map(data::facts).unwrap_or_default();
                facts.extend(listing.figures().map(|figures| ("summary".to_owned(), figures)));
                data::write_json_with(out, (L::COMMAND, &listing.settings()), &facts, &keys, listing.rows())
            }
            Format::Markdown => paper::write_markdown(out, headings, &ranked(usize::MAX)),
            Format::Latex => paper::write_latex(out, headings, &ranked(usize::MAX)),
            Format::Table => {
                let out = &mut Printable::new(out);
                let rows = ranked(L::TOP_ROWS);
                text::write_table(out, headings, &rows)?;
                if listing.ranked_len() == usize::MAX {
                    writeln!(out, "... and more rows than can be listed")?;
                } else if let left_out @ 1.. = listing.ranked_len() - rows.len() {
                    writeln!(
                        out,
                        "... and {}: --rows N, --all or --format csv shows them",
                        text::counted(left_out, "more row")
                    )?;
                }
                writeln!(out, "\n{}", listing.summary())?;
                listing.notes().into_iter().flat_map(Notes::lines).try_for_each(|line| writeln!(out, "{line}"))
            }
        })
    }
}

/// Tells a run's warnings, and the rest of its notes unless the output has room for them.
pub(super) fn tell_notes(notes: &Notes, are_in_output: bool) {
    super::warn(&notes.warnings);
    notes.lines().iter().filter(|_| !are_in_output).for_each(|line| super::tell("note", line));
}
