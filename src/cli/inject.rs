//! `errprop inject`: the test log of a circuit with known faults.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::count;
use super::input::{Input, read};
use super::output::{check_writable, write_to};
use crate::error::{Error, Result};
use crate::report::{data, rows, text};
use crate::{Fault, InjectOptions, Log, Netlist, read_patterns};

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
    #[arg(long, value_parser = count, default_value_t = InjectOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// Your own tests: rows of 0 and 1, a CSV with a header of input names, or VCD
    #[arg(long, value_name = "FILE", conflicts_with = "vectors")]
    patterns: Option<PathBuf>,
    /// The signal at whose rising edges a VCD is sampled
    #[arg(long, value_name = "NAME", requires = "patterns")]
    clock: Option<String>,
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
    input: Input,
}

impl Inject {
    pub fn run(self, seed: u64) -> Result<()> {
        self.path.as_deref().map_or(Ok(()), check_writable)?;
        let netlist = self.input.design(&self.files)?;
        let mut options = InjectOptions {
            vectors: self.vectors,
            pass_fail: self.pass_fail,
            inputs: !self.no_inputs,
            seed,
            ..Default::default()
        };
        for list in &self.faults {
            options.faults.extend(faults(&netlist, list)?);
        }
        if let Some((name, contents)) = self.patterns.as_deref().map(read).transpose()? {
            options.patterns = Some(read_patterns(&name, contents, &netlist, self.clock.as_deref())?);
        }
        let log = crate::inject(&netlist, &options)?;
        let is_json =
            self.path.as_deref().and_then(Path::extension).is_some_and(|end| end.eq_ignore_ascii_case("json"));
        let format = self.format.unwrap_or(if is_json { Format::Json } else { Format::Csv });
        write_to(self.path.as_deref(), |out| self.write(out, &log, format, seed))
    }

    fn write(&self, out: &mut dyn Write, log: &Log, format: Format, seed: u64) -> io::Result<()> {
        let columns: Vec<&str> = log.columns().collect();
        let rows = rows::tests(log);
        match format {
            Format::Csv => data::write_csv(out, &columns, rows),
            Format::Table => text::write_table(out, &columns, &rows.collect::<Vec<_>>()),
            Format::Json => data::write_json(out, ("inject", &self.settings(seed)), &columns, rows),
        }
    }

    fn settings(&self, seed: u64) -> Value {
        let settings = json!({
            "fault": self.faults,
            "vectors": self.patterns.is_none().then_some(self.vectors),
            "patterns": self.patterns.as_ref().map(|path| path.to_string_lossy()),
            "clock": self.clock,
            "pass_fail": self.pass_fail,
            "no_inputs": self.no_inputs,
            "seed": seed,
        });
        self.input.settings(&self.files, settings)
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
