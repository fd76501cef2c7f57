//! What the columns of a tester's list mean. One that could change the meaning of a row is honoured or refused.

use foldhash::{HashMap, HashSet};

use super::{Observation, REMARKS};
use crate::error::{Remedy, Result, listed};
use crate::formats::table::patterns::PATTERN_HEADINGS;
use crate::formats::table::{Cell, column};

const OUTPUT: [&str; 5] = ["output", "pin", "signal", "port", "net"];
const CELL: [&str; 3] = ["cell", "scancell", "flipflop"];
const CHAIN: [&str; 2] = ["chain", "scanchain"];
/// A place in a scan chain or a bus.
const PLACE: [&str; 6] = ["position", "pos", "offset", "shift", "shiftcycle", "bit"];
const RESULT: [&str; 6] = ["result", "verdict", "status", "outcome", "passfail", "pf"];
const EXPECTED: [&str; 5] = ["expected", "expect", "exp", "golden", "good"];
const GOT: [&str; 9] = ["got", "actual", "act", "observed", "obs", "measured", "captured", "received", "seen"];
const DIE: [&str; 14] =
    ["lot", "wafer", "die", "diex", "diey", "x", "y", "chip", "device", "dut", "part", "unit", "serial", "sn"];
const ROW_NUMBER: [&str; 5] = ["", "row", "index", "line", "no"];
/// What may follow any of these words, as in `die_id` or `Pattern no.`.
const SUFFIXES: [&str; 7] = ["", "id", "name", "number", "num", "no", "value"];

pub(super) type Row<'a> = Vec<Cell<'a>>;

fn is_called(heading: &Cell, words: &[&str]) -> bool {
    let name = heading.text.split(['(', '[']).next().unwrap_or_default();
    let letters = String::from_iter(name.chars().filter(|letter| letter.is_alphanumeric())).to_lowercase();
    words.iter().any(|word| letters.strip_prefix(word).is_some_and(|suffix| SUFFIXES.contains(&suffix)))
}

/// The positions of the columns.
pub(super) struct Roles {
    pub pattern: usize,
    output: Option<usize>,
    cell: Option<usize>,
    chain: Option<usize>,
    pub result: Option<usize>,
    pub expected: Option<usize>,
    pub got: Option<usize>,
    /// Together they name a die.
    dies: Vec<usize>,
}

impl Roles {
    pub fn of(header: &[Cell]) -> Option<Roles> {
        let find = |words: &[&str]| {
            let exact = column(header, words);
            exact.or_else(|| words.iter().find_map(|word| header.iter().position(|cell| is_called(cell, &[word]))))
        };
        let pattern = find(&PATTERN_HEADINGS)?;
        let [output, cell, chain] = [&OUTPUT[..], &CELL, &CHAIN].map(find);
        let [result, expected, got] = [&RESULT[..], &EXPECTED, &GOT].map(find);
        let dies = (0..header.len()).filter(|&at| is_called(&header[at], &DIE)).collect();
        let roles = Roles { pattern, output, cell, chain, result, expected, got, dies };
        (roles.names_bits() || result.is_some()).then_some(roles)
    }

    /// Whether a row is about one bit, and not about a whole pattern.
    pub fn names_bits(&self) -> bool {
        self.output.or(self.cell).or(self.chain).is_some()
    }

    /// The column that makes the table a tester's list, beside that of the patterns.
    pub fn subject(&self) -> usize {
        self.output.or(self.cell).or(self.chain).or(self.result).expect("a list has one of these")
    }

    pub fn has(&self, at: usize) -> bool {
        let Roles { pattern, output, cell, chain, result, expected, got, ref dies } = *self;
        [Some(pattern), output, cell, chain, result, expected, got].contains(&Some(at)) || dies.contains(&at)
    }

    /// The cell that names a row's bit: its scan cell if it has one, and else its output.
    pub fn bit<'r, 'a>(&self, row: &'r Row<'a>) -> &'r Cell<'a> {
        &row[self.cell.filter(|&at| is_filled(&row[at])).unwrap_or(self.subject())]
    }

    /// Keeps the rows of the `chosen` die. Without a choice, all rows must be of one.
    pub fn keep_one_die(&self, header: &[Cell], rows: &mut Vec<Row>, chosen: Option<&str>) -> Result<()> {
        let Some(&first) = self.dies.first() else {
            return chosen
                .map_or(Ok(()), |_| Err(header[0].error("the log has no column `die`").or(Remedy::LeaveOut("die"))));
        };
        let name = |row: &Row| Vec::from_iter(self.dies.iter().map(|&at| &*row[at].text)).join("/");
        let mut seen = HashSet::default();
        let dies = Vec::from_iter(rows.iter().map(name).filter(|name| seen.insert(name.clone())));
        let cause = match chosen {
            Some(die) if seen.contains(die) => {
                rows.retain(|row| name(row) == die);
                return Ok(());
            }
            None if dies.len() <= 1 => return Ok(()),
            Some(die) => format!("the log has no row of the die `{die}`, only of {}", listed(&dies)),
            None => format!("the log is of {} dies, and each needs its own diagnosis: {}", dies.len(), listed(&dies)),
        };
        Err(header[first].error(cause).or(Remedy::With("die", "choose one")))
    }

    /// Refuses a bit that goes by its place in a scan chain. Testers count those from either end, and from 0 or 1.
    pub fn check_places(&self, header: &[Cell], rows: &[Row]) -> Result<()> {
        let places = Vec::from_iter((0..header.len()).filter(|&at| is_called(&header[at], &PLACE)));
        for row in rows.iter().filter(|_| self.names_bits()) {
            let filled = |at: Option<usize>| at.map(|at| &row[at]).filter(|cell| is_filled(cell));
            let place = match filled(self.cell) {
                Some(cell) => Some(cell).filter(|_| cell.as_count().is_some() && self.chain.or(self.output).is_some()),
                None => places.iter().find_map(|&at| filled(Some(at))),
            };
            if let Some(place) = place {
                let (number, advice) = (&place.text, "name the scan cell or the output itself");
                return Err(place.error(format!("`{number}` is a place in a scan chain or bus, not a name; {advice}")));
            }
        }
        Ok(())
    }

    /// Refuses a column of unknown meaning that sets rows apart, as one of dies, test runs or verdicts would.
    /// One that only describes the pattern or the output, or that numbers the rows, is passed over.
    pub fn check_others(&self, header: &[Cell], rows: &[Row]) -> Result<()> {
        let follows = |at: usize, key: &dyn for<'r> Fn(&'r Row) -> [&'r str; 2]| {
            let mut values = HashMap::default();
            rows.iter().all(|row| *values.entry(key(row)).or_insert(&row[at].text) == &row[at].text)
        };
        for at in (0..header.len()).filter(|&at| !self.has(at) && !is_called(&header[at], &REMARKS)) {
            let is_verdict = |row: &Row| matches!(Observation::of(&row[at]), Some(Observation::Fails(_)));
            let is_distinct = || HashSet::from_iter(rows.iter().map(|row| &row[at].text)).len() == rows.len();
            let is_harmless = follows(at, &|row| [&row[self.pattern].text, ""])
                || (self.names_bits() && follows(at, &|row| [&self.bit(row).text, ""]))
                || (is_distinct()
                    && (header[at].is_one_of(&ROW_NUMBER)
                        || follows(at, &|row| [&row[self.pattern].text, &self.bit(row).text])));
            if !is_harmless || (self.result.is_none() && !rows.is_empty() && rows.iter().all(is_verdict)) {
                let advice = "head it `result`, `expected`, `got` or `die` if it is one of these, and else `note`";
                let name = &header[at].text;
                return Err(header[at].error(format!("the column `{name}` may change what a row means; {advice}")));
            }
        }
        Ok(())
    }
}

fn is_filled(cell: &Cell) -> bool {
    !matches!(&*cell.text, "" | "-")
}
