//! The flags that say what drives the inputs, what is observed, and which sites can fail.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::read;
use super::keyword;
use errprop::{Conditions, Fill, Moment, NamedClock, Netlist, Patterns, Result, Sampling};

#[derive(clap::Args)]
#[command(next_help_heading = "Workload")]
pub(super) struct WorkloadFlags {
    /// A CSV of `input,probability`, or SAIF; the other inputs are 1 half of the time
    #[arg(long, value_name = "FILE")]
    input_probs: Option<PathBuf>,
    /// Your own vectors: rows of 0 and 1, a CSV with a header of input names, or a waveform in VCD or FST
    #[arg(long, value_name = "FILE")]
    patterns: Option<PathBuf>,
    /// The scope of the waveform that is the design, as in tb.dut [default: the best match]
    #[arg(long, value_name = "PATH")]
    scope: Option<String>,
    /// A clock, where the design does not tell; NET=N has an edge in every Nth cycle; may be repeated
    #[arg(long, value_name = "NET")]
    clock: Vec<NamedClock>,
    /// This input is V in the first half of the warm-up, and the opposite from then on; may be repeated
    ///
    /// On random inputs, resets are also found by themselves. `--reset none` leaves every other input a coin.
    #[arg(long, value_name = "NET=V")]
    reset: Vec<String>,
    /// The state that the design and the waveform leave open; with open, rows that depend on it say so
    #[arg(long, value_parser = keyword::<Fill>(), default_value_t, value_name = "VALUE")]
    initial: Fill,
    /// What a constant X is, and an input at X or Z; with open, rows that depend on it say so
    #[arg(long, value_parser = keyword::<Fill>(), default_value_t, value_name = "VALUE")]
    unknown: Fill,
    /// Faults start in this cycle or later; with a unit, as in 1.5us, a time
    #[arg(long, value_name = "C")]
    start: Option<Moment>,
    /// This cycle, or time, and those after it are not run
    #[arg(long, value_name = "C")]
    stop: Option<Moment>,
    /// Only warn if the fault-free run differs from the waveform
    #[arg(long)]
    no_check: bool,
    /// Only these outputs or inner nets count; with 'GLOB when COND', only where COND holds; may be repeated
    #[arg(long, value_name = "GLOB")]
    observe: Vec<String>,
    /// These outputs do not count; may be repeated
    #[arg(long, value_name = "GLOB")]
    ignore: Vec<String>,
    /// Only the sites of these nets, instances or modules can fail; may be repeated
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// The sites of these cannot; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
}

/// What the flags say, with their files read.
pub(super) struct Given {
    pub input_probabilities: Vec<(String, f64)>,
    pub patterns: Option<Patterns>,
    pub conditions: Conditions,
}

impl WorkloadFlags {
    /// Patterns are a trace if flip-flops keep their state.
    pub fn read(&self, netlist: &Netlist, is_trace: bool) -> Result<Given> {
        let (conditions, mut sampling) = (self.conditions()?, Sampling::default());
        (sampling.scope, sampling.is_trace) = (self.scope.clone(), is_trace);
        (sampling.clocks, sampling.resets) = (conditions.clocks.clone(), conditions.resets.clone());
        let input_probabilities = match self.input_probs.as_deref().map(read).transpose()? {
            Some((name, contents)) => sampling.parse_probabilities(&name, contents, netlist)?,
            None => Vec::new(),
        };
        let patterns = match self.patterns.as_deref() {
            Some(path) if path == "-" => Some(sampling.parse("stdin", read(path)?.1, netlist)?),
            Some(path) => Some(sampling.read(path, netlist)?),
            None => None,
        };
        super::warn(patterns.iter().flat_map(Patterns::warnings));
        Ok(Given { input_probabilities, patterns, conditions })
    }

    fn conditions(&self) -> Result<Conditions> {
        let mut own = Conditions::default();
        (own.initial, own.unknown, own.start, own.stop) = (self.initial, self.unknown, self.start, self.stop);
        [own.observe, own.ignore, own.only, own.exclude] =
            [&self.observe, &self.ignore, &self.only, &self.exclude].map(Vec::clone);
        (own.clocks, own.check) = (self.clock.clone(), !self.no_check);
        own.set_resets(&self.reset)?;
        Ok(own)
    }

    /// A command's other settings, with these as their flags spell them.
    pub fn describe(&self, mut settings: Value) -> Value {
        let clocks: Vec<String> = self.clock.iter().map(NamedClock::to_string).collect();
        settings["clock"] = if clocks.len() > 1 { json!(clocks) } else { json!(clocks.first()) };
        let moment =
            |moment: Option<Moment>| if let Some(Moment::Cycle(cycle)) = moment { json!(cycle) } else { json!(moment) };
        let given = [
            ("scope", json!(self.scope)),
            ("reset", json!(self.reset)),
            ("initial", json!(self.initial)),
            ("unknown", json!(self.unknown)),
            ("start", moment(self.start)),
            ("stop", moment(self.stop)),
            ("no_check", json!(self.no_check.then_some(true))),
            ("observe", json!(self.observe)),
            ("ignore", json!(self.ignore)),
            ("only", json!(self.only)),
            ("exclude", json!(self.exclude)),
        ];
        with_paths(with_given(settings, given), [("input_probs", &self.input_probs), ("patterns", &self.patterns)])
    }
}

/// Adds the settings that have a value.
pub(super) fn with_given(mut settings: Value, further: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    for (key, value) in further.into_iter().filter(|(_, value)| !value.is_null() && *value != json!([])) {
        settings[key] = value;
    }
    settings
}

/// Adds settings that name a file, or none.
pub(super) fn with_paths<const N: usize>(mut settings: Value, paths: [(&str, &Option<PathBuf>); N]) -> Value {
    paths.into_iter().for_each(|(key, path)| settings[key] = json!(path.as_ref().map(|path| path.to_string_lossy())));
    settings
}
