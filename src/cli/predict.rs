//! `errprop predict`: each gate's EPP and FNR.

use std::path::PathBuf;

use serde_json::json;

use super::execution::ExecutionFlags;
use super::input::{Input, netlist_paths, site_values};
use super::keyword;
use super::output::Output;
use super::settings::Settings;
use super::watch::watch;
use super::workload::with_paths;
use errprop::{GroupBy, Grouped, Netlist, PredictOptions, Predictions, Progress, Quantity, Result};

#[derive(clap::Args)]
pub(super) struct Predict {
    /// A netlist, a folder of them, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Add a row for each output that a gate has a path to; `*` is "at least one output"
    #[arg(long)]
    per_output: bool,
    /// Add how often each site is 1 without a fault, as measured on the workload
    #[arg(long)]
    signal_probability: bool,
    /// This set of simultaneous faults instead of every gate; may be repeated
    #[arg(long = "fault", value_name = "A,B")]
    faults: Vec<String>,
    /// A row for each module, bus, cell or source line instead of each site
    #[arg(long, value_parser = keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    /// For --group-by: a CSV of `gate,rate` or `cell,rate`; each site needs a row, or `*` [default: 1 for all]
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    execution: ExecutionFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Predict {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let is_folder = self.files.iter().any(|path| path.is_dir());
        let netlists = match is_folder {
            true => netlist_paths(&self.files)?.iter().map(|path| self.input.netlist(path)).collect::<Result<_>>()?,
            false => vec![self.input.design(&self.files)?],
        };
        let rates = site_values(self.rates.as_deref(), &netlists[0], Quantity::Rate)?.named;
        let (progress, mut circuits) = (Progress::new(), Vec::new());
        for netlist in &netlists {
            let mut options = PredictOptions::default();
            self.settings.apply(&mut options, netlist, seed)?;
            options.fault_sets = self.faults.iter().map(|list| names_in(netlist, list)).collect();
            (options.per_output, options.signal_probability) = (self.per_output, self.signal_probability);
            (options.progress, options.execution) = (progress.clone(), self.execution.execution());
            circuits.push((netlist, options));
        }
        let (models, (netlist, options)) = (&self.settings.fault_model, &circuits[0]);
        let result = match is_folder {
            true => watch("predict", &progress, || Predictions::of_circuits(&circuits, models))?,
            false => watch(netlist.name(), &progress, || Predictions::of(netlist, models, options))?,
        };

        let mut settings = with_paths(self.settings.describe(options), [("rates", &self.rates)]);
        (settings["fault"], settings["group_by"]) = (json!(options.fault_sets), json!(self.group_by));
        let settings = self.input.settings(&self.files, settings);
        match self.group_by {
            Some(by) => self.output.show("predict", settings, &Grouped::new(&result, result.groups(by, &rates)?)),
            None => self.output.show("predict", settings, &result),
        }
    }
}

/// Splits a list at its commas and spaces, unless the whole is one name.
fn names_in(netlist: &Netlist, list: &str) -> Vec<String> {
    let is_one = list.contains([',', ' ']) && netlist.has_site(list);
    list.split(|letter| !is_one && matches!(letter, ',' | ' '))
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}
