//! Source code that computes the probabilities of top events, and their derivatives, without errprop.

use super::formulas::Formulas;
use super::subject::Limits;
use super::subject::choose::Selection;
use super::{DEFAULT_BUDGET, budget};
use crate::error::Result;
use crate::progress::Progress;
use crate::stats::Notes;
use crate::table::text::counted;
use crate::table::{Rows, Schema, Tabular};
use crate::tree::FaultTree;
use crate::tree::engines::modular::{Modular, Variable};
use crate::tree::engines::simplify::prepared;
use crate::tree::formats::code::{Language, source};

/// The settings of [`codegen`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CodegenOptions {
    /// The language to write.
    pub language: Language,
    /// The nodes that a diagram may have.
    pub budget: u64,
    /// Cancels the run.
    pub progress: Progress,
}

impl Default for CodegenOptions {
    fn default() -> Self {
        CodegenOptions { language: Language::default(), budget: DEFAULT_BUDGET, progress: Progress::new() }
    }
}

/// The result of [`codegen`]. Its table has each top event's index in the code, and the size of its diagram.
#[derive(Clone, Debug)]
pub struct Code {
    text: String,
    /// The label of each top, and the nodes of its diagram.
    tops: Vec<(String, usize)>,
    notes: Notes,
}

impl Code {
    /// The source file.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Writes the functions `probability` and `gradient`, which take a selected top event and the events' probabilities.
pub fn codegen(tree: &FaultTree, selection: &Selection, options: &CodegenOptions) -> Result<Code> {
    let limits = Limits { budget: options.budget, progress: &options.progress };
    let (Formulas { tops, events, notes }, mut diagrams) = (Formulas::of(tree, selection, limits, true)?, Vec::new());
    for (top, formula, positions) in &tops {
        let mut diagram = Modular::new(&prepared(formula.clone()), budget(limits.budget), limits.progress)?;
        // The code numbers the events as the tree does.
        for variable in &mut diagram.variables {
            if let Variable::Event(event) = variable {
                *event = positions[*event];
            }
        }
        diagrams.push((top.label(), diagram));
    }
    let tops = diagrams.iter().map(|(top, diagram)| (top.to_string(), diagram.store.len() - 1)).collect();
    Ok(Code { text: source(&events, &diagrams, options.language), tops, notes })
}

impl Tabular for Code {
    fn schema(&self) -> Schema {
        Schema { columns: &["top", "index", "nodes"], further: &[] }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(
            self.tops
                .iter()
                .enumerate()
                .map(|(at, (top, nodes))| vec![top.as_str().into(), at.into(), (*nodes).into()]),
        )
    }

    fn summary(&self) -> String {
        format!("{} in {} of code", counted(self.tops.len(), "top event"), counted(self.text.lines().count(), "line"))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
