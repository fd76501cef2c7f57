//! The values in a table.

use std::borrow::Cow;

use super::text;
use crate::stats::Estimate;

/// One value of a table. Its kind tells each writer how to show it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// No value.
    Empty,
    /// A name or a word, which every writer keeps as text.
    Text(Cow<'a, str>),
    /// A whole number.
    Count(u64),
    /// Programs get every digit; people get four significant ones.
    Number(f64),
    /// As `Number`, but people get four decimal places, so that columns compare at a glance.
    Decimal(f64),
    /// The lower end of an interval, which is rounded down for people.
    Lower(f64),
    /// The upper end, which is rounded up.
    Upper(f64),
}

impl Cell<'_> {
    /// The lower and upper end of an interval.
    pub fn ends((lower, upper): (f64, f64)) -> [Cell<'static>; 2] {
        if lower < upper { [Cell::Lower(lower), Cell::Upper(upper)] } else { [lower, upper].map(Cell::Number) }
    }

    /// The value, unless it is a count or no number.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Cell::Number(value) | Cell::Decimal(value) | Cell::Lower(value) | Cell::Upper(value) => Some(value),
            Cell::Empty | Cell::Text(_) | Cell::Count(_) => None,
        }
    }

    /// The cells `lower`, `upper` and `method` of an estimate.
    pub(crate) fn provenance<'a>(estimate: &Estimate) -> [Cell<'a>; 3] {
        let [lower, upper] = estimate.interval().map_or([Cell::Empty, Cell::Empty], Cell::ends);
        [lower, upper, estimate.basis().name().into()]
    }

    /// A name, and the value and provenance of its estimate.
    pub(crate) fn estimate<'a>(name: &'a str, estimate: &Estimate) -> Row<'a> {
        [name.into(), Cell::Number(estimate.value())].into_iter().chain(Cell::provenance(estimate)).collect()
    }

    fn is_numeric(&self) -> bool {
        !matches!(self, Cell::Empty | Cell::Text(_))
    }

    /// The cell as people read it.
    pub fn rounded(&self) -> Cow<'_, str> {
        match *self {
            Cell::Empty => "".into(),
            Cell::Text(ref text) if text.contains(char::is_control) => text.escape_debug().to_string().into(),
            Cell::Text(ref text) => text.as_ref().into(),
            Cell::Count(count) => count.to_string().into(),
            Cell::Number(value) | Cell::Decimal(value) if value.is_nan() => "-".into(),
            Cell::Decimal(value) if value.abs() < 1e5 => format!("{value:.4}").into(),
            Cell::Number(value) | Cell::Decimal(value) => text::significant(value).into(),
            Cell::Lower(value) => text::outwards(value, -1.0).into(),
            Cell::Upper(value) => text::outwards(value, 1.0).into(),
        }
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Cell::Text(text.into())
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Cell::Text(text.into())
    }
}

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Cell::Count(count as u64)
    }
}

/// A cell for each column.
pub type Row<'a> = Vec<Cell<'a>>;

/// Whether each column holds numbers, and so is set flush right.
pub(super) fn numeric_columns(columns: usize, rows: &[Row]) -> Vec<bool> {
    (0..columns).map(|column| rows.iter().any(|row| row[column].is_numeric())).collect()
}
