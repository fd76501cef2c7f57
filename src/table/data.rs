//! CSV and JSON: complete, and with numbers that read back unchanged.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::{Cell, Row};
use crate::error::flag;
use crate::stats::Notes;

/// The version of the JSON layout. Adding a key does not change it.
const SCHEMA: u32 = 1;

/// Writes a header and rows as CSV. A name that a spreadsheet would run as a formula gets a leading `'`.
pub fn write_csv<'a>(out: &mut dyn Write, columns: &[&str], rows: impl Iterator<Item = Row<'a>>) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    let mut field = Vec::new();
    let mut write_row = |row: &[Cell]| -> io::Result<()> {
        for cell in row {
            field.clear();
            match cell {
                // A spreadsheet would run such a name as a formula.
                Cell::Text(text) if text.starts_with(['=', '+', '-', '@']) => write!(field, "'{text}")?,
                Cell::Text(text) => field.extend(text.as_bytes()),
                Cell::Count(count) => write!(field, "{count}")?,
                _ => {
                    cell.number().filter(|value| !value.is_nan()).map_or(Ok(()), |value| write!(field, "{value:?}"))?
                }
            }
            csv.write_field(&field).map_err(cause)?;
        }
        csv.write_record(None::<&[u8]>).map_err(cause)
    };
    write_row(&columns.iter().map(|&name| name.into()).collect::<Row>())?;
    rows.into_iter().try_for_each(|row| write_row(&row))?;
    csv.flush()
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
fn cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl Notes {
    /// What a result assumed and has to warn of, and how its waveform was checked, as JSON has them.
    pub fn facts(&self) -> Map<String, Value> {
        let assumptions = self.assumptions.iter().map(|assumption| assumption.text.as_str()).collect();
        let checked = self.check.map(|check| ("values_checked".to_owned(), json!(check.compared)));
        let warnings = self.all_warnings().map(|warning| warning.advised(flag)).collect();
        [("assumptions".to_owned(), assumptions), ("warnings".to_owned(), warnings)]
            .into_iter()
            .chain(checked)
            .collect()
    }
}

/// An object with the settings that reproduce the run, the `facts` that hold of the whole result, and an object per row.
pub(crate) fn write_json_with<'a>(
    out: &mut dyn Write,
    (command, settings): (&str, &Value),
    facts: &Map<String, Value>,
    columns: &[&str],
    rows: impl Iterator<Item = Row<'a>>,
) -> io::Result<()> {
    let version = env!("CARGO_PKG_VERSION");
    writeln!(out, "{{\n  \"schema\": {SCHEMA},\n  \"tool\": \"errprop\",\n  \"version\": \"{version}\",")?;
    writeln!(out, "  \"command\": {},\n  \"settings\": {settings},", json!(command))?;
    facts.iter().try_for_each(|(key, value)| writeln!(out, "  \"{key}\": {value},"))?;
    out.write_all(b"  \"rows\": [")?;
    let keys: Vec<String> = columns.iter().map(|name| json!(name).to_string()).collect();
    for (index, row) in rows.enumerate() {
        out.write_all(if index == 0 { b"\n    {" } else { b",\n    {" })?;
        for (column, (key, cell)) in keys.iter().zip(&row).enumerate() {
            write!(out, "{}{key}:", if column == 0 { "" } else { "," })?;
            match cell {
                Cell::Text(text) => serde_json::to_writer(&mut *out, text)?,
                Cell::Count(count) => write!(out, "{count}")?,
                _ => serde_json::to_writer(&mut *out, &cell.number())?,
            }
        }
        out.write_all(b"}")?;
    }
    writeln!(out, "\n  ]\n}}")
}
