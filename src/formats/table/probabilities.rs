//! Tables of `input,probability`.

use super::{Cell, Table};
use crate::error::Result;
use crate::netlist::Netlist;
use crate::source::Source;

const NAME_HEADINGS: [&str; 8] = ["input", "inputs", "name", "input name", "net", "signal", "pin", "port"];
const VALUE_HEADINGS: [&str; 5] = ["probability", "probabilities", "prob", "p", "p1"];

fn headed_columns(row: &[Cell]) -> Option<(usize, usize)> {
    let column = |names: &[&str]| names.iter().find_map(|name| row.iter().position(|cell| cell.is_one_of(&[name])));
    column(&NAME_HEADINGS).zip(column(&VALUE_HEADINGS))
}

/// Reads how likely some inputs or flip-flops of `netlist` are to be 1.
///
/// The table has the columns `input` and `probability`, or those two without a header, and may be as
/// a spreadsheet saved it. `file_name` appears in errors.
pub fn read_input_probabilities(
    file_name: &str,
    contents: impl Into<Vec<u8>>,
    netlist: &Netlist,
) -> Result<Vec<(String, f64)>> {
    let source = Source::decode(file_name, contents.into())?;
    let score = |row: &[Cell]| match row {
        _ if headed_columns(row).is_some() => 2,
        // A first row with a mistake in one of its cells is still data, and not a title.
        [name, value, ..] => {
            usize::from(netlist.find(&name.text).is_some() || (row.len() == 2 && value.as_number().is_some()))
        }
        _ => 0,
    };
    let Some(mut table) = Table::find(&source, score) else {
        return Err(source.error_at(0, "expected a table with the columns `input` and `probability`"));
    };
    let mut after_header = table.clone();
    let header = after_header.header();
    let columns = headed_columns(&header);
    if columns.is_some() {
        table = after_header;
    }
    let (name, value) = columns.unwrap_or((0, 1));

    let (mut probabilities, mut row) = (Vec::new(), Vec::new());
    let mut given = vec![false; netlist.scan_inputs().len()];
    while table.next_row(&mut row)? {
        if columns.is_none() && row.len() != 2 {
            return Err(row[0].error("without the header `input,probability`, a row has just those two cells"));
        }
        let (name, value, heading) = (&row[name], &row[value], columns.map(|_| &header[value]));
        let position = netlist.input_position(&name.text).map_err(|unknown| name.error(unknown.message()))?;
        if std::mem::replace(&mut given[position], true) {
            return Err(name.error(format!("input `{}` is given twice", name.text)));
        }
        let probability = value.number(heading)?;
        if !(0.0..=1.0).contains(&probability) {
            return Err(value.expected("a probability from 0 to 1, or a percentage with its %"));
        }
        probabilities.push((name.text.to_string(), probability));
    }
    if probabilities.is_empty() {
        return Err(source.error_at(source.end().offset as usize, "the table has no rows"));
    }
    Ok(probabilities)
}
