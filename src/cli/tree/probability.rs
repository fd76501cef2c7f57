//! `errprop tree probability`.

use super::Model;
use crate::cli::execution::ExecutionFlags;
use crate::cli::output::Output;
use crate::cli::watch::watch;
use crate::cli::{count, keyword, share};
use errprop::tree::{self, Decomposition, Interpolation, ProbabilityMethod, ProbabilityOptions};
use errprop::{Result, flag};

#[derive(clap::Args)]
pub(in crate::cli) struct Probability {
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    execution: ExecutionFlags,
    #[command(flatten)]
    output: Output,
}

/// A flag's help, with the library's default. Clap cannot add that, since only a flag that is given may have a value.
fn with_default(help: &str, default: fn(ProbabilityOptions) -> String) -> String {
    format!("{help} [default: {}]", default(ProbabilityOptions::default()))
}

/// The method, and its flags.
#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Method {
    /// How to obtain it
    #[arg(long, value_parser = keyword::<ProbabilityMethod>(), default_value_t)]
    method: ProbabilityMethod,
    #[arg(long, value_name = "P")]
    #[arg(help = with_default("Truncation: drop rows below this probability", |of| format!("{:?}", of.cutoff)))]
    cutoff: Option<f64>,
    #[arg(long, value_parser = share, value_name = "SHARE")]
    #[arg(help = with_default("Bounds: stop once the upper exceeds the lower by at most this share", |of| of.gap.to_string()))]
    gap: Option<f64>,
    #[arg(long, value_parser = count, value_name = "N")]
    #[arg(help = with_default("Monte Carlo: the number of trials", |of| of.vectors.to_string()))]
    vectors: Option<u64>,
    #[arg(long, value_name = "LEVEL")]
    #[arg(help = with_default("Monte Carlo: the level of the interval", |of| of.confidence.to_string()))]
    confidence: Option<f64>,
    #[command(flatten)]
    series: Series,
}

/// The flags of the perturbative method.
#[derive(clap::Args)]
pub(super) struct Series {
    #[arg(long, value_name = "K")]
    #[arg(help = with_default("Perturbative: the most struts or cuts in one union", |of| of.order.to_string()))]
    order: Option<usize>,
    #[arg(long, value_parser = keyword::<Decomposition>(), value_name = "KIND")]
    #[arg(help = with_default("Perturbative: how to treat unequal probabilities", |of| of.decomposition.to_string()))]
    decomposition: Option<Decomposition>,
    #[arg(long, value_parser = keyword::<Interpolation>(), value_name = "KIND")]
    #[arg(help = with_default("Perturbative: how to estimate between the bounds", |of| of.interpolation.to_string()))]
    interpolation: Option<Interpolation>,
}

/// The value of a flag, which the method must read if it is given, or else the default.
fn given<T>(options: &ProbabilityOptions, setting: &str, value: Option<T>, default: T) -> Result<T> {
    value.map_or(Ok(default), |value| options.check_given(setting, flag).map(|()| value))
}

impl Series {
    pub fn options(&self, method: ProbabilityMethod, model: &Model, seed: u64) -> Result<ProbabilityOptions> {
        let mut options = ProbabilityOptions::default();
        (options.method, options.seed, options.budget) = (method, seed, model.budget);
        options.order = given(&options, "order", self.order, options.order)?;
        options.decomposition = given(&options, "decomposition", self.decomposition, options.decomposition)?;
        options.interpolation = given(&options, "interpolation", self.interpolation, options.interpolation)?;
        Ok(options)
    }
}

impl Method {
    pub fn options(&self, model: &Model, seed: u64) -> Result<ProbabilityOptions> {
        let mut options = self.series.options(self.method, model, seed)?;
        options.cutoff = given(&options, "cutoff", self.cutoff, options.cutoff)?;
        options.gap = given(&options, "gap", self.gap, options.gap)?;
        options.vectors = given(&options, "vectors", self.vectors, options.vectors)?;
        options.confidence = given(&options, "confidence", self.confidence, options.confidence)?;
        Ok(options)
    }
}

impl Probability {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (mut options, tree) = (self.method.options(&self.model, seed)?, self.model.read()?);
        options.execution = self.execution.execution();
        let tops = self.model.selection().tops(&tree, options.budget, &options.progress)?;
        let results = watch(tree.name(), &options.progress, || tree::probabilities(&tree, &tops, &options))?;
        self.output.show("tree probability", self.model.settings(options.settings()), &results)
    }
}
