//! Checks the files of `$readmemh` and `$readmemb`, in which Yosys skips whatever it does not understand.
//!
//! A file's name and its addresses may be parameters, and a call may never run. So each call gets a `$display` before
//! it, which Yosys evaluates into its log. Where Yosys would misread a correct file, it runs again on a plain copy.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::declarations::{self, joined};
use super::prepare::Edit;
use super::scan::{after_brackets, offset_in, words};
use super::yosys::Yosys;
use crate::error::{Result, Warning};
use crate::files::load;
use crate::formats::netlist::contents::{Destination, Word};
use crate::source::Source;

const MARKER: &str = "errprop_fill ";

pub(super) struct Call<'a> {
    source: &'a Source,
    /// The position of that source.
    position: usize,
    /// With its semicolon.
    pub statement: Range<usize>,
    digit_bits: usize,
    /// The argument that names the file, and where it stands.
    file: (Vec<&'a str>, Range<usize>),
    pub memory: String,
    /// Expressions for the memory's width and bounds, and then the call's addresses. There are none for several dimensions.
    numbers: Vec<String>,
}

/// The calls in some sources.
#[derive(Default)]
pub(super) struct Fills<'a> {
    calls: Vec<Call<'a>>,
    /// By call and name of a file: the path of its plain copy.
    copies: BTreeMap<(usize, String), String>,
}

pub(super) fn calls(position: usize, source: &Source) -> Vec<Call<'_>> {
    let text = &source.text;
    if !text.contains("$readmem") {
        return Vec::new();
    }
    let (all, arrays) = (Vec::from_iter(words(text)), declarations::arrays(text));
    let end = |word: &str| offset_in(text, word) + word.len();
    let call = |at: usize| {
        let digit_bits = [("$readmemh", 4), ("$readmemb", 1)].iter().find(|own| own.0 == all[at])?.1;
        let after = after_brackets(&all[at + 1..]);
        let (semicolon, mut depth) = (after.first().filter(|&&word| word == ";")?, 0);
        let is_comma = |word: &&str| {
            depth += i32::from("([{".contains(word)) - i32::from(")]}".contains(word));
            depth == 0 && *word == ","
        };
        let arguments = Vec::from_iter(all.get(at + 2..all.len() - after.len() - 1)?.split(is_comma));
        let [file, memory, ref addresses @ ..] = arguments[..] else { return None };
        let (name, mut numbers) = (memory.concat(), Vec::new());
        if !memory.contains(&"[") && arrays.iter().all(|own| own.name != name || own.bounds.len() == 1) {
            let bounds =
                [format!("$bits({{{name} [$low({name} )]}})"), format!("$low({name} )"), format!("$high({name} )")];
            numbers.extend(bounds.into_iter().chain(addresses.iter().map(|own| joined(text, own))));
        }
        let file = (file.to_vec(), offset_in(text, file.first()?)..end(file.last()?));
        let statement = offset_in(text, all[at])..end(semicolon);
        Some(Call { source, position, statement, digit_bits, file, memory: name, numbers })
    };
    (0..all.len()).filter_map(call).collect()
}

impl Call<'_> {
    /// It is sought as Yosys does: in the working folder, and then beside the source.
    fn open(&self, name: &str) -> Result<Option<(Source, Vec<u8>)>> {
        let beside = Path::new(&self.source.name).with_file_name(name);
        let Some(path) = [PathBuf::from(name), beside].into_iter().find(|path| path.is_file()) else { return Ok(None) };
        let bytes = load(&path)?;
        Ok(Some((Source::decode(&path.to_string_lossy(), bytes.clone())?, bytes)))
    }

    /// `numbers` are the values of its own. Without them, any address and any width is right.
    fn destination(&self, numbers: &[u64]) -> Destination<'_> {
        let (width, bounds, given) = match *numbers {
            [width, low, high, ref given @ ..] => (width as usize, [low, high], given),
            _ => (usize::MAX, [0, u64::MAX], &[][..]),
        };
        let (start, finish) = (given.first().copied().unwrap_or(bounds[0]), given.get(1).copied());
        Destination {
            name: &self.memory,
            width,
            bounds,
            start,
            finish,
            digit_bits: self.digit_bits,
            is_of_design: true,
        }
    }
}

impl<'a> Fills<'a> {
    pub fn find(sources: &[&'a Source]) -> Self {
        let calls = sources.iter().enumerate().flat_map(|(position, source)| calls(position, source)).collect();
        Fills { calls, copies: BTreeMap::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// Those for the source at that position.
    pub fn edits(&self, position: usize) -> Vec<Edit> {
        let mut edits = Vec::new();
        for (number, call) in self.calls.iter().enumerate().filter(|(_, own)| own.position == position) {
            let (file, place) = (joined(&call.source.text, &call.file.0), &call.file.1);
            let (formats, numbers) = (" %0d".repeat(call.numbers.len()), call.numbers.iter());
            let values = String::from_iter(numbers.map(|own| format!("{own}, ")));
            let mut insert = |at: usize, text: String| edits.push((at..at, text));
            insert(call.statement.start, format!("begin $display(\"{MARKER}{number}{formats}:%s\", {values}{file}); "));
            for ((_, name), copy) in self.copies.iter().filter(|((own, _), _)| *own == number) {
                insert(place.start, format!("{file} == \"{name}\" ? \"{copy}\" : "));
            }
            insert(call.statement.end, " end ".to_owned());
        }
        edits
    }

    /// Checks the files that the last run has read, and adds them to `files`. Returns nothing if Yosys has to run again.
    pub fn inspect(&mut self, yosys: &Yosys, files: &mut Vec<PathBuf>) -> Result<Option<Vec<Warning>>> {
        let (log, known, mut warnings) = (yosys.log()?, self.copies.len(), Vec::new());
        let told = BTreeSet::from_iter(log.lines().filter_map(|line| line.strip_prefix(MARKER)?.split_once(':')));
        for (numbers, name) in told {
            let (numbers, name) = (numbers.split_whitespace().map(|own| own.parse::<u64>().ok()), name.trim_start());
            let numbers = Vec::from_iter(numbers);
            let Some(number) = numbers.first().copied().flatten().map(|own| own as usize) else { continue };
            let Some(call) = self.calls.get(number) else { continue };
            let Some((source, bytes)) = call.open(name)? else { continue };
            files.extend(Path::new(&source.name).canonicalize());
            let destination =
                call.destination(&numbers[1..].iter().copied().collect::<Option<Vec<_>>>().unwrap_or_default());
            let last = destination.finish.unwrap_or(destination.bounds[1]);
            // Yosys stops at the last address, even if an `@` leads back from there.
            let (mut is_ended, mut is_cut) = (false, false);
            warnings.extend(destination.read(&source, |word| {
                is_cut |= is_ended;
                is_ended |= word.address == last;
            })?);
            if (is_cut || !is_plain(&bytes)) && !self.copies.contains_key(&(number, name.to_owned())) {
                let copy = yosys.file(&format!("fill{}.txt", self.copies.len()), &plain(&destination, &source)?)?;
                self.copies.insert((number, name.to_owned()), copy);
            }
        }
        warnings.dedup();
        Ok((self.copies.len() == known).then_some(warnings))
    }

    /// For a run that tells nothing of its calls: checks the digits of the files that they name outright.
    pub fn check_named(&self) -> Result<()> {
        for call in &self.calls {
            let [name] = call.file.0[..] else { continue };
            if let Some((source, _)) =
                name.strip_prefix('"').map_or(Ok(None), |own| call.open(own.trim_end_matches('"')))?
            {
                call.destination(&[]).read(&source, |_| {})?;
            }
        }
        Ok(())
    }
}

/// Whether Yosys finds the same words in it. It takes a comment that touches a word for more digits, and knows no encodings.
fn is_plain(bytes: &[u8]) -> bool {
    let is_line_plain = |line: &[u8]| {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let (words, comment) = line.split_at(line.iter().position(|&byte| byte == b'/').unwrap_or(line.len()));
        words.iter().all(|byte| byte.is_ascii_alphanumeric() || b" \t_@".contains(byte))
            && (comment.is_empty() || words.last().is_none_or(u8::is_ascii_whitespace))
            && !comment.iter().any(|byte| b"*\r".contains(byte))
    };
    bytes.split(|&byte| byte == b'\n').all(is_line_plain)
}

/// The same words, each with its address, in the order in which the memory is filled.
fn plain(destination: &Destination, source: &Source) -> Result<String> {
    let mut words = BTreeMap::new();
    destination.read(source, |Word { address, digits }| _ = words.insert(address, digits.to_owned()))?;
    let mut lines = Vec::from_iter(words.iter().map(|(address, digits)| format!("@{address:x} {digits}\n")));
    if destination.is_downwards() {
        lines.reverse();
    }
    Ok(lines.concat())
}
