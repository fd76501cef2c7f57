//! The parameters of an instance as Verilog again, for a netlist that is written with the same cells.

use super::Override;
use crate::design::expression::{Digit, Lowering, has_real};
use crate::design::record::Parameter;
use crate::source::limits::Budget;

/// Of two settings of one parameter, the later.
pub(super) fn parameters(overrides: &[Override], mut budget: Budget) -> Vec<Parameter> {
    let mut parameters: Vec<Parameter> = Vec::new();
    for own in overrides {
        let name = own.path.join(".");
        parameters.retain(|known| name.is_empty() || known.name != name);
        parameters.push(Parameter { value: spelled(own, &name, &mut budget).filter(|_| own.path.len() == 1), name });
    }
    parameters
}

/// A string is a number once it is read, so a number that reads as a word is written as one.
fn spelled(own: &Override, name: &str, budget: &mut Budget) -> Option<String> {
    let kind = own.value.last().filter(|_| !has_real(&own.value))?.own;
    let digits = Lowering::default().constant(&own.value, kind.width as usize, budget, own.place).ok()??;
    let value =
        |digits: &[Digit]| digits.iter().rev().fold(0_u32, |value, &digit| value << 1 | u32::from(digit == Digit::One));
    let sign = if kind.is_signed { "s" } else { "" };
    if digits.iter().any(|digit| matches!(digit, Digit::Unknown | Digit::Floating)) {
        let letters = digits.iter().rev().map(|&digit| ['0', '1', 'x', 'z'][digit as usize]);
        return Some(format!("{}'{sign}b{}", kind.width, String::from_iter(letters)));
    }
    if kind.is_signed && kind.width == 32 {
        return Some((value(&digits) as i32).to_string());
    }
    let word: String = digits.chunks(8).rev().map(|byte| char::from(value(byte) as u8)).collect();
    let is_word =
        kind.width % 8 == 0 && word.chars().all(|letter| letter.is_ascii_alphanumeric() || "_./- ".contains(letter));
    let is_table = name.contains("INIT") && !name.contains("FILE");
    if is_word && !is_table && !kind.is_signed {
        return Some(format!("\"{word}\""));
    }
    let hexadecimal = digits.chunks(4).rev().filter_map(|digit| char::from_digit(value(digit), 16));
    Some(format!("{}'{sign}h{}", kind.width, String::from_iter(hexadecimal)))
}
