//! `errprop tree importance`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::Value;

use super::Model;
use super::probability::{Series, describe, exactness};
use crate::cli::output::{Listing, Output};
use crate::stats::Notes;

use crate::error::Result;
use crate::report::text::counted;
use crate::report::{Row, Schema, rows};

use crate::tree::{ImportanceRow, ProbabilityMethod, ProbabilityOptions, ask};

#[derive(clap::Args)]
pub(in crate::cli) struct Importance {
    /// How to obtain the measures; the perturbative ones are estimates
    #[arg(long, default_value = "exact")]
    #[arg(value_parser = PossibleValuesParser::new(["exact", "perturbative"]).try_map(|word| word.parse::<ProbabilityMethod>()))]
    method: ProbabilityMethod,
    #[command(flatten)]
    series: Series,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Importance {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let options = self.series.options(self.method, &self.model, seed)?;
        let tree = self.model.read()?;
        let (tops, notes) =
            self.model.each(&tree, |top, subject, notes| ask::importance(subject, top, &options, notes))?;
        self.output.print(&Measured { model: &self.model, options: &options, tops, notes })
    }
}

struct Measured<'a> {
    model: &'a Model,
    options: &'a ProbabilityOptions,
    tops: Vec<(String, Vec<ImportanceRow<'a>>)>,
    notes: Notes,
}

impl Listing for Measured<'_> {
    const COMMAND: &'static str = "tree importance";
    const SCHEMA: Schema = rows::IMPORTANCE;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        self.model.settings(describe(self.options))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, rows)| rows.iter().map(|row| rows::importance(top, row)))
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, rows)| {
            let mut rows: Vec<_> = rows.iter().collect();
            rows.sort_by(|one, other| other.criticality.abs().total_cmp(&one.criticality.abs()));
            rows.into_iter().map(|row| rows::importance(top, row))
        })
    }

    fn summary(&self) -> String {
        let events = counted(self.tops.iter().map(|(_, rows)| rows.len()).sum::<usize>(), "event");
        match self.options.method {
            ProbabilityMethod::Exact => {
                let bases = self.tops.iter().flat_map(|(_, rows)| rows.first()).map(|row| row.basis);
                format!("{events} by criticality: {}", exactness(bases))
            }
            _ => format!("{events} by criticality: from the perturbative estimate, with no error bound"),
        }
    }
}
