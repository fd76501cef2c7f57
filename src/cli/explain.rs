//! `errprop explain`: why one gate is as exposed as it is.

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::json;

use super::input::Input;
use super::output::{Format, Output, tell_notes};
use super::settings::Settings;
use super::watch::watch;
use super::workload::with_given;
use crate::analysis::explain;
use crate::analysis::upset::follow;
use crate::error::{Error, Result};
use crate::report::explanation::{Section, sections, write_dot};
use crate::report::text::{counted, write_table};
use crate::report::{Cell, Row, data, paper, upset};
use crate::stats::Notes;
use crate::{FaultModel, Moment, PredictOptions};

const TOP_ROWS: usize = 8;
/// A vector is of use only whole, unless it fills the screen.
const VECTOR_INPUTS: usize = 500;
const COLUMNS: [&str; 4] = ["section", "name", "key", "value"];

#[derive(clap::Args)]
pub(super) struct Explain {
    /// A netlist, or - for standard input
    file: PathBuf,
    /// The gate, input or flip-flop that fails
    gate: String,
    /// Write the gate's cone for Graphviz instead, coloured by how often each gate is wrong
    #[arg(long, conflicts_with_all = ["format", "cycles"])]
    dot: bool,
    /// With --cycles: the cycle or time at which the fault starts [default: after the warm-up]
    ///
    /// The fault is then a flip unless --fault-model says otherwise, and -o FILE.vcd writes both runs.
    #[arg(long, value_name = "C", requires = "cycles")]
    at: Option<Moment>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Explain {
    pub fn run(mut self, seed: u64) -> Result<()> {
        self.output.check()?;
        let netlist = self.input.netlist(&self.file)?;
        let mut options = self.settings.options(&netlist, seed)?;
        let Some(cycles) = options.cycles else {
            if self.output.has_extension("vcd") {
                return Err(Error::options("a waveform needs --cycles"));
            }
            let explanation = watch(netlist.name(), &options.progress, || explain(&netlist, &self.gate, &options))?;
            if self.dot || self.output.has_extension("dot") {
                tell_notes(&explanation.notes, false);
                return self.output.write(|out| write_dot(out, &explanation));
            }
            return self.write(&sections(&explanation), &explanation.notes, &options);
        };
        if self.settings.fault_model.is_empty() {
            options.fault_model = FaultModel::Flip;
        }
        let followed = follow(&netlist, &self.gate, self.at, cycles, &options)?;
        if self.output.has_extension("vcd") {
            self.output.write(|out| upset::write_vcd(out, &followed))?;
            self.output.take_path();
        }
        self.write(&upset::sections(&followed), &followed.notes, &options)
    }

    fn write(&self, sections: &[Section], notes: &Notes, options: &PredictOptions) -> Result<()> {
        let settings = self.input.settings(std::slice::from_ref(&self.file), self.settings.describe(options));
        let settings =
            with_given(settings, [("gate", json!(self.gate)), ("at", json!(self.at.map(|at| at.to_string())))]);
        let (format, facts) = (self.output.format(), sections.iter().flat_map(facts));
        tell_notes(notes, matches!(format, Format::Table | Format::Json));
        self.output.write(|out| match format {
            Format::Csv => data::write_csv(out, &COLUMNS, facts),
            Format::Json => data::write_noted_json(out, ("explain", &settings), Some(notes), &COLUMNS, facts),
            _ => {
                for (index, section) in sections.iter().enumerate() {
                    out.write_all(if index == 0 { b"" } else { b"\n" })?;
                    self.print(out, section, format)?;
                }
                let lines = if format == Format::Table { notes.lines() } else { Vec::new() };
                if lines.is_empty() { Ok(()) } else { writeln!(out, "\n{}", lines.join("\n")) }
            }
        })
    }

    fn print(&self, out: &mut dyn Write, section: &Section, format: Format) -> io::Result<()> {
        let is_vector = section.key == "exposure";
        let most = if is_vector && format != Format::Table { usize::MAX } else { self.output.most_rows(TOP_ROWS) };
        let rows = &section.rows[..section.rows.len().min(if is_vector { most.max(VECTOR_INPUTS) } else { most })];
        let title = [vec![Cell::from(section.title.as_str())]];
        match format {
            Format::Markdown if section.columns.is_empty() => paper::write_markdown(out, &[section.key], &title),
            Format::Latex if section.columns.is_empty() => paper::write_latex(out, &[section.key], &title),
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
                if matches!(section.key, "masking" | "misleading") { ": nowhere" } else { "" }
            ),
            _ if is_vector => {
                let values: Vec<String> =
                    rows.iter().map(|row| format!("{}={}", row[0].rounded(), row[1].rounded())).collect();
                let rest = (rows.len() < section.rows.len()).then_some(" ... and more (--all)");
                writeln!(out, "{}\n{}{}", section.title, values.join(" "), rest.unwrap_or_default())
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
