//! The flags that say what drives the inputs, what is observed, and which sites can fail.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::input::read;
use super::keyword;
use errprop::{Conditions, Error, Fill, Moment, NamedClock, Netlist, Patterns, Result, Sampling, Tie};

#[derive(clap::Args)]
#[command(next_help_heading = "Workload")]
pub(super) struct WorkloadFlags {
    /// A CSV of `input,probability`, or SAIF; the other inputs are 1 half of the time
    #[arg(long, value_name = "FILE")]
    input_probs: Option<PathBuf>,
    /// Your own vectors: rows of 0 and 1, a CSV with a header of input names, or a waveform in VCD or FST
    ///
    /// A campaign takes several, each a test of its own.
    #[arg(long, value_name = "FILE")]
    patterns: Vec<PathBuf>,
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
    /// This input is constant in the field, as a scan enable is; a bus takes a number; may be repeated
    ///
    /// Patterns need no column for it, and may contradict it only before --start.
    #[arg(long, value_name = "NET=V")]
    tie: Vec<Tie>,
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
        let (given, tests) = self.read_tests(netlist, is_trace)?;
        tests.is_empty().then_some(given).ok_or_else(|| Error::options("only a campaign takes several --patterns"))
    }

    /// The same. If there are several files of patterns, it returns those by name, and not among what is given.
    pub fn read_tests(&self, netlist: &Netlist, is_trace: bool) -> Result<(Given, Vec<(String, Patterns)>)> {
        let (conditions, mut sampling) = (self.conditions()?, Sampling::default());
        (sampling.scope, sampling.is_trace, sampling.ties) = (self.scope.clone(), is_trace, self.tie.clone());
        (sampling.clocks, sampling.resets) = (conditions.clocks.clone(), conditions.resets.clone());
        let input_probabilities = match self.input_probs.as_deref().map(read).transpose()? {
            Some((name, contents)) => sampling.parse_probabilities(&name, contents, netlist)?,
            None => Vec::new(),
        };
        let test = |path: &Path| {
            let patterns = if path == "-" {
                sampling.parse("stdin", read(path)?.1, netlist)
            } else {
                sampling.read(path, netlist)
            }?;
            super::warn(patterns.warnings());
            Ok((path.display().to_string(), patterns))
        };
        let mut tests: Vec<_> = self.patterns.iter().map(|path| test(path)).collect::<Result<_>>()?;
        let patterns = if tests.len() == 1 { tests.pop().map(|(_, patterns)| patterns) } else { None };
        Ok((Given { input_probabilities, patterns, conditions }, tests))
    }

    fn conditions(&self) -> Result<Conditions> {
        let mut own = Conditions::default();
        (own.initial, own.unknown, own.start, own.stop) = (self.initial, self.unknown, self.start, self.stop);
        [own.observe, own.ignore, own.only, own.exclude] =
            [&self.observe, &self.ignore, &self.only, &self.exclude].map(Vec::clone);
        (own.clocks, own.ties, own.check) = (self.clock.clone(), self.tie.clone(), !self.no_check);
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
            ("tie", json!(self.tie)),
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
        let mut settings = with_paths(with_given(settings, given), [("input_probs", &self.input_probs)]);
        let tests = Vec::from_iter(self.patterns.iter().map(|path| path.to_string_lossy()));
        settings["patterns"] = if tests.len() > 1 { json!(tests) } else { json!(tests.first()) };
        settings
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
