//! Where results go, and in which format.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::report::{Row, Schema, data, paper, text};
use crate::stats::Notes;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Table,
    Csv,
    Json,
    Markdown,
    Latex,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// CSV and JSON are complete and keep every digit [default: by the extension of -o, else table]
    #[arg(long, value_enum)]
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
        self.path.as_deref().and_then(Path::extension).is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
    }

    pub fn most_rows(&self, default: usize) -> usize {
        if self.all { usize::MAX } else { self.rows.unwrap_or(if self.path.is_some() { usize::MAX } else { default }) }
    }

    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write_to(self.path.as_deref(), write)
    }

    pub fn format(&self) -> Format {
        let extension = self.path.as_deref().and_then(Path::extension).unwrap_or_default().to_ascii_lowercase();
        self.format.unwrap_or(match extension.to_str() {
            Some("csv") => Format::Csv,
            Some("json") => Format::Json,
            Some("md" | "markdown") => Format::Markdown,
            Some("tex") => Format::Latex,
            _ => Format::Table,
        })
    }

    /// Fails now if the result could not be written later.
    pub fn check(&self) -> Result<()> {
        const NOT_WRITTEN: [&str; 9] = ["tsv", "xls", "xlsx", "ods", "html", "htm", "pdf", "yaml", "parquet"];
        if self.format.is_none() && NOT_WRITTEN.iter().any(|extension| self.has_extension(extension)) {
            return Err(Error::options("end the output's name in .csv, .json, .md, .tex or .txt, or give --format"));
        }
        self.path.as_deref().map_or(Ok(()), check_writable)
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
                data::write_noted_json(out, (L::COMMAND, &listing.settings()), listing.notes(), &keys, listing.rows())
            }
            Format::Markdown => paper::write_markdown(out, headings, &ranked(usize::MAX)),
            Format::Latex => paper::write_latex(out, headings, &ranked(usize::MAX)),
            Format::Table => {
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
                listing.notes().into_iter().flat_map(text::noted).try_for_each(|line| writeln!(out, "{line}"))
            }
        })
    }
}

/// Tells a run's warnings, and the rest of its notes unless the output has room for them.
pub(super) fn tell_notes(notes: &Notes, are_in_output: bool) {
    super::warn(&notes.warnings);
    text::noted(notes).iter().filter(|_| !are_in_output).for_each(|line| super::tell("note", line));
}

/// Refuses a command whose output file is also one of its inputs.
pub(super) fn spare_inputs(matches: &clap::ArgMatches) -> Result<()> {
    let command = std::iter::successors(Some(matches), |outer| outer.subcommand().map(|(_, inner)| inner))
        .last()
        .unwrap_or(matches);
    let files = |id: &str| {
        command.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten().filter(|path| path.is_file())
    };
    let written = ["path", "write"];
    let outputs: Vec<PathBuf> =
        written.into_iter().flat_map(files).filter_map(|path| path.canonicalize().ok()).collect();
    let mut inputs = command.ids().filter(|id| !written.contains(&id.as_str())).flat_map(|id| files(id.as_str()));
    match inputs.find(|input| input.canonicalize().is_ok_and(|input| outputs.contains(&input))) {
        Some(input) => {
            Err(Error::options(format!("{} is an input of this command; write the result elsewhere", input.display())))
        }
        None => Ok(()),
    }
}

/// The regular file that writing to `path` replaces. Devices and pipes are written in place.
fn replaced_file(path: &Path) -> Option<PathBuf> {
    let is_special = path.starts_with("/dev") && !path.starts_with("/dev/shm");
    let is_regular = path.metadata().ok().is_none_or(|metadata| metadata.is_file());
    (path != "-" && !is_special && is_regular).then(|| path.canonicalize().unwrap_or_else(|_| path.to_owned()))
}

fn file_beside(target: &Path) -> io::Result<tempfile::NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    folder.metadata()?;
    // Created as any new file is, and not with the private permissions of a temporary one.
    let file = tempfile::Builder::new().prefix(".errprop").make_in(folder, |path| std::fs::File::create_new(path))?;
    if let Ok(metadata) = target.metadata() {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    Ok(file)
}

pub(super) fn check_writable(path: &Path) -> Result<()> {
    let outcome = match replaced_file(path) {
        _ if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Some(target) => file_beside(&target).map(drop),
        None => Ok(()),
    };
    outcome.map_err(|cause| Error::io(path, &cause))
}

/// Has `write` fill a file, which is replaced only once it is whole, or else standard output.
pub(super) fn write_to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(1 << 16, sink);
        write(&mut out).and_then(|()| out.flush())
    };
    let path = path.filter(|&path| path != "-");
    let outcome = match path.map(|path| (path, replaced_file(path))) {
        None => buffered(&mut io::stdout().lock()),
        Some((path, None)) => std::fs::File::options().append(true).open(path).and_then(|mut file| buffered(&mut file)),
        Some((_, Some(target))) => file_beside(&target).and_then(|mut file| {
            buffered(file.as_file_mut())?;
            file.as_file().sync_all()?;
            file.persist(&target).map(drop).map_err(|failure| failure.error)
        }),
    };
    match outcome {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io(path.unwrap_or(Path::new("standard output")), &cause))
        }
        _ => Ok(()),
    }
}
