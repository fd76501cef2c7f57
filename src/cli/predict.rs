//! `errprop predict`: each gate's EPP and FNR.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::Input;
use super::output::{Listing, Output};
use super::settings::Settings;
use super::watch::watch;
use crate::error::Result;
use crate::fault::FaultSite;
use crate::report::text::{counted, histogram, significant, sparkline};
use crate::report::{Row, Schema, rows};
use crate::{Basis, Netlist, PredictOptions, Prediction};

#[derive(clap::Args)]
pub(super) struct Predict {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Add a row for each output that a gate has a path to; `*` is "at least one output"
    #[arg(long)]
    per_output: bool,
    /// This set of simultaneous faults instead of every gate; may be repeated
    #[arg(long = "fault", value_name = "A,B")]
    faults: Vec<String>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Predict {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let netlist = self.input.design(&self.files)?;
        let fault_sets = self.faults.iter().map(|list| names_in(&netlist, list)).collect();
        let options =
            PredictOptions { per_output: self.per_output, fault_sets, ..self.settings.options(&netlist, seed)? };
        let prediction = watch(netlist.name(), &options.progress, || crate::predict(&netlist, &options))?;
        self.output.print(&Predicted { command: &self, options: &options, prediction })
    }
}

/// Splits a list at its commas and spaces, unless the whole is one name.
fn names_in(netlist: &Netlist, list: &str) -> Vec<String> {
    let is_one = list.contains([',', ' ']) && FaultSite::find(netlist, list).is_ok();
    list.split(|letter| !is_one && matches!(letter, ',' | ' '))
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

struct Predicted<'a> {
    command: &'a Predict,
    options: &'a PredictOptions,
    prediction: Prediction<'a>,
}

impl Listing for Predicted<'_> {
    const COMMAND: &'static str = "predict";
    const SCHEMA: Schema = rows::PREDICT;

    fn settings(&self) -> Value {
        let mut settings = self.command.settings.describe(self.options.seed);
        settings["per_output"] = json!(self.options.per_output);
        settings["fault"] = json!(self.options.fault_sets);
        self.command.input.settings(&self.command.files, settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.prediction.rows().map(rows::predicted)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let answers = &self.prediction.answers.faults;
        let mut order: Vec<usize> = (0..answers.len()).collect();
        order.sort_by(|&one, &other| answers[other].any.value().total_cmp(&answers[one].any.value()));
        order.into_iter().flat_map(|fault| self.prediction.rows_of(fault)).map(rows::predicted)
    }

    fn ranked_len(&self) -> usize {
        self.prediction.answers.faults.iter().map(|answer| 1 + answer.outputs.len()).sum()
    }

    fn summary(&self) -> String {
        let epps = self.prediction.answers.faults.iter().map(|answer| answer.any.value());
        if epps.len() == 0 {
            return summary(&self.prediction, self.options);
        }
        let top = if epps.clone().all(|epp| epp <= 0.5) { 0.5 } else { 1.0 };
        format!("{}\nEPP 0 |{}| {top}", summary(&self.prediction, self.options), sparkline(&histogram::<25>(epps, top)))
    }
}

/// What was asked, what came out, and how it was obtained.
pub(super) fn summary(prediction: &Prediction, options: &PredictOptions) -> String {
    let name = prediction.netlist.name();
    let epps = prediction.answers.faults.iter().map(|answer| answer.any);
    if epps.len() == 0 {
        return format!("{name}: there is no site of that kind to fail");
    }
    let values = epps.clone().map(|epp| epp.value());
    let mean = significant(values.clone().sum::<f64>() / epps.len() as f64);
    let [least, most] = [values.clone().fold(1.0, f64::min), values.fold(0.0, f64::max)].map(significant);
    let faults = counted(epps.len(), if options.fault_sets.is_empty() { "site" } else { "fault set" });
    let mut lines =
        format!("{name}: {faults}, fault model {}; EPP from {least} to {most}, mean {mean}", options.fault_model);

    match options.cycles {
        Some(cycles) => {
            lines += &format!(
                "\n{} observed after {} of warm-up; no timing, one clock, no X or Z",
                counted(cycles, "cycle"),
                options.warm_up
            )
        }
        None if prediction.netlist.flip_flops().is_empty() => {}
        None => lines += "\nFlip-flops are cut as in full scan; --cycles N lets them keep state",
    }

    let percent = (options.confidence * 1e8).round() / 1e6;
    let mut by_basis = BTreeMap::new();
    epps.clone().for_each(|epp| by_basis.entry(epp.basis().name()).or_insert((epp.basis(), 0)).1 += 1);
    let described = by_basis.into_values().map(|(basis, count)| match basis {
        Basis::Exact if options.patterns.is_some() => {
            format!(
                "{count} exact for the {}",
                counted(prediction.vectors(), if options.cycles.is_some() { "starting cycle" } else { "pattern" })
            )
        }
        Basis::MonteCarlo => {
            let vectors = counted(prediction.vectors(), "vector");
            format!("{count} sampled on {vectors} with {percent}% intervals")
        }
        Basis::RareEvent => format!("{count} estimated as rare events with {percent}% intervals"),
        Basis::Deterministic | Basis::TruthTable | Basis::Topological => {
            format!("{count} from the {basis} model, which has no error bound")
        }
        _ => format!("{count} {basis}"),
    });
    lines += &format!("\n{}", described.collect::<Vec<_>>().join("; "));
    let zeros = |bases: &[Basis]| epps.clone().filter(|epp| epp.value() == 0.0 && bases.contains(&epp.basis())).count();
    if let (never @ 1.., None) = (zeros(&[Basis::Exact]), &options.patterns) {
        lines += &format!("\n{never} proved never to show");
    }
    if let unseen @ 1.. = zeros(&[Basis::MonteCarlo, Basis::RareEvent]) {
        lines += &format!("\n{unseen} never showed in the sample, which does not prove that they cannot");
    }
    lines
}
