//! `errprop coverage`: which stuck-at faults the patterns miss.

use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::json;

use super::input::Input;
use super::output::{Output, write_to};
use super::page::write_page;
use super::watch::watch;
use super::workload::{Given, WorkloadFlags, with_paths};
use super::{count, keyword};
use errprop::{CoverageOptions, Page, PatternFormat, Result, Site};

#[derive(clap::Args)]
#[command(mut_arg("path", |out| out.help(super::page::HELP)))]
pub(super) struct Coverage {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Random patterns to grade, in place of --patterns; 0 leaves all to --top-up
    #[arg(long, value_parser = count, default_value_t = CoverageOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// List one fault of each structural equivalence class
    #[arg(long)]
    collapse: bool,
    /// Write patterns for the undetected faults: with a header to .csv, numbered to .test, as plain rows to .txt
    #[arg(long, value_name = "OUT")]
    top_up: Option<PathBuf>,
    /// Start the top-up with the random patterns, so that it is a whole test
    #[arg(long)]
    with_random: bool,
    /// Bounds the search for proofs of redundancy: for all faults, or with --top-up for each; 0 for none
    #[arg(long, value_parser = count, default_value_t = CoverageOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// What can be stuck, as a list
    #[arg(long, value_parser = keyword::<Site>(), value_delimiter = ',', default_values_t = CoverageOptions::default().sites, value_name = "KINDS")]
    sites: Vec<Site>,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Coverage {
    pub fn run(self, seed: u64, typed: &[OsString]) -> Result<()> {
        self.output.check_or_page()?;
        self.top_up.as_deref().map_or(Ok(()), |path| self.output.check_other(path))?;
        let format = self.top_up.as_deref().map(PatternFormat::of).transpose()?;
        let (netlist, mut options) = (self.input.design(&self.files)?, CoverageOptions::default());
        Given {
            input_probabilities: options.input_probabilities,
            patterns: options.patterns,
            conditions: options.conditions,
        } = self.workload.read(&netlist, false)?;
        (options.vectors, options.sites, options.collapse) = (self.vectors, self.sites, self.collapse);
        (options.top_up, options.with_random) = (format.is_some(), self.with_random);
        (options.budget, options.seed) = (self.budget, seed);
        let coverage = watch(netlist.name(), &options.progress, || errprop::coverage(&netlist, &options))?;
        if let Some((format, patterns)) = format.zip(coverage.top_up()) {
            write_to(self.top_up.as_deref(), |out| format.write(out, patterns))?;
        }
        if self.output.is_page() {
            return write_page(self.output.path(), Page::of_coverage(&coverage), typed);
        }
        let mut settings = with_paths(self.workload.describe(json!(options)), [("top_up", &self.top_up)]);
        settings["vectors"] = json!(options.patterns.is_none().then_some(options.vectors));
        self.output.show("coverage", self.input.settings(&self.files, settings), &coverage)
    }
}
