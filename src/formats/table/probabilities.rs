//! Tables of `input,probability`, and the way to SAIF.

use super::inputs::Inputs;
use super::meaning::probability_of;
use super::{Cell, Table, column};
use crate::error::Result;
use crate::formats::waveform::saif;
use crate::netlist::Netlist;
use crate::source::Source;

const NAME_HEADINGS: [&str; 8] = ["input", "inputs", "name", "input name", "net", "signal", "pin", "port"];

#[derive(Clone, Copy)]
struct Columns {
    name: usize,
    value: usize,
    /// Whether they are the probabilities of a 1, and not of a 0.
    is_of_one: bool,
}

fn headed_columns(row: &[Cell]) -> Option<Columns> {
    let of = |value| row.iter().position(|cell| probability_of(cell) == Some(value)).map(|at| (at, value));
    let (value, is_of_one) = of(true).or_else(|| of(false))?;
    let name = column(row, &NAME_HEADINGS).or((row.len() == 2 && value == 1).then_some(0))?;
    Some(Columns { name, value, is_of_one })
}

/// Reads how likely some inputs or flip-flops of `netlist` are to be 1.
///
/// The table has the columns `input` and `probability`, or those two without a header, and may be as
/// a spreadsheet saved it. SAIF is read too. `file_name` appears in errors.
pub fn read_input_probabilities(
    file_name: &str,
    contents: impl Into<Vec<u8>>,
    netlist: &Netlist,
) -> Result<Vec<(String, f64)>> {
    read_probabilities_in_scope(file_name, contents.into(), netlist, None)
}

/// `scope` names the instance of a SAIF file that is the design.
pub(crate) fn read_probabilities_in_scope(
    file_name: &str,
    contents: Vec<u8>,
    netlist: &Netlist,
    scope: Option<&str>,
) -> Result<Vec<(String, f64)>> {
    let source = Source::decode(file_name, contents)?;
    if saif::is_saif(&source) { saif::read(&source, netlist, scope) } else { read_table(&source, netlist) }
}

/// Refuses a row that has a name for each column, which is then no title.
fn check_title(row: &[Cell]) -> Result<()> {
    const WANTED: &str = "the heading `probability`, `P(1)` or `P(0)`";
    match row {
        [_, heading] if !heading.text.ends_with(':') => Err(heading.expected(WANTED)),
        [name, heading, ..] if name.is_one_of(&NAME_HEADINGS[..1]) => Err(heading.expected(WANTED)),
        _ => Ok(()),
    }
}

fn read_table(source: &Source, netlist: &Netlist) -> Result<Vec<(String, f64)>> {
    let inputs = Inputs::of(netlist);
    let score = |row: &[Cell]| match row {
        _ if headed_columns(row).is_some() => 2 + usize::from(column(row, &NAME_HEADINGS).is_some()),
        // A first row with a mistake in one of its cells is still data, and not a title.
        [name, value, ..] => {
            let is_pair = row.len() == 2 && value.as_number().is_some() && !name.text.contains([';', '\t', '|', ' ']);
            usize::from(netlist.find(&name.text).is_some() || is_pair)
        }
        _ => 0,
    };
    let Some(mut table) = Table::find(source, score)? else {
        return Err(source.error_at(0, "expected a table with the columns `input` and `probability`"));
    };
    let mut after_header = table.clone();
    let header = after_header.header();
    let columns = headed_columns(&header);
    if columns.is_some() {
        table = after_header;
    } else {
        check_title(&table.row_above())?;
    }
    let Columns { name, value, is_of_one } = columns.unwrap_or(Columns { name: 0, value: 1, is_of_one: true });

    let (mut probabilities, mut row) = (Vec::new(), Vec::new());
    let mut given = vec![false; netlist.scan_inputs().len()];
    while table.next_row(&mut row)? {
        if columns.is_none() && row.len() != 2 {
            return Err(row[0].error("without the header `input,probability`, a row has just those two cells"));
        }
        let (name, value, heading) = (&row[name], &row[value], columns.map(|_| &header[value]));
        let spelled = inputs.respelled(&name.text);
        let position = netlist.input_position(&spelled).map_err(|unknown| name.error(unknown.message()))?;
        if std::mem::replace(&mut given[position], true) {
            return Err(name.error(format!("input `{}` is given twice", name.text)));
        }
        let probability = value.number(heading)?;
        if !(0.0..=1.0).contains(&probability) {
            return Err(value.expected("a probability from 0 to 1, or a percentage with its %"));
        }
        probabilities.push((spelled, if is_of_one { probability } else { 1.0 - probability }));
    }
    if probabilities.is_empty() {
        return Err(source.error_at(source.end().offset as usize, "the table has no rows"));
    }
    Ok(probabilities)
}
