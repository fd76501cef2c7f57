//! `errprop tree uncertainty`.

use serde_json::json;

use super::Model;
use crate::cli::count;
use crate::cli::output::Output;
use errprop::Result;
use errprop::tree::{self, UncertaintyOptions};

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
        let (&Uncertainty { trials, confidence, clamp, .. }, mut options) = (&self, UncertaintyOptions::default());
        (options.trials, options.confidence, options.clamp) = (trials, confidence, clamp);
        (options.seed, options.budget) = (seed, self.model.budget);
        let tree = self.model.read()?;
        let results = self.model.each(&tree, &options.progress, |top| tree::uncertainty(&tree, top, &options))?;
        let settings = json!({"trials": trials, "confidence": confidence, "clamp": clamp, "seed": seed});
        self.output.show("tree uncertainty", self.model.settings(settings), &results)
    }
}
