//! Logs with a row per test, and a column per input, output or bus.

use super::{Observation, Ports, REMARKS};
use crate::error::Result;
use crate::formats::table::columns::{Columns, UNKNOWN};
use crate::formats::table::patterns::{COUNTERS, PATTERN_HEADINGS};
use crate::formats::table::{Cell, Table, bus};
use crate::source::Source;
use crate::workload::log::Log;

fn find_table<'a>(source: &'a Source, ports: &Ports) -> Result<Table<'a>> {
    let score = |row: &[Cell]| match row.iter().all(|cell| Observation::of(cell).is_some()) {
        // Nets may be called 1, x or f.
        true => {
            let are_ports = row.iter().any(|cell| cell.as_bit().is_none())
                && row.iter().all(|cell| ports.has(ports.spelled(&cell.text)));
            2 * usize::from(are_ports)
        }
        // An exact name counts more, so that the words of a title do not outweigh the header.
        false => row.iter().map(|cell| usize::from(ports.has(&cell.text)) + ports.under(&cell.text).len().min(1)).sum(),
    };
    Table::find(source, score)?.ok_or_else(|| {
        let netlist = ports.netlist;
        let example = netlist.scan_outputs().first().map_or("", |output| &output.name);
        let wanted = format!("a header with the inputs and outputs of {}, such as `{example}`", netlist.name());
        source.error_at(0, format!("expected {wanted}, or `pattern,output` or `pattern,result`"))
    })
}

/// Replaces the cell of each bus by one for each of its bits. `widths` has a number for each cell.
fn split_buses(row: &mut Vec<Cell>, widths: &[usize]) -> Result<()> {
    for (cell, &width) in std::mem::take(row).into_iter().zip(widths) {
        // Of a whole bus, one may say that it passed or was not observed, but not that all of its bits failed.
        if width == 1 || matches!(Observation::of(&cell), Some(Observation::Unknown | Observation::Fails(false))) {
            row.extend(std::iter::repeat_n(cell, width));
            continue;
        }
        let bits = bus::value(&cell.text, width).ok_or_else(|| cell.expected_bus(width))?;
        row.extend(bits.into_iter().map(|bit| cell.with_text(bit.map_or("x", |bit| if bit { "1" } else { "0" }))));
    }
    Ok(())
}

/// The port of each column. Of a net that is an input and an output, the first column of bits is the input.
fn assign(header: &[Cell], first: &[Cell], ports: &Ports, is_apart: bool) -> Result<Vec<Option<usize>>> {
    let mut is_taken = vec![false; ports.len()];
    let port = |(heading, cell): (&Cell, &Cell)| {
        let (all, outputs) = (ports.named(&heading.text), ports.outputs_named(&heading.text));
        if all.is_empty() {
            let is_aside = heading.is_one_of(&COUNTERS) || heading.is_one_of(&REMARKS);
            let strangers = header.iter().filter(|other| ports.named(&other.text).is_empty()).count();
            let doubt = if 2 * strangers > header.len() { "this may be the log of another circuit: " } else { "" };
            let unknown = || heading.error(format!("{doubt}{}", ports.unknown(&heading.text)));
            return if is_aside { Ok(None) } else { Err(unknown()) };
        }
        let is_twice = || header.iter().filter(|other| other.text == heading.text).count() > 1;
        let may_be_input = cell.as_bit().is_some() || (cell.is_one_of(&["x"]) && is_twice());
        let preferred = if may_be_input && !is_apart { all } else { outputs };
        let free = preferred.iter().chain(all).copied().find(|&port| !is_taken[port]);
        let port = free.ok_or_else(|| heading.error(format!("`{}` has two columns", heading.text)))?;
        is_taken[port] = true;
        Ok(Some(port))
    };
    header.iter().zip(first).map(port).collect()
}

/// The log, and its cells that number the patterns if `is_apart`, which says that the inputs come from another file.
pub(super) fn read<'a>(source: &'a Source, ports: &Ports, is_apart: bool) -> Result<(Log, Vec<Cell<'a>>)> {
    let mut table = find_table(source, ports)?;
    let (written, mut row) = (table.header(), Vec::new());
    if !table.clone().next_row(&mut row)? {
        return Err(source.error_at(source.end().offset as usize, "the log has no tests"));
    }
    // From here on, each bit has a heading of its own, as the netlist spells it.
    let (mut header, mut widths) = (Vec::new(), Vec::new());
    let exact: foldhash::HashSet<&str> = written.iter().map(|heading| &*heading.text).collect();
    for heading in &written {
        let mut names = ports.under(&heading.text);
        // The counter `t` is not the input `T`, if that has its own column.
        if names.is_empty() || matches!(names[..], [only] if exact.contains(only)) {
            names = vec![&heading.text];
        }
        widths.push(names.len());
        header.extend(names.into_iter().map(|name| heading.with_text(name.to_owned())));
    }
    let has_buses = header.len() > written.len();
    split_buses(&mut row, &widths)?;
    let port_of = assign(&header, &row, ports, is_apart)?;
    if !port_of.iter().flatten().any(|&port| port >= ports.inputs) {
        return Err(header[0].error("the header has no column for an output"));
    }

    let (mut columns, mut cells) = (Columns::new(header.len()), vec![0; header.len()]);
    let is_number = |&at: &usize| is_apart && port_of[at].is_none() && header[at].is_one_of(&PATTERN_HEADINGS);
    let (number_at, mut numbers, mut is_pass_fail) = ((0..header.len()).find(is_number), Vec::new(), None);
    loop {
        if is_pass_fail == Some(false)
            && !has_buses
            && number_at.is_none()
            && let Some(rest) = Columns::plain_row(table.rest, table.separator, &mut cells)
            && let Some(rest) = rest.strip_prefix('\n')
        {
            table.rest = rest;
            columns.push(&cells);
            continue;
        }
        let before = table.rest;
        if !table.next_row(&mut row)? {
            break;
        }
        // Files that were joined repeat their header.
        if row.iter().zip(&written).all(|(cell, heading)| cell.text == heading.text) {
            continue;
        }
        let line = before[..before.len() - table.rest.len()].lines().next_back().unwrap_or_default();
        let filled = row.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
        let width = if table.separator == ' ' { filled } else { line.split(table.separator).count().max(filled) };
        if let Some(cut) = (width..written.len()).find(|&at| port_of[widths[..at].iter().sum::<usize>()].is_some()) {
            let (wanted, name) = (written.len(), &written[cut].text);
            let message = format!("this row has {width} of the header's {wanted} cells, and none for `{name}`");
            return Err(row[cut].error(message));
        }
        if has_buses {
            split_buses(&mut row, &widths)?;
        }
        numbers.extend(number_at.map(|at| row[at].clone()));
        for (((cell, heading), port), code) in row.iter().zip(&header).zip(&port_of).zip(&mut cells) {
            *code = match (port.map(|port| port < ports.inputs), Observation::of(cell)) {
                (None, _) | (Some(false), Some(Observation::Unknown)) => UNKNOWN,
                (Some(true), Some(Observation::Value(bit))) => u8::from(bit),
                (Some(true), Some(Observation::Unknown)) if !cell.text.is_empty() => UNKNOWN,
                (Some(true), _) => return Err(cell.expected(&format!("0, 1 or x for input `{}`", heading.text))),
                (_, Some(Observation::Value(bit))) if !*is_pass_fail.get_or_insert(false) => u8::from(bit),
                (_, Some(Observation::Fails(fails))) if *is_pass_fail.get_or_insert(true) => u8::from(fails),
                _ => {
                    let words = is_pass_fail.map_or("0, 1, pass, fail", |is| if is { "pass, fail" } else { "0, 1" });
                    return Err(cell.expected(&format!("{words} or x for output `{}`", heading.text)));
                }
            };
        }
        columns.push(&cells);
    }

    let Some(is_pass_fail) = is_pass_fail else {
        return Err(header[0].error("no output is observed in any test"));
    };
    let mut is_given = vec![false; ports.len()];
    port_of.iter().flatten().for_each(|&port| is_given[port] = true);
    let has_inputs = is_given[..ports.inputs].contains(&true);
    let needs_inputs = has_inputs || !(is_pass_fail || is_apart);
    if let Some(name) = ports.missing(|port| is_given[port]).filter(|_| needs_inputs) {
        let hint = if has_inputs { "" } else { "; a log without inputs holds `pass` and `fail`" };
        return Err(header[0].error(format!("the header has no column for input `{name}`{hint}")));
    }
    Ok((ports.log(columns, &port_of, is_pass_fail, needs_inputs), numbers))
}
