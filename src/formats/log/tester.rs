//! Logs that name their patterns by number: a row per bit, or a verdict per pattern.

use foldhash::HashSet;

use super::numbering::Numbering;
use super::roles::{Roles, Row};
use super::{LogOptions, Observation, Ports};
use crate::error::{Error, Remedy, Result};
use crate::formats::table::{Cell, Table};
use crate::netlist::Node;
use crate::source::Source;
use crate::workload::log::{Column, Log, Tests};

/// A table that numbers its patterns, and its columns.
pub(super) struct Listing<'a> {
    table: Table<'a>,
    header: Vec<Cell<'a>>,
    roles: Roles,
}

impl<'a> Listing<'a> {
    pub fn find(source: &'a Source, ports: &Ports, has_tests: bool) -> Result<Option<Self>> {
        let table = Table::find(source, |row| usize::from(Roles::of(row).is_some()))?;
        Ok(table.and_then(|table| Listing::new(table, ports, has_tests)))
    }

    fn new(mut table: Table<'a>, ports: &Ports, has_tests: bool) -> Option<Self> {
        let header = table.header();
        let (roles, mut first) = (Roles::of(&header)?, Vec::new());
        // An output may be called `result`, and a table of all outputs may number its rows.
        let subject = roles.subject();
        let has_values =
            table.clone().next_row(&mut first).is_ok_and(|has_row| has_row && first[subject].as_bit().is_some());
        let is_port = |at: usize| match &*header[at].text {
            name if at == subject => ports.has(ports.spelled(name)) && (has_values || !has_tests && ports.has(name)),
            name if roles.has(at) => ports.has(name) && ports.has(&header[subject].text),
            name => ports.has(ports.spelled(name)),
        };
        (!(0..header.len()).any(is_port)).then_some(Listing { table, header, roles })
    }

    pub fn read(mut self, ports: &Ports, tests: Option<&Tests>, options: &LogOptions) -> Result<Log> {
        let (mut rows, mut row, pattern) = (Vec::new(), Vec::new(), self.roles.pattern);
        while self.table.next_row(&mut row)? {
            // Files that were joined repeat their header.
            rows.extend((row[pattern].text != self.header[pattern].text).then(|| row.clone()));
        }
        self.roles.keep_one_die(&self.header, &mut rows, options.die.as_deref())?;
        self.roles.check_places(&self.header, &rows)?;
        self.roles.check_others(&self.header, &rows)?;

        let (roles, header, last_pattern) = (&self.roles, &self.header[..], options.last_pattern);
        let mut list = List { ports, tests, last_pattern, roles, header, rows: &rows, good: Vec::new() };
        if let (Some(tests), Some(_)) = (tests, roles.expected.or(roles.got)) {
            list.good = good_values(ports, tests);
        }
        let numbering = Numbering::new(tests, options.first_pattern)?;
        let recounted = |first: u64| Some((first, list.log(&Numbering::new(Some(tests?), Some(first)).ok()?).ok()?));
        let rivals: Vec<(u64, Log)> = tests.iter().flat_map(|_| numbering.rivals()).filter_map(recounted).collect();
        let log = list.log(&numbering).map_err(|error| match rivals.first() {
            Some(&(first, _)) if !error.message().contains("may be counted from") => error
                .within(format!("the log fits the patterns only if it is counted from {first}"))
                .or(Remedy::Use("first_pattern", ["0", "1"][first as usize])),
            _ => error,
        })?;
        Ok(Log { recounted: rivals, ..log })
    }
}

/// What the good circuit puts out, by scan output, with 0 for each open input. It is known in tests without any.
fn good_values(ports: &Ports, tests: &Tests) -> Vec<Column> {
    let (netlist, is_live) = (ports.netlist, ports.netlist.live_nodes());
    let mut good = vec![Column::unknown("", tests.count); netlist.scan_outputs().len()];
    let simulator = netlist.output_simulator();
    for word in 0..tests.count.div_ceil(64) {
        let values = simulator.run(|input| tests.inputs[input].ones[word], |_, value| value);
        let live = tests.inputs.iter().zip(netlist.scan_inputs()).filter(|(_, node)| is_live[node.index()]);
        let known = live.fold(!0, |known, (input, _)| known & input.known[word]);
        for (column, value) in good.iter_mut().zip(values) {
            (column.ones[word], column.known[word]) = (value, known);
        }
    }
    good
}

/// The rows of one die, which make a log under any numbering of the patterns.
struct List<'a, 'n> {
    ports: &'a Ports<'n>,
    tests: Option<&'a Tests>,
    last_pattern: Option<u64>,
    roles: &'a Roles,
    header: &'a [Cell<'a>],
    rows: &'a [Row<'a>],
    /// Empty unless rows have values and the tests are known.
    good: Vec<Column>,
}

impl List<'_, '_> {
    fn log(&self, numbering: &Numbering) -> Result<Log> {
        let positions: Vec<usize> =
            self.rows.iter().map(|row| numbering.of_cell(&row[self.roles.pattern])).collect::<Result<_>>()?;
        let count = match numbering.run(self.last_pattern)? {
            count if self.tests.is_some() || self.last_pattern.is_some() => count,
            _ if self.roles.names_bits() => {
                let error = self.header[self.roles.pattern].error("a fail list does not say which patterns were run");
                return Err(error
                    .or(Remedy::With("patterns", "give them"))
                    .or(Remedy::With("last_pattern", "their number")));
            }
            _ => positions.iter().max().map_or(0, |last| last + 1),
        };
        let passed = |name: &&str| Column::full(name, Vec::new(), count);
        let outputs = self.ports.names[self.ports.inputs..].iter().map(passed).collect();
        let mut log = Log { tests: count, is_pass_fail: true, outputs, ..Log::default() };
        match self.roles.names_bits() {
            true => self.add_bits(&mut log, &positions)?,
            false => self.add_verdicts(&mut log, &positions)?,
        }
        Ok(with_tests(log, self.tests))
    }

    fn add_bits(&self, log: &mut Log, positions: &[usize]) -> Result<()> {
        // By output, known where a bit has a row; and by test, whether any of its rows is a failure.
        let (mut listed, mut verdicts) =
            (vec![Column::unknown("", log.tests); log.outputs.len()], Column::unknown("", log.tests));
        for (row, &test) in self.rows.iter().zip(positions) {
            let (number, name) = (&row[self.roles.pattern], self.roles.bit(row));
            for output in outputs_named(name, self.ports, self.tests)? {
                let fails = self.fails(row, test, output)?;
                if let Some(last) = self.last_pattern.filter(|_| test >= log.tests && fails == Some(true)) {
                    return Err(number.error(format!("pattern {} fails after the last one, {last}", number.text)));
                }
                if test >= log.tests {
                    continue;
                } else if listed[output].get(test).is_some() && log.outputs[output].get(test) != fails {
                    return Err(name.error(format!("`{}` has two results in pattern {}", name.text, number.text)));
                }
                listed[output].set(test, Some(false));
                log.outputs[output].set(test, fails);
                verdicts.set(test, Some(fails == Some(true) || verdicts.get(test) == Some(true)));
            }
        }
        // A tester that logs all outputs of passing patterns too has not run what it does not log.
        let is_full = |column: &Column| column.known == verdicts.known || column.known.iter().all(|&word| word == 0);
        let is_record = verdicts.known != verdicts.ones && listed.iter().all(is_full);
        // A tester may stop in the middle of its last pattern.
        let last = Some(log.tests - 1).filter(|&last| self.last_pattern.is_some() && verdicts.get(last) == Some(true));
        for (column, listed) in log.outputs.iter_mut().zip(&listed) {
            if is_record {
                column.known.iter_mut().zip(&listed.known).for_each(|(known, listed)| *known &= listed);
            } else if let Some(last) = last.filter(|&last| listed.get(last).is_none()) {
                column.set(last, None);
            }
        }
        Ok(())
    }

    /// Whether a row's bit failed, if it was compared. A row that does not say is a failure.
    fn fails(&self, row: &Row, test: usize, output: usize) -> Result<Option<bool>> {
        let [result, expected, got] =
            [self.roles.result, self.roles.expected, self.roles.got].map(|at| Some(&row[at?]));
        let [wanted, seen] = [expected, got].map(|cell| cell.map(level).transpose());
        let (wanted, seen, good) = (wanted?, seen?, self.good.get(output));
        // A scan cell's value may be logged as it leaves the chain, through inverters.
        let is_primary = output < self.ports.netlist.primary_outputs().len();
        if let (Some(cell), Some(Some(wanted)), true) = (expected, wanted, is_primary)
            && good.is_some_and(|good| good.get(test) == Some(!wanted))
        {
            let (name, value) = (self.ports.netlist.name(), u8::from(!wanted));
            return Err(cell.error(format!("the log expects {}, where {name} puts out {value}", cell.text)));
        }
        let differs = match (wanted, seen, got) {
            (Some(None), ..) => Some(None),
            (Some(wanted), Some(seen), _) => Some(wanted.zip(seen).map(|(wanted, seen)| wanted != seen)),
            (None, Some(seen), Some(cell)) if result.is_none() => {
                let lacking =
                    || cell.error("a value tells a failure only beside the column `expected`, or the patterns");
                let good = good.ok_or_else(lacking)?.ones[test / 64] >> (test % 64) & 1 == 1;
                Some(seen.map(|seen| seen != good))
            }
            _ => None,
        };
        let Some(cell) = result else { return Ok(differs.unwrap_or(Some(true))) };
        match Observation::of(cell) {
            Some(Observation::Fails(fails)) if differs == Some(Some(!fails)) => {
                Err(cell.error(format!("`{}` contradicts the expected and the observed value", cell.text)))
            }
            Some(Observation::Fails(fails)) => Ok(Some(fails)),
            Some(Observation::Unknown) if !cell.text.is_empty() => Ok(None),
            _ => differs.filter(|_| cell.text.is_empty()).ok_or_else(|| cell.expected("pass, fail or x")),
        }
    }

    /// A pattern without a row was not run.
    fn add_verdicts(&self, log: &mut Log, positions: &[usize]) -> Result<()> {
        let (mut verdicts, result) = (Column::unknown("result", log.tests), self.roles.subject());
        for (row, &test) in self.rows.iter().zip(positions).filter(|&(_, &test)| test < log.tests) {
            let (cell, number) = (&row[result], &row[self.roles.pattern].text);
            let Some(Observation::Fails(fails)) = Observation::of(cell) else {
                return Err(cell.expected("pass or fail"));
            };
            if verdicts.get(test) == Some(!fails) {
                return Err(cell.error(format!("pattern {number} both passes and fails")));
            }
            verdicts.set(test, Some(fails));
        }
        if verdicts.known.iter().all(|&word| word == 0) {
            return Err(self.header[result].error("the log has no tests"));
        }
        log.outputs.iter_mut().for_each(|column| column.known.clone_from(&verdicts.known));
        log.verdicts = Some(verdicts);
        Ok(())
    }
}

/// A value as testers spell it. None if it is masked or neither high nor low.
fn level(cell: &Cell) -> Result<Option<bool>> {
    match cell.text.to_ascii_lowercase().as_str() {
        "l" | "low" => Ok(Some(false)),
        "h" | "high" => Ok(Some(true)),
        "x" | "z" => Ok(None),
        _ => cell.as_bit().map(Some).ok_or_else(|| cell.expected("0, 1, L, H or X")),
    }
}

/// By its own name, or that of its flip-flop or scan cell.
fn outputs_named(cell: &Cell, ports: &Ports, tests: Option<&Tests>) -> Result<Vec<usize>> {
    let alias = tests.and_then(|tests| tests.aliases.get(&*cell.text).copied());
    let (netlist, name) = (ports.netlist, if alias.is_some() { &cell.text } else { ports.spelled(&cell.text) });
    if let own @ [_, ..] = ports.outputs_named(name) {
        return Ok(own.iter().map(|port| port - ports.inputs).collect());
    }
    let state = netlist.find(name).filter(|&node| matches!(netlist.node(node), Node::FlipFlop(_)));
    let next_state = state.map(|state| netlist.primary_outputs().len() + netlist.flip_flop_position(state));
    match next_state.or(alias) {
        Some(output) => Ok(vec![output]),
        None if name.is_empty() => Err(cell.expected("an output")),
        None if ports.has(name) => {
            Err(cell.error(format!("`{name}` is an input of {}, not an output", netlist.name())))
        }
        None => Err(cell.error(ports.unknown(name))),
    }
}

/// Cuts a log with a row per test at the last pattern, and gives it the inputs of `tests`.
/// `numbers` is its column of pattern numbers, if it has one.
pub(super) fn completed(
    mut log: Log,
    file: &str,
    numbers: &[Cell],
    tests: Option<&Tests>,
    options: &LogOptions,
) -> Result<Log> {
    let (first, last) = (options.first_pattern, options.last_pattern);
    let Some(tests) = tests else {
        log.tests = Numbering::counted(log.tests, file, first).run(last)?;
        return Ok(with_tests(log, None));
    };
    if log.inputs.is_some() {
        return Err(Error::input(format!("{file} has the inputs itself")).or(Remedy::LeaveOut("patterns")));
    }
    let count = if last.is_some() { Numbering::new(Some(tests), first)?.run(last)? } else { tests.count };
    let is_complete = log.tests == count || (last.is_some() && log.tests > count);
    let counts: Option<Vec<u64>> = numbers.iter().map(Cell::as_count).collect();
    // Rows that are numbered one after another, from wherever, and leave none out, are in the patterns' order.
    match counts.filter(|counts| !counts.is_empty()) {
        Some(counts) if !is_complete || counts.windows(2).any(|pair| pair[0].checked_add(1) != Some(pair[1])) => {
            let numbering = Numbering::new(Some(tests), first)?;
            let recounted = |first| {
                let log = by_number(&log, numbers, &Numbering::new(Some(tests), Some(first)).ok()?, count).ok()?;
                Some((first, with_tests(log, Some(tests))))
            };
            let recounted = numbering.rivals().filter_map(recounted).collect();
            log = Log { recounted, ..by_number(&log, numbers, &numbering, count)? };
        }
        _ if is_complete => log.tests = count,
        _ => {
            let error = Error::input(format!("{file} has {} tests, and {} has {}", log.tests, tests.file, tests.count));
            return Err(error.or(Remedy::With("last_pattern", "say where the tester stopped")));
        }
    }
    Ok(with_tests(log, Some(tests)))
}

/// The log of `count` tests that has each row at its pattern. The other patterns were not observed.
fn by_number(log: &Log, numbers: &[Cell], numbering: &Numbering, count: usize) -> Result<Log> {
    let mut outputs: Vec<Column> = log.outputs.iter().map(|column| Column::unknown(&column.name, count)).collect();
    let mut seen = HashSet::default();
    for (row, number) in numbers.iter().enumerate() {
        let test = numbering.of_cell(number)?;
        if !seen.insert(test) {
            return Err(number.error(format!("pattern {} has two rows", number.text)));
        }
        let columns = outputs.iter_mut().zip(&log.outputs).filter(|_| test < count);
        columns.for_each(|(to, from)| to.set(test, from.get(row)));
    }
    Ok(Log { tests: count, is_pass_fail: log.is_pass_fail, outputs, ..Log::default() })
}

/// With the inputs of `tests`, and without what lies past the log's last test or is not compared by them.
fn with_tests(mut log: Log, tests: Option<&Tests>) -> Log {
    if let Some(tests) = tests {
        (log.inputs, log.warnings) = (Some(tests.inputs.clone()), tests.warnings.clone());
    }
    let count = log.tests;
    log.inputs.iter_mut().flatten().chain(&mut log.outputs).for_each(|column| column.truncate(count));

    for (column, compared) in log.outputs.iter_mut().zip(tests.iter().flat_map(|tests| &tests.compared)) {
        for ((known, ones), compared) in column.known.iter_mut().zip(&mut column.ones).zip(&compared.known) {
            log.uncompared += if log.is_pass_fail { (*ones & !compared).count_ones() as usize } else { 0 };
            (*known, *ones) = (*known & compared, *ones & compared);
        }
    }
    log
}
