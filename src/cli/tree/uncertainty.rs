//! `errprop tree uncertainty`.

use serde_json::{Value, json};

use super::Model;
use crate::cli::count;
use crate::cli::output::{Listing, Output};
use crate::cli::watch::watch;
use crate::error::Result;
use crate::report::text::counted;
use crate::report::{Row, Schema, risk};
use crate::stats::Notes;
use crate::tree;
use crate::tree::{UncertaintyOptions, ask};

#[derive(clap::Args)]
pub(in crate::cli) struct Uncertainty {
    /// How often to draw all deviates
    #[arg(long, default_value_t = UncertaintyOptions::default().trials, value_parser = count, value_name = "N")]
    trials: u64,
    /// The level of the mean's interval
    #[arg(long, default_value_t = UncertaintyOptions::default().confidence, value_name = "LEVEL")]
    confidence: f64,
    /// Move a drawn probability outside [0, 1] to the nearer end, instead of stopping
    #[arg(long)]
    clamp: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Uncertainty {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (&Uncertainty { trials, confidence, clamp, .. }, budget) = (&self, self.model.budget);
        let options = UncertaintyOptions { trials, confidence, clamp, seed, budget, ..Default::default() };
        let (tops, notes) = self.model.each(&self.model.read()?, |top, subject, notes| {
            watch(top, &options.progress, || ask::uncertainty(subject, top, &options, notes))
        })?;
        self.output.print(&Sampled { model: &self.model, options, tops, notes })
    }
}

struct Sampled<'a> {
    model: &'a Model,
    options: UncertaintyOptions,
    tops: Vec<(String, tree::Uncertainty)>,
    notes: Notes,
}

impl Listing for Sampled<'_> {
    const COMMAND: &'static str = "tree uncertainty";
    const SCHEMA: Schema = risk::UNCERTAINTY;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        let UncertaintyOptions { trials, confidence, clamp, seed, .. } = self.options;
        self.model.settings(json!({"trials": trials, "confidence": confidence, "clamp": clamp, "seed": seed}))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().map(|(top, found)| risk::uncertainty(top, found))
    }

    fn summary(&self) -> String {
        let (tops, trials) = (counted(self.tops.len(), "top event"), counted(self.options.trials, "trial"));
        let percent = (self.options.confidence * 1e8).round() / 1e6;
        format!("{tops}: sampled on {trials}; lower and upper are the mean's {percent}% interval")
    }
}
