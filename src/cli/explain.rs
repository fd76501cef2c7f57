//! `errprop explain`: why one gate is as exposed as it is.

use std::path::PathBuf;

use serde_json::json;

use super::input::Input;
use super::output::{Output, tell_notes};
use super::settings::Settings;
use super::watch::watch;
use super::workload::with_given;
use errprop::table::Tabular;
use errprop::{Error, ExplainOptions, Moment, Result};

#[derive(clap::Args)]
pub(super) struct Explain {
    /// A netlist, or - for standard input
    file: PathBuf,
    /// The gate, input or flip-flop that fails
    gate: String,
    /// Write the gate's cone for Graphviz instead, coloured by how often each gate is wrong
    #[arg(long, conflicts_with_all = ["format", "cycles"])]
    dot: bool,
    /// With --cycles: the cycle or time at which the fault starts [default: after the warm-up]
    ///
    /// The fault is then a flip unless --fault-model says otherwise, and -o FILE.vcd writes both runs.
    #[arg(long, value_name = "C")]
    at: Option<Moment>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Explain {
    pub fn run(mut self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (netlist, mut options) = (self.input.netlist(&self.file)?, ExplainOptions::default());
        (options.fault_model, options.at) = (self.settings.one_model()?, self.at);
        self.settings.apply(&mut options.predict, &netlist, seed)?;
        let is_waveform = self.output.has_extension("vcd");
        if is_waveform && options.predict.cycles.is_none() {
            return Err(Error::options("a waveform needs --cycles"));
        }
        let explanation =
            watch(netlist.name(), &options.predict.progress, || errprop::explain(&netlist, &self.gate, &options))?;
        if self.dot || self.output.has_extension("dot") {
            tell_notes(explanation.notes(), false);
            return self.output.write(|out| explanation.write_dot(out));
        }
        if is_waveform {
            self.output.write(|out| explanation.write_vcd(out))?;
            self.output.take_path();
        }
        let settings = self.input.settings(std::slice::from_ref(&self.file), self.settings.describe(&options.predict));
        let own = [("gate", json!(self.gate)), ("at", json!(self.at)), ("fault_model", json!(options.model()))];
        let layout = self.output.layout("explain", with_given(settings, own));
        tell_notes(explanation.notes(), layout.format.holds_notes());
        self.output.write(|out| explanation.write(out, &layout))
    }
}
