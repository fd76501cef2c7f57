//! `errprop explain`: why one gate is as exposed as it is.

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::json;

use super::input::Input;
use super::output::{Format, Output};
use super::settings::Settings;
use super::watch::watch;
use crate::error::Result;
use crate::report::explanation::{Section, sections, write_dot};
use crate::report::text::{counted, write_table};
use crate::report::{Cell, Row, data, paper};

const TOP_ROWS: usize = 8;
const COLUMNS: [&str; 4] = ["section", "name", "key", "value"];

#[derive(clap::Args)]
pub(super) struct Explain {
    /// A netlist, or - for standard input
    file: PathBuf,
    /// The gate, input or flip-flop that fails
    gate: String,
    /// Write the gate's cone for Graphviz instead, coloured by how often each gate is wrong
    #[arg(long, conflicts_with = "format")]
    dot: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Explain {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let netlist = self.input.netlist(&self.file)?;
        let options = self.settings.options(&netlist, seed)?;
        let explanation =
            watch(netlist.name(), &options.progress, || crate::analysis::explain(&netlist, &self.gate, &options))?;
        let sections = sections(&explanation);
        let mut settings = self.input.settings(std::slice::from_ref(&self.file), self.settings.describe(seed));
        settings["gate"] = json!(self.gate);
        self.output.write(|out| match self.output.format() {
            _ if self.dot || self.output.has_extension("dot") => write_dot(out, &explanation),
            Format::Csv => data::write_csv(out, &COLUMNS, sections.iter().flat_map(facts)),
            Format::Json => data::write_json(out, ("explain", &settings), &COLUMNS, sections.iter().flat_map(facts)),
            format => sections.iter().enumerate().try_for_each(|(index, section)| {
                out.write_all(if index == 0 { b"" } else { b"\n" })?;
                self.print(out, section, format)
            }),
        })
    }

    fn print(&self, out: &mut dyn Write, section: &Section, format: Format) -> io::Result<()> {
        let is_vector = section.key == "exposure";
        let rows = &section.rows
            [..section.rows.len().min(if is_vector { usize::MAX } else { self.output.most_rows(TOP_ROWS) })];
        let title = [vec![Cell::from(section.title.as_str())]];
        match format {
            Format::Markdown => paper::write_markdown(out, &[section.key], &title).and_then(|()| {
                writeln!(out)?;
                paper::write_markdown(out, &section.columns, rows)
            }),
            Format::Latex => paper::write_latex(out, &[section.key], &title)
                .and_then(|()| paper::write_latex(out, &section.columns, rows)),
            _ if section.rows.is_empty() => writeln!(
                out,
                "{}{}",
                section.title,
                if is_vector || section.key == "outputs" { "" } else { ": nowhere" }
            ),
            _ if is_vector => {
                let values: Vec<String> =
                    rows.iter().map(|row| format!("{}={}", row[0].rounded(), row[1].rounded())).collect();
                writeln!(out, "{}\n{}", section.title, values.join(" "))
            }
            _ => {
                writeln!(out, "{}", section.title)?;
                write_table(out, &section.columns, rows)?;
                match section.rows.len() - rows.len() {
                    0 => Ok(()),
                    left_out => writeln!(out, "... and {} (--all)", counted(left_out, "more row")),
                }
            }
        }
    }
}

/// A section as a row for its title, and one for each of its values.
fn facts<'a>(section: &'a Section) -> impl Iterator<Item = Row<'a>> {
    let of_row = move |row: &'a Row| {
        let values = section.columns.iter().zip(row).skip(1);
        values.map(move |(&column, value)| vec![section.key.into(), row[0].clone(), column.into(), value.clone()])
    };
    [vec![section.key.into(), Cell::Empty, "title".into(), section.title.as_str().into()]]
        .into_iter()
        .chain(section.rows.iter().flat_map(of_row))
}
