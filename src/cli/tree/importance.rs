//! `errprop tree importance`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::Value;

use super::Model;
use super::probability::{Series, describe};
use crate::cli::output::{Listing, Output};
use crate::cli::tell;
use crate::error::Result;
use crate::report::text::counted;
use crate::report::{Cell, Row};
use crate::tree::{self, ImportanceRow, ProbabilityMethod, ProbabilityOptions};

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
        let tops = self.model.each(&tree, |top| tree::importance(&tree, top, &options))?;
        for (top, rows) in tops.iter().filter(|_| self.method == ProbabilityMethod::Exact) {
            if rows.iter().any(|row| row.fussell_vesely.is_none()) {
                tell(
                    "warning",
                    &format!("{top}: fussell_vesely does not fit the budget and is left out; raise --budget"),
                );
            }
        }
        self.output.print(&Measured { model: &self.model, options: &options, tops })
    }
}

struct Measured<'a> {
    model: &'a Model,
    options: &'a ProbabilityOptions,
    tops: Vec<(&'a str, Vec<ImportanceRow<'a>>)>,
}

fn cells<'a>(top: &'a str, row: &ImportanceRow<'a>) -> Row<'a> {
    let numbers =
        [row.probability, row.birnbaum, row.criticality, row.fussell_vesely.unwrap_or(f64::NAN), row.raw, row.rrw];
    [top.into(), row.event.into()]
        .into_iter()
        .chain(numbers.map(Cell::Number))
        .chain([row.basis.name().into()])
        .collect()
}

impl Listing for Measured<'_> {
    const COMMAND: &'static str = "tree importance";
    const COLUMNS: &'static [&'static str] =
        &["top", "event", "probability", "birnbaum", "criticality", "fussell_vesely", "raw", "rrw"];
    const JSON_KEYS: &'static [&'static str] = &["method"];

    fn settings(&self) -> Value {
        self.model.settings(describe(self.options))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, rows)| rows.iter().map(|row| cells(top, row)))
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, rows)| {
            let mut rows: Vec<_> = rows.iter().collect();
            rows.sort_by(|one, other| other.criticality.abs().total_cmp(&one.criticality.abs()));
            rows.into_iter().map(|row| cells(top, row))
        })
    }

    fn summary(&self) -> String {
        let events = counted(self.tops.iter().map(|(_, rows)| rows.len()).sum::<usize>(), "event");
        match self.options.method {
            ProbabilityMethod::Exact => format!("{events} by criticality: exact, up to floating-point rounding"),
            _ => format!("{events} by criticality: from the perturbative estimate, with no error bound"),
        }
    }
}
