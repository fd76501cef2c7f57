//! `errprop ser`: how often a glitch at each gate is latched.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::groups::Grouped;
use super::input::{Input, site_values};
use super::output::{Listing, Output};
use super::settings::Settings;
use super::watch::watch;
use super::workload::with_given;
use crate::error::{Error, Result};
use crate::formats::Quantity;
use crate::report::{Row, Schema, soft_errors};
use crate::stats::Notes;
use crate::{
    Corner, DelaySources, FaultModel, Glitches, GroupBy, HardenOptions, Netlist, Pulse, SerOptions, SerRow, SoftErrors,
    Time,
};

#[derive(clap::Args)]
#[command(
    mut_arg("period", |flag| flag.required(true)),
    mut_arg("pulse", |flag| flag.required(true)),
    mut_arg("sites", sites_of_glitches),
    mut_arg("method", |flag| flag.value_parser(super::reference_method()).help("auto runs all vectors where that is cheap")),
    mut_arg("fault_model", |flag| flag.hide(true)),
    mut_arg("signals", |flag| flag.hide(true)),
)]
pub(super) struct Ser {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A CSV of `gate,rate` or `cell,rate`, in FIT; each site needs a row, or `*` [default: 1 for all]
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    /// A row for each module, bus or cell
    #[arg(long, value_parser = super::keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    #[command(flatten)]
    glitches: GlitchFlags,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

/// Leaves the default of `--sites` to the library if there are glitches.
fn sites_of_glitches(flag: clap::Arg) -> clap::Arg {
    let help = "What can fail, as a list; with --period and --cycles, flip-flops do too by default";
    flag.default_value_if("period", clap::builder::ArgPredicate::IsPresent, None).help(help)
}

/// The flags that turn flips into glitches in time.
#[derive(clap::Args)]
#[command(next_help_heading = "Glitches")]
pub(super) struct GlitchFlags {
    /// The clock period, such as 1.2ns; a bare number is picoseconds
    #[arg(long, value_name = "T", requires = "pulse", allow_hyphen_values = true)]
    period: Option<Time>,
    /// The width of a glitch, such as 80ps, or a mixture such as 50ps:0.7,200ps:0.3
    #[arg(long, value_name = "W", requires = "period", allow_hyphen_values = true)]
    pulse: Option<String>,
    /// The setup plus hold time [default: that of the SDF or the library, else 0]
    #[arg(long, value_name = "T", requires = "period", allow_hyphen_values = true)]
    window: Option<Time>,
    /// An SDF file with the delays of gates and wires [default: delays from the tables of --liberty]
    #[arg(long, value_name = "FILE", requires = "period")]
    sdf: Option<PathBuf>,
    /// Which of the SDF's three values counts [default: typ]
    #[arg(long, value_parser = super::keyword::<Corner>(), requires = "sdf")]
    corner: Option<Corner>,
    /// A CSV of `gate,delay`, by site, type or *
    #[arg(long, value_name = "FILE", requires = "period")]
    delays: Option<PathBuf>,
}

impl GlitchFlags {
    pub fn read(&self, netlist: &Netlist, input: &Input, settings: &Settings) -> Result<Option<Glitches>> {
        let Some((period, pulse)) = self.period.zip(self.pulse.as_deref()) else { return Ok(None) };
        if settings.fault_model.iter().any(|&model| model != FaultModel::Flip) {
            return Err(Error::options("a glitch is a flip; leave out --fault-model"));
        }
        let delays = DelaySources {
            sdf: self.sdf.clone(),
            corner: self.corner.unwrap_or_default(),
            gates: site_values(self.delays.as_deref(), netlist, Quantity::Delay)?,
            liberty: input.liberty.clone(),
        };
        Ok(Some(Glitches { period, pulses: Pulse::mixture(pulse)?, window: self.window, delays }))
    }

    /// A command's other settings, with those of these that are given.
    pub fn describe(&self, settings: Value) -> Value {
        let time = |time: Option<Time>| json!(time.map(|time| time.to_string().replace(' ', "")));
        let path = |path: &Option<PathBuf>| json!(path.as_ref().map(|path| path.to_string_lossy()));
        let given = [
            ("period", time(self.period)),
            ("pulse", json!(self.pulse)),
            ("window", time(self.window)),
            ("sdf", path(&self.sdf)),
            ("corner", json!(self.sdf.as_ref().map(|_| self.corner.unwrap_or_default().name()))),
            ("delays", path(&self.delays)),
        ];
        with_given(settings, given)
    }
}

impl Ser {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let netlist = self.input.design(&self.files)?;
        let glitches = self.glitches.read(&netlist, &self.input, &self.settings)?.expect("its flags are required");
        let predict = self.settings.options(&netlist, seed)?.for_glitches()?;
        let rates = site_values(self.rates.as_deref(), &netlist, Quantity::Rate)?;
        let asked = HardenOptions { predict, rates, ..HardenOptions::default() };
        super::warn(asked.unused(&netlist));
        let options = SerOptions { predict: asked.predict, rates: asked.rates };
        let result = watch(netlist.name(), &options.predict.progress, || crate::ser(&netlist, &glitches, &options))?;
        let listing = Latched { command: &self, glitches: &glitches, options: &options, result };
        match self.group_by {
            Some(by) => self.output.print(&Grouped { rows: listing.result.groups(by), by, listing }),
            None => self.output.print(&listing),
        }
    }
}

struct Latched<'a> {
    command: &'a Ser,
    glitches: &'a Glitches,
    options: &'a SerOptions,
    result: SoftErrors<'a>,
}

impl Listing for Latched<'_> {
    const COMMAND: &'static str = "ser";
    const SCHEMA: Schema = soft_errors::SER;

    fn settings(&self) -> Value {
        let (command, predict) = (self.command, &self.options.predict);
        let mut settings = command.glitches.describe(command.settings.describe(predict));
        settings["sites"] = predict.sites.iter().map(|site| site.name()).collect();
        settings["rates"] = json!(command.rates.as_ref().map(|path| path.to_string_lossy()));
        command.input.settings(&command.files, settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.result.rows.iter().map(soft_errors::row)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let mut rows: Vec<&SerRow> = self.result.rows.iter().collect();
        rows.sort_by(|one, other| other.ser().total_cmp(&one.ser()));
        rows.into_iter().map(soft_errors::row)
    }

    fn ranked_len(&self) -> usize {
        self.result.rows.len()
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.result.logical.notes)
    }

    fn summary(&self) -> String {
        soft_errors::summary(&self.result, self.glitches, &self.options.predict)
    }
}
