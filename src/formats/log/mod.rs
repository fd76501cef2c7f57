//! Logs of tests: a table with a column per input and output, a scenario of the DX Competition, or a tester's list.

pub(crate) mod fnrs;
mod numbering;
pub(crate) mod patterns;
mod ports;
mod roles;
mod scenario;
pub(crate) mod spectrum;
pub(crate) mod stil;
mod tester;
mod values;

use super::table::Cell;
use crate::error::{Error, Remedy, Result};
use crate::netlist::Netlist;
use crate::source::Source;
use crate::workload::log::{Log, Tests};
use ports::Ports;
use tester::Listing;

const REMARKS: [&str; 8] = ["note", "notes", "comment", "comments", "remark", "remarks", "date", "timestamp"];

/// What is known of a tester's run besides its log and patterns. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// The number by which the log names the first pattern. By default patterns go by the numbers that they have in
    /// their file, or else count from 0, and [`diagnose`](crate::diagnose) refuses a log that fits another count.
    pub first_pattern: Option<u64>,
    /// The number of the last pattern that the tester ran.
    pub last_pattern: Option<u64>,
    /// Which die to take from a list of several: its cells in the columns that name dies, joined by `/`.
    pub die: Option<String>,
}

/// Reads what a tester saw of `netlist`: a CSV of values or of `pass` and `fail`, or a `.scn` file.
///
/// An output without a column, and a cell with `x` or nothing, was not observed. An input may be `x` too.
/// `file_name` appears in errors.
pub fn read_log(file_name: &str, contents: impl Into<Vec<u8>>, netlist: &Netlist) -> Result<Log> {
    LogOptions::default().parse(file_name, contents, netlist, None)
}

impl LogOptions {
    /// Reads a log as [`read_log`] does, perhaps with the inputs apart in `tests`.
    ///
    /// The log may then also be a fail list, which is CSV `pattern,output` with a row per failing bit, or go/no-go, which
    /// is CSV `pattern,result`.
    pub fn parse(
        &self,
        file_name: &str,
        contents: impl Into<Vec<u8>>,
        netlist: &Netlist,
        tests: Option<&Tests>,
    ) -> Result<Log> {
        let (source, ports) = (Source::decode(file_name, contents.into())?, Ports::of(netlist));
        if stil::is_stil(&source) {
            let error = source.error_at(0, "STIL holds the tests, and not what a device answered");
            return Err(error.or(Remedy::With("patterns", "give it beside a log")));
        }
        if let Some(tests) = tests
            && !tests.inputs.iter().chain(&tests.compared).map(|column| &column.name).eq(&ports.names)
        {
            return Err(Error::input(format!("{} was read for another circuit than {}", tests.file, netlist.name())));
        }
        if scenario::is_scenario(&source) {
            let log = Log { is_scenario: true, ..scenario::read(&source, &ports)? };
            return without_dies(&source, self).and_then(|()| tester::completed(log, file_name, &[], tests, self));
        }
        if let Some(listing) = Listing::find(&source, &ports, tests.is_some())? {
            return listing.read(&ports, tests, self);
        }
        without_dies(&source, self)?;
        let (log, numbers) = values::read(&source, &ports, tests.is_some())?;
        tester::completed(log, file_name, &numbers, tests, self)
    }
}

fn without_dies(source: &Source, options: &LogOptions) -> Result<()> {
    let error = || source.error_at(0, "only a fail list or go/no-go log names dies").or(Remedy::LeaveOut("die"));
    options.die.as_ref().map_or(Ok(()), |_| Err(error()))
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
            () if is(&["", "x", "1'bx"]) => Some(Observation::Unknown),
            () => cell.as_bit().map(Observation::Value),
        }
    }
}
