//! `errprop tree`: fault trees, and a netlist's fault as one.

mod codegen;
mod cut_sets;
mod importance;
mod probability;
mod sequences;
mod simplify;
mod time;
mod uncertainty;

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, read};
use super::watch::watch;
use super::{count, warn};
use errprop::tree::{self, DEFAULT_BUDGET, FaultTree, ReadOptions, Selection, Top, TopResult, TopResults};
use errprop::{Error, Progress, Result};

#[derive(clap::Subcommand)]
pub(super) enum Tree {
    /// The probability of each top event, with the bounds that the method proves
    Probability(probability::Probability),
    /// The minimal cut sets or prime implicants, listed or counted
    CutSets(cut_sets::CutSets),
    /// How much each basic event matters
    Importance(importance::Importance),
    /// The probability of each sequence of the event trees
    Sequences(sequences::Sequences),
    /// The distribution of each top event's probability when the deviates are drawn
    Uncertainty(uncertainty::Uncertainty),
    /// The probability of each top event during the mission
    OverTime(time::OverTime),
    /// The average probability and failure frequency, and their safety integrity levels
    Sil(time::Sil),
    /// The same tree after the simplifier's passes, as .xml, .expr or .dot
    Simplify(simplify::Simplify),
    /// Source code for the probability and its derivatives
    Codegen(codegen::Codegen),
}

impl Tree {
    pub fn run(self, seed: u64) -> Result<()> {
        match self {
            Tree::Probability(command) => command.run(seed),
            Tree::CutSets(command) => command.run(),
            Tree::Importance(command) => command.run(seed),
            Tree::Sequences(command) => command.run(seed),
            Tree::Uncertainty(command) => command.run(seed),
            Tree::OverTime(command) => command.run(),
            Tree::Sil(command) => command.run(),
            Tree::Simplify(command) => command.run(),
            Tree::Codegen(command) => command.run(),
        }
    }
}

/// Which top events to analyse.
#[derive(clap::Args)]
struct Model {
    /// Open-PSA MEF, Galileo .dft, .expr or .edges, or with --gate a netlist; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// This top event, any other gate, or a sequence as [INITIATOR/]SEQUENCE; may be repeated [default: all top events]
    #[arg(long, visible_alias = "sequence", value_name = "NAME", conflicts_with = "gate")]
    top: Vec<String>,
    /// Apply this phase of an alignment [default: a row for each phase, as top@phase]
    #[arg(long, value_name = "NAME", conflicts_with = "gate")]
    phase: Option<String>,
    /// The hours that failure rates act for
    #[arg(long, default_value_t = ReadOptions::default().mission_time, value_name = "HOURS", conflicts_with = "gate")]
    mission_time: f64,
    /// Read a netlist, and make "flipping this gate shows" the top event
    #[arg(long, value_name = "G")]
    gate: Option<String>,
    /// With --gate, watch only this output
    #[arg(id = "watched", long = "output", value_name = "O", requires = "gate")]
    output: Option<String>,
    /// With --gate, a CSV of `input,probability`; the other inputs are 1 half of the time
    #[arg(long, value_name = "FILE", requires = "gate")]
    input_probs: Option<PathBuf>,
    /// With --gate, this input is constant in the field; may be repeated
    #[arg(long, value_name = "NET=V", requires = "gate")]
    tie: Vec<errprop::Tie>,
    /// The nodes that a diagram may have, of about 60 bytes each; other work is limited in proportion
    #[arg(long, default_value_t = DEFAULT_BUDGET, value_parser = count, value_name = "N")]
    budget: u64,
    #[command(flatten)]
    input: Input,
}

impl Model {
    fn read(&self) -> Result<FaultTree> {
        if let Some(gate) = &self.gate {
            let netlist = self.input.design(&self.files)?;
            let given = self.input_probs.as_deref().map(read).transpose()?;
            let given = given.map(|(name, contents)| errprop::read_input_probabilities(&name, contents, &netlist));
            let given = errprop::Tie::in_probabilities(&self.tie, &netlist, &given.transpose()?.unwrap_or_default())?;
            return FaultTree::of_fault(&netlist, gate, self.output.as_deref(), &given);
        }
        let for_netlists = self.input.settings(&[], json!({}));
        let is_given =
            |flag: &&str| ![Value::Null, json!([]), json!(false)].contains(&for_netlists[flag.replace('-', "_")]);
        let flags =
            ["from", "liberty", "module", "include", "include-dir", "define", "black-box", "cut-loops", "undriven"];
        if let Some(flag) = flags.into_iter().find(is_given) {
            return Err(Error::options(format!("--{flag} is for netlists, which need --gate")));
        }
        let file = |path: &PathBuf| read(path).map(|(name, text)| (name, text, (path != "-").then(|| path.clone())));
        let mut options = ReadOptions::default();
        options.mission_time = self.mission_time;
        let tree = tree::parse_files(self.files.iter().map(file).collect::<Result<_>>()?, &options)?;
        super::destination::spare_further_inputs(tree.further_files())?;
        warn(tree.warnings());
        Ok(tree)
    }

    fn selection(&self) -> Selection {
        Selection::new(self.top.clone(), self.phase.clone())
    }

    /// Asks a question of each chosen top, with a progress bar.
    fn each<T>(
        &self,
        tree: &FaultTree,
        progress: &Progress,
        ask: impl Fn(Top) -> Result<TopResult<T>>,
    ) -> Result<TopResults<T>> {
        let tops = self.selection().tops(tree, self.budget, progress)?;
        tops.iter().map(|top| watch(top.label(), progress, || ask(top.clone()))).collect()
    }

    fn settings(&self, mut settings: Value) -> Value {
        settings["top"] = json!(self.top);
        settings["phase"] = json!(self.phase);
        settings["mission_time"] = json!(self.mission_time);
        settings["gate"] = json!(self.gate);
        settings["output"] = json!(self.output);
        settings["input_probs"] = json!(self.input_probs.as_ref().map(|path| path.to_string_lossy()));
        settings["budget"] = json!(self.budget);
        let settings = super::workload::with_given(settings, [("tie", json!(self.tie))]);
        self.input.settings(&self.files, settings)
    }
}
