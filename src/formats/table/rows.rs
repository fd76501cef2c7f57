//! Vectors by position: plain rows of 0 and 1, and the `.test` files of Atalanta and HOPE.

use super::inputs::{Collector, Inputs};
use super::{bus, is_error_value};
use crate::error::{Error, Result, did_you_mean};
use crate::formats::listed;
use crate::source::Source;
use crate::workload::Patterns;

const PUNCTUATION: [char; 3] = [',', ';', '|'];

fn error(source: &Source, part: &str, message: impl Into<String>) -> Error {
    source.error_at(source.place(part).offset as usize, message)
}

/// Rows of bits, and which input stands in each of their places.
struct Rows<'a> {
    source: &'a Source,
    inputs: &'a Inputs<'a>,
    layout: Vec<usize>,
    collector: Collector,
    /// By place, the bits of the rows that the collector has not got yet. There are up to 64.
    words: Vec<u64>,
    pending: usize,
}

impl<'a> Rows<'a> {
    fn new(source: &'a Source, inputs: &'a Inputs, layout: Vec<usize>) -> Self {
        let mut given = vec![false; inputs.names.len()];
        layout.iter().for_each(|&at| given[at] = true);
        Rows { source, inputs, words: vec![0; layout.len()], layout, collector: inputs.collector(&given), pending: 0 }
    }

    /// In the netlist's order. The width tells whether idle inputs, tied inputs and flip-flops are in the rows.
    fn of_width(source: &'a Source, inputs: &'a Inputs, width: usize) -> Self {
        let layout = |(idle, states): (bool, bool)| -> Vec<usize> {
            let is_in = |&at: &usize| if at < inputs.primary { idle || inputs.is_needed[at] } else { states };
            (0..inputs.names.len()).filter(is_in).collect()
        };
        let with_ties = [(true, false), (false, false), (true, true), (false, true)].into_iter().map(layout);
        let without = |layout: Vec<usize>| layout.into_iter().filter(|&at| inputs.ties.get(at).is_none()).collect();
        let mut layouts = with_ties.clone().chain(with_ties.map(without));
        Rows::new(source, inputs, layouts.find(|layout| layout.len() == width).unwrap_or_else(|| layout((true, false))))
    }

    /// In the order of `names`, which are slices of the source.
    fn of_names(source: &'a Source, inputs: &'a Inputs, names: &[&str]) -> Result<Self> {
        let (mut layout, mut given) = (Vec::new(), vec![false; inputs.names.len()]);
        for name in names {
            let positions = inputs.under(&inputs.respelled(name));
            if positions.is_empty() {
                let hint = did_you_mean(name, inputs.names.iter().copied());
                return Err(error(source, name, format!("{} has no input `{name:.60}`{hint}", inputs.netlist.name())));
            }
            if positions.iter().any(|&at| std::mem::replace(&mut given[at], true)) {
                return Err(error(source, name, format!("input `{name}` has two columns")));
            }
            layout.extend(positions);
        }
        match inputs.missing(&given) {
            Some(name) => Err(error(source, names[0], format!("the header has no column for input `{name}`"))),
            None => Ok(Rows::new(source, inputs, layout)),
        }
    }

    fn push(&mut self, bits: &[bool], line: &str) -> Result<()> {
        if self.layout.len() != bits.len() {
            let (found, wanted, design) = (bits.len(), self.layout.len(), self.inputs.netlist.name());
            return Err(error(
                self.source,
                line,
                format!("this row has {found} values for {wanted} inputs of {design}"),
            ));
        }
        let pending = self.pending;
        self.words.iter_mut().zip(bits).for_each(|(word, &bit)| *word |= u64::from(bit) << pending);
        self.pending += 1;
        if self.pending == 64 {
            self.flush();
        }
        Ok(())
    }

    fn flush(&mut self) {
        let mut by_input = vec![0; self.inputs.names.len()];
        self.layout.iter().zip(&mut self.words).for_each(|(&at, word)| by_input[at] = std::mem::take(word));
        self.collector.push_words(std::mem::take(&mut self.pending), &by_input);
    }

    fn finish(mut self) -> Patterns {
        if self.pending > 0 {
            self.flush();
        }
        self.collector.patterns
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    let is_gap = |letter: char| letter.is_whitespace() || PUNCTUATION.contains(&letter) || "\"'".contains(letter);
    line.split(is_gap).filter(|word| !word.is_empty())
}

fn truth(word: &str) -> Option<bool> {
    ["false", "true"].iter().position(|known| known.eq_ignore_ascii_case(word)).map(|at| at == 1)
}

/// A title starts with a word; a first row with an X is a mistake.
fn is_title(line: &str) -> bool {
    words(line).next().is_some_and(|first| {
        let has_letter = first.chars().any(|letter| letter.is_alphabetic() && !"xXzZ".contains(letter));
        has_letter && !first.starts_with(['0', '1']) && truth(first).is_none()
    })
}

/// Whether `title` has a name for each column of `row`, which has that many bits.
fn is_header(title: &str, row: &str, bits: usize) -> bool {
    let names = match PUNCTUATION.into_iter().chain(['\t']).find(|&separator| row.trim().contains(separator)) {
        Some(separator) if title.contains(separator) => {
            title.split(separator).filter(|it| words(it).next().is_some()).count()
        }
        Some(_) => return false,
        None => words(title).count(),
    };
    !title.trim_end().ends_with(':') && (names == words(row).count() || names == bits)
}

/// Rows without a header. Titles may stand above them, and a comment that names the inputs, as NumPy writes it.
pub(super) fn read_plain(source: &Source, inputs: &Inputs) -> Result<Patterns> {
    let (mut rows, mut bits) = (None, Vec::new());
    let (mut title, mut named) = (None, None);
    for whole in source.text.lines() {
        if is_error_value(whole) {
            return Err(error(source, whole, "expected 0 or 1, found a spreadsheet's error"));
        }
        let line = whole.split('#').next().and_then(|line| line.split("//").next()).unwrap_or_default();
        if rows.is_none() {
            let comment: Vec<&str> = words(whole[line.len()..].trim_start_matches(['#', '/'])).collect();
            let is_input = |name: &&str| !inputs.under(&inputs.respelled(name)).is_empty();
            if line.trim().is_empty() && comment.len() > 1 && comment.iter().all(is_input) {
                named = Rows::of_names(source, inputs, &comment).ok().or(named);
            }
            if is_title(line) {
                title = Some(line);
                continue;
            }
        }
        read_bits(source, line, inputs.names.len(), &mut bits)?;
        if bits.is_empty() {
            continue;
        }
        if let Some(header) = title.take().filter(|title| is_header(title, line, bits.len())) {
            let (design, wanted) = (inputs.netlist.name(), listed(&inputs.names[..inputs.primary]));
            return Err(error(source, header, format!("this header names no input of {design}, which has {wanted}")));
        }
        let first = || named.take().unwrap_or_else(|| Rows::of_width(source, inputs, bits.len()));
        rows.get_or_insert_with(first).push(&bits, line)?;
    }
    let rows =
        rows.ok_or_else(|| source.error_at(0, "expected rows of 0 and 1, a header of input names, or a waveform"))?;
    Ok(rows.finish())
}

/// `most` bounds the size of a literal.
fn read_bits(source: &Source, line: &str, most: usize, bits: &mut Vec<bool>) -> Result<()> {
    bits.clear();
    if line.trim().bytes().all(|byte| byte | 1 == b'1') {
        bits.extend(line.trim().bytes().map(|byte| byte == b'1'));
        return Ok(());
    }
    // A quote is a gap between words, unless it is part of a sized Verilog literal.
    let parts = line.split(|letter: char| letter.is_whitespace() || PUNCTUATION.contains(&letter) || letter == '"');
    let is_sized = |part: &str| matches!(bus::literal(part), Some((Some(_), ..)));
    let parts = parts.flat_map(|part| part.splitn(if is_sized(part) { 1 } else { usize::MAX }, '\''));
    for word in parts.filter(|word| !word.is_empty()) {
        if let Some((Some(size), ..)) = bus::literal(word) {
            let value = bus::value(word, size.min(most)).and_then(|bits| bits.into_iter().collect::<Option<Vec<_>>>());
            let cause = || format!("expected a number of known bits that fits the inputs, found `{word:.60}`");
            bits.extend(value.ok_or_else(|| error(source, word, cause()))?);
            continue;
        }
        // A spreadsheet's `1.00` and `1E+00`.
        let number = word.contains(['.', 'e', 'E']).then(|| word.parse::<f64>().ok()).flatten();
        match truth(word).or(number.filter(|number| [0.0, 1.0].contains(number)).map(|number| number == 1.0)) {
            Some(value) => bits.push(value),
            None if word.bytes().all(|byte| b"01_".contains(&byte)) => {
                bits.extend(word.bytes().filter(|&byte| byte != b'_').map(|byte| byte == b'1'));
            }
            None => {
                return Err(error(
                    source,
                    word,
                    format!("expected 0 or 1, or a header of input names, found `{word:.60}`"),
                ));
            }
        }
    }
    Ok(())
}

/// The inputs of a line such as `12: 01101 10`. The response may follow them.
fn numbered(line: &str) -> Option<&str> {
    let (number, rest) = line.split_once(':')?;
    let is_numbered = number.trim().bytes().all(|byte| byte.is_ascii_digit());
    let rest = rest.trim_start();
    // Without a branch that tells 0 from 1, which no CPU could foresee.
    let length = rest.bytes().position(|byte| byte | 1 != b'1' && !byte.eq_ignore_ascii_case(&b'x'));
    let (bits, after) = rest.split_at(length.unwrap_or(rest.len()));
    Some(bits).filter(|bits| is_numbered && !bits.is_empty() && after.chars().next().is_none_or(char::is_whitespace))
}

fn lists_inputs(line: &str) -> bool {
    line.strip_prefix('*').is_some_and(|comment| comment.trim_start().starts_with("Primary inputs"))
}

pub(super) fn is_test_file(source: &Source) -> bool {
    let lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.into_iter().find(|line| !line.starts_with('*') || lists_inputs(line));
    first.is_some_and(|line| lists_inputs(line) || numbered(line).is_some())
}

/// A `*` starts a comment. Atalanta lists the inputs and outputs under two of them, and may name each pattern's fault.
pub(super) fn read_test_file(source: &Source, inputs: &Inputs) -> Result<Patterns> {
    let (mut rows, mut names, mut heading) = (None, Vec::new(), "");
    let mut numbers = Some(Vec::new());
    for line in source.text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        match numbered(line) {
            _ if line.starts_with('*') => heading = line,
            Some(bits) if bits.contains('x') || bits.contains('X') => {
                return Err(error(
                    source,
                    bits,
                    "this pattern leaves inputs open; have the generator fill them with 0 or 1",
                ));
            }
            Some(bits) => {
                let rows = match &mut rows {
                    Some(rows) => rows,
                    None if names.is_empty() => rows.insert(Rows::of_width(source, inputs, bits.len())),
                    None => rows.insert(Rows::of_names(source, inputs, &names)?),
                };
                rows.push(&bits.bytes().map(|byte| byte == b'1').collect::<Vec<_>>(), bits)?;
                let number = line.split(':').next().and_then(|number| number.trim().parse().ok());
                numbers = numbers.zip(number).map(|(mut numbers, number)| {
                    numbers.push(number);
                    numbers
                });
                heading = "";
            }
            None if rows.is_some() && lists_inputs(heading) => {
                return Err(error(source, line, "a second list of inputs; were two files joined?"));
            }
            None if lists_inputs(heading) => names.extend(line.split_whitespace()),
            None if heading.contains("Primary outputs")
                || line.ends_with("/0")
                || line.ends_with("/1")
                || line == "END" => {}
            None => {
                return Err(error(source, line, format!("expected a pattern such as `1: 0110`, found `{line:.60}`")));
            }
        }
    }
    let patterns = rows.map_or_else(|| inputs.collector(&vec![false; inputs.names.len()]).patterns, Rows::finish);
    Ok(Patterns { numbers, ..patterns })
}
