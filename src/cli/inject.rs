//! `errprop inject`: the test log of a circuit with known faults.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::count;
use super::input::Input;
use super::output::{check_writable, tell_notes, write_to};
use super::workload::{Given, WorkloadFlags, with_given};
use crate::diagnosis::noted_inject;
use crate::error::{Error, Result};
use crate::report::{data, rows, text};
use crate::stats::Notes;
use crate::{Fault, InjectOptions, Log, Netlist};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Table,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Inject {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Faults that are present at once: G=0, G=1, G=flip or G=stuck, and G=flip@0.1 for one test in ten
    #[arg(long = "fault", value_name = "G=0,H=flip")]
    faults: Vec<String>,
    /// Random tests to run
    #[arg(long, value_parser = count, default_value_t = InjectOptions::default().vectors, value_name = "N", conflicts_with_all = ["patterns", "cycles"])]
    vectors: u64,
    /// Let flip-flops keep state, and write a row for each of N cycles; faults begin at --start, and a flip is one upset
    #[arg(long, value_parser = count, value_name = "N")]
    cycles: Option<u64>,
    /// Write pass or fail for each output, instead of its value
    #[arg(long)]
    pass_fail: bool,
    /// Leave the inputs out of a pass/fail log
    #[arg(long, requires = "pass_fail")]
    no_inputs: bool,
    /// diagnose reads csv and table [default: json if -o ends so, else csv]
    #[arg(long, value_enum)]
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
        let mut options = InjectOptions {
            input_probabilities,
            patterns,
            conditions,
            cycles: self.cycles,
            vectors: self.vectors,
            pass_fail: self.pass_fail,
            inputs: !self.no_inputs,
            seed,
            ..Default::default()
        };
        for list in &self.faults {
            options.faults.extend(faults(&netlist, list)?);
        }
        let (log, notes) = noted_inject(&netlist, &options)?;
        let is_json =
            self.path.as_deref().and_then(Path::extension).is_some_and(|end| end.eq_ignore_ascii_case("json"));
        let format = self.format.unwrap_or(if is_json { Format::Json } else { Format::Csv });
        tell_notes(&notes, matches!(format, Format::Json));
        write_to(self.path.as_deref(), |out| self.write(out, &log, &notes, format, &options))
    }

    fn write(
        &self,
        out: &mut dyn Write,
        log: &Log,
        notes: &Notes,
        format: Format,
        options: &InjectOptions,
    ) -> io::Result<()> {
        let columns: Vec<&str> = log.columns().collect();
        let rows = rows::tests(log);
        match format {
            Format::Csv => data::write_csv(out, &columns, rows),
            Format::Table => text::write_table(out, &columns, &rows.collect::<Vec<_>>()),
            Format::Json => {
                data::write_noted_json(out, ("inject", &self.settings(options)), Some(notes), &columns, rows)
            }
        }
    }

    fn settings(&self, options: &InjectOptions) -> Value {
        let is_random = options.patterns.is_none() && self.cycles.is_none();
        let mut settings =
            self.workload.describe(json!({ "fault": self.faults, "vectors": is_random.then_some(self.vectors) }));
        if let Value::Object(keys) = &mut settings {
            keys.retain(|key, value| key != "input_probs" || !value.is_null());
        }
        let further = [
            ("cycles", json!(self.cycles)),
            ("pass_fail", json!(self.pass_fail)),
            ("no_inputs", json!(self.no_inputs)),
            ("seed", json!(options.seed)),
        ];
        self.input.settings(&self.files, with_given(settings, further))
    }
}

/// Parses `G=0,H=flip@0.1`, unless the whole is the fault of one site with a comma in its name.
fn faults(netlist: &Netlist, list: &str) -> Result<Vec<Fault>> {
    let is_one = list.rsplit_once('=').is_some_and(|(name, _)| netlist.find(name).is_some());
    let fault = |text: &str| {
        let wrong = || Error::options(format!("`{text}` is no fault; write G=0, G=1, G=flip, G=stuck or G=flip@0.1"));
        let (site, kind) = text.rsplit_once('=').ok_or_else(wrong)?;
        Fault::spelled(site.trim(), kind).ok_or_else(wrong)
    };
    list.split(|c| c == ',' && !is_one).map(fault).collect()
}
