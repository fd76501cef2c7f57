//! `errprop diagnose`: which gates are broken.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::input::{Input, read};
use super::output::{Listing, Output, tell_notes};
use super::watch::watch;
use super::{count, keyword, tell};
use crate::error::Result;
use crate::report::text::{self, counted};
use crate::report::{Cell, Row, Schema, data, rows};
use crate::stats::Notes;
use crate::{DiagnoseOptions, Diagnosis, FaultModel, Fnrs, Log, LogOptions, Netlist, Patterns, Ranking};

/// The table names this many gates of a group.
const NAMES_SHOWN: usize = 8;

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
    #[arg(long, default_value = "auto", value_name = "SOURCE")]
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
        let options = DiagnoseOptions {
            method: self.method,
            fault_model: self.fault_model,
            fnrs: fnrs(&self.fnr)?,
            vectors: self.vectors,
            prior: self.prior,
            max_faults: self.max_faults,
            max_candidates: self.max_candidates.try_into().unwrap_or(usize::MAX),
            budget: self.budget,
            suggest: self.suggest.unwrap_or(0) as usize,
            seed,
            ..Default::default()
        };
        if let (Some(file), Some(log)) = (&self.file, &self.log) {
            let netlist = self.input.netlist(file)?;
            let log = self.log(log, &netlist)?;
            let diagnosis = watch(netlist.name(), &options.progress, || crate::diagnose(&netlist, &log, &options))?;
            return self.print(netlist.name(), &diagnosis, seed);
        }
        let (name, contents) = read(self.spectrum.as_deref().expect("clap requires a log or a spectrum"))?;
        let names = self.names.as_deref().map(read).transpose()?;
        let spectrum = crate::read_spectrum(&name, contents, names.as_ref().map(|(name, text)| (&**name, &**text)))?;
        self.print(&name, &watch(&name, &options.progress, || crate::diagnose_spectrum(&spectrum, &options))?, seed)
    }

    fn log(&self, path: &Path, netlist: &Netlist) -> Result<Log> {
        let patterns = self.patterns.as_deref().map(read).transpose()?;
        let tests = patterns.map(|(name, contents)| crate::read_tests(&name, contents, netlist, self.clock.as_deref()));
        let (name, contents) = read(path)?;
        let options =
            LogOptions { first_pattern: self.first_pattern, last_pattern: self.last_pattern, die: self.die.clone() };
        crate::read_log_with(&name, contents, netlist, tests.transpose()?.as_ref(), &options)
    }

    fn print(&self, name: &str, diagnosis: &Diagnosis, seed: u64) -> Result<()> {
        let listing = Diagnosed { command: self, name, diagnosis, seed };
        let shows_summary = self.output.is_table() && self.suggest.is_none();
        if !shows_summary && diagnosis.failures == 0 {
            tell("note", &listing.summary());
        }
        match diagnosis.suggestions() {
            Some(patterns) => self.print_patterns(patterns, &listing),
            None => self.output.print(&listing),
        }
    }

    fn print_patterns(&self, patterns: &Patterns, listing: &Diagnosed) -> Result<()> {
        if listing.diagnosis.failures > 0 && Some(patterns.len() as u32) < self.suggest {
            let found = counted(patterns.len(), "test");
            tell(
                "note",
                &format!("suggesting {found}; no further one was found that tells the leading candidates apart"),
            );
        }
        let columns: Vec<&str> = patterns.names().collect();
        let rows = rows::vectors(patterns);
        let is_json = self.output.format() == super::output::Format::Json;
        tell_notes(&listing.diagnosis.notes, is_json);
        self.output.write(|out| match is_json {
            true => data::write_noted_json(out, ("diagnose", &listing.settings()), listing.notes(), &columns, rows),
            false => data::write_csv(out, &columns, rows),
        })
    }
}

fn fnrs(source: &Path) -> Result<Fnrs> {
    let word = source.to_str().unwrap_or_default();
    match Fnrs::named(word) {
        named if named.is_ok() || (word != "-" && !source.exists() && !word.contains(['.', '/'])) => named,
        _ => read(source).and_then(|(name, text)| crate::read_fnrs(&name, text)).map(|table| Fnrs::Table(table.into())),
    }
}

struct Diagnosed<'a> {
    command: &'a Diagnose,
    name: &'a str,
    diagnosis: &'a Diagnosis<'a>,
    seed: u64,
}

/// `a|b|c`, or `a|b|(40 more)`.
fn alternatives(words: &[&str]) -> String {
    match words.len() > NAMES_SHOWN + 1 {
        true => format!("{}|({} more)", words[..NAMES_SHOWN].join("|"), words.len() - NAMES_SHOWN),
        false => words.join("|"),
    }
}

impl Listing for Diagnosed<'_> {
    const COMMAND: &'static str = "diagnose";
    const SCHEMA: Schema = rows::DIAGNOSE;
    const RANKED_COLUMNS: &'static [&'static str] = &["rank", "candidate", "score", "marginal", "mode"];

    fn settings(&self) -> Value {
        let command = self.command;
        let path = |path: &Option<PathBuf>| json!(path.as_ref().map(|path| path.to_string_lossy()));
        let settings = json!({
            "log": path(&command.log),
            "patterns": path(&command.patterns),
            "clock": command.clock,
            "first_pattern": command.first_pattern,
            "last_pattern": command.last_pattern,
            "die": command.die,
            "spectrum": path(&command.spectrum),
            "names": path(&command.names),
            "method": self.diagnosis.method.name(),
            "fault_model": command.fault_model.map(FaultModel::name),
            "fnr": command.fnr.to_string_lossy(),
            "vectors": command.vectors,
            "prior": command.prior,
            "max_faults": command.max_faults,
            "max_candidates": command.max_candidates,
            "budget": command.budget,
            "suggest": command.suggest,
            "seed": self.seed,
            "complete": self.diagnosis.is_complete(),
            "unexplained_bits": self.diagnosis.misfit().map_or(0, |misfit| misfit.unexplained + misfit.only_random),
        });
        command.input.settings(command.file.as_slice(), settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.diagnosis.rows().map(rows::candidate)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let (diagnosis, marginals) = (self.diagnosis, self.diagnosis.marginals());
        diagnosis.groups().into_iter().map(move |group| {
            let first = group[0].0;
            let (mut names, mut shares, mut modes) = (Vec::new(), Vec::new(), Vec::new());
            for slot in 0..first.gates.len() {
                let mut members: Vec<_> =
                    group.iter().map(|(one, order)| (one.gates[order[slot]], one.mode(order[slot]))).collect();
                members.sort_by_key(|&(gate, _)| gate);
                members.dedup_by_key(|&mut (gate, _)| gate);
                let gates: Vec<&str> = members.iter().map(|&(gate, _)| diagnosis.names[gate]).collect();
                let mut words: Vec<&str> = members.iter().filter_map(|&(_, mode)| mode).collect();
                if words.iter().all(|&word| word == words[0]) {
                    words.truncate(1);
                }
                names.push(alternatives(&gates));
                modes.extend((!words.is_empty()).then(|| alternatives(&words)));
                shares.extend(diagnosis.has_posteriors().then(|| text::significant(marginals[members[0].0])));
            }
            let between_modes = if modes.iter().any(|mode| mode.contains(' ')) { ", " } else { " " };
            let [names, shares, modes] = [names.join(" "), shares.join(" "), modes.join(between_modes)].map(Cell::from);
            vec![first.rank.into(), names, Cell::Number(first.score), shares, modes]
        })
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.diagnosis.notes)
    }

    fn ranked_len(&self) -> usize {
        self.diagnosis.groups().len()
    }

    fn summary(&self) -> String {
        let (name, diagnosis) = (self.name, self.diagnosis);
        let (tests, failures) = (counted(diagnosis.tests, "test"), diagnosis.failures);
        if failures == 0 {
            return format!("{name}: no failure in {tests}, so there is nothing to diagnose");
        }
        let (candidates, method) = (counted(diagnosis.candidates.len(), "candidate"), diagnosis.method);
        let mut lines = format!("{name}: {failures} of {tests} failed; {candidates} by {method}");
        if !diagnosis.is_complete() {
            lines += ", cut short";
        }
        if let Some(misfit) = diagnosis.misfit() {
            lines += &format!("\n{misfit}");
        }
        if self.ranked_len() < diagnosis.candidates.len() {
            lines += "\na|b: either gate, at that score each; this method cannot tell them apart by this log";
        }
        lines
    }
}
