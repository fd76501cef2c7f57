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
    let line_comment = recognize((tag::<_, _, ()>("//"), take_till(|letter| letter == '\n')));
    let gap = many0_count(alt((multispace1, line_comment, recognize((tag("/*"), take_until("*/"), tag("*/"))))));
    let mut next = (gap, alt((take_till1(|letter: char| letter.is_whitespace() || letter == '/'), tag("/"))));
    let (mut rest, mut address, width) = (source.text.as_str(), memory.first_address, memory.width());
    let (name, last) = (&memory.name, memory.first_address + memory.words - 1);
    while let Ok((after, (_, word))) = next.parse(rest) {
        rest = after;
        let refuse = |cause: String| Err(source.error_at(source.place(word).offset as usize, cause));
        let digits = word.replace('_', "").to_ascii_lowercase();
        if let Some(Ok(given)) = digits.strip_prefix('@').map(|digits| u64::from_str_radix(digits, 16)) {
            address = given;
            continue;
        } else if digits.is_empty() || !digits.chars().all(|digit| digit.is_ascii_hexdigit() || "xz".contains(digit)) {
            return refuse(format!("expected a word in hexadecimal digits or an `@address`, found `{word:.40}`"));
        } else if digits.len() > 2 && digits.starts_with("0x") && !digits[2..].contains('x') {
            return refuse(format!("`{word:.40}` has an unknown digit to `$readmemh`; leave out the `0x`"));
        } else if !(memory.first_address..=last).contains(&address) {
            return refuse(format!(
                "this is word {address}, but the memory `{name}` has the words {} to {last}",
                memory.first_address
            ));
        }
        let bits =
            digits.chars().rev().flat_map(|digit| (0..4).map(move |at| Some(digit.to_digit(16)? >> at & 1 == 1)));
        if bits.clone().skip(width).any(|bit| bit == Some(true)) {
            return refuse(format!("`{word:.40}` is wider than the {width} bits of the memory `{name}`"));
        }
        // A word is filled with zeros, or with X if it starts with one.
        let fill = digits.starts_with(|digit: char| digit.is_ascii_hexdigit()).then_some(false);
        for (position, bit) in bits.chain(std::iter::repeat(fill)).take(width).enumerate() {
            memory.initial.set(address - memory.first_address, position, bit);
        }
        address += 1;
    }
    Ok(())
}
