//! `errprop tree cut-sets`.

use serde_json::json;

use super::Model;
use crate::cli::keyword;
use crate::cli::output::Output;
use errprop::Result;
use errprop::tree::{self, CutSetMethod, CutSetOptions};

#[derive(clap::Args)]
pub(in crate::cli) struct CutSets {
    /// How to find them
    #[arg(long, value_parser = keyword::<CutSetMethod>(), default_value_t)]
    method: CutSetMethod,
    /// Keep the events that must not occur, as `!b`
    #[arg(long)]
    prime_implicants: bool,
    /// Only sets of at most this many literals
    #[arg(long, value_name = "K")]
    max_order: Option<usize>,
    /// Only sets of at least this probability
    #[arg(long, default_value_t = CutSetOptions::default().cutoff, value_name = "P")]
    cutoff: f64,
    /// Count the sets of each order instead of listing them
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl CutSets {
    pub fn run(self) -> Result<()> {
        self.output.check()?;
        let mut options = CutSetOptions::default();
        (options.method, options.prime_implicants, options.count) = (self.method, self.prime_implicants, self.count);
        (options.max_order, options.cutoff, options.budget) = (self.max_order, self.cutoff, self.model.budget);
        let tree = self.model.read()?;
        let results = self.model.each(&tree, &options.progress, |top| tree::cut_sets(&tree, top, &options))?;
        let settings = self.model.settings(json!({
            "method": self.method.name(),
            "prime_implicants": self.prime_implicants,
            "max_order": self.max_order,
            "cutoff": self.cutoff,
            "count": self.count,
        }));
        results.check_writable(&self.output.layout("tree cut-sets", settings.clone()))?;
        self.output.show("tree cut-sets", settings, &results)
    }
}
