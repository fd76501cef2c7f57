//! `errprop ser`: how often a glitch at each gate is latched.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, site_values};
use super::output::Output;
use super::settings::Settings;
use super::watch::watch;
use super::workload::{with_given, with_paths};
use errprop::{Corner, DelaySources, Glitches, GroupBy, Grouped, Netlist, Pulse, Quantity, Result, SerOptions, Time};

#[derive(clap::Args)]
#[command(
    mut_arg("period", |flag| flag.required(true)),
    mut_arg("pulse", |flag| flag.required(true)),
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
    /// A row for each module, bus, cell or source line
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

/// The flags that turn flips into glitches in time.
#[derive(clap::Args)]
#[command(next_help_heading = "Glitches")]
pub(super) struct GlitchFlags {
    /// The clock period, such as 1.2ns; a bare number is picoseconds
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    period: Option<Time>,
    /// The width of a glitch, such as 80ps, or a mixture such as 50ps:0.7,200ps:0.3
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    pulse: Option<String>,
    /// The setup plus hold time [default: that of the SDF or the library, else 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    window: Option<Time>,
    /// An SDF file with the delays of gates and wires [default: delays from the tables of --liberty]
    #[arg(long, value_name = "FILE")]
    sdf: Option<PathBuf>,
    /// Which of the SDF's three values counts [default: typ]
    #[arg(long, value_parser = super::keyword::<Corner>())]
    corner: Option<Corner>,
    /// A CSV of `gate,delay`, by site, type or *
    #[arg(long, value_name = "FILE")]
    delays: Option<PathBuf>,
}

impl GlitchFlags {
    pub fn read(&self, netlist: &Netlist, input: &Input) -> Result<Option<Glitches>> {
        let Some((period, pulse)) = self.period.zip(self.pulse.as_deref()) else { return Ok(None) };
        let mut delays = DelaySources::default();
        (delays.sdf, delays.corner, delays.liberty) =
            (self.sdf.clone(), self.corner.unwrap_or_default(), input.liberty.clone());
        delays.gates = site_values(self.delays.as_deref(), netlist, Quantity::Delay)?.named;
        let mut glitches = Glitches::new(period, period, delays);
        (glitches.pulses, glitches.window) = (Pulse::mixture(pulse)?, self.window);
        Ok(Some(glitches))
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
        self.settings.one_model()?;
        let (netlist, mut options) = (self.input.design(&self.files)?, SerOptions::default());
        let glitches = self.glitches.read(&netlist, &self.input)?.expect("its flags are required");
        self.settings.apply(&mut options.predict, &netlist, seed)?;
        options.rates = site_values(self.rates.as_deref(), &netlist, Quantity::Rate)?.named;
        let result = watch(netlist.name(), &options.predict.progress, || errprop::ser(&netlist, &glitches, &options))?;

        let mut settings = self.glitches.describe(self.settings.describe(&options.predict.for_glitches()?));
        settings["group_by"] = json!(self.group_by);
        let settings = self.input.settings(&self.files, with_paths(settings, [("rates", &self.rates)]));
        match self.group_by {
            Some(by) => self.output.show("ser", settings, &Grouped::new(&result, result.groups(by))),
            None => self.output.show("ser", settings, &result),
        }
    }
}
