//! What a question gives for one top event, and for several, with the assumptions and warnings.

use std::ops::Deref;

use super::subject::choose::Top;
use super::subject::{Limits, Subject};
use crate::error::{Result, Warning};
use crate::stats::{Assumed, Assumption, Notes};
use crate::table::{Ranked, Rows, Schema, Tabular};
use crate::tree::FaultTree;

/// The result of a question about one top event. It dereferences to the value, and is [`Tabular`].
#[derive(Clone, Debug)]
pub struct TopResult<T> {
    label: String,
    value: T,
    /// What the summary says of the options, such as the number of trials.
    detail: String,
    notes: Notes,
}

/// The results of one question about several top events, as one table. Make it with `collect`.
#[derive(Clone, Debug)]
pub struct TopResults<T> {
    results: Vec<TopResult<T>>,
    notes: Notes,
}

/// How the value of a question appears in a table. The trait is not exported, as only the questions implement it.
pub trait TopValue: Sized {
    /// The columns of a table that begins with this value, or of an empty one.
    fn columns(first: Option<&Self>) -> Schema;

    /// Its rows, which begin with the top's label.
    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a>;

    /// The same, with those that matter most first.
    fn ranked_cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        self.cells_of(top)
    }

    /// The number of its rows, or `usize::MAX` if there are more.
    fn row_count(&self) -> usize {
        1
    }

    /// How many rows a table on a terminal shows, if not the usual number.
    fn rows_shown(&self) -> Option<usize> {
        None
    }

    /// The line under the table of these values.
    fn summary_of(values: &[&Self], detail: &str) -> String;
}

impl Notes {
    /// What every result of a tree starts with: the warnings of its reader.
    pub(super) fn of_tree(tree: &FaultTree) -> Notes {
        Notes { file_warnings: tree.warnings().to_vec(), ..Notes::default() }
    }

    /// The assumptions under which a fault tree's result is not exactly that of its model, as warnings. This is for a
    /// program that shows warnings and not assumptions.
    pub fn approximations(&self) -> impl Iterator<Item = Warning> {
        let assumptions =
            self.assumptions.iter().filter(|of| matches!(of.kind, Assumed::Means | Assumed::Substitutions));
        assumptions.map(|of| Warning::new(&of.text))
    }
}

impl<T> TopResult<T> {
    /// Has `solve` answer for a top, given the top's subject and label, and the notes to add to.
    pub(super) fn of<'a>(
        tree: &'a FaultTree,
        top: Top,
        limits: Limits,
        detail: String,
        solve: impl FnOnce(&Subject<'a>, &str, &mut Notes) -> Result<T>,
    ) -> Result<Self> {
        let mut notes = Notes::of_tree(tree);
        let value = top.solve(tree, limits, |subject| solve(subject, top.label(), &mut notes))?;
        Ok(TopResult { label: top.label().to_owned(), value, detail, notes })
    }

    /// The top event, as its rows name it.
    pub fn top(&self) -> &str {
        &self.label
    }

    /// What the value rests on, beside the model.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.notes.assumptions
    }

    /// The value alone.
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T> Deref for TopResult<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// Two are equal if their tops and values are.
impl<T: PartialEq> PartialEq for TopResult<T> {
    fn eq(&self, other: &Self) -> bool {
        (&self.label, &self.value) == (&other.label, &other.value)
    }
}

impl<T: IntoIterator> IntoIterator for TopResult<T> {
    type Item = T::Item;
    type IntoIter = T::IntoIter;

    fn into_iter(self) -> T::IntoIter {
        self.value.into_iter()
    }
}

impl<'a, Row> IntoIterator for &'a TopResult<Vec<Row>> {
    type Item = &'a Row;
    type IntoIter = std::slice::Iter<'a, Row>;

    fn into_iter(self) -> Self::IntoIter {
        self.value.iter()
    }
}

impl<T> FromIterator<TopResult<T>> for TopResults<T> {
    fn from_iter<I: IntoIterator<Item = TopResult<T>>>(results: I) -> Self {
        let (results, mut notes) = (Vec::from_iter(results), Notes::default());
        for TopResult { notes: own, .. } in &results {
            own.assumptions.iter().for_each(|assumption| notes.assumptions.add(assumption.kind, &assumption.text));
            // Each warning names its top, so none repeats another. Those of the reader are the same for all tops.
            notes.warnings.extend_from_slice(&own.warnings);
            if notes.file_warnings.is_empty() {
                notes.file_warnings.clone_from(&own.file_warnings);
            }
        }
        TopResults { results, notes }
    }
}

impl<T> Deref for TopResults<T> {
    type Target = [TopResult<T>];

    fn deref(&self) -> &[TopResult<T>] {
        &self.results
    }
}

fn ranked<T: TopValue>(results: &[TopResult<T>]) -> Ranked<'_> {
    let first = results.first().map(|result| &result.value);
    let len = results.iter().map(|result| result.value.row_count()).fold(0, usize::saturating_add);
    let rows = results.iter().flat_map(|result| result.value.ranked_cells_of(&result.label));
    let usual = Ranked::new(T::columns(first), len, rows);
    Ranked { top: first.and_then(T::rows_shown).unwrap_or(usual.top), ..usual }
}

impl<T: TopValue> Tabular for TopResult<T> {
    fn schema(&self) -> Schema {
        T::columns(Some(&self.value))
    }

    fn cells(&self) -> Rows<'_> {
        self.value.cells_of(&self.label)
    }

    fn ranked(&self) -> Ranked<'_> {
        ranked(std::slice::from_ref(self))
    }

    fn summary(&self) -> String {
        T::summary_of(&[&self.value], &self.detail)
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

impl<T: TopValue> Tabular for TopResults<T> {
    fn schema(&self) -> Schema {
        T::columns(self.first().map(|result| &result.value))
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.iter().flat_map(Tabular::cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        ranked(self)
    }

    fn summary(&self) -> String {
        let values = Vec::from_iter(self.iter().map(|result| &result.value));
        T::summary_of(&values, self.first().map_or("", |result| &result.detail))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
