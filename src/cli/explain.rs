//! `errprop explain`: why one gate is as exposed as it is.

use std::path::PathBuf;

use serde_json::json;

use super::destination::spare_further_inputs;
use super::ending::EndingFlags;
use super::input::Input;
use super::output::{Output, tell_notes};
use super::settings::Settings;
use super::watch::watch;
use super::workload::with_given;
use errprop::table::Tabular;
use errprop::{CampaignOptions, Error, ExplainOptions, Moment, Result};

#[derive(clap::Args)]
pub(super) struct Explain {
    /// A netlist, or - for standard input
    file: PathBuf,
    /// The gate, input or flip-flop that fails, or over cycles a bit of a memory; further files may stand before it
    #[arg(required = true)]
    gate: Vec<String>,
    /// Write the gate's cone for Graphviz instead, coloured by how often each gate is wrong
    #[arg(long, conflicts_with_all = ["format", "cycles"])]
    dot: bool,
    /// With --cycles or --done: the cycle or time at which the fault starts [default: after the warm-up]
    ///
    /// The fault is then a flip unless --fault-model says otherwise, and -o FILE.vcd writes both runs.
    /// With --done, -o FILE.v writes a module that applies the fault in your own simulator.
    #[arg(long, value_name = "C")]
    at: Option<Moment>,
    #[command(flatten)]
    ending: EndingFlags,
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
        let gate = self.gate.pop().expect("the parser asks for one");
        let files = Vec::from_iter([self.file.clone()].into_iter().chain(self.gate.iter().map(PathBuf::from)));
        spare_further_inputs(&files[1..])?;
        let (netlist, mut options) = (self.input.design(&files)?, ExplainOptions::default());
        (options.fault_model, options.at) = (self.settings.one_model()?, self.at);
        let settings = if self.ending.done.is_some() {
            let program = options.program.insert(CampaignOptions::default());
            self.settings.apply_to_campaign(program, &netlist, seed)?;
            self.ending.apply(program);
            program.progress = options.predict.progress.clone();
            self.settings.describe_campaign(program)
        } else {
            self.settings.apply(&mut options.predict, &netlist, seed)?;
            self.settings.describe(&options.predict)
        };
        let is_waveform = self.output.has_extension("vcd");
        if is_waveform && options.predict.cycles.is_none() && options.program.is_none() {
            return Err(Error::options("a waveform needs --cycles"));
        }
        let explanation =
            watch(netlist.name(), &options.predict.progress, || errprop::explain(&netlist, &gate, &options))?;
        if self.output.has_extension("v") || self.output.has_extension("sv") {
            let module = explanation.verilog()?;
            self.output.write(|out| out.write_all(module.as_bytes()))?;
            self.output.take_path();
        }
        if self.dot || self.output.has_extension("dot") {
            tell_notes(explanation.notes(), false);
            return self.output.write(|out| explanation.write_dot(out));
        }
        if is_waveform {
            self.output.write(|out| explanation.write_vcd(out))?;
            self.output.take_path();
        }
        let settings = self.input.settings(&files, settings);
        let own = [("gate", json!(gate)), ("at", json!(self.at)), ("fault_model", json!(options.model()))];
        let layout = self.output.layout("explain", with_given(settings, own));
        tell_notes(explanation.notes(), layout.format.holds_notes());
        self.output.write(|out| explanation.write(out, &layout))
    }
}
