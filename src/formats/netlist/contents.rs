//! The contents of a memory, from a file as `$readmemh` reads it, or from raw bytes.

use std::path::Path;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1, take_until};
use nom::character::complete::multispace1;
use nom::combinator::recognize;
use nom::multi::many0_count;

use crate::error::{Error, Result, Warning, did_you_mean};
use crate::files::load;
use crate::netlist::Netlist;
use crate::netlist::memory::Memory;
use crate::source::{Source, unpack, without_gz};

/// Fills the memory of that name. The words that the file does not give stay as the design has them.
pub(super) fn fill(netlist: &mut Netlist, name: &str, file: &Path) -> Result<()> {
    let names = || netlist.memories().iter().map(|memory| memory.name.as_str());
    let found = names().position(|own| own == name).or_else(|| names().position(|own| own == name.replace('.', "/")));
    let Some(position) = found else {
        return Err(Error::input(format!("{} has no memory `{name}`{}", netlist.name(), did_you_mean(name, names()))));
    };
    let (memory, shown) = (&mut netlist.memories_mut()[position], file.to_string_lossy());
    let bytes = unpack(&shown, load(file)?)?;
    let is_raw = without_gz(file).extension().is_some_and(|end| end.eq_ignore_ascii_case("bin"));
    match Source::decode(&shown, bytes.clone()) {
        Ok(source) if !is_raw => from_text(memory, &source),
        Err(error) if bytes.trim_ascii().is_empty() && (!is_raw || bytes.is_empty()) => Err(error),
        _ => from_bytes(memory, &bytes).map_err(|cause| Error::input(format!("{shown}: {cause}"))),
    }
}

/// Says so if a memory is filled, but not to its end.
pub(super) fn shortfall(memory: &Memory) -> Option<Warning> {
    let (name, given, words) = (&memory.name, memory.initial.offsets().len() as u64, memory.words);
    (1..words).contains(&given).then(|| {
        Warning::new(format!(
            "only {given} of the {words} words of the memory `{name}` are given; the others are unknown"
        ))
    })
}

/// Each word takes whole bytes, the least significant first. The last may be cut short.
fn from_bytes(memory: &mut Memory, bytes: &[u8]) -> std::result::Result<(), String> {
    let (width, name) = (memory.width(), &memory.name);
    let words = bytes.chunks(width.div_ceil(8));
    if bytes.starts_with(b"\x7fELF") {
        return Err("this is an ELF file; make raw bytes of it with `objcopy -O binary`".into());
    } else if words.len() as u64 > memory.words {
        return Err(format!("the file has {} words, but the memory `{name}` has only {}", words.len(), memory.words));
    }
    for (offset, word) in (0..).zip(words) {
        let bit = |position: usize| word[position / 8] >> (position % 8) & 1 == 1;
        if (width..8 * word.len()).any(bit) {
            return Err(format!("word {offset} is wider than the {width} bits of the memory `{name}`"));
        }
        (0..width.min(8 * word.len())).for_each(|position| memory.initial.set(offset, position, Some(bit(position))));
    }
    Ok(())
}

fn from_text(memory: &mut Memory, source: &Source) -> Result<()> {
    let (first, width) = (memory.first_address, memory.width());
    let (name, bounds) = (&memory.name, [first, first + memory.words - 1]);
    let destination =
        Destination { name, width, bounds, start: first, finish: None, digit_bits: 4, is_of_design: false };
    let read = destination.read(source, |Word { address, digits }| {
        // A word is filled with zeros, or with X if it starts with one.
        let fill = digits.starts_with(|digit: char| digit.is_ascii_hexdigit()).then_some(false);
        for (position, bit) in destination.bits(digits).chain(std::iter::repeat(fill)).take(width).enumerate() {
            memory.initial.set(address - first, position, bit);
        }
    });
    read.map(drop)
}

/// Where the words of a text go.
pub(super) struct Destination<'a> {
    /// Of the memory.
    pub name: &'a str,
    pub width: usize,
    /// Its lowest and its highest address.
    pub bounds: [u64; 2],
    pub start: u64,
    pub finish: Option<u64>,
    /// 4 for `$readmemh`, and 1 for `$readmemb`.
    pub digit_bits: usize,
    /// Whether the design itself reads the file. What a simulator takes without a word is then only a warning.
    pub is_of_design: bool,
}

pub(super) struct Word<'a> {
    pub address: u64,
    /// In lower case, and without `_`.
    pub digits: &'a str,
}

impl Destination<'_> {
    pub fn is_downwards(&self) -> bool {
        self.finish.is_some_and(|finish| finish < self.start)
    }

    /// The least significant first.
    fn bits(&self, digits: &str) -> impl Iterator<Item = Option<bool>> {
        let of_digit = |digit: char| (0..self.digit_bits).map(move |at| Some(digit.to_digit(16)? >> at & 1 == 1));
        digits.chars().rev().flat_map(of_digit)
    }

    /// What is suspicious about a word that has the right digits.
    fn doubt(&self, word: &str, digits: &str) -> Option<String> {
        let Destination { name, width, .. } = *self;
        if self.digit_bits == 4 && digits.len() > 2 && digits.starts_with("0x") && !digits[2..].contains('x') {
            return Some(format!("`{word:.40}` has an unknown digit to `$readmemh`; leave out the `0x`"));
        }
        (digits.len() * self.digit_bits > width && self.bits(digits).skip(width).any(|bit| bit == Some(true)))
            .then(|| format!("`{word:.40}` is wider than the {width} bits of the memory `{name}`"))
    }

    /// Gives `take` each word of the text. Returns the first warning.
    pub fn read(&self, source: &Source, mut take: impl FnMut(Word)) -> Result<Option<Warning>> {
        let line_comment = recognize((tag::<_, _, ()>("//"), take_till(|letter| letter == '\n')));
        let gap = many0_count(alt((multispace1, line_comment, recognize((tag("/*"), take_until("*/"), tag("*/"))))));
        let mut next = (gap, alt((take_till1(|letter: char| letter.is_whitespace() || letter == '/'), tag("/"))));
        let (name, [low, high], last) = (self.name, self.bounds, self.finish.unwrap_or(self.bounds[1]));
        let (asked, step) = (self.start.min(last)..=self.start.max(last), if self.is_downwards() { -1 } else { 1 });
        let (mut rest, mut address, mut warning) = (source.text.as_str(), i128::from(self.start), None);
        let mut is_past_finish = false;
        while let Ok((after, (_, word))) = next.parse(rest) {
            rest = after;
            let error = |cause: String| source.error_at(source.place(word).offset as usize, cause);
            let mut warn = |cause: &str| {
                warning.get_or_insert_with(|| Warning {
                    location: error(String::new()).location().cloned(),
                    ..Warning::new(cause)
                });
            };
            let digits = word.replace('_', "").to_ascii_lowercase();
            if let Some(Ok(given)) = digits.strip_prefix('@').map(|digits| u64::from_str_radix(digits, 16)) {
                (address, is_past_finish) = (given.into(), false);
                continue;
            }
            let is_digit = |digit: char| digit.is_digit(1 << self.digit_bits) || "xz".contains(digit);
            if digits.is_empty() || !digits.chars().all(is_digit) {
                let kind = if self.digit_bits == 4 { "hexadecimal" } else { "binary" };
                return Err(error(format!("expected a word in {kind} digits or an `@address`, found `{word:.40}`")));
            } else if is_past_finish {
                warn(&format!("the words from here on are not read, as `{name}` is filled only up to word {last}"));
                break;
            }
            match self.doubt(word, &digits) {
                Some(cause) if self.is_of_design && digits.len() <= self.width.div_ceil(self.digit_bits) => {
                    warn(&cause)
                }
                Some(cause) => return Err(error(cause)),
                None => {}
            }
            let Some(own) = u64::try_from(address).ok().filter(|own| (low..=high).contains(own)) else {
                return Err(error(format!(
                    "this is word {address}, but the memory `{name}` has the words {low} to {high}"
                )));
            };
            if !asked.contains(&own) {
                return Err(error(format!(
                    "this is word {own}, but `{name}` is filled from word {} to {last}",
                    self.start
                )));
            }
            take(Word { address: own, digits: &digits });
            (address, is_past_finish) = (address + step, Some(own) == self.finish);
        }
        Ok(warning)
    }
}
