//! `errprop tree sequences`.

use serde_json::Value;

use super::Model;
use super::probability::{Method, describe, meaning};
use crate::cli::output::{Listing, Output};
use crate::cli::watch::watch;
use crate::error::Result;
use crate::report::text::counted;
use crate::report::{Row, Schema, risk};
use crate::stats::Notes;
use crate::tree::{ProbabilityOptions, SequenceRow, ask};

#[derive(clap::Args)]
#[command(mut_arg("top", |top| top.help("Only this sequence, or those of this initiating event; may be repeated")))]
pub(in crate::cli) struct Sequences {
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Sequences {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (model, options) = (&self.model, &self.method.options(&self.model, seed)?);
        let tree = model.read()?;
        let mut notes = ask::notes_of(&tree);
        let rows = watch("sequences", &options.progress, || {
            ask::sequences(&tree, &model.top, model.phase.as_deref(), options, &mut notes)
        })?;
        self.output.print(&Solved { model, options, rows, notes })
    }
}

struct Solved<'a> {
    model: &'a Model,
    options: &'a ProbabilityOptions,
    rows: Vec<SequenceRow<'a>>,
    notes: Notes,
}

impl Listing for Solved<'_> {
    const COMMAND: &'static str = "tree sequences";
    const SCHEMA: Schema = risk::SEQUENCES;
    const TOP_ROWS: usize = 100;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        self.model.settings(describe(self.options))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(risk::sequence)
    }

    fn summary(&self) -> String {
        let meaning = meaning(self.options, self.rows.iter().map(|row| row.probability.basis()));
        format!("{}: {meaning}", counted(self.rows.len(), "sequence"))
    }
}
