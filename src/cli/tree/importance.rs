//! `errprop tree importance`.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Model;
use super::probability::Series;
use crate::cli::output::Output;
use errprop::Result;
use errprop::tree::{self, ProbabilityMethod};

#[derive(clap::Args)]
pub(in crate::cli) struct Importance {
    /// How to obtain the measures; the perturbative ones are estimates
    #[arg(long, value_parser = method(), default_value_t)]
    method: ProbabilityMethod,
    #[command(flatten)]
    series: Series,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

fn method() -> impl TypedValueParser<Value = ProbabilityMethod> {
    let words = ProbabilityMethod::FOR_IMPORTANCE.map(ProbabilityMethod::name);
    PossibleValuesParser::new(words).try_map(|word| word.parse::<ProbabilityMethod>())
}

impl Importance {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (options, tree) = (self.series.options(self.method, &self.model, seed)?, self.model.read()?);
        let results = self.model.each(&tree, &options.progress, |top| tree::importance(&tree, top, &options))?;
        self.output.show("tree importance", self.model.settings(options.settings()), &results)
    }
}
