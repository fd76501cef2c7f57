//! Logs of tests: a table with a column per input and output, a scenario of the DX Competition, or a tester's list.

pub(crate) mod patterns;
mod scenario;
pub(crate) mod spectrum;
pub(crate) mod stil;
mod tester;

use foldhash::HashMap;

use super::table::columns::{Columns, UNKNOWN};
use super::table::patterns::COUNTERS;
use super::table::{Cell, Table};
use crate::error::{Error, Remedy, Result, did_you_mean};
use crate::netlist::Netlist;
use crate::source::Source;
use crate::workload::log::{Column, Log, Tests};
use tester::{Listing, Run};

const REMARKS: [&str; 8] = ["note", "notes", "comment", "comments", "remark", "remarks", "date", "timestamp"];

/// Reads what a tester saw of `netlist`: a CSV of values or of `pass` and `fail`, or a `.scn` file.
///
/// An output without a column, and a cell with `x` or nothing, was not observed. An input may be `x` too.
/// `file_name` appears in errors.
pub fn read_log(file_name: &str, contents: impl Into<Vec<u8>>, netlist: &Netlist) -> Result<Log> {
    read_tester_log(file_name, contents, netlist, None, None)
}

/// As [`read_log`], with the inputs apart in `tests`, or with the last pattern that the tester ran, counted from 0.
///
/// The log may then also be a fail list, which is CSV `pattern,output` with a row per failing bit, or go/no-go, which
/// is CSV `pattern,result`.
pub fn read_tester_log(
    file_name: &str,
    contents: impl Into<Vec<u8>>,
    netlist: &Netlist,
    tests: Option<&Tests>,
    last_pattern: Option<usize>,
) -> Result<Log> {
    let (source, ports) = (Source::decode(file_name, contents.into())?, Ports::of(netlist));
    if stil::is_stil(&source) {
        let error = source.error_at(0, "STIL holds the tests, and not what a device answered");
        return Err(error.or(Remedy::With("patterns", "give it beside a log")));
    }
    let run = Run { tests, last_pattern };
    if let Some(tests) = tests
        && !tests.inputs.iter().chain(&tests.compared).map(|column| &column.name).eq(&ports.names)
    {
        return Err(Error::input(format!("{} was read for another circuit than {}", tests.file, netlist.name())));
    }
    let log = if scenario::is_scenario(&source) {
        Log { is_scenario: true, ..scenario::read(&source, &ports)? }
    } else if let Some(listing) = Listing::find(&source, &ports, run) {
        listing.read(&ports, run)?
    } else {
        read_table(&source, find_table(&source, &ports)?, &ports, tests.is_some())?
    };
    tester::completed(log, file_name, run)
}

fn find_table<'a>(source: &'a Source, ports: &Ports) -> Result<Table<'a>> {
    let score = |row: &[Cell]| match row.iter().all(|cell| Observation::of(cell).is_some()) {
        // Nets may be called 1, x or f.
        true => {
            usize::from(row.iter().all(|cell| ports.has(&cell.text)) && row.iter().any(|cell| cell.as_bit().is_none()))
        }
        false => row.iter().filter(|cell| ports.has(&cell.text)).count(),
    };
    Table::find(source, score).ok_or_else(|| {
        let netlist = ports.netlist;
        let example = netlist.scan_outputs().first().map_or("", |output| &output.name);
        let wanted = format!("a header with the inputs and outputs of {}, such as `{example}`", netlist.name());
        source.error_at(0, format!("expected {wanted}, or `pattern,output` or `pattern,result`"))
    })
}

/// A netlist's scan inputs and outputs, numbered in a row.
pub(super) struct Ports<'n> {
    netlist: &'n Netlist,
    names: Vec<&'n str>,
    pub inputs: usize,
    by_name: HashMap<&'n str, Vec<usize>>,
}

impl<'n> Ports<'n> {
    fn of(netlist: &'n Netlist) -> Self {
        let inputs = netlist.scan_inputs().iter().map(|&node| netlist.name_of(node));
        let names: Vec<&str> = inputs.chain(netlist.scan_outputs().iter().map(|output| output.name.as_str())).collect();
        let mut by_name: HashMap<&str, Vec<usize>> = HashMap::default();
        names.iter().enumerate().for_each(|(port, name)| by_name.entry(name).or_default().push(port));
        Ports { netlist, names, inputs: netlist.scan_inputs().len(), by_name }
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// The ports of that name. A net can be an input and an output.
    pub fn named(&self, name: &str) -> &[usize] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    fn outputs_named(&self, name: &str) -> &[usize] {
        let ports = self.named(name);
        &ports[ports.partition_point(|&port| port < self.inputs)..]
    }

    fn has(&self, name: &str) -> bool {
        !self.named(name).is_empty()
    }

    pub fn unknown(&self, name: &str) -> String {
        let hint = did_you_mean(name, self.names.iter().copied());
        match self.netlist.find(name) {
            Some(_) => format!("`{name}` is a net of {}, but not one of its inputs or outputs", self.netlist.name()),
            None => format!("{} has no input or output `{name:.60}`{hint}", self.netlist.name()),
        }
    }

    /// The first input that reaches an output and is not given.
    pub fn missing(&self, is_given: impl Fn(usize) -> bool) -> Option<&'n str> {
        let mut absent = (0..self.inputs).filter(|&port| !is_given(port)).peekable();
        let is_live = absent.peek().map(|_| self.netlist.live_nodes())?;
        absent.find(|&port| is_live[self.netlist.scan_inputs()[port].index()]).map(|port| self.names[port])
    }

    /// The log whose `columns` belong to the ports in `port_of`.
    pub fn log(&self, columns: Columns, port_of: &[Option<usize>], is_pass_fail: bool, has_inputs: bool) -> Log {
        let tests = columns.rows();
        let mut by_port: Vec<Option<Column>> = vec![None; self.len()];
        for (column, &port) in columns.finish().into_iter().zip(port_of) {
            port.into_iter().zip([column]).for_each(|(port, column)| by_port[port] = Some(column));
        }

        let named = |(column, &name): (Option<Column>, &&str)| match column {
            Some(column) => Column { name: name.to_owned(), ..column },
            None => Column::unknown(name, tests),
        };
        let mut inputs: Vec<Column> = by_port.into_iter().zip(&self.names).map(named).collect();
        let outputs = inputs.split_off(self.inputs);
        Log { tests, is_pass_fail, inputs: has_inputs.then_some(inputs), outputs, ..Log::default() }
    }
}

#[derive(Clone, Copy)]
enum Observation {
    Value(bool),
    Fails(bool),
    Unknown,
}

impl Observation {
    fn of(cell: &Cell) -> Option<Observation> {
        let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(&cell.text));
        match () {
            () if is(&["pass", "passed", "p", "ok"]) => Some(Observation::Fails(false)),
            () if is(&["fail", "failed", "f"]) => Some(Observation::Fails(true)),
            () if is(&["", "x"]) => Some(Observation::Unknown),
            () => cell.as_bit().map(Observation::Value),
        }
    }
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

/// `is_apart` says that the inputs come from another file.
fn read_table(source: &Source, mut table: Table, ports: &Ports, is_apart: bool) -> Result<Log> {
    let (header, mut row) = (table.header(), Vec::new());
    if !table.clone().next_row(&mut row)? {
        return Err(source.error_at(source.end().offset as usize, "the log has no tests"));
    }
    let port_of = assign(&header, &row, ports, is_apart)?;
    if !port_of.iter().flatten().any(|&port| port >= ports.inputs) {
        return Err(header[0].error("the header has no column for an output"));
    }

    let (mut columns, mut cells) = (Columns::new(header.len()), vec![0; header.len()]);
    let mut is_pass_fail = None;
    loop {
        if is_pass_fail == Some(false)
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
        if row.iter().zip(&header).all(|(cell, heading)| cell.text == heading.text) {
            continue;
        }
        let line = before[..before.len() - table.rest.len()].lines().next_back().unwrap_or_default();
        let filled = row.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
        let width = if table.separator == ' ' { filled } else { line.split(table.separator).count().max(filled) };
        if let Some(cut) = (width..header.len()).find(|&at| port_of[at].is_some()) {
            let (wanted, name) = (header.len(), &header[cut].text);
            let message = format!("this row has {width} of the header's {wanted} cells, and none for `{name}`");
            return Err(row[cut].error(message));
        }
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
    Ok(ports.log(columns, &port_of, is_pass_fail, needs_inputs))
}
