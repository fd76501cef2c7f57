//! `errprop tree`: fault trees, and a netlist's fault as one.

mod codegen;
mod cut_sets;
mod importance;
mod probability;
mod simplify;

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, read};
use super::{count, warn};
use crate::error::{Error, Result};
use crate::formats::tree::parse_all;
use crate::tree::{DEFAULT_BUDGET, FaultTree, ReadOptions};

#[derive(clap::Subcommand)]
pub(super) enum Tree {
    /// The probability of each top event, with the bounds that the method proves
    Probability(probability::Probability),
    /// The minimal cut sets or prime implicants, listed or counted
    CutSets(cut_sets::CutSets),
    /// How much each basic event matters
    Importance(importance::Importance),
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
    /// This top event, or any other gate; may be repeated [default: all top events]
    #[arg(long, value_name = "NAME", conflicts_with = "gate")]
    top: Vec<String>,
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
            let given = given.map(|(name, contents)| crate::read_input_probabilities(&name, contents, &netlist));
            return FaultTree::of_fault(
                &netlist,
                gate,
                self.output.as_deref(),
                &given.transpose()?.unwrap_or_default(),
            );
        }
        let for_netlists = self.input.settings(&[], json!({}));
        let is_given = |flag: &&str| !(for_netlists[flag].is_null() || for_netlists[flag] == json!([]));
        if let Some(flag) = ["from", "liberty", "module", "include"].into_iter().find(is_given) {
            return Err(Error::options(format!("--{flag} is for netlists, which need --gate")));
        }
        let file = |path: &PathBuf| read(path).map(|(name, text)| (name, text, (path != "-").then(|| path.clone())));
        let options = ReadOptions { mission_time: self.mission_time };
        let tree = parse_all(self.files.iter().map(file).collect::<Result<_>>()?, &options)?;
        warn(tree.warnings());
        Ok(tree)
    }

    /// The result of `analyse` for each chosen top event.
    fn each<'a, T>(&'a self, tree: &'a FaultTree, analyse: impl Fn(&str) -> Result<T>) -> Result<Vec<(&'a str, T)>> {
        let all = tree.tops().filter(|_| self.top.is_empty());
        all.chain(self.top.iter().map(String::as_str)).map(|top| Ok((top, analyse(top)?))).collect()
    }

    fn settings(&self, mut settings: Value) -> Value {
        settings["top"] = json!(self.top);
        settings["mission_time"] = json!(self.mission_time);
        settings["gate"] = json!(self.gate);
        settings["output"] = json!(self.output);
        settings["input_probs"] = json!(self.input_probs.as_ref().map(|path| path.to_string_lossy()));
        settings["budget"] = json!(self.budget);
        self.input.settings(&self.files, settings)
    }
}
