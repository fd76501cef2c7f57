//! The patterns that a tester ran: all that `predict` reads, with `x` for an input that is left open.

use super::{Ports, stil};
use crate::error::{Error, Result};
use crate::formats::read_patterns;
use crate::formats::table::check_rows;
use crate::formats::waveform::vcd;
use crate::netlist::Netlist;
use crate::source::Source;
use crate::workload::Patterns;
use crate::workload::log::{Column, Tests};

/// Reads the patterns for a [tester's log](crate::LogOptions::parse): STIL, or what [`read_patterns`] reads.
///
/// In a table or a `.test` file, an input may be `x`. `file_name` appears in errors.
pub fn read_tests(
    file_name: &str,
    contents: impl Into<Vec<u8>>,
    netlist: &Netlist,
    clock: Option<&str>,
) -> Result<Tests> {
    let contents: Vec<u8> = contents.into();
    let read = |contents: Vec<u8>| read_patterns(file_name, contents, netlist, clock);
    // A waveform may be binary, or too large to be one text.
    let source = Source::decode(file_name, contents.clone()).ok().filter(|source| !vcd::is_vcd(source.text.as_bytes()));
    source.iter().filter(|source| !stil::is_stil(source)).try_for_each(check_rows)?;
    let open = source.as_ref().map_or(Vec::new(), |source| open_bits(source, netlist));
    match source {
        Some(source) if stil::is_stil(&source) => stil::read(&source, netlist),
        // Where the two readings differ, the input is open.
        Some(source) if !open.is_empty() => {
            let filled = |digit: u8| {
                let mut text = source.text.clone().into_bytes();
                open.iter().for_each(|&offset| text[offset] = digit);
                read(text)
            };
            between(file_name, netlist, &filled(b'0')?, &filled(b'1')?)
        }
        _ => read(contents).and_then(|patterns| between(file_name, netlist, &patterns, &patterns)),
    }
}

/// The offsets of each `x` that stands for a bit.
fn open_bits(source: &Source, netlist: &Netlist) -> Vec<usize> {
    let is_bits = |word: &str| word.bytes().all(|byte| b"01xX_".contains(&byte));
    let (mut offsets, mut has_header) = (Vec::new(), false);
    for line in source.text.lines().filter(|line| !line.trim_start().starts_with(['*', '#'])) {
        let words = line.split(|c: char| c.is_whitespace() || ",;|\"':".contains(c)).filter(|word| !word.is_empty());
        let is_name = |word: &str| word.contains(char::is_alphabetic) && netlist.find(word).is_some();
        if !has_header && offsets.is_empty() && words.clone().any(|word| is_name(word) && !is_bits(word)) {
            has_header = true;
            continue;
        }
        // Under a header, `0x1` is a bus.
        let is_hex =
            |word: &str| has_header && !line.contains(':') && (word.starts_with("0x") || word.starts_with("0X"));
        // The digits of a Verilog literal in binary follow its `'b`.
        let follows_quote = |word: &str| source.text[..source.place(word).offset as usize].ends_with('\'');
        let words = words.map(|word| word.strip_prefix(['b', 'B']).filter(|_| follows_quote(word)).unwrap_or(word));
        for word in words.filter(|word| is_bits(word) && !is_hex(word)) {
            let start = source.place(word).offset as usize;
            offsets.extend(word.match_indices(['x', 'X']).map(|(at, _)| start + at));
        }
    }
    offsets
}

/// The tests whose inputs are known where both sets of patterns agree.
fn between(file_name: &str, netlist: &Netlist, low: &Patterns, high: &Patterns) -> Result<Tests> {
    let (ports, count, numbers) = (Ports::of(netlist), low.len(), low.numbers.clone());
    let warnings = low.warnings().iter().map(ToString::to_string).collect();
    let (low, high) = (low.columns_for(netlist)?, high.columns_for(netlist)?);
    if let Some(name) = ports.missing(|port| low[port].is_some()) {
        return Err(Error::input(format!("{file_name}: the patterns have no values for `{name}`")));
    }
    let mut inputs: Vec<Column> = ports.names.iter().map(|name| Column::full(name, Vec::new(), count)).collect();
    let compared = inputs.split_off(ports.inputs);
    for (column, (low, high)) in inputs.iter_mut().zip(low.into_iter().zip(high)) {
        for (word, (low, high)) in low.unwrap_or_default().iter().zip(high.unwrap_or_default()).enumerate() {
            column.known[word] &= !(low ^ high);
            column.ones[word] = low & column.known[word];
        }
    }
    Ok(Tests { file: file_name.to_owned(), count, numbers, inputs, compared, aliases: Default::default(), warnings })
}
