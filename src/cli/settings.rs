//! The flags that say how to obtain EPPs, for every command that needs them.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::read;
use super::{count, keyword};
use crate::error::Result;
use crate::{
    FaultModel, Method, Netlist, Patterns, PredictOptions, Signals, Site, read_input_probabilities, read_patterns,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Analysis")]
pub(super) struct Settings {
    /// auto is exact where that is cheap and samples elsewhere; the last three are analytic models
    #[arg(long, value_parser = keyword::<Method>(), default_value_t)]
    method: Method,
    /// What a faulty gate puts out; stuck is sa0 or sa1, equally likely
    #[arg(long, value_parser = keyword::<FaultModel>(), default_value_t, value_name = "MODEL")]
    fault_model: FaultModel,
    /// The probability of a 1 that the analytic models assume on each net
    #[arg(long, value_parser = keyword::<Signals>(), default_value_t)]
    signals: Signals,
    /// Random vectors to sample
    #[arg(long, value_parser = count, default_value_t = PredictOptions::default().vectors, value_name = "N", conflicts_with = "patterns")]
    vectors: u64,
    /// Instead of --vectors: sample until every interval's half-width is at most T
    #[arg(long, value_parser = super::share, value_name = "T", conflicts_with_all = ["vectors", "patterns"])]
    tolerance: Option<f64>,
    /// The level of the confidence intervals
    #[arg(long, default_value_t = PredictOptions::default().confidence, value_parser = super::share, value_name = "C")]
    confidence: f64,
    /// The most BDD nodes for the exact values of one cone; it also bounds the work, and scales that of auto
    #[arg(long, value_parser = count, default_value_t = PredictOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// What can fail, as a list
    #[arg(long, value_parser = keyword::<Site>(), value_delimiter = ',', default_value = "gates", value_name = "KINDS")]
    sites: Vec<Site>,
    #[command(flatten)]
    workload: Workload,
    /// Let flip-flops keep state, and watch the outputs for N cycles [default: cut them, as in full scan]
    #[arg(long, value_name = "N")]
    cycles: Option<u32>,
    /// Fault-free cycles before the observed ones
    #[arg(long, value_name = "W", requires = "cycles", default_value_t = PredictOptions::default().warm_up)]
    warm_up: u32,
}

impl Settings {
    pub fn options(&self, netlist: &Netlist, seed: u64) -> Result<PredictOptions> {
        let Settings { method, fault_model, signals, vectors, tolerance, confidence, cycles, warm_up, .. } = *self;
        let sites = self.sites.clone();
        let mut options = PredictOptions {
            method,
            fault_model,
            sites,
            signals,
            vectors,
            tolerance,
            confidence,
            budget: self.budget,
            seed,
            cycles,
            warm_up,
            ..Default::default()
        };
        (options.input_probabilities, options.patterns) = self.workload.read(netlist)?;
        super::warn(options.unused(netlist));
        Ok(options)
    }

    /// The flags as JSON.
    pub fn describe(&self, seed: u64) -> Value {
        self.workload.describe(json!({
            "method": self.method.name(),
            "fault_model": self.fault_model.name(),
            "signals": self.signals.name(),
            "vectors": self.tolerance.is_none().then_some(self.vectors),
            "tolerance": self.tolerance,
            "confidence": self.confidence,
            "budget": self.budget,
            "sites": self.sites.iter().map(|site| site.name()).collect::<Vec<_>>(),
            "cycles": self.cycles,
            "warm_up": self.cycles.map(|_| self.warm_up),
            "seed": seed,
        }))
    }
}

/// What drives the inputs.
#[derive(clap::Args)]
pub(super) struct Workload {
    /// A CSV of `input,probability`; the other inputs are 1 half of the time
    #[arg(long, value_name = "FILE", conflicts_with = "patterns")]
    input_probs: Option<PathBuf>,
    /// Your own vectors: rows of 0 and 1, a CSV with a header of input names, or VCD
    #[arg(long, value_name = "FILE")]
    patterns: Option<PathBuf>,
    /// The signal at whose rising edges a VCD is sampled
    #[arg(long, value_name = "NAME", requires = "patterns")]
    clock: Option<String>,
}

type InputProbabilities = Vec<(String, f64)>;

impl Workload {
    pub fn read(&self, netlist: &Netlist) -> Result<(InputProbabilities, Option<Patterns>)> {
        let probabilities = self
            .input_probs
            .as_deref()
            .map(|path| read(path).and_then(|(name, contents)| read_input_probabilities(&name, contents, netlist)));
        let patterns = self.patterns.as_deref().map(|path| {
            read(path).and_then(|(name, contents)| read_patterns(&name, contents, netlist, self.clock.as_deref()))
        });
        Ok((probabilities.transpose()?.unwrap_or_default(), patterns.transpose()?))
    }

    /// A command's other settings, with these.
    pub fn describe(&self, mut settings: Value) -> Value {
        for (key, path) in [("input_probs", &self.input_probs), ("patterns", &self.patterns)] {
            settings[key] = json!(path.as_ref().map(|path| path.to_string_lossy()));
        }
        settings["clock"] = json!(self.clock);
        settings
    }
}
