//! `errprop inject`: the test log of a circuit with known faults.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::{Value, json};

use super::count;
use super::input::Input;
use super::output::{check_writable, tell_notes, write_to};
use super::workload::{Given, WorkloadFlags, with_given};
use errprop::table::{self, Format, Layout, Tabular};
use errprop::{Fault, InjectOptions, Result};

#[derive(clap::Args)]
pub(super) struct Inject {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Faults that are present at once: G=0, G=1, G=flip or G=stuck, and G=flip@0.1 for one test in ten; also a->G=0 for a pin, G=as:NOR, and G=bridge-and:H, bridge-or or bridge-from
    #[arg(long = "fault", value_name = "G=0,H=flip")]
    faults: Vec<String>,
    #[arg(long, value_parser = count, value_name = "N")]
    #[arg(help = format!("Random tests to run [default: {}]", InjectOptions::default().vectors))]
    vectors: Option<u64>,
    /// Let flip-flops keep state, and write a row for each of N cycles; faults begin at --start, and a flip is one upset
    #[arg(long, value_parser = count, value_name = "N")]
    cycles: Option<u64>,
    /// The probability that a logged output is wrong by itself
    #[arg(long, default_value_t = InjectOptions::default().noise, value_name = "P")]
    noise: f64,
    /// Write pass or fail for each output, instead of its value
    #[arg(long)]
    pass_fail: bool,
    /// Leave the inputs out of a pass/fail log
    #[arg(long)]
    no_inputs: bool,
    /// diagnose reads csv and table [default: json if -o ends so, else csv]
    #[arg(long, value_parser = PossibleValuesParser::new(["csv", "table", "json"]).try_map(|word| word.parse::<Format>()))]
    format: Option<Format>,
    /// Write to this file, which changes only if the run succeeds
    #[arg(short = 'o', long = "out", value_name = "FILE")]
    path: Option<PathBuf>,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    input: Input,
}

impl Inject {
    pub fn run(self, seed: u64) -> Result<()> {
        self.path.as_deref().map_or(Ok(()), check_writable)?;
        let netlist = self.input.design(&self.files)?;
        let Given { input_probabilities, patterns, conditions } =
            self.workload.read(&netlist, self.cycles.is_some())?;
        let mut options = InjectOptions::default();
        (options.input_probabilities, options.patterns, options.conditions) =
            (input_probabilities, patterns, conditions);
        (options.cycles, options.noise, options.seed) = (self.cycles, self.noise, seed);
        (options.pass_fail, options.inputs) = (self.pass_fail, !self.no_inputs);
        self.vectors.map_or(Ok(()), |vectors| options.set_vectors(vectors))?;
        for list in &self.faults {
            options.faults.extend(Fault::parse_list(&netlist, list)?);
        }
        let log = errprop::inject(&netlist, &options)?;

        let is_json = self.path.as_deref().is_some_and(|path| super::destination::extension(path) == "json");
        let mut layout = Layout::default();
        layout.format = self.format.unwrap_or(if is_json { Format::Json } else { Format::Csv });
        (layout.command, layout.settings) = ("inject".to_owned(), self.settings(&options));
        // `diagnose` reads the table too, so it has all rows and nothing else.
        (layout.rows, layout.omit_summary, layout.omit_notes) = (Some(usize::MAX), true, true);
        tell_notes(log.notes(), layout.format == Format::Json);
        write_to(self.path.as_deref(), |out| table::write(out, &log, &layout))
    }

    fn settings(&self, options: &InjectOptions) -> Value {
        let is_random = options.patterns.is_none() && self.cycles.is_none();
        let mut settings =
            self.workload.describe(json!({ "fault": self.faults, "vectors": is_random.then_some(options.vectors) }));
        if let Value::Object(keys) = &mut settings {
            keys.retain(|key, value| key != "input_probs" || !value.is_null());
        }
        let further = [
            ("cycles", json!(self.cycles)),
            ("noise", json!(Some(self.noise).filter(|&noise| noise != 0.0))),
            ("pass_fail", json!(self.pass_fail)),
            ("no_inputs", json!(self.no_inputs)),
            ("seed", json!(options.seed)),
        ];
        self.input.settings(&self.files, with_given(settings, further))
    }
}
