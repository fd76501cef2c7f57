//! `errprop accuracy`: how far the analytic models are off.

use std::path::PathBuf;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::input::{Input, netlist_paths};
use super::output::{Format, Listing, Output, tell_notes};
use super::watch::watch;
use super::{count, keyword, reference_method};
use crate::error::{Error, Result};
use crate::report::paper::Wide;
use crate::report::text::counted;
use crate::report::{Cell, Row, Schema, rows};
use crate::stats::Notes;
use crate::{AccuracyOptions, AccuracyRow, Basis, ErrorMeasure, Method, Signals};

#[derive(clap::Args)]
pub(super) struct Accuracy {
    /// Netlists, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The numbers of simultaneous stuck gates
    #[arg(long, value_delimiter = ',', default_value = "1", value_name = "1,2,3")]
    faults: Vec<usize>,
    /// Errors relative to the true FNR, as published, or to the true EPP, which is far less kind
    #[arg(long, value_parser = keyword::<ErrorMeasure>(), default_value_t)]
    error: ErrorMeasure,
    /// The probability of a 1 that the models assume on each net
    #[arg(long, value_parser = keyword::<Signals>(), default_value_t)]
    signals: Signals,
    /// Where the true values come from
    #[arg(long, default_value_t, value_parser = reference_method())]
    reference: Method,
    /// Random vectors of a sampled reference
    #[arg(long, value_parser = count, default_value_t = AccuracyOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// The most fault sets to try of each size; beyond that they are sampled
    #[arg(long, value_parser = count, default_value_t = AccuracyOptions::default().sets as u64, value_name = "N")]
    sets: u64,
    /// The most BDD nodes for the exact values of one cone; it also bounds the work
    #[arg(long, value_parser = count, default_value_t = AccuracyOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// Show each output in the table, not only `all`
    #[arg(long)]
    per_output: bool,
    /// With --format latex or markdown: a row for each circuit and output, columns for each model, and a caption
    #[arg(long)]
    wide: bool,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Accuracy {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        if self.wide && !matches!(self.output.format(), Format::Latex | Format::Markdown) {
            return Err(Error::options("--wide is for --format latex and markdown"));
        }
        let netlists =
            netlist_paths(&self.files)?.iter().map(|path| self.input.netlist(path)).collect::<Result<Vec<_>>>()?;
        let Accuracy { error, signals, reference, vectors, budget, .. } = self;
        let mut rows = Vec::new();
        for netlist in &netlists {
            let (faults, sets) = (self.faults.clone(), self.sets as usize);
            let options = AccuracyOptions {
                faults,
                error,
                signals,
                reference,
                vectors,
                sets,
                budget,
                seed,
                ..Default::default()
            };
            let table = watch(netlist.name(), &options.progress, || crate::accuracy(netlist, &options))?;
            rows.extend(table.into_iter().map(|row| (netlist.name(), row)));
        }
        let notes =
            Notes::assuming(&Vec::from_iter(netlists.iter().flat_map(|netlist| netlist.assumptions().to_vec())));
        let tables = Tables { command: &self, seed, rows, notes };
        if !self.wide {
            return self.output.print(&tables);
        }
        tell_notes(&tables.notes, false);
        self.output.write(|out| {
            for (index, &faults) in self.faults.iter().enumerate() {
                out.write_all(if index == 0 { b"" } else { b"\n" })?;
                let wide = tables.wide(faults);
                if self.output.format() == Format::Latex { wide.write_latex(out) } else { wide.write_markdown(out) }?;
            }
            Ok(())
        })
    }
}

struct Tables<'a> {
    command: &'a Accuracy,
    seed: u64,
    rows: Vec<(&'a str, AccuracyRow<'a>)>,
    notes: Notes,
}

fn cells<'a>((circuit, row): &(&'a str, AccuracyRow<'a>)) -> Row<'a> {
    rows::accuracy(circuit, row)
}

impl Tables<'_> {
    /// The table for so many faults.
    fn wide(&self, faults: usize) -> Wide<'_> {
        let own = || self.rows.iter().filter(|(_, row)| row.faults == faults);
        let (mut groups, mut rows, mut positions) = (Vec::new(), Vec::<Row>::new(), HashMap::default());
        // Two files may have one name, so each row of the first model begins a new one.
        for (circuit, row) in own() {
            groups.extend((!groups.contains(&row.model)).then_some(row.model));
            if row.model == groups[0] {
                positions.insert((circuit, row.output), rows.len());
                rows.push(vec![(*circuit).into(), row.output.unwrap_or("all").into()]);
            }
            rows[positions[&(circuit, row.output)]].extend([row.mean, row.std, row.min, row.max].map(Cell::Decimal));
        }
        let measure = match self.command.error {
            ErrorMeasure::Fnr => "relative to the true FNR",
            ErrorMeasure::Epp => "relative to the true EPP, where that is not 0",
        };
        let references = self.references(|row| row.faults == faults).join(". ");
        let caption = format!("Errors of the models with {}, {measure}. {references}.", counted(faults, "stuck gate"));
        Wide { caption, keys: &["circuit", "output"], groups, figures: &["mean", "std", "min", "max"], rows }
    }

    /// Where the true values of the rows that count come from.
    fn references(&self, counts: impl Fn(&AccuracyRow) -> bool) -> Vec<String> {
        let (vectors, sets) = (counted(self.command.vectors, "vector"), counted(self.command.sets, "fault set"));
        let notes = [
            self.circuits(|row| counts(row) && row.reference == Basis::Exact)
                .map(|names| format!("Exact reference: {names}")),
            self.circuits(|row| counts(row) && row.reference != Basis::Exact)
                .map(|names| format!("Reference wholly or partly sampled on {vectors}: {names}")),
            self.circuits(|row| counts(row) && !row.all_sets).map(|names| format!("A sample of {sets}: {names}")),
        ];
        notes.into_iter().flatten().collect()
    }

    /// The circuits that have a row for which `applies` holds.
    fn circuits(&self, applies: impl Fn(&AccuracyRow) -> bool) -> Option<String> {
        let mut names: Vec<&str> =
            self.rows.iter().filter(|(_, row)| applies(row)).map(|&(circuit, _)| circuit).collect();
        names.dedup();
        (!names.is_empty()).then(|| names.join(", "))
    }
}

impl Listing for Tables<'_> {
    const COMMAND: &'static str = "accuracy";
    const SCHEMA: Schema = rows::ACCURACY;
    const TOP_ROWS: usize = 200;

    fn settings(&self) -> Value {
        let command = self.command;
        let settings = json!({
            "faults": command.faults,
            "error": command.error.name(),
            "signals": command.signals.name(),
            "reference": command.reference.name(),
            "vectors": command.vectors,
            "sets": command.sets,
            "budget": command.budget,
            "seed": self.seed,
        });
        command.input.settings(&command.files, settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(cells)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().filter(|(_, row)| self.command.per_output || row.output.is_none()).map(cells)
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn summary(&self) -> String {
        let measure = match self.command.error {
            ErrorMeasure::Fnr => "Errors are relative to the true FNR; --error epp is the stricter measure.",
            ErrorMeasure::Epp => "Errors are relative to the true EPP, where that is not 0.",
        };
        [vec![measure.to_owned()], self.references(|_| true)].concat().join("\n")
    }
}
