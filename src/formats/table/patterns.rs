//! The user's own vectors: a table with a header, or rows of 0 and 1.
//!
//! An input that reaches no output or flip-flop, such as a clock, may be left out; it is then 0.

use super::inputs::{Inputs, split_range};
use super::{Cell, Table, rows};
use crate::error::{Result, did_you_mean};
use crate::formats::waveform::vcd;
use crate::source::Source;
use crate::workload::Patterns;

pub(crate) const COUNTERS: [&str; 11] =
    ["", "time", "t", "cycle", "index", "id", "row", "step", "vector", "pattern", "test"];

/// Of the counters, those that give each pattern its number.
pub(crate) const PATTERN_HEADINGS: [&str; 3] = ["pattern", "vector", "test"];

pub(crate) fn read(source: &Source, inputs: &Inputs) -> Result<Patterns> {
    let patterns = if rows::is_test_file(source) {
        rows::read_test_file(source, inputs)?
    } else if let Some(table) = Table::find(source, |row| inputs_named(row, inputs))? {
        read_table(table, inputs)?
    } else {
        rows::read_plain(source, inputs)?
    };
    if patterns.is_empty() {
        return Err(source.error_at(source.end().offset as usize, "the file has no vectors"));
    }
    Ok(patterns)
}

/// How many cells of a row name inputs.
fn inputs_named(row: &[Cell], inputs: &Inputs) -> usize {
    // ISCAS circuits have an input that is called 1.
    if row.iter().all(|cell| cell.text.is_empty() || cell.as_bit().is_some()) {
        return 0;
    }
    let named = row.iter().filter(|cell| !inputs.under(&inputs.respelled(&cell.text)).is_empty()).count();
    // A title may start with `A`.
    let is_title = named == 1 && row.len() > 2 && row.iter().all(|cell| inputs.under(&cell.text).is_empty());
    if is_title && inputs.is_needed.iter().filter(|&&is_needed| is_needed).count() > 1 { 0 } else { named }
}

/// The headings as the netlist spells them. One that fits exactly keeps its input from those that fit loosely.
fn respelled(header: &[Cell], inputs: &Inputs) -> Vec<String> {
    let exact: foldhash::HashSet<&str> = header.iter().map(|heading| &*heading.text).collect();
    let name = |heading: &Cell| Some(inputs.respelled(&heading.text)).filter(|name| !exact.contains(name.as_str()));
    header.iter().map(|heading| name(heading).unwrap_or_else(|| heading.text.to_string())).collect()
}

fn read_table(mut table: Table, inputs: &Inputs) -> Result<Patterns> {
    let header = table.header();
    let names = respelled(&header, inputs);
    let mut given = vec![false; inputs.names.len()];
    let mut columns: Vec<Vec<usize>> = names.iter().map(|name| inputs.under(name)).collect();
    for ((heading, name), positions) in header.iter().zip(&names).zip(&mut columns) {
        let is_repeated = positions.iter().any(|&at| given[at]);
        // An input or a flip-flop may be an output too, and then has a second column.
        if is_repeated && !inputs.is_output(name) {
            return Err(heading.error(format!("input `{name}` has two columns")));
        } else if is_repeated {
            positions.clear();
        }
        positions.iter().for_each(|&at| given[at] = true);
    }
    let is_stray = |heading: &Cell, name: &str| {
        let is_known = inputs.is_output(split_range(name).0) || inputs.netlist.find(name).is_some();
        !is_known && !heading.is_one_of(&COUNTERS) && !heading.is_one_of(&vcd::CLOCKS)
    };
    let mut strays: Vec<usize> =
        (0..header.len()).filter(|&at| columns[at].is_empty() && is_stray(&header[at], &names[at])).collect();
    if let Some(name) = inputs.missing(&given) {
        let hint = did_you_mean(name, strays.iter().map(|&at| &*header[at].text)).replace("did you mean", "is it");
        return Err(header[0].error(format!("the header has no column for input `{name}`{hint}")));
    }

    let (mut collector, mut row, mut values) = (inputs.collector(&given), Vec::new(), vec![false; given.len()]);
    let is_number = |&at: &usize| header[at].is_one_of(&PATTERN_HEADINGS) && inputs.netlist.find(&names[at]).is_none();
    let (number_at, mut numbers) = ((0..header.len()).find(is_number), Vec::new());
    while table.next_row(&mut row)? {
        // Files that were joined repeat their header.
        if row.iter().zip(&header).all(|(cell, heading)| cell.text == heading.text) {
            continue;
        }
        for (cell, positions) in row.iter().zip(&columns) {
            match positions[..] {
                [] => {}
                [only] => values[only] = cell.bit()?,
                _ => positions.iter().zip(cell.bus(positions.len())?).for_each(|(&at, bit)| values[at] = bit),
            }
        }
        numbers.extend(number_at.map(|at| row[at].as_count()));
        strays.retain(|&at| row[at].as_bit().is_some());
        collector.push(|at| values[at])?;
    }
    // A column of notes is harmless, but one of bits may be a misspelt flip-flop.
    if let Some(heading) = strays.first().map(|&at| &header[at]).filter(|_| !collector.patterns.is_empty()) {
        let hint = did_you_mean(&heading.text, inputs.names.iter().copied());
        return Err(heading.error(format!(
            "{} has no input or output `{}`{hint}",
            inputs.netlist.name(),
            heading.text
        )));
    }
    Ok(Patterns { numbers: number_at.and_then(|_| numbers.into_iter().collect()), ..collector.patterns })
}
