//! Results in, text out: tables for people, for programs and for papers.
//!
//! A result is a list of column names and a stream of rows of [`Cell`]s. Each writer keeps users'
//! names as text in its own syntax.

pub(crate) mod codegen;
pub(crate) mod curves;
pub(crate) mod data;
pub(crate) mod explanation;
pub(crate) mod page;
pub(crate) mod paper;
pub(crate) mod plots;
pub(crate) mod risk;
pub(crate) mod rows;
pub(crate) mod text;
pub(crate) mod upset;

use std::borrow::Cow;

pub(crate) use rows::Schema;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    Count(u64),
    /// Programs get every digit; people get four significant ones.
    Number(f64),
    /// As `Number`, but people get four decimal places, so that columns compare at a glance.
    Decimal(f64),
    /// The ends of an interval, which are rounded outwards for people.
    Lower(f64),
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

pub(crate) type Row<'a> = Vec<Cell<'a>>;

/// Whether each column holds numbers, and so is set flush right.
fn numeric_columns(columns: usize, rows: &[Row]) -> Vec<bool> {
    (0..columns).map(|column| rows.iter().any(|row| row[column].is_numeric())).collect()
}
