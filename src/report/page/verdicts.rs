//! The page of a `campaign` or a `coverage`: the classes, the curve, and the rows.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::figures::markup;
use super::{Frame, Plot};
use crate::report::{Cell, Row};

/// More would make the page slow to open.
const MAX_ROWS: usize = 200_000;

pub(crate) struct Verdicts<'a> {
    pub name: &'a str,
    /// How many faults each class has.
    pub classes: Vec<(&'static str, usize)>,
    pub curve: Plot,
}

impl Verdicts<'_> {
    /// `rows` are the first of `all_rows`.
    pub fn write<'a>(
        &self,
        out: &mut dyn Write,
        frame: &Frame,
        columns: &[&str],
        rows: impl Iterator<Item = Row<'a>>,
        all_rows: usize,
    ) -> io::Result<()> {
        let value = |cell: Cell| match cell {
            Cell::Text(text) => json!(text),
            Cell::Count(count) => json!(count),
            _ => json!(cell.number()),
        };
        let rows: Vec<Value> = rows.take(MAX_ROWS).map(|row| row.into_iter().map(value).collect()).collect();
        let data = json!({ "classes": self.classes, "columns": columns, "rows": rows, "allRows": all_rows });
        let sections =
            include_str!("assets/verdicts.html").replace("{{curve}}", &markup(std::slice::from_ref(&self.curve)));
        frame.write(out, &sections, include_str!("assets/verdicts.js"), data)
    }
}
