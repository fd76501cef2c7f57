//! Where results go, and in which format.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::destination::extension;
pub(super) use super::destination::{check_writable, spare_inputs, write_to};
use errprop::Notes;
use errprop::{Error, Result};

pub(super) use errprop::table::Format;
use errprop::table::{Layout, Tabular};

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

    /// Whether the result is to be a workbook, for the command that has one.
    pub fn is_workbook(&self) -> bool {
        self.format.is_none() && self.has_extension("xlsx")
    }

    /// As `check`, for a command that has a page.
    pub fn check_or_page(&self) -> Result<()> {
        if self.is_page() { self.path.as_deref().map_or(Ok(()), check_writable) } else { self.check() }
    }

    /// Fails now if the result could not be written later.
    pub fn check(&self) -> Result<()> {
        const NOT_WRITTEN: [&str; 9] = ["tsv", "xls", "xlsx", "ods", "html", "htm", "pdf", "yaml", "parquet"];
        if self.format.is_none() && NOT_WRITTEN.iter().any(|extension| self.has_extension(extension)) {
            let others = "`campaign`, `coverage` and `report` also write .html, which prints, and `campaign` .xlsx";
            let cause = "end the output's name in .csv, .json, .md, .tex or .txt, or give --format";
            return Err(Error::options(format!("{cause}; {others}")));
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

    pub fn layout(&self, command: &str, settings: Value) -> Layout {
        let mut layout = Layout::default();
        (layout.format, layout.command, layout.settings) = (self.format(), command.to_owned(), settings);
        layout.rows = if self.all { Some(usize::MAX) } else { self.rows.or(self.path.as_ref().map(|_| usize::MAX)) };
        layout
    }

    /// Writes a command's result, and tells what the format has no room for.
    pub fn show(&self, command: &str, settings: Value, result: &dyn Tabular) -> Result<()> {
        tell_notes(result.notes(), self.format().holds_notes());
        self.write(|out| errprop::table::write(out, result, &self.layout(command, settings)))
    }
}

/// Tells a run's warnings, and the rest of its notes unless the output has room for them.
pub(super) fn tell_notes(notes: &Notes, are_in_output: bool) {
    super::warn(notes.warnings());
    notes.lines().iter().filter(|_| !are_in_output).for_each(|line| super::tell("note", line));
}
