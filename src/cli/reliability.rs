//! `errprop reliability`: how often the outputs are wrong when every gate may flip.

use std::path::PathBuf;

use serde_json::json;

use super::execution::ExecutionFlags;
use super::input::{Input, site_values};
use super::output::Output;
use super::watch::watch;
use super::workload::{Given, WorkloadFlags, with_paths};
use super::{count, reference_method, share};
use errprop::{Method, Quantity, ReliabilityOptions, Result};

#[derive(clap::Args)]
pub(super) struct Reliability {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The probability that a gate flips; several values give a curve
    #[arg(long, value_delimiter = ',', value_parser = share, value_name = "P")]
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
    execution: ExecutionFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Reliability {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (netlist, mut options) = (self.input.design(&self.files)?, ReliabilityOptions::default());
        options.rates = site_values(self.rates.as_deref(), &netlist, Quantity::Probability)?.named;
        Given {
            input_probabilities: options.input_probabilities,
            patterns: options.patterns,
            conditions: options.conditions,
        } = self.workload.read(&netlist, false)?;
        (options.method, options.vectors, options.confidence) = (self.method, self.vectors, self.confidence);
        (options.gate_errors, options.budget, options.seed) = (self.gate_error, self.budget, seed);
        options.execution = self.execution.execution();
        let result = watch(netlist.name(), &options.progress, || errprop::reliability(&netlist, &options))?;
        let settings = with_paths(self.workload.describe(json!(options)), [("rates", &self.rates)]);
        self.output.show("reliability", self.input.settings(&self.files, settings), &result)
    }
}
