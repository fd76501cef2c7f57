//! `errprop tree probability`.

use serde_json::{Value, json};

use super::Model;
use crate::cli::output::{Listing, Output};
use crate::cli::watch::watch;
use crate::cli::{count, keyword, share};
use crate::error::{Error, Result};
use crate::report::text::counted;
use crate::report::{Row, Schema, rows};
use crate::stats::Notes;
use crate::tree::{Decomposition, Interpolation, ProbabilityMethod, ProbabilityOptions, ask};
use crate::{Basis, Estimate};

#[derive(clap::Args)]
pub(in crate::cli) struct Probability {
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

/// The method, and its flags.
#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Method {
    /// How to obtain it
    #[arg(long, value_parser = keyword::<ProbabilityMethod>(), default_value = "exact")]
    method: ProbabilityMethod,
    /// Truncation: drop rows below this probability [default: 1e-12]
    #[arg(long, value_name = "P")]
    cutoff: Option<f64>,
    /// Bounds: stop once the upper exceeds the lower by at most this share [default: 0.01]
    #[arg(long, value_parser = share, value_name = "SHARE")]
    gap: Option<f64>,
    /// Monte Carlo: the number of trials [default: 2^20]
    #[arg(long, value_parser = count, value_name = "N")]
    vectors: Option<u64>,
    /// Monte Carlo: the level of the interval [default: 0.95]
    #[arg(long, value_name = "LEVEL")]
    confidence: Option<f64>,
    #[command(flatten)]
    series: Series,
}

/// The flags of the perturbative method.
#[derive(clap::Args)]
pub(super) struct Series {
    /// Perturbative: the most struts or cuts in one union [default: 3]
    #[arg(long, value_name = "K")]
    order: Option<usize>,
    /// Perturbative: how to treat unequal probabilities [default: both]
    #[arg(long, value_parser = keyword::<Decomposition>(), value_name = "KIND")]
    decomposition: Option<Decomposition>,
    /// Perturbative: how to estimate between the bounds [default: sampled]
    #[arg(long, value_parser = keyword::<Interpolation>(), value_name = "KIND")]
    interpolation: Option<Interpolation>,
}

/// Sets an option from its flag, which must not go unheeded.
fn set<T>(option: &mut T, (flag, given): (&str, Option<T>), [method, owner]: [ProbabilityMethod; 2]) -> Result<()> {
    match given {
        Some(_) if method != owner => return Err(Error::options(format!("--{flag} needs --method {owner}"))),
        Some(value) => *option = value,
        None => {}
    }
    Ok(())
}

impl Series {
    pub fn options(&self, method: ProbabilityMethod, model: &Model, seed: u64) -> Result<ProbabilityOptions> {
        let mut options = ProbabilityOptions { method, seed, budget: model.budget, ..Default::default() };
        let methods = [method, ProbabilityMethod::Perturbative];
        set(&mut options.order, ("order", self.order), methods)?;
        set(&mut options.decomposition, ("decomposition", self.decomposition), methods)?;
        set(&mut options.interpolation, ("interpolation", self.interpolation), methods)?;
        Ok(options)
    }
}

pub(super) fn describe(options: &ProbabilityOptions) -> Value {
    let mut settings = match options.method {
        ProbabilityMethod::Truncation => json!({"cutoff": options.cutoff}),
        ProbabilityMethod::Bounds => json!({"gap": options.gap}),
        ProbabilityMethod::MonteCarlo => json!({"vectors": options.vectors, "confidence": options.confidence}),
        ProbabilityMethod::Perturbative => json!({
            "order": options.order,
            "decomposition": options.decomposition.name(),
            "interpolation": options.interpolation.name(),
        }),
        _ => json!({}),
    };
    settings["method"] = json!(options.method.name());
    settings["seed"] = json!(options.seed);
    settings
}

/// What the values of an exact method are, given the basis of each.
pub(super) fn exactness(bases: impl Iterator<Item = Basis>) -> &'static str {
    let bases: Vec<Basis> = bases.collect();
    match (bases.contains(&Basis::Substituted), bases.contains(&Basis::ExactAtMeans)) {
        (true, _) => "approximate where substitutions rewrote the cut sets",
        (false, true) => "exact for the means of the distributions",
        (false, false) => "exact, up to floating-point rounding",
    }
}

/// What probabilities of these bases mean.
pub(super) fn meaning(options: &ProbabilityOptions, bases: impl Iterator<Item = Basis>) -> String {
    match options.method {
        ProbabilityMethod::Exact => exactness(bases).to_owned(),
        ProbabilityMethod::Bounds => "lower and upper are proved bounds".to_owned(),
        ProbabilityMethod::MonteCarlo => {
            let percent = (options.confidence * 1e8).round() / 1e6;
            format!("sampled on {} with {percent}% intervals", counted(options.vectors, "trial"))
        }
        _ => "the probability is an approximation; lower and upper are proved bounds".to_owned(),
    }
}

impl Method {
    pub fn options(&self, model: &Model, seed: u64) -> Result<ProbabilityOptions> {
        let mut options = self.series.options(self.method, model, seed)?;
        let sampling = [self.method, ProbabilityMethod::MonteCarlo];
        set(&mut options.cutoff, ("cutoff", self.cutoff), [self.method, ProbabilityMethod::Truncation])?;
        set(&mut options.gap, ("gap", self.gap), [self.method, ProbabilityMethod::Bounds])?;
        set(&mut options.vectors, ("vectors", self.vectors), sampling)?;
        set(&mut options.confidence, ("confidence", self.confidence), sampling)?;
        Ok(options)
    }
}

impl Probability {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let options = self.method.options(&self.model, seed)?;
        let (tops, notes) = self.model.each(&self.model.read()?, |top, subject, notes| {
            watch(top, &options.progress, || ask::probability(subject, top, &options, notes))
        })?;
        self.output.print(&Solved { model: &self.model, options: &options, tops, notes })
    }
}

struct Solved<'a> {
    model: &'a Model,
    options: &'a ProbabilityOptions,
    tops: Vec<(String, Estimate)>,
    notes: Notes,
}

impl Listing for Solved<'_> {
    const COMMAND: &'static str = "tree probability";
    const SCHEMA: Schema = rows::PROBABILITY;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        self.model.settings(describe(self.options))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().map(|(top, estimate)| rows::probability(top, estimate))
    }

    fn summary(&self) -> String {
        let meaning = meaning(self.options, self.tops.iter().map(|(_, estimate)| estimate.basis()));
        format!("{}: {meaning}", counted(self.tops.len(), "top event"))
    }
}
