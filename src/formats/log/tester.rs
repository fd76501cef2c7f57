//! Logs that number their patterns from 0: a row per failing bit, or a verdict per pattern.

use super::{Observation, Ports};
use crate::error::{Error, Remedy, Result};
use crate::formats::table::{Cell, Table, column};
use crate::netlist::Node;
use crate::source::Source;
use crate::workload::log::{Column, Log, Tests};

const PATTERN: [&str; 3] = ["pattern", "vector", "test"];
const OUTPUT: [&str; 4] = ["output", "pin", "cell", "signal"];
const RESULT: [&str; 3] = ["result", "verdict", "status"];

/// What is known of a run besides its log.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub tests: Option<&'a Tests>,
    pub last_pattern: Option<usize>,
}

impl Run<'_> {
    /// Checks the last pattern against the `count` that `file` has, and returns how many were run.
    pub fn cut(self, count: usize, file: &str) -> Result<usize> {
        match self.last_pattern {
            Some(last) if last >= count => Err(Error::input(format!(
                "the last pattern, {last}, is past the end: {file} has {count}, counted from 0"
            ))),
            last => Ok(last.map_or(count, |last| last + 1)),
        }
    }
}

/// A table that numbers its patterns, and its columns.
pub(super) struct Listing<'a> {
    table: Table<'a>,
    header: Vec<Cell<'a>>,
    pattern: usize,
    /// Of a fail list the outputs, and else the verdicts.
    other: usize,
    is_fail_list: bool,
}

/// The most patterns of a log whose number only its own rows or the last pattern tell.
const MAX_PATTERNS: usize = 1 << 24;

impl<'a> Listing<'a> {
    pub fn find(source: &'a Source, ports: &Ports, run: Run) -> Option<Self> {
        let columns = |row: &[Cell]| column(row, &PATTERN).zip(column(row, &OUTPUT).or(column(row, &RESULT)));
        let mut table = Table::find(source, |row| usize::from(columns(row).is_some()))?;
        let header = table.header();
        let (pattern, other) = columns(&header)?;
        // An output may be called `result`, and a table of all outputs may number its rows.
        let mut first = Vec::new();
        let has_values =
            table.clone().next_row(&mut first).is_ok_and(|has_row| has_row && first[other].as_bit().is_some());
        let is_port = |at: usize| ports.has(&header[at].text) && (at != other || run.tests.is_none() || has_values);
        let is_fail_list = header[other].is_one_of(&OUTPUT);
        (!(0..header.len()).any(is_port)).then_some(Listing { table, header, pattern, other, is_fail_list })
    }

    pub fn read(mut self, ports: &Ports, run: Run) -> Result<Log> {
        let (mut rows, mut row) = (Vec::new(), Vec::new());
        let (limit, holder) =
            run.tests.map_or((MAX_PATTERNS, "a log without patterns"), |tests| (tests.count, &tests.file));
        while self.table.next_row(&mut row)? {
            // Files that were joined repeat their header.
            if row[self.pattern].text != self.header[self.pattern].text {
                let number = pattern_number(&row[self.pattern], limit, holder)?;
                if let Some(last) = run.last_pattern.filter(|&last| self.is_fail_list && number > last) {
                    return Err(row[self.pattern].error(format!("pattern {number} fails after the last one, {last}")));
                }
                rows.push((number, row[self.other].clone()));
            }
        }
        let count = match run.cut(limit, holder)? {
            count if run.tests.is_some() || run.last_pattern.is_some() => count,
            _ if self.is_fail_list => {
                let error = self.header[self.pattern].error("a fail list does not say which patterns were run");
                return Err(error
                    .or(Remedy::With("patterns", "give them"))
                    .or(Remedy::With("last_pattern", "their number")));
            }
            _ => rows.iter().map(|(number, _)| number + 1).max().unwrap_or(0),
        };
        rows.retain(|&(number, _)| number < count);

        let passed = |name: &&str| Column::full(name, Vec::new(), count);
        let outputs = ports.names[ports.inputs..].iter().map(passed).collect();
        let mut log = Log { tests: count, is_pass_fail: true, outputs, ..Log::default() };
        if !self.is_fail_list {
            add_verdicts(&mut log, &rows, &self.header[self.other])?;
            return Ok(log);
        }
        // A tester may stop in the middle of its last pattern.
        if let Some(last) = run.last_pattern.filter(|&last| rows.iter().any(|&(number, _)| number == last)) {
            log.outputs.iter_mut().for_each(|column| column.set(last, None));
        }
        for (number, cell) in &rows {
            outputs_named(cell, ports, run)?
                .into_iter()
                .for_each(|output| log.outputs[output].set(*number, Some(true)));
        }
        Ok(log)
    }
}

fn pattern_number(cell: &Cell, count: usize, holder: &str) -> Result<usize> {
    // `1,000` and `1.000` may be a thousand.
    let is_grouped = cell.text.rsplit_once([',', '.']).is_some_and(|(_, decimals)| decimals.len() == 3);
    let is_count = |number: &f64| *number >= 0.0 && number.fract() == 0.0 && !is_grouped && !cell.text.ends_with('%');
    match cell.as_number().filter(is_count).ok_or_else(|| cell.expected("a pattern's number, counted from 0"))? as usize
    {
        number if number < count => Ok(number),
        _ => Err(cell.error(format!("pattern {} is past the end: {holder} has {count}, counted from 0", cell.text))),
    }
}

/// By its own name, or that of its flip-flop or scan cell.
fn outputs_named(cell: &Cell, ports: &Ports, run: Run) -> Result<Vec<usize>> {
    let (netlist, name) = (ports.netlist, &*cell.text);
    if let own @ [_, ..] = ports.outputs_named(name) {
        return Ok(own.iter().map(|port| port - ports.inputs).collect());
    }
    let state = netlist.find(name).filter(|&node| matches!(netlist.node(node), Node::FlipFlop(_)));
    let next_state = state.map(|state| netlist.primary_outputs().len() + netlist.flip_flop_position(state));
    match next_state.or_else(|| run.tests?.aliases.get(name).copied()) {
        Some(output) => Ok(vec![output]),
        None if name.is_empty() => Err(cell.expected("an output")),
        None if ports.has(name) => {
            Err(cell.error(format!("`{name}` is an input of {}, not an output", netlist.name())))
        }
        None => Err(cell.error(ports.unknown(name))),
    }
}

/// A pattern without a row was not run.
fn add_verdicts(log: &mut Log, rows: &[(usize, Cell)], heading: &Cell) -> Result<()> {
    let mut verdicts = Column::unknown("result", log.tests);
    for (number, cell) in rows {
        let Some(Observation::Fails(fails)) = Observation::of(cell) else { return Err(cell.expected("pass or fail")) };
        if verdicts.get(*number) == Some(!fails) {
            return Err(cell.error(format!("pattern {number} both passes and fails")));
        }
        verdicts.set(*number, Some(fails));
    }
    if rows.is_empty() {
        return Err(heading.error("the log has no tests"));
    }
    log.outputs.iter_mut().for_each(|column| column.known.clone_from(&verdicts.known));
    log.verdicts = Some(verdicts);
    Ok(())
}

/// Cuts a log at the last pattern, and gives it the inputs of the run's patterns.
pub(super) fn completed(mut log: Log, file: &str, run: Run) -> Result<Log> {
    log.tests = run.cut(log.tests, file)?;
    if let Some(tests) = run.tests {
        if log.inputs.is_some() {
            return Err(Error::input(format!("{file} has the inputs itself")).or(Remedy::LeaveOut("patterns")));
        }
        if log.tests != run.cut(tests.count, &tests.file)? {
            let error = Error::input(format!("{file} has {} tests, and {} has {}", log.tests, tests.file, tests.count));
            return Err(error.or(Remedy::With("last_pattern", "say where the tester stopped")));
        }
        (log.inputs, log.warnings) = (Some(tests.inputs.clone()), tests.warnings.clone());
    }
    let count = log.tests;
    log.inputs.iter_mut().flatten().chain(&mut log.outputs).for_each(|column| column.truncate(count));

    let mut uncompared = 0;
    for (column, compared) in log.outputs.iter_mut().zip(run.tests.iter().flat_map(|tests| &tests.compared)) {
        for ((known, ones), compared) in column.known.iter_mut().zip(&mut column.ones).zip(&compared.known) {
            uncompared += (*ones & !compared).count_ones();
            (*known, *ones) = (*known & compared, *ones & compared);
        }
    }
    if uncompared > 0 && log.is_pass_fail {
        log.warnings
            .push(format!("{uncompared} of the failing bits are not compared by the patterns, and are left out"));
    }
    Ok(log)
}
