//! Why one site is as exposed as it is, or what becomes of one fault over cycles.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::explanation::{self, Section};
use super::{outcome, upset};
use crate::analysis::outcomes::{self, Followed};
use crate::analysis::upset::{Upset, follow};
use crate::analysis::{self, CampaignOptions, PredictOptions, Propagation};
use crate::error::{Error, Remedy, Result};
use crate::fault::FaultModel;
use crate::netlist::Netlist;
use crate::stats::Notes;
use crate::table::text::{counted, write_table};
use crate::table::{self, Cell, Format, Layout, Row, Rows, Schema, Tabular, paper};
use crate::workload::Moment;

const TOP_ROWS: usize = 8;
/// A vector is of use only whole, unless it fills the screen.
const VECTOR_INPUTS: usize = 500;
/// `number` is the value again, if it is one.
const SCHEMA: Schema = Schema { columns: &["section", "name", "key", "value"], further: &["number"] };

/// The settings of [`explain`]. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExplainOptions {
    /// The method, the inputs, the cycles and what is observed. Its fault model is not used.
    pub predict: PredictOptions,
    /// By default `Stuck`, and over cycles `Flip`.
    pub fault_model: Option<FaultModel>,
    /// Over cycles, when the fault starts; by default, after the warm-up.
    pub at: Option<Moment>,
    /// In the place of `predict`: a program with its `done`, results, alarms and inputs, to whose end the fault is followed.
    pub program: Option<CampaignOptions>,
}

impl ExplainOptions {
    /// The fault model that counts.
    pub fn model(&self) -> FaultModel {
        self.fault_model.unwrap_or(if self.predict.cycles.is_some() || self.program.is_some() {
            FaultModel::Flip
        } else {
            FaultModel::Stuck
        })
    }
}

/// The result of [`explain`]: a few small tables, each with a title. As a [`Tabular`], it has a row for each value.
pub struct Explanation<'a>(Kind<'a>);

#[expect(clippy::large_enum_variant, reason = "a call makes one")]
enum Kind<'a> {
    Cut(Propagation<'a>),
    OverCycles(Upset<'a>),
    Outcome(Followed<'a>),
}

/// With the flip-flops cut: a site's EPP by every method, where its error is masked, and an input that exposes it.
/// Over cycles: when one fault reaches each flip-flop and output. With a program: its outcome, and the results.
///
/// ```
/// use errprop::table::Tabular;
///
/// let (netlist, options) = (errprop::read("circuits/c17.bench")?, errprop::ExplainOptions::default());
/// let explanation = errprop::explain(&netlist, "11", &options)?;
/// assert!(explanation.summary().starts_with("EPP of 11 (NAND)"));
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn explain<'a>(netlist: &'a Netlist, site: &str, options: &'a ExplainOptions) -> Result<Explanation<'a>> {
    let (asked, fault_model) = (&options.predict, options.model());
    asked.execution.check_is_local("one site is")?;
    if let Some(program) = &options.program {
        return Ok(Explanation(Kind::Outcome(outcomes::follow(netlist, site, options.at, fault_model, program)?)));
    }
    Ok(Explanation(match asked.cycles {
        Some(cycles) => Kind::OverCycles(follow(netlist, site, options.at, cycles, fault_model, asked)?),
        None if options.at.is_some() => {
            return Err(
                Error::options("a fault starts at some time only over cycles").or(Remedy::With("cycles", "give them"))
            );
        }
        None => Kind::Cut(analysis::explain(netlist, site, &PredictOptions { fault_model, ..asked.clone() })?),
    }))
}

impl Explanation<'_> {
    fn sections(&self) -> Vec<Section<'_>> {
        match &self.0 {
            Kind::Cut(propagation) => explanation::sections(propagation),
            Kind::OverCycles(upset) => upset::sections(upset),
            Kind::Outcome(followed) => outcome::sections(followed),
        }
    }

    /// As [`table::write`], but people get each of the small tables under its title.
    pub fn write(&self, out: &mut dyn Write, layout: &Layout) -> io::Result<()> {
        if matches!(layout.format, Format::Csv | Format::Json) {
            return table::write(out, self, layout);
        }
        for (index, section) in self.sections().iter().enumerate() {
            out.write_all(if index == 0 { b"" } else { b"\n" })?;
            print(out, section, layout)?;
        }
        let lines = if layout.format == Format::Table { self.notes().lines() } else { Vec::new() };
        if lines.is_empty() { Ok(()) } else { writeln!(out, "\n{}", lines.join("\n")) }
    }

    /// The site's cone for Graphviz, coloured by how often each gate is wrong. There is none over cycles.
    pub fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        let Kind::Cut(propagation) = &self.0 else {
            return Err(io::Error::other("a cone is drawn only without cycles"));
        };
        explanation::write_dot(out, propagation)
    }

    /// The fault-free and the faulty run as a waveform. There are those only over cycles.
    pub fn write_vcd(&self, out: &mut dyn Write) -> io::Result<()> {
        let (Kind::OverCycles(upset) | Kind::Outcome(Followed { upset, .. })) = &self.0 else {
            return Err(io::Error::other("a waveform needs cycles"));
        };
        upset::write_vcd(out, upset)
    }

    /// A Verilog module that applies the fault of a program's register or memory in your own simulator.
    pub fn verilog(&self) -> Result<String> {
        let Kind::Outcome(followed) = &self.0 else {
            return Err(
                Error::options("a module replays a fault of a program").or(Remedy::With("done", "say when that ends"))
            );
        };
        outcome::module(followed)
    }
}

impl Tabular for Explanation<'_> {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.sections().into_iter().flat_map(facts))
    }

    fn summary(&self) -> String {
        self.sections().swap_remove(0).title
    }

    fn figures(&self) -> Map<String, Value> {
        let Kind::Outcome(own) = &self.0 else { return Map::new() };
        table::figures(json!({
            "outcome": own.outcome.name(),
            "unknown": own.upset.is_unknown,
            "first_read": own.first_read,
            "first_error": own.first_error,
            "last_cycle": own.last_cycles[1],
            "fault_free_last_cycle": own.last_cycles[0],
        }))
    }

    fn notes(&self) -> &Notes {
        match &self.0 {
            Kind::Cut(propagation) => &propagation.notes,
            Kind::OverCycles(upset) | Kind::Outcome(Followed { upset, .. }) => &upset.notes,
        }
    }
}

fn print(out: &mut dyn Write, section: &Section, &Layout { format, rows: most, .. }: &Layout) -> io::Result<()> {
    let is_vector = section.key == "exposure";
    let most = if is_vector && format != Format::Table { usize::MAX } else { most.unwrap_or(TOP_ROWS) };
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

/// A section as a row for its title, and one for each of its values.
fn facts(Section { key, title, columns, rows }: Section<'_>) -> Vec<Row<'_>> {
    let mut facts = vec![vec![key.into(), Cell::Empty, "title".into(), title.into(), Cell::Empty]];
    for row in &rows {
        for (&column, value) in columns.iter().zip(row).skip(1) {
            let number = if matches!(value, Cell::Text(_)) { Cell::Empty } else { value.clone() };
            facts.push(vec![key.into(), row[0].clone(), column.into(), value.clone(), number]);
        }
    }
    facts
}
