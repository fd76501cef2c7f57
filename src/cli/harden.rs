//! `errprop harden`: the cheapest sites to protect.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::groups::Grouped;
use super::input::{Input, site_values};
use super::output::{Listing, Output};
use super::settings::Settings;
use super::share;
use super::watch::watch;
use crate::error::Result;
use crate::formats::Quantity;
use crate::report::text::{counted, significant};
use crate::report::{Row, Schema, rows};
use crate::stats::Notes;
use crate::{GroupBy, HardenOptions, Hardening, HardeningGoal, Netlist, PredictOptions};

#[derive(clap::Args)]
pub(super) struct Harden {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The share of the failure rate to remove, such as 0.9 or 90%
    #[arg(long, value_name = "SHARE", value_parser = share, required_unless_present = "max_cost", conflicts_with = "max_cost")]
    target: Option<f64>,
    /// Instead of --target: remove as much as this cost allows
    #[arg(long, value_name = "C")]
    max_cost: Option<f64>,
    /// A row for each module, bus or cell of the chosen sites
    #[arg(long, value_parser = super::keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    #[command(flatten)]
    prices: Prices,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub(super) struct Prices {
    /// A CSV of `gate,rate` or `cell,rate`, and perhaps `cost`; sites not in it never fail [default: 1 for all]
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    /// A CSV of `gate,cost` or `cell,cost` [default: the Liberty area, else 1]
    #[arg(long, value_name = "FILE")]
    costs: Option<PathBuf>,
}

impl Prices {
    pub fn options(&self, netlist: &Netlist, predict: PredictOptions) -> Result<HardenOptions> {
        let rates = site_values(self.rates.as_deref(), netlist, Quantity::Rate)?;
        let costs = match &self.costs {
            Some(path) => site_values(Some(path), netlist, Quantity::Cost)?,
            None => site_values(self.rates.as_deref().filter(|path| path.is_file()), netlist, Quantity::CostIfGiven)?,
        };
        let options = HardenOptions { predict, rates, costs };
        super::warn(options.unused(netlist));
        Ok(options)
    }
}

impl Harden {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let netlist = self.input.design(&self.files)?;
        let options = self.prices.options(&netlist, self.settings.options(&netlist, seed)?)?;
        let goal = self.target.map_or(HardeningGoal::MaxCost(self.max_cost.unwrap_or(0.0)), HardeningGoal::Share);
        let hardening = watch(netlist.name(), &options.predict.progress, || crate::harden(&netlist, goal, &options))?;
        let listing = Choice { command: &self, options: &options.predict, hardening };
        match self.group_by {
            Some(by) => self.output.print(&Grouped { rows: listing.hardening.groups(by), by, listing }),
            None => self.output.print(&listing),
        }
    }
}

struct Choice<'a> {
    command: &'a Harden,
    options: &'a PredictOptions,
    hardening: Hardening<'a>,
}

impl Listing for Choice<'_> {
    const COMMAND: &'static str = "harden";
    const SCHEMA: Schema = rows::HARDEN;

    fn settings(&self) -> Value {
        let command = self.command;
        let mut settings = command.settings.describe(self.options);
        (settings["target"], settings["max_cost"]) = (json!(command.target), json!(command.max_cost));
        for (key, path) in [("rates", &command.prices.rates), ("costs", &command.prices.costs)] {
            settings[key] = json!(path.as_ref().map(|path| path.to_string_lossy()));
        }
        command.input.settings(&command.files, settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        rows::hardened(&self.hardening.rows)
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.hardening.prediction.notes)
    }

    fn summary(&self) -> String {
        let Hardening { rows, failure_rate, full_cost, is_optimal, prediction, .. } = &self.hardening;
        let [cost, full_cost, failure_rate] =
            [rows.iter().fold(0.0, |sum, row| sum + row.cost), *full_cost, *failure_rate].map(significant);
        let percent = significant(100.0 * rows.last().map_or(0.0, |row| row.cumulative));
        let ends = self.hardening.share_interval.filter(|(lower, upper)| lower < upper);
        let ends = ends.map_or(String::new(), |(lower, upper)| {
            format!(
                "Within the EPPs' intervals, that share is {}% to {}%.\n",
                significant(100.0 * lower),
                significant(100.0 * upper)
            )
        });
        let choice = if *is_optimal {
            "No choice is better for these EPPs."
        } else {
            "The search was cut short: a slightly better choice may exist."
        };
        format!(
            "Hardening {} removes {percent}% of the failure rate {failure_rate}, for a cost of {cost} out of {full_cost}.\n\
             {ends}{choice} Assumed: one fault at a time, and a hardened site does not fail.\n{}",
            counted(rows.len(), "site"),
            super::predict::summary(prediction, self.options),
        )
    }
}
