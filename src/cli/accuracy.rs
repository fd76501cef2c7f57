//! `errprop accuracy`: how far the analytic models are off.

use std::path::PathBuf;

use serde_json::json;

use super::destination::spare_further_inputs;
use super::execution::ExecutionFlags;
use super::input::{Input, netlist_paths, read};
use super::output::{Output, tell_notes};
use super::watch::watch;
use super::workload::with_paths;
use super::{count, keyword, reference_method};
use errprop::table::{Format, Tabular};
use errprop::{AccuracyOptions, Error, ErrorMeasure, Method, OwnModel, Result, Signals};

#[derive(clap::Args)]
pub(super) struct Accuracy {
    /// Netlists, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The numbers of simultaneous stuck gates
    #[arg(long, value_delimiter = ',', default_values_t = AccuracyOptions::default().faults, value_name = "1,2,3")]
    faults: Vec<usize>,
    /// Judge cop too, or your own predictions as NAME=FILE, a CSV of `gate,epp` and perhaps `output`; may be repeated
    ///
    /// Naming some of deterministic, truth-table and topological leaves out the others.
    #[arg(long, value_name = "MODEL")]
    model: Vec<String>,
    /// Only the gates of these nets, instances or modules fail; may be repeated
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// Those do not; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// A CSV of `input,probability`, with the probability of a 1 at inputs and flip-flops
    #[arg(long, value_name = "FILE")]
    input_probs: Option<PathBuf>,
    /// This input is constant in the field; may be repeated
    #[arg(long, value_name = "NET=V")]
    tie: Vec<errprop::Tie>,
    /// Errors relative to the true FNR, as published, or to the true EPP; differences; or the correlation of ranks
    #[arg(long, value_parser = keyword::<ErrorMeasure>(), default_value_t)]
    error: ErrorMeasure,
    /// The probability of a 1 that the models assume on each net
    #[arg(long, value_parser = keyword::<Signals>(), default_value_t)]
    signals: Signals,
    /// Where the true values come from
    #[arg(long, default_value_t, value_parser = reference_method())]
    reference: Method,
    /// Random vectors of a sampled reference
    #[arg(long, value_parser = count, default_value_t = AccuracyOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// The most fault sets to try of each size; beyond that they are sampled
    #[arg(long, value_parser = count, default_value_t = AccuracyOptions::default().sets as u64, value_name = "N")]
    sets: u64,
    /// The most BDD nodes for the exact values of one cone; it also bounds the work
    #[arg(long, value_parser = count, default_value_t = AccuracyOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// Show each output in the table, not only `all`
    #[arg(long)]
    per_output: bool,
    /// With --format latex or markdown: a row for each circuit and output, columns for each model, and a caption
    #[arg(long)]
    wide: bool,
    #[command(flatten)]
    execution: ExecutionFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Accuracy {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        if self.wide && !matches!(self.output.format(), Format::Latex | Format::Markdown) {
            return Err(Error::options("--wide is for --format latex and markdown"));
        }
        let netlists =
            netlist_paths(&self.files)?.iter().map(|path| self.input.netlist(path)).collect::<Result<Vec<_>>>()?;
        let mut options = AccuracyOptions::default();
        (options.faults, options.error, options.signals) = (self.faults.clone(), self.error, self.signals);
        (options.reference, options.vectors, options.sets) = (self.reference, self.vectors, self.sets as usize);
        (options.budget, options.seed, options.execution) = (self.budget, seed, self.execution.execution());
        (options.only, options.exclude) = (self.only.clone(), self.exclude.clone());
        if let Some((name, contents)) = self.input_probs.as_deref().map(read).transpose()? {
            options.input_probabilities = errprop::read_input_probabilities(&name, contents, &netlists[0])?;
        }
        options.input_probabilities =
            errprop::Tie::in_probabilities(&self.tie, &netlists[0], &options.input_probabilities)?;
        let mut named = Vec::new();
        for model in &self.model {
            match model.split_once('=').map(|(name, file)| (name, PathBuf::from(file))) {
                Some((name, file)) => {
                    spare_further_inputs(std::slice::from_ref(&file))?;
                    options
                        .own_models
                        .push(read(&file).and_then(|(file, contents)| OwnModel::parse(name, &file, contents))?);
                }
                None => named.extend(model.split(',').map(analytic).collect::<Result<Vec<_>>>()?),
            }
        }
        options.name_models(&named);
        let mut result =
            watch("accuracy", &options.progress, || errprop::Accuracy::of(&Vec::from_iter(&netlists), &options))?;
        result.shows_outputs = self.per_output;
        if !self.wide {
            let mut settings = with_paths(json!(options), [("input_probs", &self.input_probs)]);
            settings["model"] = json!(self.model);
            let settings = super::workload::with_given(settings, [("tie", json!(self.tie))]);
            return self.output.show("accuracy", self.input.settings(&self.files, settings), &result);
        }
        tell_notes(result.notes(), false);
        self.output.write(|out| result.write_wide(out, self.output.format()))
    }
}

fn analytic(name: &str) -> Result<Method> {
    let known = Method::MODELS.map(Method::name).join(", ");
    let unknown = || Error::options(format!("unknown model `{name}`; use one of {known}, or NAME=FILE for your own"));
    Method::MODELS.into_iter().find(|model| model.name() == name).ok_or_else(unknown)
}
