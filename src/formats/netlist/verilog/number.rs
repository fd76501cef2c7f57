//! Verilog's numbers: `5`, `4'b10x1`, `'hff`, `8'sd3`.

use num_bigint::BigUint;

use crate::design::expression::{Digit, Operation, Piece, VectorType};
use crate::netlist::Place;
use crate::source::limits::check_width;
use crate::source::{Outcome, refuse};

/// Reading a decimal number takes the square of its length.
const MAX_DECIMAL_DIGITS: usize = 10_000;

struct Number {
    width: u64,
    is_signed: bool,
    is_sized: bool,
    /// The bits above those that are spelled out.
    fill: Digit,
}

pub(super) fn piece(text: &str, place: Place) -> Outcome<Piece> {
    if let Ok(value) = text.parse::<i32>() {
        return Ok(Piece::leaf(Operation::Small(value as u64), VectorType::INTEGER));
    } else if let [b'1', b'\'', b'b' | b'h', digit @ (b'0' | b'1')] = text.as_bytes() {
        return Ok(Piece::leaf(Operation::Small((digit - b'0').into()), VectorType::BIT));
    }
    let mut digits = Vec::new();
    let Number { width, is_signed, is_sized, fill } = parse(text, &mut digits).or_else(|cause| refuse(place, cause))?;
    let own = VectorType { width: check_width(width, place)? as u32, is_signed };
    Ok(Piece::leaf(Operation::Digits { spelled: digits.into(), fill, is_sized }, own))
}

/// A string, with its quotes, is eight bits for each character.
pub(super) fn string(text: &str, place: Place) -> Outcome<Piece> {
    let (mut bytes, mut rest) = (Vec::new(), &text.as_bytes()[1..text.len() - 1]);
    while let [first, tail @ ..] = rest {
        let octal = tail.iter().take(3).take_while(|digit| matches!(digit, b'0'..=b'7'));
        let (byte, more) = match (first, tail) {
            (b'\\', [b'0'..=b'7', ..]) => {
                (octal.clone().fold(0, |value: u8, digit| value << 3 | (digit - b'0')), octal.count())
            }
            (b'\\', [b'n', ..]) => (b'\n', 1),
            (b'\\', [b't', ..]) => (b'\t', 1),
            (b'\\', [other, ..]) => (*other, 1),
            _ => (*first, 0),
        };
        bytes.push(byte);
        rest = &tail[more..];
    }
    bytes.resize(bytes.len().max(1), 0);
    check_width(8 * bytes.len() as u64, place)?;
    let bits = bytes
        .iter()
        .rev()
        .flat_map(|byte| (0..8).map(move |at| [Digit::Zero, Digit::One][usize::from(byte >> at & 1)]));
    Ok(Piece::constant(&bits.collect::<Vec<_>>(), false))
}

/// Appends the bits of a number token to `bits`, the lowest first.
fn parse(text: &str, bits: &mut Vec<Digit>) -> Result<Number, &'static str> {
    let decimal = |text: &str| {
        let value = (text.len() <= MAX_DECIMAL_DIGITS).then(|| text.trim().parse::<BigUint>().ok()).flatten();
        value.ok_or("a decimal number has the digits 0 to 9, and at most 10,000 of them")
    };
    // SystemVerilog's `'1` fills any width.
    let fillings = [("'0", Digit::Zero), ("'1", Digit::One), ("'x", Digit::Unknown), ("'z", Digit::Floating)];
    if let Some(&(_, fill)) = fillings.iter().find(|(known, _)| known.eq_ignore_ascii_case(text)) {
        return Ok(Number { width: 1, is_signed: false, is_sized: false, fill });
    }
    let bit = |set: bool| if set { Digit::One } else { Digit::Zero };
    let (size, based) = text.split_once('\'').unwrap_or(("", ""));
    let is_signed = based.is_empty() || based.starts_with(['s', 'S']);
    let (base, digits) = based.trim_start_matches(['s', 'S']).split_at_checked(1).unwrap_or(("d", text));
    let (start, digits) = (bits.len(), digits.trim());
    let bits_per_digit = match base {
        "b" | "B" => 1,
        "o" | "O" => 3,
        "d" | "D" if !matches!(digits, "x" | "X" | "z" | "Z" | "?") => 0,
        _ => 4,
    };
    if bits_per_digit == 0 {
        let value = decimal(digits)?;
        bits.extend((0..value.bits()).map(|at| bit(value.bit(at))));
    }
    for c in digits.chars().rev().filter(|&c| c != '_' && bits_per_digit > 0) {
        let unknown = if matches!(c, 'x' | 'X') { Digit::Unknown } else { Digit::Floating };
        match c.to_digit(16) {
            Some(value) if value >> bits_per_digit != 0 => return Err("this number has a digit that its base lacks"),
            Some(value) => bits.extend((0..bits_per_digit).map(|at| bit(value >> at & 1 == 1))),
            None => bits.extend((0..bits_per_digit).map(|_| unknown)),
        }
    }
    let spelled = &bits[start..];
    let width = match size.trim() {
        "" => (spelled.len() as u64 + u64::from(based.is_empty())).max(32),
        size => u64::try_from(decimal(size)?).unwrap_or(u64::MAX),
    };
    let fill = spelled.last().copied().filter(|&digit| digit != Digit::One).unwrap_or(Digit::Zero);
    let is_sized = !size.is_empty();
    if width == 0 { Err("a number needs at least one bit") } else { Ok(Number { width, is_signed, is_sized, fill }) }
}
