//! Rows of cells to NumPy columns, and back for writing.

use std::borrow::{Borrow, Cow};

use foldhash::HashMap;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyString;
use serde_json::Value;

use errprop::Notes;
use errprop::Warning;
use errprop::table::Tabular;
use errprop::table::{Cell, Row, Schema, write_csv, write_table};

/// Whole numbers that may be missing, and so travel as floats.
const FIRSTS: &[&str] = &["first_pattern", "first_error", "first_alarm", "last_cycle"];
/// A column that marks rows by a 1. It is empty elsewhere in a file, and 0 in an array.
const MARK: &str = "unknown";
const WHOLE_NUMBERS: &[&str] = &[
    "cycle",
    "dangerous_undetected",
    "dangerous_detected",
    "alarm_only",
    "safe",
    "latent",
    "unobserved",
    "mechanism_undetected",
    "waived",
    "unknown",
    "unknown_faults",
    "masked",
    "mistimed",
    "corrupted",
    "hung",
    "detected",
    "sites",
    "rank",
    "faults",
    "samples",
    "sets",
    "order",
    "gates",
    "arguments",
    "events",
];
/// A count of cut sets can pass 2^64, so it travels as text.
const TEXTS: &[&str] = &[
    "section",
    "name",
    "key",
    "value",
    "site",
    "fault",
    "class",
    "outcome",
    "alarm",
    "alarm_shares",
    "reason",
    "test",
    "site_cycles",
    "group",
    "fault_model",
    "gate",
    "output",
    "method",
    "epp_method",
    "circuit",
    "model",
    "reference",
    "candidate",
    "mode",
    "top",
    "literals",
    "event",
    "count",
    "initiating_event",
    "sequence",
    "sil_pfd",
    "sil_pfh",
    "pass",
    "removed",
];

enum Column {
    Numbers(Vec<f64>),
    Whole(Vec<i64>),
    Bits(Vec<u8>),
    /// Each row's text by its number. Names repeat, and share one Python string.
    Texts(Vec<u32>, HashMap<String, u32>),
}

impl Column {
    fn texts() -> Column {
        Column::Texts(Vec::new(), HashMap::default())
    }

    fn push(&mut self, cell: &Cell) {
        match (self, cell) {
            (Column::Numbers(values), &Cell::Count(count)) => values.push(count as f64),
            (Column::Numbers(_), Cell::Text(text)) if cfg!(debug_assertions) => {
                panic!("the column of `{text}` is not in TEXTS")
            }
            (Column::Numbers(values), _) => values.push(cell.number().unwrap_or(f64::NAN)),
            (Column::Whole(values), &Cell::Count(count)) => values.push(count as i64),
            (Column::Whole(values), Cell::Empty) => values.push(0),
            (Column::Bits(values), &Cell::Count(bit)) => values.push(bit as u8),
            (Column::Texts(codes, known), _) => {
                let text = match (cell, cell.number().filter(|number| !number.is_nan())) {
                    (Cell::Text(text), _) => Cow::from(&**text),
                    (_, Some(number)) => format!("{number:?}").into(),
                    _ => cell.rounded(),
                };
                let (code, next) = (known.get(&*text).copied(), known.len() as u32);
                codes.push(code.unwrap_or_else(|| *known.entry(text.into_owned()).or_insert(next)));
            }
            _ => unreachable!("a column of whole numbers has nothing else"),
        }
    }

    fn into_array(self, py: Python<'_>) -> Bound<'_, PyAny> {
        match self {
            Column::Numbers(values) => PyArray1::from_vec(py, values).into_any(),
            Column::Whole(values) => PyArray1::from_vec(py, values).into_any(),
            Column::Bits(values) => PyArray1::from_vec(py, values).into_any(),
            Column::Texts(codes, known) => {
                let mut strings = Vec::from_iter(known.iter().map(|(text, &code)| (code, PyString::new(py, text))));
                strings.sort_unstable_by_key(|&(code, _)| code);
                let objects = codes.iter().map(|&code| strings[code as usize].1.clone().into_any().unbind());
                PyArray1::from_vec(py, objects.collect()).into_any()
            }
        }
    }
}

/// A result, built without the GIL.
pub(super) struct Table {
    columns: Vec<(String, Column)>,
    /// How many of the columns the command's CSV has.
    width: usize,
    facts: Value,
    warnings: Vec<String>,
}

impl Table {
    pub fn of(result: &dyn Tabular) -> Table {
        Table::new(result.schema(), result.cells()).noting(result.figures().into()).noted(result.notes())
    }

    pub fn new<'a>(schema: Schema, rows: impl Iterator<Item = Row<'a>>) -> Table {
        let column = |name: &&str| match name {
            _ if WHOLE_NUMBERS.contains(name) => Column::Whole(Vec::new()),
            _ if TEXTS.contains(name) => Column::texts(),
            _ => Column::Numbers(Vec::new()),
        };
        let columns = schema.columns.iter().chain(schema.further).map(|name| (name.to_string(), column(name)));
        Table { width: schema.columns.len(), ..Table::filled(columns.collect(), rows) }
    }

    /// A column per net. Those from `bits` on hold words.
    pub fn of_nets<'a>(
        names: impl Iterator<Item = &'a str>,
        bits: usize,
        rows: impl Iterator<Item = Row<'a>>,
    ) -> Table {
        let column = |at: usize| if at < bits { Column::Bits(Vec::new()) } else { Column::texts() };
        Table::filled(names.enumerate().map(|(at, name)| (name.to_owned(), column(at))).collect(), rows)
    }

    fn filled<'a>(mut columns: Vec<(String, Column)>, rows: impl Iterator<Item = Row<'a>>) -> Table {
        rows.for_each(|row| columns.iter_mut().zip(&row).for_each(|((_, column), cell)| column.push(cell)));
        Table { width: columns.len(), columns, facts: Value::Object(Default::default()), warnings: Vec::new() }
    }

    /// With the numbers of shards, if there were any to count.
    pub fn with_shards(mut self, execution: &errprop::Execution) -> Table {
        if execution.is_sharded() {
            self.facts["shards_counted"] = execution.shards_counted().into();
            self.facts["shards_resumed"] = execution.shards_resumed().into();
        }
        self
    }

    /// With what holds for the whole result.
    pub fn noting(self, facts: Value) -> Table {
        Table { facts, ..self }
    }

    /// With a run's assumptions and warnings.
    pub fn noted(mut self, notes: &Notes) -> Table {
        notes.facts().into_iter().for_each(|(key, value)| self.facts[key] = value);
        self.facts["warnings"] = notes.file_warnings().iter().map(|warning| warning.advised(super::argument)).collect();
        self.warning(notes.warnings())
    }

    pub fn warning(mut self, warnings: impl IntoIterator<Item = impl Borrow<Warning>>) -> Table {
        self.warnings.extend(warnings.into_iter().map(|warning| warning.borrow().advised(super::argument)));
        self
    }
}

impl<'py> IntoPyObject<'py> for Table {
    type Target = pyo3::types::PyTuple;
    type Output = Bound<'py, Self::Target>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        // So that a broken NumPy is an ImportError, and no panic.
        py.import("numpy")?;
        let columns = Vec::from_iter(self.columns.into_iter().map(|(name, column)| (name, column.into_array(py))));
        let mut facts = self.facts;
        if let Some(Value::Array(stored)) = facts.get_mut("warnings") {
            stored.extend(self.warnings.iter().cloned().map(Value::from));
        }
        (columns, self.width, facts.to_string(), self.warnings).into_pyobject(py)
    }
}

/// A column from Python.
#[derive(FromPyObject)]
pub(super) enum Given<'py> {
    Numbers(Bound<'py, PyArray1<f64>>),
    Bits(Bound<'py, PyArray1<u8>>),
    Whole(Bound<'py, PyArray1<u64>>),
    Texts(Vec<String>),
}

/// The same, in a form that needs no GIL.
enum Cells {
    Numbers(Vec<f64>),
    Bits(Vec<u8>),
    Whole(Vec<u64>),
    Texts(Vec<String>),
}

/// Hands the names and rows to `write`.
fn with_rows<T: Send>(
    py: Python,
    columns: Vec<(String, Given)>,
    write: impl for<'a> FnOnce(&[&str], &mut dyn Iterator<Item = Row<'a>>) -> T + Send,
) -> PyResult<T> {
    let (names, given): (Vec<String>, Vec<Given>) = columns.into_iter().unzip();
    let copied = |given: Given| match given {
        Given::Numbers(array) => array.to_vec().map(Cells::Numbers),
        Given::Bits(array) => array.to_vec().map(Cells::Bits),
        Given::Whole(array) => array.to_vec().map(Cells::Whole),
        Given::Texts(texts) => Ok(Cells::Texts(texts)),
    };
    let columns = given.into_iter().map(copied).collect::<Result<Vec<Cells>, _>>()?;
    let row = |at: usize| {
        let cells = columns.iter().zip(&names).map(|(column, name)| match column {
            Cells::Numbers(values) if FIRSTS.contains(&name.as_str()) => {
                values.get(at).map(|&value| if value.is_nan() { Cell::Empty } else { Cell::Count(value as u64) })
            }
            Cells::Numbers(values) => {
                values.get(at).map(|&value| if value.is_nan() { Cell::Empty } else { Cell::Number(value) })
            }
            Cells::Bits(values) => values.get(at).map(|&bit| Cell::Count(bit.into())),
            Cells::Whole(values) if name == MARK && values.get(at) == Some(&0) => Some(Cell::Empty),
            Cells::Whole(values) => values.get(at).copied().map(Cell::Count),
            Cells::Texts(texts) => texts.get(at).map(|text| text.as_str().into()),
        });
        let mut row = cells.collect::<Option<Row>>().filter(|row| !row.is_empty())?;
        for at in (1..names.len()).filter(|&at| names[at - 1].ends_with("lower") && names[at].ends_with("upper")) {
            if let Some(interval) = row[at - 1].number().zip(row[at].number()) {
                row[at - 1..=at].clone_from_slice(&Cell::ends(interval));
            }
        }
        Some(row)
    };
    Ok(py.detach(|| write(&Vec::from_iter(names.iter().map(String::as_str)), &mut (0..).map_while(row))))
}

#[pyfunction]
pub(super) fn as_csv(py: Python, columns: Vec<(String, Given)>) -> PyResult<Vec<u8>> {
    let mut out = Vec::new();
    with_rows(py, columns, |names, rows| write_csv(&mut out, names, rows))??;
    Ok(out)
}

#[pyfunction]
pub(super) fn as_text(py: Python, columns: Vec<(String, Given)>) -> PyResult<String> {
    let mut out = Vec::new();
    with_rows(py, columns, |names, rows| write_table(&mut out, names, &Vec::from_iter(rows)))??;
    Ok(String::from_utf8_lossy(&out).into_owned())
}

/// The rows as people read them.
#[pyfunction]
pub(super) fn rounded(py: Python, columns: Vec<(String, Given)>) -> PyResult<Vec<Vec<String>>> {
    with_rows(py, columns, |_, rows| {
        rows.map(|row| row.iter().map(|cell| cell.rounded().into_owned()).collect()).collect()
    })
}
