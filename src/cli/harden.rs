//! `errprop harden`: the cheapest sites to protect, and the netlist in which they are.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::{Value, json};

use super::ending::EndingFlags;
use super::execution::ExecutionFlags;
use super::input::{Input, site_values};
use super::output::{Output, check_writable, tell_notes, write_to};
use super::ser::GlitchFlags;
use super::settings::Settings;
use super::share;
use super::watch::watch;
use super::workload::with_paths;
use errprop::table::Tabular;
use errprop::{
    Error, Format, GroupBy, Grouped, HardenOptions, Hardening, HardeningGoal, Injections, Keyword, Netlist,
    OutcomeOptions, Quantity, Result, Site, TriplicateOptions,
};

#[derive(clap::Args)]
#[command(mut_arg("sites", protectable_sites))]
pub(super) struct Harden {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The share of the failure rate to remove, such as 0.9 or 90%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    target: Option<f64>,
    /// Instead of --target: remove as much as this cost allows
    #[arg(long, value_name = "C")]
    max_cost: Option<f64>,
    /// A row for each module, bus or cell of the chosen sites; with --done, each group is chosen as a whole
    #[arg(long, value_parser = super::keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    /// Write the netlist with the chosen sites triplicated, as Verilog; so does -o with the extension .v
    #[arg(long, value_name = "OUT.v")]
    write: Option<PathBuf>,
    /// Give that netlist an output which is 1 while copies disagree
    #[arg(long, value_name = "NAME")]
    alarm_output: Option<String>,
    /// With --done: how many upsets to draw, or all [default: all if they are at most 2^20, else 100000]
    #[arg(long, value_parser = super::campaign::injections, value_name = "N")]
    injections: Option<Injections>,
    #[command(flatten)]
    prices: Prices,
    #[command(flatten)]
    ending: EndingFlags,
    #[command(flatten)]
    glitches: GlitchFlags,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    execution: ExecutionFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub(super) struct Prices {
    /// A CSV of `gate,rate` or `cell,rate`, and perhaps `cost`; each site needs a row, or `*` [default: 1 for all]
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    /// A CSV of `gate,cost` or `cell,cost` [default: the Liberty area, else 1]
    #[arg(long, value_name = "FILE")]
    costs: Option<PathBuf>,
}

/// Leaves pins out of the help of `--sites`. The library says why they are refused.
pub(super) fn protectable_sites(sites: clap::Arg) -> clap::Arg {
    let words = Site::WORDS.iter().map(|&word| PossibleValue::new(word).hide(word == Site::Pins.name()));
    sites.value_parser(PossibleValuesParser::new(words).try_map(|word| word.parse::<Site>()))
}

impl Prices {
    /// Puts the rates and costs into the options, and returns the rates of the cells that the netlist lacks.
    pub fn apply(&self, options: &mut HardenOptions, netlist: &Netlist) -> Result<Vec<(String, f64)>> {
        let rates = site_values(self.rates.as_deref(), netlist, Quantity::Rate)?;
        let costs = match &self.costs {
            Some(path) => site_values(Some(path), netlist, Quantity::Cost)?,
            None => site_values(self.rates.as_deref().filter(|path| path.is_file()), netlist, Quantity::CostIfGiven)?,
        };
        (options.rates, options.costs) = (rates.named, costs.named);
        Ok(rates.absent_cells)
    }

    /// The same for sites that are weighed by the outcomes of a program.
    pub fn apply_to_outcomes(&self, options: &mut OutcomeOptions, netlist: &Netlist) -> Result<()> {
        let mut prices = HardenOptions::default();
        self.apply(&mut prices, netlist)?;
        (options.campaign.rates, options.costs) = (prices.rates, prices.costs);
        Ok(())
    }
}

impl Harden {
    pub fn run(mut self, seed: u64) -> Result<()> {
        self.settle_outputs()?;
        self.settings.one_model()?;
        let (netlist, mut options) = (self.input.design(&self.files)?, TriplicateOptions::default());
        let goal = self.target.map_or(HardeningGoal::MaxCost(self.max_cost.unwrap_or(0.0)), HardeningGoal::Share);
        if self.ending.done.is_some() {
            return self.by_outcomes(&netlist, goal, seed);
        }
        options.harden.glitches = self.glitches.read(&netlist, &self.input)?;
        self.settings.apply(&mut options.harden.predict, &netlist, seed)?;
        options.voter_rates = self.prices.apply(&mut options.harden, &netlist)?;
        options.harden.predict.execution = self.execution.execution();
        (options.liberty, options.alarm_output) = (self.input.liberty.clone(), self.alarm_output.clone());
        let (asked, progress) = (&options.harden, &options.harden.predict.progress);
        let Some(path) = &self.write else {
            let hardening = watch(netlist.name(), progress, || errprop::harden(&netlist, goal, asked))?;
            return self.show(asked, &hardening, &hardening);
        };
        let result = watch(netlist.name(), progress, || errprop::triplicate(&netlist, goal, &options))?;
        write_to(Some(path), |out| out.write_all(result.verilog.as_bytes()))?;
        if path == "-" || !self.output.is_table() || self.output.path().is_some() {
            result.outcome().lines().for_each(|line| super::tell("note", &line));
        }
        if path == "-" && self.output.path().is_none() {
            tell_notes(result.notes(), false);
            return Ok(());
        }
        self.show(asked, &result.hardening, &result)
    }

    fn by_outcomes(&self, netlist: &Netlist, goal: HardeningGoal, seed: u64) -> Result<()> {
        let mut options = OutcomeOptions::default();
        self.settings.apply_to_campaign(&mut options.campaign, netlist, seed)?;
        self.ending.apply(&mut options.campaign);
        self.prices.apply_to_outcomes(&mut options, netlist)?;
        (options.campaign.group_by, options.campaign.execution) = (self.group_by, self.execution.execution());
        options.injections = self.injections;
        let progress = &options.campaign.progress;
        let hardening = watch(netlist.name(), progress, || errprop::harden_outcomes(netlist, goal, &options))?;
        let mut settings = self.settings.describe_campaign(&options.campaign);
        settings["injections"] = json!(self.injections);
        self.output.show("harden", self.describe(settings), &hardening)
    }

    /// Takes `-o` with a netlist's extension for `--write`, and fails now if either could not be written later.
    fn settle_outputs(&mut self) -> Result<()> {
        let is_netlist = |path: &Path| Format::from_path(path).is_some();
        if self.output.path().is_some_and(is_netlist)
            && self.write.replace(self.output.take_path().unwrap_or_default()).is_some()
        {
            return Err(Error::options("-o names a netlist, and so does --write; give one of them"));
        }
        self.output.check()?;
        let Some(path) = &self.write else { return Ok(()) };
        let is_packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        if is_packed || Format::from_path(path).is_some_and(|format| format != Format::Verilog) {
            return Err(Error::options(
                "only Verilog can keep copies apart; write a .v file, which `convert` can take further",
            ));
        }
        if self.output.path() == Some(path) {
            return Err(Error::options("-o and --write name the same file"));
        }
        check_writable(path)
    }

    /// Adds the flags that are this command's own to the settings.
    fn describe(&self, mut settings: Value) -> Value {
        (settings["target"], settings["max_cost"]) = (json!(self.target), json!(self.max_cost));
        (settings["group_by"], settings["alarm_output"]) = (json!(self.group_by), json!(self.alarm_output));
        let paths = [("rates", &self.prices.rates), ("costs", &self.prices.costs), ("write", &self.write)];
        self.input.settings(&self.files, with_paths(settings, paths))
    }

    fn show(&self, options: &HardenOptions, hardening: &Hardening, result: &dyn Tabular) -> Result<()> {
        let settings = self.describe(self.glitches.describe(self.settings.describe(&options.asked()?)));
        match self.group_by {
            Some(by) => self.output.show("harden", settings, &Grouped::new(result, hardening.groups(by))),
            None => self.output.show("harden", settings, result),
        }
    }
}
