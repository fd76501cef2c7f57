//! Verilog's numbers: `5`, `4'b10x1`, `'hff`, `8'sd3`.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Digit {
    Zero,
    One,
    Unknown,
    Floating,
}

pub(super) struct Number {
    pub width: u64,
    pub is_signed: bool,
    /// The bits above those that are spelled out.
    pub fill: Digit,
}

/// Appends the bits of a number token to `bits`, the lowest first.
pub(super) fn parse(text: &str, bits: &mut Vec<Digit>) -> Result<Number, &'static str> {
    let decimal = |text: &str| {
        let mut digits = text.trim().chars().filter(|&c| c != '_');
        let value = digits.try_fold(0_u128, |value, c| value.checked_mul(10)?.checked_add(c.to_digit(10)?.into()));
        value.ok_or("a decimal number has the digits 0 to 9, and is below 2^128")
    };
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
        bits.extend((0..128 - value.leading_zeros()).map(|at| bit(value >> at & 1 == 1)));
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
    if width == 0 { Err("a number needs at least one bit") } else { Ok(Number { width, is_signed, fill }) }
}
