//! `errprop predict`: each gate's EPP and FNR.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::groups::Grouped;
use super::input::{Input, site_values};
use super::keyword;
use super::output::{Listing, Output};
use super::settings::Settings;
use super::watch::watch;
use super::workload::with_given;
use crate::error::Result;
use crate::fault::FaultSite;
use crate::formats::Quantity;
use crate::report::text::{counted, histogram, significant, sparkline};
use crate::report::{Row, Schema, rows};
use crate::stats::Notes;
use crate::{Basis, GroupBy, Moment, Netlist, PredictOptions, Prediction};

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
    /// A row for each module, bus or cell instead of each site
    #[arg(long, value_parser = keyword::<GroupBy>(), value_name = "KIND", conflicts_with_all = ["per_output", "faults"])]
    group_by: Option<GroupBy>,
    /// For --group-by: a CSV of `gate,rate` or `cell,rate`; each site needs a row, or `*` [default: 1 for all]
    #[arg(long, value_name = "FILE", requires = "group_by")]
    rates: Option<PathBuf>,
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
        let rates = site_values(self.rates.as_deref(), &netlist, Quantity::Rate)?;
        let (settings, per_output) = (&self.settings, self.per_output);
        let shared = if self.group_by.is_some() { Settings::options } else { Settings::options_of_first_model };
        let options = PredictOptions { per_output, fault_sets, ..shared(settings, &netlist, seed)? };
        let predicted = |options: PredictOptions| -> Result<Predicted> {
            let prediction = watch(netlist.name(), &options.progress, || crate::predict(&netlist, &options))?;
            Ok(Predicted { command: &self, options, prediction })
        };
        if settings.fault_model.len() > 1 {
            let models =
                settings.fault_model.iter().map(|&fault_model| PredictOptions { fault_model, ..options.clone() });
            return self.output.print(&ByModel(models.map(predicted).collect::<Result<_>>()?));
        }
        let listing = predicted(options)?;
        match self.group_by {
            Some(by) => self.output.print(&Grouped { rows: listing.prediction.groups(by, &rates)?, by, listing }),
            None => self.output.print(&listing),
        }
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
    options: PredictOptions,
    prediction: Prediction<'a>,
}

impl Listing for Predicted<'_> {
    const COMMAND: &'static str = "predict";
    const SCHEMA: Schema = rows::PREDICT;

    fn settings(&self) -> Value {
        let mut settings = self.command.settings.describe(&self.options);
        settings["per_output"] = json!(self.options.per_output);
        settings["fault"] = json!(self.options.fault_sets);
        let rates = json!(self.command.rates.as_ref().map(|path| path.to_string_lossy()));
        self.command.input.settings(&self.command.files, with_given(settings, [("rates", rates)]))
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
            return summary(&self.prediction, &self.options);
        }
        let top = if epps.clone().all(|epp| epp <= 0.5) { 0.5 } else { 1.0 };
        format!(
            "{}\nEPP 0 |{}| {top}",
            summary(&self.prediction, &self.options),
            sparkline(&histogram::<25>(epps, top))
        )
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.prediction.notes)
    }
}

/// The rows of one fault model after those of another.
struct ByModel<'a>(Vec<Predicted<'a>>);

impl Listing for ByModel<'_> {
    const COMMAND: &'static str = "predict";
    const SCHEMA: Schema = rows::PREDICT_BY_MODEL;

    fn settings(&self) -> Value {
        self.0[0].settings()
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.0
            .iter()
            .flat_map(|own| own.prediction.rows().map(|row| rows::predicted_under(own.options.fault_model, row)))
    }

    fn summary(&self) -> String {
        Vec::from_iter(self.0.iter().map(Predicted::summary)).join("\n")
    }

    fn notes(&self) -> Option<&Notes> {
        self.0[0].notes()
    }
}

/// What was asked, what came out, and how it was obtained.
pub(super) fn summary(prediction: &Prediction, options: &PredictOptions) -> String {
    let name = prediction.netlist.name();
    let epps = prediction.answers.faults.iter().map(|answer| answer.any);
    if epps.len() == 0 {
        return format!("{name}: there is no site of that kind to fail; --sites chooses the kinds");
    }
    let values = epps.clone().map(|epp| epp.value());
    let mean = significant(values.clone().sum::<f64>() / epps.len() as f64);
    let [least, most] = [values.clone().fold(1.0, f64::min), values.fold(0.0, f64::max)].map(significant);
    let faults = counted(epps.len(), if options.fault_sets.is_empty() { "site" } else { "fault set" });
    let mut lines =
        format!("{name}: {faults}, fault model {}; EPP from {least} to {most}, mean {mean}", options.fault_model);

    match options.cycles {
        Some(cycles) => {
            let start = match options.conditions.start {
                Some(Moment::Cycle(start)) => format!("after {start} of warm-up"),
                Some(time) => format!("from {time} on"),
                None => format!("after {} of warm-up", options.warm_up),
            };
            lines += &format!("\n{} observed {start}; no delays", counted(cycles, "cycle"));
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
            let vectors =
                counted(prediction.vectors(), if options.starts.is_some() { "starting cycle" } else { "vector" });
            let is_even = options.tolerance.is_none() && prediction.vectors() <= options.vectors;
            let at_most = if is_even || options.starts.is_some() { "" } else { "up to " };
            format!("{count} sampled on {at_most}{vectors} with {percent}% intervals")
        }
        Basis::RareEvent => format!("{count} estimated as rare events with {percent}% intervals"),
        Basis::Deterministic | Basis::TruthTable | Basis::Topological => {
            format!("{count} from the {basis} model, which has no error bound")
        }
        Basis::Unknown if options.cycles.is_none() && !prediction.netlist.flip_flops().is_empty() => {
            format!("{count} unknown, between their ends; --cycles N follows errors that leave the cut")
        }
        Basis::Unknown => format!("{count} unknown, with the values that were found as their ends"),
        _ => format!("{count} {basis}"),
    });
    lines += &format!("\n{}", described.collect::<Vec<_>>().join("; "));
    lines + &zeros(prediction, options)
}

/// The lines that say what an EPP of 0 means.
fn zeros(prediction: &Prediction, options: &PredictOptions) -> String {
    let (mut exact, mut sampled) = (0, 0);
    for answer in &prediction.answers.faults {
        match answer.any.basis() {
            _ if answer.any.value() > 0.0 => {}
            Basis::Exact if options.patterns.is_none() => exact += 1,
            Basis::MonteCarlo | Basis::RareEvent => sampled += 1,
            _ => {}
        }
    }
    let never = match options.cycles {
        Some(_) => "never show in those cycles of a run from that start, which is no proof about others",
        None => "proved never to show",
    };
    let lines = [(exact, never), (sampled, "never showed in the sample, which does not prove that they cannot")];
    lines.iter().filter(|&&(count, _)| count > 0).map(|(count, text)| format!("\n{count} {text}")).collect()
}
