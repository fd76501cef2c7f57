//! The tables of `accuracy`: a long one, and a wide one for papers.

use std::io::{self, Write};

use foldhash::HashMap;

use crate::analysis::{Accuracy, AccuracyRow, ErrorMeasure};
use crate::stats::{Basis, Notes};
use crate::table::paper::Wide;
use crate::table::text::counted;
use crate::table::{Cell, Format, Ranked, Row, Rows, Schema, Tabular};

const SCHEMA: Schema = Schema {
    columns: &["circuit", "output", "faults", "model", "mean", "std", "min", "max"],
    further: &["samples", "sets", "reference"],
};

fn cells<'a>(row: &AccuracyRow<'a>) -> Row<'a> {
    let mut cells =
        vec![row.circuit.into(), row.output.unwrap_or("all").into(), row.faults.into(), Cell::Text(row.model.clone())];
    cells.extend([row.mean, row.std, row.min, row.max].map(Cell::Decimal));
    cells.extend([Cell::Count(row.samples), row.sets.into(), row.reference.name().into()]);
    cells
}

impl Accuracy<'_> {
    /// For each number of faults, a table with a caption, a row for each circuit and output, and columns for each model.
    /// It is LaTeX if `format` says so, and else Markdown.
    pub fn write_wide(&self, out: &mut dyn Write, format: Format) -> io::Result<()> {
        for (index, &faults) in self.options.faults.iter().enumerate() {
            out.write_all(if index == 0 { b"" } else { b"\n" })?;
            let wide = self.wide(faults);
            if format == Format::Latex { wide.write_latex(out) } else { wide.write_markdown(out) }?;
        }
        Ok(())
    }

    /// The table for so many faults.
    fn wide(&self, faults: usize) -> Wide<'_> {
        let own = || self.rows.iter().filter(|row| row.faults == faults);
        let (mut groups, mut rows, mut positions) = (Vec::new(), Vec::<Row>::new(), HashMap::default());
        own().for_each(|row| groups.extend((!groups.contains(&&*row.model)).then_some(&*row.model)));
        for row in own() {
            // Two files may have one name, so a circuit goes by the address of its name.
            let at = *positions.entry((row.circuit.as_ptr(), row.output)).or_insert_with(|| {
                let keys = vec![row.circuit.into(), row.output.unwrap_or("all").into()];
                rows.push([keys, vec![Cell::Empty; 4 * groups.len()]].concat());
                rows.len() - 1
            });
            let first = 2 + 4 * groups.iter().take_while(|&&group| group != row.model).count();
            rows[at][first..first + 4].clone_from_slice(&[row.mean, row.std, row.min, row.max].map(Cell::Decimal));
        }
        let measure = match self.options.error {
            ErrorMeasure::Fnr => "relative to the true FNR",
            ErrorMeasure::Epp => "relative to the true EPP, where that is not 0",
            ErrorMeasure::Absolute => "as differences from the true EPP",
            ErrorMeasure::Rank => "as Spearman's correlation with the true EPP, where 1 is best",
        };
        let references = self.references(|row| row.faults == faults).join(". ");
        let subject = if self.options.error == ErrorMeasure::Rank { "Rankings" } else { "Errors" };
        let any = if own().any(|row| row.output == Some("*")) { " The output * is at least one output." } else { "" };
        let caption =
            format!("{subject} of the models with {}, {measure}.{any} {references}.", counted(faults, "stuck gate"));
        Wide { caption, keys: &["circuit", "output"], groups, figures: &["mean", "std", "min", "max"], rows }
    }

    /// Where the true values of the rows that count come from.
    fn references(&self, counts: impl Fn(&AccuracyRow) -> bool) -> Vec<String> {
        let (vectors, sets) = (counted(self.options.vectors, "vector"), counted(self.options.sets, "fault set"));
        let notes = [
            self.circuits(|row| counts(row) && row.reference == Basis::Exact)
                .map(|names| format!("Exact reference: {names}")),
            self.circuits(|row| counts(row) && row.reference != Basis::Exact)
                .map(|names| format!("Reference wholly or partly sampled on {vectors}: {names}")),
            self.circuits(|row| counts(row) && !row.all_sets).map(|names| format!("A sample of {sets}: {names}")),
        ];
        notes.into_iter().flatten().collect()
    }

    /// The circuits that have a row for which `applies` holds.
    fn circuits(&self, applies: impl Fn(&AccuracyRow) -> bool) -> Option<String> {
        let mut names: Vec<&str> = self.rows.iter().filter(|row| applies(row)).map(|row| row.circuit).collect();
        names.dedup();
        (!names.is_empty()).then(|| names.join(", "))
    }
}

impl Tabular for Accuracy<'_> {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let rows = self.rows.iter().filter(|row| self.shows_outputs || row.output.is_none_or(|output| output == "*"));
        Ranked { top: 200, ..Ranked::new(SCHEMA, rows.clone().count(), rows.map(cells)) }
    }

    fn summary(&self) -> String {
        let measure = match self.options.error {
            ErrorMeasure::Fnr => "Errors are relative to the true FNR; --error epp is the stricter measure.",
            ErrorMeasure::Epp => "Errors are relative to the true EPP, where that is not 0.",
            ErrorMeasure::Absolute => "Errors are differences from the true EPP.",
            ErrorMeasure::Rank => "Values are Spearman's correlation with the true EPP at each output; 1 is best.",
        };
        [vec![measure.to_owned()], self.references(|_| true)].concat().join("\n")
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
