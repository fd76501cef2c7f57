//! `errprop coverage`: which stuck-at faults the patterns miss.

use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::Input;
use super::output::{Listing, Output, write_to};
use super::watch::watch;
use super::workload::{Given, WorkloadFlags, with_given};
use super::{count, keyword};
use crate::analysis::Status;
use crate::error::{Result, Warning};
use crate::report::page::Verdicts;
use crate::report::text::counted;
use crate::report::verdicts::percent;
use crate::report::{Row, Schema, verdicts};
use crate::stats::Notes;
use crate::{CoverageClass, CoverageOptions, Site};

#[derive(clap::Args)]
pub(super) struct Coverage {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Random patterns to grade, in place of --patterns; 0 leaves all to --top-up
    #[arg(long, value_parser = count, default_value_t = CoverageOptions::default().vectors, value_name = "N", conflicts_with = "patterns")]
    vectors: u64,
    /// List one fault of each structural equivalence class
    #[arg(long)]
    collapse: bool,
    /// Write patterns for the undetected faults: with a header to .csv, numbered to .test, as plain rows to .txt
    #[arg(long, value_name = "OUT")]
    top_up: Option<PathBuf>,
    /// Start the top-up with the random patterns, so that it is a whole test
    #[arg(long, requires = "top_up", conflicts_with = "patterns")]
    with_random: bool,
    /// Bounds the search for proofs of redundancy: for all faults, or with --top-up for each; 0 for none
    #[arg(long, value_parser = count, default_value_t = CoverageOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// What can be stuck, as a list
    #[arg(long, value_parser = keyword::<Site>(), value_delimiter = ',', default_value = "inputs,flip-flops,gates,pins", value_name = "KINDS")]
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
        let format = self.top_up.as_deref().map(verdicts::PatternFormat::of).transpose()?;
        let netlist = self.input.design(&self.files)?;
        let Given { input_probabilities, patterns, conditions } = self.workload.read(&netlist, false)?;
        let options = CoverageOptions {
            patterns,
            vectors: self.vectors,
            input_probabilities,
            sites: self.sites.clone(),
            collapse: self.collapse,
            top_up: self.top_up.is_some(),
            with_random: self.with_random,
            budget: self.budget,
            seed,
            conditions,
            ..Default::default()
        };
        let coverage = watch(netlist.name(), &options.progress, || crate::coverage(&netlist, &options))?;
        if let Some((format, patterns)) = format.zip(coverage.top_up()) {
            write_to(self.top_up.as_deref(), |out| format.write(out, patterns))?;
        }
        let graded = Graded { command: &self, options: &options, coverage };
        // Without the summary, nothing else would tell that `undetected` may hide redundant faults.
        super::warn(graded.unresolved().filter(|_| !self.output.is_table() && self.budget > 0).map(Warning::new));
        if self.output.is_page() {
            let notes = super::report::notes(&netlist, options.patterns.as_ref(), &graded.coverage.notes);
            return self.output.print_page(&graded, &Verdicts::of_coverage(&graded.coverage), notes, typed);
        }
        self.output.print(&graded)
    }
}

struct Graded<'a> {
    command: &'a Coverage,
    options: &'a CoverageOptions,
    coverage: crate::Coverage<'a>,
}

impl Graded<'_> {
    fn unresolved(&self) -> Option<String> {
        let open = Some(self.coverage.unresolved()).filter(|&open| open > 0)?;
        let remedy = if self.options.top_up { "a higher --budget" } else { "a higher --budget, or --top-up," };
        Some(format!("{} may be redundant: {remedy} searches on", counted(open, "undetected fault")))
    }
}

impl Listing for Graded<'_> {
    const COMMAND: &'static str = "coverage";
    const SCHEMA: Schema = verdicts::COVERAGE;

    fn settings(&self) -> Value {
        let Graded { command, options, .. } = self;
        let settings = command.workload.describe(json!({
            "vectors": options.patterns.is_none().then_some(options.vectors),
            "collapse": options.collapse,
            "top_up": command.top_up.as_ref().map(|path| path.to_string_lossy()),
            "budget": options.budget,
            "sites": Vec::from_iter(options.sites.iter().map(|site| site.name())),
            "seed": options.seed,
        }));
        let settings = with_given(settings, [("with_random", json!(options.with_random.then_some(true)))]);
        command.input.settings(&command.files, settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.coverage.rows().map(verdicts::graded)
    }

    /// The undetected faults, the redundant ones, and then those that were the hardest to detect.
    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let mut faults = Vec::from_iter(&self.coverage.faults);
        faults.sort_by_key(|fault| std::cmp::Reverse((fault.class() as u8, fault.first_pattern())));
        faults.into_iter().map(|fault| verdicts::graded(self.coverage.row(fault)))
    }

    fn ranked_len(&self) -> usize {
        self.coverage.faults.len()
    }

    fn summary(&self) -> String {
        let (coverage, options) = (&self.coverage, self.options);
        let (name, faults) = (coverage.netlist.name(), coverage.faults.len());
        let Some(fault_coverage) = coverage.fault_coverage() else {
            return format!("{name}: there is no site of that kind to fail; --sites chooses the kinds");
        };
        let classes = [CoverageClass::Detected, CoverageClass::Redundant, CoverageClass::Undetected];
        let patterns = coverage.patterns.end - coverage.patterns.start;
        let growth = verdicts::growth(coverage).into_iter();
        let growth = growth.map(|(count, detected)| format!("{count}: {}", percent(detected as f64 / faults as f64)));
        let mut lines = vec![
            format!(
                "{name}: {} on {}: {}",
                counted(faults, if options.collapse { "collapsed stuck-at fault" } else { "stuck-at fault" }),
                counted(patterns, if options.patterns.is_some() { "pattern" } else { "random pattern" }),
                classes.map(|class| format!("{} {class}", coverage.count(class))).join(", "),
            ),
            format!(
                "Fault coverage {}, test coverage {}",
                percent(fault_coverage),
                match (coverage.test_coverage(), coverage.test_coverage_upper()) {
                    (Some(lower), Some(upper)) if lower < upper =>
                        format!("from {} to {}", percent(lower), percent(upper)),
                    (share, _) => share.map_or("not defined".to_owned(), percent),
                },
            ),
            format!("Fault coverage by the number of patterns: {}", Vec::from_iter(growth).join(", ")),
        ];
        if let Some((path, patterns)) = self.command.top_up.as_ref().zip(coverage.top_up()) {
            let faults = counted(coverage.with_status(Status::Testable), "undetected fault");
            let (random, first) =
                if options.with_random { (options.vectors as usize, "the random patterns, and ") } else { (0, "") };
            lines.push(format!(
                "{} has {first}{} for {faults}",
                path.display(),
                counted(patterns.len() - random, "pattern")
            ));
        }
        lines.extend(self.unresolved());
        let is_scan = options.patterns.as_ref().is_some_and(|patterns| patterns.scan().is_some());
        if let on_clocks @ 1.. = coverage.with_status(Status::Unseen)
            && !is_scan
        {
            let faults = counted(on_clocks, "undetected fault");
            lines.push(format!(
                "{faults} can act only through clock pins, which a cut flip-flop lacks, unobserved state, or constants at X; campaign follows them"
            ));
        }
        if let constrained @ 1.. = coverage.with_status(Status::Constrained) {
            let faults = counted(constrained, "undetected fault");
            lines.push(format!("{faults} would need a reset, or an input with a probability of 0 or 1, to change"));
        }
        if is_scan {
            lines.push(
                "The patterns are run as a tester runs them; only compared bits that are surely wrong count".to_owned(),
            );
        } else if !coverage.netlist.flip_flops().is_empty() {
            lines.push("Flip-flops are cut as in full scan".to_owned());
        }
        lines.join("\n")
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.coverage.notes)
    }

    fn figures(&self) -> Option<Value> {
        Some(verdicts::coverage_figures(&self.coverage))
    }
}
