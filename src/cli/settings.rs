//! The flags that say how to obtain EPPs, for every command that needs them.

use serde_json::{Value, json};

use super::{count, keyword};
use crate::error::Result;
use crate::{FaultModel, Method, Netlist, PredictOptions, Signals};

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
    #[arg(long, value_parser = count, default_value_t = PredictOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// Instead of --vectors: sample until every interval's half-width is at most T
    #[arg(long, value_name = "T", conflicts_with = "vectors")]
    tolerance: Option<f64>,
    /// The level of the confidence intervals
    #[arg(long, default_value_t = PredictOptions::default().confidence, value_name = "C")]
    confidence: f64,
}

impl Settings {
    pub fn options(&self, _netlist: &Netlist, seed: u64) -> Result<PredictOptions> {
        let Settings { method, fault_model, signals, vectors, tolerance, confidence } = *self;
        Ok(PredictOptions { method, fault_model, signals, vectors, tolerance, confidence, seed, ..Default::default() })
    }

    /// The flags as JSON.
    pub fn describe(&self, seed: u64) -> Value {
        json!({
            "method": self.method.name(),
            "fault_model": self.fault_model.name(),
            "signals": self.signals.name(),
            "vectors": self.tolerance.is_none().then_some(self.vectors),
            "tolerance": self.tolerance,
            "confidence": self.confidence,
            "seed": seed,
        })
    }
}
