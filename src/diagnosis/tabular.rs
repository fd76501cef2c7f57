//! A diagnosis as a table: its ranked candidates, or the tests that it suggests.

use serde_json::{Map, Value, json};

use super::{Diagnosis, DiagnosisRow, Ranking};
use crate::stats::Notes;
use crate::table::text::{counted, significant};
use crate::table::{Cell, Ranked, Row, Rows, Schema, Tabular, figures};
use crate::workload::Patterns;

const SCHEMA: Schema = Schema { columns: &["rank", "candidate", "score"], further: &["mode"] };

/// The table for people names this many gates of an ambiguity group.
const NAMES_SHOWN: usize = 8;

/// `a|b|c`, or `a|b|(40 more)`.
fn alternatives(words: &[&str]) -> String {
    match words.len() > NAMES_SHOWN + 1 {
        true => format!("{}|({} more)", words[..NAMES_SHOWN].join("|"), words.len() - NAMES_SHOWN),
        false => words.join("|"),
    }
}

fn cells(row: DiagnosisRow<'_>) -> Row<'_> {
    let separator = if row.modes.iter().any(|mode| mode.contains(' ')) { ", " } else { " " };
    let modes = if row.modes.is_empty() { Cell::Empty } else { row.modes.join(separator).into() };
    vec![row.rank.into(), row.candidate.join(" ").into(), Cell::Number(row.score), modes]
}

/// Programs get a row for each candidate, and people one for each ambiguity group.
impl Tabular for Diagnosis<'_> {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(Diagnosis::rows(self).map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let (groups, marginals) = (self.groups(), self.marginals());
        let len = groups.len();
        let rows = groups.into_iter().map(move |group| {
            let first = group[0].0;
            let (mut names, mut shares, mut modes) = (Vec::new(), Vec::new(), Vec::new());
            for slot in 0..first.gates.len() {
                let mut members: Vec<_> =
                    group.iter().map(|(one, order)| (one.gates[order[slot]], one.mode(order[slot]))).collect();
                members.sort_by_key(|&(gate, _)| gate);
                members.dedup_by_key(|&mut (gate, _)| gate);
                let gates: Vec<&str> = members.iter().map(|&(gate, _)| self.names[gate]).collect();
                let mut words: Vec<&str> = members.iter().filter_map(|&(_, mode)| mode).collect();
                if words.iter().all(|&word| word == words[0]) {
                    words.truncate(1);
                }
                names.push(alternatives(&gates));
                modes.extend((!words.is_empty()).then(|| alternatives(&words)));
                shares.extend(self.has_posteriors().then(|| significant(marginals[members[0].0])));
            }
            let between_modes = if modes.iter().any(|mode| mode.contains(' ')) { ", " } else { " " };
            let [names, shares, modes] = [names.join(" "), shares.join(" "), modes.join(between_modes)].map(Cell::from);
            vec![first.rank.into(), names, Cell::Number(first.score), shares, modes]
        });
        Ranked { columns: &["rank", "candidate", "score", "marginal", "mode"], ..Ranked::new(SCHEMA, len, rows) }
    }

    fn summary(&self) -> String {
        let (name, tests, failures) = (self.name, counted(self.tests, "test"), self.failures);
        if failures == 0 {
            return format!("{name}: no failure in {tests}, so there is nothing to diagnose");
        }
        let (candidates, method) = (counted(self.candidates.len(), "candidate"), self.method);
        let mut lines = format!("{name}: {failures} of {tests} failed; {candidates} by {method}");
        if !self.is_complete() {
            lines += ", cut short";
        }
        if let Some(misfit) = self.misfit() {
            lines += &format!("\n{misfit}");
        }
        if self.groups().len() < self.candidates.len() {
            lines += "\na|b: either gate, at that score each; this method cannot tell them apart by this log";
        }
        lines
    }

    fn figures(&self) -> Map<String, Value> {
        let (method, complete) = (self.method.name(), self.is_complete());
        let mut all = json!({"method": method, "tests": self.tests, "failures": self.failures, "complete": complete});
        if self.method == Ranking::Simulation {
            all["unexplained_bits"] = self.unexplained_bits().into();
        }
        figures(all)
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

impl Diagnosis<'_> {
    /// The [`suggestions`](Self::suggestions) as a table with a column for each input. As CSV it is a pattern file.
    pub fn suggestions_table(&self) -> Option<impl Tabular> {
        self.suggestions().map(|patterns| SuggestedTests { diagnosis: self, patterns })
    }

    /// Why it has no candidates, or fewer suggestions than were asked for, if so. This is for an output that has no
    /// room for the summary.
    pub fn shortfall(&self) -> Option<String> {
        if self.failures == 0 {
            return Some(self.summary());
        }
        let found = counted(self.suggestions().map(Patterns::len).filter(|&found| found < self.suggest)?, "test");
        Some(format!("suggesting {found}; no further one was found that tells the leading candidates apart"))
    }
}

struct SuggestedTests<'a> {
    diagnosis: &'a Diagnosis<'a>,
    patterns: &'a Patterns,
}

impl Tabular for SuggestedTests<'_> {
    fn schema(&self) -> Schema {
        Schema::NETS
    }

    fn column_names(&self) -> Vec<&str> {
        self.patterns.names().collect()
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.patterns.vectors().map(|vector| vector.into_iter().map(|bit| Cell::Count(bit.into())).collect()))
    }

    fn summary(&self) -> String {
        self.diagnosis.shortfall().unwrap_or_else(|| format!("suggesting {}", counted(self.patterns.len(), "test")))
    }

    fn figures(&self) -> Map<String, Value> {
        self.diagnosis.figures()
    }

    fn notes(&self) -> &Notes {
        &self.diagnosis.notes
    }
}
