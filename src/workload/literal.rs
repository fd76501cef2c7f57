//! The value of a bus as text: `0110`, `0x6`, or a Verilog literal such as `4'b0110`, `4'h6` or `4'd6`.

use num_bigint::BigUint;

/// Reading a decimal number takes the square of its length.
const MAX_DECIMAL_DIGITS: usize = 10_000;

/// The stated size of a Verilog literal, its radix and its digits.
pub(crate) fn literal(text: &str) -> Option<(Option<usize>, u32, &str)> {
    let (size, based) = text.split_once('\'')?;
    let size = if size.is_empty() { None } else { Some(size.trim_end().parse().ok()?) };
    let (base, digits) = based.strip_prefix(['s', 'S']).unwrap_or(based).split_at_checked(1)?;
    let radix = [("b", 2), ("o", 8), ("d", 10), ("h", 16)].into_iter().find(|(it, _)| it.eq_ignore_ascii_case(base))?.1;
    Some((size, radix, digits.trim_start()))
}

/// The lowest bit first, and None for an `x`.
fn bits_of(digits: &str, radix: u32) -> Option<Vec<Option<bool>>> {
    let digits = digits.replace('_', "");
    if digits.eq_ignore_ascii_case("x") {
        return Some(vec![None]);
    } else if radix == 10 {
        let value: BigUint = (digits.len() <= MAX_DECIMAL_DIGITS).then(|| digits.parse().ok())??;
        return Some((0..value.bits().max(1)).map(|at| Some(value.bit(at))).collect());
    }
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        let value = if digit.eq_ignore_ascii_case(&'x') { None } else { Some(digit.to_digit(radix)?) };
        bits.extend((0..radix.ilog2()).map(|at| value.map(|value| value >> at & 1 == 1)));
    }
    Some(bits)
}

/// The bits from the left, with None for an `x`. A bare decimal number is refused: `10` could be two or ten.
pub(crate) fn value(text: &str, width: usize) -> Option<Vec<Option<bool>>> {
    let is_binary = text.len() == width && text.bytes().all(|byte| b"01xX".contains(&byte));
    let (size, radix, digits) = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) if !(is_binary && digits.contains(['x', 'X'])) => (None, 16, digits),
        Some(("0b" | "0B", digits)) => (None, 2, digits),
        _ if is_binary => (None, 2, text),
        _ => literal(text)?,
    };
    let mut bits = bits_of(digits, radix)?;
    // As in Verilog, a leading `x` fills the literal's size, and zeros fill the rest of the bus.
    let (fill, size) = (bits.last()?.map(|_| false), size.unwrap_or(width));
    if size == 0 || size > width || bits.iter().skip(size).any(|&bit| bit == Some(true)) {
        return None;
    }
    bits.resize(size, fill);
    bits.resize(width, Some(false));
    bits.reverse();
    Some(bits)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_bus_takes_verilog_literals_that_fit_it() {
        let read = |text| {
            let digit = |bit: Option<bool>| bit.map_or('x', |bit| if bit { '1' } else { '0' });
            super::value(text, 5).map(|bits| String::from_iter(bits.into_iter().map(digit)))
        };
        for text in ["01010", "0xA", "0b1010", "5'b0_1010", "5'B1010", "5'h0a", "5'o12", "5'd10", "'d10", "5 'sh A"] {
            assert_eq!(read(text).as_deref(), Some("01010"), "{text}");
        }
        for (text, bits) in [("5'bx1", "xxxx1"), ("3'bx", "00xxx"), ("5'h1x", "1xxxx"), ("1x0x1", "1x0x1")] {
            assert_eq!(read(text).as_deref(), Some(bits), "{text}");
        }
        for text in ["10", "5'd32", "6'b000001", "2'b111", "5'b2", "5'b", "5'q1", "0'b0", "5'bz", "-5'd1", "0x"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
