//! `errprop reliability`: how often the outputs are wrong when every gate may flip.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, site_values};
use super::output::{Listing, Output};
use super::watch::watch;
use super::workload::{Given, WorkloadFlags};
use super::{count, reference_method, share};
use crate::analysis::noted_reliability;
use crate::error::Result;
use crate::formats::Quantity;
use crate::report::{Row, Schema, rows};
use crate::stats::Notes;
use crate::{Basis, Method, Netlist, ReliabilityOptions, ReliabilityRow};

#[derive(clap::Args)]
pub(super) struct Reliability {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The probability that a gate flips; several values give a curve
    #[arg(long, value_delimiter = ',', value_parser = share, value_name = "P", required_unless_present = "rates")]
    gate_error: Vec<f64>,
    /// A CSV of `gate,probability` or `cell,probability`; other gates need a row `*`, or --gate-error
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    /// auto is exact on small circuits, and samples on others
    #[arg(long, default_value_t, value_parser = reference_method())]
    method: Method,
    /// Vectors to sample [default: as many as bring `*` within 1%]
    #[arg(long, value_parser = count, value_name = "N")]
    vectors: Option<u64>,
    /// The level of the confidence intervals
    #[arg(long, default_value_t = ReliabilityOptions::default().confidence, value_name = "C")]
    confidence: f64,
    /// The nodes that exact values may take
    #[arg(long, value_parser = count, default_value_t = ReliabilityOptions::default().budget, value_name = "NODES")]
    budget: u64,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Reliability {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let netlist = self.input.design(&self.files)?;
        let rates = site_values(self.rates.as_deref(), &netlist, Quantity::Probability)?;
        let Given { input_probabilities, patterns, conditions } = self.workload.read(&netlist, false)?;
        let Reliability { method, vectors, confidence, budget, .. } = self;
        let mut options = ReliabilityOptions {
            rates,
            method,
            vectors,
            confidence,
            input_probabilities,
            patterns,
            conditions,
            budget,
            seed,
            ..Default::default()
        };
        let (mut rows, mut notes) = (Vec::new(), Notes::default());
        for &gate_error in if self.gate_error.is_empty() { &[0.0][..] } else { &self.gate_error } {
            if !self.gate_error.is_empty() {
                options.set_gate_error(gate_error);
            }
            let point;
            (point, notes) = watch(netlist.name(), &options.progress, || noted_reliability(&netlist, &options))?;
            rows.extend(point.into_iter().map(|row| (gate_error, row)));
        }
        self.output.print(&Curve { command: &self, netlist: &netlist, seed, rows, notes })
    }
}

struct Curve<'a> {
    command: &'a Reliability,
    netlist: &'a Netlist,
    seed: u64,
    rows: Vec<(f64, ReliabilityRow<'a>)>,
    notes: Notes,
}

fn cells<'a>((gate_error, row): &(f64, ReliabilityRow<'a>)) -> Row<'a> {
    rows::reliability(*gate_error, row)
}

impl Listing for Curve<'_> {
    const COMMAND: &'static str = "reliability";
    const SCHEMA: Schema = rows::RELIABILITY;

    fn shown_columns(&self) -> usize {
        Self::SCHEMA.columns.len() + usize::from(self.command.gate_error.len() > 1)
    }

    fn settings(&self) -> Value {
        let command = self.command;
        let settings = json!({
            "gate_error": command.gate_error,
            "rates": command.rates.as_ref().map(|path| path.to_string_lossy()),
            "method": command.method.name(),
            "vectors": command.vectors,
            "confidence": command.confidence,
            "budget": command.budget,
            "seed": self.seed,
        });
        command.input.settings(&command.files, command.workload.describe(settings))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(cells)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let mut rows: Vec<_> = self.rows.iter().collect();
        rows.sort_by(|(_, one), (_, other)| {
            one.output
                .is_some()
                .cmp(&other.output.is_some())
                .then(other.probability.value().total_cmp(&one.probability.value()))
        });
        rows.into_iter().map(cells)
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn summary(&self) -> String {
        let mut lines =
            format!("{}: the probability of a wrong output when gates flip independently", self.netlist.name());
        if self.rows.iter().any(|(_, row)| row.probability.basis() != Basis::Exact) {
            lines += &format!(
                "\nSampled among the runs with at least one fault; intervals at confidence {}",
                self.command.confidence
            );
        }
        lines + if self.netlist.flip_flops().is_empty() { "" } else { "\nFlip-flops are cut as in full scan" }
    }
}
