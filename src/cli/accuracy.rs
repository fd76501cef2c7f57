//! `errprop accuracy`: how far the analytic models are off.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, netlist_paths};
use super::output::{Listing, Output};
use super::watch::watch;
use super::{count, keyword, reference_method};
use crate::error::Result;
use crate::report::text::counted;
use crate::report::{Row, Schema, rows};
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
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Accuracy {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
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
        self.output.print(&Tables { command: &self, seed, rows, notes })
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
        let (vectors, sets) = (counted(self.command.vectors, "vector"), counted(self.command.sets, "fault set"));
        let notes = [
            Some(measure.to_owned()),
            self.circuits(|row| row.reference == Basis::Exact).map(|names| format!("Exact reference: {names}")),
            self.circuits(|row| row.reference != Basis::Exact)
                .map(|names| format!("Reference wholly or partly sampled on {vectors}: {names}")),
            self.circuits(|row| !row.all_sets).map(|names| format!("A sample of {sets}: {names}")),
        ];
        notes.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }
}
