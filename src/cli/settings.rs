//! The flags that say how to obtain EPPs, for every command that needs them.

use serde_json::{Value, json};

use super::workload::{Given, WorkloadFlags, with_given};
use super::{count, keyword};
use crate::error::{Error, Result};
use crate::{FaultModel, Method, Netlist, PredictOptions, Signals, Site};

#[derive(clap::Args)]
#[command(next_help_heading = "Analysis")]
pub(super) struct Settings {
    /// auto is exact where that is cheap and samples elsewhere; the last three are analytic models
    #[arg(long, value_parser = keyword::<Method>(), default_value_t)]
    method: Method,
    /// What a faulty gate puts out; stuck is sa0 or sa1, equally likely; predict takes a list [default: stuck]
    #[arg(long, value_parser = keyword::<FaultModel>(), value_delimiter = ',', value_name = "MODEL")]
    pub fault_model: Vec<FaultModel>,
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

    /// Let flip-flops keep state, and watch the outputs for N cycles [default: cut them, as in full scan]
    #[arg(long, value_name = "N")]
    cycles: Option<u32>,
    /// Fault-free cycles before the observed ones [default: 16, and at most a quarter of a trace]
    #[arg(long, value_name = "W", requires = "cycles", conflicts_with = "start")]
    warm_up: Option<u32>,
    /// A seeded sample of N of the trace's starting cycles, in place of all
    #[arg(long, value_parser = count, value_name = "N", requires_all = ["cycles", "patterns"])]
    starts: Option<u64>,
    #[command(flatten)]
    workload: WorkloadFlags,
}

impl Settings {
    pub fn options(&self, netlist: &Netlist, seed: u64) -> Result<PredictOptions> {
        if self.fault_model.len() > 1 {
            return Err(Error::options("only the ungrouped rows of predict can be of several fault models"));
        }
        self.options_of_first_model(netlist, seed)
    }

    pub fn options_of_first_model(&self, netlist: &Netlist, seed: u64) -> Result<PredictOptions> {
        let Settings { method, signals, vectors, tolerance, confidence, budget, cycles, starts, .. } = *self;
        let Given { input_probabilities, patterns, conditions } = self.workload.read(netlist, cycles.is_some())?;
        Ok(PredictOptions {
            fault_model: self.fault_model.first().copied().unwrap_or_default(),
            sites: self.sites.clone(),
            warm_up: self.warm_up.unwrap_or_else(|| PredictOptions::usual_warm_up(patterns.as_ref())),
            method,
            signals,
            vectors,
            tolerance,
            confidence,
            budget,
            seed,
            cycles,
            starts,
            input_probabilities,
            patterns,
            conditions,
            ..Default::default()
        })
    }

    /// The flags as JSON.
    pub fn describe(&self, options: &PredictOptions) -> Value {
        let models = if self.fault_model.is_empty() { &[options.fault_model][..] } else { &self.fault_model };
        let settings = self.workload.describe(json!({
            "method": self.method.name(),
            "fault_model": Vec::from_iter(models.iter().map(|model| model.name())).join(","),
            "signals": self.signals.name(),
            "vectors": self.tolerance.is_none().then_some(self.vectors),
            "tolerance": self.tolerance,
            "confidence": self.confidence,
            "budget": self.budget,
            "sites": self.sites.iter().map(|site| site.name()).collect::<Vec<_>>(),
            "cycles": self.cycles,
            "warm_up": self.cycles.filter(|_| options.conditions.start.is_none()).map(|_| options.warm_up),
            "seed": options.seed,
        }));
        with_given(settings, [("starts", json!(self.starts))])
    }
}
