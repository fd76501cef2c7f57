//! `errprop harden`: the cheapest sites to protect, and the netlist in which they are.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::groups::Grouped;
use super::input::{Input, read, site_values};
use super::output::{Listing, Output, check_writable, tell_notes, write_to};
use super::ser::GlitchFlags;
use super::settings::Settings;
use super::share;
use super::watch::watch;
use super::workload::with_given;
use crate::error::{Error, Result};
use crate::formats::{Format, Quantity, read_site_table};
use crate::report::text::{counted, significant};
use crate::report::{Row, Schema, rows, soft_errors};
use crate::stats::Notes;
use crate::{Glitches, GroupBy, HardenOptions, Hardening, HardeningGoal, Netlist, PredictOptions, TriplicateOptions};

#[derive(clap::Args)]
#[command(mut_arg("sites", |flag| flag.default_value("gates,flip-flops")))]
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
    /// Write the netlist with the chosen sites triplicated, as Verilog; so does -o with the extension .v
    #[arg(long, value_name = "OUT.v")]
    write: Option<PathBuf>,
    /// Give that netlist an output which is 1 while copies disagree
    #[arg(long, value_name = "NAME")]
    alarm_output: Option<String>,
    #[command(flatten)]
    prices: Prices,
    #[command(flatten)]
    glitches: GlitchFlags,
    #[command(flatten)]
    settings: Settings,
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

impl Prices {
    /// With the rates of the cells that the netlist lacks.
    pub fn options(
        &self,
        netlist: &Netlist,
        predict: PredictOptions,
        glitches: Option<Glitches>,
    ) -> Result<TriplicateOptions> {
        let mut options = TriplicateOptions::default();
        let table = self.rates.as_deref().map(read).transpose()?;
        let rates = table.map(|(name, contents)| {
            read_site_table(&name, contents, netlist, Quantity::Rate, &mut options.voter_rates)
        });
        let rates = rates.transpose()?.unwrap_or_default();
        let costs = match &self.costs {
            Some(path) => site_values(Some(path), netlist, Quantity::Cost)?,
            None => site_values(self.rates.as_deref().filter(|path| path.is_file()), netlist, Quantity::CostIfGiven)?,
        };
        options.harden = HardenOptions { predict, rates, costs, glitches };
        options.harden.predict = options.harden.asked()?;
        super::warn(options.harden.unused(netlist));
        Ok(options)
    }
}

impl Harden {
    pub fn run(mut self, seed: u64) -> Result<()> {
        self.settle_outputs()?;
        let netlist = self.input.design(&self.files)?;
        let glitches = self.glitches.read(&netlist, &self.input, &self.settings)?;
        let mut options = self.prices.options(&netlist, self.settings.options(&netlist, seed)?, glitches)?;
        (options.liberty, options.alarm_output) = (self.input.liberty.clone(), self.alarm_output.clone());
        let goal = self.target.map_or(HardeningGoal::MaxCost(self.max_cost.unwrap_or(0.0)), HardeningGoal::Share);
        let (asked, progress) = (&options.harden, &options.harden.predict.progress);
        let Some(path) = &self.write else {
            return self.print(asked, watch(netlist.name(), progress, || crate::harden(&netlist, goal, asked))?, None);
        };
        let result = watch(netlist.name(), progress, || crate::triplicate(&netlist, goal, &options))?;
        write_to(Some(path), |out| out.write_all(result.verilog.as_bytes()))?;
        let written = format!("Wrote {}. {}", path.display(), soft_errors::triplication(&result));
        if path == "-" || !self.output.is_table() || self.output.path().is_some() {
            written.lines().for_each(|line| super::tell("note", &line));
        }
        if path == "-" && self.output.path().is_none() {
            tell_notes(&result.hardening.prediction.notes, false);
            return Ok(());
        }
        self.print(asked, result.hardening, Some(written))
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
        let Some(path) = &self.write else {
            return self.alarm_output.as_ref().map_or(Ok(()), |_| Err(Error::options("--alarm-output needs --write")));
        };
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

    fn print(&self, options: &HardenOptions, hardening: Hardening, written: Option<String>) -> Result<()> {
        let listing = Choice { command: self, options, hardening, written };
        match self.group_by {
            Some(by) => self.output.print(&Grouped { rows: listing.hardening.groups(by), by, listing }),
            None if options.glitches.is_some() => self.output.print(&Timed(listing)),
            None => self.output.print(&listing),
        }
    }
}

struct Choice<'a> {
    command: &'a Harden,
    options: &'a HardenOptions,
    hardening: Hardening<'a>,
    /// What became of the hardened netlist.
    written: Option<String>,
}

/// The sites, and how the values that they are ranked by were obtained.
pub(super) fn of_sites(hardening: &Hardening, options: &HardenOptions) -> String {
    match options.glitches {
        Some(_) => soft_errors::of_sites(hardening, &options.predict),
        None => super::predict::summary(&hardening.prediction, &options.predict),
    }
}

/// The same with the column `latched`.
struct Timed<'a>(Choice<'a>);

impl Listing for Timed<'_> {
    const COMMAND: &'static str = Choice::COMMAND;
    const SCHEMA: Schema = soft_errors::HARDEN;

    fn settings(&self) -> Value {
        self.0.settings()
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.0.rows()
    }

    fn notes(&self) -> Option<&Notes> {
        self.0.notes()
    }

    fn summary(&self) -> String {
        self.0.summary()
    }
}

impl Listing for Choice<'_> {
    const COMMAND: &'static str = "harden";
    const SCHEMA: Schema = rows::HARDEN;

    fn settings(&self) -> Value {
        let command = self.command;
        let written = [
            ("write", json!(command.write.as_ref().map(|path| path.to_string_lossy()))),
            ("alarm_output", json!(command.alarm_output)),
        ];
        let mut settings =
            with_given(command.glitches.describe(command.settings.describe(&self.options.predict)), written);
        settings["sites"] = self.options.predict.sites.iter().map(|site| site.name()).collect();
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
        let Hardening { rows, failure_rate, full_cost, is_optimal, .. } = &self.hardening;
        let [cost, full_cost, failure_rate] =
            [rows.iter().fold(0.0, |sum, row| sum + row.cost), *full_cost, *failure_rate].map(significant);
        let percent = significant(100.0 * rows.last().map_or(0.0, |row| row.cumulative));
        let ends = self.hardening.share_interval.filter(|(lower, upper)| lower < upper);
        let ends = ends.map_or(String::new(), |(lower, upper)| {
            format!(
                "Within {}, that share is {}% to {}%.\n",
                if self.options.glitches.is_some() { "the intervals of `latched`" } else { "the EPPs' intervals" },
                significant(100.0 * lower),
                significant(100.0 * upper)
            )
        });
        let choice = match (is_optimal, &self.options.glitches) {
            (true, None) => "No choice is better for these EPPs.",
            (true, Some(_)) => "No choice is better for these values of `latched`.",
            (false, _) if self.written.is_some() => "With its voters, a slightly better choice may exist.",
            (false, _) => "The search was cut short: a slightly better choice may exist.",
        };
        let lines = [
            format!(
                "Hardening {} removes {percent}% of the failure rate {failure_rate}, for a cost of {cost} out of {full_cost}.",
                counted(rows.len(), "site")
            ),
            format!("{ends}{choice} Assumed: one fault at a time, and a hardened site does not fail."),
            of_sites(&self.hardening, self.options),
        ];
        Vec::from_iter(
            lines
                .into_iter()
                .chain(self.options.glitches.as_ref().map(soft_errors::ranking))
                .chain(self.written.clone()),
        )
        .join("\n")
    }
}
