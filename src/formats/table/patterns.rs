//! The user's own vectors: rows of 0 and 1, a table with a header, or a waveform.
//!
//! An input that reaches no output or flip-flop, such as a clock, may be left out; it is then 0.

use foldhash::{HashMap, HashSet};

use super::{Cell, Table, is_error_value};
use crate::error::{Result, did_you_mean};
use crate::formats::reach::with_fan_in;
use crate::formats::waveform::vcd;
use crate::netlist::Netlist;
use crate::source::Source;
use crate::workload::Patterns;

pub(crate) const COUNTERS: [&str; 11] =
    ["", "time", "t", "cycle", "index", "id", "row", "step", "vector", "pattern", "test"];

pub(crate) fn read(source: &Source, inputs: &Inputs) -> Result<Patterns> {
    let score = |row: &[Cell]| match row.iter().all(|cell| cell.text.is_empty() || cell.as_bit().is_some()) {
        // ISCAS circuits have an input that is called 1.
        true => 0,
        false => row.iter().filter(|cell| !inputs.under(&cell.text).is_empty()).count(),
    };
    let patterns = if let Some(table) = Table::find(source, score) {
        read_table(table, inputs)?
    } else {
        read_rows(source, inputs)?
    };
    if patterns.is_empty() {
        return Err(source.error_at(source.end().offset as usize, "the file has no vectors"));
    }
    Ok(patterns)
}

/// A name without its index or range, and the left and right end of that.
pub(crate) fn split_range(name: &str) -> (&str, Option<(i64, i64)>) {
    let split = || {
        let (base, range) = name.strip_suffix(']')?.rsplit_once('[')?;
        let (left, right) = range.split_once(':').unwrap_or((range, range));
        Some((
            base.trim_end(),
            Some((left.trim().parse::<i32>().ok()?.into(), right.trim().parse::<i32>().ok()?.into())),
        ))
    };
    split().unwrap_or((name, None))
}

/// The primary inputs and flip-flops of a netlist, by their positions among its scan inputs.
pub(crate) struct Inputs<'n> {
    pub netlist: &'n Netlist,
    pub names: Vec<&'n str>,
    pub primary: usize,
    /// The primary inputs that reach an output or a flip-flop.
    pub is_needed: Vec<bool>,
    /// The index and position of each bit, the highest index first.
    pub buses: HashMap<&'n str, Vec<(i64, usize)>>,
    pub by_name: HashMap<&'n str, usize>,
}

impl<'n> Inputs<'n> {
    pub fn of(netlist: &'n Netlist) -> Self {
        let is_live = with_fan_in(netlist, |_| false);
        let (nodes, primary) = (netlist.scan_inputs(), netlist.primary_inputs().len());
        let names: Vec<&str> = nodes.iter().map(|&node| netlist.name_of(node)).collect();
        let mut buses: HashMap<&str, Vec<_>> = HashMap::default();
        for (position, name) in names.iter().enumerate() {
            if let (base, Some((index, _))) = split_range(name) {
                buses.entry(base).or_default().push((index, position));
            }
        }
        buses.values_mut().for_each(|bits| bits.sort_unstable_by(|a, b| b.cmp(a)));
        let is_needed = nodes.iter().enumerate().map(|(at, node)| at < primary && is_live[node.index()]).collect();
        Inputs { netlist, by_name: names.iter().copied().zip(0..).collect(), names, primary, is_needed, buses }
    }

    /// The inputs that a column with this heading holds, from left to right.
    fn under(&self, heading: &str) -> Vec<usize> {
        if let Some(&position) = self.by_name.get(heading) {
            return vec![position];
        }
        let (base, range) = split_range(heading);
        let (left, right) = range.unwrap_or((i64::MAX, i64::MIN));
        let bits = self.buses.get(base).into_iter().flatten();
        let bits = bits.filter(|(index, _)| (left.min(right)..=left.max(right)).contains(index));
        let mut positions: Vec<usize> = bits.map(|&(_, position)| position).collect();
        if left < right {
            positions.reverse();
        }
        positions
    }

    /// The first input that is needed, but not `given`.
    pub fn missing(&self, given: &[bool]) -> Option<&'n str> {
        (0..self.primary).find(|&at| self.is_needed[at] && !given[at]).map(|at| self.names[at])
    }

    /// Takes vectors with a value for every position, and keeps the inputs and the `given` flip-flops.
    pub fn collector(&self, given: &[bool]) -> Collector {
        let kept: Vec<usize> = (0..self.names.len()).filter(|&at| at < self.primary || given[at]).collect();
        Collector { patterns: Patterns::new(kept.iter().map(|&at| self.names[at])), kept, vector: Vec::new() }
    }
}

pub(crate) struct Collector {
    pub patterns: Patterns,
    kept: Vec<usize>,
    vector: Vec<bool>,
}

impl Collector {
    pub fn push(&mut self, value: impl Fn(usize) -> bool) -> Result<()> {
        self.vector.clear();
        self.vector.extend(self.kept.iter().map(|&at| value(at)));
        self.patterns.push(&self.vector)
    }
}

fn read_table(mut table: Table, inputs: &Inputs) -> Result<Patterns> {
    let header = table.header();
    let outputs =
        inputs.netlist.scan_outputs().iter().flat_map(|output| [output.name.as_str(), split_range(&output.name).0]);
    let outputs: HashSet<&str> = outputs.collect();
    let mut given = vec![false; inputs.names.len()];
    let mut columns: Vec<Vec<usize>> = header.iter().map(|heading| inputs.under(&heading.text)).collect();
    for (heading, positions) in header.iter().zip(&mut columns) {
        let is_repeated = positions.iter().any(|&at| given[at]);
        // An input or a flip-flop may be an output too, and then has a second column.
        if is_repeated && !outputs.contains(&*heading.text) {
            return Err(heading.error(format!("input `{}` has two columns", heading.text)));
        } else if is_repeated {
            positions.clear();
        }
        positions.iter().for_each(|&at| given[at] = true);
    }
    let is_stray = |heading: &Cell| {
        let is_known = outputs.contains(split_range(&heading.text).0) || inputs.netlist.find(&heading.text).is_some();
        !is_known && !heading.is_one_of(&COUNTERS) && !heading.is_one_of(&vcd::CLOCKS)
    };
    let mut strays: Vec<usize> =
        (0..header.len()).filter(|&at| columns[at].is_empty() && is_stray(&header[at])).collect();
    if let Some(name) = inputs.missing(&given) {
        let hint = did_you_mean(name, strays.iter().map(|&at| &*header[at].text)).replace("did you mean", "is it");
        return Err(header[0].error(format!("the header has no column for input `{name}`{hint}")));
    }

    let (mut collector, mut row, mut values) = (inputs.collector(&given), Vec::new(), vec![false; given.len()]);
    while table.next_row(&mut row)? {
        // Files that were joined repeat their header.
        if row.iter().zip(&header).all(|(cell, heading)| cell.text == heading.text) {
            continue;
        }
        for (cell, positions) in row.iter().zip(&columns) {
            match positions[..] {
                [] => {}
                [only] => values[only] = cell.bit()?,
                _ => positions.iter().zip(bus_value(cell, positions.len())?).for_each(|(&at, bit)| values[at] = bit),
            }
        }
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
    Ok(collector.patterns)
}

/// The bits of a bus, from the left. Decimal is refused: `10` could be two or ten.
fn bus_value(cell: &Cell, width: usize) -> Result<Vec<bool>> {
    let (digits, bits_per_digit) = match cell.text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 4),
        Some(("0b" | "0B", digits)) => (digits, 1),
        _ => (if cell.text.len() == width { &*cell.text } else { "" }, 1),
    };
    let digits: Option<Vec<u32>> = digits.chars().rev().map(|c| c.to_digit(1 << bits_per_digit)).collect();
    let mut bits: Vec<bool> =
        digits.iter().flatten().flat_map(|digit| (0..bits_per_digit).map(move |at| digit >> at & 1 == 1)).collect();
    if bits.is_empty() || bits.iter().skip(width).any(|&bit| bit) {
        return Err(cell.expected(&format!("{width} binary digits, or a number of that size with 0x or 0b")));
    }
    bits.resize(width, false);
    bits.reverse();
    Ok(bits)
}

/// Rows without a header. Their width tells whether idle inputs and flip-flops are in them.
fn read_rows(source: &Source, inputs: &Inputs) -> Result<Patterns> {
    let count = inputs.names.len();
    let layouts = [(true, false), (false, false), (true, true), (false, true)].map(|(idle, states)| -> Vec<usize> {
        (0..count).filter(|&at| if at < inputs.primary { idle || inputs.is_needed[at] } else { states }).collect()
    });
    let (mut chosen, mut bits, mut values) = (None, Vec::new(), vec![false; count]);
    for line in source.text.lines() {
        if is_error_value(line) {
            return Err(
                source.error_at(source.place(line).offset as usize, "expected 0 or 1, found a spreadsheet's error")
            );
        }
        let line = line.split('#').next().and_then(|line| line.split("//").next()).unwrap_or_default();
        let error = |part: &str, message: String| source.error_at(source.place(part).offset as usize, message);
        let words = line.split(|c: char| c.is_whitespace() || ",;|_\"'".contains(c)).filter(|word| !word.is_empty());
        let is_binary = |word: &str| word.bytes().all(|byte| matches!(byte, b'0' | b'1'));
        let truth = |word: &str| ["false", "true"].iter().position(|known| known.eq_ignore_ascii_case(word));
        // A title has a word in it; a first row with an X is a mistake.
        let is_word =
            |word: &str| truth(word).is_none() && word.chars().any(|c| c.is_alphabetic() && !"xXzZ".contains(c));
        if chosen.is_none()
            && words.clone().next().is_some_and(|first| !first.starts_with(['0', '1']) && is_word(first))
        {
            continue;
        }
        bits.clear();
        for word in words {
            match truth(word) {
                Some(value) => bits.push(value == 1),
                None if is_binary(word) => bits.extend(word.bytes().map(|byte| byte == b'1')),
                None => {
                    return Err(error(
                        word,
                        format!("expected 0 or 1, or a header of input names, found `{word:.60}`"),
                    ));
                }
            }
        }
        if bits.is_empty() {
            continue;
        }
        let fitting = || layouts.iter().find(|layout| layout.len() == bits.len()).unwrap_or(&layouts[0]);
        let (layout, collector) = chosen.get_or_insert_with(|| {
            let layout = fitting();
            (layout, inputs.collector(&vec![layout.last().is_some_and(|&last| last >= inputs.primary); count]))
        });
        if layout.len() != bits.len() {
            return Err(error(line, format!("this row has {} values for {} inputs", bits.len(), layout.len())));
        }
        layout.iter().zip(&bits).for_each(|(&at, &bit)| values[at] = bit);
        collector.push(|at| values[at])?;
    }
    let (_, collector) =
        chosen.ok_or_else(|| source.error_at(0, "expected rows of 0 and 1, a header of input names, or VCD"))?;
    Ok(collector.patterns)
}
