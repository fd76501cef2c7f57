//! `errprop diagnose`: which gates are broken.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::input::{Input, read};
use super::output::{Output, tell_notes};
use super::watch::watch;
use super::{count, keyword, tell};
use errprop::table::{self, Format, Tabular};
use errprop::{DiagnoseOptions, Diagnosis, FaultModel, Fnrs, Log, LogOptions, Netlist, Ranking, Result};

#[derive(clap::Args)]
pub(super) struct Diagnose {
    /// A netlist
    #[arg(value_name = "FILE", required_unless_present = "spectrum")]
    file: Option<PathBuf>,
    /// Its tests: a CSV of values or of pass and fail, a fail list, go/no-go, a .scn file, or - for standard input
    #[arg(value_name = "LOG", required_unless_present = "spectrum")]
    log: Option<PathBuf>,
    /// Instead of both: a row per test, with 0 or 1 for each component and then + (pass) or - (fail)
    #[arg(long, value_name = "MATRIX", conflicts_with_all = ["file", "log"])]
    spectrum: Option<PathBuf>,
    /// The names of the spectrum's components, one per line
    #[arg(long, value_name = "FILE", requires = "spectrum", conflicts_with = "file")]
    names: Option<PathBuf>,
    /// The tests' inputs, apart from the log: STIL, a .test file, rows of 0, 1 and x, CSV or a waveform
    #[arg(long, value_name = "FILE", conflicts_with = "spectrum")]
    patterns: Option<PathBuf>,
    /// The signal at whose rising edges a waveform is sampled
    #[arg(long, value_name = "NAME", requires = "patterns")]
    clock: Option<String>,
    /// The number by which the log names the first pattern [default: its number in the patterns' file, else 0]
    #[arg(long, value_name = "N", conflicts_with = "spectrum")]
    first_pattern: Option<u64>,
    /// The number of the last pattern that the tester ran
    #[arg(long, value_name = "K", conflicts_with = "spectrum")]
    last_pattern: Option<u64>,
    /// Which die to diagnose, if the log lists several
    #[arg(long, value_name = "NAME", conflicts_with = "spectrum")]
    die: Option<String>,
    /// How to find and rank candidates [default: simulation with inputs, consistency for .scn, else bayes]
    #[arg(long, value_parser = keyword::<Ranking>())]
    method: Option<Ranking>,
    /// The only way in which gates fail [default: stuck for bayes, else any]
    #[arg(long, value_parser = keyword::<FaultModel>(), value_name = "MODEL")]
    fault_model: Option<FaultModel>,
    /// FNRs for bayes: auto, monte-carlo, deterministic, truth-table, topological, estimate, or predict's CSV
    #[arg(long, default_value = Fnrs::default().name(), value_name = "SOURCE")]
    fnr: PathBuf,
    /// Random vectors on which FNRs are sampled
    #[arg(long, value_parser = count, default_value_t = DiagnoseOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// The probability that a gate is broken, before any test; a circuit of n > 100 sites takes 100/n of it
    #[arg(long, default_value_t = DiagnoseOptions::default().prior, value_name = "P")]
    prior: f64,
    /// The most gates in a candidate [default: 8 for simulation, 3 for bayes, any number for consistency]
    #[arg(long, value_name = "K")]
    max_faults: Option<usize>,
    /// The most candidates to list
    #[arg(long, value_parser = count, default_value_t = DiagnoseOptions::default().max_candidates as u64, value_name = "N")]
    max_candidates: u64,
    /// The work that each stage may do, in nodes visited
    #[arg(long, value_parser = count, default_value_t = DiagnoseOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// Instead of the ranking, write up to N tests that tell the leading candidates apart, as a pattern file
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    suggest: Option<u32>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Diagnose {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let mut options = DiagnoseOptions::default();
        (options.method, options.fault_model, options.fnrs) = (self.method, self.fault_model, fnrs(&self.fnr)?);
        (options.vectors, options.prior, options.max_faults) = (self.vectors, self.prior, self.max_faults);
        options.max_candidates = self.max_candidates.try_into().unwrap_or(usize::MAX);
        options.suggest = self.suggest.map_or(options.suggest, |tests| tests as usize);
        (options.budget, options.seed) = (self.budget, seed);
        if let (Some(file), Some(log)) = (&self.file, &self.log) {
            let netlist = self.input.netlist(file)?;
            let log = self.log(log, &netlist)?;
            let diagnosis = watch(netlist.name(), &options.progress, || errprop::diagnose(&netlist, &log, &options))?;
            return self.show(&diagnosis, seed);
        }
        let (name, contents) = read(self.spectrum.as_deref().expect("clap requires a log or a spectrum"))?;
        let names = self.names.as_deref().map(read).transpose()?;
        let spectrum = errprop::read_spectrum(&name, contents, names.as_ref().map(|(name, text)| (&**name, &**text)))?;
        self.show(&watch(&name, &options.progress, || errprop::diagnose_spectrum(&spectrum, &options))?, seed)
    }

    fn log(&self, path: &Path, netlist: &Netlist) -> Result<Log> {
        let patterns = self.patterns.as_deref().map(read).transpose()?;
        let tests =
            patterns.map(|(name, contents)| errprop::read_tests(&name, contents, netlist, self.clock.as_deref()));
        let (name, contents) = read(path)?;
        let mut options = LogOptions::default();
        (options.first_pattern, options.last_pattern) = (self.first_pattern, self.last_pattern);
        options.die = self.die.clone();
        options.parse(&name, contents, netlist, tests.transpose()?.as_ref())
    }

    fn show(&self, diagnosis: &Diagnosis, seed: u64) -> Result<()> {
        let (settings, suggestions) = (self.settings(diagnosis, seed), diagnosis.suggestions_table());
        if suggestions.is_some() || !self.output.is_table() {
            diagnosis.shortfall().iter().for_each(|remark| tell("note", remark));
        }
        let Some(tests) = suggestions else { return self.output.show("diagnose", settings, diagnosis) };
        // Suggested tests are for a tester, so they are a pattern file unless JSON is asked for.
        let mut layout = self.output.layout("diagnose", settings);
        if layout.format != Format::Json {
            layout.format = Format::Csv;
        }
        tell_notes(tests.notes(), layout.format.holds_notes());
        self.output.write(|out| table::write(out, &tests, &layout))
    }

    fn settings(&self, diagnosis: &Diagnosis, seed: u64) -> Value {
        let path = |path: &Option<PathBuf>| json!(path.as_ref().map(|path| path.to_string_lossy()));
        let settings = json!({
            "log": path(&self.log),
            "patterns": path(&self.patterns),
            "clock": self.clock,
            "first_pattern": self.first_pattern,
            "last_pattern": self.last_pattern,
            "die": self.die,
            "spectrum": path(&self.spectrum),
            "names": path(&self.names),
            "method": diagnosis.method().name(),
            "fault_model": self.fault_model.map(FaultModel::name),
            "fnr": self.fnr.to_string_lossy(),
            "vectors": self.vectors,
            "prior": self.prior,
            "max_faults": self.max_faults,
            "max_candidates": self.max_candidates,
            "budget": self.budget,
            "suggest": self.suggest,
            "seed": seed,
            "complete": diagnosis.is_complete(),
            "unexplained_bits": diagnosis.unexplained_bits(),
        });
        self.input.settings(self.file.as_slice(), settings)
    }
}

fn fnrs(source: &Path) -> Result<Fnrs> {
    let word = source.to_str().unwrap_or_default();
    match Fnrs::named(word) {
        named if named.is_ok() || (word != "-" && !source.exists() && !word.contains(['.', '/'])) => named,
        _ => {
            read(source).and_then(|(name, text)| errprop::read_fnrs(&name, text)).map(|table| Fnrs::Table(table.into()))
        }
    }
}
